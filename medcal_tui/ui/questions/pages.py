"""What is due, what relied on a standard, and how a device has drifted."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from itertools import islice
from typing import Generic, TypeVar

from rich.text import Text

from medcal_tui.i18n import Message, _
from medcal_tui.ui.certificates import endings
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.kit import fields
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Listing, Picker, matches
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.text import Cell, clean, spread, wrap
from medcal_tui.ui.kit.view import REMOVING, Action, Key
from medcal_tui.ui.questions.drift_plot import drift_plot
from medcal_tui.ui.registers.certificates import CertificatesPage
from medcal_tui.workflow.dates import parse_date
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.questions import drift, due, usage
from medcal_tui.workflow.questions.due_list import due_page
from medcal_tui.workflow.registers.entries import Entry, procedure_titles
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.registers.standards import WARNING_DAYS

A = TypeVar("A")
T = TypeVar("T")
_DUE_STYLES = {"overdue": "bad", "soon": "warn", "later": "", "unknown": "dim", "failed": "bad"}
_SMALLEST_PLOT = 5
_FIRST_DUE = 120


class Question(Listing[T], Generic[A, T]):
    """Its answer may take a pass over every job, so it is worked out in the background."""

    def __init__(self) -> None:
        super().__init__()
        self.answer: Sequence[A] = []
        self._asked = self._answered = 0

    @abstractmethod
    def ask(self, lab: Lab) -> Sequence[A]: ...

    @abstractmethod
    def nothing(self) -> str:
        """What to say of an empty answer."""

    def empty(self) -> str:
        return self.nothing() if self._answered else _("Working…")

    def shown(self) -> None:
        self._put(self.ask)

    def _put(self, ask: Callable[[Lab], Sequence[A]], then: Callable[[], object] = bool) -> None:
        self._asked = turn = self._asked + 1
        path, operator = self.shell.lab.path, self.shell.lab.operator

        def work() -> Sequence[A]:
            with Lab.open(path, operator) as lab:
                return ask(lab)

        def done(answer: Sequence[A]) -> None:
            if turn > self._answered:
                self.answer, self._answered = answer, turn
                then()
                self.reload()

        self.shell.background(work, done)

    def open_job(self, identity: str) -> None:
        self.shell.open(JobPage(self.shell.lab, load_job(self.shell.lab, identity)))


class DueTab(Question[due.Due, due.Due]):
    flexible = (2, 3, 4)

    def __init__(self) -> None:
        super().__init__()
        self._titles: dict[str, object] = {}
        self._limit_asked: int | None = _FIRST_DUE
        self._partial = self._to_end = False

    def shown(self) -> None:
        self._titles = procedure_titles(self.shell.lab)
        limit = self._limit_asked
        self._put(partial(self.ask, limit=limit), partial(self._arrived, limit))

    def _arrived(self, limit: int | None) -> None:
        self._partial = len(self.answer) == limit
        if self._to_end and not self._partial:
            self.index, self._to_end = len(self.answer), False

    def press(self, key: Key) -> bool:
        self._to_end = self._partial and key.name == "end"
        return super().press(key)

    def above(self, width: int) -> list[Text]:
        return wrap(_("Working…"), width, "warn") if self._partial and not self._limit_asked else []

    def title(self) -> str:
        return _("Due")

    def help(self) -> str:
        return _(
            "A standard is due when its certificate ends. A device is due one interval after the calibration "
            "date of its last issued job: its own interval, or else the one that the procedure suggests. "
            "Jobs that are simulated or not issued move no date. “Soon” is within {count} days.",
            count=WARNING_DAYS,
        )

    def ask(self, lab: Lab, limit: int | None = None) -> Sequence[due.Due]:
        return due_page(lab, date.today(), limit)[0]

    def nothing(self) -> str:
        return _("Nothing is due. Standards and devices appear here once they are in the registers.")

    def fetch(self, query: str, limit: int) -> Sequence[due.Due]:
        if self._partial and self._limit_asked and (query or limit > len(self.answer)):
            self._limit_asked = None  # a search or a long scroll needs them all
            self.shown()
        return [
            *islice(
                (item for item in self.answer if matches(query, item.cells(self._titles, date.today()))),
                limit,
            )
        ]

    def header(self) -> Sequence[Cell]:
        return due.due_header()

    def cells(self, item: due.Due) -> Sequence[Cell]:
        day, status, *rest = item.cells(self._titles, date.today())
        return [day, clean(status, _DUE_STYLES[item.status(date.today())]), *rest]

    def detail(self, item: due.Due, width: int) -> list[Text]:
        return wrap(item.basis(), width, "dim")

    def choose(self, item: due.Due) -> None:
        self.shell.open((DriftPage if item.entry.register is DEVICES else CertificatesPage)(item.entry))


def ask_usage(shell: Shell, standard: Entry) -> None:
    def submit(given: dict[str, str]) -> None:
        shell.open(UsagePage(standard, *usage.parse_period(given["first"], given["last"])))

    rows = [
        fields.Entry(
            name,
            label,
            hint=Message("As 2026-03-15. Empty sets no limit."),
            check=lambda t: str(parse_date(t)),
        )
        for name, label in (("first", Message("Calibrated from")), ("last", Message("Calibrated up to")))
    ]
    title = Message("Which certificates relied on this standard")
    shell.open(Form(title, rows, submit, Message("List them"), standard.label))


class UsagePage(Question[usage.Use, usage.Use]):
    flexible = (2, 3)

    def __init__(self, standard: Entry, first: date, last: date) -> None:
        super().__init__()
        self._standard, self._period = standard, (first, last)

    def title(self) -> str:
        return f"{_('Used in')} · {self._standard.label}"

    def state(self) -> Cell:
        ends = ["" if day in (date.min, date.max) else str(day) for day in self._period]
        return " ~ ".join(ends).strip() if any(ends) else ""

    def help(self) -> str:
        return _(
            "Each certificate that names this standard, by calibration date, as it was issued. Certificates "
            "that were replaced and jobs that are not issued are listed too, and marked. Enter opens the job."
        )

    def ask(self, lab: Lab) -> Sequence[usage.Use]:
        return usage.usage(lab, self._standard, *self._period)

    def nothing(self) -> str:
        return _("No job used this standard in that period.")

    def fetch(self, query: str, limit: int) -> Sequence[usage.Use]:
        return [*islice((item for item in self.answer if matches(query, item.cells())), limit)]

    def above(self, width: int) -> list[Text]:
        return wrap(usage.summary(self.answer), width) if self.answer else []

    def header(self) -> Sequence[Cell]:
        return usage.usage_header()

    def cells(self, item: usage.Use) -> Sequence[Cell]:
        *plain, notes = item.cells()
        return [*plain, clean(notes, "warn")]

    def detail(self, item: usage.Use, width: int) -> list[Text]:
        numbers = ", ".join(item.standard_certificates)
        text = _("Job {job} copied the standard's certificate {number}.", job=item.job, number=numbers)
        if item.replaced_by:
            text += " " + _("Replaced by {number}.", number=item.replaced_by)
        return wrap(text, width, "dim")

    def actions(self) -> list[Action]:
        void = partial(endings.void, self.shell, usage.in_force(self.answer))
        label = _("Void every certificate in force in this period")
        return [*super().actions(), Action(label, void, "f6", _("Void all"), words=REMOVING)]

    def choose(self, item: usage.Use) -> None:
        self.open_job(item.job)


class DriftPage(Question[drift.Track, tuple[drift.Observation, list[str]]]):
    align = drift.DRIFT_ALIGN
    flexible = (5,)
    searchable = False

    def __init__(self, device: Entry) -> None:
        super().__init__()
        self._device, self._track = device, 0

    def title(self) -> str:
        return f"{_('Drift')} · {self._device.label}"

    def help(self) -> str:
        return _(
            "One result at each calibration, with ±U as a bar. Issued jobs give the values on their "
            "certificates; the others are drawn as ○. The change is counted from the value at which the last "
            "issued job left the device, so an adjustment is no drift. Simulated values are never plotted "
            "among real ones."
        )

    def ask(self, lab: Lab) -> Sequence[drift.Track]:
        return drift.drift(lab, self._device)

    def nothing(self) -> str:
        return _("This device has no complete result yet. Each job on it adds a point here.")

    def fetch(self, query: str, limit: int) -> Sequence[tuple[drift.Observation, list[str]]]:
        if not self.answer:
            return []
        self._track %= len(self.answer)
        track = self.answer[self._track]
        return [*zip(track.observations, track.rows(), strict=True)][::-1]

    def header(self) -> Sequence[Cell]:
        return drift.drift_header()

    def cells(self, item: tuple[drift.Observation, list[str]]) -> Sequence[Cell]:
        *plain, notes = item[1]
        return [*plain, clean(notes, "warn" if item[0].simulated else "")]

    def choose(self, item: tuple[drift.Observation, list[str]]) -> None:
        self.open_job(item[0].job)

    def note(self) -> Cell:
        return (
            clean(_("● issued  ○ not issued  Bars show ±U. ← → change the result."), "dim")
            if self.items
            else ""
        )

    def draw(self, width: int, height: int) -> list[Text]:
        if not self.items:
            return super().draw(width, height)
        track = self.answer[self._track]
        place = clean(f"‹ {self._track + 1}/{len(self.answer)} ›", "dim")
        lines = [spread(clean(track.title, "heading"), place, width)]
        room = height - 2 - min(len(self.items), height // 3)
        if room >= _SMALLEST_PLOT:
            lines += drift_plot(track, width, room)
        return [*lines, *super().draw(width, height - len(lines))]

    def actions(self) -> list[Action]:
        if len(self.answer) < 2:
            return super().actions()
        return [
            *super().actions(),
            Action(_("Choose a result"), self._pick, "f6", _("Result")),
            Action(_("Previous result"), partial(self._show, self._track - 1), "left"),
            Action(_("Next result"), partial(self._show, self._track + 1), "right"),
        ]

    def _pick(self) -> None:
        options = [([track.title], at) for at, track in enumerate(self.answer)]
        self.shell.open(Picker(Message("Choose a result"), options, self._show))

    def _show(self, track: int) -> None:
        self._track = track
        self.reload()
