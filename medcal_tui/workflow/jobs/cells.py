"""Writing a cell's next version, when that is a reading from elsewhere or nothing at all."""

import msgspec

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.jobs.job import REMOVED, Job, Reading
from medcal_tui.workflow.lab import Lab

Address = tuple[str, str, int]
"""Run, series and row."""

_CARRIED = ("value", "status", "origin", "entered", "raw", "port", "profile", "instrument")


def put_cell(lab: Lab, job: Job, address: Address, reading: Reading | None, reason: str) -> None:
    """The cell now holds `reading`, which stays traceable to where it was taken. None empties it."""
    run, series, row = address
    values = {"status": REMOVED, "origin": "typed"}
    if reading:
        stored = msgspec.structs.asdict(reading)
        values = {name: stored[name] for name in _CARRIED} | {"source": reading.id}
    key: dict[str, str | int] = {"job": job.id, "run": run, "series": series, "row": row}
    lab.store.append("readings", {**key, **values, "reason": reason}, [old.id for old in job.heads(*address)])


def settled(job: Job, address: Address) -> Reading | None:
    """What the cell holds, unless two laptops disagree about it."""
    if len(job.versions(*address)) > 1:
        raise Refusal("Two laptops disagree about this reading. Choose one version first.")
    return job.cell(*address)
