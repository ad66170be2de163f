"""Tables as an xlsx workbook, in which text stays text: never a formula, and never a shortened number."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime

from rich.cells import cell_len
from xlsxwriter import Workbook

from exports.spreadsheet import Value

_WIDEST = 50


def xlsx_bytes(sheets: Mapping[str, Sequence[Sequence[Value]]], day: str) -> bytes:
    """Each sheet's first row is its header. `day` dates the file, so that equal tables give equal bytes."""
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.fromisoformat(day)})
        text, bold = book.add_format({"num_format": "@"}), book.add_format({"bold": True})
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for y, row in enumerate(rows):
                for x, cell in enumerate(row):
                    if not isinstance(cell, str):
                        page.write(y, x, cell)
                    elif cell.startswith("<r>") and cell.endswith("</r>"):
                        # XlsxWriter would take this for its own markup.
                        page.write_rich_string(y, x, cell[0], cell[1], cell[2:], text)
                    elif cell:
                        page.write_string(y, x, cell, text if y else bold)
            for x, column in enumerate(zip(*rows, strict=True)):
                page.set_column(x, x, min(max(cell_len(str(cell or "")) for cell in column) + 2, _WIDEST))
            page.freeze_panes(1, 0)
            page.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    return file.getvalue()
