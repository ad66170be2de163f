"""CSV that a spreadsheet opens with Chinese intact, and in which users' text is never a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

# Without the byte order mark, Excel reads the file in the system's code page.
ENCODING = "utf-8-sig"

Value = str | int | float | None

# Apostrophes before the sign are matched too, so that text which only looks escaped is escaped again.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|[\s\0\ufeff]*[=+\-@＝＋－＠])")
_NUMBER = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. A signed number stays as it is."""
    return f"'{text}" if _is_formula(text) else text


def unescape(cell: str) -> str:
    """The exact reverse of `escape`. Any other apostrophe is kept."""
    return cell[1:] if cell.startswith("'") and _is_formula(cell[1:]) else cell


def _is_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


def write_rows(file: TextIO, rows: Iterable[Sequence[Value]]) -> None:
    """Write to a file opened with `ENCODING` and `newline=""`. None is an empty cell."""
    csv.writer(file).writerows([escape(v) if isinstance(v, str) else v for v in row] for row in rows)


def read_rows(file: Iterable[str]) -> Iterator[list[str]]:
    """Read back what `write_rows` wrote."""
    for row in csv.reader(file, strict=True):
        yield [unescape(cell) for cell in row] if "'" in "".join(row) else row


def csv_bytes(rows: Iterable[Sequence[Value]]) -> bytes:
    buffer = io.StringIO(newline="")
    write_rows(buffer, rows)
    return buffer.getvalue().encode(ENCODING)
