"""Which run and which cell come next."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from medcal_tui.procedures.layout import Column, Grid
from medcal_tui.procedures.model import MAX_ROWS
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.job import AS_FOUND, AS_LEFT, Job
from medcal_tui.workflow.lab import Lab

Skip = Callable[[Column], bool]


class Place(NamedTuple):
    """A cell of a grid. `row` counts from 1, `column` from 0."""

    grid: str
    row: int = 1
    column: int = 0


def row_count(job: Job, run: str, grid: Grid) -> int:
    """The rows to show. An open-ended table always has an empty one to spare."""
    last = job.last_row(run, (column.name for column in grid.columns))
    return (
        max(grid.table.rows, last) if grid.table.rows else min(max(grid.table.min_rows, last + 1), MAX_ROWS)
    )


def progress(job: Job, run: str, grid: Grid) -> tuple[int, int]:
    """The cells filled, and the cells needed."""
    last = job.last_row(run, (column.name for column in grid.columns))
    rows = range(1, max(grid.table.rows or grid.table.min_rows, last) + 1)
    cells = [job.cell(run, column.name, row) for row in rows for column in grid.columns]
    return sum(cell is not None for cell in cells), len(cells)


def is_done(job: Job, run: str, grid: Grid) -> bool:
    """An optional table is done until it is begun."""
    filled, needed = progress(job, run, grid)
    return 0 < needed == filled or (grid.table.optional and not filled)


def empty_cells(job: Job, run: str, grid: Grid, skip: Skip | None = None) -> Iterator[Place]:
    """Along each row and then down, passing over the columns that `skip` picks."""
    for row in range(1, row_count(job, run, grid) + 1):
        for index, column in enumerate(grid.columns):
            if not job.versions(run, column.name, row) and not (skip and skip(column)):
                yield Place(grid.id, row, index)


def first_empty(job: Job, run: str, after: str | None = None, skip: Skip | None = None) -> Place | None:
    """Where to carry on: in the first unfinished grid, or the first after the grid `after`, going round."""
    grids = job.evaluation(run).grids
    start = next((index + 1 for index, grid in enumerate(grids) if grid.id == after), 0)
    for grid in (*grids[start:], *grids[:start]):
        if not is_done(job, run, grid):
            return entry_place(job, run, grid, skip)
    return None


def entry_place(job: Job, run: str, grid: Grid, skip: Skip | None = None) -> Place:
    """Where the cursor lands in a grid."""
    return next(empty_cells(job, run, grid, skip), None) or next(empty_cells(job, run, grid), Place(grid.id))


def after(job: Job, run: str, grid: Grid, place: Place, skip: Skip | None = None) -> Place | None:
    """Where the cursor goes once the cell at `place` is filled. None when no cell is left."""
    here, *rest = (job.cell(run, column.name, place.row) for column in grid.columns[place.column :])
    if here and not job.is_first(here):
        # A missed row is being typed in by hand, so its other cells come next.
        for index, reading in enumerate(rest, place.column + 1):
            if reading and reading.status == "missed":
                return place._replace(column=index)
    later = next((cell for cell in empty_cells(job, run, grid, skip) if cell > place), None)
    if later or is_done(job, run, grid):
        return later or first_empty(job, run, grid.id, skip)
    return entry_place(job, run, grid, skip)


def begin_run(lab: Lab, job: Job, run: str) -> Job:
    """Turn to a run. The first turn to the as-left one records that the device was adjusted."""
    if run not in job.runs:
        job = set_details(lab, job, {"adjusted": "yes"})
    if not job.readings(AS_LEFT):
        lab.prefer(f"run {job.id}", run)
    return job


def current_run(lab: Lab, job: Job) -> str:
    """That of the last reading taken, unless an as-left run was begun and has none yet."""
    if AS_LEFT not in job.runs:
        return AS_FOUND
    if not job.readings(AS_LEFT):
        return lab.preference(f"run {job.id}") or AS_FOUND
    return next((reading.run for reading in reversed(job.effective) if not reading.replaces), AS_FOUND)


def locate(job: Job, run: str, column: str, row: int) -> tuple[Grid, Place] | None:
    """Where the column of this name stands, if the job has it."""
    for grid in job.evaluation(run).grids:
        for index, other in enumerate(grid.columns):
            if other.name == column:
                return grid, Place(grid.id, row, index)
    return None


def _last_taken(job: Job, run: str) -> tuple[Grid, Place] | None:
    last = next((r for r in reversed(job.effective) if r.run == run and not r.replaces), None)
    if last is None or last.origin in ("imported", "reused"):
        return None
    return locate(job, run, last.series, last.row)


def after_last(job: Job, run: str, skip: Skip | None = None) -> Place | None:
    """The cell after the reading that was taken last. A gap left before that one stays behind."""
    last = _last_taken(job, run)
    return after(job, run, *last, skip) if last else first_empty(job, run, skip=skip)


def resume(job: Job, run: str, skip: Skip | None = None) -> Place | None:
    """The first empty cell of the table in which the work stopped, or else of the next."""
    if not (last := _last_taken(job, run)):
        return first_empty(job, run, skip=skip)
    grid = last[0]
    # Only the technician knows whether an open-ended table has more to come.
    unfinished = not is_done(job, run, grid) or not grid.table.rows
    return entry_place(job, run, grid, skip) if unfinished else first_empty(job, run, grid.id, skip)
