import math
from datetime import date

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.questions.due import standard_due
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.job_standards import choose_standard, options, standard_problems
from medcal_tui.workflow.registers.kinds import STANDARDS
from tests.workflow.registers.helpers import (
    INFRARED,
    METER,
    THERMOMETER,
    add_standard,
    begin,
    certify,
    day,
    fill,
    listed,
)


def codes(lab, job):
    return [(p.code, p.blocks) for p in standard_problems(lab, job) if p.role == "thermometer"]


def copied(job):
    return job.standards["thermometer"]["certificate"]["number"]


@pytest.fixture
def thermometer(lab):
    return add_standard(lab)


@pytest.fixture
def job(lab, thermometer):
    return choose_standard(lab, begin(lab, date="2025-09-01"), "thermometer", "t-0071")


def test_the_chosen_standards_figures_and_corrections_reach_the_budget(lab):
    add_standard(lab, METER, U="0.006", k="3", drift="±0.003", corrections="0.010")
    job = fill(lab, begin(lab, procedure=INFRARED), {"power": ["0.600"] * 6})
    assert job.evaluation().result("power").uc == pytest.approx(0.006)  # the assumed 2 % at k = 2
    job = choose_standard(lab, job, "power_meter", "PM-9")
    result = job.evaluation().result("power")
    assert result.value == pytest.approx(0.610)
    assert result.uc == pytest.approx(math.hypot(0.006 / 3, 0.003 / math.sqrt(3)))
    assert choose_standard(lab, job, "power_meter", "").evaluation().missing_standards == ("power_meter",)


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        ("2025-03-14", [("early", True)]),
        ("2025-03-15", []),
        ("2026-02-11", []),
        ("2026-02-12", [("expiring", False)]),
        ("2026-03-14", [("expiring", False)]),
        ("2026-03-15", [("expired", True)]),
    ],
)
def test_validity_is_judged_on_the_calibration_date(lab, job, when, expected):
    assert codes(lab, set_details(lab, job, {"date": when})) == expected


def test_only_a_required_role_must_have_a_standard(lab):
    problems = standard_problems(lab, begin(lab))
    assert [(p.role, p.blocks) for p in problems] == [("thermometer", True), ("sound_meter", True)]


@pytest.mark.parametrize(
    ("when", "number"),
    [("2024-01-01", "RG25-0412"), ("2026-02-28", "RG25-0412"), ("2026-03-01", "NEW"), ("2030-01-01", "NEW")],
)
def test_the_newest_certificate_that_had_begun_is_copied(lab, thermometer, when, number):
    certify(lab, thermometer, "NEW", "2026-03-01", "2027-02-28")
    assert copied(choose_standard(lab, begin(lab, date=when), "thermometer", thermometer.id[:4])) == number


def test_a_better_certificate_is_pointed_out_and_never_put_in_unasked(lab, thermometer, job):
    job = set_details(lab, job, {"date": "2026-06-01"})
    certify(lab, thermometer, "NEW", "2026-03-01", "2027-02-28")
    job = load_job(lab, job.id)
    assert copied(job) == "RG25-0412"
    assert codes(lab, job) == [("expired", True), ("outdated", True)]
    assert "certificate NEW fits the calibration date better" in str(standard_problems(lab, job)[1].message)
    assert codes(lab, choose_standard(lab, job, "thermometer", "T-0071")) == []


def test_a_later_certificate_does_not_trouble_an_earlier_job(lab, thermometer, job):
    certify(lab, thermometer, "NEW", "2026-03-01", "2027-02-28")
    assert codes(lab, job) == []


def test_a_correction_a_withdrawal_and_a_retirement_are_pointed_out(lab, thermometer, job):
    def messages():
        return " ".join(str(problem.message) for problem in standard_problems(lab, load_job(lab, job.id)))

    standards.correct_certificate(
        lab, thermometer, *standards.certificates(lab, thermometer.id), {"mpe": "0.2"}
    )
    assert "has been corrected" in messages()
    assert load_job(lab, job.id).standards["thermometer"]["figures"]["mpe"] == "±0.1"
    standards.withdraw_certificate(lab, thermometer, *standards.certificates(lab, thermometer.id))
    entries.change(lab, thermometer, {"retired": "yes"})
    assert "RG25-0412 has been withdrawn" in messages() and "has been retired" in messages()


