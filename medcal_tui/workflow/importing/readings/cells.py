"""The cells of a table as readings: gaps, decimal marks and units."""

import re
from collections.abc import Sequence

from devices.sheets.grid import Numeric, Row
from medcal_tui.i18n import Refusal
from medcal_tui.metrology.bounds import split_bound
from medcal_tui.metrology.numbers import narrow, split_number
from medcal_tui.procedures.model import Series
from medcal_tui.workflow.importing.readings.blocks import Block, is_numeric
from medcal_tui.workflow.importing.readings.unit_words import is_unit, unit_for, wrong_unit
from medcal_tui.workflow.importing.sheets import is_blank_mark, require_computed, require_unstruck

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")
_MARK = re.compile(r"[-+]?\d*([.,])\d+(?![\d.,])")
_PADDED = re.compile(r"[-+] +\d")  # as loggers line up their signs
_UNIT_HEADING = re.compile(
    r"(?:.*[ _\d])?units?(?: ?\d+)?|(?!.*(?:委托|使用|送校|校准|检定|制造)).*单位\d*", re.I
)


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

    def holds_units(index: int) -> bool:
        cells = [row.cell(index) for row in block.rows[:50] if not is_blank_mark(row.cell(index))]
        # Loggers flag a value with a letter, such as N or L.
        return any(is_unit(cell) and cell not in "ALNT" for cell in cells) and not any(map(is_numeric, cells))

    def is_headed(index: int) -> bool:
        return bool(_UNIT_HEADING.fullmatch(narrow(block.header.cell(index))))

    if block.origin:
        return {}
    found = [i for i in range(block.width()) if i not in block.targets and (is_headed(i) or holds_units(i))]
    numbers = [index for index, target in block.targets.items() if target.column.series.kind == "number"]
    if not found:
        return {}
    # Where there are several, each stands on the same side of its readings.
    valued = [i for i in range(block.width()) if any(is_numeric(row.cell(i)) for row in block.rows[:50])]
    before = all(i + 1 in valued for i in found) and not all(i - 1 in valued for i in found)
    unclear = len(found) > 1 and all({i - 1, i + 1} <= {*valued} for i in found)
    if before or (unclear and found[-1] + 1 in numbers):
        chosen = {index: max((i for i in found if i < index), default=found[0]) for index in numbers}
    else:
        chosen = {index: next((i for i in found if i > index), found[-1]) for index in numbers}
    return {
        index: at
        for index, at in chosen.items()
        if is_headed(at)
        or (abs(at - index) == 1 and (at < index) == before)
        or any(unit_for(block.targets[index].column.series, row.cell(at)) for row in block.rows[:50])
    }


def read_cell(series: Series, cell: str, unit: str, mark: str | None) -> tuple[str | None, str]:
    """What is stored for a cell, or None for a gap, and the text that it comes from."""
    require_computed(cell)
    require_unstruck(cell)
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
    if unit and unit != series.unit and not split_number(split_bound(cell)[1], decimal_mark=mark)[1]:
        cell = f"{cell} {unit}"
    return series.parse(cell, decimal_mark=mark), cell


def row_unit(series: Series, text: str, otherwise: str) -> str:
    if is_blank_mark(text):
        return otherwise
    if unit := unit_for(series, narrow(text)):
        return unit
    raise wrong_unit(series, text)
