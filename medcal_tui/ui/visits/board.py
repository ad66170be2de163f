"""The board: a visit's devices by ward, and what each is doing."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Refusal, _
from medcal_tui.ui.certificates.actions import ending_actions
from medcal_tui.ui.jobs.glances import GlanceColumns
from medcal_tui.ui.jobs.new_job import NextDeviceForm
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.jobs.rows import JobRows
from medcal_tui.ui.kit.listing import matches
from medcal_tui.ui.kit.text import (
    Cell,
    clean,
    clickable,
    fit,
    join,
    marked,
    padded,
    rule,
    scroll_bar,
    scrolled,
    sentences,
    width_of,
    wrap,
)
from medcal_tui.ui.kit.view import Action, Key
from medcal_tui.ui.visits import forms
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.loading import JobSummary, load_job, sync_counts
from medcal_tui.workflow.text import folded
from medcal_tui.workflow.visits.rooms import Room, rooms_today, ward_of
from medcal_tui.workflow.visits.scanning import scanned_jobs, scanned_serial
from medcal_tui.workflow.visits.visit import Visit, jobs_of, load_visit, tally

_POLL_SECONDS = 1.0
_BAR = 10


class Board(JobRows):
    def __init__(self, visit: str, banner: object = "") -> None:
        super().__init__()
        self._visit, self._banner = Visit(visit, ()), banner
        self._jobs: list[JobSummary] = []
        self._rooms: dict[str, Room] = {}
        self._columns, self._unexported = GlanceColumns(), 0
        self._pointed = False  # whether the cursor was moved since the search was typed
        self._beside: JobSummary | None = None

    def title(self) -> str:
        visit, (done, devices) = self._visit, tally(self._jobs)
        order = visit.order and _("order {order}", order=visit.order)
        return " · ".join(
            filter(None, (visit.customer, order, _("{done} of {devices} done", done=done, devices=devices)))
        )

    def state(self) -> Cell:
        waiting = [_("↑ to sync: {count}", count=self._unexported)] * bool(self._unexported)
        return " · ".join([*waiting, self.shell.lab.operator])

    def help(self) -> str:
        return _(
            "Type or scan a serial or asset number to open its device. Timers and captures go on while you "
            "work on another. ! marks a result that is out of limits. A device is done once it is issued or "
            "closed."
        )

    def empty(self) -> str:
        return _(
            "The visit has no devices yet. F5 adds them: from a ledger, from what is due, or on the spot."
        )

    def note(self) -> Cell:
        return clean(_("Type or scan a serial or asset number. F2: the visit's details."), "dim")

    def shown(self) -> None:
        self._columns.refresh()
        self._load()
        if isinstance(left := self.shell.left, JobPage):
            self._select(left.session.job.id)

    def _load(self) -> None:
        lab, selected, first = self.shell.lab, self.current, not self._jobs
        self._visit, self._unexported = load_visit(lab, self._visit.id), sync_counts(lab)[0]
        jobs = jobs_of(lab, self._visit)
        wards = list(dict.fromkeys(map(_ward, jobs)))
        self._jobs = sorted(jobs, key=lambda job: wards.index(_ward(job)))
        self._rooms = rooms_today(lab, self._visit, jobs)
        self.reload()
        if selected and not first:
            self._select(selected.job)

    def _select(self, job: str) -> None:
        self.index = next((index for index, item in enumerate(self.items) if item.job == job), self.index)

    def interval(self) -> float | None:
        return None if self.shell.views[-1] is not self else 0.01 if self._columns.behind else _POLL_SECONDS

    def tick(self) -> None:
        if self.interval() and self._columns.refresh() | self.shell.lab.changed():
            self._load()

    def find(self, query: str, limit: int) -> Sequence[JobSummary]:
        exact = scanned_jobs(self.shell.lab, self._jobs, query)
        return exact or [
            j for j in self._jobs if matches(query, (j.serial, j.asset, j.model, j.place, self._name(j)))
        ]

    def _name(self, job: JobSummary) -> str:
        return job.device or str(self.procedure(job).title)

    def press(self, key: Key) -> bool:
        query, index = self.search.text, self.index
        if not query:
            self._beside = self.current
        if key.name == "enter" and query.strip() and not self._pointed:
            self._scanned(query.strip())
            return True
        used = super().press(key)
        self._pointed = self.search.text == query and (self._pointed or self.index != index)
        return used

    def _scanned(self, number: str) -> None:
        """Part of another device's number must never open that device."""
        exact = scanned_jobs(self.shell.lab, self.items, number)
        # A cancelled job most often had the wrong procedure, and its device is to be started afresh.
        cancelled = exact and all(job.state == "cancelled" for job in exact)
        if len(exact) == 1 and not cancelled:
            self.choose(exact[0])
        elif cancelled or not self.items:
            self._add_one()
        else:
            # The next scan takes this one's place.
            self._pointed = True
            self.search.reset(self.search.text)
            said = (
                _("Several devices have this number.") if exact else _("No device has exactly this number.")
            )
            self.shell.say(sentences(said, _("Enter opens the marked one; F5 adds a device.")), "warn")

    def choose(self, item: JobSummary) -> None:
        self._open(load_job(self.shell.lab, item.job))

    def _open(self, job: Job) -> None:
        self.search.reset()
        self.reload()
        self._select(job.id)
        self.shell.open(JobPage(self.shell.lab, job, starting=True))

    def actions(self) -> list[Action]:
        shell, job = self.shell, self.current
        actions = [
            *super().actions(),
            Action(_("Add devices"), self._add, "f5", _("Add")),
            Action(
                _("The visit's details"),
                lambda: shell.open(forms.visit_form(shell, self._visit)),
                "f2",
            ),
        ]
        if job:
            actions.append(
                Action(_("Record this room's conditions"), partial(self._room, job), "f7", _("Room"))
            )
            actions.append(
                Action(_("Next device: a new job like this one"), partial(self._next, job), "ctrl+d")
            )
        return [
            *actions,
            Action(_("Finish the visit"), partial(self._finish, "offer_steps"), "f9", _("Finish")),
            *(ending_actions(shell, job.job, job.state, job.number) if job else ()),
            Action(_("Step through the jobs to check"), partial(self._finish, "step_through")),
            Action(_("Check all that are ready"), partial(self._finish, "check_all")),
            Action(_("Issue all that are checked"), partial(self._finish, "issue_all")),
            Action(
                _("Write the customer's folder"), partial(self._finish, "export_all"), words="export 导出"
            ),
        ]

    def _finish(self, step: str) -> None:
        from medcal_tui.ui.visits import finishing

        getattr(finishing, step)(self.shell, self._visit)

    def _add(self) -> None:
        from medcal_tui.ui.visits.adding import offer_ways

        if self.search.text.strip():
            self._add_one()
        else:
            self._beside = self.current
            offer_ways(self.shell, self._visit, self._add_one)

    def _add_one(self) -> None:
        from medcal_tui.ui.visits.adding import add_one

        number = scanned_serial(self.shell.lab, self.search.text.strip())
        self.search.reset(self.search.text)
        earlier = scanned_jobs(self.shell.lab, self._jobs, number)
        add_one(self.shell, self._visit, number, self._beside, self._open, earlier[0] if earlier else None)

    def _next(self, job: JobSummary) -> None:
        self.shell.open(NextDeviceForm(self.shell.lab, load_job(self.shell.lab, job.job), self._open))

    def _room(self, summary: JobSummary) -> None:
        job = load_job(self.shell.lab, summary.job)
        if not (job.place and job.procedure.conditions):
            raise Refusal("Choose a device that has a place, and whose procedure records conditions.")
        self.shell.open(forms.room_form(self.shell.lab, job))

    def _heading(self, job: JobSummary, width: int) -> Text:
        room = self._rooms.get(_ward(job))
        return fit(
            join(
                (ward_of(job.place) or _("No place given"), "heading"), (f" · {room}" if room else "", "dim")
            ),
            width,
        )

    def draw(self, width: int, height: int) -> list[Text]:
        self._columns.begin_drawing()
        lines = wrap(str(self._banner), width, "warn") if self._banner else []
        if self.search.text:
            label = _("Search") + " "
            lines.append(join((label, "dim"), self.search.draw(width - width_of(label))))
        if not (current := self.current):
            advice = _("It is not in this visit. Enter adds it.") if self.search.text else self.empty()
            return [*lines, Text(), *wrap(advice, width)]
        serial = min(
            max(width_of(_("Serial number")), *(width_of(job.serial) for job in self.items)), width // 4
        )
        device = min(
            max(width_of(_("Device")), *(width_of(self._name(job)) for job in self.items)), width // 4
        )

        def row(*cells: Cell) -> Text:
            return join(fit(cells[0], serial), fit(cells[1], device), fit(cells[2], _BAR), cells[3], gap="  ")

        # A row is a device, or the heading of the ward that begins with it.
        rows = [
            (index, heading)
            for index, job in enumerate(self.items)
            for heading in (
                [True, False] if not index or _ward(job) != _ward(self.items[index - 1]) else [False]
            )
        ]
        lines.append(
            join(
                "  ",
                fit(row(_("Serial number"), _("Device"), _("Progress"), _("Now")), width - 2, style="dim"),
            )
        )
        footer = [rule(width), *self.detail(current, width)][: max(height - 6, 0)]
        self._rows = room = max(height - len(lines) - len(footer), 1)
        at = rows.index((self.index, False))
        for wanted in (max(at - 1, 0), at):
            self._top = scrolled(self._top, wanted, len(rows), room)
        body = []
        for index, heading in rows[self._top : self._top + room]:
            job = self.items[index]
            if heading:
                body.append(self._heading(job, width))
            else:
                line = row(job.serial, self._name(job), *self._columns.cells(self.shell, job, _BAR))
                body.append(clickable(marked(line, width, index == self.index), partial(self._click, index)))
        body = scroll_bar(body, self._top, len(rows), lambda to: self._go(rows[min(to, len(rows) - 1)][0]))
        return [*lines, *padded(body, room), *footer]

    def detail(self, item: JobSummary, width: int) -> list[Text]:
        glance = self._columns.glance(self.shell, item)
        about = (item.place, item.model, item.asset, item.number, _("SIMULATED") * item.simulated)
        outside = "; ".join(map(str, glance.outside)) if glance else ""
        doubt = glance and (glance.returned or outside)
        return [
            fit(
                join((" · ".join(filter(None, about)), "dim"), (f"  ! {doubt}" if doubt else "", "warn")),
                width,
            )
        ]


def _ward(job: JobSummary) -> str:
    return folded(ward_of(job.place))
