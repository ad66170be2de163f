"""A typed value lands in the cell that it was typed for, or stays on the screen unsaved."""

import pytest

from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, add_point, record, remove_point
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import job_standards, standards
from tests.ui.jobs.helpers import new_job, opened, stored, typed, warmer_values
from tests.workflow.certificates.helpers import issued, ready

NO_SKIN = {"mode": "manual", "skin_display": "no"}


async def meanwhile(tui, lab, job, change):
    """Somebody else changes the job, and the screen catches up."""
    seen = tui.top.session.job
    with Lab.open(lab.path, "Zhou Min") as other:
        change(other, load_job(other, job.id))
    await tui.until(lambda: tui.top.session.job is not seen)


async def test_the_cursor_keeps_its_column_when_another_goes(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("<right>", "35.4")
        await meanwhile(tui, lab, job, lambda other, job: set_details(other, job, NO_SKIN))
        await tui.send("1\r36.24\r")
    assert stored(lab, job) == {"t1": ["35.41"], "t2": ["36.24"]}


@pytest.mark.parametrize(("before", "after"), [("36.", "0\r"), ("", "36.0\r")])
async def test_a_value_for_a_column_that_has_gone_is_held_back(lab, before, after):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send(before)
        await meanwhile(tui, lab, job, lambda other, job: set_details(other, job, NO_SKIN))
        await tui.send(after)
        assert "“36.0” is not saved" in tui.text
        await tui.send("35.41\r")
        assert stored(lab, job) == {}
        await tui.send("<escape>", "35.41\r")
    assert stored(lab, job) == {"t1": ["35.41"]}


async def test_ones_own_change_of_the_tables_holds_nothing_back(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        tui.top.session.show_field("parameter.mode")
        await tui.send("<right>", "<enter>", "<right>", "<f4>", "35.41\r")
    assert stored(lab, job) == {"t1": ["35.41"]}


async def test_a_reading_for_a_removed_point_does_not_go_to_another(lab):
    job = new_job(lab, "excimer-laser")
    table = job.procedure.tables["energy"]
    async with opened(lab, job) as tui:
        await tui.send("1.5\r", "<f7>", "2.5\r")
        await meanwhile(tui, lab, job, lambda other, job: remove_point(other, job, table, "2.5"))
        await tui.send("2.36\r")
    assert stored(lab, job) == {}


async def test_a_set_point_does_not_become_a_reading(lab):
    job = new_job(lab, "excimer-laser")
    table = job.procedure.tables["energy"]
    async with opened(lab, job) as tui:
        await meanwhile(tui, lab, job, lambda other, job: add_point(other, job, table, "1.5"))
        await tui.send("2.5\r")
    assert stored(lab, job) == {}


async def test_a_point_typed_in_a_study_stays_in_the_study(lab):
    job = new_job(lab, "excimer-laser")
    async with opened(lab, job) as tui:
        await tui.send("<f8>", typed(["2.5", "2.35", "2.36", "2.38", "2.37"]))
    assert stored(lab, job) == {"energy_study@2.5": ["2.35", "2.36", "2.38", "2.37"]}


async def test_readings_do_not_go_to_an_as_left_run_that_was_taken_back(lab):
    job = new_job(lab, "infrared-mammary")
    async with opened(lab, job) as tui:
        await tui.command("as-left")
        tui.top.session.show_field("adjusted")
        await tui.send("<right>", "<f4>", "0.597\r")
    assert (stored(lab, job), stored(lab, job, "as-left")) == ({"power": ["0.597"]}, {})


async def test_a_finished_job_that_gains_a_table_is_no_longer_called_full(lab):
    job = new_job(lab, "excimer-laser", "laser-1.csv")
    table = job.procedure.tables["energy"]
    async with opened(lab, job) as tui:
        assert "Every table is full" in tui.text
        await meanwhile(tui, lab, job, lambda other, job: add_point(other, job, table, "9"))
        assert "Every table is full" not in tui.text and "(9 mJ)" in tui.lines[2]


@pytest.mark.parametrize("key", ["<down>", "<right>", "<f8>", "<f2>"])
async def test_two_values_parted_by_a_refused_key_do_not_merge(lab, key):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("36", key, "35\r")
        assert "36 / 35" in tui.line("▸ 1")
    assert stored(lab, job) == {}


async def test_two_values_in_a_refused_field_do_not_merge(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        tui.top.session.show_field("start.humidity")
        await tui.send("45,123\r", "5\r")
        assert "45,123 / 5" in tui.line("▸")
    assert load_job(lab, job.id).conditions("start") == {}


@pytest.mark.parametrize("keys", [("<left>", "35.9\r"), ("<delete>",), ("<f2>", "35.9\r")])
@pytest.mark.parametrize("values", [("35.41", "36.24", "35.2"), ("308 K", "309 K")])
async def test_the_next_readings_are_not_taken_for_a_reason(lab, keys, values):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("36.0\r", *keys, typed(values))
        assert " / ".join(values) in tui.line("Reason")
    assert [r.value for r in load_job(lab, job.id).history] == ["36.0"]


@pytest.mark.parametrize("keys", [("<f2>", "36.42\r\r"), ("<left>", "36.42\r\r")])
async def test_a_correction_does_not_send_the_cursor_back_to_a_gap(lab, keys):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("36.0\r", "<right>", "36.24\r", *keys, "35.19\r")
    assert stored(lab, job) == {"skin": ["36.0"], "t2": ["36.42"], "t3": ["35.19"]}


async def test_a_correction_leaves_the_cursor_in_the_table_that_was_chosen(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("63.0\r", "<f8>", "<f2>", "36.0\r\r72.1\r")
    assert stored(lab, job) == {"skin": ["36.0"], "noise_mattress": ["72.1"]}


async def test_a_cell_that_somebody_else_filled_shifts_nothing(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        theirs = [NewReading("skin", 1, "35.9")]
        await meanwhile(tui, lab, job, lambda other, job: record(other, job, "as-found", theirs))
        await tui.send(typed(["36.0", "35.41"]))
        assert "Zhou Min" in tui.text
    assert stored(lab, job) == {"skin": ["35.9"]}


async def test_text_typed_when_every_table_is_full_is_shown(lab):
    async with opened(lab, new_job(lab)) as tui:
        await tui.send(typed(warmer_values()), "51.7")
        assert "51.7" in tui.text


@pytest.mark.parametrize("command", ["Go to: Certificate", "Next device", "as-left", "Import"])
async def test_a_detail_is_saved_however_its_tab_is_left(lab, command):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("<f3>", "<down>", "<down>", "RW-90")
        await tui.command(command)
    assert load_job(lab, job.id).field("model") == "RW-90"


async def test_enter_through_the_details_keeps_the_chosen_standard(lab):
    job = new_job(lab)
    for serial in ("T1", "T2"):
        figures = {
            "unit": "°C",
            "mpe": "0.1",
            "number": "C",
            "date": "2020-01-01",
            "valid_until": "2099-01-01",
        }
        standards.add_standard(lab, {"name": "Thermometer", "serial": serial, **figures})
    last = job_standards.options(lab, job.procedure, "thermometer")[-1][0]
    job = job_standards.choose_standard(lab, job, "thermometer", last)
    async with opened(lab, job) as tui:
        tui.top.session.show_field("standard.thermometer")
        await tui.send("\r\r")
    assert load_job(lab, job.id).standards["thermometer"]["id"] == last


@pytest.mark.parametrize("keys", [("36.0\r",), ("<f2>",), ("<delete>",), ("<f3>", "X")])
async def test_an_issued_job_says_so_at_once(lab, keys):
    async with opened(lab, issued(lab, ready(lab, "infant-warmer"))) as tui:
        await tui.send(*keys)
        assert "This job is issued" in tui.text and "issued · saved" in tui.lines[0]
        assert not tui.top.dialog


async def test_an_as_left_run_with_no_reading_yet_is_resumed(lab):
    job = new_job(lab, "infrared-mammary")
    async with opened(lab, job) as tui:
        await tui.send("0.597\r")
        await tui.command("as-left")
        await tui.send("<escape>", "<enter>", "0.650\r")
        await tui.send("<ctrl+r>", "<f2>", "0.598\r\r", "<escape>", "<enter>", "0.651\r")
    assert (stored(lab, job), stored(lab, job, "as-left")) == (
        {"power": ["0.598"]},
        {"power": ["0.650", "0.651"]},
    )


async def test_a_table_that_went_while_the_list_was_open_is_refused(lab):
    job = new_job(lab, "excimer-laser")
    async with opened(lab, job) as tui:
        await tui.send("1.5\r", "<f7>", "2.5\r", "<f9>")
        with Lab.open(lab.path, "Zhou Min") as other:
            remove_point(other, load_job(other, job.id), job.procedure.tables["energy"], "2.5")
        await tui.send("<enter>")
        assert "The tables have changed" in tui.text
        await tui.send("2.36\r")
    assert stored(lab, job) == {}


async def test_a_late_question_about_overwriting_takes_no_reading_for_its_answer(lab, tmp_path):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("36.0\r", "<f4>", "<f4>", "<f5>", str(tmp_path / "out"), "<down>", "<left>", "<f9>")
        await tui.until("Exported")
        certificate = next((tmp_path / "out").glob("*certificate.md"))
        certificate.write_bytes(b"mine")
        await tui.send("<f5>", "<down>", "<left>", "<f9>", "<f3>", "<f3>", "35.")
        await tui.until("already exists")
        await tui.send("41\r")
    assert (stored(lab, job)["t1"], certificate.read_bytes()) == (["35.41"], b"mine")
