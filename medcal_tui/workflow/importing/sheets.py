"""What the imports of readings and of registers share: opening a file, its headings, and naming places."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from devices.sheets.delimited import IsHeading
from devices.sheets.grid import Row, Sheet, SheetError, Struck, Uncomputed, column_letter
from devices.sheets.progress import watched
from devices.sheets.reader import read_file
from medcal_tui.i18n import Message, Refusal

__all__ = ["column_letter", "watched"]  # for screens, which may not import them from devices

MAX_HEADING = 100
_LISTED = 8
_DITTOS = {"同上", "同前", "〃", "″", '"', "＂", "”", "“", "''", "々", "ditto", "as above", "same as above"}
_PUNCTUATION = re.compile(r"[\s_\-.:*()\[\]【】]+")
_STATISTIC = re.compile(
    r"(?:mean|average|avg|(?:sub|grand )?total|sum|count|median|min(?:imum)?|max(?:imum)?|range|r?sd"
    r"|std|stdev|std\.? ?dev|standard deviation)s?\b|s$|n$"
    r"|(?:算术)?平均|均值|[合总小共] *计|最[大小]值|极差|(?:实验)?标准偏?差",
    re.IGNORECASE,
)


def heading_key(text: str) -> str:
    """The same for a heading in any letter case, width or spacing."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", text).casefold())


def misspelling_of(heading: str, keys: Iterable[str]) -> str | None:
    close = difflib.get_close_matches(heading_key(heading[:MAX_HEADING]), list(keys), 1, cutoff=0.8)
    return close[0] if close else None


def names_statistic(cell: str) -> bool:
    return bool(_STATISTIC.match(cell))


def is_blank_mark(cell: str) -> bool:
    """Empty, or the dash or stroke with which forms say so."""
    return not cell.strip("-–—－/／")


def is_ditto(cell: str) -> bool:
    return len(cell) < 14 and cell.lower().rstrip(".。") in _DITTOS


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before a refusal."""
    try:
        yield
    except (Refusal, SheetError) as problem:
        raise Refusal("{place}: {problem}", place=path.name or path, problem=problem) from None


def open_sheets(
    path: Path, is_heading: IsHeading, name: str = "", encoding: str = ""
) -> tuple[list[Sheet], list[Message]]:
    """The named sheet, or else all of them, with notes for the user."""
    sheets = read_file(path, is_heading, encoding)
    notes = [
        Message("The file does not name its encoding, and was read as {name}.", name=sheet.guessed_encoding)
        for sheet in sheets
        if sheet.guessed_encoding
    ]
    if name:
        if chosen := [sheet for sheet in sheets if sheet.name.casefold() == name.strip().casefold()]:
            return chosen, notes
        raise Refusal(
            "No sheet with anything in it is called “{name}”. Sheets: {names}.",
            name=name,
            names=listed([sheet.name or "-" for sheet in sheets]),
        )
    if len(sheets) == 1:
        return [sheets[0]._replace(name="", tab=sheets[0].name)], notes
    return sheets, notes


def visible(sheets: list[Sheet]) -> list[Sheet]:
    return [sheet for sheet in sheets if not sheet.hidden] or sheets


def ignored_sheets(sheets: Iterable[Sheet], used: Iterable[Sheet]) -> list[Message]:
    kept = {sheet.name for sheet in used}
    names = [sheet.name for sheet in sheets if sheet.name not in kept]
    return [Message("Ignored sheets: {names}.", names=listed(names))] if names else []


def ignored_columns(columns: Iterable[tuple[int, str]]) -> list[Message]:
    names = [column_name(column, heading) for column, heading in columns]
    return [Message("Ignored columns: {names}.", names=", ".join(names))] if names else []


def ignored_row(sheet: Sheet, row: Row) -> Message:
    text = shortened(" ".join(filter(None, row.cells)))
    return Message("{place} is ignored: “{text}”.", place=place(sheet, row), text=text)


def column_name(column: int, heading: str) -> str:
    return f"{column_letter(column)} ({shortened(heading)})" if heading else column_letter(column)


def place(sheet: Sheet, row: Row, column: int | None = None, heading: str = "") -> Message:
    if column is None:
        where = Message("Row {row}", row=row.number)
    else:
        where = Message("Row {row}, column {column}", row=row.number, column=column_name(column, heading))
    return Message("{place} of sheet “{sheet}”", place=where, sheet=sheet.name) if sheet.name else where


def refusal_at(where: Message, problem: object) -> Refusal:
    return Refusal("{place}: {problem}", place=where, problem=problem)


def given_twice(name: str, first: Message, second: Message) -> Refusal:
    return Refusal(
        "{name} is given twice: {first}; {second}. Keep one, or choose between them.",
        name=name,
        first=first,
        second=second,
    )


def require_computed(cell: str) -> None:
    if isinstance(cell, Uncomputed):
        raise Refusal(
            "The formula “{text}” was saved without its result. Open the workbook and save it again.",
            text=shortened(cell),
        )


def require_unstruck(cell: str) -> None:
    if isinstance(cell, Struck) and cell:
        raise Refusal("“{text}” is struck through. Delete it, or take the line off.", text=shortened(cell))


def require_within_header(sheet: Sheet, header: Row, row: Row) -> None:
    """In text, a cell too many means that some cell was split, and that the later ones have moved."""
    if sheet.delimiter and len(row.cells) > header.width:
        problem = Message(
            "“{text}” has more cells than the header. Put quotation marks round a cell that holds “{mark}”.",
            text=shortened(sheet.delimiter.join(row.cells), 80),
            mark=sheet.delimiter.replace("\t", "Tab"),
        )
        raise refusal_at(place(sheet, row), problem)


def shortened(text: str, length: int = 40) -> str:
    text = " ".join(text.split())
    return text if len(text) <= length else text[: length - 1] + "…"


def listed(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:_LISTED])) + (", …" if len(items) > _LISTED else "")
