"""Finding the tables in a sheet, and what each of their columns holds."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

from devices.sheets.grid import Row, Sheet
from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import Column
from medcal_tui.workflow.importing.readings.headings import Headings, Target, is_unit, stated_unit, unit_for
from medcal_tui.workflow.importing.sheets import is_blank_mark, place, refusal_at

_NUMERIC = re.compile(
    r"(?:[-+−－＋] *)?[.。．]?\d[\d.,，．。]*(?:[eE][-+]?\d+)?(?: ?[^\W\d]{0,4}| ?[°℃℉%]\w*| ?dB\(A\))"
)
_LETTER = re.compile(r"[^\W\d_]")
_DATA = re.compile(
    r"[-+]?\d+[.,]\d+(?:[eE][-+]?\d+)?|(?:[-\d/.]+[ T])?\d\d?:\d\d[\d:.]*"
)  # a decimal or a time
_TIME = re.compile(r"\d:\d\d")
_MOST_TABLES = 200
_TITLE_ROWS = 200
NO_HEADER = Row(0, [], 0)


def is_numeric(cell: str) -> bool:
    """A quick look, to tell data from headings. It is not what decides whether a cell is a reading."""
    return bool(_NUMERIC.fullmatch(cell))


class Block:
    """A header and the rows under it, with the user's choice of columns and rows."""

    def __init__(self, sheet: Sheet, above: Sequence[Row], header: Row, rows: list[Row]) -> None:
        self.sheet, self.above, self.header, self.rows = sheet, above, header, rows
        self.units = NO_HEADER
        self.targets: dict[int, Target] = {}
        self.unclear: dict[int, Refusal] = {}  # headings that must be settled before anything is read
        self.mapped = False  # the user chose a column's series, as for a logger's file
        self.first = 1  # the file's own number for the first row to take
        self.step = 1
        self.count: int | None = None

    @cached_property
    def filled(self) -> set[int]:
        """The columns that have anything under the header."""
        return {index for row in self.rows for index, cell in enumerate(row.cells) if cell}

    def width(self) -> int:
        return max(len(self.header.cells), max(self.filled, default=-1) + 1)

    def place(self, row: Row, column: int) -> Message:
        return place(self.sheet, row, column, self.header.cell(column))

    def assign(self, index: int, column: Column | None) -> None:
        """Let a column of the file fill `column`, in place of any other that did. None ignores it."""
        known = self.targets.get(index)
        if column and not (known and known.column.name == column.name):
            try:
                known = Target(column, stated_unit(column.series, self.header.cell(index)))
            except Refusal as problem:
                raise refusal_at(self.place(self.header, index), problem) from None
        self.unclear.pop(index, None)
        self.targets.pop(index, None)
        if column and known:
            self.release(column)
            self.targets[index], self.mapped = known, True

    def release(self, column: Column) -> None:
        self.targets = {i: one for i, one in self.targets.items() if one.column.name != column.name}


def find_blocks(sheet: Sheet, headings: Headings, named: Callable[[str], bool] | None = None) -> list[Block]:
    """Each table that has a series, or a heading that the user `named`, in its header."""
    rows = sheet.rows
    starts = [i for i, row in enumerate(rows) if _is_header(row, headings, named)]
    if len(starts) > _MOST_TABLES:
        raise Refusal("There are more than {limit} headers, which is the limit.", limit=_MOST_TABLES)
    blocks: list[Block] = []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        block = Block(sheet, rows[max(start - _TITLE_ROWS, 0) : start], rows[start], rows[start + 1 : end])
        if _holds_readings(block, headings):
            blocks.append(block)
        elif blocks and any(is_numeric(cell) for row in block.rows for cell in row.cells):
            blocks[-1].rows += rows[start:end]  # it was only a remark, such as “restart” beside a gap
        elif end == len(rows):  # any other is a title that happens to be a series' name
            blocks.append(block)
    for block in blocks:
        _read_header(block, headings)
    return blocks


