"""Finding the tables in a sheet, and what each of their columns holds."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from devices.sheets.grid import MAX_COLUMNS, Row, Sheet
from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import Column
from medcal_tui.workflow.importing.readings.headings import Headings, Target
from medcal_tui.workflow.importing.readings.unit_words import is_unit, unit_for
from medcal_tui.workflow.importing.sheets import is_blank_mark, place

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
_MOST_SUBHEADS = 3
NO_HEADER = Row(0, [], 0)
UNIT_LINE = re.compile(
    r"(?:(?<![a-z])units?(?:\(s\))?(?: +(?:is|are|of measure(?:ment)?))?(?![a-z])|单位均?[为是]?)[ :=]*", re.I
)


class Label(NamedTuple):
    """Text near a column, which may give its unit."""

    where: Message
    text: str
    is_unit: bool = False  # it stands where nothing else would


def is_numeric(cell: str) -> bool:
    """A quick look, to tell data from headings. It is not what decides whether a cell is a reading."""
    return bool(_NUMERIC.fullmatch(cell))


def is_numbering(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether cells count off their columns, as 1, 2, 3 or 101, 102 do, unlike the readings `below`."""
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 6 for cell in cells):
        return False
    numbers = list(map(int, cells))
    if any(b != a + 1 for a, b in pairwise(numbers)):
        return False
    under = [re.match(r"[-+]? *(\d{1,9})", cell) for cell in below]
    return any(
        one and not n * 0.7 - 0.5 < int(one[1]) < n * 1.3 + 0.5
        for n, one in zip(numbers, under, strict=False)
    )


class Block:
    """A header and the rows under it, with the user's choice of columns and rows."""

    def __init__(self, sheet: Sheet, above: Sequence[Row], header: Row, rows: list[Row]) -> None:
        self.sheet, self.above, self.header, self.rows = sheet, above, header, rows
        self.subheads: list[Row] = []  # between the header and the readings: units, mostly
        self.targets: dict[int, Target] = {}
        self.unclear: dict[int, Refusal] = {}  # headings that must be settled before anything is read
        self.mapped = False  # the user chose a column's series, as for a logger's file
        self.first = 1  # the file's own number for the first row to take
        self.step = 1
        self.count: int | None = None
        self.unit = ""  # of bare numbers, if the user has said
        self.notes: list[Message] = []
        # Only for a table that was rearranged: where each cell stood, the text beside each series, and the
        # rows after the table. An export also says which run it holds, and whether that was simulated.
        self.origin: dict[tuple[int, int], tuple[int, int]] = {}
        self.labels: dict[int, list[Label]] | None = None
        self.below: Sequence[Row] = ()
        self.run = ""
        self.simulated = False

    @cached_property
    def filled(self) -> set[int]:
        """The columns that have anything under the header."""
        filled: set[int] = set()
        width = max((len(row.cells) for row in self.rows), default=0)
        for row in self.rows:
            filled.update(index for index, cell in enumerate(row.cells) if cell)
            if len(filled) == width:
                break
        return filled

    @cached_property
    def worded_rows(self) -> list[Row]:
        """The rows that may be something other than data: they have letters, and no decimal or time."""
        return [
            row
            for row in self.rows
            if not any(map(_DATA.fullmatch, row.cells)) and any(map(_LETTER.search, row.cells))
        ]

    @cached_property
    def last_data(self) -> int:
        return next(
            (row for row in reversed(self.rows) if any(map(is_numeric, row.cells))), self.header
        ).number

    @property
    def footer(self) -> Sequence[Row]:
        """What follows the last table of a sheet."""
        if self.origin or not self.rows or self.rows[-1] is not self.sheet.rows[-1]:
            return self.below
        return [row for row in self.worded_rows if row.number > self.last_data]

    def width(self) -> int:
        return max(len(self.header.cells), max(self.filled, default=-1) + 1)

    def place(self, row: Row, column: int) -> Message:
        number, at = self.origin.get((row.number, column), (row.number, column))
        return place(self.sheet, row._replace(number=number), at, self.header.cell(column))

    def assign(self, index: int, column: Column | None) -> None:
        """Let a column of the file fill `column`, in place of any other that did. None ignores it."""
        known = self.targets.get(index)
        if column and not (known and known.column.name == column.name):
            known = Target(column, by_hand=True)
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
        if _holds_readings(block, headings, named):
            blocks.append(block)
        elif blocks and any(is_numeric(cell) for row in block.rows for cell in row.cells):
            blocks[-1].rows += rows[start:end]  # it was only a remark, such as “restart” beside a gap
        elif end == len(rows):  # any other is a title that happens to be a series' name
            blocks.append(block)
    for block in blocks:
        read_header(block, headings)
    return blocks


