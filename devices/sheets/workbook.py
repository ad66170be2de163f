"""Workbooks: xlsx, xls and ods."""

import io
import zipfile
from collections.abc import Iterator

from devices.sheets.grid import MAX_UNPACKED_MEGABYTES, Sheet, SheetError, collect, tidy
from devices.sheets.progress import counted
from devices.sheets.values import Page, Texts


def read_workbook(data: bytes) -> list[Sheet]:
    sheets, cells, texts = [], 0, Texts()
    for page in _pages(data):
        rows = collect(map(texts.of_row, counted(page.rows, len(page.rows))), cells)
        cells += sum(len(row.cells) for row in rows)
        sheets.append(Sheet(rows, tidy(page.name), hidden=page.hidden, merged=page.merged))
    return sheets


def _pages(data: bytes) -> Iterator[Page]:
    try:
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                yield from _zipped(data, archive)
        else:
            from devices.sheets import xls

            yield from xls.pages(data)
    except SheetError:
        raise
    except Exception as error:  # whatever zlib, zipfile and the parsers raise
        raise SheetError(
            "The workbook is damaged or cut short. Save it again as xlsx or CSV from the spreadsheet program."
        ) from error


def _zipped(data: bytes, archive: zipfile.ZipFile) -> Iterator[Page]:
    # zipfile never unpacks more than the size that is declared here.
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MEGABYTES * 1_000_000:
        raise SheetError(
            "The workbook unpacks to more than {limit} MB, which is the limit.", limit=MAX_UNPACKED_MEGABYTES
        )
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        from devices.sheets import xlsx

        return xlsx.pages(data, archive)
    if "mimetype" in names and b"opendocument.spreadsheet" in archive.read("mimetype"):
        from devices.sheets import ods

        return ods.pages(archive)
    raise SheetError("This is not an xlsx workbook. Save it as xlsx or CSV.")
