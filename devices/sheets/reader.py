"""Any file of tables, told apart by its content: names and extensions often lie."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from devices.sheets.decoding import decode
from devices.sheets.delimited import IsHeading, read_text
from devices.sheets.grid import MAX_MEGABYTES, Sheet, SheetError

_MAX_BYTES = MAX_MEGABYTES * 1_000_000
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"


def read_file(path: Path, is_heading: IsHeading, encoding: str = "") -> list[Sheet]:
    """The sheets that hold anything. A text file is one sheet."""
    if path.is_dir():
        raise SheetError("This is a folder, not a file.")
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        raise SheetError("There is no such file.") from None
    except PermissionError:
        raise SheetError(
            "The file may not be read. If another program has it open, close it there."
        ) from None
    except OSError as error:
        raise SheetError("The file cannot be read: {reason}", reason=error.strerror) from None
    _check_length(len(data))
    with _without_collector():
        sheets = [sheet for sheet in _sheets(data, is_heading, encoding) if sheet.rows]
    if not sheets:
        raise SheetError("The file is empty.")
    return sheets


def read_pasted(text: str, is_heading: IsHeading) -> Sheet:
    _check_length(len(text))
    return read_text(text, is_heading)._replace(open_ended=False)


@contextmanager
def _without_collector() -> Iterator[None]:
    """It would search a long log's rows for cycles again and again, which takes as long as reading them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _check_length(length: int) -> None:
    if length > _MAX_BYTES:
        raise SheetError("It is larger than {limit} MB, which is the limit.", limit=MAX_MEGABYTES)


def _sheets(data: bytes, is_heading: IsHeading, encoding: str) -> list[Sheet]:
    if data.startswith((_ZIP, _OLE)):
        from devices.sheets.workbook import read_workbook

        return read_workbook(data)
    text, guessed = ("", "") if data.startswith(b"%PDF") else decode(data, encoding)
    if data.startswith(b"%PDF") or text.lstrip()[:9].lower().startswith(
        ("<?xml", "<html", "<!doctype", "<table")
    ):
        raise SheetError("This is a PDF, HTML or XML document. Save its table as xlsx or CSV.")
    return [read_text(text, is_heading)._replace(guessed_encoding=guessed)]
