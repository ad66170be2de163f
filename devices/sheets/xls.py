"""Excel's old format. xlrd reads it, since calamine would drop the zeros and units of its number formats."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from devices.sheets.grid import SheetError, Span, Struck
from devices.sheets.values import Page, Texts


def pages(data: bytes) -> Iterator[Page]:
    locked = SheetError("The workbook has a password. Save it without one.")
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise locked
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise locked from None
        raise
    formats = {key: Texts(one.format_str or "") for key, one in book.format_map.items()}
    struck = {font.font_index for font in book.font_list if font.struck_out}

    def text(cell: Any, runs: list[tuple[int, int]]) -> str:
        style, value = book.xf_list[cell.xf_index], cell.value
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(value, book.datemode)
            value = moment.time() if value < 1 else moment
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code.get(value, "#N/A")
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        shown = formats.get(style.format_key, Texts()).of(value)
        return Struck(shown) if struck & {style.font_index, *(font for _start, font in runs)} else shown

    for sheet in book:
        runs = sheet.rich_text_runlist_map
        rows = [
            [text(cell, runs.get((row, column), [])) for column, cell in enumerate(sheet.row(row))]
            for row in range(sheet.nrows)
        ]
        merged = [Span(top + 1, bottom, left, right - 1) for top, bottom, left, right in sheet.merged_cells]
        yield Page(sheet.name, bool(sheet.visibility), rows, merged)
