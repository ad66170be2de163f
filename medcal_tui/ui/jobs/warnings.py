"""The job's warnings, and the technician's explanation of each."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, _
from medcal_tui.procedures.evaluation.outcome import Flag
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Listing
from medcal_tui.ui.kit.text import Cell, clean, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.jobs.changes import require_unissued
from medcal_tui.workflow.jobs.findings.explaining import explain, flag_explanation


class WarningsPage(Listing[Flag]):
    searchable = False
    flexible = (1,)

    def __init__(self, session: JobSession) -> None:
        super().__init__()
        self._session = session

    def title(self) -> str:
        return f"{self._session.job.serial} · {_('Warnings')}"

    def help(self) -> str:
        return _(
            "A warning never drops a reading. Mend its cause, or explain why it may stand: the record "
            "shows the explanation."
        )

    def fetch(self, query: str, limit: int) -> Sequence[Flag]:
        return [flag for flag in self._session.evaluation.warnings if flag.needs_explanation]

    def _explanation(self, flag: Flag) -> str:
        return flag_explanation(self._session.job, self._session.run, flag)

    def cells(self, item: Flag) -> Sequence[Cell]:
        state = clean(_("explained"), "good") if self._explanation(item) else clean(_("unexplained"), "warn")
        return state, str(item.message)

    def detail(self, item: Flag, width: int) -> list[Text]:
        return [*wrap(str(item.message), width), *wrap(self._explanation(item), width, "good")]

    def empty(self) -> str:
        return _("There are no warnings. Esc goes back.")

    def choose_label(self) -> str:
        return _("Go there") if self.current and self.current.series else _("Explain")

    def choose(self, item: Flag) -> None:
        if item.series:
            self.shell.close(self)
            self._session.show_cell(self._session.run, item.series, item.row)
        else:
            self._explain(item)

    def actions(self) -> list[Action]:
        """The same keys as the Certificate tab's list."""
        if not (flag := self.current):
            return []
        explaining = Action(_("Explain why it may stand"), partial(self._explain, flag), "f2", _("Explain"))
        return [*super().actions(), explaining._replace(short=explaining.short * bool(flag.series))]

    def _explain(self, flag: Flag) -> None:
        session = self._session
        require_unissued(session.job.state)

        def submit(values: dict[str, str]) -> None:
            session.job = explain(session.lab, session.job, session.run, flag.key, values["text"])

        text = Entry("text", Message("Explanation"), self._explanation(flag))
        self.shell.open(Form(Message("Explain"), [text], submit, intro=flag.message))
