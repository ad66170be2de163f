"""An empty workbook for a person to fill."""

import io
from collections.abc import Sequence

from xlsxwriter import Workbook


def blank_workbook(header: Sequence[str]) -> bytes:
    """Its columns are formatted as text, so that 007 and 36.0 stay as they are typed."""
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        page, text, bold = book.add_worksheet(), book.add_format({"num_format": "@"}), book.add_format()
        bold.set_bold()
        for index, title in enumerate(header):
            page.write_string(0, index, title, bold)
            page.set_column(index, index, max(len(title.encode()) + 3, 12), text)
        page.freeze_panes(1, 0)
    return file.getvalue()
