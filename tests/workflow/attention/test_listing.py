import shutil

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.attention.listing import attention, uphold
from medcal_tui.workflow.certificates import endings, steps, voiding
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.kinds import STANDARDS
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from medcal_tui.workflow.sync.conflicts import choose, choose_laptop, open_conflicts
from tests.cases import columns
from tests.workflow.certificates.helpers import issued, prepared, ready
from tests.workflow.registers.helpers import fill


def listed(lab):
    return sorted((item.code, item.number) for item in attention(lab))


def thermometer(lab):
    standard = entries.find(lab, STANDARDS, "S-01")
    return lab, standard, standards.certificates(lab, standard.id)[0]


@pytest.fixture
def job(pair):
    job = ready(pair.ward)
    pair.exchange()
    assert listed(pair.ward) == listed(pair.office) == []
    return job


def test_an_expiry_corrected_meanwhile_is_said_by_the_import_on_both_sides(pair, job, stick):
    standards.correct_certificate(*thermometer(pair.office), {"valid_until": "2025-12-31"})
    job = issued(pair.ward, job)
    for lab in (pair.ward, pair.office):
        export_bundle(lab, stick)
    for lab in (pair.ward, pair.office):
        assert "not valid on 2026-01-05" in str(import_bundles(lab, stick).warnings()[0])
        assert listed(lab) == [("standard", job.number)] and import_bundles(lab, stick).warnings() == []
    with pytest.raises(Refusal, match="cannot be upheld"):
        uphold(pair.office, [job.number], "It is fine", "Zhou Ming")
    voiding.void(pair.office, [job.number], "Expired", "Zhou Ming")
    pair.exchange()
    assert listed(pair.ward) == []


def test_a_withdrawn_certificate_puts_its_users_on_the_list_and_a_renewal_does_not(pair, job):
    job, (lab, standard, certificate) = issued(pair.ward, job), thermometer(pair.ward)
    renewal = {"number": "N2", "date": "2026-09-01", "valid_until": "2027-08-31", "mpe": "±0.1 °C"}
    standards.add_certificate(lab, standard, renewal)
    entries.change(lab, standard, {"retired": "yes"})
    assert listed(lab) == []
    standards.withdraw_certificate(lab, standard, certificate)
    assert listed(lab) == [("standard", job.number)]


def test_a_certificate_is_upheld_only_against_what_was_known(pair, job):
    job = issued(pair.ward, job)
    standards.correct_certificate(*thermometer(pair.ward), {"mpe": "±0.1"})
    uphold(pair.ward, [job.number], "The stated U is the larger", "Zhou Ming")
    pair.exchange()
    assert listed(pair.office) == []
    standards.correct_certificate(*thermometer(pair.office), {"mpe": "±2"})
    assert listed(pair.office) == [("standard", job.number)]


def test_one_job_issued_twice(pair, job):
    one, two = (issued(lab, job).number for lab in (pair.ward, pair.office))
    pair.exchange()
    assert {("duplicate", one), ("duplicate", two)} < set(listed(pair.ward))
    voiding.void(pair.ward, [two], "Twice", "Zhou Ming")
    assert listed(pair.ward) == [] and load_job(pair.ward, job.id).number == one


def test_one_device_certified_by_two_jobs_on_one_day(lab):
    one = issued(lab, ready(lab)).number
    issued(lab, ready(lab, date="2026-01-06")), issued(lab, ready(lab, serial="B"))
    assert listed(lab) == []
    two = issued(lab, ready(lab, serial="a1027")).number
    assert listed(lab) == sorted([("duplicate", one), ("duplicate", two)])
    voiding.void(lab, [two], "Twice", "Zhou Ming")
    assert listed(lab) == []


def test_an_amendment_is_listed_until_it_ends(lab):
    job = steps.amend(lab, issued(lab, ready(lab)), "Wrong ward")
    assert listed(lab) == [("amendment", job.number)]
    steps.cancel_amendment(lab, job)
    assert listed(lab) == []


def test_a_waiting_bundle_is_listed(pair, job, tmp_path):
    for place in "AB":
        job = set_details(pair.ward, job, {"place": place})
        bundle = export_bundle(pair.ward, tmp_path / "U 盘").bundle
    import_bundles(pair.office, bundle)
    assert listed(pair.office) == [("waiting", "")]


@pytest.mark.parametrize("other", ["checked", "cancelled"])
def test_issued_always_stands(pair, job, other):
    steps.check(pair.ward, job, "Gao") if other == "checked" else endings.cancel(pair.ward, job, "No")
    issued(pair.office, job)
    pair.exchange()
    (conflict,) = open_conflicts(pair.ward)
    choose(pair.ward, conflict, next(v for v in conflict.versions if v.fact["value"] == other))
    with pytest.raises(Refusal, match="issued"):
        set_details(pair.ward, load_job(pair.ward, job.id), {"place": "x"})
    assert open_conflicts(pair.ward) == []


@pytest.mark.parametrize("copied", [False, True])
def test_one_laptops_run_is_kept_in_one_step(laptop, stick, tmp_path, copied):
    """Both have one name and one operator, and each run of medcal writes a segment of its own."""
    job = prepared(laptop("a"))
    export_bundle(laptop("a"), stick)
    shutil.copy(tmp_path / "a.db", tmp_path / "b.db") if copied else import_bundles(laptop("b"), stick)
    case = columns("warmer.csv")
    for name, suffix in (("a", ""), ("b", "1")):
        for series, values in case.items():
            lab = laptop(name)
            lab.store.operator = "Lin Yue"
            fill(lab, load_job(lab, job.id), {series: [value + suffix for value in values]})
        export_bundle(lab, stick)
    import_bundles(lab, stick)
    first, *rest = open_conflicts(lab)
    assert len(rest) == 96
    (said,) = choose_laptop(
        lab,
        first,
        next(v for v in first.versions if v.fact["value"] == case[v.fact["series"]][v.fact["row"] - 1]),
    )
    assert "97" in str(said) and load_job(lab, job.id).evaluation().readings == case
