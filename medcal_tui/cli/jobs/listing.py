"""Jobs as the rows of a table, or of JSON."""

from collections.abc import Sequence

from medcal_tui.cli.common import print_table
from medcal_tui.i18n import _
from medcal_tui.workflow.jobs.loading import JobSummary, state_text
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.receipts import whereabouts

_TEXTS = ("procedure", "serial", "asset", "customer", "model", "place", "date", "number", "outcome", "visit")
_AS_THEY_ARE = ("created", "simulated", "unexported", "conflicted", "void")


def job_json(lab: Lab, job: JobSummary) -> dict[str, object]:
    return (
        {"id": job.job, "state": job.state}
        | {name: getattr(job, name) or None for name in _TEXTS}
        | {name: getattr(job, name) for name in _AS_THEY_ARE}
        | {"whereabouts": whereabouts(lab, job)}
    )


def print_jobs(jobs: Sequence[JobSummary]) -> None:
    header = _("Job"), _("Procedure"), _("Serial number"), _("Customer"), _("Date"), _("State")
    print_table(header, ([j.job, j.procedure, j.serial, j.customer, j.date, state_text(j)] for j in jobs))
