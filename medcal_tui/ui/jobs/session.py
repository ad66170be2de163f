"""What the tabs of one open job share."""

from collections.abc import Callable

from rich.text import Text

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.evaluation.outcome import Evaluation, Flag
from medcal_tui.procedures.kinds import Termed
from medcal_tui.procedures.layout import Column, Grid, resolve
from medcal_tui.ui.kit.editor import Editor
from medcal_tui.ui.kit.view import View
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.job import AS_FOUND, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.progress import Place
from medcal_tui.workflow.jobs.readings import NewReading
from medcal_tui.workflow.jobs.schedule import Schedule
from medcal_tui.workflow.lab import Lab


def blames_point(job: Job, flag: Flag) -> bool:
    """Whether it doubts a column's set point, rather than one of its readings."""
    whole = flag.code == "outlier" and flag.row is None
    return bool(whole and flag.series and resolve(job.procedure, flag.series).point)


class EntryAid(View):
    """Fills cells beside the keyboard. Its actions are the Readings tab's; its ticks go on without a page."""

    def lines(self, width: int) -> list[Text]:
        """A line or two under the grid, while there is something to show."""
        return []

    def fills(self, column: Column) -> bool:
        """Whether the cursor should pass over this column. The arrows still reach it."""
        return False

    def on_schedule(self, grid: Grid) -> bool:
        """Whether it captures this grid's rows as they fall due, and marks those that it misses."""
        return False

    def live(self, column: Column, row: int) -> str:
        """A value to show faintly in this empty cell."""
        return ""

    def waiting_row(self, grid: Grid) -> int | None:
        """The row that it will fill next, which the grid keeps in view."""
        return None

    def any_schedule(self) -> bool:
        """Whether it is capturing rows that cannot be taken a second time."""
        return False

    def now(self) -> str:
        """What it is capturing or logging, in a few words."""
        return ""

    def trouble(self) -> str:
        """Why that is not working, in a few words."""
        return ""

    def attend(self, in_front: bool) -> None:
        """Its job has come before every other job, or gone behind."""

    def changed(self) -> None:
        """Another program has written to the database."""

    def vouched(self, column: Column, reading: NewReading) -> NewReading:
        """A typed reading as it is to be stored. It is refused if a source has not been set to its point."""
        return reading

    def pasting(self, grid: Grid) -> None:
        """Refuse a pasted block, if its points have to be set one by one."""

    def typed(self, grid: Grid, row: int) -> None:
        """A typed value has been stored in this row. The cursor moves on afterwards."""


