"""A job at a glance, for a row of a list: how far it is, and what is out of limits."""

from collections.abc import Iterator

import msgspec

from medcal_tui.i18n import Message
from medcal_tui.procedures.evaluation.outcome import Result
from medcal_tui.workflow.certificates.blockers import blockers
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.detail_names import LIFE_FIELDS, RETURNED
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from storage import lookup

_OF_JOBS = ("job_fields", "readings")
_OF_ALL = (
    "laboratory",
    "standards",
    "standard_certificates",
    "confirmations",
    "staff",
    "authorisations",
    "scope",
)


class Glance(msgspec.Struct, frozen=True):
    done: float  # the share of its readings
    outside: list[Message]
    to_mend: int | None  # None until the readings are complete, and once the job is no longer open
    returned: str

    @property
    def ready(self) -> bool:
        return self.to_mend == 0 and not self.returned


def still_returned(job: Job) -> str:
    """The checker's comment, until something in the job changes. What its visit gives it does not count."""
    if not job.returned:
        return ""
    since = job.field_versions[RETURNED][-1].clock
    clocks = [
        *(
            f.clock
            for f in job.field_history
            if f["name"] not in LIFE_FIELDS and not (job.visit and f["source"] == job.visit)
        ),
        *(r.clock for r in job.history),
    ]
    return job.returned if since > max(clocks, default=0) else ""


def glance(lab: Lab, job: Job) -> Glance:
    run = progress.current_run(lab, job)
    grids = [grid for grid in job.evaluation(run).grids if not grid.table.optional]
    counts = [progress.progress(job, run, grid) if grid.columns else (0, 1) for grid in grids]
    filled, needed = sum(count[0] for count in counts), sum(count[1] for count in counts)
    mend = blockers(lab, job) if job.state in OPEN and (filled or not needed) else None
    if mend and filled < needed and any(blocker.code in ("incomplete", "no_results") for blocker in mend):
        mend = None
    return Glance(
        filled / needed if needed else 1,
        [*_outside(job)],
        None if mend is None else len(mend),
        still_returned(job),
    )


def _outside(job: Job) -> Iterator[Message]:
    """As the device now is: an as-left result takes the place of the one found."""
    results = {r.key: r for run in job.runs for r in job.evaluation(run).results if r.status == "ok"}
    for result in results.values():
        if (result.limit and result.limit.within is False) or (
            result.kind == "check" and result.reported_value == "no"
        ):
            # The value comes first, since a narrow row cuts the end.
            yield Message("{label} ({note})", label=_Value(result), note=result.short)


class _Value:
    """Put in words when it is shown."""

    def __init__(self, result: Result) -> None:
        self._result = result

    def __str__(self) -> str:
        return self._result.value_text


class Glances:
    """Remembers each job's, until a new fact touches it."""

    def __init__(self, lab: Lab) -> None:
        self._lab, self._marks = lab, lookup.marks(lab.store)
        self.known: dict[str, Glance] = {}

    def refresh(self) -> bool:
        """Whether any fact is new."""
        store, before = self._lab.store, self._marks
        self._marks = lookup.marks(store)
        if any(before[table] != self._marks[table] for table in _OF_ALL):
            self.known.clear()
        for job in lookup.added_since(store, before, "job", *_OF_JOBS) if self.known else ():
            self.known.pop(job, None)
        return before != self._marks

    def of(self, job: str) -> Glance:
        if job not in self.known:
            self.known[job] = glance(self._lab, load_job(self._lab, job))
        return self.known[job]
