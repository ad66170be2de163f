"""Two technicians on one visit, each on a laptop."""

import pytest

from medcal_tui.workflow.attention.listing import attention
from medcal_tui.workflow.certificates import endings
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.sync.conflicts import choose, open_conflicts
from medcal_tui.workflow.visits.giving import set_visit
from medcal_tui.workflow.visits.visit import load_visit
from tests.workflow.visits.helpers import a_visit, add, by_serial, measure


@pytest.fixture
def visit(pair):
    visit = a_visit(pair.office)
    for serial in "ABC":
        add(pair.office, visit, serial)
    pair.exchange()
    return visit


def test_one_choice_settles_what_the_visit_gave_to_every_job(pair, visit):
    set_visit(pair.office, visit, {"language": "en"}, {"thermometer": "T-2"})
    set_details(pair.ward, by_serial(pair.ward, visit)["C"], {"language": "both"})
    set_visit(pair.ward, load_visit(pair.ward, visit.id), {"language": "zh"}, {"thermometer": ""})
    pair.exchange()
    kept = set()
    for conflict in open_conflicts(pair.ward):
        if conflict.table.name == "visits":
            (version,) = (v for v in conflict.versions if v.fact.operator == pair.office.operator)
            kept.add(str(choose(pair.ward, conflict, version)))
    assert "Visit (Eastlake Hospital): Language: kept English." in kept
    assert any("Thermometer" in said and "T-2" in said for said in kept)
    jobs = by_serial(pair.ward, visit)
    assert [(jobs[s].language, jobs[s].standards["thermometer"]["serial"]) for s in "AB"] == [
        ("en", "T-2")
    ] * 2
    assert [conflict.job.serial for conflict in open_conflicts(pair.ward)] == ["C"]


@pytest.mark.parametrize("outcome", ["not-found", "in-use"])
def test_a_device_that_one_closed_and_the_other_measured_needs_attention(pair, visit, outcome):
    assert attention(pair.ward) == []
    measure(pair.ward, by_serial(pair.ward, visit)["A"])
    endings.close(pair.office, by_serial(pair.office, visit)["A"], outcome)
    endings.close(pair.ward, measure(pair.ward, by_serial(pair.ward, visit)["B"]), "faulty")
    pair.exchange()
    for lab in (pair.ward, pair.office):
        assert [(item.code, item.serial) for item in attention(lab)] == [("measured", "A")]
    job = endings.reopen(pair.office, by_serial(pair.office, visit)["A"])
    assert attention(pair.office) == []
    endings.close(pair.office, job, outcome)
    assert attention(pair.office) == []
