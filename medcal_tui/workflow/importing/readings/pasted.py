"""A block of cells copied from a spreadsheet."""

from collections.abc import Sequence

from devices.sheets.grid import Row, Sheet
from devices.sheets.reader import read_pasted
from medcal_tui.i18n import Refusal
from medcal_tui.procedures.layout import Column
from medcal_tui.procedures.model import MAX_ROWS, Procedure
from medcal_tui.workflow.importing.readings.across import find_tables
from medcal_tui.workflow.importing.readings.blocks import NO_HEADER, Block
from medcal_tui.workflow.importing.readings.extract import FileReadings, extract, read_rows
from medcal_tui.workflow.importing.readings.headings import Headings
from medcal_tui.workflow.importing.sheets import shortened


def read_block(
    procedure: Procedure, text: str, columns: Sequence[Column], across: bool, line: int = 0
) -> tuple[FileReadings, bool]:
    """The readings, and whether a header named their series.

    Without a header they fill `columns` cell by cell. One row fills a lone column, unless it may go `across`.
    Where the columns are drawn as a list, with `line` of them to a line, the block's rows follow one another.
    """
    if text.count("\r\r") > 1 and not {"\r", "\n"} & set(text.replace("\r\r", "")):
        text = text.replace("\r\r", "\n")  # some terminals send both halves of a Windows line end as returns
    headings = Headings(procedure)
    sheet = read_pasted(text, headings.is_heading)
    if not sheet.rows:
        raise Refusal("There is nothing in what was pasted.")
    if blocks := find_tables(sheet, headings):
        return extract(blocks), True
    rows = _cell_by_cell(sheet, text, across)
    block = Block(sheet, [], NO_HEADER, _end_to_end(rows, columns, line) if line and len(rows) > 1 else rows)
    if block.width() > len(columns):
        raise Refusal(
            "The block has {count} columns, and there is room for {room} from the cursor on.",
            count=block.width(),
            room=len(columns),
        )
    for index, column in enumerate(columns[: block.width()]):
        block.assign(index, column)
    found = FileReadings({}, [])
    read_rows(block, list(block.rows), None, found)
    return found, False


def _end_to_end(rows: list[Row], columns: Sequence[Column], line: int) -> list[Row]:
    room = sum(column.point == columns[0].point for column in columns)
    if (width := max(len(row.cells) for row in rows)) > room:
        raise Refusal(
            "The block has {count} columns, and there is room for {room} from the cursor on.",
            count=width,
            room=room,
        )
    cells = [row.cell(index) for row in rows for index in range(line)]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > len(columns):
        raise Refusal(
            "The block has {count} lines, and the list has {room} from the cursor on.",
            count=len(rows),
            room=-(-len(columns) // line),
        )
    return [rows[0]._replace(cells=cells)]


def _cell_by_cell(sheet: Sheet, text: str, across: bool) -> list[Row]:
    """Every row, since here an empty one is a cell left empty."""
    if sheet.delimiter in (",", "，") and "." not in text:
        raise Refusal(
            "In “{text}” the commas may separate cells or mark decimals.", text=shortened(text[:200])
        )
    if len(sheet.rows) == 1 and not across:
        return [Row(number, [cell] if cell else [], 1) for number, cell in enumerate(sheet.rows[0].cells, 1)]
    rows = {row.number: row for row in sheet.rows}
    if sheet.rows[-1].number > MAX_ROWS:
        raise Refusal("There are more than {limit} rows, which is the limit.", limit=MAX_ROWS)
    return [rows.get(number) or Row(number, [], 0) for number in range(1, sheet.rows[-1].number + 1)]
