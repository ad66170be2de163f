"""The rows of a register's file, as details that the register can take."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from devices.sheets.grid import Row, Sheet, Struck, unmerged
from devices.sheets.progress import counted
from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.importing import sheets
from medcal_tui.workflow.importing.registers import cells
from medcal_tui.workflow.importing.registers.columns import Meaning, RegisterHeadings
from medcal_tui.workflow.importing.registers.ledger import Ledger
from medcal_tui.workflow.importing.sheets import heading_key, is_blank_mark, place, refusal_at

MAX_ENTRIES = 20_000
_TITLE_ROWS = 200
_FOOTER = re.compile(r"[^\d:：]+[:：]|[合总共]计?\s*\d|# ")
_TOTALS = ("total", "totals", "grandtotal", "sum", "合计", "总计", "小计", "共计")


class LedgerOptions(NamedTuple):
    """What a file does not say itself."""

    sheet: str = ""
    columns: Mapping[str, str] = {}  # a heading: the detail under it, or "" to ignore it
    encoding: str = ""
    dates: str = ""  # "dmy" or "mdy"


class Record(NamedTuple):
    place: Message
    given: dict[str, str]  # by the detail's name, as a user would type it; empty where the file says nothing


def read_register(kind: str, path: Path, options: LedgerOptions) -> tuple[list[Record], list[Message]]:
    headings = RegisterHeadings(kind, options.columns)
    every, notes = sheets.open_sheets(path, headings.is_heading, options.sheet, options.encoding)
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
    records = list(_records(sheet, header, headings, options.dates, notes))
    if not records and notes and "problem" in notes[-1].values:
        raise Refusal("No row can be taken. {problem}", problem=notes[-1])
    if not records:
        raise Refusal("There are no rows under the header.")
    return records, notes


def register_sheets(kind: str, path: Path, encoding: str = "") -> list[str]:
    """The names of the sheets that have a register's header."""
    headings = RegisterHeadings(kind, {})
    with sheets.naming(path):
        every, _notes = sheets.open_sheets(path, headings.is_heading, encoding=encoding)
    return [sheet.name for sheet, _header in _tables(every, headings)]


def _tables(every: list[Sheet], headings: RegisterHeadings) -> list[tuple[Sheet, Row]]:
    return [(sheet, header) for sheet in sheets.visible(every) if (header := _find_header(sheet, headings))]


def _filled_down(sheet: Sheet, rows: Sequence[Row]) -> list[Row]:
    """A merged cell holds for all its rows."""
    spans = [span._replace(right=span.left) for span in sheet.merged if span.bottom > span.top]
    return unmerged(sheet._replace(merged=spans), rows)


def _find_header(sheet: Sheet, headings: RegisterHeadings) -> Row | None:
    def names(row: Row) -> set[str]:
        return {meaning.detail.name for meaning in map(headings.match, row.cells) if meaning}

    candidates = [row for row in _filled_down(sheet, sheet.rows[:_TITLE_ROWS]) if "serial" in names(row)]
    return max(candidates, key=lambda row: len(names(row)), default=None)


def _columns(sheet: Sheet, header: Row, headings: RegisterHeadings) -> dict[int, Meaning]:
    if missing := headings.chosen.keys() - set(map(heading_key, header.cells)):
        raise Refusal(
            "No column is called “{name}”. Columns: {names}.",
            name=min(missing),
            names=", ".join(header.cells),
        )
    found = {index: meaning for index, cell in enumerate(header.cells) if (meaning := headings.match(cell))}
    best = {one.detail.name: one.rank for one in sorted(found.values(), key=lambda one: -one.rank)}
    columns = {index: one for index, one in found.items() if one.rank == best[one.detail.name]}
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


