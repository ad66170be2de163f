"""The first screen: every job, newest first."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, _
from medcal_tui.ui.certificates.actions import ending_actions
from medcal_tui.ui.jobs.glances import GlanceColumns
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.jobs.rows import JobRows
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.text import Cell, clean, clickable, fit, join, width_of
from medcal_tui.ui.kit.view import Action, Key
from medcal_tui.workflow.jobs import loading
from medcal_tui.workflow.jobs.job import STATES, Job
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import folded

_POLL_SECONDS = 2.0
_ROOM_FOR_DATE = 100


class JobList(JobRows):
    flexible = (1, 2)

    def __init__(self) -> None:
        super().__init__()
        self._unexported = self._conflicts = self._attention = 0
        self._looking = self._stale = self._typed = self._wide = self._seen = False
        self._columns, self._only, self._room = GlanceColumns(), "", 0

    def title(self) -> str:
        return " · ".join(["medcal", _("Jobs"), *([_(STATES[self._only])] if self._only else [])])

    def header(self) -> Sequence[Cell]:
        day = [_("Date")] * self._wide
        return _("Serial number"), _("Device"), _("Customer"), *day, _("Progress"), _("Now"), ""

    def cells(self, item: JobSummary) -> Sequence[Cell]:
        serial, device, customer, day, _state, mark = super().cells(item)
        serial = fit(serial, min(width_of(serial), self._room))
        bar, now = self._columns.cells(self.shell, item, 8)
        return (
            serial,
            device,
            customer,
            *[day] * self._wide,
            bar,
            fit(now, min(width_of(now), self._room)),
            mark,
        )

    def draw(self, width: int, height: int) -> list[Text]:
        self._wide, self._room = width >= _ROOM_FOR_DATE, width * 3 // 10
        if not self._seen:
            self.shell.call_after_refresh(self._first_seen)
        self._columns.begin_drawing(hurried=self._typed or not self._seen)
        return super().draw(width, height)

    def _first_seen(self) -> None:
        """The progress of jobs and the count of doubts load much of medcal, so the list is shown first."""
        if not self._seen:
            self._seen = True
            self.shell.redraw()
            self._look()

    def press(self, key: Key) -> bool:
        query = self.search.text
        used = super().press(key)
        if self.search.text != query:
            self._typed, wanted = True, folded(self.search.text)
            # A scanned number is the whole of one device's, and perhaps part of a newer one's.
            exact = (
                i for i, job in enumerate(self.items) if wanted in (folded(job.serial), folded(job.asset))
            )
            self.index = next(exact, 0) if wanted else 0
        return used

    def state(self) -> Cell:
        parts = [_("sync conflicts: {count}", count=self._conflicts)] if self._conflicts else []
        if self._unexported:
            parts.append(_("↑ to sync: {count}", count=self._unexported))
        return " · ".join([*parts, self.shell.lab.operator])

    def help(self) -> str:
        return _(
            "Enter opens a job where it was left. Typing searches by customer, device, model, serial or "
            "asset number, place or certificate number.\n"
            "↑ marks a job that is not yet exported for the office."
        )

    def above(self, width: int) -> list[Text]:
        said = join(("F2 ", "key"), (_("Needs attention: {count}", count=self._attention), "warn"))
        return [clickable(said, self._attend)] if self._attention else []

    def _look(self) -> None:
        """In the background, since a large sync or an upgrade leaves many certificates to look at."""
        self._stale = self._looking
        if self._looking:
            return
        self._looking, shell = True, self.shell

        def count() -> int:
            from medcal_tui.workflow.attention.listing import attention

            with Lab.open(shell.lab.path, shell.lab.operator) as lab:
                return len(attention(lab, lambda: shell.ending))

        def done(found: int) -> None:
            self._attention, self._looking = found, False
            if self._stale:
                self._look()

        self.shell.background(count, done, lambda _error: setattr(self, "_looking", False))

    def _attend(self) -> None:
        from medcal_tui.ui.attention.page import AttentionPage

        self.shell.open(AttentionPage())

    def empty(self) -> str:
        if self._only:
            return _("No job is in this state. F3 shows the others.")
        return _(
            "There are no jobs yet. Press F5 to start one.\n\nNothing needs setting up first. Before "
            "issuing a certificate, enter the laboratory and its standards under F7. To look around with "
            "example data, quit and run “medcal demo”."
        )

    def find(self, query: str, limit: int) -> Sequence[JobSummary]:
        if not query:  # counting grows with the database, so it is not done at each key of a search
            self._unexported, self._conflicts = loading.sync_counts(self.shell.lab)
        return loading.list_jobs(self.shell.lab, query, limit, state=self._only)

    def note(self) -> Cell:
        return (
            clean(_("Enter opens the job. ^D starts the next device like it. Type to search."), "dim")
            if self.items
            else ""
        )

    def choose(self, item: JobSummary) -> None:
        self._open(loading.load_job(self.shell.lab, item.job))

    def _open(self, job: Job, starting: bool = False) -> None:
        self.shell.open(JobPage(self.shell.lab, job, starting=starting))

    def _started(self, job: Job, starting: bool = False) -> None:
        self.index, self._only = 0, ""
        self.search.reset()
        self._open(job, starting)

    def actions(self) -> list[Action]:
        actions = [action._replace(short="") for action in super().actions()]
        if job := self.current:
            actions.append(Action(_("Next device: a new job like this one"), self._next_device, "ctrl+d"))
            actions += ending_actions(self.shell, job.job, job.state, job.number)
        return [
            Action(_("Start a new job"), self._new, "f5", _("New job")),
            Action(_("Visits: a customer's devices together"), self._visits, "f4", _("Visits")),
            *actions,
            Action(_("Show only the jobs in one state"), self._filter, "f3", words="filter 筛选"),
            Action(_("Connect and test instruments"), self._instruments, "f6"),
            Action(
                _("Registers: laboratory, standards, devices, customers, what is due"),
                self._registers,
                "f7",
                _("Registers"),
            ),
            Action(_("Sync with the office, verify, back up"), self._sync, "f8", _("Sync")),
            Action(_("What needs attention"), self._attend, "f2"),
            Action(_("Read or confirm a procedure's method sheet"), self._sheet),
            Action(_("Verify a certificate"), self._verify, words="scan QR code genuine 扫码 二维码 真伪"),
            Action(_("Write a blank record form, to print"), self._paper, words="paper 纸质"),
        ]

    def interval(self) -> float | None:
        if self.shell.views[-1] is not self:
            return None
        return (0.2 if self._typed else 0.01) if self._columns.behind else _POLL_SECONDS

    def tick(self) -> None:
        self._typed = False
        if self.interval() and self._columns.refresh() | self.shell.lab.changed():
            self.reload()
            self._look()

    def shown(self) -> None:
        """On the job just left, which after ^D is not the one that was opened from here."""
        if self._seen:
            self._look()
        self._columns.refresh()
        super().shown()
        if isinstance(left := self.shell.left, JobPage):
            wanted = left.session.job.id
            if self.search.text and wanted not in (item.job for item in self.items):
                self.search.reset()
                self.reload()
            self.index = next((i for i, item in enumerate(self.items) if item.job == wanted), self.index)

    def reload(self) -> None:
        """Stay on the same job when others arrive above it."""
        selected = self.current.job if self.current and self.index else None
        super().reload()
        self.index = next((i for i, item in enumerate(self.items) if item.job == selected), self.index)

    def _new(self) -> None:
        from medcal_tui.ui.jobs.new_job import NewJobForm, pick_procedure

        shell, title = self.shell, Message("New job: choose the procedure")
        last = next((job.procedure for job in loading.list_jobs(shell.lab, limit=1)), "")
        pick_procedure(shell, title, lambda p: shell.open(NewJobForm(shell.lab, p, self._started)), last)

    def _filter(self) -> None:
        def picked(state: str) -> None:
            self._only, self.index = state, 0
            self.reload()

        states = [([Message("all")], ""), *(([Message(label)], state) for state, label in STATES.items())]
        self.shell.open(Picker(Message("Show only the jobs in one state"), states, picked))

    def _sheet(self) -> None:
        from medcal_tui.ui.procedures.sheet import choose_sheet

        choose_sheet(self.shell)

    def _verify(self) -> None:
        from medcal_tui.ui.certificates.authenticity import VerifyPage

        self.shell.open(VerifyPage())

    def _paper(self) -> None:
        from medcal_tui.ui.jobs.paper import offer_blank_form

        offer_blank_form(self.shell, self.current.procedure if self.current else "")

    def _visits(self) -> None:
        from medcal_tui.ui.visits.listing import VisitList

        self.shell.open(VisitList())

    def _next_device(self) -> None:
        from medcal_tui.ui.jobs.new_job import NextDeviceForm

        lab = self.shell.lab
        self.shell.open(
            NextDeviceForm(
                lab, loading.load_job(lab, self.items[self.index].job), partial(self._started, starting=True)
            )
        )

    def _instruments(self) -> None:
        from medcal_tui.ui.capture.page import DevicesPage

        self.shell.open(DevicesPage())

    def _registers(self) -> None:
        from medcal_tui.ui.registers.page import RegistersPage

        self.shell.open(RegistersPage())

    def _sync(self) -> None:
        from medcal_tui.ui.sync.page import SyncPage

        self.shell.open(SyncPage())
