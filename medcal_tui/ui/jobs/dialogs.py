"""The questions that the Readings tab asks."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from rich.text import Text

from medcal_tui.i18n import N_, Message, Refusal, _
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.kinds import Termed
from medcal_tui.procedures.layout import Column, Grid
from medcal_tui.procedures.model import Table
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.editor import SEPARATOR
from medcal_tui.ui.kit.fields import Choice, Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.view import Action, Key, View
from medcal_tui.workflow.jobs import progress, readings, studies
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.readings import NewReading

SKIPPED = N_("A cell was skipped")
_CORRECTIONS = (N_("Typing slip"), N_("Misread"), N_("Measured again"))
_EXCLUSIONS = (N_("Measurement disturbed"), N_("Instrument fault"), N_("Entered in the wrong cell"))


class ReasonEntry(Entry):
    """A common reason by ← →, or the user's own by typing."""

    def __init__(self, column: Column, common: Sequence[str]) -> None:
        hint = Message("Enter accepts it. ← → offer others, or type your own.")
        super().__init__("reason", Message("Reason"), _(common[0]), hint, required=True)
        self._column, self._common = column, common
        self._offered: int | None = 0

    def _offer(self) -> None:
        """In the language of the moment."""
        if self._offered is not None:
            self.value = self.saved = _(self._common[self._offered])
            self.enter()

    def press(self, key: Key) -> bool:
        step = {"left": -1, "right": 1}.get(key.name)
        if step and self._offered is not None:
            self._offered = (self._offered + step) % len(self._common)
            self._offer()
        elif super().press(key):
            self._offered = None
        else:
            return False
        return True

    def checked(self) -> str:
        """Somebody who has not seen the dialog open is typing the next reading."""
        self._offer()
        text = super().checked()
        reading = not any(char.isalpha() for char in text)
        with suppress(Refusal):
            self._column.series.parse(text.partition(SEPARATOR)[0])
            reading |= self._column.series.kind == "number"
        if reading:
            raise Refusal("“{text}” looks like a reading. Give the reason in words.", text=text)
        return text

    def draw(self, width: int, active: bool) -> Text:
        self._offer()
        return super().draw(width, active)


def holding(session: JobSession, column: Column, row: int) -> Message:
    reading = session.job.versions(session.run, column.name, row)[-1]
    return Message(
        "{column}, row {row}, holds {value} from {operator}. The old value stays in the record.",
        column=column.label,
        row=row,
        value=with_unit(column.series.display(reading.value), column.series.unit) if reading.value else "-",
        operator=reading.operator,
    )


class _Correction(Form):
    make_room: Callable[[], object] | None = None

    def actions(self) -> list[Action]:
        if self.make_room is None:
            return super().actions()
        label = _("Shift the readings by a cell, and put the new value here")
        return [*super().actions(), Action(label, self.make_room, "f7", _("Shift"))]


def correction(
    session: JobSession, column: Column, row: int, typed: str, done: Callable[[str | None], object]
) -> View:
    """`done` is given the reason, or None if the row was shifted to make room instead."""
    from medcal_tui.workflow.jobs import moving

    # The job as the user sees it now: a change by somebody else meanwhile is refused, not overwritten.
    job, run = session.job, session.run

    def check(text: str) -> str:
        column.series.parse(text)
        return text

    def submit(values: dict[str, str]) -> None:
        new = NewReading(column.name, row, values["value"])
        session.job = readings.correct(session.lab, job, run, new, values["reason"])
        done(values["reason"])

    def make_room() -> None:
        new = NewReading(column.name, row, form.checked(value))
        session.job = moving.insert(session.lab, job, run, new, _(SKIPPED))
        form.shell.close(form)
        done(None)

    value = Entry("value", Message("New value"), typed, required=True, check=check)
    fields = [value, ReasonEntry(column, _CORRECTIONS)]
    form = _Correction(Message("Correct a reading"), fields, submit, intro=holding(session, column, row))
    with suppress(Refusal):
        if typed and moving.plan_shift(job, (run, column.name, row), "right", wrap=True):
            form.make_room = make_room
            offer = Message("Skipped a cell? F7 moves this reading and those after it on by one instead.")
            form.intro = Message("{first}\n{second}", first=form.intro, second=offer)
    form.focus("reason" if typed else "value")
    return form


