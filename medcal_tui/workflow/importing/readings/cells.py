"""The cells of a table as readings: gaps, decimal marks and units."""

import re
from collections.abc import Sequence

from devices.sheets.grid import Numeric, Row
from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.numbers import narrow, split_number
from medcal_tui.procedures.model import Series
from medcal_tui.workflow.importing.readings.blocks import Block, is_numeric
from medcal_tui.workflow.importing.readings.headings import unit_for, wrong_unit
from medcal_tui.workflow.importing.sheets import heading_key, is_blank_mark, refusal_at, require_computed

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")
_MARK = re.compile(r"[-+]?\d*([.,])\d+(?![\d.,])")
_PADDED = re.compile(r"[-+] +\d")  # as loggers line up their signs
_UNIT_LINE = re.compile(r"(?:\bunits?|单位) *[: ] *([^\s),;]+)", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")


def decimal_mark(block: Block, rows: Sequence[Row]) -> str | None:
    """A comma, if numbers such as 4,1 show it and none shows a point. Only then is 1,083 read.

    Points elsewhere do not make it a thousand: it may be a slip among numbers such as 1.125.
    """
    columns = [index for index, target in block.targets.items() if target.column.series.kind == "number"]
    cells = {row.cell(i) for row in rows for i in columns if not isinstance(row.cell(i), Numeric)}
    marks = {
        found[1]
        for cell in map(narrow, cells)
        if not _EITHER_WAY.match(cell) and (found := _MARK.match(cell))
    }
    return "," if marks == {","} else None


def unit_columns(block: Block) -> dict[int, int]:
    """For each column of readings, the column that gives its unit row by row, as some loggers write."""
    header = enumerate(block.header.cells)
    found = [
        i for i, cell in header if heading_key(cell) in ("unit", "units", "单位") and i not in block.targets
    ]
    numbers = [index for index, target in block.targets.items() if target.column.series.kind == "number"]
    return {index: next((i for i in found if i > index), found[-1]) for index in numbers} if found else {}


def column_unit(block: Block, index: int) -> str:
    """The unit of a column's bare numbers: from its heading, the row under that, or a line above."""
    column, unit = block.targets[index]
    below = block.units.cell(index)
    if column.series.kind != "number" or is_blank_mark(below):
        return unit or _unit_above(block, column.series)
    other = unit_for(column.series, narrow(below))
    if other is None:
        raise refusal_at(block.place(block.units, index), wrong_unit(column.series, below))
    if unit and unit != other:
        problem = Message("“{text}” contradicts the unit in the heading.", text=below)
        raise refusal_at(block.place(block.units, index), problem)
    return other


def _unit_above(block: Block, series: Series) -> str:
    for distance, row in enumerate(reversed(block.above)):
        if is_numeric(row.cell(0)):  # the end of another table
            break
        line = narrow(" ".join(row.cells))[:500]
        title = distance == 0 and not any(map(is_numeric, row.cells))
        for text in _UNIT_LINE.findall(line) + (_BRACKETS.findall(line) if title else []):
            if unit := unit_for(series, text):
                return unit
    return ""


def read_cell(series: Series, cell: str, unit: str, mark: str | None) -> tuple[str | None, str]:
    """What is stored for a cell, or None for a gap, and the text that it comes from."""
    require_computed(cell)
    if is_blank_mark(cell):
        if series.kind == "check" and cell in ("-", "－"):
            raise Refusal("“{text}” may mean no, or no answer. Write no, or leave the cell empty.", text=cell)
        return None, cell
    if series.kind != "number":
        return series.parse(cell), cell
    if _PADDED.match(cell):
        cell = cell[0] + cell[1:].lstrip()
    text = narrow(cell)
    if isinstance(cell, Numeric):
        mark = "."
    elif mark is None and "." in text and "," in text:
        mark = max(".,", key=text.rindex)
    if unit and unit != series.unit and not split_number(cell, decimal_mark=mark)[1]:
        cell = f"{cell} {unit}"
    return series.parse(cell, decimal_mark=mark), cell


def row_unit(series: Series, text: str, otherwise: str) -> str:
    if is_blank_mark(text):
        return otherwise
    if unit := unit_for(series, narrow(text)):
        return unit
    raise wrong_unit(series, text)
