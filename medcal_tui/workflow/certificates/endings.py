"""Ending a job without a certificate, and taking that back. Its readings stay in the record."""

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import set_state
from medcal_tui.workflow.jobs.detail_names import OUTCOME
from medcal_tui.workflow.jobs.job import ENDED, OUTCOMES, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import prefill
from medcal_tui.workflow.text import tidy


def cancel(lab: Lab, job: Job, reason: str) -> Job:
    """For a job that should not have been. What it alone added to the registers goes with it."""
    if not tidy(reason):
        raise Refusal("Give a reason: the record shows it.")
    with lab.store.transaction():
        job = _end(lab, job, "cancelled", "", reason)
        prefill.forget(lab, job)
    return job


def close(lab: Lab, job: Job, outcome: str, reason: str = "") -> Job:
    """For a device that could not be calibrated."""
    if outcome not in OUTCOMES:
        raise Refusal("“{text}” is not one of: {choices}.", text=outcome, choices=", ".join(OUTCOMES))
    with lab.store.transaction():
        job = _end(lab, job, "closed", outcome, reason)
        prefill.remember(lab, job)
    return job


def reopen(lab: Lab, job: Job, ended: str = "", reason: str = "") -> Job:
    """`ended` is the state to take back, if the user named one."""
    with lab.store.transaction():
        standing = Standing(lab, load_job(lab, job.id))
        if standing.state not in ENDED or ended not in ("", standing.state):
            raise Refusal("This job is not closed." if ended == "closed" else "This job is not cancelled.")
        was_issued = standing.issues and not standing.job.amendment
        job = _write(lab, standing.job, "issued" if was_issued else "draft", "", reason)
        prefill.remember(lab, job)
    return job


def _end(lab: Lab, job: Job, state: str, outcome: str, reason: str) -> Job:
    standing = Standing(lab, load_job(lab, job.id))
    if standing.live:
        raise Refusal("Certificate {number} is in force. Void it first.", number=standing.live[0].number)
    return _write(lab, standing.job, state, outcome, reason)


def _write(lab: Lab, job: Job, state: str, outcome: str, reason: str) -> Job:
    if outcome or OUTCOME in job.field_versions:
        lab.store.put("job_fields", {"job": job.id, "name": OUTCOME, "value": outcome})
    set_state(lab, job, state, tidy(reason))
    return load_job(lab, job.id)
