"""When each row of a timed table is due."""

import sys
import time
from datetime import datetime

from medcal_tui.procedures.layout import Grid
from medcal_tui.workflow.jobs.job import Job


def steady_clock() -> float:
    """Seconds that no change of the time of day moves. Linux's monotonic clock stops during a suspend."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


def off_schedule(job: Job, run: str, grid: Grid) -> tuple[int, int] | None:
    """The rows typed and the seconds that took, if it is under half of what their schedule needs."""
    names = {column.name for column in grid.columns}
    own = [r for r in job.taken if r.run == run and r.series in names]
    if not (grid.table.interval and own) or any(reading.origin != "typed" for reading in own):
        return None
    rows, times = [r.row for r in own], [datetime.fromisoformat(r.time).timestamp() for r in own]
    seconds = max(times) - min(times)
    return (
        (len(set(rows)), int(seconds))
        if seconds < (max(rows) - min(rows)) * grid.table.interval / 2
        else None
    )


class Schedule:
    """Each row is due a whole number of intervals after the first, so lateness never adds up."""

    def __init__(self, interval: float, row: int = 1, ago: float = 0) -> None:
        """`row` was due `ago` seconds ago."""
        self.interval = interval
        self._zero = steady_clock() - ago - (row - 1) * interval

    def wait(self, row: int) -> float:
        """Seconds until the row is due; negative once it is overdue."""
        return self._zero + (row - 1) * self.interval - steady_clock()

    @classmethod
    def resume(cls, job: Job, run: str, grid: Grid) -> "Schedule | None":
        """From the time of the grid's first reading, an instrument's if there is one. None before that."""
        names = {column.name for column in grid.columns}
        taken = [
            r for r in job.effective if r.run == run and r.series in names and r.value and not r.replaces
        ]
        captured = [reading for reading in taken if reading.origin in ("serial", "simulated")]
        first = next(iter(captured or (reading for reading in taken if reading.origin == "typed")), None)
        if first is None or not grid.table.interval:
            return None
        ago = time.time() - datetime.fromisoformat(first.time).timestamp()
        # If the clock was set back meanwhile, the last row taken still cannot lie in the future.
        least = (max(reading.row for reading in taken) - first.row - 1) * grid.table.interval
        return cls(grid.table.interval, first.row, max(ago, least, 0))
