"""Putting readings where they belong: shifting them by a cell, emptying a cell, and moving a set point."""

from collections.abc import Mapping
from itertools import takewhile

import msgspec

from medcal_tui.i18n import N_, Refusal, _
from medcal_tui.procedures.layout import Grid, resolve
from medcal_tui.procedures.model import MAX_ROWS, Table
from medcal_tui.workflow.jobs.cells import Address, put_cell, settled
from medcal_tui.workflow.jobs.changes import change_job, write_fields
from medcal_tui.workflow.jobs.detail_names import REUSED, point_name
from medcal_tui.workflow.jobs.job import RUNS, Job, Reading
from medcal_tui.workflow.jobs.progress import locate
from medcal_tui.workflow.jobs.readings import NewReading, record, required_reason
from medcal_tui.workflow.lab import Lab

DIRECTIONS = {
    "right": N_("to the right"),
    "left": N_("to the left"),
    "down": N_("downwards"),
    "up": N_("upwards"),
}
Plan = Mapping[Address, Reading | None]
"""What each cell is to hold."""


def shift(lab: Lab, job: Job, address: Address, direction: str, reason: str, *, wrap: bool = False) -> Job:
    """Move the unbroken stretch of readings that begins at a cell. Nothing is overwritten or pushed out.

    To the left or up, the stretch reaches back to the gap that it closes. With `wrap`, a row goes on into
    the next, as typing does.
    """
    return _carry_out(lab, job, plan_shift(job, address, direction, wrap=wrap), required_reason(reason))


def insert(lab: Lab, job: Job, run: str, reading: NewReading, reason: str) -> Job:
    """Put in a value that was skipped. What was typed after it moves on by a cell."""
    with lab.store.transaction():
        job = shift(lab, job, (run, reading.series, reading.row), "right", reason, wrap=True)
        return record(lab, job, run, [reading])


def plan_shift(job: Job, address: Address, direction: str, *, wrap: bool = False) -> Plan:
    run, name, row = address
    if direction not in DIRECTIONS:
        raise Refusal("“{text}” is not one of: {choices}.", text=direction, choices=", ".join(DIRECTIONS))
    address = (run, resolve(job.procedure, name).name, row)
    found = locate(job, *address)
    line = _line(job, found[0], address, direction, wrap) if found else []

    def filled(cell: Address) -> bool:
        return any(reading.value for reading in job.versions(*cell))

    step = 1 if direction in ("right", "down") else -1
    at = line.index(address) if address in line else len(line)
    if step < 0 and not filled(address):
        at += 1
    end = at + len(list(takewhile(filled, line[at:])))
    if at == end:
        raise Refusal("{series}, row {row}, holds no reading.", series=name, row=row)
    if step < 0:
        at -= len(list(takewhile(filled, reversed(line[:at]))))
    if not 0 <= at + step <= end + step <= len(line):
        raise Refusal(
            "There is no empty cell to shift into ({direction}). Empty one first.",
            direction=_(DIRECTIONS[direction]),
        )
    moved = {line[i + step]: _refiled(job, line[i], line[i + step]) for i in range(at, end)}
    return {**dict.fromkeys(line[at:end]), **moved}


def _line(job: Job, grid: Grid, address: Address, direction: str, wrap: bool) -> list[Address]:
    """The cells along which readings can move, in the order of typing."""
    run, name, row = address
    names = [column.name for column in grid.columns]
    last = job.last_row(run, names)
    rows = range(1, (max(grid.table.rows, last) if grid.table.rows else min(last + 1, MAX_ROWS)) + 1)
    if direction in ("down", "up"):
        return [(run, name, other) for other in rows]
    return [(run, series, other) for other in rows if wrap or other == row for series in names]


def _refiled(job: Job, origin: Address, to: Address) -> Reading | None:
    """The reading as its new column would have stored it."""
    reading = settled(job, origin)
    settled(job, to)
    old, new = (resolve(job.procedure, cell[1]) for cell in (origin, to))
    if reading is None or old.series.id == new.series.id:
        return reading
    if reading.origin != "typed" and (reading.origin != "imported" or old.series.unit != new.series.unit):
        raise Refusal(
            "{series}, row {row}, was not typed, so it stays in its column.",
            series=old.label,
            row=reading.row,
        )
    try:
        text = reading.entered if reading.origin == "typed" else ""
        return msgspec.structs.replace(reading, value=new.series.parse(text or reading.value))
    except Refusal as cause:
        raise Refusal("{name}: {cause}", name=new.label, cause=cause) from None


def empty_cell(lab: Lab, job: Job, address: Address, reason: str) -> Job:
    """For a value that is no reading of this cell at all. The record keeps it."""
    run, name, row = address
    address = (run, resolve(job.procedure, name).name, row)
    if settled(job, address) is None:
        raise Refusal("{series}, row {row}, holds no reading.", series=name, row=row)
    why = required_reason(reason)
    with lab.store.transaction():
        job = _carry_out(lab, job, {address: None}, why)
        if any(r.series == address[1] and r.origin == "reused" for r in job.readings(run)):
            return job
        # Or the record would say that what is typed here next came from another job.
        return write_fields(lab, job, {REUSED.name(run, address[1]): ""}, why)


def move_point(lab: Lab, job: Job, table: Table, old: str, new: str, reason: str) -> Job:
    """Give a set point another value, in every run and in every table that shares it.

    A reused study was measured at the old value, so it is taken out instead.
    """
    if table.points is None:
        raise Refusal("“{name}” has no set points.", name=table.label)
    why, old, new = required_reason(reason), table.points.parse(old), table.points.parse(new)
    if old == new:
        raise Refusal("The set point is {point} already.", point=old)
    plan: dict[Address, Reading | None] = {}
    fields = {point_name(table.points_of, old): "", point_name(table.points_of, new): "yes"}
    for reading in (reading for run in RUNS for reading in job.readings(run)):
        column = resolve(job.procedure, reading.series)
        if (column.table.points_of, column.point) != (table.points_of, old):
            continue
        origin = (reading.run, reading.series, reading.row)
        to = (reading.run, msgspec.structs.replace(column, point=new).name, reading.row)
        if job.versions(*to):
            raise Refusal("The set point {point} has readings of its own. Nothing was moved.", point=new)
        plan[origin], held = None, settled(job, origin)
        if reading.origin == "reused":
            fields[REUSED.name(reading.run, reading.series)] = ""
        else:
            plan[to] = held
    if not plan and old not in (*job.points.get(table.points_of, ()), *table.points.suggested):
        raise Refusal("The job has no set point {point} that was added or has readings.", point=old)
    with lab.store.transaction():
        # The old point goes before the new one comes, since a table may be at its limit.
        job = write_fields(lab, job, {point_name(table.points_of, old): ""}, why)
        return write_fields(lab, _carry_out(lab, job, plan, why), fields, why)


def _carry_out(lab: Lab, job: Job, plan: Plan, reason: str) -> Job:
    def write() -> None:
        for address, reading in plan.items():
            put_cell(lab, job, address, reading, reason)

    return change_job(lab, job, write)
