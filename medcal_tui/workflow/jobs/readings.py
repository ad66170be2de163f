"""Recording and correcting readings. Typed, captured and imported ones all take this path."""

from collections.abc import Iterable, Sequence
from datetime import date

import msgspec

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.layout import resolve
from medcal_tui.procedures.model import MAX_ROWS, Table
from medcal_tui.workflow.jobs.changes import change_job, write_fields
from medcal_tui.workflow.jobs.detail_names import point_name
from medcal_tui.workflow.jobs.job import RUNS, Job, Reading
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import tidy
from storage.errors import Stale


class NewReading(msgspec.Struct, frozen=True):
    """`value` is text that the series can parse; it is empty only with the status "missed"."""

    series: str
    row: int
    value: str
    origin: str = "typed"  # a key of job.ORIGINS
    status: str = ""  # or "late" or "missed"
    entered: str = ""  # as typed or imported
    raw: str = ""
    port: str = ""  # or the name of an imported file
    profile: str = ""
    instrument: str = ""


def record(lab: Lab, job: Job, run: str, readings: Iterable[NewReading]) -> Job:
    """Fill empty or missed cells, all or none. They are on the disk when this returns."""
    rows = [_checked(job, run, reading) for reading in readings]

    def write() -> None:
        for reading in rows:
            _append(lab, job, run, reading, "", [r for r in _held(job, run, reading) if not r.value])
        if not any(fact["value"] for fact in lab.store.current("job_fields", job=job.id, name="date")):
            lab.store.put("job_fields", {"job": job.id, "name": "date", "value": date.today().isoformat()})

    return change_job(lab, job, write) if rows else job


def correct(lab: Lab, job: Job, run: str, reading: NewReading, reason: str) -> Job:
    """Put a new value in a filled cell. The old one stays in the record."""
    reading, why = _checked(job, run, reading), required_reason(reason)
    held = _filled(job, run, reading.series, reading.row)
    if [(old.value, old.counts) for old in held] == [(reading.value, True)]:
        raise Refusal("The cell already holds {value}.", value=reading.value)
    return change_job(lab, job, lambda: _append(lab, job, run, reading, why, held))


def exclude(lab: Lab, job: Job, run: str, series: str, row: int, reason: str, *, undo: bool = False) -> Job:
    """Leave a reading out of the results, or with `undo` count it again. It stays in the record."""
    held, why = _filled(job, run, resolve(job.procedure, series).name, row), required_reason(reason)
    old = held[-1]
    if len(held) > 1:
        raise Refusal("Two laptops disagree about this reading. Choose one version first.")
    if not old.value or old.counts == undo:
        raise Refusal("This reading is not excluded." if undo else "This reading does not count as it is.")
    earlier = [r.status for r in job.history if r.id in job.as_entered(old).replaces and r.counts]
    status = next(iter(earlier), "") if undo else "excluded"
    kept = msgspec.convert(msgspec.structs.asdict(old) | {"status": status}, NewReading)
    return change_job(lab, job, lambda: _append(lab, job, run, kept, why, held))


def add_point(lab: Lab, job: Job, table: Table, text: str) -> tuple[Job, str]:
    """Lay out `table` at one more set point. Returns the point as columns name it."""
    if table.points is None:
        raise Refusal("“{name}” has no set points.", name=table.label)
    point = table.points.parse(text)
    return write_fields(lab, job, {point_name(table.points_of, point): "yes"}), point


def remove_point(lab: Lab, job: Job, table: Table, point: str) -> Job:
    """Take away a set point that has no reading that counts."""
    for reading in (reading for run in job.runs for reading in job.readings(run) if reading.counts):
        column = resolve(job.procedure, reading.series)
        if (column.table.points_of, column.point) == (table.points_of, point):
            raise Refusal("The set point {point} has readings. Exclude them first.", point=point)
    if point not in job.points.get(table.points_of, ()):
        if table.points and point not in table.points.fixed and table.points.add:
            raise Refusal(
                "This table needs its least number of set points. Change {point} instead.", point=point
            )
        raise Refusal("The procedure requires the set point {point}.", point=point)
    return write_fields(lab, job, {point_name(table.points_of, point): ""})


def _checked(job: Job, run: str, reading: NewReading) -> NewReading:
    if run not in RUNS:
        raise Refusal("“{text}” is not one of: {choices}.", text=run, choices=", ".join(RUNS))
    column = resolve(job.procedure, reading.series)
    if not 1 <= reading.row <= MAX_ROWS:
        raise Refusal("Row {row} is not from 1 to {count}.", row=reading.row, count=MAX_ROWS)
    value = "" if reading.status == "missed" else column.series.parse(reading.value)
    entered = reading.entered or (reading.value if reading.origin == "typed" else "")
    return msgspec.structs.replace(reading, series=column.name, value=value, entered=entered)


def _held(job: Job, run: str, reading: NewReading) -> list[Reading]:
    return job.heads(run, reading.series, reading.row)


def _filled(job: Job, run: str, series: str, row: int) -> list[Reading]:
    if held := job.versions(run, series, row):
        return held
    raise Refusal("{series}, row {row}, holds no reading.", series=series, row=row)


def required_reason(text: str) -> str:
    if not tidy(text):
        raise Refusal("Give a reason: the record shows it.")
    return tidy(text)


def _append(lab: Lab, job: Job, run: str, reading: NewReading, reason: str, old: Sequence[Reading]) -> None:
    row = {"job": job.id, "run": run, "reason": reason, **msgspec.structs.asdict(reading)}
    try:
        lab.store.append("readings", row, [version.id for version in old])
    except Stale:
        theirs = lab.store.current("readings", job=job.id, run=run, series=reading.series, row=reading.row)[
            -1
        ]
        raise Refusal(
            "{series}, row {row}, already holds {value} from {operator}.",
            series=reading.series,
            row=reading.row,
            value=theirs["value"] or "-",
            operator=theirs.operator,
        ) from None
