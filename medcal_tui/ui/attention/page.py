"""What needs attention. Enter leads to the remedy."""

from collections.abc import Callable, Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, _
from medcal_tui.ui.certificates import endings
from medcal_tui.ui.jobs.page import CERTIFICATE, JobPage
from medcal_tui.ui.kit.listing import Picker, matches
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.text import Cell, wrap
from medcal_tui.ui.questions.pages import Question
from medcal_tui.ui.sync.conflicts import ConflictsPage
from medcal_tui.ui.sync.gaps import ask_review
from medcal_tui.ui.sync.page import SyncPage
from medcal_tui.workflow.attention.listing import Item, attention
from medcal_tui.workflow.jobs.clock import trust_clock
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab


class AttentionPage(Question[Item, Item]):
    flexible = (2,)
    _left = False

    def closed(self) -> None:
        self._left = True

    def title(self) -> str:
        return _("Attention")

    def help(self) -> str:
        return _(
            "Certificates that the register or a later sync contradicts, and work that is stuck. An entry "
            "goes when its cause does. Enter leads to the remedy."
        )

    def ask(self, lab: Lab) -> Sequence[Item]:
        return attention(lab, lambda: self._left)

    def nothing(self) -> str:
        return _("Nothing needs attention.")

    def fetch(self, query: str, limit: int) -> Sequence[Item]:
        return [item for item in self.answer if matches(query, self.cells(item))]

    def header(self) -> Sequence[Cell]:
        return _("Serial number"), _("Certificate"), ""

    def cells(self, item: Item) -> Sequence[Cell]:
        return item.serial, item.number, item.message

    def detail(self, item: Item, width: int) -> list[Text]:
        return wrap(item.message, width)

    def choose_label(self) -> str:
        return _("Mend")

    def choose(self, item: Item) -> None:
        shell = self.shell
        if item.code == "conflict":
            shell.open(ConflictsPage(item.job or None))
        elif item.code == "clock":
            question = Message("Is this computer's clock right, and the newest record's time wrong?")
            shell.open(Confirm(Message("The clock is right"), question, self._trust))
        elif item.code == "numbers":
            from medcal_tui.ui.numbering.page import NumbersPage

            shell.open(NumbersPage())
        elif item.code in ("amendment", "collision", "measured"):
            self._open(item)
        elif item.code == "gap":
            self._gap(item)
        elif not item.job:
            shell.open(SyncPage())
        else:
            ways: list[tuple[Sequence[object], Callable[[], None]]] = [
                ([Message("Open the job, to amend the certificate")], partial(self._open, item)),
                ([Message("Void the certificate")], partial(endings.void, shell, [item.number])),
            ]
            if item.upholdable:
                uphold = partial(endings.let_stand, shell, item.number, item.message)
                ways.append(([Message("Uphold the certificate")], uphold))
            shell.open(Picker(item.number, ways, lambda run: run()))

    def _gap(self, item: Item) -> None:
        shell = self.shell
        ways: list[tuple[Sequence[object], Callable[[], None]]] = [
            ([Message("Import bundles")], partial(shell.open, SyncPage())),
            (
                [Message("Review against the gap")],
                partial(ask_review, shell, item.job or item.other, item.message),
            ),
        ]
        if item.serial:
            ways.insert(0, ([Message("Open the job")], partial(self._open, item)))
        shell.open(Picker(item.serial or item.job or item.other, ways, lambda run: run()))

    def _open(self, item: Item) -> None:
        page = JobPage(self.shell.lab, load_job(self.shell.lab, item.job))
        self.shell.open(page)
        page.select(CERTIFICATE)

    def _trust(self) -> None:
        trust_clock(self.shell.lab)
        self.shown()
