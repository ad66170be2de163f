"""Text to read, and questions to answer."""

from collections.abc import Callable, Sequence

from rich.text import Text

from medcal_tui.i18n import _, describe
from medcal_tui.ui.kit.text import Cell, scroll_bar, wrap
from medcal_tui.ui.kit.view import Action, Key, View


class Reader(View):
    """Scrolling lines, which `content` lays out for a width. Also useful inside another view."""

    def __init__(self, title: object, content: Callable[[int], Sequence[Text]]) -> None:
        self._title, self._content = title, content
        self.top = 0
        self._height = self._count = 1

    def title(self) -> str:
        return describe(self._title)

    def press(self, key: Key) -> bool:
        page = max(self._height - 1, 1)
        steps = {"up": -1, "down": 1, "pageup": -page, "pagedown": page, "home": -self.top, "end": 10**6}
        self.top = max(0, self.top + steps.get(key.name, 0))
        return key.name in steps

    def draw(self, width: int, height: int) -> list[Text]:
        lines = self._content(width)
        self._height, self._count = height, len(lines)
        self.top = max(0, min(self.top, len(lines) - height))
        return scroll_bar(lines[self.top : self.top + height], self.top, len(lines), self._scroll_to)

    def _scroll_to(self, row: int) -> None:
        self.top = max(0, row - self._height // 2)

    def note(self) -> Cell:
        if self._count <= self._height:
            return ""
        last = min(self.top + self._height, self._count)
        where = _(
            "Lines {first} to {last} of {count}. ↑ ↓ PgUp PgDn scroll.",
            first=self.top + 1,
            last=last,
            count=self._count,
        )
        return Text(where, "dim")


class Confirm(View):
    """A dialog in which Enter does what `verb` says, and Esc does nothing."""

    dialog = True

    def __init__(self, verb: object, question: object, confirmed: Callable[[], object]) -> None:
        self._verb, self._question, self._confirmed = verb, question, confirmed

    def title(self) -> str:
        return describe(self._verb)

    def draw(self, width: int, height: int) -> list[Text]:
        return wrap(describe(self._question), width)

    def actions(self) -> list[Action]:
        return [Action(self.title(), self._confirm, "enter", self.title())]

    def _confirm(self) -> None:
        self.shell.close(self)
        self._confirmed()
