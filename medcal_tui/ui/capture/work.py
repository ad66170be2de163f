"""One job's timers and capture, which go on whether or not its page is open."""

import math
from collections.abc import Callable
from typing import NamedTuple

from medcal_tui.i18n import Message, Translatable, _
from medcal_tui.procedures.layout import Grid
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.jobs.timers import Timers
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.view import View
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.job import OPEN
from medcal_tui.workflow.jobs.progress import Place

_COUNTING = 0.5


def clock(seconds: float) -> str:
    minutes, rest = divmod(max(math.ceil(seconds), 0), 60)
    return f"{minutes}:{rest:02}"


class Due(NamedTuple):
    """The next cell of a timed table that the technician must type."""

    wait: float
    place: Place
    slot: int  # how many intervals have passed since the table's first row


class Work:
    def __init__(self, shell: Shell, session: JobSession) -> None:
        self.shell, self.session = shell, session
        session.say = self._say
        self.pages: dict[View, Callable[[], bool]] = {}
        """Those open on this job, each with whether it shows the grid."""
        self.begun = self.in_front = False
        self.seen = 0.0
        """When it last came to the front."""
        self.notice: tuple[object, str] | None = None
        """What went wrong while another job was in front, until the technician has been here."""
        self._timers = Timers(session)
        self._slot: tuple[str, int] | None = None

    def begin(self) -> None:
        if not self.begun:
            self.begun = True
            self.session.aid.shown()

    def leave(self) -> None:
        """Its last page has closed. The timers are those of the run being measured, not one looked at."""
        session = self.session
        # The technician has been asked about any text, and chose to leave it.
        session.editor.reset()
        if (
            not session.aid.measuring()
            and (run := progress.current_run(session.lab, session.job)) != session.run
        ):
            session.run = run
            session.move(progress.resume(session.job, run, session.aid.fills))

    def measuring(self) -> bool:
        return self.session.aid.measuring() or bool(self._timers.running())

    def unsaved(self) -> bool:
        return self.session.aid.unsaved() or bool(self.session.editor.text.strip())

    def due(self) -> Due | None:
        return min(filter(None, map(self._due_in, self._timers.running())), default=None)

    def _due_in(self, grid: Grid) -> Due | None:
        session = self.session
        job, run, schedule = session.job, session.run, session.schedule(grid)
        last = job.last_row(run, (column.name for column in grid.columns))
        cells = (
            cell for cell in progress.empty_cells(job, run, grid, self._filler(grid)) if cell.row >= last
        )
        if not schedule or not (cell := next(cells, None)):
            return None
        return Due(schedule.wait(cell.row), cell, int(-schedule.wait(1) // schedule.interval))

    def _filler(self, grid: Grid) -> progress.Skip:
        filled = {column.name for column in grid.columns if self.session.aid.fills(column)}
        return lambda column: column.name in filled

    def now(self) -> str:
        """What is running, in a few words. Empty if nothing is."""
        aid = self.session.aid
        if trouble := aid.trouble():
            return trouble
        if not (due := self.due()):
            return aid.now()
        if due.wait > 0:
            return _("row {row} due in {time}", row=due.place.row, time=clock(due.wait))
        return _("row {row} due now", row=due.place.row)

    def interval(self) -> float | None:
        counting = _COUNTING if self._timers.active() else None
        return min(filter(None, (counting, self.session.aid.interval())), default=None)

    def tick(self) -> None:
        try:
            if missed := self._timers.tick():
                self._say(missed, "warn")
            if self.session.aid.interval() is not None:
                self.session.aid.tick()
        except Exception as error:
            if not isinstance(error, Translatable):
                raise
            self._say(error, "bad")
        due, before = self.due(), self._slot
        self._slot = (due.place.grid, due.slot) if due else None
        if due and due.wait <= 0 and before and before[0] == due.place.grid and before[1] < due.slot:
            self.shell.bell()

    def _say(self, message: object, level: str) -> None:
        if self.in_front:
            self.shell.say(message, level)
            return
        if self.session.job.state in OPEN:
            self.notice = message, level
        # What is said about the job in front may be that a value was not saved.
        if not self.shell.message or self.shell.message[1] in ("", "good"):
            self.shell.say(Message("{name}: {cause}", name=self.session.job.serial, cause=message), level)
