"""The timed tables of an open job that are read by hand, across a sleep of the laptop."""

from medcal_tui.i18n import Message
from medcal_tui.procedures.layout import Grid
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.workflow.jobs import progress, sleep
from medcal_tui.workflow.jobs.readings import record


class Timers:
    def __init__(self, session: JobSession) -> None:
        self.session = session
        self._watch: sleep.SleepWatch | None = None

    def running(self) -> list[Grid]:
        session = self.session
        return [
            grid
            for grid in session.evaluation.grids
            if grid.table.interval
            and (schedule := session.schedule(grid))
            and sleep.is_running(session.job, session.run, grid, schedule)
        ]

    def active(self) -> bool:
        return bool(self._watch or self.running())

    def tick(self) -> Message | None:
        """After a sleep it marks the rows that passed, and returns what to say."""
        seconds = self._watch.slept() if self._watch else 0
        self._watch = (self._watch or sleep.SleepWatch()) if self.running() else None
        # Once a whole table's time has gone, its readings are probably on paper, and are typed in order.
        return self._mark(seconds) if seconds and self._watch else None

    def _mark(self, seconds: float) -> Message | None:
        session, rows = self.session, list[int]()
        for grid in session.evaluation.grids:
            schedule = session.schedule(grid) if grid.table.interval else None
            if not schedule or session.aid.on_schedule(grid):
                continue
            if marks := sleep.slept_through(session.job, session.run, grid, schedule, seconds):
                session.job = record(session.lab, session.job, session.run, marks)
                rows += (mark.row for mark in marks)
                # A display read now belongs to the row that is due now.
                if session.place.grid == grid.id and not session.editor.text:
                    last = progress.Place(grid.id, marks[-1].row, len(grid.columns) - 1)
                    session.move(progress.after(session.job, session.run, grid, last, session.aid.fills))
        return sleep.missed_rows(sorted(rows)) if rows else None
