"""The rows of a register's file, as details that the register can take."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from devices.sheets.grid import Row, Sheet
from exports.spreadsheet import unescape
from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.numbers import narrow, parse_number, shortest
from medcal_tui.workflow.importing import sheets
from medcal_tui.workflow.importing.registers.columns import Meaning, RegisterHeadings
from medcal_tui.workflow.importing.sheets import heading_key, is_blank_mark, place, refusal_at

MAX_ENTRIES = 20_000
_TITLE_ROWS = 200
_ERROR = re.compile(r"#(?:N/A|NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|#+)")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d|\dE\+\d\d")
_FOOTER = re.compile(r"[^\d:：]+[:：]|[合总共]计?\s*\d|# ")
_TOTALS = ("total", "totals", "grandtotal", "sum", "合计", "总计", "小计", "共计")
_FIGURES = ("range", "mpe", "U", "drift", "corrections")
_EXPANDED = re.compile(r"(?:U(?:_?rel)? *[=:] *)?([^=]{1,100}?)[ ,;(]+k *= *([\d.]+)\)?")
_NAMED = re.compile(r"(U(?:_?rel)? *[=:]|MPE *[=:]?) *(.+)")
_ANSWERS = {"是": "yes", "否": "no", "y": "yes", "n": "no", "true": "yes", "false": "no"}


class Record(NamedTuple):
    place: Message
    given: dict[str, str]


def read_register(
    kind: str, path: Path, sheet_name: str, chosen: Mapping[str, str]
) -> tuple[list[Record], list[Message]]:
    headings = RegisterHeadings(kind, chosen)
    every, notes = sheets.open_sheets(path, headings.is_heading, sheet_name)
    tables = _tables(every, headings)
    if not tables:
        first = max(every[0].rows[:_TITLE_ROWS], key=lambda row: len(row.cells))
        raise Refusal(
            "No column is headed “Serial number” or “出厂编号”: found “{text}”.",
            text=sheets.shortened(", ".join(first.cells), 80),
        )
    if len(tables) > 1:
        # One workbook often lists both devices and standards.
        raise Refusal(
            "Choose one of the sheets: {names}.", names=sheets.listed([s.name for s, _row in tables])
        )
    sheet, header = tables[0]
    notes += sheets.ignored_sheets(every, [sheet])
    records = list(_records(sheet, header, headings, notes))
    if not records:
        raise Refusal("There are no rows under the header.")
    return records, notes


def register_sheets(kind: str, path: Path) -> list[str]:
    """The names of the sheets that have a register's header."""
    headings = RegisterHeadings(kind, {})
    with sheets.naming(path):
        every, _notes = sheets.open_sheets(path, headings.is_heading)
    return [sheet.name for sheet, _header in _tables(every, headings)]


def _tables(every: list[Sheet], headings: RegisterHeadings) -> list[tuple[Sheet, Row]]:
    return [(sheet, header) for sheet in sheets.visible(every) if (header := _find_header(sheet, headings))]


def _find_header(sheet: Sheet, headings: RegisterHeadings) -> Row | None:
    def names(row: Row) -> set[str]:
        return {meaning.detail.name for meaning in map(headings.match, row.cells) if meaning}

    candidates = [row for row in sheet.rows[:_TITLE_ROWS] if "serial" in names(row)]
    return max(candidates, key=lambda row: len(names(row)), default=None)


def _columns(sheet: Sheet, header: Row, headings: RegisterHeadings) -> dict[int, Meaning]:
    if missing := headings.chosen.keys() - set(map(heading_key, header.cells)):
        raise Refusal(
            "No column is called “{name}”. Columns: {names}.",
            name=min(missing),
            names=", ".join(header.cells),
        )
    found = {index: meaning for index, cell in enumerate(header.cells) if (meaning := headings.match(cell))}
    exact = {meaning.detail.name for meaning in found.values() if meaning.exact}
    columns = {index: one for index, one in found.items() if one.exact or one.detail.name not in exact}
    seen: dict[str, Message] = {}
    for index, meaning in columns.items():
        here = place(sheet, header, index, header.cells[index])
        if (first := seen.setdefault(meaning.detail.name, here)) is not here:
            raise sheets.given_twice(meaning.detail.name, first, here)
    for index, cell in enumerate(header.cells):
        if index not in found and (name := headings.misspelt(cell, set(seen))):
            problem = Message("“{text}” is not a known heading. Did you mean “{name}”?", text=cell, name=name)
            raise refusal_at(place(sheet, header, index), problem)
    return columns


