"""The first screen: every job, newest first."""

from collections.abc import Sequence

from rich.text import Text

from medcal_tui.i18n import Message, _
from medcal_tui.ui.certificates.actions import ending_actions
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.jobs.rows import JobRows
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.text import Cell, clean, clickable, join, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.jobs import loading
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures import library

_POLL_SECONDS = 2.0


class JobList(JobRows):
    def __init__(self, banner: object = "") -> None:
        super().__init__()
        self._banner = banner
        self._unexported = self._conflicts = self._attention = 0
        self._looking = self._stale = False

    def title(self) -> str:
        return f"medcal · {_('Jobs')}"

    def state(self) -> Cell:
        parts = [_("sync conflicts: {count}", count=self._conflicts)] if self._conflicts else []
        if self._unexported:
            parts.append(_("↑ to sync: {count}", count=self._unexported))
        return " · ".join([*parts, self.shell.lab.operator])

    def help(self) -> str:
        return _(
            "Enter opens a job where it was left. Typing searches by customer, device, model, serial number, "
            "place or certificate number.\n↑ marks a job that is not yet exported for the office."
        )

    def above(self, width: int) -> list[Text]:
        lines = [*wrap(str(self._banner), width, "warn"), Text()] if self._banner else []
        if self._attention:
            said = join(("F2 ", "key"), (_("Needs attention: {count}", count=self._attention), "warn"))
            lines.append(clickable(said, self._attend))
        return lines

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
        return _(
            "There are no jobs yet. Press F5 to start one.\n\nNothing needs setting up first. Before "
            "issuing a certificate, enter the laboratory and its standards under F7. To look around with "
            "example data, quit and run “medcal demo”."
        )

    def find(self, query: str, limit: int) -> Sequence[JobSummary]:
        if not query:  # counting grows with the database, so it is not done at each key of a search
            self._unexported, self._conflicts = loading.sync_counts(self.shell.lab)
        return loading.list_jobs(self.shell.lab, query, limit)

    def note(self) -> Cell:
        return (
            clean(_("Enter opens the job. ^D starts the next device like it. Type to search."), "dim")
            if self.items
            else ""
        )

    def choose(self, item: JobSummary) -> None:
        self._open(loading.load_job(self.shell.lab, item.job))

    def _open(self, job: Job) -> None:
        self.shell.open(JobPage(self.shell.lab, job))

    def _started(self, job: Job) -> None:
        self.index = 0
        self.search.reset()
        self._open(job)

    def actions(self) -> list[Action]:
        actions = [action._replace(short="") for action in super().actions()]
        if job := self.current:
            actions.append(Action(_("Next device: a new job like this one"), self._next_device, "ctrl+d"))
            actions += ending_actions(self.shell, job.job, job.state, job.number)
        return [
            Action(_("Start a new job"), self._new, "f5", _("New job")),
            *actions,
            Action(_("Connect and test instruments"), self._instruments, "f6", _("Connect")),
            Action(
                _("Registers: laboratory, standards, devices, customers, what is due"),
                self._registers,
                "f7",
                _("Registers"),
            ),
            Action(_("Sync with the office, verify, back up"), self._sync, "f8", _("Sync")),
            Action(_("What needs attention"), self._attend, "f2"),
        ]

    def interval(self) -> float | None:
        return _POLL_SECONDS if self.shell.views[-1] is self else None

    def tick(self) -> None:
        if self.interval() and self.shell.lab.changed():
            self.reload()
            self._look()

    def shown(self) -> None:
        """On the job just left, which after ^D is not the one that was opened from here."""
        self._look()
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
        from medcal_tui.ui.jobs.new_job import NewJobForm

        lab = self.shell.lab
        procedures, problems = library.available_procedures(lab)
        options = [((p.title, (p.code, "dim"), (p.id, "dim")), p) for p in procedures]
        picker = Picker(
            Message("New job: choose the procedure"),
            options,
            lambda p: self.shell.open(NewJobForm(lab, p, self._started)),
        )
        picker.flexible = (1, 2)
        last = next((job.procedure for job in loading.list_jobs(lab, limit=1)), "")
        picker.index = next((index for index, procedure in enumerate(procedures) if procedure.id == last), 0)
        self.shell.open(picker)
        if problems:
            self.shell.say(problems[0], "warn")

    def _next_device(self) -> None:
        from medcal_tui.ui.jobs.new_job import NextDeviceForm

        lab = self.shell.lab
        self.shell.open(NextDeviceForm(lab, loading.load_job(lab, self.items[self.index].job), self._started))

    def _instruments(self) -> None:
        from medcal_tui.ui.capture.page import DevicesPage

        self.shell.open(DevicesPage())

    def _registers(self) -> None:
        from medcal_tui.ui.registers.page import RegistersPage

        self.shell.open(RegistersPage())

    def _sync(self) -> None:
        from medcal_tui.ui.sync.page import SyncPage

        self.shell.open(SyncPage())
