"""The readings.csv that medcal exports, which has a row for each version of each reading."""

from devices.sheets.grid import Row, Sheet
from exports.spreadsheet import unescape
from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import resolve
from medcal_tui.procedures.model import MAX_ROWS, Procedure
from medcal_tui.workflow.importing.readings.blocks import Block, Label
from medcal_tui.workflow.importing.readings.headings import Target
from medcal_tui.workflow.importing.sheets import listed, place, refusal_at, require_within_header
from medcal_tui.workflow.jobs.job import RUNS

_NEEDED = {"run", "series", "row", "value", "unit", "status"}
_COUNTING = ("ok", "late")


def _holds_results(sheet: Sheet) -> bool:
    return {"run", "result", "point", "dof"} <= set(sheet.rows[0].cells)


def without_results(sheets: list[Sheet]) -> list[Sheet]:
    """The exported workbook has the results and budgets on sheets beside the readings."""
    return [sheet for sheet in sheets if not _holds_results(sheet)] or sheets


def exported_tables(sheet: Sheet, procedure: Procedure) -> list[Block]:
    """A table for each run, of the readings that count. Empty if the sheet is no such export."""
    if _holds_results(sheet):
        raise Refusal("This export holds results. The readings are in readings.csv.")
    header = next((row for row in sheet.rows[:20] if {c.lower() for c in row.cells} >= _NEEDED), None)
    if header is None:
        return []
    at = {name.lower(): index for index, name in enumerate(header.cells)}
    rows = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]

    def values(name: str) -> list[str]:
        return sorted({row.cell(at[name]) for row in rows} - {""}) if name in at else []

    if len(jobs := values("job")) > 1:
        raise Refusal("The file holds several jobs: {names}. Keep the rows of one.", names=listed(jobs))
    if others := [name for name in values("procedure") if name != procedure.id]:
        raise Refusal(
            "These readings are of {other}, not of {procedure}.", other=others[0], procedure=procedure.id
        )
    runs: dict[str, dict[str, dict[int, Row]]] = {run: {} for run in RUNS}
    left_out = []
    for row in rows:
        require_within_header(sheet, header, row)
        run, name, number, status = (row.cell(at[key]) for key in ("run", "series", "row", "status"))
        try:
            if status == "conflict":
                raise Refusal("Two laptops disagree about this reading. Choose one version first.")
            if not status or run not in runs or not (number.isdecimal() and 0 < int(number[:9]) <= MAX_ROWS):
                raise Refusal("Its run, row or status is not as medcal writes it.")
            if status.lower() not in _COUNTING:
                left_out.append(row.number)
            elif (
                runs[run].setdefault(resolve(procedure, name).name, {}).setdefault(int(number), row)
                is not row
            ):
                raise Refusal("Two rows give this reading.")
        except Refusal as problem:
            raise refusal_at(place(sheet, row), problem) from None
    blocks = [_table(sheet, procedure, at, run, columns) for run, columns in runs.items() if columns]
    if not blocks:
        raise Refusal("There are no readings under the header.")
    if left_out:
        blocks[0].notes.append(
            Message("Readings that do not count are left out: rows {rows}.", rows=listed(left_out))
        )
    for block in blocks:
        block.simulated = "SIMULATED" in map(str.upper, values("data"))
    return blocks


def _table(
    sheet: Sheet, procedure: Procedure, at: dict[str, int], run: str, columns: dict[str, dict[int, Row]]
) -> Block:
    rows, origin = [], {}
    for number in range(1, max(map(max, columns.values())) + 1):
        cells = [str(number)]
        for index, column in enumerate(columns.values(), 1):
            cells.append(unescape(column[number].cell(at["value"])) if number in column else "")
            if number in column:
                origin[number + 1, index] = (column[number].number, at["value"])
        rows.append(Row(number + 1, cells, len(cells)))
    plain = sheet._replace(delimiter="", merged=(), open_ended=False)
    block = Block(plain, [], Row(1, ["", *columns], len(columns) + 1), rows)
    block.origin, block.run, block.labels = origin, run, {}
    for index, (name, column) in enumerate(columns.items(), 1):
        block.targets[index] = Target(resolve(procedure, name))
        units = {row.cell(at["unit"]): place(sheet, row, at["unit"]) for row in column.values()}
        block.labels[index] = [Label(where, unit, True) for unit, where in units.items() if unit]
    return block
