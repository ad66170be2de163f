"""Starting a job, and the one transaction through which every change to it goes."""

from collections.abc import Callable, Mapping

from medcal_tui import __version__
from medcal_tui.i18n import Refusal
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.jobs.detail_names import STATE
from medcal_tui.workflow.jobs.details import parse_details
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.steps import note_step
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.stored import store_procedure
from medcal_tui.workflow.text import tidy
from storage.facts import new_id


def start_job(
    lab: Lab, procedure: Procedure, given: Mapping[str, str], *, simulated: bool = False, identity: str = ""
) -> Job:
    """`given` holds details as the user wrote them. Only `serial` is needed."""
    details = parse_details(procedure, {"serial": "", **given})
    identity = identity or new_id()
    with lab.store.transaction():
        record = {"job": identity, "procedure": procedure.id, "digest": store_procedure(lab, procedure)}
        lab.store.append("jobs", {**record, "software": __version__, "simulated": int(simulated)})
        return write_fields(lab, load_job(lab, identity), details)


def require_unissued(*states: str) -> None:
    if "issued" in states:
        raise Refusal("This job is issued and cannot change. Amend its certificate first.")
    if "cancelled" in states:
        raise Refusal("This job is cancelled and cannot change. Reopen it first.")
    if "closed" in states:
        raise Refusal("This job is closed as not calibrated, and cannot change. Reopen it first.")


def change_job(lab: Lab, job: Job, write: Callable[[], object]) -> Job:
    """Run `write` in one transaction, if the job is open. A check lapses with any change."""
    with lab.store.transaction():
        states = {fact["value"] for fact in lab.store.current("job_fields", job=job.id, name=STATE)}
        require_unissued(*states)
        write()
        if "checked" in states:
            set_state(lab, job, "draft")
        changed = load_job(lab, job.id)
        # What cannot be evaluated is rolled back here, so no change can leave a job that will not open.
        for run in changed.runs:
            changed.evaluation(run)
        note_step(lab, changed)
    return changed


def set_state(lab: Lab, job: Job, state: str, reason: str = "") -> None:
    lab.store.put("job_fields", {"job": job.id, "name": STATE, "value": state, "reason": reason})


def write_fields(lab: Lab, job: Job, values: Mapping[str, str], reason: str = "", source: str = "") -> Job:
    """Store details that are already valid. One that somebody changed since `job` was loaded is refused."""
    changes = {
        name: value
        for name, value in values.items()
        if value != job.field(name) or len(job.field_versions.get(name, ())) > 1
    }

    def write() -> None:
        for name, value in changes.items():
            row = {"job": job.id, "name": name, "value": value, "reason": tidy(reason), "source": source}
            lab.store.append("job_fields", row, [fact.id for fact in job.field_versions.get(name, ())])

    return change_job(lab, job, write) if changes else job


def set_details(lab: Lab, job: Job, given: Mapping[str, str], reason: str = "") -> Job:
    """Change details as the user wrote them."""
    return write_fields(lab, job, parse_details(job.procedure, given), reason)