def exclusion(session: JobSession, column: Column, row: int) -> View:
    job, run = session.job, session.run
    undo = not job.versions(run, column.name, row)[-1].counts

    def submit(values: dict[str, str]) -> None:
        session.job = readings.exclude(session.lab, job, run, column.name, row, values["reason"], undo=undo)

    title = Message("Count a reading again") if undo else Message("Exclude a reading")
    common = (N_("Excluded by mistake"),) if undo else _EXCLUSIONS
    return Form(title, [ReasonEntry(column, common)], submit, intro=holding(session, column, row))


def add_point(session: JobSession, table: Table, text: str) -> Termed:
    """Add a set point, and put the cursor in this table's grid for it."""
    session.job, point = readings.add_point(session.lab, session.job, table, text)
    session.choosing.add(table.points_of)
    for grid in session.evaluation.grids:
        if grid.table.id == table.id and any(column.point == point for column in grid.columns):
            session.enter(grid)
    return Termed(
        session.job.procedure.kind,
        N_("Set point {point}: now type its readings. If it is wrong, ^Z takes it back."),
        point=table.points.text(point) if table.points else point,
    )


def new_point(session: JobSession, preferred: str) -> View:
    tables = {g.table.id: g.table for g in session.evaluation.grids if g.table.points and not g.table.study}
    options = [
        (
            name,
            Message("{label} ({unit})", label=table.label, unit=table.points.unit)
            if table.points and table.points.unit
            else table.label,
        )
        for name, table in tables.items()
    ]
    fields = [
        Choice("table", Message("Table"), options, preferred if preferred in tables else ""),
        Entry(
            "point",
            Termed(session.job.procedure.kind, N_("Set point")),
            "",
            Message("↑ chooses another table."),
            required=True,
        ),
    ]

    def submit(values: dict[str, str]) -> None:
        form.shell.say(add_point(session, tables[values["table"]], values["point"]), "good")

    form = Form(Termed(session.job.procedure.kind, N_("Add a set point")), fields, submit)
    form.focus("point")
    return form


def table_state(session: JobSession, grid: Grid) -> tuple[object, str, tuple[object, str]]:
    """Its name, its count of readings, and a word with its style."""
    filled, needed = progress.progress(session.job, session.run, grid)
    state: tuple[object, str] = ("", "")
    if 0 < needed == filled:
        state = (Message("done"), "good")
    elif grid.table.optional or not needed:
        state = (Message("optional") if grid.table.optional else Message("needs a set point"), "dim")
    return grid.label, f"{filled}/{needed}" if needed else "", state


def table_picker(session: JobSession) -> View:
    grids = session.evaluation.grids
    picker = Picker(Message("Tables"), [(table_state(session, grid), grid) for grid in grids], session.enter)
    picker.index = next((index for index, grid in enumerate(grids) if grid is session.grid), 0)
    return picker


def study_picker(session: JobSession) -> View:
    """Earlier studies for any study table of this job that is still empty."""
    job, run = session.job, session.run
    columns = [c for grid in session.evaluation.grids if grid.table.study for c in grid.columns]
    options = []
    for column in (column for column in columns if not job.last_row(run, [column.name])):
        for study in studies.earlier_studies(session.lab, job, column):
            cells = (column.label, study.job.serial, study.job.given_date)
            options.append((cells, partial(studies.reuse_study, run=run, name=column.name, source=study.job)))
    if not options:
        raise Refusal(
            "No earlier job on the model “{model}” has a study for an empty table here. Add the set point"
            " first, or take a study.",
            model=job.model,
        )

    def reuse(copy: Callable[..., Job]) -> None:
        session.job = copy(session.lab, session.job)
        session.advance()
        picker.shell.say(Message("The study is copied. The record names the job that it came from."), "good")

    picker = Picker(Message("Reuse a repeatability study"), options, reuse)
    return picker