class JobSession:
    """Assign the job that a workflow function returns to `job`; every tab then draws from it."""

    def __init__(self, lab: Lab, job: Job) -> None:
        self.lab, self._job = lab, job
        self.aid = EntryAid()
        self.editor = Editor()
        """The text in the cursor's cell that is not stored yet."""
        self.run = progress.current_run(lab, job)
        place = progress.resume(job, self.run)
        self.finished = place is None
        """Whether every cell is filled and the cursor is parked, so that typing overwrites nothing."""
        self.place = place or Place("")
        self.displaced = False
        """Whether a change to the job took the cursor's cell away: what is typed was meant for that one."""
        self.retyping: str | None = None
        """While a row is typed over cell by cell: the reason, or empty if it must be asked once more."""
        self.choosing: set[str] = set()
        """The tables whose set points are being added as the work goes, so that more may come."""
        self.result = ""
        """The key of the selected result, for the Readings and Budget tabs."""
        self.schedules: dict[tuple[str, str], Schedule] = {}
        self.show_field: Callable[[str], None] = lambda name: None
        """Go to the Details tab, at this detail."""
        self.say: Callable[[object, str], None] = lambda message, level: None
        """Show a message that no key asked for. It waits, if another job is in front."""
        self.show_readings: Callable[[], None] = lambda: None
        self.completed: Callable[[bool], None] = lambda again: None
        """The last reading has been typed; or, `again`, Enter was pressed with every table full."""
        self.scanned: Callable[[str], bool] = lambda text: False
        """If the text is a device's number and no reading, go to that device."""
        self.settle: Callable[[], None] = self.require_clear
        """Save or refuse what is typed, on whichever tab."""

    @property
    def job(self) -> Job:
        return self._job

    @job.setter
    def job(self, job: Job) -> None:
        """A parameter, a set point or a sync can change the tables. The cursor keeps its cell by name."""
        grid, column, self._job = self.grid, self.column, job
        if self.run not in job.runs:
            self.run = AS_FOUND
        elif self.finished:
            if progress.first_empty(job, self.run) is None:
                return
        elif column:
            if found := progress.locate(job, self.run, column.name, self.place.row):
                self.place = found[1]
                return
        elif grid and any(now.id == grid.id and not now.columns for now in self.evaluation.grids):
            return
        self.move(progress.resume(job, self.run, self.aid.fills))
        self.displaced = True

    @property
    def evaluation(self) -> Evaluation:
        return self.job.evaluation(self.run)

    @property
    def grid(self) -> Grid | None:
        """The grid with the cursor. None only if the procedure has no table that applies."""
        grids = self.evaluation.grids
        return next((grid for grid in grids if grid.id == self.place.grid), grids[0] if grids else None)

    @property
    def column(self) -> Column | None:
        """The column with the cursor. None while its table asks for a set point."""
        grid = self.grid
        return grid.columns[min(self.place.column, len(grid.columns) - 1)] if grid and grid.columns else None

    @property
    def complete(self) -> bool:
        """Whether every table that the run needs is filled, wherever the cursor is."""
        return bool(self.job.readings(self.run)) and progress.first_empty(self.job, self.run) is None

    @property
    def extensible(self) -> str:
        """The table of the last reading, by the name of its set points, if more of them may be added."""
        series = self.job.effective[-1].series.partition("@")[0] if self.job.effective else ""
        if series not in self.job.procedure.series:
            return ""
        table = self.job.procedure.tables[self.job.procedure.series[series].table]
        return table.points_of if table.points and table.points.add else ""

    def termed(self, template: str) -> str:
        return str(Termed(self.job.procedure.kind, template))

    def accept(self, job: Job) -> Message | None:
        """Take the job with its new readings. Returns what to say, if they raised a doubt."""
        before, self.job = {flag.key for flag in self.evaluation.warnings}, job
        doubts = (flag for flag in self.evaluation.warnings if flag.needs_explanation)
        # A doubted set point is said with each of its readings, since the cursor leaves after the last.
        last = [reading.series for reading in job.history[-1:]]
        new = next(
            (f for f in doubts if f.key not in before or (f.series in last and blames_point(job, f))), None
        )
        if new and blames_point(job, new):
            return Message("Saved, but check: {flag} ^E changes the set point.", flag=new.message)
        return Message("Saved, but check: {flag}", flag=new.message) if new else None

    def reload(self) -> None:
        self.job = load_job(self.lab, self.job.id)

    def schedule(self, grid: Grid) -> Schedule | None:
        """The timed grid's schedule, once it has begun. Put one in `schedules` to begin it afresh."""
        key = (self.run, grid.id)
        if key not in self.schedules and (resumed := Schedule.resume(self.job, self.run, grid)):
            self.schedules[key] = resumed
        return self.schedules.get(key)

    def move(self, place: Place | None) -> None:
        self.place, self.finished, self.displaced = place or self.place, place is None, False
        self.retyping = None

    def enter(self, grid: Grid) -> None:
        """Put the cursor in this grid's first empty cell."""
        # A list of tables may have stood open while somebody else changed them.
        if not (now := next((other for other in self.evaluation.grids if other.id == grid.id), None)):
            raise Refusal("The tables have changed. Choose again.")
        self.move(progress.entry_place(self.job, self.run, now, self.aid.fills))

    def require_clear(self) -> None:
        """Text leaves the editor only when it is stored, or by the user's wish."""
        if self.editor.text.strip():
            self.editor.refuse()
            raise Refusal(
                "“{text}” is not saved yet. Enter saves it, and Esc clears it.", text=self.editor.text
            )
        self.editor.reset()

    def advance(self) -> None:
        """Move on if the cursor's cell is now filled. Text being typed holds the cursor in its cell."""
        grid, column, place = self.grid, self.column, self.place
        if grid and column and not self.editor.text and self.job.cell(self.run, column.name, place.row):
            self.move(progress.after(self.job, self.run, grid, place, self.aid.fills))

    def show_cell(self, run: str, series: str, row: int | None = None) -> None:
        """Go to the Readings tab, at this cell, or at the first empty one of a column, series or table."""
        self.show_readings()
        self.require_clear()
        self.run = run
        self.move(progress.resume(self.job, run, self.aid.fills))
        for grid in self.evaluation.grids:
            names = [column.name for column in grid.columns]
            if row and series in names:
                self.move(Place(grid.id, row, names.index(series)))
                break
            if series in (*names, grid.id, grid.table.id, *grid.table.series):
                self.enter(grid)
                break
