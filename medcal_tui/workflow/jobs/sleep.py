"""Timed tables and a laptop's sleep: when it must not sleep, noticing that it did, and what that cost."""

from collections.abc import Sequence

from medcal_tui.i18n import Message
from medcal_tui.procedures.layout import Grid
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.jobs.readings import NewReading
from medcal_tui.workflow.jobs.schedule import Schedule, steady_clock

# Longer than any wait for the database, so a busy laptop is not taken for a sleeping one.
_SHORTEST = 20.0


class SleepWatch:
    """Look every second or so. No system reports every kind of standby, but each leaves a gap."""

    def __init__(self) -> None:
        self._last = steady_clock()

    def slept(self) -> float:
        """Seconds since the last look if that was long ago, and otherwise 0."""
        before, self._last = self._last, steady_clock()
        return gap if (gap := self._last - before) > _SHORTEST else 0


def is_running(job: Job, run: str, grid: Grid, schedule: Schedule) -> bool:
    """Whether the table's last row is still to be read, and its time has not gone."""
    last = progress.row_count(job, run, grid)
    waiting = not all(job.versions(run, column.name, last) for column in grid.columns)
    return waiting and job.state in OPEN and schedule.wait(last) > -schedule.interval


def slept_through(job: Job, run: str, grid: Grid, schedule: Schedule, seconds: float) -> list[NewReading]:
    """Marks for the empty cells whose rows fell due in the sleep just ended, and can no longer be read."""
    return [
        NewReading(grid.columns[cell.column].name, cell.row, "", status="missed")
        for cell in progress.empty_cells(job, run, grid)
        if -seconds <= schedule.wait(cell.row) <= -schedule.interval
    ]


def missed_rows(rows: Sequence[int]) -> Message:
    return Message(
        "Rows missed while the laptop slept or medcal was closed: {rows}.",
        rows=f"{rows[0]}–{rows[-1]}" if rows[0] != rows[-1] else rows[0],
    )
