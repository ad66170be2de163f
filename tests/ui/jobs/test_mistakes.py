"""Ordinary slips at the keyboard, and their ways back."""

import pytest

from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.ui.registers.page import DevicesTab
from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers.new_jobs import begin_job
from tests.ui.driver import running
from tests.ui.jobs.helpers import TEMPERATURES, new_job, opened, stored, typed

UNDO = "<ctrl+z>"
ROW = ["36.0", "35.41", "35.42", "35.43", "35.44", "35.45"]


def first_row(lab, job):
    return [stored(lab, job).get(name, [None])[0] for name in TEMPERATURES]


async def test_undo_walks_back_through_text_readings_and_details(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send(
            "<f3>", "<down>", "<down>", "RW-9\r", "<f4>", typed(["63.0", "53.41"]), "35", UNDO, UNDO
        )
        assert "Taken back" in tui.text and stored(lab, job) == {"skin": ["63.0"]}
        await tui.send(UNDO, "<ctrl+y>")
        assert stored(lab, job) == {"skin": ["63.0"]}
        await tui.send(UNDO, UNDO)
        assert tui.line("▸").startswith("▸ Model") and load_job(lab, job.id).model == ""
        await tui.send("RW-8\r", "<f4>", typed(ROW))
        assert "*" not in tui.text
    assert (first_row(lab, job), load_job(lab, job.id).model) == (ROW, "RW-8")


async def test_undo_takes_back_a_set_point_and_asks_for_it_again(lab):
    job = new_job(lab, "excimer-laser")
    async with opened(lab, job) as tui:
        await tui.send("25\r2.35\r", UNDO, UNDO, "2.5\r2.35\r")
    assert (stored(lab, job), load_job(lab, job.id).points) == ({"energy@2.5": ["2.35"]}, {"energy": ["2.5"]})


async def test_a_block_taken_back_leaves_room_for_another(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.paste("63.0\t53.41\n63.1\t53.42\n")
        await tui.send(UNDO)
        await tui.paste("36.0\t35.41\n36.1\t35.42\n")
    assert stored(lab, job) == {"skin": ["36.0", "36.1"], "t1": ["35.41", "35.42"]}


async def test_undo_in_a_form_goes_back_field_by_field(lab):
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.send("<f5>", "warmer\r", "007\rAcme\rRW-9\rEast", UNDO, UNDO, UNDO, "RW-9\rAcme", "<f9>")
        job = tui.top.session.job
    assert (job.serial, job.model, job.maker, job.customer) == ("007", "RW-9", "Acme", "")


async def test_f3_after_the_last_table_lands_on_the_closing_conditions(lab):
    job = new_job(lab, case="warmer.csv")
    async with opened(lab, job) as tui:
        await tui.send("<f3>", "24.8\r55\r")
    job = load_job(lab, job.id)
    assert (job.serial, list(job.conditions("end").values())) == ("A1027", ["24.8", "55"])


async def test_a_begun_jobs_serial_number_changes_only_when_confirmed(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("36.0\r", "<f3>", "24.8\r55\r101\r")
        assert "Change its serial number" in tui.text and "“55 / 101” is not used" in tui.text
        await tui.send("<escape>", "<escape>")
        assert load_job(lab, job.id).serial == "A1027"
        await tui.send("A1028\r\r")
    assert load_job(lab, job.id).serial == "A1028"


async def test_a_row_is_retyped_under_one_reason(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send(typed(ROW[1:]), "<home>", "36.0\r", "<right>", "\r", typed([*ROW[1:], "36.1"]))
    assert (first_row(lab, job), stored(lab, job)["skin"]) == (ROW, ["36.0", "36.1"])
    assert [r.reason for r in load_job(lab, job.id).history if r.replaces] == ["Misread"] * 5


async def test_one_correction_in_a_column_overwrites_nothing_more_unasked(lab):
    job = new_job(lab, "infrared-mammary")
    async with opened(lab, job) as tui:
        await tui.send(typed(["0.51", "0.52", "0.53"]), *["<up>"] * 3, "0.61\r\r0.62\r")
        assert "Correct a reading" in tui.text and stored(lab, job) == {"power": ["0.61", "0.52", "0.53"]}
        await tui.send("\r0.63\r0.64\r")
    assert stored(lab, job) == {"power": ["0.61", "0.62", "0.63", "0.64"]}


@pytest.mark.parametrize("keys", [("35.41\r", "<f7>"), ("<ctrl+k>", "\r\r35.41\r")])
async def test_a_skipped_cell_is_put_in_by_a_shift(lab, keys):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send(typed([ROW[0], *ROW[2:]]), "<home>", "<right>", *keys, "36.1\r")
    assert (first_row(lab, job), stored(lab, job)["skin"]) == (ROW, ["36.0", "36.1"])


async def test_a_wrong_set_point_is_blamed_and_moved_with_its_readings(lab):
    job, values = new_job(lab, "excimer-laser"), ["2.35", "2.36", "2.38"]
    async with opened(lab, job) as tui:
        await tui.send(typed(["25", *values]))
        assert "warnings: 1" in tui.text and "^E changes the set point" in " ".join(tui.text.split())
        await tui.send("<ctrl+e>", "2.5\r\r", "2.41\r")
        assert "warnings" not in tui.text
    assert stored(lab, job) == {"energy@2.5": values, "stability": ["2.41"]}


async def test_numbers_typed_on_a_choice_are_held_in_sight(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        tui.top.session.show_field("condition_before")
        await tui.send("24.8\r55\r", "<f4>")
        assert "24.8 / 55" in tui.line("▸") and load_job(lab, job.id).conditions("start") == {}
        await tui.send("<escape>", "<right>", "\r24.8\r")
    job = load_job(lab, job.id)
    assert (job.field("condition_before"), list(job.conditions("start").values())) == ("normal", ["24.8"])


async def test_enter_confirms_an_assumed_default(lab):
    job = new_job(lab, "excimer-laser")
    async with opened(lab, job) as tui:
        tui.top.session.show_field("parameter.rise_time")
        await tui.send("\r")
    assert not load_job(lab, job.id).evaluation().parameters["rise_time"].assumed


@pytest.mark.parametrize("search", ["", "A1"])
async def test_esc_after_the_next_device_is_on_that_device(lab, search):
    new_job(lab), new_job(lab, serial="A1028")
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.send(search, "<down>", "\r", "<ctrl+d>", "B7", "<f9>", "36.0\r", "<escape>")
        assert tui.line("▸").startswith("▸ B7") and len(list_jobs(lab)) == 3


@pytest.mark.parametrize("word", ["delete", "remove", "删除", "exclde", "excl rdng"])
async def test_the_palette_finds_exclusion_by_other_words(lab, word):
    async with opened(lab, new_job(lab)) as tui:
        await tui.send("<ctrl+p>", word)
        assert "Exclude a reading" in tui.text and "Next table" not in "".join(tui.lines[:-1])


async def test_a_finger_does_what_the_keys_do(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("36.0")
        await tui.click("then Enter")
        await tui.send("35.41\r35.")
        await tui.click("Esc")
        await tui.click("Commands")
        await tui.send("take back")
        await tui.click("Take back the last entry")
        assert stored(lab, job) == {"skin": ["36.0"]}
        await tui.click("F3‹")
        await tui.click("A1027", line=3, offset=1)
        await tui.send("-")
        assert "A-1027" in tui.line("▸")
        await tui.send("<escape>", "<end>")
        last = tui.line("▸")[:20]
        await tui.send("<home>")
        await tui.click("│", line=20)
        assert tui.line("▸")[:20] == last and tui.lines[20].endswith("█")
        tui.top.session.show_field("condition_before")
        await tui.send("<down>", "<up>")
        await tui.click("not recorded")
        await tui.click("Abnormal")
        assert load_job(lab, job.id).field("condition_before") == "abnormal"
        await tui.click("‹ ", line=next(y for y, line in enumerate(tui.lines) if "▸" in line))
        assert "Normal" in tui.line("▸")


async def test_the_device_register_names_a_procedure_by_its_title(lab):
    begin_job(lab, find_procedure(lab, "infant-warmer"), {"serial": "A1027"}, {})
    async with running(lab, DevicesTab) as tui:
        assert "Procedure: Infant radiant warmer" in tui.text and "infant-warmer" not in tui.text


async def test_end_reaches_the_oldest_job_of_a_long_list(lab):
    with lab.store.transaction():
        for number in range(45):
            new_job(lab, serial=f"S{number:02}")
    async with running(lab, lambda: [JobList()]) as tui:
        assert tui.lines[2].endswith("█")
        await tui.send("S", "<end>")
        assert tui.line("▸").startswith("▸ S00")
        await tui.send("<home>")
        assert tui.line("▸").startswith("▸ S44")
