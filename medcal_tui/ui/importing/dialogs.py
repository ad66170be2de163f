"""The questions that the preview asks: a column's series, and the rows to take."""

from collections.abc import Callable, Sequence

from medcal_tui.i18n import Message, Refusal, _
from medcal_tui.metrology.numbers import narrow
from medcal_tui.procedures.layout import Column
from medcal_tui.ui.kit.fields import Choice, Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.text import Cell
from medcal_tui.workflow.importing.readings.draft import ImportDraft
from medcal_tui.workflow.importing.sheets import column_name
from medcal_tui.workflow.jobs.job import RUNS


def ask_series(shell: Shell, draft: ImportDraft, index: int, assign: Callable[[Column | None], None]) -> None:
    def picked(column: Column | None) -> None:
        if column is None or column.table.points is None or column.point is not None:
            assign(column)
            return
        points = column.table.points
        field = Entry("point", points.label, hint=points.unit, required=True, check=points.parse)
        shell.open(
            Form(
                column.label,
                [field],
                lambda given: assign(Column(column.series, column.table, given["point"])),
            )
        )

    columns = draft.choices()
    options: list[tuple[Sequence[Cell], Column | None]] = [
        (
            (
                one.name + ("@…" if one.table.points and not one.point else ""),
                str(one.label),
                one.series.unit,
            ),
            one,
        )
        for one in columns
    ]
    title = Message("Series for column {column}", column=column_name(index, draft.block.header.cell(index)))
    picker = Picker(title, [*options, (("-", _("Ignore this column"), ""), None)], picked)
    picker.index = _likely(draft, index, [column.name for column in columns])
    shell.open(picker)


def _likely(draft: ImportDraft, index: int, names: list[str]) -> int:
    """This column's own series, or the one after its neighbour's: channels are usually wired in order."""
    targets = draft.block.targets
    nearest = max((i for i in targets if i <= index), default=None)
    return 0 if nearest is None else names.index(targets[nearest].column.name) + (nearest != index)


def _whole(text: str) -> str:
    digits = narrow(text)
    if not (digits.isascii() and digits.isdigit() and len(digits) < 8 and int(digits)):
        raise Refusal("“{text}” is not a whole number from 1 up.", text=text)
    return digits


def rows_form(draft: ImportDraft) -> Form:
    block, table = draft.block, draft.table

    def submit(given: dict[str, str]) -> None:
        block.first, block.step = int(given["first"]), int(given["step"])
        block.count = int(given["count"]) if given["count"] else None
        block.unit = given["unit"].strip()
        draft.at_row, draft.run, draft.mark = int(given["at"]), given["run"], given["mark"] or None
        draft.review(draft.job)

    def number(name: str, label: Message, value: int, hint: object = "") -> Entry:
        return Entry(name, label, str(value), hint, required=True, check=_whole)

    timed = (
        table
        and table.interval
        and Message("The procedure takes a row every {seconds} s.", seconds=table.interval)
    )
    # A logger's file is cut to its table. In a file of several tables, that would cut the longer ones short.
    alone = len({target.column.table.id for target in block.targets.values()}) == 1
    count = block.count or (table.rows if table and alone and len(draft.taken) > (table.rows or 0) else None)
    marks = [("", Message("as the file shows")), (".", Message("point")), (",", Message("comma"))]
    fields = [
        number("first", Message("First row of the file"), next(iter(draft.taken), block.first)),
        number("step", Message("Step between rows"), block.step, timed or ""),
        Entry("count", Message("Number of rows"), str(count or ""), check=_whole, placeholder=Message("all")),
        number("at", Message("First row of the job"), draft.at_row),
        Choice("run", Message("Run"), [(run, Message(label)) for run, label in RUNS.items()], draft.run),
        Choice("mark", Message("Decimal mark"), marks, draft.mark or ""),
        Entry("unit", Message("Unit"), block.unit, placeholder=Message("as the file shows")),
    ]
    return Form(Message("Rows to take"), fields, submit, Message("Apply"))
