"""Which job each channel serves. A channel's probe is on one device, so it has one job at a time.

The room's conditions are nobody's own: their channels serve every job.
"""

import time
from collections.abc import Mapping
from datetime import datetime

import msgspec
from msgspec.structs import replace

from medcal_tui.procedures.layout import resolve, targets_of
from medcal_tui.workflow.capture import running, setups
from medcal_tui.workflow.capture.mapping import AMBIENT
from medcal_tui.workflow.capture.setups import Use
from medcal_tui.workflow.jobs import loading, progress
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.lab import Lab

_SETTING = "channels"
_RELEASED = "instrument-jobs"  # 0.1.0 noted only each port's last job
RECENT = 4 * 3600.0
"""After this long without a value, nothing says that the probes are still on that device."""
_KEPT = 14 * 86400.0


class Claim(msgspec.Struct, frozen=True):
    """A job's own mapping for a port. An empty one says that the job gets nothing from it unasked."""

    port: str
    job: str
    procedure: str
    use: Use
    time: float

    @property
    def held(self) -> dict[str, int]:
        return own(self.use.channels) if self.use.on else {}

    @property
    def recent(self) -> bool:
        return time.time() - self.time < RECENT


def own(channels: Mapping[str, int]) -> dict[str, int]:
    """Those that measure the device."""
    return {name: at for name, at in channels.items() if not name.startswith(AMBIENT)}


def shared(channels: Mapping[str, int]) -> dict[str, int]:
    return {name: at for name, at in channels.items() if name.startswith(AMBIENT)}


def stored(lab: Lab) -> list[Claim]:
    if (saved := lab.store.setting(_SETTING)) is not None:
        return msgspec.convert(saved, list[Claim])
    known = setups.remembered(lab)
    served = ((port, job_of(lab, job)) for port, job in lab.store.setting(_RELEASED, {}).items())
    return [
        Claim(port, job.id, job.procedure.id, use, _last_worked(job))
        for port, job in served
        if job and port in known and (use := known[port].uses.get(job.procedure.id))
    ]


def _last_worked(job: Job) -> float:
    stamps = (fact.time for fact in (job.record, *job.warm_up[-1:], *(r.fact() for r in job.history[-1:])))
    return max(datetime.fromisoformat(stamp).timestamp() for stamp in stamps)


def job_of(lab: Lab, identity: str) -> Job | None:
    return loading.load_job(lab, identity) if lab.store.current("jobs", job=identity) else None


def put(lab: Lab, new: Claim) -> None:
    """Its channels leave whichever jobs had them, in the same write."""
    taken = set(new.held.values())
    with lab.store.transaction():
        kept = []
        for claim in stored(lab):
            if claim.port == new.port:
                lost = {name for name, at in claim.held.items() if at in taken}
                left = {name: at for name, at in claim.use.channels.items() if name not in lost}
                claim = replace(claim, use=replace(claim.use, channels=left))
            if (claim.port, claim.job) != (new.port, new.job) and new.time - claim.time < _KEPT:
                kept.append(claim)
        lab.store.set_setting(_SETTING, msgspec.to_builtins([*kept, new]))


def move(lab: Lab, port: str, to: str | None) -> None:
    """The same instrument is now on another port. None forgets its claims."""
    with lab.store.transaction():
        moved = [replace(c, port=to or "") if c.port == port else c for c in stored(lab)]
        lab.store.set_setting(_SETTING, msgspec.to_builtins([claim for claim in moved if claim.port]))


def may_follow(lab: Lab, job: str, procedure: str, port: str, wanted: Mapping[str, int]) -> bool:
    """Whether the channels can pass to this job unasked: only when devices are done one after another."""
    busy = {other: of for other, of in running.noted(lab).items() if other != job}
    rivals = [
        claim
        for claim in stored(lab)
        if claim.job != job
        and claim.recent
        and (
            (claim.port == port and set(claim.held.values()) & set(wanted.values()))
            or (claim.procedure == procedure and claim.held.keys() & wanted.keys())
        )
    ]
    if not rivals:
        return True
    last, *others = rivals
    alone = not others and last.port == port and last.job not in busy and procedure not in busy.values()
    # A table that was begun without them is being read some other way.
    return alone and is_spent(lab, job_of(lab, last.job), last.held) and not _begun(job_of(lab, job), wanted)


def _begun(job: Job | None, names: Mapping[str, int]) -> bool:
    tables = (resolve(job.procedure, reading.series).table for reading in job.effective) if job else ()
    return any(targets_of(table).keys() & names.keys() for table in tables)


def is_spent(lab: Lab, job: Job | None, names: Mapping[str, int]) -> bool:
    """Whether the job has no more use for the channels of these targets."""
    if job is None or job.state not in OPEN:
        return True
    run = progress.current_run(lab, job)
    grids = [grid for grid in job.evaluation(run).grids if targets_of(grid.table).keys() & names.keys()]
    return all(progress.is_done(job, run, grid) for grid in grids)
