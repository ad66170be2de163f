"""What an issued certificate says, as it was frozen."""

from typing import Any

import msgspec

from medcal_tui.workflow.certificates.frozen import issued_data, issues
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from storage.facts import Fact


class Issued(msgspec.Struct):
    date: str  # of the calibration
    serial: str
    customer: str
    simulated: bool
    standards: dict[str, dict[str, Any]]  # as `Job.standards`
    results: dict[str, list[dict[str, Any]]]  # by run, as `Result.to_json`
    last_date: str = ""  # if the calibration took more than a day
    kind: str = "calibration"
    conclusion: str | None = None
    valid_until: str | None = None  # of a verification that was passed

    @property
    def failed(self) -> bool:
        """A calibration has no such outcome, whatever its verdicts."""
        return self.kind != "calibration" and self.conclusion == "fail"


def frozen(certificate: Fact) -> Issued:
    return msgspec.convert(issued_data(certificate), Issued)


def live_number(lab: Lab, job: JobSummary) -> str:
    """The job's certificate that is in force, if any."""
    if not (job.void or job.conflicted):
        return job.number
    live = [issue.number for issue in issues(lab, job.job) if issue.live]
    return job.number if job.number in live else next(reversed(live), "")


def standing(lab: Lab, job: str, number: str) -> Issued | None:
    found = lab.store.current("certificates", number=number) if number else []
    return next((frozen(fact) for fact in found if fact["job"] == job), None)
