"""Importing readings into the open job: the first step, choosing the file."""

from pathlib import Path

from medcal_tui.i18n import Message, _
from medcal_tui.ui.importing.chooser import FileChooser
from medcal_tui.ui.importing.preview import PreviewPage
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.workflow.importing.blank_files import readings_header
from medcal_tui.workflow.importing.readings.blocks import Block
from medcal_tui.workflow.importing.readings.source import open_tables


class ImportPage(FileChooser):
    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self._session = session

    def title(self) -> str:
        return f"{_('Import readings')} · {self._session.job.serial}"

    def blank(self) -> tuple[str, list[str]]:
        procedure = self._session.job.procedure
        names = [column.name for grid in self._session.evaluation.grids for column in grid.columns]
        return procedure.id, list(readings_header(procedure, names))

    def picked(self, path: Path) -> None:
        procedure = self._session.job.procedure

        def show(opened: tuple[list[Block], list[Message]]) -> None:
            self.shell.open(PreviewPage(self._session, path, *opened, lambda: self.shell.close(self)))

        self.load(lambda: open_tables(procedure, path, self.encoding), show)
