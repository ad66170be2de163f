"""Capture on the Readings tab: its keys, its messages and its lines under the grid."""

import time
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Refusal, _
from medcal_tui.procedures.evaluation.steadiness import steady_seconds
from medcal_tui.procedures.layout import Column, Grid, targets_of
from medcal_tui.ui.capture import handover, status
from medcal_tui.ui.capture.actions import CaptureActions
from medcal_tui.ui.capture.running import running_in
from medcal_tui.ui.capture.source_line import source_lines
from medcal_tui.ui.capture.work import clock
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.text import clean, fit, join, pressing, spread, width_of
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.capture import ambient
from medcal_tui.workflow.capture.handover import offers
from medcal_tui.workflow.capture.instrument import Instrument
from medcal_tui.workflow.capture.job_capture import JobCapture
from medcal_tui.workflow.capture.running import noted
from medcal_tui.workflow.capture.warmup import newest_log
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.changes import require_unissued
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.jobs.readings import NewReading

_RETRY = 3.0


class Controller(CaptureActions):
    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self.work = JobCapture(session, running_in(self.shell).rack)
        self.bench, self.rows = self.work.bench, self.work.rows
        self._retry = 0.0
        self._steady: tuple[Job, float] | None = None

    def shown(self) -> None:
        session, running = self.session, running_in(self.shell)
        job = session.job
        self.bench.in_front = running.works[job.id].in_front
        if job.state not in OPEN:
            return
        with self.shell.guarded():  # a disk that refuses the claim must not keep the job from opening
            for problem in self.bench.connect_remembered():
                session.say(problem, "bad")
        if elsewhere := self._elsewhere():
            session.say(elsewhere, "warn")
        else:
            with self.shell.guarded():
                self.work.resume()
        grid = session.grid
        # A job reopened in mid-table must not wait for typing in an instrument's column.
        if grid and not (session.finished or session.editor.text) and any(map(self.fills, grid.columns)):
            place = progress.entry_place(session.job, session.run, grid, self.fills)
            session.move(place)
            session.move(self.work.place_on_schedule() or place)

    def _elsewhere(self) -> Refusal | None:
        job = self.session.job.id
        if job in noted(self.session.lab) and not running_in(self.shell).locks.take(job):
            return Refusal("Another medcal is running this job, and captures for it.")
        return None

    def attend(self, in_front: bool) -> None:
        self.bench.in_front = in_front
        if not in_front:
            self.work.driving.release()
        self.changed()

    def changed(self) -> None:
        if self.session.job.state in OPEN:
            self.bench.refresh()

    def closed(self) -> None:
        self.work.driving.release()
        self.bench.close()

    def unsaved(self) -> bool:
        return bool(self.rows.unsaved)

    def open_devices(self) -> None:
        from medcal_tui.ui.capture.page import DevicesPage

        self.shell.open(DevicesPage(self.bench))

    def open_warm_up(self) -> None:
        from medcal_tui.ui.capture.warmup import WarmUpPage

        if rule := self.session.job.procedure.steadiness:
            self.shell.open(WarmUpPage(self.work, rule))

    def actions(self) -> list[Action]:
        actions, grid = super().actions(), self.session.grid
        if self.work.capturing:
            actions.append(Action(_("Stop capturing"), self.work.stop, "ctrl+g"))
        elif grid and grid.table.interval:
            actions.append(Action(_("Capture every row on schedule"), self._start, "ctrl+g"))
        else:
            actions.append(Action(_("Capture each new pulse or reading"), self._start, "ctrl+g"))
        if ambient.mapped(self.bench):
            actions.append(Action(_("Read the conditions at the start"), partial(self._conditions, "start")))
            actions.append(Action(_("Read the conditions at the end"), partial(self._conditions, "end")))
        return actions

    def fills(self, column: Column) -> bool:
        return self.work.fills(column)

    def on_schedule(self, grid: Grid) -> bool:
        return self.work.on_schedule(grid)

    def live(self, column: Column, row: int) -> str:
        source = self.bench.source(column.target)
        if not source or row != self.session.place.row or source.profile.pulses:
            return ""
        sample, channel = source.live, source.use.channels[column.target]
        if sample is None or source.problem(sample, channel, column.series):
            return ""
        return source.value(sample, channel, column.series)

    def waiting_row(self, grid: Grid) -> int | None:
        rows = (r.row for r in self.rows.requests if (r.run, r.grid.id) == (self.session.run, grid.id))
        return next(rows, self.work.next_row if self.work.on_schedule(grid) else None)

    def any_schedule(self) -> bool:
        return self.work.timed is not None

    def _to_set(self) -> Column | None:
        session = self.session
        working = self.bench.in_front and session.job.state in OPEN and not session.finished
        return session.column if working else None

    def vouched(self, column: Column, reading: NewReading) -> NewReading:
        return self.work.driving.vouched(column, reading)

    def pasting(self, grid: Grid) -> None:
        for source in filter(None, map(self.work.driving.source_for, grid.columns)):
            raise Refusal(
                "{port} sets one point at a time, so a block cannot be pasted. F6 turns it off.",
                port=source.port,
            )

    def typed(self, grid: Grid, row: int) -> None:
        self.work.typed(grid, row)

    def capture(self) -> None:
        if not self.bench.instruments:
            self.open_devices()
        elif self.work.driving.follow(self._to_set(), again=True):
            pass
        elif not self._offer():
            self.work.capture_row()

    def _start(self) -> None:
        if not self._offer():
            self.work.start()

    def _offer(self) -> bool:
        job = self.session.job
        require_unissued(job.state)
        if elsewhere := self._elsewhere():
            raise elsewhere
        return handover.offer(self.shell, self.bench, job.serial, self._names())

    def _names(self) -> list[str]:
        grid = self.session.grid
        return [column.target for column in grid.columns] if grid else []

    def _sources(self) -> list[Instrument]:
        """Those that something is waiting for."""
        work = self.work
        names = [column.target for request in self.rows.requests for column in request.columns]
        names += targets_of(work.timed.grid.table) if work.timed else ()
        names += [work.warm_up.rule.series] if work.warm_up else []
        return list(dict.fromkeys(filter(None, map(self.bench.source, dict.fromkeys(names)))))

    def trouble(self) -> str:
        if self.rows.unsaved:
            return _("not saved")
        failing = (source for source in self._sources() if source.reader.problem and not source.live)
        return next((_("no value from {port}", port=status.short_port(one.port)) for one in failing), "")

    def now(self) -> str:
        job, log = self.session.job, self.work.warm_up
        if self.work.capturing:
            return _(
                "capturing on {port}", port=", ".join(status.short_port(s.port) for s in self._sources())
            )
        if not log:
            return ""
        if not self._steady or self._steady[0] is not job:
            self._steady = job, steady_seconds(log.rule, newest_log(job))
        if self._steady[1] >= log.rule.seconds:
            return _("warmed up")
        minutes = int(self._steady[1] // 60)
        return _("warming up, {time} of {needed} min", time=minutes, needed=f"{log.rule.seconds / 60:g}")

    def _conditions(self, moment: str) -> None:
        self.session.job = ambient.fill_conditions(self.bench, self.session.job, moment, replace=True)
        self.shell.say(_("The ambient conditions are saved."), "good")

    def measuring(self) -> bool:
        return self.work.capturing or self.work.warm_up is not None

    def interval(self) -> float | None:
        watching = self.bench.in_front and self.bench.instruments
        return status.REFRESH if watching or self.rows.unsaved or self.measuring() else None

    def tick(self) -> None:
        self.work.driving.follow(self._to_set())
        for problem in self.work.collect():
            self.session.say(problem, "warn")
        self._save()
        self.work.keep_up()

    def _save(self) -> None:
        if not self.rows.unsaved or time.monotonic() < self._retry:
            return
        session, self._retry = self.session, time.monotonic() + _RETRY
        if doubt := session.accept(self.rows.save(session.job)):
            session.say(doubt, "warn")
        self._retry = 0
        if not session.editor.text and (place := self.work.place_on_schedule()):
            session.move(place)
        session.advance()

    def lines(self, width: int) -> list[Text]:
        names = self._names()
        # Those that work for other jobs alone have nothing to show here.
        mine = [
            one for one in self.bench.instruments.values() if one.use.channels or not self._is_mapped(one)
        ]
        sources, mine = [one for one in mine if one.profile.set], [one for one in mine if not one.profile.set]
        # The instruments of this table come first; there is room for two.
        ranked = sorted(mine, key=lambda one: not set(one.use.channels) & set(names))
        lines = [line for one in ranked[:2] for line in status.summary(self.bench, one, names, width)]
        hint = pressing(
            join(("^G ", "key"), (_("Stop") if self.work.capturing else _("Auto"), "dim")), "ctrl+g"
        )
        if activity := self._activity():
            lines.append(spread(clean(activity, "bad" if self.rows.unsaved else "strong"), hint, width))
        elif ranked and ranked[0].reader.problem is None and set(ranked[0].use.channels) & set(names):
            lines[0].rstrip()
            # A message about a channel may need the whole line.
            if width_of(lines[0]) + width_of(hint) < width:
                lines[0] = spread(lines[0], hint, width)
        elif not self._by_hand() and offers(self.bench, names):
            advice = _("No channel is given to this job. F5 chooses; or type every value.")
            lines.append(pressing(fit(advice, width, style="dim"), "f5"))
        for source in sources:
            lines += source_lines(self.work.driving, source, self._to_set(), width)
        return lines

    def _is_mapped(self, instrument: Instrument) -> bool:
        return bool(self.bench.usual(instrument.setup).channels)

    def _by_hand(self) -> bool:
        """Whether a whole row of this table has been filled without the channels."""
        session, grid = self.session, self.session.grid
        cells = [session.job.cell(session.run, column.name, 1) for column in grid.columns] if grid else []
        return session.finished or all(cell and not cell.port for cell in cells)

    def _activity(self) -> str:
        work = self.work
        if self.rows.unsaved:
            return _("Captured values are not saved yet. Trying again.")
        if requests := self.rows.requests:
            source = self.bench.source(requests[0].columns[0].target)
            if source and source.profile.pulses:
                return _("Row {row}: waiting for the next pulse.", row=requests[0].row)
            return _("Row {row}: waiting for a new value.", row=requests[0].row)
        if work.timed and work.next_row:
            wait = clock(work.timed.schedule.wait(work.next_row))
            return _("On schedule: row {row} in {time}.", row=work.next_row, time=wait)
        return status.warm_up(self.session.job, work.warm_up.rule) if work.warm_up else ""
