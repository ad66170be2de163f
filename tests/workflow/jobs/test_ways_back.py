"""Taking back, shifting and moving: the job reads as if it had been done right, and the record keeps all."""

import json
import random

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.certificates.steps import amend, check, issue
from medcal_tui.workflow.documents import readings as record_of
from medcal_tui.workflow.documents.csv_files import csv_tables
from medcal_tui.workflow.jobs import moving, progress
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.detail_names import REUSED
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, add_point, correct, exclude, record
from medcal_tui.workflow.jobs.schedule import Schedule
from medcal_tui.workflow.jobs.studies import reuse_study
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.registers.new_jobs import revise_job
from medcal_tui.workflow.registers.undoing import undo
from medcal_tui.workflow.sync.conflicts import choose, open_conflicts
from tests.storage.facts import findings
from tests.ui.jobs.helpers import TEMPERATURES, new_job
from tests.workflow.certificates.helpers import ready

RUN = "as-found"


def enter(lab, job, *cells, run=RUN):
    for cell in cells:
        job = record(lab, job, run, [NewReading(*cell)])
    return job


def held(job, run=RUN):
    return dict(job.inputs(run).readings)


def test_a_reading_taken_back_leaves_an_empty_cell_and_stays_in_the_record(lab):
    job = enter(lab, new_job(lab), ("skin", 1, "63.0"))
    done = undo(lab, job)
    job, grid = done.job, job.evaluation().grids[0]
    assert (done.cells, str(done.message).startswith("Taken back")) == ([(RUN, "skin", 1)], True)
    assert (held(job), job.taken, job.calibrator, job.given_date) == ({}, [], "", "")
    assert progress.resume(job, RUN) == progress.Place(grid.id, 1, 0)
    assert (progress.progress(job, RUN, grid)[0], Schedule.resume(job, RUN, grid)) == (0, None)
    job = enter(lab, job, ("skin", 1, "36.0"))
    assert ([r.value for r in job.taken], Schedule.resume(job, RUN, grid) is None) == (["36.0"], False)
    ((_mark, _place, *change, _who),) = record_of.corrections(job).blocks[0].rows
    assert change == ["63.0 °C", "removed", "Taken back"]
    job = undo(lab, job).job
    header, *rows = csv_tables(job, "")["readings.csv"]
    pairs = [(row[header.index("value")], row[header.index("status")]) for row in rows]
    assert pairs == [("63.0", "replaced"), ("", "replaced"), ("36.0", "replaced"), ("", "removed")]
    with pytest.raises(Refusal, match="no entry to take back"):
        undo(lab, job)
    assert findings(lab.store) == []


@pytest.mark.parametrize("seed", range(4))
def test_any_changes_are_taken_back_and_put_back_in_turn(lab, seed):
    rng, job = random.Random(seed), new_job(lab)

    def state():
        cells = {(r.series, r.row): (r.value, r.status) for r in job.readings(RUN)}
        return cells, dict(job.fields), sorted((r.series, r.row, r.value) for r in job.taken)

    states = [state()]
    while len(states) < 16:
        name, row, value = rng.choice(TEMPERATURES), rng.randint(1, 2), f"35.{rng.randint(10, 99)}"
        cell, way = (RUN, name, row), rng.choice(list(moving.DIRECTIONS))
        try:
            match rng.randrange(8):
                case 0:
                    job = correct(lab, job, RUN, NewReading(name, row, value), "Slip")
                case 1:
                    job = exclude(lab, job, *cell, "Draught", undo=rng.random() < 0.3)
                case 2 | 3:
                    before = sorted(r.value for r in job.readings(RUN))
                    job = moving.shift(lab, job, cell, way, "Skipped", wrap=rng.random() < 0.5)
                    assert sorted(r.value for r in job.readings(RUN)) == before
                case 4:
                    job = moving.empty_cell(lab, job, cell, "Twice")
                case 5:
                    job = set_details(lab, job, {"place": f"Bed {len(states)}"})
                case _:
                    job = enter(lab, job, (name, row, value))
        except Refusal:
            continue
        states.append(state())
    for redo, expected in ((False, states[-2::-1]), (True, states[1:])):
        for wanted in expected:
            job = undo(lab, job, redo=redo).job
            assert state() == wanted


