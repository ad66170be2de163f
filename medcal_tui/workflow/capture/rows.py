"""Capturing rows. Each is asked for, then filled by the first good sample that began after the asking."""

import math
import time
from collections.abc import Container, Iterable
from contextlib import suppress

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import Column, Grid
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.instrument import Instrument, origin_of, raw_text
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.jobs.schedule import Schedule, steady_clock
from medcal_tui.workflow.jobs.sleep import missed_rows
from storage.errors import StorageError

PATIENCE = 15.0
PULSE_PATIENCE = 120.0
LEAVING = 2.0


def grace(interval: float) -> float:
    """A timed row taken later than this is marked late."""
    return min(10.0, interval / 2)


class Request(msgspec.Struct, eq=False):
    """Cells of one row that wait for one instrument's next sample."""

    run: str
    grid: Grid
    row: int
    columns: list[Column]
    since: float  # time.monotonic, as samples are
    due: float  # steady_clock, as schedules are
    deadline: float


class RowCapture:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.requests: list[Request] = []
        self.unsaved: list[tuple[str, NewReading]] = []
        """Captured, by run, and still to be stored."""
        self._passed: list[int] = []

    def open_columns(self, job: Job, run: str, grid: Grid, row: int, *, refill: bool = False) -> list[Column]:
        """The row's cells that an instrument could fill. With `refill`, missed ones too."""
        taken = {c.name for r in self.requests if (r.run, r.row) == (run, row) for c in r.columns}
        taken |= {reading.series for of, reading in self.unsaved if (of, reading.row) == (run, row)}
        return [
            column
            for column in grid.columns
            if self.bench.source(column.target)
            and column.name not in taken
            and all(refill and held.status == "missed" for held in job.versions(run, column.name, row))
        ]

    def open_rows(self, job: Job, run: str, grid: Grid, first: int = 1) -> list[int]:
        rows = range(first, progress.row_count(job, run, grid) + 1)
        return [row for row in rows if self.open_columns(job, run, grid, row)]

    def ask(
        self, run: str, grid: Grid, row: int, columns: Iterable[Column], late: float = 0, patience: float = 0
    ) -> None:
        """`late` is how long ago the row was due. A timed row waits, by default, for one interval."""
        groups: dict[Instrument, dict[int, Column]] = {}
        columns = list(columns)
        with suppress(StorageError):  # storing the row will say so, and keeps its values
            self.bench.serve(column.target for column in columns)
        for column in columns:
            if source := self.bench.source(column.target):
                # One value is one reading, even if its channel serves several columns.
                groups.setdefault(source, {}).setdefault(source.use.channels[column.target], column)
        now = steady_clock()
        for source, group in groups.items():
            usual = PULSE_PATIENCE if source.profile.pulses else PATIENCE + source.profile.timing.period
            wait = patience or grid.table.interval or usual
            self.requests.append(
                Request(run, grid, row, list(group.values()), time.monotonic(), now - late, now + wait)
            )

    def ask_each(self, job: Job, run: str, grid: Grid, first: int) -> None:
        """One new pulse or reading for each empty cell, however long it takes."""
        for row in self.open_rows(job, run, grid, first):
            while columns := self.open_columns(job, run, grid, row):
                self.ask(run, grid, row, columns, patience=math.inf)

    def ask_due(self, job: Job, run: str, grid: Grid, first: int, schedule: Schedule) -> int | None:
        """Ask for the rows whose time has come, and mark those whose time has gone. Returns the next."""
        for row in self.open_rows(job, run, grid, first):
            if (late := -schedule.wait(row)) < 0:
                return row
            columns = self.open_columns(job, run, grid, row)
            if late < schedule.interval:
                self.ask(run, grid, row, columns, late, schedule.interval - late)
            else:
                self._miss(run, row, columns)
                self._passed.append(row)
        return None

    def leave(self, kept: Container[tuple[str, str]]) -> list[Message]:
        """Stop waiting in all but these (run, grid): the device will be set differently for the next.

        A row that was asked for just before leaving still gets a steady instrument's next value.
        """
        now, stopped = steady_clock(), []
        for request in [r for r in self.requests if (r.run, r.grid.id) not in kept]:
            source = self.bench.source(request.columns[0].target)
            if request.deadline == math.inf or (source and source.profile.pulses):
                self.requests.remove(request)
                stopped = [Message("Capture has stopped, because its table was left.")]
            request.deadline = min(request.deadline, now + LEAVING)
        return stopped

    def give_way(self) -> list[Message]:
        """Stop waiting for a meter that the job in front could use: it may have been moved to that device."""
        others = [bench for bench in self.bench.rack.benches if bench is not self.bench]
        for request in self.requests:
            source = self.bench.source(name := request.columns[0].target)
            untimed = source and not request.grid.table.interval
            if source and untimed and any(b.wants(source.port, [source.use.channels[name]]) for b in others):
                self.requests = [other for other in self.requests if other.grid.table.interval]
                return [Message("Capture has stopped, because another job that uses its meter was opened.")]
        return []

    def collect(self, job: Job) -> list[Message]:
        """Give new samples to waiting rows, oldest row first. Returns what went wrong."""
        problems = [missed_rows(self._passed)] if self._passed else []
        self._passed = []
        used: dict[Instrument, int] = {}
        for request in list(self.requests):
            # A cell that was typed meanwhile stays as typed. One whose channel was handed on is let go.
            request.columns = [
                column
                for column in request.columns
                if self.bench.source(column.target)
                and all(
                    held.status == "missed" for held in job.versions(request.run, column.name, request.row)
                )
            ]
            source = self.bench.source(request.columns[0].target) if request.columns else None
            if source and self._expired(request):
                problems.append(self._give_up(job, request, source))
            elif source and not self._fill(request, source, used):
                continue
            self.requests.remove(request)
        return problems

    def save(self, job: Job) -> Job:
        """Store one run's captured readings. If the disk refuses, they are kept for another try."""
        # Afresh, so that one cell filled by somebody else does not cost the rest of the row.
        run, job = self.unsaved[0][0], load_job(self.bench.lab, job.id)
        batch = [
            reading
            for of, reading in self.unsaved
            if of == run
            and all(held.status == "missed" for held in job.versions(run, reading.series, reading.row))
        ]
        others = [entry for entry in self.unsaved if entry[0] != run]
        try:
            job = record(self.bench.lab, job, run, batch)
        except StorageError as error:
            raise Refusal("Not saved: {problem} The captured values are kept.", problem=error) from error
        except Refusal:
            self.unsaved = others
            raise
        self.unsaved = others
        return job

    def _expired(self, request: Request) -> bool:
        now, interval = steady_clock(), request.grid.table.interval
        if now > request.deadline:
            return True
        # Once a later row is asked for, a value taken now belongs to that one.
        return bool(interval) and any(
            (other.run, other.grid.id) == (request.run, request.grid.id)
            and other.row > request.row
            and other.since - request.since > grace(interval or 0)
            for other in self.requests
        )

    def _give_up(self, job: Job, request: Request, source: Instrument) -> Message:
        if not request.grid.table.interval:
            return Message("Row {row}: no good value came from {port}.", row=request.row, port=source.port)
        empty = [c for c in request.columns if not job.versions(request.run, c.name, request.row)]
        self._miss(request.run, request.row, empty)
        return Message(
            "Row {row} is marked as missed: no good value came from {port}.",
            row=request.row,
            port=source.port,
        )

    def _miss(self, run: str, row: int, columns: Iterable[Column]) -> None:
        for column in columns:
            if source := self.bench.source(column.target):
                known = source.history[-1] if source.history else None
                missed = NewReading(column.name, row, "", origin_of(known), "missed", port=source.port)
                self.unsaved.append((run, msgspec.structs.replace(missed, profile=source.setup.profile)))

    def _fill(self, request: Request, source: Instrument, used: dict[Instrument, int]) -> bool:
        cells = [(c, at) for c in request.columns if (at := source.use.channels.get(c.target))]
        interval = request.grid.table.interval
        late = bool(interval) and steady_clock() - request.due > grace(interval or 0)
        for index in range(used.get(source, 0), len(source.new)):
            sample = source.new[index]
            if sample.at < request.since or any(source.problem(sample, at, c.series) for c, at in cells):
                continue
            used[source] = index + 1
            for column, channel in cells:
                reading = NewReading(
                    column.name,
                    request.row,
                    source.value(sample, channel, column.series),
                    origin_of(sample),
                    "late" if late else "",
                    entered=source.sent(sample, channel),
                    raw=raw_text(sample.raw),
                    port=source.port,
                    profile=source.setup.profile,
                    instrument=sample.identity,
                )
                self.unsaved.append((request.run, reading))
            return True
        return False
