"""A grid of text cells that remember their places, and the limits on its size."""

import re
from bisect import bisect, bisect_left
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from devices.errors import DeviceError

MAX_MEGABYTES = 20
MAX_UNPACKED_MEGABYTES = 50
MAX_ROWS = 200_000
MAX_COLUMNS = 256
MAX_CELLS = 2_000_000
MAX_CELL_LENGTH = 10_000

# Colour codes, control characters and the invisible marks that come along with copied text.
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b-\x1f\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\ufeff]")
_NUMBER = attrgetter("number")


class SheetError(DeviceError):
    """A file that cannot be read as a table."""


class Numeric(str):
    """A cell that a workbook stores as a number, so its point is a decimal point in any locale."""

    __slots__ = ()


class Uncomputed(str):
    """A formula that was saved without its result. The text is the formula."""

    __slots__ = ()


class Struck(str):
    """A cell with a line through its text, or through part of it."""

    __slots__ = ()


class Span(NamedTuple):
    """Merged cells: rows as they are numbered, columns from 0, and both ends included."""

    top: int
    bottom: int
    left: int
    right: int


class Row(NamedTuple):
    number: int  # from 1, as a spreadsheet shows it
    cells: list[str]  # trimmed, and without the empty cells at the end
    width: int  # the number of cells as saved

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    rows: list[Row]  # empty rows are left out, and show as a jump in the numbers
    name: str = ""  # empty for text
    hidden: bool = False
    delimiter: str = ""  # empty for a workbook, and for text with one column
    open_ended: bool = False  # the last line has no line end, as in a file that was cut short
    guessed_encoding: str = ""
    merged: Sequence[Span] = ()  # the value of each stands in its first cell only
    tab: str = ""  # the name again, kept where messages have no need of `name`


def tidy(text: str) -> str:
    if not text.isprintable():
        text = _INVISIBLE.sub("", text)
    return text.strip()


def collect(records: Iterable[list[str]], cells_before: int = 0) -> list[Row]:
    """Number the records of a sheet, and stop as soon as one goes past a limit."""
    rows, total = [], cells_before
    for number, cells in enumerate(records, 1):
        if not any(cells):
            continue
        width = len(cells)
        while not cells[-1]:
            cells.pop()
        total += len(cells)
        if number > MAX_ROWS or width > MAX_COLUMNS or total > MAX_CELLS:
            check_size(number, len(cells), total)
        if len("".join(cells)) > MAX_CELL_LENGTH and max(map(len, cells)) > MAX_CELL_LENGTH:
            raise cell_too_long(number)
        rows.append(Row(number, cells, width))
    return rows


def unmerged(sheet: Sheet, rows: Sequence[Row]) -> list[Row]:
    """Some of the sheet's rows, with the value of a merged cell in each place that it covers."""
    filled, covered = list(rows), 0
    for span in sheet.merged:
        first = bisect_left(sheet.rows, span.top, key=_NUMBER)
        if first == len(sheet.rows) or sheet.rows[first].number != span.top:
            continue
        value, end = sheet.rows[first].cell(span.left), min(span.right + 1, MAX_COLUMNS)
        inside = range(bisect_left(rows, span.top, key=_NUMBER), bisect(rows, span.bottom, key=_NUMBER))
        for at in inside if value else ():
            covered += end - span.left
            check_size(0, cells=covered)
            cells = filled[at].cells + [""] * (end - len(filled[at].cells))
            cells[span.left : end] = [value] * (end - span.left)
            filled[at] = filled[at]._replace(cells=cells)
    return filled


def check_size(rows: int, columns: int = 0, cells: int = 0) -> None:
    if rows > MAX_ROWS:
        raise SheetError("There are more than {limit} rows, which is the limit.", limit=MAX_ROWS)
    if columns > MAX_COLUMNS:
        raise SheetError("There are more than {limit} columns, which is the limit.", limit=MAX_COLUMNS)
    if cells > MAX_CELLS:
        raise SheetError("There are more than {limit} cells, which is the limit.", limit=MAX_CELLS)


def cell_too_long(row: int) -> SheetError:
    return SheetError(
        "Row {row} has a cell of more than {limit} characters, which is the limit.",
        row=row,
        limit=MAX_CELL_LENGTH,
    )


def column_letter(column: int) -> str:
    """A for column 0, as in a spreadsheet."""
    return (column_letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
