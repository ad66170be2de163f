"""Telling from a scanned code or a file whether a certificate stands."""

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.ui.kit.editor import Editor
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import join, wrap
from medcal_tui.ui.kit.view import Action, Key
from medcal_tui.workflow.certificates.authenticity import Answer, examine

_STYLES = {"current": "good", "replaced": "warn", "unknown": "warn"}


class VerifyPage(Reader):
    """Each scan replaces the last, so a pile of certificates needs no key at all."""

    def __init__(self) -> None:
        super().__init__("", self._lines)
        self._typed = Editor()
        self._answer: Answer | None = None

    def title(self) -> str:
        return _("Verify a certificate")

    def help(self) -> str:
        return _("Scan the code on a cover or a label, or type a certificate's number or a file's path.")

    def press(self, key: Key) -> bool:
        return self._typed.press(key) or super().press(key)

    def actions(self) -> list[Action]:
        return [Action(self.title(), self._examine, "enter", _("Look up"))]

    def _examine(self) -> None:
        self._answer, self.top = None, 0
        self._typed.reset(self._typed.text)
        self._answer = examine(self.shell.lab, self._typed.text)

    def draw(self, width: int, height: int) -> list[Text]:
        return [join("> ", self._typed.draw(width - 2)), Text(), *super().draw(width, height - 2)]

    def _lines(self, width: int) -> list[Text]:
        if (answer := self._answer) is None:
            return wrap(self.help(), width, "dim")
        lines = wrap(str(answer.summary()), width, _STYLES.get(answer.status, "bad"))
        lines += [*wrap(str(answer.caveat() or ""), width, "dim"), Text()]
        for label, value in answer.facts():
            lines += wrap(_("{label}: {value}", label=label, value=value), width)
        return lines