def test_a_serial_number_taken_back_leaves_the_register(lab):
    job = revise_job(lab, new_job(lab), {"serial": "24.8"}, {})
    assert undo(lab, job).job.serial == "A1027"
    assert [entry["serial"] for entry in entries.search(lab, DEVICES, "")] == ["A1027"]


def test_nothing_is_taken_back_past_a_certificate(lab):
    job = issue(lab, check(lab, ready(lab), "Chen Jing"), "Zhou Ming")
    with pytest.raises(Refusal, match="issued"):
        undo(lab, job)
    with pytest.raises(Refusal, match="no entry to take back"):
        undo(lab, amend(lab, job, "A slip"))


def test_a_running_schedule_keeps_its_captured_rows(lab):
    job = enter(lab, new_job(lab), ("skin", 1, "63.0"), ("t1", 1, "35.41", "serial"))
    job = enter(lab, job, ("t1", 2, "", "serial", "missed"))
    assert held(undo(lab, job, keep_captured=True).job) == {"t1": ["35.41"]}


def test_taking_back_syncs_and_spares_what_somebody_else_changed(pair):
    ward, office = pair.ward, pair.office
    job = enter(ward, pair.job, ("t1", 1, "35.4"), ("t2", 1, "35.5"))
    pair.exchange()
    with pytest.raises(Refusal, match="no entry to take back"):
        undo(office, job)
    correct(office, load_job(office, job.id), RUN, NewReading("t2", 1, "35.6"), "From the photo")
    pair.exchange()
    with pytest.raises(Refusal, match="Somebody else"):
        undo(ward, job)
    undo(ward, job)
    pair.exchange()
    assert held(load_job(office, job.id)) == {"skin": ["36.0", "36.2"], "t2": ["35.6"]}


def test_an_emptied_cell_disputes_a_correction_but_not_another_laptops_own_reading(pair):
    ward, office, job = pair.ward, pair.office, pair.job
    undo(ward, enter(ward, job, ("t1", 1, "53.4")))
    enter(office, job, ("t1", 1, "35.4"))
    moving.empty_cell(ward, load_job(ward, job.id), (RUN, "skin", 2), "Twice")
    correct(office, job, RUN, NewReading("skin", 2, "36.1"), "Slip")
    pair.exchange()
    for lab in (ward, office):
        assert held(load_job(lab, job.id)) == {"skin": ["36.0"], "t1": ["35.4"]}
        (conflict,) = open_conflicts(lab)
        assert sorted(version.text for version in conflict.versions) == ["-, removed", "36.1 °C, typed"]
    choose(office, conflict, next(v for v in conflict.versions if "removed" in v.text))
    correct(office, load_job(office, job.id), RUN, NewReading("t1", 1, "35.5"), "Slip")
    pair.exchange()
    job = load_job(ward, job.id)
    assert (job.conflicted, job.cell(RUN, "skin", 2), open_conflicts(ward)) == (False, None, [])
    assert findings(ward.store) == findings(office.store) == []


def test_a_shift_keeps_who_took_each_reading_and_pushes_nothing_out(lab):
    values = [f"35.{n}" for n in range(6)]
    job = enter(lab, new_job(lab), *((name, 1, v) for name, v in zip(TEMPERATURES, values, strict=True)))
    lab.change_operator("Wu Fang")
    with pytest.raises(Refusal, match="no empty cell"):
        moving.shift(lab, job, (RUN, "t3", 1), "right", "Skipped")
    job = moving.shift(lab, job, (RUN, "t3", 1), "right", "Skipped", wrap=True)
    moved = {"skin": ["35.0", "35.5"], "t1": ["35.1"], "t2": ["35.2"], "t4": ["35.3"], "tm": ["35.4"]}
    assert (held(job), job.calibrator) == (moved, "Lin Yue")
    job = moving.shift(lab, job, (RUN, "tm", 1), "left", "No")
    job = moving.shift(lab, job, (RUN, "skin", 1), "down", "Late")
    assert [held(job).get(name) for name in ("skin", "t3", "t4", "tm")] == [
        [None, "35.0", "35.5"],
        ["35.3"],
        ["35.4"],
        None,
    ]


