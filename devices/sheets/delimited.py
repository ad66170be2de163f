"""Text with commas, semicolons or tabs between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

from devices.sheets.grid import Sheet, SheetError, cell_too_long, check_size, collect, tidy
from devices.sheets.progress import counted

IsHeading = Callable[[str], bool]

_DELIMITERS = "\t;,；，"  # a tie goes to the one least likely to be part of a value
_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 4_000
_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)
_FENCED = re.compile(r"\s*```\w*\n(.*\n)```\s*", re.DOTALL)
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?\d+[,，]\d+(?:[eE][-+]?\d+)?[^\d,，;\t]*")
_NO_DELIMITER = "\x1f"


def read_text(text: str, is_heading: IsHeading) -> Sheet:
    """`is_heading` recognises the caller's column names, which show best what separates the cells."""
    # Some loggers pad their files with NUL, or end them with Ctrl+Z.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a")
    if fenced := _FENCED.fullmatch(text):
        text = "\n" + fenced[1]
    count = text.rstrip("\n\t ,;").count("\n") + 1
    check_size(count)
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        lines = [line[:_SAMPLE_WIDTH] for line in islice(io.StringIO(text), _SAMPLE_LINES) if line.strip()]
        found = _by_headings(lines, is_heading)
        delimiter = _by_shape(lines) if found is None else found
    rows = collect(counted(_records(text, delimiter), count))
    return Sheet(rows, delimiter=delimiter, open_ended=bool(text.rpartition("\n")[2].strip()))


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _by_headings(lines: list[str], is_heading: IsHeading) -> str | None:
    best, found = (0, 0), None
    for line in lines:
        for delimiter in [mark for mark in _DELIMITERS if mark in line] or _DELIMITERS[:1]:
            cells = _split(line, delimiter)
            score = (sum(is_heading(tidy(cell)) for cell in cells), len(cells))
            if score[0] and score > best:
                best, found = score, delimiter if len(cells) > 1 else ""
    if found == "" and (shape := _by_shape(lines)) not in ",，":
        return shape
    return found


def _by_shape(lines: list[str]) -> str:
    """The delimiter that cuts the most lines into the same number of cells."""
    wide = [line for line in lines if not _DECIMAL_COMMA.fullmatch(line)]

    def agreeing(delimiter: str) -> int:
        widths = Counter(len(_split(line, delimiter)) for line in wide)
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {delimiter: agreeing(delimiter) for delimiter in _DELIMITERS}
    most = max(scores.values())
    return next((mark for mark, score in scores.items() if score and score * 2 >= most), "")


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    mark = delimiter or _NO_DELIMITER
    if '" ' in text:
        # The strict reader, which notices a quote left open, allows no spaces after a closing quote.
        text = re.sub(rf'(?<![^{re.escape(mark)}\n]) *+((?:"[^"]*+")++) *', r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True, strict=True)
    number = 0
    try:
        for record in reader:
            number += 1
            yield [_unwrapped(tidy(cell)) for cell in record] if any(record) else []
    except csv.Error as error:
        if "field limit" in str(error):
            raise cell_too_long(number + 1) from None
        raise SheetError(
            "Row {row} has a quotation mark that is not closed where its cell ends. "
            "The file may have been cut short.",
            row=number + 1,
        ) from None


def _unwrapped(cell: str) -> str:
    """Exports write ="00123" to stop a spreadsheet from dropping the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2 else cell
