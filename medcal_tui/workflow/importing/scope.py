"""The accredited scope, from a sheet with a row for each result and range."""

from pathlib import Path

from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.importing import sheets
from medcal_tui.workflow.importing.sheets import heading_key
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import scope

MOST_ROWS = 2000
_HEADINGS = {name: name for name in scope.COLUMNS} | {
    "规程": "procedure",
    "结果": "result",
    "测量范围": "range",
}


def import_scope(lab: Lab, path: Path) -> Message:
    """All rows or none. Those already in the scope stay, unless the file gives them another CMC."""
    with sheets.naming(path), lab.store.transaction():
        found, _notes = sheets.open_sheets(path, lambda cell: heading_key(cell) in _HEADINGS)
        sheet = sheets.visible(found)[0]
        header, *rows = sheet.rows
        columns = [_HEADINGS.get(heading_key(cell)) for cell in header.cells]
        if sorted(filter(None, columns)) != sorted(scope.COLUMNS):
            raise Refusal(
                "The first row needs these headings, once each: {names}.", names=", ".join(scope.COLUMNS)
            )
        if len(rows) > MOST_ROWS:
            raise Refusal("A scope can have at most {count} rows.", count=MOST_ROWS)
        seen: dict[tuple[str, ...], Message] = {}
        for row in rows:
            sheets.require_within_header(sheet, header, row)
            given, place = (
                {name: row.cell(at) for at, name in enumerate(columns) if name},
                sheets.place(sheet, row),
            )
            try:
                for cell in given.values():
                    sheets.require_computed(cell)
                    sheets.require_unstruck(cell)
                added = scope.record(lab, given)
            except Refusal as cause:
                raise sheets.refusal_at(place, cause) from None
            if (key := (added.procedure, added.result, added.range)) in seen:
                raise sheets.given_twice(" ".join(key).strip(), seen[key], place)
            seen[key] = place
    return Message("Rows recorded in the scope: {count}.", count=len(rows))
