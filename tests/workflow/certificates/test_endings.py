from datetime import date

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import endings, frozen, steps, voiding
from medcal_tui.workflow.certificates.handover import handover
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.questions.drift import drift
from medcal_tui.workflow.questions.due import due_dates
from medcal_tui.workflow.questions.usage import in_force, usage
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.device_jobs import in_the_way
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES
from medcal_tui.workflow.registers.prefill import next_device
from tests.exports.samples import AWKWARD, page_texts
from tests.workflow.registers.helpers import (
    INFRARED,
    LASER,
    METER,
    add_standard,
    begin,
    infrared,
    issue,
    listed,
)


@pytest.fixture
def meter(lab):
    entries.add(lab, DEVICES, {"serial": "IR-7", "interval": "12"})
    return add_standard(lab, METER)


def due(lab):
    return next(item for item in due_dates(lab, date.today()) if item.entry["serial"] == "IR-7")


def plotted(lab):
    return {
        item.job for track in drift(lab, entries.find(lab, DEVICES, "IR-7")) for item in track.observations
    }


def test_cancelling_takes_what_the_job_alone_added_and_reopening_brings_it_back(lab):
    begin(lab, "A1", customer="Eastlake")
    wrong = begin(lab, "A1", LASER, customer="Westlake")
    wrong = endings.cancel(lab, wrong, "Wrong procedure")
    assert [device["procedure"] for device in listed(lab, DEVICES)] == ["infant-warmer"]
    assert listed(lab, CUSTOMERS) == [{"name": "Eastlake"}]
    for refused in (lambda: set_details(lab, wrong, {"place": "x"}), lambda: steps.check(lab, wrong, "Gao")):
        with pytest.raises(Refusal, match="cancelled"):
            refused()
    assert endings.reopen(lab, wrong).state == "draft"
    assert (len(listed(lab, DEVICES)), len(listed(lab, CUSTOMERS))) == (2, 2)


def test_cancelling_leaves_what_another_job_or_a_person_needs(lab):
    entries.add(lab, CUSTOMERS, {"name": "Eastlake"})
    first, _second = (begin(lab, "A1", customer="Eastlake") for _ in range(2))
    endings.cancel(lab, first, "Twice")
    assert (len(listed(lab, DEVICES)), len(listed(lab, CUSTOMERS))) == (1, 1)


@pytest.mark.parametrize(
    "end", [lambda *job: endings.cancel(*job, "No"), lambda *job: endings.close(*job, "faulty")]
)
def test_an_ended_job_is_no_calibration(lab, meter, end):
    good = issue(lab, infrared(lab, "2025-01-05", "0.60"))
    end(lab, infrared(lab, "2026-01-05", "0.61"))
    assert (due(lab).due, due(lab).unissued) == (date(2026, 1, 5), "")
    assert plotted(lab) == {use.job for use in usage(lab, meter)} == {good.id}
    with pytest.raises(Refusal, match="Void it first"):
        end(lab, good)


def exported(lab, job, folder, formats):
    return {path.name: path.read_bytes() for path in handover(Standing(lab, job)).write(folder, formats)}


def test_a_closed_job_hands_over_a_notice_and_no_certificate(lab, meter, tmp_path):
    job = endings.close(lab, infrared(lab, "2026-01-05", "0.61", language="both"), "faulty", AWKWARD)
    files = exported(lab, job, tmp_path, ["md", "csv", "pdf"])
    assert sorted(files) == [f"IR-7-{job.id}-NOT-CALIBRATED-notice.{end}" for end in ("md", "pdf")]
    (page,) = page_texts(files[f"IR-7-{job.id}-NOT-CALIBRATED-notice.pdf"])
    assert "faulty" in page and "故障" in page and "IR-7" in page


def test_a_void_certificate_sets_no_date_and_exports_as_issued_beside_its_notice(lab, meter, tmp_path):
    first, second = (issue(lab, infrared(lab, day, "0.60")) for day in ("2025-01-05", "2026-01-05"))
    before = exported(lab, second, tmp_path / "a", ["csv"])
    voiding.void(lab, [second.number.lower()], "The meter was out of tolerance", "Liu Fang")
    assert (due(lab).due, due(lab).certificate, plotted(lab)) == (date(2026, 1, 5), first.number, {first.id})
    after = exported(lab, second, tmp_path / "b", ["csv"])
    notice = after.pop(f"IR-7-{second.number}-VOID-notice.md").decode()
    assert after == before and "out of tolerance" in notice and "Liu Fang" in notice
    with pytest.raises(Refusal, match="already void"):
        voiding.void(lab, [first.number, second.number], "Again", "Liu Fang")
    assert [each.void for each in frozen.issues(lab)] == [False, True]


def test_a_job_whose_certificate_is_void_can_be_certified_anew_or_cancelled(lab, meter):
    job = issue(lab, infrared(lab, "2026-01-05", "0.60"))
    voiding.void(lab, [job.number], "Wrong ward", "Liu Fang")
    assert endings.reopen(lab, endings.cancel(lab, job, "Not wanted")).state == "issued"
    again = issue(lab, steps.amend(lab, load_job(lab, job.id), "Right ward"))
    assert again.number != job.number and due(lab).certificate == again.number
    assert handover(Standing(lab, again)).notice is None and handover(Standing(lab, again), job.number).notice


def test_only_certificates_in_force_within_the_period_relied_on_a_standard(lab, meter):
    jobs = [issue(lab, infrared(lab, f"2026-0{month}-05", "0.60")) for month in (1, 2, 3, 4)]
    amended = issue(lab, steps.amend(lab, jobs[1], "Typing"))
    found = in_force(usage(lab, meter, date(2026, 2, 5), date(2026, 3, 5)))
    assert found == [amended.number, jobs[2].number]


def test_an_open_job_and_todays_certificate_stand_in_the_way(lab, meter):
    def said(**details):
        return [str(message) for _job, message in in_the_way(lab, INFRARED, {"serial": "ir-7"} | details)]

    job = infrared(lab, "2026-01-05", "0.60")
    assert job.id in said()[0] and said(model="Other", customer="Elsewhere") == []
    job = issue(lab, job)
    assert said() == [f"IR-7 was certified today, as {job.number}."]
    voiding.void(lab, [job.number], "Wrong", "Liu Fang")
    assert said() == []


def test_the_next_device_is_judged_as_this_one_was(lab):
    job = begin(lab, customer="Eastlake", rule="simple", **{"limit.uniformity": "±1"})
    following = next_device(lab, job, {"serial": "B"})
    assert (following.rule, following.limits) == ("simple", {"uniformity": "±1"})
    assert next_device(lab, job, {"serial": "C", "customer": "Westlake"}).rule == ""
