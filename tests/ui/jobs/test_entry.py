import pytest

from medcal_tui import i18n
from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab
from tests.cases import EXPECTED, columns
from tests.ui.driver import running
from tests.ui.jobs.helpers import TEMPERATURES, new_job, opened, stored, typed, warmer_values


async def test_results_are_provisional_from_the_second_row(lab):
    async with opened(lab, new_job(lab)) as tui:
        await tui.send(typed(warmer_values()[:12]))
        assert "Results (provisional)" in tui.text
        # 36.0 - 35.965, with U = 2 sqrt(0.05²/3 + 0.2²/3) = 0.238
        assert tui.line("▸ Indication error") == "▸ Indication error 0.04 °C 0.24 ±0.8 within"
        assert tui.line("mean") == "mean 36.00 35.415 36.230 35.195 35.765 35.965"
        assert tui.line("Thermometer").endswith("94 %")
        assert "row 3 of 15 · next in " in tui.text


@pytest.mark.parametrize("text", ["12,5", "12。5", "１２．５", " 12.5 ", "12.5 ℃", "285.65 K"])
async def test_other_ways_to_write_a_number(lab, text):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send(text + "\r")
    assert [float(value) for value in stored(lab, job)["skin"]] == [12.5]


@pytest.mark.parametrize("text", ["3 6", "nan", "1.2.3", "1,234", "36 mJ", "[/b]"])
async def test_a_bad_number_is_refused_in_place(lab, text):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send(text + "\r")
        assert f"“{text}”" in tui.text and text in tui.line("▸ 1") and "not saved" in tui.lines[0]
        assert stored(lab, job) == {}
        await tui.send("\x7f" * len(text) + "36.0\r")
    assert stored(lab, job) == {"skin": ["36.0"]}


@pytest.mark.parametrize("bad", ["-", "1,234", "36e", "."])
async def test_values_after_a_refused_one_neither_merge_with_it_nor_shift(lab, bad):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send(typed(["36.0", bad, "5", "1"]))
        assert f"{bad} / 5 / 1" in tui.line("▸ 1")
    assert stored(lab, job) == {"skin": ["36.0"]}