def test_only_standards_that_can_serve_are_offered_and_the_last_chosen_comes_first(lab, thermometer):
    other = add_standard(lab, serial="T-0099")
    add_standard(lab, METER)
    entries.change(lab, add_standard(lab, serial="T-OLD"), {"retired": "yes"})
    entries.add(lab, STANDARDS, {"name": "Bare", "serial": "T-BARE"})
    job = choose_standard(lab, begin(lab), "thermometer", "T-0099")
    offered = options(lab, job.procedure, "thermometer", date(2026, 4, 1))
    assert [identity for identity, _label in offered] == [other.id, thermometer.id]
    assert "EXPIRED after 2026-03-14" in offered[0][1]
    for serial, why in (("PM-9", "measures in W"), ("T-OLD", "retired"), ("T-BARE", "no certificate")):
        with pytest.raises(Refusal, match=f"{serial}: .*{why}"):
            choose_standard(lab, job, "thermometer", serial)
    with pytest.raises(Refusal, match="Did you mean “thermometer”"):
        choose_standard(lab, job, "termometer", "T-0099")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"valid_until": "2025-03-14"}, "cannot end on 2025-03-14"),
        ({"date": "01/02/2025"}, "Calibrated on .*01/02/2025"),
        ({"number": ""}, "Certificate number .*: This is needed"),
        ({"mpe": ""}, "needs its MPE"),
        ({"mpe": "about 0.1"}, "MPE .*about 0.1"),
        ({"U": "0.05"}, "coverage factor"),
        ({"corrections": "1=0.1; 1=0.2"}, "two corrections"),
    ],
)
def test_a_bad_certificate_adds_no_standard(lab, changes, message):
    with pytest.raises(Refusal, match=message):
        add_standard(lab, **changes)
    assert listed(lab, STANDARDS) == []


def test_one_number_is_one_certificate(lab, thermometer):
    assert standards.merge_standard(lab, THERMOMETER)[1] == "unchanged"
    with pytest.raises(Refusal, match="already has a certificate “RG25-0412” with other details"):
        standards.merge_standard(lab, THERMOMETER | {"mpe": "±0.3"})
    assert standards.merge_standard(lab, THERMOMETER | {"number": "B"})[1] == "changed"


def test_correcting_a_number_keeps_the_other_details_exactly(lab):
    standard = add_standard(lab, corrections="1=0.020; M=-0.01 °C; 0.00", U="0.050", k="2")
    (old,) = standards.certificates(lab, standard.id)
    standards.correct_certificate(lab, standard, old, {"number": "RG25-0421"})
    (new,) = standards.certificates(lab, standard.id)
    assert (new.number, new.figures, new.figures.U) == ("RG25-0421", old.figures, "0.050")
    assert new.figures.corrections == {"1": "0.020", "M": "-0.01 °C", "*": "0.00"}


def test_a_certificate_needs_only_its_last_day(lab):
    standard = add_standard(lab, date="", valid_until=day(100))
    assert codes(lab, choose_standard(lab, begin(lab), "thermometer", "T-0071")) == []
    earlier = choose_standard(lab, begin(lab, date=day(-9)), "thermometer", "T-0071")
    assert codes(lab, earlier) == [("undated", False)]
    due = standard_due(lab, standard, date.today())
    assert (str(due.due), due.last, due.basis()) == (day(100), None, "Certificate RG25-0412.")


@pytest.mark.parametrize(
    ("offset", "number"), [(-500, "OLD"), (-300, "OLD"), (-299, "RG25-0412"), (-1, "RG25-0412"), (0, "NEW")]
)
def test_one_without_a_date_follows_the_one_before_or_counts_from_its_entry(lab, offset, number):
    standard = add_standard(lab, date="", valid_until=day(20))
    certify(lab, standard, "NEW", "", day(360))
    certify(lab, standard, "OLD", "", day(-300))
    assert copied(choose_standard(lab, begin(lab, date=day(offset)), "thermometer", "T-0071")) == number
