"""Capture on the Readings tab: its keys, its messages and its lines under the grid."""

import time
from functools import partial

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.procedures.layout import Column, Grid
from medcal_tui.ui.capture import status
from medcal_tui.ui.capture.actions import CaptureActions
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.text import clean, join, pressing, spread
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.capture import ambient
from medcal_tui.workflow.capture.job_capture import JobCapture
from medcal_tui.workflow.jobs import progress

_RETRY = 3.0


class Controller(CaptureActions):
    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self.work = JobCapture(session)
        self.bench, self.rows = self.work.bench, self.work.rows
        self._retry = 0.0

    def shown(self) -> None:
        session, grid = self.session, self.session.grid
        for problem in self.work.resume():
            self.shell.say(problem, "bad")
        # A job reopened in mid-table must not wait for typing in an instrument's column.
        if grid and not session.finished and any(map(self.fills, grid.columns)):
            session.move(progress.entry_place(session.job, session.run, grid, self.fills))

    def closed(self) -> None:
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
            actions.append(Action(_("Capture every row on schedule"), self.work.start, "ctrl+g"))
        else:
            actions.append(Action(_("Capture each new pulse or reading"), self.work.start, "ctrl+g"))
        if ambient.mapped(self.bench):
            actions.append(Action(_("Read the conditions at the start"), partial(self._conditions, "start")))
            actions.append(Action(_("Read the conditions at the end"), partial(self._conditions, "end")))
        return actions

    def fills(self, column: Column) -> bool:
        return self.work.fills(column)

    def on_schedule(self, grid: Grid) -> bool:
        return self.work.on_schedule(grid)

    def live(self, column: Column, row: int) -> str:
        source = self.bench.source(column.series.id)
        if not source or row != self.session.place.row or source.profile.pulses:
            return ""
        sample, channel = source.live, source.use.channels[column.series.id]
        if sample is None or source.problem(sample, channel, column.series):
            return ""
        return source.value(sample, channel, column.series)

    def waiting_row(self, grid: Grid) -> int | None:
        rows = (r.row for r in self.rows.requests if (r.run, r.grid.id) == (self.session.run, grid.id))
        return next(rows, self.work.next_row if self.work.on_schedule(grid) else None)

    def any_schedule(self) -> bool:
        return self.work.timed is not None

    def typed(self, grid: Grid, row: int) -> None:
        self.work.typed(grid, row)

    def capture(self) -> None:
        if self.bench.instruments:
            self.work.capture_row()
        else:
            self.open_devices()

    def _conditions(self, moment: str) -> None:
        self.session.job = ambient.fill_conditions(self.bench, self.session.job, moment, replace=True)
        self.shell.say(_("The ambient conditions are saved."), "good")

    def measuring(self) -> bool:
        return self.work.capturing or self.work.warm_up is not None

    def interval(self) -> float | None:
        return status.REFRESH if self.bench.instruments or self.rows.unsaved or self.work.capturing else None

    def tick(self) -> None:
        for problem in self.work.collect():
            self.shell.say(problem, "warn")
        self._save()
        self.work.keep_up()

    def _save(self) -> None:
        if not self.rows.unsaved or time.monotonic() < self._retry:
            return
        session, self._retry = self.session, time.monotonic() + _RETRY
        if doubt := session.accept(self.rows.save(session.job)):
            self.shell.say(doubt, "warn")
        self._retry = 0
        if not session.editor.text and (place := self.work.place_on_schedule()):
            session.move(place)
        session.advance()

    def lines(self, width: int) -> list[Text]:
        grid = self.session.grid
        names = [column.series.id for column in grid.columns] if grid else []
        # The instruments of this table come first; there is room for two.
        ranked = sorted(
            self.bench.instruments.values(), key=lambda one: not set(one.use.channels) & set(names)
        )
        lines = [line for one in ranked[:2] for line in status.summary(self.bench, one, names, width)]
        hint = pressing(
            join(("^G ", "key"), (_("Stop") if self.work.capturing else _("Auto"), "dim")), "ctrl+g"
        )
        if activity := self._activity():
            lines.append(spread(clean(activity, "bad" if self.rows.unsaved else "strong"), hint, width))
        elif ranked and ranked[0].reader.problem is None and set(ranked[0].use.channels) & set(names):
            lines[0].rstrip()
            lines[0] = spread(lines[0], hint, width)
        return lines

    def _activity(self) -> str:
        work = self.work
        if self.rows.unsaved:
            return _("Captured values are not saved yet. Trying again.")
        if requests := self.rows.requests:
            source = self.bench.source(requests[0].columns[0].series.id)
            if source and source.profile.pulses:
                return _("Row {row}: waiting for the next pulse.", row=requests[0].row)
            return _("Row {row}: waiting for a new value.", row=requests[0].row)
        if work.timed and work.next_row:
            wait = status.clock(work.timed.schedule.wait(work.next_row))
            return _("On schedule: row {row} in {time}.", row=work.next_row, time=wait)
        return status.warm_up(self.session.job, work.warm_up.rule) if work.warm_up else ""