def guess_block(sheet: Sheet, headings: Headings) -> Block:
    """A logger's table, whose headings say nothing. Its rows start with a digit, and most have a time."""
    rows = sheet.rows
    top = rows[:_TITLE_ROWS]
    numeric = [i for i, row in enumerate(top) if any(map(is_numeric, row.cells))]
    data = [i for i in numeric if re.match(r"[-+]? *\d", next(filter(None, top[i].cells)))]
    # A list of the channels' settings may come first, and has no times.
    start = next((i for i in data if any(map(_TIME.search, top[i].cells))), data[0] if data else len(top))
    while start - 1 in data:
        start -= 1
    settings = max((i for i in data if i < start), default=-1)
    # Channels may be headed by bare numbers, as in Time, 101, 102.
    worded = [i for i in range(settings + 1, start) if i not in numeric or (i == start - 1 < len(top) - 1)]
    titles = [
        i for i in worded if not (_is_units_row(top[i], headings) or any(map(_DATA.fullmatch, top[i].cells)))
    ]
    if not titles and settings >= 0:  # it was only a break in the log
        start, titles = data[0], [i for i in range(data[0]) if i not in numeric]
    if not titles:
        return Block(sheet, rows[:start], NO_HEADER, rows[start:] or rows)
    at = max(titles, key=lambda i: (len(top[i].cells), i))
    block = Block(sheet, rows[:at], rows[at], rows[at + 1 :])
    _read_header(block, headings)
    return block


def _is_header(row: Row, headings: Headings, named: Callable[[str], bool] | None) -> bool:
    # Nearly all rows are data, which must be passed over quickly.
    if any(map(_DATA.fullmatch, row.cells)) or not any(map(_LETTER.search, row.cells)):
        return False
    if named and any(named(cell) for cell in row.cells if _LETTER.search(cell)):
        return True
    cells = headings.spelled_out(row.cells)
    return sum(map(headings.is_heading, cells)) > sum(map(is_numeric, cells))


def _holds_readings(block: Block, headings: Headings) -> bool:
    found = [(i, headings.match(cell)) for i, cell in enumerate(block.header.cells)]
    for index, target in [pair for pair in found if pair[1]] or found:
        wanted = bool if isinstance(target, Target) and target.column.series.kind != "number" else is_numeric
        if any(wanted(row.cell(index)) for row in block.rows):
            return True
    return False


def _is_units_row(row: Row, headings: Headings) -> bool:
    if any(map(is_numeric, row.cells)):
        return False
    series = headings.procedure.series.values()
    return any(is_unit(cell) or any(unit_for(one, cell) for one in series) for cell in row.cells if cell)


def _read_header(block: Block, headings: Headings) -> None:
    if block.above and block.above[-1].number == block.header.number - 1:
        _merge_upper_row(block, block.above[-1], headings)
    for index, cell in enumerate(headings.spelled_out(block.header.cells)):
        match headings.match(cell):
            case Target() as target:
                block.targets[index] = target
            case Refusal() as problem if index in block.filled:
                block.unclear[index] = problem
    if block.rows and _is_under_header(block, block.rows[0], headings):
        block.units, block.rows = block.rows[0], block.rows[1:]
    _find_misspellings(block, headings)


def _merge_upper_row(block: Block, upper: Row, headings: Headings) -> None:
    """A header of two rows: a cell merged over both is saved in the upper one, and so may a unit be."""
    if not _is_header(upper, headings, None):
        return
    cells = block.header.cells + [""] * (len(upper.cells) - len(block.header.cells))
    lower = {one.column.name: one for one in map(headings.match, cells) if isinstance(one, Target)}
    for index, cell in enumerate(upper.cells):
        target = headings.match(cell)
        if not isinstance(target, Target):
            continue
        same = lower.get(target.column.name)
        adds_unit = same and target.unit and not same.unit and same == headings.match(cells[index])
        if adds_unit or not (same or cells[index]):
            cells[index] = cell
    block.header = block.header._replace(cells=cells)


def _is_under_header(block: Block, row: Row, headings: Headings) -> bool:
    numbers_only = all(target.column.series.kind == "number" for target in block.targets.values())
    dashes = numbers_only and len(row.cells) > 1 and all(map(is_blank_mark, row.cells))
    return dashes or _is_units_row(row, headings)


def _find_misspellings(block: Block, headings: Headings) -> None:
    """Ignoring `noise_matress` like any unknown column would lose its readings."""
    whole = {target.column.series.id for target in block.targets.values() if target.column.point is None}
    for index, cell in enumerate(block.header.cells):
        if index in block.targets or index in block.unclear or index not in block.filled:
            continue
        if (name := headings.misspelt(cell, whole)) and any(
            is_numeric(row.cell(index)) for row in block.rows
        ):
            block.unclear[index] = Refusal(
                "“{text}” is not a series. Did you mean “{name}”?", text=cell, name=name
            )