def _records(sheet: Sheet, header: Row, headings: RegisterHeadings, notes: list[Message]) -> Iterator[Record]:
    columns = _columns(sheet, header, headings)
    serial = next(index for index, meaning in columns.items() if meaning.detail.name == "serial")
    # A long list may repeat its header on each page.
    rows = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]
    if len(rows) > MAX_ENTRIES:
        raise Refusal("There are more than {limit} rows, which is the limit.", limit=MAX_ENTRIES)
    if rows and _is_units_row(rows[0], columns):
        units = rows.pop(0)
        for index in [index for index in columns if not is_blank_mark(units.cell(index))]:
            columns[index] = columns[index]._replace(unit=narrow(units.cell(index)).strip("()[]"))
    others = {index for row in (header, *rows) for index, cell in enumerate(row.cells) if cell} - set(columns)
    notes += sheets.ignored_columns((index, header.cell(index)) for index in sorted(others))
    for row in rows:
        if _is_footer(row, serial):
            notes.append(sheets.ignored_row(sheet, row))
        elif not all(is_blank_mark(row.cell(index)) for index in columns):
            sheets.require_within_header(sheet, header, row)
            yield Record(place(sheet, row), _given(sheet, header, row, columns))


def _is_units_row(row: Row, columns: Mapping[int, Meaning]) -> bool:
    filled = {one.detail.name: row.cell(i) for i, one in columns.items() if not is_blank_mark(row.cell(i))}
    return filled.keys() <= {*_FIGURES, "interval"} and not re.search(r"\d", "".join(filled.values()))


def _is_footer(row: Row, serial: int) -> bool:
    """A total, or `Compiled by: …`."""
    lead = next(filter(None, row.cells))
    if heading_key(lead) in _TOTALS:
        return True
    # A serial number may hold a colon too, as SN:0042 does.
    return bool(_FOOTER.match(lead)) and (
        not row.cell(serial) or (row.cell(serial) == lead and not re.search(r"[A-Z][:：] ?\w*\d", lead))
    )


def _given(sheet: Sheet, header: Row, row: Row, columns: Mapping[int, Meaning]) -> dict[str, str]:
    given: dict[str, str] = {}
    for index, meaning in columns.items():
        try:
            for name, text in _details(meaning, row.cell(index)).items():
                if text and given.get(name) not in (None, "", text):
                    raise Refusal("“{text}” contradicts “{other}” in this row.", text=text, other=given[name])
                given[name] = text or given.get(name, "")
        except Refusal as problem:
            raise refusal_at(place(sheet, row, index, header.cell(index)), problem) from None
    return given


def _details(meaning: Meaning, cell: str) -> dict[str, str]:
    """What a cell gives. An accuracy may be written as on a certificate: `U = 3 % (k = 2)`, `MPE: ±0.2`."""
    name, factor = meaning.detail.name, re.fullmatch(r"k *= *(\S+)", meaning.unit)
    k = factor[1] if factor else ""
    if name in ("mpe", "U") and not is_blank_mark(cell):
        sheets.require_computed(cell)
        if found := _EXPANDED.fullmatch(narrow(cell)):
            name, cell, k = "U", found[1], found[2]
        elif found := _NAMED.fullmatch(narrow(cell)):
            name, cell = "U" if found[1].startswith("U") else "mpe", found[2]
        elif meaning.mixed and not cell.startswith("±"):
            raise Refusal("“{text}” may be an MPE or a U. Write MPE ±0.2, or U = 0.2 (k = 2).", text=cell)
    text = _text(name, cell, meaning.unit)
    meaning.detail.parse(text)
    return {name: text, "k": k} if name == "U" and text and k else {name: text}


def _text(name: str, cell: str, unit: str) -> str:
    sheets.require_computed(cell)
    if _ERROR.fullmatch(cell):
        raise Refusal("“{text}” is a spreadsheet's error, not a value.", text=cell)
    if name in ("serial", "number") and _ROUNDED.fullmatch(cell):
        raise Refusal(
            "“{text}” has been rounded by a spreadsheet. Format the column as text, and type it again.",
            text=cell,
        )
    if is_blank_mark(cell):
        return ""
    text = " ".join(unescape(cell).split())
    if name == "retired":
        return _ANSWERS.get(text.lower(), text)
    if name == "interval":
        with suppress(Refusal):  # a program's export may write 12 as 12.0
            text = shortest(Decimal(parse_number(text)))
    if unit and (name in _FIGURES or name == "interval") and not re.fullmatch(r"k *=.*", unit):
        return "; ".join(_with_unit(part.strip(), unit) for part in narrow(text).split(";") if part.strip())
    return text


def _with_unit(text: str, unit: str) -> str:
    """`1` under `MPE (%)` is 1 %, whatever the standard's own unit."""
    if not re.search(r"[^\W\deE]|[%°℃]", text.rpartition("=")[2]):
        return f"{text} {unit}"
    if re.search(r"[\d)]$", text):
        raise Refusal("In “{text}”, give each number its own unit.", text=text)
    return text
