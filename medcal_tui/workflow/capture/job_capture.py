"""What is captured in an open job, and when: on a key, with a typed value, on each pulse, or on schedule."""

import math
from contextlib import suppress
from datetime import date
from typing import Protocol

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import Column, Grid, targets_of
from medcal_tui.workflow.capture import ambient, timed
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.driving import Driving
from medcal_tui.workflow.capture.rack import Rack
from medcal_tui.workflow.capture.rows import RowCapture
from medcal_tui.workflow.capture.warmup import WarmUp
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.changes import require_unissued
from medcal_tui.workflow.jobs.job import OPEN, STATES, Job
from medcal_tui.workflow.jobs.schedule import Schedule
from medcal_tui.workflow.lab import Lab


class OpenJob(Protocol):
    """A job, and where the technician is in it."""

    lab: Lab
    job: Job
    run: str
    place: progress.Place
    finished: bool
    schedules: dict[tuple[str, str], Schedule]

    @property
    def grid(self) -> Grid | None: ...
    def schedule(self, grid: Grid) -> Schedule | None: ...
    def move(self, place: progress.Place | None) -> None: ...


class JobCapture:
    def __init__(self, session: OpenJob, rack: Rack | None = None) -> None:
        self.session = session
        self.bench = Bench(session.lab, session.job.procedure, session.job.id, rack)
        self.rows, self.driving = RowCapture(self.bench), Driving(self.bench)
        self.timed: timed.Timed | None = None
        self.next_row: int | None = None  # on the schedule
        self.warm_up: WarmUp | None = None
        self._each = False
        self._conditions_read: set[str] = set()
        self._readings_before = len(session.job.history)

    @property
    def capturing(self) -> bool:
        return bool(self.timed or self.rows.requests)

    def resume(self) -> None:
        """Carry on with whatever still has its channels. Otherwise the probes are on another device."""
        session, bench = self.session, self.bench
        job = session.job
        self.warm_up = WarmUp.resume(bench, job)
        if (run := timed.resume(session.lab, job)) and bench.holds(targets_of(run.grid.table)):
            self._follow(run)
        elif run:
            timed.end(session.lab, job)
        each = timed.resume_each(session.lab, job)
        if each and each[0] == session.run and bench.holds(targets_of(each[1].table)):
            self.rows.ask_each(job, *each)
            self._each = True
            session.move(progress.entry_place(job, each[0], each[1], self.fills))

    def fills(self, column: Column) -> bool:
        """Whether typing passes over this column."""
        source = self.bench.source(column.target)
        if not source or self._all_captured(column) or self._typing_across():
            return False
        # It stays true through an outage, or the next typed value would land in the instrument's column.
        if source.history or source.live or self.timed:
            return True
        return any(r.series == column.name and r.port == source.port for r in self.session.job.history)

    def _all_captured(self, column: Column) -> bool:
        grids = (
            self.session.job.evaluation(self.session.run).grids if column.target != column.series.id else ()
        )
        laid_out = [c.target for grid in grids if grid.table is column.table for c in grid.columns]
        return all(map(self.bench.source, laid_out or column.table.series))

    def _typing_across(self) -> bool:
        """A value was typed in an instrument's column, and more of that row is empty."""
        session, grid, place = self.session, self.session.grid, self.session.place
        columns = grid.columns[place.column :] if grid else ()
        if not columns or not self.bench.source(columns[0].target):
            return False
        here, *later = (session.job.versions(session.run, column.name, place.row) for column in columns)
        return any(reading.origin == "typed" for reading in here) and not all(later)

    def typed(self, grid: Grid, row: int) -> None:
        """The last typed value of a row captures the rest of it."""
        job, run = self.session.job, self.session.run
        complete = all(bool(job.cell(run, c.name, row)) != self.fills(c) for c in grid.columns)
        if complete and not self.on_schedule(grid):
            self._ask(grid, row, self.rows.open_columns(job, run, grid, row), self._lateness(grid, row))

    def capture_row(self) -> None:
        """The cursor's row, or the next that has room."""
        session, grid, place = self.session, self._grid(), self.session.place
        row = place.row
        if not (columns := self.rows.open_columns(session.job, session.run, grid, row, refill=True)):
            if self.on_schedule(grid) or any(request.grid.id == grid.id for request in self.rows.requests):
                raise Refusal("Already waiting for the instrument. ^G stops.")
            row = self._first_open(grid, row)
            columns = self.rows.open_columns(session.job, session.run, grid, row)
        # Where one channel serves several columns, the cursor's comes first.
        columns.sort(key=lambda column: grid.columns.index(column) < place.column)
        self._ask(grid, row, columns, self._lateness(grid, row))

    def start(self) -> None:
        """The rest of the table: on its schedule if it has one, or else as the values come."""
        session, grid = self.session, self._grid()
        if grid.lines:
            raise Refusal("Each line of this list has its own setting. F5 captures one at a time.")
        first = self._first_open(grid, session.place.row)
        if not grid.table.interval:
            timed.note_each(session.lab, session.job, session.run, grid.id, first)
            self._each = True
            self.rows.ask_each(session.job, session.run, grid, first)
            return
        old = session.schedule(grid) if first > 1 else None
        late = self._lateness(grid, first)
        self.bench.serve(targets_of(grid.table))
        self._follow(begun := timed.begin(session.lab, session.job, session.run, grid, first, old))
        if old and begun.schedule is not old:
            # The schedule starts afresh after a break, and this row's mark shows the break.
            self._ask(grid, first, self.rows.open_columns(session.job, session.run, grid, first), late)

    def stop(self) -> None:
        self.rows.requests.clear()
        self._end_schedule()
        self._end_each()

    def _end_each(self) -> None:
        if self._each and not any(request.deadline == math.inf for request in self.rows.requests):
            self._each = False
            timed.note_each(self.session.lab, self.session.job)

    def _check(self) -> list[Message]:
        """Stop what has lost its job or its channels."""
        job, bench, problems = self.session.job, self.bench, []
        if job.state not in OPEN and (self.capturing or self.warm_up or self.rows.unsaved):
            self.rows.unsaved.clear()
            self.stop()
            self.stop_warm_up()
            state = Message(STATES.get(job.state, job.state))
            return [Message("Capture has stopped: the job is {state}.", state=state)]
        if self.timed and self.timed.overtaken(job):
            self._end_schedule()
            problems.append(Message("The schedule has stopped: another run or set point has begun."))
        lost = any(not bench.source(c.target) for request in self.rows.requests for c in request.columns)
        if self.timed and not any(map(bench.source, targets_of(self.timed.grid.table))):
            self._end_schedule()
            lost = True
        if self.warm_up and not bench.source(self.warm_up.rule.series):
            self.stop_warm_up()
            lost = True
        if lost:
            problems.append(Message("Capture has stopped: its channels were turned off or handed on."))
        return problems + self.rows.give_way()

    def on_schedule(self, grid: Grid) -> bool:
        return bool(self.timed and (self.timed.run, self.timed.grid.id) == (self.session.run, grid.id))

    def place_on_schedule(self) -> progress.Place | None:
        """The cell to type in the row just captured, if the cursor lags: a display read now belongs there."""
        session, grid = self.session, self.session.grid
        if not grid or not self.on_schedule(grid):
            return None
        row = session.job.last_row(session.run, (c.name for c in grid.columns if self.fills(c)))
        cells = progress.empty_cells(session.job, session.run, grid, self.fills)
        return next((cell for cell in cells if cell.row == row > session.place.row), None)

    def collect(self) -> list[Message]:
        """Take what has arrived into `rows.unsaved`, and ask for what is due. Returns what went wrong."""
        session, grid = self.session, self.session.grid
        self.bench.poll(grid.table if grid else None)
        problems = self._check()
        wanted = {(session.run, grid.id)} if grid else set()
        problems += self.rows.leave(
            wanted | ({(self.timed.run, self.timed.grid.id)} if self.timed else set())
        )
        problems += self.rows.collect(session.job)
        if run := self.timed:
            self.next_row = self.rows.ask_due(session.job, run.run, run.grid, run.first, run.schedule)
        return problems

    def keep_up(self) -> None:
        """End a finished schedule, log the warm-up, and read the ambient conditions."""
        if self.next_row is None and not self.rows.requests:
            self._end_schedule()
        self._end_each()
        job = self.session.job
        if self.warm_up and self.warm_up.is_over(job):
            self.stop_warm_up()
        if self.warm_up:
            self.session.job = self.warm_up.log(job)
        self._fill_conditions()

    def stop_warm_up(self) -> None:
        if log := self.warm_up:
            self.warm_up = None
            log.stop(self.session.job)

    def _ask(self, grid: Grid, row: int, columns: list[Column], late: float) -> None:
        self.rows.ask(self.session.run, grid, row, columns, late)

    def _lateness(self, grid: Grid, row: int) -> float:
        schedule = self.session.schedule(grid)
        return max(-schedule.wait(row), 0) if schedule and row > 1 else 0

    def _grid(self) -> Grid:
        grid = self.session.grid
        require_unissued(self.session.job.state)
        if grid is None or not grid.columns:
            raise Refusal("Add a set point first.")
        if not any(self.bench.source(column.target) for column in grid.columns):
            raise Refusal("No instrument fills this table. F6 maps channels to columns.")
        return grid

    def _first_open(self, grid: Grid, row: int) -> int:
        if rows := self.rows.open_rows(self.session.job, self.session.run, grid, row):
            return rows[0]
        raise Refusal("No cell from here on is left for an instrument to fill.")

    def _follow(self, run: timed.Timed | None) -> None:
        self.timed, self.next_row = run, None
        if run:
            self.session.schedules[run.run, run.grid.id] = run.schedule

    def _end_schedule(self) -> None:
        if self.timed:
            self._follow(None)
            timed.end(self.session.lab, self.session.job)

    def _fill_conditions(self) -> None:
        """Empty conditions fill themselves: the start's in the first row, the end's after the last."""
        session, job = self.session, self.session.job
        # The hygrometer goes with the technician, perhaps to another room.
        if not self.bench.in_front:
            return
        if job.state != "draft" or job.date != date.today() or not ambient.mapped(self.bench):
            return
        if session.finished and len(job.history) > self._readings_before:
            moment = "end"
        elif all(reading.row == 1 for reading in job.effective) and not session.finished:
            moment = "start"
        else:
            return
        if moment not in self._conditions_read:
            with suppress(Refusal):  # the instrument's own line says why
                session.job = ambient.fill_conditions(self.bench, job, moment)
                self._conditions_read.add(moment)