def _records(
    sheet: Sheet, header: Row, headings: RegisterHeadings, order: str, notes: list[Message]
) -> Iterator[Record]:
    columns = _columns(sheet, header, headings)
    serial = next(index for index, meaning in columns.items() if meaning.detail.name == "serial")
    # A long list may repeat its header on each page.
    rows = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]
    if len(rows) > MAX_ENTRIES:
        raise Refusal("There are more than {limit} rows, which is the limit.", limit=MAX_ENTRIES)
    rows = [row for row in _filled_down(sheet, rows) if row.cells != header.cells]
    if rows and _is_units_row(units := _without(rows[0], header), columns):
        del rows[0]
        for index in [index for index in columns if not is_blank_mark(units.cell(index))]:
            columns[index] = columns[index]._replace(unit=narrow(units.cell(index)).strip("()[]"))
    others = {index for row in (header, *rows) for index, cell in enumerate(row.cells) if cell} - set(columns)
    notes += sheets.ignored_columns((index, header.cell(index)) for index in sorted(others))
    entries = []
    for row in rows:
        if _is_footer(row, serial) or _is_section(sheet, row, serial):
            notes.append(sheets.ignored_row(sheet, row))
        elif not all(is_blank_mark(row.cell(index)) for index in columns):
            sheets.require_within_header(sheet, header, row)
            entries.append(row)
    ledger = Ledger(sheet, header, columns, _without_dittos(sheet, header, entries, columns), order, notes)
    for row in counted(ledger.rows, len(ledger.rows)):
        if reason := _why_not(row, serial, columns):
            notes.append(
                Message("{place} is not imported. {problem}", place=place(sheet, row), problem=reason)
            )
        else:
            yield Record(place(sheet, row), ledger.given(row))


def _without(row: Row, header: Row) -> Row:
    return row._replace(cells=["" if cell == header.cell(i) else cell for i, cell in enumerate(row.cells)])


def _is_section(sheet: Sheet, row: Row, serial: int) -> bool:
    """A ward's name, merged across the table."""
    return sum(map(bool, row.cells)) == 1 and any(
        span.top == row.number and span.left <= serial <= span.right and span.right > span.left
        for span in sheet.merged
    )


def _without_dittos(sheet: Sheet, header: Row, rows: list[Row], columns: Mapping[int, Meaning]) -> list[Row]:
    for at, row in enumerate(rows):
        for index in (index for index in columns if sheets.is_ditto(row.cell(index))):
            if not (at and rows[at - 1].cell(index)):
                problem = Message("“{text}” has nothing above it to repeat.", text=row.cell(index))
                raise refusal_at(place(sheet, row, index, header.cell(index)), problem)
            row.cells[index] = rows[at - 1].cell(index)
    return rows


def _why_not(row: Row, serial: int, columns: Mapping[int, Meaning]) -> Message | None:
    cell = row.cell(serial)
    if struck := [one for one in map(row.cell, columns) if isinstance(one, Struck) and one]:
        return Message("“{text}” is struck through.", text=sheets.shortened(struck[0]))
    numbered = any(one.detail.name == "asset" and row.cell(index) for index, one in columns.items())
    if cells.is_no_serial(cell) and (cell or numbered):
        return Message("It has no serial number: “{text}”.", text=sheets.shortened(cell))
    if cells.is_several(cell):
        return Message(
            "“{text}” is more than one serial number. Give each a row.", text=sheets.shortened(cell)
        )
    return None


def _is_units_row(row: Row, columns: Mapping[int, Meaning]) -> bool:
    filled = {one.detail.name: row.cell(i) for i, one in columns.items() if not is_blank_mark(row.cell(i))}
    return filled.keys() <= {*cells.FIGURES, "interval"} and not re.search(r"\d", "".join(filled.values()))


def _is_footer(row: Row, serial: int) -> bool:
    """A total, or `Compiled by: …`."""
    lead = next(filter(None, row.cells))
    if heading_key(lead) in _TOTALS:
        return True
    # A serial number may hold a colon too, as SN:0042 does.
    return bool(_FOOTER.match(lead)) and (
        not row.cell(serial) or (row.cell(serial) == lead and not re.search(r"[A-Z][:：] ?\w*\d", lead))
    )
