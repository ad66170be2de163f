"""An import that a person is still setting up: their choices, and what would come of them."""

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import Column
from medcal_tui.procedures.model import Table
from medcal_tui.workflow.importing.readings import into_job
from medcal_tui.workflow.importing.readings.blocks import Block
from medcal_tui.workflow.importing.readings.extract import FileReadings, chosen_rows, extract
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.lab import Lab


class ImportDraft:
    """After changing `block`, `run`, `at_row` or `mark`, call `review`."""

    def __init__(self, job: Job, run: str, source: str, block: Block, notes: list[Message]) -> None:
        self.job, self.run, self.block = job, block.run or run, block
        self._source, self._notes = source, notes
        self.at_row = 1
        self.mark: str | None = None
        self.taken: dict[int, int] = {}  # a row of the file: the row of the job that it fills
        self.plan: into_job.Plan | Refusal = into_job.Plan([], 0, [])

    @property
    def table(self) -> Table | None:
        return next((target.column.table for target in self.block.targets.values()), None)

    def choices(self) -> list[Column]:
        """The job's columns and the file's; and, where a set point can be added, one that has none yet."""
        known = [column for grid in self.job.evaluation(self.run).grids for column in grid.columns]
        known += [target.column for target in self.block.targets.values()]
        columns: dict[str, Column] = {}
        for table in self.job.procedure.tables.values():
            columns |= {column.name: column for column in known if column.table.id == table.id}
            columns |= {series.id: Column(series, table) for series in table.series.values()}
        return list(columns.values())

    def review(self, job: Job) -> None:
        self.job = job
        self.taken = {row.number: to for to, row in enumerate(chosen_rows(self.block)[0], self.at_row)}
        try:
            self.plan = into_job.plan(job, self.run, self._found(), self.at_row)
        except Refusal as problem:
            self.plan = problem

    def store(self, lab: Lab) -> into_job.Imported:
        return into_job.store(lab, self.job, self.run, self._found(), self.at_row, self._source)

    def _found(self) -> FileReadings:
        if not self.block.targets and not self.block.unclear:
            raise Refusal("No column has a series yet.")
        found = extract([self.block], self.mark)
        into_job.require_room(self.job, found, self.at_row)
        return found._replace(notes=self._notes + found.notes)