def test_an_instruments_reading_stays_in_its_column(lab):
    job = enter(lab, new_job(lab), ("t1", 1, "35.41", "serial"))
    with pytest.raises(Refusal, match="stays in its column"):
        moving.shift(lab, job, (RUN, "t1", 1), "right", "Skipped")
    assert moving.shift(lab, job, (RUN, "t1", 1), "down", "Late").cell(RUN, "t1", 2).origin == "serial"


def test_a_set_point_moves_with_its_runs_and_its_study(lab):
    job = new_job(lab, "excimer-laser")
    table = job.procedure.tables["energy"]
    job = enter(lab, add_point(lab, job, table, "25")[0], ("energy@25", 1, "2.35"), ("energy@5", 1, "4.9"))
    job = enter(lab, job, ("energy_study@25", 1, "2.36"))
    before = job = enter(lab, job, ("energy@25", 1, "2.49"), run="as-left")
    with pytest.raises(Refusal, match="readings of its own"):
        moving.move_point(lab, job, table, "25", "5", "Slip")
    job = moving.move_point(lab, job, table, "25", "2.50", "Slip")
    assert held(job) == {"energy@2.5": ["2.35"], "energy@5": ["4.9"], "energy_study@2.5": ["2.36"]}
    assert (held(job, "as-left"), job.points) == ({"energy@2.5": ["2.49"]}, {"energy": ["2.5"]})
    job = undo(lab, job).job
    assert (held(job), job.points) == (held(before), before.points)


def test_a_study_emptied_cell_by_cell_is_no_longer_called_reused(lab):
    cells = (("energy_study@2.5", row, f"2.3{row}") for row in range(1, 11))
    source = enter(lab, new_job(lab, "excimer-laser", model="X1"), *cells)
    job = reuse_study(lab, new_job(lab, "excimer-laser", model="X1"), RUN, "energy_study@2.5", source)
    for row in range(1, 11):
        assert job.field(REUSED.name(RUN, "energy_study@2.5")) == source.id
        job = moving.empty_cell(lab, job, (RUN, "energy_study@2.5", row), "To be measured")
    assert job.field(REUSED.name(RUN, "energy_study@2.5")) == ""


def test_an_as_left_reading_entered_by_mistake_bars_no_certificate(lab):
    job = enter(lab, set_details(lab, ready(lab), {"adjusted": "yes"}), ("skin", 1, "36.0"), run="as-left")
    job = set_details(lab, exclude(lab, job, "as-left", "skin", 1, "Wrong run"), {"adjusted": ""})
    assert (job.runs, progress.current_run(lab, job), Standing(lab, job).blockers) == ((RUN,), RUN, [])
    assert "as left" in record_of.corrections(job).blocks[0].rows[0][1]
    assert issue(lab, check(lab, job, "Chen Jing"), "Zhou Ming").state == "issued"


def test_the_commands(lab, medcal):
    job = enter(lab, new_job(lab, "excimer-laser"), ("energy@25", 1, "2.35"), ("energy@25", 2, "2.36"))
    medcal("job", "move-point", job.id, "energy@25", "2.5", "--reason", "Slip")
    medcal("job", "shift", job.id, "energy@2.5", 1, "down", "--reason", "Skipped")
    medcal("job", "empty", job.id, "energy@2.5", 3, "--reason", "Twice")
    assert held(load_job(lab, job.id)) == {"energy@2.5": [None, "2.35"]}
    assert "2.36 mJ" in medcal("job", "undo", job.id).stderr
    shown = json.loads(medcal("job", "show", job.id, "--json").stdout)
    assert shown["readings"] == {"energy@2.5": [None, "2.35", "2.36"]}
