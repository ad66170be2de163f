"""Every job that is open or running in this medcal, and the line that says whose row is due."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, cast

from rich.text import Text

from medcal_tui.i18n import Message, Translatable, _
from medcal_tui.ui.capture.work import Work, clock
from medcal_tui.ui.jobs.session import EntryAid, JobSession
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.text import Cell, clean, clickable, fit, join, pressing, width_of
from medcal_tui.ui.kit.view import Backdrop, View
from medcal_tui.workflow.capture import running
from medcal_tui.workflow.jobs import loading
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.lab import Lab

if TYPE_CHECKING:
    from medcal_tui.workflow.capture.rack import Rack

KEY = "f12"
_RETRY = 30.0
_SERIAL = 20


def running_in(shell: Shell) -> "Running":
    return cast("Running", shell.backdrop)


def now_for(shell: Shell, job: str) -> str:
    """What is running for this job, in a few words, or nothing. It reads no file."""
    work = running_in(shell).works.get(job)
    return work.now() if work else ""


class Running(Backdrop):
    """The job in front is ticked by its page, and all others from here."""

    def __init__(self, aid: Callable[[JobSession], EntryAid], go: Callable[[Work], object]) -> None:
        self._aid, self.go = aid, go
        self.works: dict[str, Work] = {}
        self.last: Work | None = None
        """The job that is in front, or was last."""
        self._rack: Rack | None = None
        self._locks: running.Locks | None = None
        self._noted: set[str] = set()
        self._retry = 0.0
        self._revision: tuple[int, int] | None = None

    @property
    def rack(self) -> "Rack":
        if self._rack is None:
            from medcal_tui.workflow.capture.rack import Rack

            self._rack = Rack()
        return self._rack

    @property
    def locks(self) -> running.Locks:
        self._locks = self._locks or running.Locks(self.shell.lab)
        return self._locks

    def work_for(self, lab: Lab, job: Job) -> Work:
        if job.id not in self.works:
            session = JobSession(lab, job)
            session.aid = self._aid(session)
            self.works[job.id] = Work(self.shell, session)
        return self.works[job.id]

    def resume(self) -> None:
        """Carry on with what was running when medcal last ended."""
        lab, carried = self.shell.lab, []
        for identity in running.noted(lab):
            with self.shell.guarded():
                if self.locks.take(identity):
                    work = self.works.get(identity) or self.work_for(lab, loading.load_job(lab, identity))
                    self._noted.add(identity)
                    work.begin()
                    carried += [work.session.job.serial] if work.measuring() and not work.in_front else []
        if carried and not self.shell.message:
            self.shell.say(Message("Carrying on with {names}.", names=", ".join(carried)), "good")

    def arrived(self, work: Work) -> None:
        self.works[work.session.job.id] = work
        self._rearrange()

    def left(self, work: Work, page: View) -> None:
        work.pages.pop(page, None)
        if not work.pages:
            work.leave()
        if not self.shell.ending:
            self._rearrange()
            self.settle()

    def _rearrange(self) -> None:
        pages = {page: work for work in self.works.values() for page in work.pages}
        front = next((pages[view] for view in reversed(self.shell.views) if view in pages), None)
        changed = [work for work in self.works.values() if work.in_front != (work is front)]
        for work in sorted(changed, key=lambda work: work is front):
            work.in_front, work.seen = work is front, time.monotonic()
            # What is typed on coming back must not run on from what was left in the cell.
            work.session.editor.refuse()
            with self.shell.guarded():
                work.session.aid.attend(work.in_front)
        self.last = front or self.last
        if front and front.notice:
            self.shell.say(*front.notice)
            front.notice = None

    def settle(self) -> None:
        """Note what runs before the screen shows it, and let go of jobs that need nothing more."""
        for identity, work in list(self.works.items()):
            measuring = work.measuring()
            self._note(work.session.job, measuring)
            if not (measuring or work.pages or work.unsaved() or work.notice):
                del self.works[identity]
                work.session.aid.closed()

    def _note(self, job: Job, measuring: bool) -> None:
        if measuring == (job.id in self._noted) or time.monotonic() < self._retry:
            return
        if measuring and not self.locks.take(job.id):
            return
        try:
            running.note(self.shell.lab, job, measuring)
        except Exception as error:
            if not isinstance(error, Translatable):
                raise
            # Storing the readings will say what is wrong with the disk.
            self._retry = time.monotonic() + _RETRY
            return
        self._noted ^= {job.id}
        if not measuring:
            self.locks.release(job.id)

    def active(self) -> list[Work]:
        return [work for work in self.works.values() if work.measuring()]

    def measuring(self) -> bool:
        return bool(self.active())

    def unsaved(self) -> bool:
        return any(work.unsaved() for work in self.works.values())

    def _behind(self) -> list[Work]:
        return [work for work in self.works.values() if work.begun and not work.in_front]

    def interval(self) -> float | None:
        return min(filter(None, (work.interval() for work in self._behind())), default=None)

    def tick(self) -> None:
        lab = self.shell.lab
        # A job may be changed, issued or closed from the board, or by another program.
        if (revision := lab.revision()) and revision != self._revision:
            before, self._revision = self._revision, revision
            for work in self._behind():
                if not loading.is_current(lab, work.session.job):
                    work.session.reload()
                if not before or before[0] != revision[0]:
                    work.session.aid.changed()
        for work in self._behind():
            work.tick()

    def waiting(self) -> list[Work]:
        """The jobs worth going to, the most pressing first."""
        page = next((view for view in reversed(self.shell.views) if not view.dialog), None)
        ranked = []
        for work in self.works.values():
            due, grid = work.due(), work.session.grid
            if page is not None and page in work.pages:
                on_show = due and grid and work.pages[page]() and grid.id == due.place.grid
                if on_show or not due:
                    continue
            if work.notice or work.measuring():
                wait = due.wait if due else math.inf
                needed = wait <= 0 or work.notice or work.session.aid.trouble()
                ranked.append(((not needed, wait, work.seen), work))
        return [work for _rank, work in sorted(ranked, key=lambda pair: pair[0])]

    def strip(self, width: int) -> Text | None:
        if not (works := self.waiting()):
            return None
        key = pressing(clean(KEY.upper(), "key"), KEY)
        # The later ones are cut short first, and then left out.
        full, shown = len(works), len(works)
        while True:
            items = [self._item(work, index < full) for index, work in enumerate(works[:shown])]
            more: list[Cell] = [f"+{len(works) - shown}"] if shown < len(works) else []
            line = join(key, " ", join(*items, *more, gap=" · "))
            if width_of(line) <= width or shown == 1:
                return fit(line, width)
            full, shown = (full - 1, shown) if full > 1 else (1, shown - 1)

    def _item(self, work: Work, full: bool) -> Text:
        due, troubled = work.due(), bool(work.notice or work.session.aid.trouble())
        brief = "" if not due else clock(due.wait) if due.wait > 0 else _("due now")
        serial = work.session.job.serial
        name = "! " * troubled + (serial if len(serial) <= _SERIAL else "…" + serial[1 - _SERIAL :])
        style = "warn" if troubled or (due and due.wait <= 0) else ""
        words = (work.now() or _("stopped")) if full else brief
        item = join((name, style or "strong"), *([(words, style)] if words else []), gap=" ")
        return clickable(item, partial(self.go, work))

    def closed(self) -> None:
        while self.works:
            self.works.popitem()[1].session.aid.closed()
        if self._rack:
            self._rack.close()
        if self._locks:
            self._locks.close()
