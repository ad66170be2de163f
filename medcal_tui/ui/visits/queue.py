"""The checker's queue: each job that is ready, with its results, changes and findings in view."""

from functools import partial

import msgspec
from rich.text import Text

from medcal_tui.i18n import Message, _, language
from medcal_tui.ui.certificates.preview import sections_preview
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import Cell, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents.dossier import document
from medcal_tui.workflow.visits.finishing import to_check
from medcal_tui.workflow.visits.visit import Visit

# What a checker looks at first. The rest of the record follows in its own order.
_FIRST = ("conclusion", "results", "conformity", "deviations", "corrections", "changes")


class CheckQueue(Reader):
    def __init__(self, visit: Visit, checker: str) -> None:
        super().__init__("", self._page)
        self._visit, self._checker = visit, checker
        self._queue: list[Standing] = []
        self._at = self._passed = self._returned = 0
        self._pages: dict[tuple[str, str, int], list[Text]] = {}
        self._loaded = False

    @property
    def _current(self) -> Standing | None:
        return self._queue[self._at] if self._queue else None

    def shown(self) -> None:
        if not self._loaded:
            self._queue, self._pages, self._loaded = to_check(self.shell.lab, self._visit), {}, True
            self._turn(0)

    def title(self) -> str:
        job = self._current and self._current.job
        return " · ".join(filter(None, (job.serial, job.device, job.place))) if job else _("Check")

    def state(self) -> Cell:
        return f"{self._at + 1}/{len(self._queue)} · {self._checker}" if self._queue else self._checker

    def help(self) -> str:
        return _(
            "Each job that is ready to check: its results, findings and changes, then the rest of its "
            "record. F9 passes it. F2 returns it with a comment, which the board shows until the job changes."
        )

    def actions(self) -> list[Action]:
        if not (standing := self._current):
            return []
        return [
            Action(_("Pass this job"), partial(self._pass, standing), "f9", _("Pass")),
            Action(_("Return it with a comment"), partial(self._return, standing), "f2", _("Return")),
            Action(_("Next job"), partial(self._turn, 1), "right", _("Skip")),
            Action(_("Previous job"), partial(self._turn, -1), "left"),
            Action(_("Open the job"), partial(self._open, standing), "f4"),
        ]

    def _turn(self, step: int) -> None:
        self._at, self.top = (self._at + step) % max(len(self._queue), 1), 0

    def _open(self, standing: Standing) -> None:
        self._loaded = False
        self.shell.open(JobPage(standing.lab, standing.job))

    def _pass(self, standing: Standing) -> None:
        # If it has changed since it was shown, that is refused, and it is shown anew.
        self._loaded = False
        try:
            checked = Standing(standing.lab, steps.check(standing.lab, standing.job, self._checker))
            self._loaded = True
        finally:
            self.shown()
        self._passed += 1
        self._drop(standing)
        said = next(iter(checked.cautions), None)
        self.shell.say(
            said or Message("{serial} is checked.", serial=standing.job.serial), "warn" if said else "good"
        )

    def _return(self, standing: Standing) -> None:
        def submit(values: dict[str, str]) -> None:
            steps.send_back(standing.lab, standing.job, f"{values['comment']} ({self._checker})")
            self._returned += 1
            self._drop(standing)

        comment = Entry("comment", Message("What to mend"), required=True)
        self.shell.open(Form(Message("Return it with a comment"), [comment], submit, Message("Return")))

    def _drop(self, standing: Standing) -> None:
        self._queue.remove(standing)
        self._turn(0)

    def _page(self, width: int) -> list[Text]:
        if not (standing := self._current):
            said = _(
                "No job waits to be checked. Passed: {passed}; returned: {returned}.",
                passed=self._passed,
                returned=self._returned,
            )
            return [Text(), *wrap(said, width)]
        key = (standing.job.id, language(), width)
        if key not in self._pages:
            particulars = msgspec.structs.replace(standing.particulars(), language=language())
            order = {name: place for place, name in enumerate(_FIRST)}
            parts = document("record", standing.job, particulars).sections
            lines = sections_preview(sorted(parts, key=lambda part: order.get(part.id, len(order))), width)
            earlier = [_("Returned: {comment}", comment=standing.job.returned)] * bool(standing.job.returned)
            notes = [
                line
                for each in (*earlier, *standing.cautions)
                for line in wrap(f"! {each}", width, "warn", 2)
            ]
            self._pages[key] = [*notes, *lines[1:]]
        return self._pages[key]
