"""Listing, finding and loading jobs."""

from medcal_tui.i18n import Refusal, _
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.jobs.clock import horizon
from medcal_tui.workflow.jobs.job import OUTCOMES, STATES, Job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.stored import stored_procedure
from storage.job_index import JobSummary as JobSummary

_SHORTEST_PREFIX = 4


def list_jobs(
    lab: Lab, search: str = "", limit: int | None = None, *, state: str = "", visit: str = "", job: str = ""
) -> list[JobSummary]:
    equal = {name: value for name, value in (("state", state), ("visit", visit), ("job", job)) if value}
    return lab.store.jobs(search, limit=limit, prefix="", unexported=False, offset=0, **equal)


def state_text(job: JobSummary) -> str:
    """In a word or two. A state from a later medcal is shown as it is stored."""
    if job.state == "closed" and job.outcome in OUTCOMES:
        return _(OUTCOMES[job.outcome])
    return _("void") if job.state == "issued" and job.void else _(STATES.get(job.state, job.state))


def sync_counts(lab: Lab) -> tuple[int, int]:
    """How many jobs are not yet exported, and how many conflicts wait for a choice."""
    return lab.store.unexported_count(), lab.store.conflict_count()


def jobs_numbered(lab: Lab, number: str) -> list[str]:
    """More than one only where two databases issued the same number."""
    facts = lab.store.current("certificates", number=narrow(number).upper())
    return list(dict.fromkeys(fact["job"] for fact in facts))


def find_job(lab: Lab, reference: str) -> Job:
    """By its id, the start of its id, or its certificate's number."""
    wanted = narrow(reference).upper()
    # A whole number goes before the start of an id, which it may happen to be.
    found = jobs_numbered(lab, reference)
    if len(found) > 1:
        raise Refusal(
            "Two certificates have the number {number}. Give the job's id instead: {jobs}.",
            number=wanted,
            jobs=", ".join(found),
        )
    if not found and len(wanted) >= _SHORTEST_PREFIX:
        found = [job.job for job in lab.store.jobs(prefix=wanted, limit=2)]
    if not found:
        raise Refusal("There is no job “{job}”. “medcal job list” shows them.", job=reference)
    if len(found) > 1:
        raise Refusal("Several jobs start with “{job}”. Give more of the id.", job=reference)
    return load_job(lab, found[0])


def is_current(lab: Lab, job: Job) -> bool:
    """Whether its readings and details are still as they were loaded."""
    return lab.store.job_facts(job.id) == len(job.history) + len(job.field_history)


def load_job(lab: Lab, identity: str) -> Job:
    store = lab.store
    with store.reading():
        if not (record := next(iter(store.current("jobs", job=identity)), None)):
            raise Refusal(
                "The job's first records are not in this database. “medcal attention” shows if a bundle "
                "was lost."
            )
        return Job(
            record,
            stored_procedure(lab, record["digest"]),
            store.history("job_fields", job=identity),
            store.history("readings", job=identity),
            store.current("warmup", job=identity),
            horizon(lab),
            [row for row in store.current("scope", procedure=record["procedure"]) if not row["withdrawn"]],
        )
