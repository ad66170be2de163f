"""The forms that put readings where they belong."""

from contextlib import suppress

from medcal_tui.i18n import N_, Message, Refusal
from medcal_tui.procedures.kinds import Termed
from medcal_tui.procedures.layout import Column, resolve
from medcal_tui.ui.jobs.dialogs import SKIPPED, ReasonEntry, holding
from medcal_tui.ui.jobs.session import JobSession, blames_point
from medcal_tui.ui.kit.fields import Choice, Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.view import View
from medcal_tui.workflow.jobs import moving, progress
from medcal_tui.workflow.jobs.cells import Address

_WRONG_CELL = N_("Entered in the wrong cell")
_SHIFTS = {
    ("right", False): N_("right, in this row: {count}"),
    ("left", False): N_("left, in this row: {count}"),
    ("down", False): N_("down, in this column: {count}"),
    ("up", False): N_("up, in this column: {count}"),
    ("right", True): N_("right, on through the next rows: {count}"),
    ("left", True): N_("left, back through the rows: {count}"),
}


def _shifts(session: JobSession, address: Address) -> dict[tuple[str, bool], int]:
    """Each different shift that can be made from a cell, with how many readings it moves."""
    plans: dict[tuple[str, bool], moving.Plan] = {}
    for direction, wrap in _SHIFTS:
        with suppress(Refusal):
            plan = moving.plan_shift(session.job, address, direction, wrap=wrap)
            if plan not in plans.values():
                plans[direction, wrap] = plan
    return {way: len(plan) - 1 for way, plan in plans.items()}


def shift_form(session: JobSession, last: tuple[Column, int]) -> View:
    """From the cursor's cell or, if nothing can move from there, the one entered `last`."""
    job, run = session.job, session.run
    here = [(session.column, session.place.row)] if session.column and not session.finished else []
    for column, row in (*here, last):
        if shifts := _shifts(session, address := (run, column.name, row)):
            break
    else:
        raise Refusal("No reading here has an empty cell to shift into. Empty one first.")
    ways = {f"{direction} {wrap}": (direction, wrap) for direction, wrap in shifts}
    options = [(key, Message(_SHIFTS[way], count=shifts[way])) for key, way in ways.items()]

    def submit(values: dict[str, str]) -> None:
        direction, wrap = ways[values["way"]]
        plan = moving.plan_shift(job, address, direction, wrap=wrap)
        session.job = moving.shift(session.lab, job, address, direction, values["reason"], wrap=wrap)
        session.show_cell(*next(cell for cell, reading in plan.items() if reading is None))

    intro = Message(
        "The readings from {column}, row {row}, move by one cell. The record keeps where they were.",
        column=column.label,
        row=row,
    )
    fields = [
        Choice("way", Message("Readings to move"), options),
        ReasonEntry(column, (SKIPPED, _WRONG_CELL)),
    ]
    return Form(Message("Shift a row or a column by a cell"), fields, submit, Message("Shift"), intro)


def empty_form(session: JobSession, column: Column, row: int) -> View:
    job, address = session.job, (session.run, column.name, row)

    def submit(values: dict[str, str]) -> None:
        session.job = moving.empty_cell(session.lab, job, address, values["reason"])
        if address[0] in session.job.runs:
            session.show_cell(*address)

    fields = [ReasonEntry(column, (_WRONG_CELL, N_("Entered twice")))]
    return Form(Message("Empty this cell"), fields, submit, intro=holding(session, column, row))


def _point_key(column: Column) -> str:
    return f"{column.table.points_of}@{column.point}"


def point_form(session: JobSession) -> View:
    job = session.job
    columns = [column for grid in session.evaluation.grids for column in grid.columns if column.point]
    points = {_point_key(column): column for column in reversed(columns)}
    if not points:
        raise Refusal("The job has no set point yet.")
    # The one in doubt, or the cursor's, or the one just finished.
    names = [flag.series for flag in session.evaluation.warnings if blames_point(job, flag)]
    names += [session.column.name if session.column else "", *(r.series for r in job.effective[-1:])]
    likely = (_point_key(resolve(job.procedure, name)) for name in names if name)

    def submit(values: dict[str, str]) -> None:
        old = points[values["old"]]
        new = resolve(job.procedure, f"{old.series.id}@{values['new']}")
        cursor, row = session.column, session.place.row
        moves = cursor and not session.finished and _point_key(cursor) == values["old"]
        session.job = moving.move_point(
            session.lab, job, old.table, old.point or "", values["new"], values["reason"]
        )
        if cursor and moves:
            session.show_cell(session.run, f"{cursor.series.id}@{new.point}", row)
        elif session.displaced:
            session.move(progress.resume(session.job, session.run, session.aid.fills))
        form.shell.say(Message("The readings are now at {point}.", point=new.label), "good")

    def label(column: Column) -> Message:
        return Message("{label}: {value}", label=column.table.label, value=column.place)

    options = [(key, label(points[key])) for key in dict.fromkeys(map(_point_key, columns))]
    fields = [
        Choice(
            "old",
            Termed(session.job.procedure.kind, N_("Set point")),
            options,
            next((key for key in likely if key in points), ""),
        ),
        Entry("new", Message("New value"), required=True),
        ReasonEntry(columns[0], (N_("Typing slip"), N_("Misread"))),
    ]
    form = Form(
        Termed(session.job.procedure.kind, N_("Change a set point, keeping its readings")), fields, submit
    )
    form.focus("new")
    return form
