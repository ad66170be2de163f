"""From tables to readings, all of them or a refusal."""

from collections.abc import Sequence
from typing import NamedTuple

from devices.sheets.grid import Row
from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.model import MAX_ROWS
from medcal_tui.workflow.importing.readings import cells, rows
from medcal_tui.workflow.importing.readings.blocks import Block
from medcal_tui.workflow.importing.sheets import given_twice, ignored_columns, refusal_at


class Cell(NamedTuple):
    value: str | None  # None is a gap
    text: str  # as the file has it, with its column's unit if it was converted
    place: Message


class FileReadings(NamedTuple):
    cells: dict[str, list[Cell]]  # by column name; the end is not padded
    notes: list[Message]
    whole_log: bool = False  # its columns were mapped by hand, and no number of rows was given

    @property
    def readings(self) -> dict[str, list[str | None]]:
        return {name: [cell.value for cell in column] for name, column in self.cells.items()}


def extract(blocks: Sequence[Block], mark: str | None = None) -> FileReadings:
    """`mark` is the decimal mark, if the user has said which it is."""
    found = FileReadings({}, [], any(block.mapped and not block.count for block in blocks))
    for block in blocks:
        for index, problem in block.unclear.items():
            raise refusal_at(block.place(block.header, index), problem)
    _require_distinct(blocks)
    for block in blocks:
        picked, notes = chosen_rows(block)
        found.notes.extend(_ignored(block) + notes)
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
    return [row for row in spaced if row.number >= block.first][:: block.step][
        : block.count
    ], skipped + footer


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
    stated = cells.column_unit(block, index)
    read, units = [], set()
    for row in picked:
        text, where = row.cell(index), block.place(row, index)
        try:
            unit = cells.row_unit(series, row.cell(beside), stated) if text and beside is not None else stated
            read.append(Cell(*cells.read_cell(series, text, unit, mark), where))
        except Refusal as problem:
            raise refusal_at(where, problem) from None
        units.add(unit)
    notes += [
        Message(
            "{name} is converted from {unit} to {target}.", name=column.name, unit=unit, target=series.unit
        )
        for unit in sorted(units - {"", series.unit})
    ]
    return read
