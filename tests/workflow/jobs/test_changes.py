import time
from datetime import datetime

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.demo import filling
from medcal_tui.workflow.jobs import changes, loading, progress, readings, schedule, studies
from medcal_tui.workflow.jobs.readings import NewReading
from medcal_tui.workflow.procedures import library
from storage.errors import Stale
from tests.cases import EXPECTED
from tests.ui.jobs.helpers import new_job

RUN = "as-found"


def test_several_readings_are_stored_all_or_none(lab):
    job = readings.record(lab, new_job(lab), RUN, [NewReading("t2", 1, "36.24")])
    with pytest.raises(Refusal, match=r"t2, row 1, already holds 36\.24 from Lin Yue"):
        readings.record(lab, job, RUN, [NewReading("t1", 1, "35.41"), NewReading("t2", 1, "36.00")])
    assert loading.load_job(lab, job.id).evaluation().readings == {"t2": ["36.24"]}


def test_a_missed_row_is_a_gap_that_can_still_be_filled(lab):
    rows = [NewReading("tm", 1, "", "serial", "missed"), NewReading("tm", 2, "35.96", "serial", "late")]
    job = readings.record(lab, new_job(lab), RUN, rows)
    assert job.evaluation().readings == {"tm": [None, "35.96"]}
    job = readings.record(lab, job, RUN, [NewReading("tm", 1, "35.97")])
    job = readings.exclude(lab, job, RUN, "tm", 2, "Draught")
    job = readings.exclude(lab, job, RUN, "tm", 2, "No draught", undo=True)
    assert job.evaluation().readings == {"tm": ["35.97", "35.96"]}
    assert job.cell(RUN, "tm", 2).status == "late"


def test_a_change_from_an_old_view_is_refused(lab):
    old = new_job(lab, "infrared-mammary", "infrared.csv")
    readings.correct(lab, old, RUN, NewReading("power", 1, "0.598"), "Misread")
    changes.set_details(lab, old, {"place": "Ward 1"})
    with pytest.raises(Refusal, match=r"already holds 0\.598"):
        readings.correct(lab, old, RUN, NewReading("power", 1, "0.596"), "Misread")
    with pytest.raises(Stale):
        changes.set_details(lab, old, {"place": "Ward 2"})
    assert changes.set_details(lab, old, {"model": "IR-6"}).field("place") == "Ward 1"


def test_a_correction_needs_a_reason_and_a_reading(lab):
    job = new_job(lab, "infrared-mammary", "infrared.csv")
    with pytest.raises(Refusal, match="reason"):
        readings.correct(lab, job, RUN, NewReading("power", 1, "0.598"), " ")
    with pytest.raises(Refusal, match="holds no reading"):
        readings.correct(lab, job, RUN, NewReading("power", 7, "0.598"), "Misread")


def test_a_job_keeps_its_procedure_when_the_file_changes(lab, tmp_path):
    path = tmp_path / "own.toml"
    source = library.find_procedure(lab, "infant-warmer").source
    path.write_text(source, encoding="utf-8")
    job = new_job(lab, str(path), "warmer.csv")
    path.write_text(source.replace("default = 0.2", "default = 0.1"), encoding="utf-8")
    later = new_job(lab, str(path), "warmer.csv")
    found = [loading.load_job(lab, one.id).evaluation().result("indication_error").U for one in (job, later)]
    assert found == pytest.approx([0.238047614, 0.129099445])


def test_a_gap_is_returned_to_before_the_next_table(lab):
    cells = [NewReading("power", row, "0.600") for row in (1, 3, 4, 5, 6)]
    job = readings.record(lab, new_job(lab, "infrared-mammary"), RUN, cells)
    assert progress.resume(job, RUN).row == 2


def test_a_study_of_another_model_or_a_reused_one_is_not_reused(lab):
    source = new_job(lab, "excimer-laser", "laser-1.csv", model="XL-5")
    copy = studies.reuse_study(lab, new_job(lab, "excimer-laser", model="XL-5"), RUN, "width_study@7", source)
    for model, origin in (("XL-6", source), ("XL-5", copy)):
        with pytest.raises(Refusal, match="no whole study"):
            studies.reuse_study(lab, new_job(lab, "excimer-laser", model=model), RUN, "width_study@7", origin)


def test_a_schedule_resumes_from_the_first_reading_and_then_ignores_the_wall_clock(lab, monkeypatch):
    job = readings.record(lab, new_job(lab), RUN, [NewReading("skin", 1, "36.0")])
    first = datetime.fromisoformat(job.history[0].time).timestamp()
    monkeypatch.setattr(schedule, "steady_clock", lambda: 1000.0)
    monkeypatch.setattr(time, "time", lambda: first + 200)
    resumed = schedule.Schedule.resume(job, RUN, job.evaluation().grids[0])
    monkeypatch.setattr(time, "time", lambda: first - 86400)
    assert [resumed.wait(row) for row in (2, 3, 15)] == pytest.approx([-80, 40, 1480])
    assert schedule.Schedule.resume(job, RUN, job.evaluation().grids[0]).wait(2) == pytest.approx(120)


def test_the_demonstration_has_each_worked_case_marked_as_simulated(lab):
    filling.fill(lab)
    filled = [
        job for summary in loading.list_jobs(lab) if (job := loading.load_job(lab, summary.job)).history
    ]
    assert all(job.simulated for job in filled)
    # The everyday procedures have no worked case.
    filled = [job for job in filled if not job.procedure.unconfirmed]
    assert len({job.procedure.id for job in filled}) == 5
    for job in (job for job in filled if job.serial != "A1025"):  # that one is made to fail
        case = next(case for case in EXPECTED if case["procedure"] == job.procedure.id)
        for expected in case["results"]:
            result = job.evaluation().result(expected["id"], expected["point"])
            assert (result.value, result.U or 0) == pytest.approx((expected["value"], expected["U"] or 0))
        assert job.simulated and not job.evaluation().missing_standards
