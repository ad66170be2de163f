"""From tables to readings, all of them or a refusal."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from devices.sheets.grid import Row, unmerged
from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.bounds import split_bound
from medcal_tui.metrology.numbers import narrow, split_number
from medcal_tui.procedures.model import MAX_ROWS, Series
from medcal_tui.workflow.importing.readings import cells, nearby, rows
from medcal_tui.workflow.importing.readings.blocks import Block
from medcal_tui.workflow.importing.readings.unit_words import differs, unit_for, wrong_unit
from medcal_tui.workflow.importing.sheets import (
    given_twice,
    ignored_columns,
    is_blank_mark,
    is_ditto,
    listed,
    place,
    refusal_at,
    shortened,
)


class Cell(NamedTuple):
    value: str | None  # None is a gap
    text: str  # as the file has it, with its column's unit if it was converted
    place: Message


class FileReadings(NamedTuple):
    cells: dict[str, list[Cell]]  # by column name; the end is not padded
    notes: list[Message]
    whole_log: bool = False  # its columns were mapped by hand, and no number of rows was given
    simulated: bool = False

    @property
    def readings(self) -> dict[str, list[str | None]]:
        return {name: [cell.value for cell in column] for name, column in self.cells.items()}


def extract(blocks: Sequence[Block], mark: str | None = None) -> FileReadings:
    """`mark` is the decimal mark, if the user has said which it is."""
    found = FileReadings({}, [], any(block.mapped and not block.count for block in blocks))
    found = found._replace(simulated=any(block.simulated for block in blocks))
    for block in blocks:
        for index, problem in block.unclear.items():
            raise refusal_at(block.place(block.header, index), problem)
    _require_distinct(blocks)
    every = [target.column.series for block in blocks for target in block.targets.values()]
    for unit in {block.unit for block in blocks} - {""}:
        if every and not any(unit_for(series, unit) for series in every):
            raise wrong_unit(every[0], unit)
    for block in blocks:
        picked, notes = chosen_rows(block)
        found.notes.extend(_ignored(block) + block.notes + notes)
        read_rows(block, picked, mark, found)
    if not found.cells:
        if any(block.filled & block.targets.keys() for block in blocks):
            raise Refusal("There are no readings in the rows chosen.")
        found.notes.append(Message("There are no readings under the header."))
    return found


def chosen_rows(block: Block) -> tuple[list[Row], list[Message]]:
    """The rows that become readings, and notes on those that do not."""
    body, footer = rows.split_footer(block)
    spaced, skipped = rows.with_gaps(block, body)
    start = bisect_left(spaced, block.first, key=lambda row: row.number)
    return spaced[start :: block.step][: block.count], skipped + footer


def _require_distinct(blocks: Sequence[Block]) -> None:
    seen: dict[str, Message] = {}
    for block in blocks:
        for index, target in block.targets.items():
            if index not in block.filled:
                continue
            here = block.place(block.header, index)
            if (first := seen.setdefault(target.column.name, here)) is not here:
                raise given_twice(target.column.name, first, here)


def _ignored(block: Block) -> list[Message]:
    if block.origin:  # its columns are the file's rows
        return [
            Message(
                "{place} is ignored: “{text}”.",
                place=place(block.sheet, Row(block.origin[1, index][0], [], 0)),
                text=shortened(cell),
            )
            for index, cell in enumerate(block.header.cells)
            if index not in block.targets and (1, index) in block.origin
        ]
    used = {*block.targets, *cells.unit_columns(block).values()}
    return ignored_columns(
        (index, block.header.cell(index))
        for index in range(block.width())
        if index not in used and (block.header.cell(index) or index in block.filled)
    )


def read_rows(block: Block, picked: list[Row], mark: str | None, found: FileReadings) -> None:
    """Add the readings of the `picked` rows to `found`."""
    while picked and not any(map(picked[-1].cell, block.targets)):
        picked.pop()
    if not picked:
        return
    if len(picked) > MAX_ROWS:
        raise Refusal(
            "There are {count} rows of readings, and the limit is {limit}. Pick the rows to take.",
            count=len(picked),
            limit=MAX_ROWS,
        )
    rows.check_rows(block, picked)
    mark = mark or cells.decimal_mark(block, [*picked, *block.rows[:MAX_ROWS]])
    read = {index: _read_column(block, index, picked, mark, found.notes) for index in sorted(block.targets)}
    found.notes.extend(rows.check_ending(block, picked))
    rows.check_last_row(block, picked, {index: [cell.value for cell in read[index]] for index in read})
    for index, column in read.items():
        while column and column[-1].value is None:
            column.pop()
        if column:
            found.cells[block.targets[index].column.name] = column


def _read_column(
    block: Block, index: int, picked: list[Row], mark: str | None, notes: list[Message]
) -> list[Cell]:
    column = block.targets[index].column
    series, beside = column.series, cells.unit_columns(block).get(index)
    stated = nearby.column_unit(block, index, picked[-1].number)
    read: list[Cell] = []
    bare: list[Cell] = []
    units, dittos = set(), []
    for row, whole in zip(picked, unmerged(block.sheet, picked), strict=True):
        text, where = row.cell(index), block.place(row, index)
        try:
            if is_ditto(text):
                text = _repeated(block, row, index)
                dittos.append(block.origin.get((row.number, index), (row.number,))[0])
            unit = stated
            if beside is not None and not is_blank_mark(text):
                own = _repeated(block, row, beside) if is_ditto(row.cell(beside)) else whole.cell(beside)
                unit = cells.row_unit(series, own, stated)
            read.append(Cell(*cells.read_cell(series, text, unit, mark), where))
        except Refusal as problem:
            raise refusal_at(where, problem) from None
        units.add(unit)
        bare += [read[-1]] if read[-1].value and not unit else []
    if series.kind == "number":
        _require_own_units(series, read, bare, mark)
    if dittos:
        notes.append(
            Message(
                "Dittos in {name} repeat the reading before: rows {rows}.",
                name=column.name,
                rows=listed(dittos),
            )
        )
    notes += [
        Message(
            "{name} is converted from {unit} to {target}.", name=column.name, unit=unit, target=series.unit
        )
        for unit in sorted(units - {"", series.unit})
    ]
    return read


def _repeated(block: Block, row: Row, index: int) -> str:
    """What a ditto stands for. Across the page it might mean the cell above or the one to the left."""
    earlier = (one.cell(index) for one in reversed(block.rows) if one.number < row.number)
    text = next((cell for cell in earlier if not is_ditto(cell)), "")
    if is_blank_mark(text) or block.origin:
        raise Refusal("“{text}” has nothing above it to repeat.", text=row.cell(index))
    return text


def _ratio(one: Decimal, other: Decimal) -> Decimal:
    small, large = sorted((abs(one), abs(other)))
    return large / small if small else Decimal("Infinity")


def _require_own_units(series: Series, read: list[Cell], bare: list[Cell], mark: str | None) -> None:
    """People write the unit once: in `597 mW, 599, 600` the others are no watts."""

    def written(cell: Cell) -> tuple[Decimal, str]:
        text = narrow(split_bound(cell.text)[1])
        return split_number(text, decimal_mark=max(".,", key=text.rfind))

    marked = (cell for cell in read if cell.value and differs(written(cell)[1], series.unit))
    if bare and (other := next(marked, None)):
        for cell in bare:
            number, unit = written(cell)
            size, converted = abs(written(other)[0]), abs(Decimal(split_bound(other.value or "0")[1]))
            if not unit and _ratio(number, size) < _ratio(number, converted):
                problem = Message(
                    "“{text}” has no unit, unlike “{other}”. Give it one.", text=cell.text, other=other.text
                )
                raise refusal_at(cell.place, problem)