async def test_a_correction_keeps_the_old_value_and_typing_carries_on(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("36.0\r53.41\r", "<f2>", "35.41\r\r36.24\r")
        assert "35.41*" in tui.line("▸ 1")
    history = [(r.series, r.value, r.reason, r.operator) for r in load_job(lab, job.id).history]
    assert history[1:] == [
        ("t1", "53.41", "", "Lin Yue"),
        ("t1", "35.41", "Typing slip", "Lin Yue"),
        ("t2", "36.24", "", "Lin Yue"),
    ]


async def test_typing_over_a_reading_asks_why(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("36.0\r", "<left>", "35.9\r")
        assert "holds 36.0 °C" in tui.text and stored(lab, job) == {"skin": ["36.0"]}
        await tui.send("<right>", "<enter>")
    assert [(r.value, r.reason) for r in load_job(lab, job.id).history] == [("36.0", ""), ("35.9", "Misread")]


async def test_a_reading_is_excluded_and_counted_again(lab):
    job = new_job(lab, "infrared-mammary")
    async with opened(lab, job) as tui:
        await tui.send(typed(["0.597", "0.599", "0.700"]), "<delete>", "Probe slipped\r")
        assert "(0.700)x" in tui.text and tui.line("mean") == "mean 0.5980"
        await tui.send("<up>", "<delete>", "<enter>")
    assert stored(lab, job) == {"power": ["0.597", "0.599", "0.700"]}


async def test_a_slipped_point_is_stored_flagged_and_swallows_no_keys(lab):
    job = new_job(lab, "excimer-laser")
    async with opened(lab, job) as tui:
        await tui.send(typed(["2.5", "2.35", "23.6"]))
        assert "Saved, but check" in tui.text
        await tui.send("2380 µJ\r")
        assert "warnings: 1" in tui.text
        await tui.send("<ctrl+f>", "<f2>", "The meter showed it\r")
        assert "▸ explained" in tui.text
        await tui.send("<enter>")
        assert "23.6?" in tui.line("▸ 2")
    assert stored(lab, job) == {"energy@2.5": ["2.35", "23.6", "2.380"]}


async def test_nothing_is_overwritten_when_every_table_is_full(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send(typed([*warmer_values(), "50.0"]))
        assert "“50.0” is not saved" in tui.text
    assert stored(lab, job) == columns("warmer.csv")


async def test_unsaved_text_holds_the_cursor_and_quit_asks_twice(lab):
    async with opened(lab, new_job(lab)) as tui:
        await tui.send("36", "<down>")
        assert "“36” is not saved yet" in tui.text and "36" in tui.line("▸ 1")
        await tui.send("<ctrl+q>")
        assert "Press ^Q again" in tui.text and tui.app.is_running


async def test_somebody_elses_reading_is_not_overwritten(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        with Lab.open(lab.path, "Zhou Min") as other:
            record(other, job, "as-found", [NewReading("skin", 1, "35.9")])
        await tui.send("36.0\r")
        assert "from Zhou Min" in " ".join(tui.text.split()) and "36.0" in tui.text
    assert stored(lab, job) == {"skin": ["35.9"]}


async def test_a_missed_row_is_typed_in_along_the_row(lab):
    missed = [NewReading(name, 1, "", "serial", "missed") for name in TEMPERATURES[1:]]
    job = record(lab, new_job(lab), "as-found", [NewReading("skin", 1, "36.0"), *missed])
    async with opened(lab, job) as tui:
        await tui.send("<up>", "<right>", typed(warmer_values()[1:12]))
    assert stored(lab, job) == {name: columns("warmer.csv")[name][:2] for name in TEMPERATURES}


async def test_an_open_ended_table_ends_with_enter(lab):
    job, case = new_job(lab, "ultrasonic-endoscope"), columns("endoscope.csv")
    async with opened(lab, job) as tui:
        await tui.send(typed(["20", *case["lateral@20"], "", "10", *case["axial@10"], ""]))
        await tui.send("<f9>", "study", "<enter>", typed(case["distance_study"]))
    assert stored(lab, job) == case
    expected = next(case for case in EXPECTED if case["file"] == "endoscope.csv")["results"]
    results = load_job(lab, job.id).evaluation().results
    assert [r.U for r in results] == pytest.approx([r["U"] for r in expected], rel=1e-6)


async def test_a_set_point_is_added_and_removed(lab):
    job = new_job(lab, "excimer-laser")
    async with opened(lab, job) as tui:
        await tui.send(typed(["2.5", "2.35", "2.36", "2.38"]), "<f7>", "1200 uJ\r")
        assert "(1.2 mJ)" in tui.lines[2]
        await tui.command("Remove this set point")
        assert load_job(lab, job.id).points == {"energy": ["2.5"]}


async def test_a_study_is_reused_from_the_same_model(lab):
    source = new_job(lab, "excimer-laser", "laser-1.csv", serial="L1", model="XL-5")
    new_job(lab, "excimer-laser", "laser-1.csv", serial="L2", model="Other")
    job = new_job(lab, "excimer-laser", model="XL-5")
    async with opened(lab, job) as tui:
        await tui.send(typed(["2.5", "2.35", "2.36", "2.38"]))
        await tui.command("Reuse")
        assert "L1" in tui.text and "L2" not in tui.text
        await tui.send("<enter>")
    job = load_job(lab, job.id)
    assert pytest.approx(0.0749725555) == job.evaluation().result("energy", "2.5").U
    assert job.field("reused.as-found.energy_study@2.5") == source.id


async def test_an_as_left_run_stands_beside_the_as_found_one(lab):
    job = new_job(lab, "infrared-mammary", "infrared.csv")
    async with opened(lab, job) as tui:
        await tui.command("as-left")
        await tui.send("0.650\r")
        assert "as left" in tui.lines[0]
    assert stored(lab, job, "as-left") == {"power": ["0.650"]}
    assert stored(lab, job) == columns("infrared.csv")


async def test_details_are_saved_on_leaving_and_reach_the_results(lab):
    job = new_job(lab, case="warmer.csv")
    async with opened(lab, job) as tui:
        await tui.send("<f3>")
        tui.top.session.show_field("parameter.thermometer_mpe")
        await tui.send("0.1.0\r")
        assert "“0.1.0” is not a number" in tui.text
        await tui.send("\x7f\x7f", "<f4>")
        assert " 0.13 " in tui.line("±0.8")


async def test_a_job_is_started_from_the_list_in_one_burst_and_the_next_device_follows(lab):
    name = "=1+1 | <b>x</b> [/b] *"
    async with running(lab, lambda: [JobList()]) as tui:
        assert "Press F5" in tui.text
        await tui.send("<f5>", "warmer\r", f"007\rRW-90\r\r{name}\r\r病区 4\r", "<f9>", "36.0\r")
        assert tui.lines[0].startswith(" 007 · Infant radiant warmer · 病区 4")
        await tui.send("<ctrl+d>", "008", "<f9>", "35.9\r", "<escape>")
        assert name in tui.text and tui.line("▸").startswith("▸ 008")
        await tui.send("007\r")
        assert "36.0" in tui.line("▸ 1")
    assert [(job.serial, job.customer, job.place) for job in lab.store.jobs()] == [
        ("008", name, "病区 4"),
        ("007", name, "病区 4"),
    ]


async def test_the_language_switches_in_place_and_is_remembered(lab):
    async with opened(lab, new_job(lab)) as tui:
        await tui.send("36", "<ctrl+l>")
        assert "婴儿辐射保暖台" in tui.lines[0] and "36" in tui.line("▸ 1")
    assert (i18n.language(), lab.preference("language")) == ("zh", "zh")


async def test_dialogs_follow_the_language(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("<f9>", "<ctrl+l>")
        assert tui.line("0/2") == "│ 肤温传感器（水槽） 0/2 可选 │"
        await tui.send("<escape>", "63.0\r", "<f2>", "36.0\r", "<right>", "<ctrl+l>", "<enter>")
    assert load_job(lab, job.id).history[-1].reason == "Misread"


async def test_a_finished_table_leaves_its_result_in_view_until_the_next_reading(lab):
    async with opened(lab, new_job(lab, "excimer-laser")) as tui:
        await tui.send(typed(["2.5", "2.35", "2.36"]))
        await tui.send("2.38\r")
        assert "Energy stability" in tui.lines[2] and "2.363 mJ" in tui.line("▸ Output energy")
        assert tui.line("Table done") == "Table done. F7 adds a set point. F9 has its optional study."
        await tui.send("2.35\r")
        assert "▸ Energy instability" in tui.text and "has no uncertainty budget" in tui.text


async def test_a_new_job_asks_who_is_working_and_a_corrector_is_no_calibrator(lab):
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.send("<f5>", "warmer\r", "007" + "\r" * 6, "Zhou Min", "<f9>", "63.0\r")
        await tui.command("operator")
        await tui.send("Wu Fang\r", "<f2>", "36.0\r\r")
        job = tui.top.session.job
    assert ([reading.operator for reading in job.history], job.calibrator) == (
        ["Zhou Min", "Wu Fang"],
        "Zhou Min",
    )


async def test_a_pasted_column_is_not_taken_for_a_set_point(lab):
    job = new_job(lab, "excimer-laser")
    async with opened(lab, job) as tui:
        await tui.paste("2.35\n2.36\n2.38\n")
        assert "Type the set point first" in tui.text
    assert (stored(lab, job), load_job(lab, job.id).points) == ({}, {})


async def test_a_pasted_control_character_is_not_stored(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("<f3>")
        await tui.paste("A10\x0028")
        await tui.send("\r")
        assert "A10\ufffd28" in tui.line("!!")
    assert load_job(lab, job.id).field("serial") == "A1027"
