"""Who may sign, and the accredited scope."""

from datetime import date, timedelta

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.importing.scope import import_scope
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.findings.explaining import explain
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.registers import entries, scope
from medcal_tui.workflow.registers.authorisations import authorise, revoke
from medcal_tui.workflow.registers.kinds import STAFF
from tests.workflow.certificates.helpers import LASER, WARMER, codes, issued, ready, text

YESTERDAY = str(date.today() - timedelta(1))


def cautions(lab, job):
    return [str(caution) for caution in Standing(lab, load_job(lab, job.id)).cautions]


def rule(lab, **details):
    entries.change(lab, entries.laboratory(lab), details)


def person(lab, name, **details):
    return entries.merge(lab, STAFF, {"name": name, **details})[0]


@pytest.fixture
def job(lab):
    job = ready(lab)
    for name, role in (("Lin Yue", "calibrator"), ("Chen Jing", "checker"), ("Zhou Ming", "approver")):
        authorise(lab, person(lab, name), [role], [WARMER], "2026-01-01")
    return job


def test_the_right_people_meet_no_objection(lab, job):
    rule(lab, block_unauthorised="yes", block_two_roles="yes")
    assert cautions(lab, issued(lab, job)) == []


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda lab, wu: None, "Wu Fang is not authorised as approver"),
        (lambda lab, wu: authorise(lab, wu, ["checker"], []), "not authorised"),
        (lambda lab, wu: authorise(lab, wu, ["approver"], [LASER]), "not authorised"),
        (lambda lab, wu: authorise(lab, wu, ["approver"], [], "", YESTERDAY), "not authorised"),
        (lambda lab, wu: authorise(lab, wu, ["approver"], [], "2150-01-01"), "not authorised"),
        (lambda lab, wu: (authorise(lab, wu, ["approver"], []), revoke(lab, wu)), "not authorised"),
        (lambda lab, wu: entries.change(lab, wu, {"retired": "yes"}), "The approver, Wu Fang, has left"),
        (lambda lab, wu: entries.change(lab, wu, {"name": "Wu Fan"}), "not in the staff register"),
    ],
)
def test_an_unfit_approver_blocks_or_is_pointed_out(lab, job, spoil, said):
    spoil(lab, person(lab, "Wu Fang"))
    job = steps.check(lab, job, "Chen Jing")
    rule(lab, block_unauthorised="yes")
    with pytest.raises(Refusal, match=said):
        steps.issue(lab, job, "Wu Fang")
    rule(lab, block_unauthorised="no")
    (caution,) = cautions(lab, steps.issue(lab, job, "Wu Fang"))
    assert said in caution


def test_a_calibrator_is_judged_on_the_day_of_calibration(lab, job):
    authorise(lab, person(lab, "Lin Yue"), ["calibrator"], [WARMER], "", "2026-01-05")
    assert cautions(lab, job) == []
    job = set_details(lab, job, {"calibrator": "Lin Yue、Nobody"})
    assert cautions(lab, job) == ["The calibrator, Nobody, is not in the staff register."]
    rule(lab, block_unauthorised="yes")
    assert codes(lab, job) == ["calibrator"]


def test_one_person_in_two_roles(lab, job):
    job = steps.check(lab, job, "lin yue")
    rule(lab, block_two_roles="yes")
    assert codes(lab, job) == ["checker"]
    for step in (steps.check, steps.issue):
        with pytest.raises(Refusal, match="both calibrated and checked"):
            step(lab, job, "Lin Yue")
    job = steps.check(lab, job, "Chen Jing")
    for name in ("Chen Jing", "Lin Yue"):
        with pytest.raises(Refusal, match="and the approver"):
            steps.issue(lab, job, name)
    assert steps.issue(lab, job, "Zhou Ming").state == "issued"


def add(lab, result="", span="", cmc="", procedure=WARMER):
    return scope.record(lab, {"procedure": procedure, "result": result, "range": span, "cmc": cmc})


def test_accreditation_prints_only_within_scope(lab, job):
    rule(lab, authorisation_en="Accredited as L0000")

    def printed():
        now = load_job(lab, job.id)
        assert ("L0000" in text(lab, now)) == Standing(lab, now).particulars().within_scope
        return "L0000" in text(lab, now)

    assert printed()
    add(lab, procedure=LASER)
    assert not printed()
    add(lab)
    assert printed()
    # The error is under 1 °C, but it was measured at about 36 °C.
    add(lab, "indication_error", "-5 ~ 30 °C")
    assert not printed()
    assert "Outside the accredited scope" in cautions(lab, job)[0]
    add(lab, "indication_error", "303 ~ 313 K")
    before = text(lab, issued(lab, load_job(lab, job.id)))
    assert scope.remove(lab, WARMER) == 3
    assert "L0000" in before == text(lab, load_job(lab, job.id))


def test_each_set_point_must_lie_in_a_range(lab):
    job = ready(lab, LASER)
    lowest, *_others = sorted(
        (r.point for r in job.evaluation().results if r.id == "energy_error"), key=float
    )
    add(lab, procedure=LASER)
    add(lab, "energy_error", f"> {lowest} mJ", procedure=LASER)
    assert [r.point for r in scope.outside(load_job(lab, job.id))] == [lowest]


def test_a_u_below_the_cmc_needs_an_explanation_that_lapses(lab, job):
    stated = job.evaluation().result("indication_error").reported_U

    def blockers(cmc):
        add(lab, "indication_error", "20 ~ 50", cmc)
        return codes(lab, load_job(lab, job.id))

    assert blockers(stated) == blockers("0.1 %") == []
    assert blockers(f"{stated}1") == blockers("2 %") == blockers("900 mK") == ["cmc"]
    explained = explain(lab, load_job(lab, job.id), "as-found", "cmc:indication_error", "A better standard")
    assert codes(lab, explained) == []
    assert "A better standard" in text(lab, explained)
    assert blockers("1.0") == ["cmc"]


@pytest.mark.parametrize(
    "row",
    [
        *(
            ("nothing",),
            ("", "20 ~ 50"),
            ("uniformity", "50 ~ 20"),
            ("uniformity", "1 ~ 2 mJ"),
            ("uniformity", "5"),
        ),
        *(("uniformity", "", cmc) for cmc in ("0", "-1", "< 2", "1 mJ", "0,2,1")),
    ],
)
def test_a_bad_row_is_refused(lab, row):
    with pytest.raises(Refusal):
        add(lab, *row)


def test_a_file_is_taken_whole_or_not_at_all(lab, tmp_path):
    file, good = tmp_path / "scope.csv", f"Procedure,Result,Range,CMC\n{WARMER},uniformity,(20～50) ℃,0.2\n"
    file.write_text(f"{good}{WARMER},noise,,1\n", encoding="utf-8")
    with pytest.raises(Refusal, match="Row 3"):
        import_scope(lab, file)
    assert scope.capabilities(lab) == []
    file.write_text(good, encoding="utf-8")
    import_scope(lab, file)
    assert scope.capabilities(lab) == [scope.Capability(WARMER, "uniformity", "20 ~ 50 °C", "0.2 °C")]
