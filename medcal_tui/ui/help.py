"""The help page and the command palette. Both are made from the actions of the view beneath."""

import difflib
import re
from collections.abc import Sequence

from rich.text import Text

from medcal_tui import __version__
from medcal_tui.i18n import _
from medcal_tui.ui.kit.listing import Picker, folded, matches
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import Cell, clean, fit, join, rule, wrap
from medcal_tui.ui.kit.view import Action, View


class Help(Reader):
    def __init__(self, view: View, actions: Sequence[Action]) -> None:
        super().__init__(_("Help"), self._lines)
        self._about, self._actions = view.help(), actions

    def state(self) -> Cell:
        return f"medcal {__version__}"

    def _lines(self, width: int) -> list[Text]:
        lines = [*wrap(self._about, width), Text()] if self._about else []
        lines.append(rule(width, _("Keys")))
        for action in (action for action in self._actions if action.key):
            lines += wrap(join(fit(action.key_name, 8, style="key"), action.label), width, indent=8)
        lines += [Text(), rule(width, _("In the command palette only"))]
        for action in (action for action in self._actions if not action.key):
            lines += wrap(action.label, width, indent=2)
        footer = _(
            "^P is Ctrl+P, the command palette: it lists every action, and typing narrows the list.\n"
            "Database: {path}",
            path=self.shell.lab.path,
        )
        return [*lines, Text(), *wrap(footer, width, "dim")]


class Palette(Picker[Action]):
    def __init__(self, actions: Sequence[Action]) -> None:
        options = [((action.label, clean(action.key_name, "key")), action) for action in actions]
        super().__init__(_("Commands"), options, lambda action: action.run())

    def fetch(self, query: str, limit: int) -> Sequence[tuple[Sequence[object], Action]]:
        ranked = [(rank, o) for o in self._options if (rank := _rank(query, o[1])) is not None]
        return [option for _rank, option in sorted(ranked, key=lambda pair: pair[0])]


def _rank(query: str, action: Action) -> int | None:
    """Lower is nearer: our own words, then the other words, then abbreviations and misspellings."""
    if matches(query, (action.label, action.key_name)):
        return 0
    text = folded(f"{action.label} {action.words}")
    if matches(query, (text,)):
        return 1
    return 2 if all(_resembles(word, text) for word in folded(query).split()) else None


def _resembles(word: str, text: str) -> bool:
    if word in text or difflib.get_close_matches(word, re.findall(r"\w+", text), 1, 0.8):
        return True
    # Its letters in order, from the start of a word; Chinese has no such start.
    starts = [m.start() for m in re.finditer(r"\b\w|[^\x00-\x7f]", text) if m[0] == word[0]]
    stretches = (iter(text[start : start + 4 * len(word)]) for start in starts)
    return any(all(char in stretch for char in word) for stretch in stretches)
