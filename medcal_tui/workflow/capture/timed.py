"""Capture on the procedure's schedule, remembered so that it carries on after a restart."""

import time
from datetime import datetime

import msgspec

from medcal_tui.procedures.layout import Grid, resolve
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.jobs.schedule import Schedule
from medcal_tui.workflow.lab import Lab

_EACH_LAPSES = 600.0


class Timed(msgspec.Struct, frozen=True):
    run: str
    grid: Grid
    first: int
    schedule: Schedule
    readings_before: int

    def overtaken(self, job: Job) -> bool:
        """Whether the device has since been read in another run, or in this table at another set point."""
        for reading in job.history[self.readings_before :]:
            column = resolve(job.procedure, reading.series)
            names = (own.name for own in self.grid.columns)
            other_point = column.table.id == self.grid.table.id and column.name not in names
            if job.is_first(reading) and (reading.run != self.run or other_point):
                return True
        return False


def begin(lab: Lab, job: Job, run: str, grid: Grid, first: int, schedule: Schedule | None) -> Timed:
    """From row `first`, keeping to `schedule` unless that row's time has already gone."""
    if schedule is None or schedule.wait(first) < -schedule.interval:
        schedule = Schedule(grid.table.interval or 0, first)
    # Only the time of day survives a restart. While medcal runs, the steady clock alone counts.
    saved = {"run": run, "grid": grid.id, "row": first, "due": time.time() + schedule.wait(first)}
    lab.store.set_setting(f"schedule:{job.id}", saved)
    return Timed(run, grid, first, schedule, len(job.history))


def end(lab: Lab, job: Job) -> None:
    lab.store.set_setting(f"schedule:{job.id}", None)


def note_each(lab: Lab, job: Job, run: str = "", grid: str = "", first: int = 1) -> None:
    """Remember that a table takes each new value, or without a grid that none does."""
    saved = {"run": run, "grid": grid, "row": first, "time": time.time()} if grid else None
    lab.store.set_setting(f"each:{job.id}", saved)


def resume_each(lab: Lab, job: Job) -> tuple[str, Grid, int] | None:
    """Only soon after its last value: no schedule says that the meter is still on this device."""
    saved = lab.store.setting(f"each:{job.id}")
    if not saved or job.state not in OPEN or saved["run"] not in job.runs:
        return None
    times = (datetime.fromisoformat(reading.time).timestamp() for reading in job.history[-1:])
    if not -1 < time.time() - max(saved["time"], max(times, default=0)) < _EACH_LAPSES:
        return None
    grids = (grid for grid in job.evaluation(saved["run"]).grids if grid.id == saved["grid"])
    return next(((saved["run"], grid, saved["row"]) for grid in grids), None)


def resume(lab: Lab, job: Job) -> Timed | None:
    """None once the last row's time has gone: merely opening an old job must not mark its rows."""
    saved = lab.store.setting(f"schedule:{job.id}")
    if not saved or job.state not in OPEN:
        return None
    run, first = saved["run"], saved["row"]
    for grid in job.evaluation(run).grids:
        if grid.id == saved["grid"] and (interval := grid.table.interval):
            names = {column.name for column in grid.columns}
            done = [r.row for r in job.readings(run) if r.series in names and r.port and r.row >= first]
            # If the clock was set back, a row that was taken still cannot lie in the future.
            ago = max(time.time() - saved["due"], (max(done, default=first - 1) - first) * interval)
            schedule = Schedule(interval, first, ago)
            if schedule.wait(progress.row_count(job, run, grid)) > -interval:
                return Timed(run, grid, first, schedule, len(job.history))
    return None