def guess_block(sheet: Sheet, headings: Headings) -> Block:
    """A logger's table, whose headings say nothing. Its rows start with a digit, and most have a time."""
    rows = sheet.rows
    top = rows[:_TITLE_ROWS]
    numeric = [i for i, row in enumerate(top) if any(map(is_numeric, row.cells))]
    # Channels may be headed by bare numbers, as in Time, 101, 102.
    channels = [i for i in numeric if _heads_channels(top[i], top[i + 1 : i + 4])]
    numeric = [
        i for i in numeric if i not in channels[:1] + [at for at in channels if not top[at].cell(0).isdigit()]
    ]
    data = [i for i in numeric if re.match(r"[-+]? *\d", next(filter(None, top[i].cells)))]
    # A list of the channels' settings may come first, and has no times.
    start = next((i for i in data if any(map(_TIME.search, top[i].cells))), data[0] if data else len(top))
    while start - 1 in data:
        start -= 1
    settings = max((i for i in data if i < start), default=-1)
    worded = [
        i
        for i in range(settings + 1, start)
        if (i not in numeric or i == start - 1 < len(top) - 1) and not any(map(_DATA.fullmatch, top[i].cells))
    ]
    if not worded and settings >= 0:  # it was only a break in the log
        start, worded = data[0], [i for i in range(data[0]) if i not in numeric]
    if not worded:
        return Block(sheet, rows[:start], NO_HEADER, rows[start:] or rows)
    width = len(top[start].cells) if start < len(top) else 0
    stacked = [
        i for i in worded if i >= start - _MOST_SUBHEADS - 1 and len(top[i].cells) >= width > 0
    ] or worded
    titles = [i for i in stacked if not _is_units_row(top[i], headings)]
    if titles:
        at = max(
            titles,
            key=lambda i: (min(sum(map(bool, top[i].cells)) + (i in channels), width or MAX_COLUMNS), i),
        )
        # Under a row of units, a second row of words says how the values were taken: Avg, Smp.
        at = next((i for i in titles if i == at - 2 and i + 1 not in titles and i not in channels), at)
    else:
        at = stacked[0]
    block = Block(sheet, rows[:at], rows[at], rows[at + 1 :])
    read_header(block, headings)
    return block


def _heads_channels(row: Row, later: Sequence[Row]) -> bool:
    below = next((one for one in later if any(map(is_numeric, one.cells))), None)
    columns = [index for index, cell in enumerate(row.cells) if is_numeric(cell)]
    if below is None or any(map(_DATA.fullmatch, row.cells)) or not below.cell(0)[:1].isdigit():
        return False
    if not row.cell(0)[:1].isdigit():
        return all(row.cells[index].isdecimal() for index in columns) and len(row.cells) >= len(below.cells)
    return is_numbering(row.cells, below.cells) and any(map(_DATA.fullmatch, below.cells))


def _is_header(row: Row, headings: Headings, named: Callable[[str], bool] | None) -> bool:
    # Nearly all rows are data, which must be passed over quickly.
    if any(map(_DATA.fullmatch, row.cells)) or not any(map(_LETTER.search, row.cells)):
        return False
    if named and any(named(cell) for cell in row.cells if _LETTER.search(cell)):
        return True
    cells = headings.spelled_out(row.cells)
    return sum(map(headings.is_heading, cells)) > sum(map(is_numeric, cells))


def _holds_readings(block: Block, headings: Headings, named: Callable[[str], bool] | None) -> bool:
    if chosen := [i for i, cell in enumerate(block.header.cells) if named and named(cell)]:
        # A channel's name also starts its row in a list of settings, with other names under it.
        under = [row.cell(i) for row in block.rows[:_TITLE_ROWS] for i in chosen]
        if not any(map(headings.is_heading, block.header.cells)):
            return any(map(is_numeric, under)) or (len(chosen) == block.width() and any(under))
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
    cells = [cell for cell in row.cells if cell and cell not in ("A", "L", "N", "T")]  # names, or a No
    return any(is_unit(cell) or any(unit_for(one, cell) for one in series) for cell in cells)


def read_header(block: Block, headings: Headings) -> None:
    if block.above and block.above[-1].number == block.header.number - 1:
        _merge_upper_row(block, block.above[-1], headings)
    _merge_lower_row(block, headings)
    for index, cell in enumerate(headings.spelled_out(block.header.cells)):
        match headings.match(cell):
            case Target() as target:
                block.targets[index] = target
            case Refusal() as problem if index in block.filled:
                block.unclear[index] = problem
    while (
        block.rows
        and len(block.subheads) < _MOST_SUBHEADS
        and _is_under_header(block, block.rows[0], headings)
    ):
        block.subheads, block.rows = [*block.subheads, block.rows[0]], block.rows[1:]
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


def _merge_lower_row(block: Block, headings: Headings) -> None:
    """Short labels, such as 1, 2, 3, 4, M, under a heading that is merged over them."""
    if block.rows and not any(map(_DATA.fullmatch, block.rows[0].cells)):
        upper, lower = block.header, block.rows[0]
        cells = [lower.cell(i) or upper.cell(i) for i in range(max(len(upper.cells), len(lower.cells)))]
        if headings.spelled_out(cells) != cells and headings.spelled_out(upper.cells) == upper.cells:
            block.above, block.rows = [*block.above, upper], block.rows[1:]
            block.header = lower._replace(cells=cells, width=max(upper.width, lower.width))


def _is_under_header(block: Block, row: Row, headings: Headings) -> bool:
    numbers_only = all(target.column.series.kind == "number" for target in block.targets.values())
    dashes = numbers_only and not block.subheads and len(row.cells) > 1 and all(map(is_blank_mark, row.cells))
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
