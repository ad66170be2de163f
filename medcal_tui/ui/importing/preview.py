"""A readings file on screen: map its columns, pick its rows, and see what an import would do."""

from collections.abc import Callable
from pathlib import Path

from rich.text import Text

from medcal_tui.i18n import Message, Refusal, _
from medcal_tui.procedures.layout import Column
from medcal_tui.ui.importing import dialogs
from medcal_tui.ui.importing.sheet import SheetView
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import Cell, join, padded, rule, sentences, wrap
from medcal_tui.ui.kit.view import Action, Key, View
from medcal_tui.workflow.importing.readings.blocks import Block
from medcal_tui.workflow.importing.readings.draft import ImportDraft
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.job import RUNS

_REPORT_LINES = 5


class PreviewPage(View):
    """One table of the file at a time. `leave` closes what lies between this page and the job."""

    def __init__(
        self,
        session: JobSession,
        path: Path,
        blocks: list[Block],
        notes: list[Message],
        leave: Callable[[], object],
    ) -> None:
        self._session, self._path, self._leave = session, path, leave
        self._drafts = [ImportDraft(session.job, session.run, path.name, block, notes) for block in blocks]
        self._index = 0
        self._turn_to(0)

    def _turn_to(self, index: int) -> None:
        self._index = index % len(self._drafts)
        self._draft = self._drafts[self._index]
        self._draft.review(self._session.job)
        self._sheet = SheetView(self._draft)

    def title(self) -> str:
        parts = (
            _("Import readings"),
            self._session.job.serial,
            self._path.name,
            self._draft.block.sheet.name,
        )
        return " · ".join(filter(None, parts))

    def state(self) -> Cell:
        if len(self._drafts) == 1:
            return ""
        return _("table {number} of {count}", number=self._index + 1, count=len(self._drafts))

    def draw(self, width: int, height: int) -> list[Text]:
        draft, block = self._draft, self._draft.block
        taken = _(
            "Rows taken: {count}, from row {first} in steps of {step}",
            count=len(draft.taken),
            first=next(iter(draft.taken), block.first),
            step=block.step,
        )
        report, most = self._report(width), max(_REPORT_LINES, height // 4)
        if len(report) > most:
            report[most - 1 :] = [Text(_("… F7 shows the rest."), "warn")]
        room = height - 2 - len(report)
        top = join(taken, _(RUNS[draft.run]), gap=" · ")
        return [top, *padded(self._sheet.draw(width, room), room), rule(width), *report]

    def _report(self, width: int) -> list[Text]:
        plan = self._draft.plan
        if not self._draft.block.targets and not self._draft.block.unclear:
            return wrap(
                _("Move to a column with ← →, and press Enter to choose the series that it fills."), width
            )
        if isinstance(plan, Refusal):
            return wrap(f"!! {plan}", width, "bad", 3)
        ready = _(
            "New readings: {count}. Already in the job: {present}.", count=len(plan.new), present=plan.present
        )
        return [*wrap(ready, width, "good"), *wrap(sentences(*plan.notes), width)]

    def note(self) -> Cell:
        return join((_("Enter chooses the series."), "dim"), self._sheet.cursor_text(), gap="  ")

    def help(self) -> str:
        return _(
            "The line above the file's header shows the series that each column fills. The second number "
            "beside a row is the row of the job that it fills; rows without one are left out. For a data "
            "logger's file, map the columns, start at the first steady row, and take every Nth. Nothing is "
            "stored until you import."
        )

    def actions(self) -> list[Action]:
        tables = [
            Action(
                _("Show the file's next table"), lambda: self._turn_to(self._index + 1), "f8", _("Next table")
            )
        ]
        return [
            Action(_("Choose the series for this column"), self._ask_series, "enter"),
            Action(_("Choose the rows, the run and the decimal mark"), self._ask_rows, "f2", _("Rows")),
            Action(_("Import"), self._import, "f9", _("Import")),
            *(tables if len(self._drafts) > 1 else []),
            Action(_("Start at this row"), self._start_here, "f6", _("Start here")),
            Action(_("Ignore this column"), lambda: self._assign(None), "delete"),
            Action(_("Read the notes"), lambda: self.shell.open(Reader(self.title(), self._report)), "f7"),
        ]

    def press(self, key: Key) -> bool:
        return self._sheet.press(key)

    def _ask_series(self) -> None:
        dialogs.ask_series(self.shell, self._draft, self._sheet.column, self._assign)

    def _assign(self, column: Column | None) -> None:
        self._draft.block.assign(self._sheet.column, column)
        self._draft.review(self._session.job)
        self._sheet.press(Key("right"))

    def _ask_rows(self) -> None:
        self.shell.open(dialogs.rows_form(self._draft))

    def _start_here(self) -> None:
        self._draft.block.first = self._sheet.row_number()
        self._draft.review(self._session.job)

    def _import(self) -> None:
        session, draft = self._session, self._draft
        if isinstance(draft.plan, Refusal):
            raise Refusal("Nothing can be imported yet. The reason is above.")
        session.job, messages = draft.store(session.lab)
        session.run = draft.run
        session.move(progress.first_empty(session.job, draft.run))
        if any(later.block.targets for later in self._drafts[self._index + 1 :]):
            self._turn_to(self._index + 1)
            self.shell.say(sentences(messages[0], _("The file has another table.")), "good")
            return
        self.shell.close(self)
        self._leave()
        session.show_readings()
        self.shell.say(messages[0], "good")
