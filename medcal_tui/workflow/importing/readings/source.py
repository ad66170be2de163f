"""Opening a readings file, and applying what the user chose from it."""

from collections.abc import Mapping
from pathlib import Path

import msgspec

from devices.sheets.grid import Sheet
from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import resolve
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.importing.readings.across import find_tables
from medcal_tui.workflow.importing.readings.blocks import Block, guess_block, is_numeric
from medcal_tui.workflow.importing.readings.extract import FileReadings, extract
from medcal_tui.workflow.importing.readings.headings import Headings
from medcal_tui.workflow.importing.readings.own_export import exported_tables, without_results
from medcal_tui.workflow.importing.readings.unit_words import without_unit
from medcal_tui.workflow.importing.sheets import (
    column_letter,
    heading_key,
    ignored_row,
    ignored_sheets,
    listed,
    naming,
    open_sheets,
    shortened,
    visible,
)
from medcal_tui.workflow.jobs.job import AS_FOUND


class Selection(msgspec.Struct, frozen=True):
    """What to take from a file that does not say it all itself."""

    sheet: str = ""
    columns: Mapping[str, str] = {}  # a heading or a letter: the series that it fills, or "" to ignore it
    first: int = 1  # as the file numbers its rows
    step: int = 1
    count: int | None = None
    decimal_mark: str | None = None
    encoding: str = ""
    unit: str = ""  # of bare numbers, where the file leaves it in doubt


EVERYTHING = Selection()


def read_readings(
    procedure: Procedure, path: Path, selection: Selection = EVERYTHING, run: str = ""
) -> FileReadings:
    """Of an export that holds both runs, `run` or else the first."""
    runs = read_runs(procedure, path, selection, run)
    found = next(iter(runs.values()))
    if len(runs) > 1:
        found.notes.append(Message("These are the readings as found. --run as-left takes the others."))
    return found


def read_runs(
    procedure: Procedure, path: Path, selection: Selection, run: str = ""
) -> dict[str, FileReadings]:
    """By run. Only medcal's own export names runs; any other file is taken for `run`."""
    headings = Headings(procedure)
    wanted = {heading_key(name) for name in selection.columns if not _is_letter(name)}

    def named(cell: str) -> bool:
        return heading_key(cell) in wanted or heading_key(without_unit(cell)) in wanted

    with naming(path):
        sheets, notes = open_sheets(
            path, lambda cell: headings.is_heading(cell) or named(cell), selection.sheet, selection.encoding
        )
        shown = without_results(visible(sheets))
        exported = [block for sheet in shown for block in exported_tables(sheet, procedure)]
        groups = {block.run: [block] for block in exported if run in ("", block.run)}
        if exported and not groups:
            raise Refusal("The file holds no readings of the run {run}.", run=run)
        if not groups:
            blocks = [
                one for sheet in shown for one in find_tables(sheet, headings, named if wanted else None)
            ]
            groups = {run or AS_FOUND: blocks or [_unknown_table(shown, headings, selection)]}
        runs = {}
        for name, blocks in groups.items():
            _apply(selection, blocks, procedure)
            found = extract(blocks, selection.decimal_mark)
            left_out = ignored_sheets(sheets, (block.sheet for block in blocks)) + _numbers_above(
                blocks, headings
            )
            runs[name] = _in_order(procedure, found._replace(notes=notes + left_out + found.notes))
    return runs


def _in_order(procedure: Procedure, found: FileReadings) -> FileReadings:
    columns, names = [resolve(procedure, name) for name in found.cells], list[str]()
    for series in procedure.series.values():
        own = {column.point or "": column.name for column in columns if column.series is series}
        points = procedure.tables[series.table].points
        names += (own[point] for point in (points.ordered(own) if points else own))
    return found._replace(cells={name: found.cells[name] for name in names})


def open_tables(procedure: Procedure, path: Path, encoding: str = "") -> tuple[list[Block], list[Message]]:
    """Every table in the file, for a person to look at: those with known headings first."""
    headings, blocks = Headings(procedure), []
    with naming(path):
        sheets, notes = open_sheets(path, headings.is_heading, encoding=encoding)
        for sheet in without_results(sheets):
            known = exported_tables(sheet, procedure) or find_tables(sheet, headings)
            if any(block.origin for block in known):
                blocks += known
                continue
            guessed = guess_block(sheet, headings)
            # A line such as “Power, mains” above a logger's table can pass for a header.
            blocks += (
                known if known and guessed.header.number <= known[-1].header.number else [*known, guessed]
            )
    return sorted(blocks, key=lambda block: (block.sheet.hidden, not block.targets)), notes


def _is_letter(name: str) -> bool:
    return name.isascii() and name.isalpha() and len(name) <= 2


def _unknown_table(sheets: list[Sheet], headings: Headings, selection: Selection) -> Block:
    block = guess_block(sheets[0], headings)
    if selection.columns and len(sheets) > 1:
        raise Refusal("Choose one of the sheets: {names}.", names=listed([sheet.name for sheet in sheets]))
    if selection.columns or block.unclear:
        return block
    raise Refusal(
        "No column is headed by a series of {procedure}: found “{text}”. "
        "Head the columns with {names}, or map them with --column.",
        procedure=headings.procedure.id,
        text=shortened(", ".join(block.header.cells or block.rows[0].cells), 80),
        names=", ".join(headings.procedure.series),
    )


def _apply(selection: Selection, blocks: list[Block], procedure: Procedure) -> None:
    taken = set()
    for heading, name in selection.columns.items():
        column = resolve(procedure, name) if name else None
        block, index = _locate(blocks, heading)
        if column:
            if column.name in taken:
                raise Refusal("Two columns are mapped to {name}.", name=column.name)
            taken.add(column.name)
            for other in blocks:
                if other is not block:
                    other.release(column)
        block.assign(index, column)
    for block in blocks:
        block.first, block.step, block.count = selection.first, selection.step, selection.count
        block.unit = selection.unit


def _locate(blocks: list[Block], name: str) -> tuple[Block, int]:
    columns = [(block, index) for block in blocks for index in range(block.width())]
    found = [(block, i) for block, i in columns if heading_key(block.header.cell(i)) == heading_key(name)]
    found = found or [(block, i) for block, i in columns if column_letter(i) == name.upper()]
    found = found or [
        (b, i) for b, i in columns if heading_key(without_unit(b.header.cell(i))) == heading_key(name)
    ]
    if len(found) > 1:
        raise Refusal("More than one column is called “{name}”. Give its letter, or its sheet.", name=name)
    if not found:
        known = [block.header.cell(index) or column_letter(index) for block, index in columns]
        raise Refusal("No column is called “{name}”. Columns: {names}.", name=name, names=", ".join(known))
    return found[0]


def _numbers_above(blocks: list[Block], headings: Headings) -> list[Message]:
    """A title needs no note. Rows of numbers do: they may be a table whose header is not recognised."""
    block = min(blocks, key=lambda one: len(one.above)) if any(one.origin for one in blocks) else blocks[0]
    turned = {number for one in blocks for number, _column in one.origin.values()}
    rows = [
        row
        for row in (
            *block.above,
            *(block.sheet.rows if all(one.origin and not one.run for one in blocks) else ()),
        )
        if row.number not in turned
        and (
            (row.cell(0)[:1].isdigit() and row in block.above)
            or (headings.is_heading(row.cell(0)) and is_numeric(row.cell(1)))
        )
    ]
    return [ignored_row(block.sheet, row) for row in list({row.number: row for row in rows}.values())[:3]]
