"""Readings from a file or the clipboard into a job: all or none, never twice, never over another value."""

from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import Column, Grid, resolve
from medcal_tui.workflow.importing.readings import FileReadings, Selection
from medcal_tui.workflow.importing.readings.extract import Cell
from medcal_tui.workflow.importing.readings.pasted import read_block
from medcal_tui.workflow.importing.readings.source import read_runs
from medcal_tui.workflow.importing.sheets import naming, refusal_at
from medcal_tui.workflow.jobs.job import RUNS, Job, Reading
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.progress import Place
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab

_SPARE_ROWS = 20


class Plan(NamedTuple):
    new: list[NewReading]
    present: int  # those that the job already holds
    notes: list[Message]

    @property
    def summary(self) -> Message:
        if not self.present:
            return Message("Readings imported: {count}.", count=len(self.new))
        return Message(
            "Readings imported: {count}. Already in the job: {present}.",
            count=len(self.new),
            present=self.present,
        )


class Imported(NamedTuple):
    job: Job
    messages: list[Message]  # the summary, then any notes


def import_file(lab: Lab, job: Job, run: str, path: Path, selection: Selection, at_row: int = 1) -> Imported:
    """With no `run`, an export's readings go to the runs that it names, and any others to the first."""
    runs, messages = read_runs(job.procedure, path, selection, run), []
    with naming(path), lab.store.transaction():
        for name, found in runs.items():
            require_room(job, found, at_row)
            job, (summary, *notes) = store(lab, job, name, found, at_row, path.name)
            if len(runs) > 1:
                summary = Message("{place}: {problem}", place=Message(RUNS[name]), problem=summary)
            messages += [summary, *notes]
    return Imported(job, messages)


def paste_block(lab: Lab, job: Job, run: str, grid: Grid, place: Place, text: str) -> Imported:
    """Fill cells from `place` on. A block with a header goes where that says, from the first row."""
    columns, line = grid.columns[place.column :], len(grid.lines[0]) if grid.lines else 0
    found, headed = read_block(job.procedure, text, columns, len(grid.columns) > 1, line)
    at_row = 1 if headed else place.row
    _require_fit(job, found, at_row, 0)
    return store(lab, job, run, found, at_row, "")


def require_room(job: Job, found: FileReadings, at_row: int) -> None:
    """Readings cannot be deleted, so a logger's whole file must not go in by mistake."""
    if found.whole_log:
        _require_fit(job, found, at_row, _SPARE_ROWS)


def _require_fit(job: Job, found: FileReadings, at_row: int, spare: int) -> None:
    for name, cells in found.cells.items():
        rows, last = resolve(job.procedure, name).table.rows, at_row + len(cells) - 1
        if rows and last > rows + spare:
            raise Refusal(
                "{name} takes {rows} rows, and this log would reach row {last}. "
                "Give the number of rows to take, even if you want them all."
                if spare
                else "{name} takes {rows} rows, and these would reach row {last}. Pick the rows to take.",
                name=name,
                rows=rows,
                last=last,
            )


def store(lab: Lab, job: Job, run: str, found: FileReadings, at_row: int, source: str) -> Imported:
    # Compared inside the transaction, so that two imports at once cannot both find a cell empty.
    with lab.store.transaction():
        job = load_job(lab, job.id)
        planned = plan(job, run, found, at_row, source)
        return Imported(record(lab, job, run, planned.new), [planned.summary, *planned.notes])


def plan(job: Job, run: str, found: FileReadings, at_row: int, source: str = "") -> Plan:
    """What an import would do, or its refusal."""
    if found.simulated:
        raise Refusal("These readings were simulated, so they cannot go into a job.")
    earlier: dict[tuple[str, int], list[Reading]] = {}
    for reading in job.effective:
        if reading.run == run and reading.value:
            earlier.setdefault((reading.series, reading.row), []).append(reading)
    new, present, notes = [], 0, list(found.notes)
    source = source.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    for name, cells in found.cells.items():
        column = resolve(job.procedure, name)
        for row, cell in enumerate(cells, at_row):
            if cell.value is None:
                continue
            if versions := earlier.get((name, row)):
                notes += _compare(column, cell, cell.value, versions)
                present += 1
            else:
                new.append(NewReading(name, row, cell.value, "imported", entered=cell.text, port=source))
    return Plan(new, present, notes)


def _compare(column: Column, cell: Cell, value: str, versions: list[Reading]) -> list[Message]:
    """A value that the cell has held before is no news, even if it has been corrected since."""
    # A spreadsheet saves 36.0 as 36.
    exact = Decimal if column.series.kind == "number" else str
    same = [exact(version.value) == exact(value) for version in versions]
    now = versions[-1]
    if not any(same):
        problem = Message(
            "“{text}” differs from {value}, which {series} already holds in row {row}. "
            "Nothing was imported. Correct the file or the reading.",
            text=cell.text,
            value=now.value,
            series=now.series,
            row=now.row,
        )
        raise refusal_at(cell.place, problem)
    if same[-1] and now.counts:
        return []
    return [
        Message(
            "{series}, row {row}, was corrected or excluded, and stays so.", series=now.series, row=now.row
        )
    ]
