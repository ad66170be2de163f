"""Lists to choose from. Typing narrows them."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Generic, TypeVar

from rich.text import Text

from medcal_tui.i18n import _, describe
from medcal_tui.ui.kit.editor import Editor
from medcal_tui.ui.kit.text import (
    Cell,
    beyond,
    clean,
    clickable,
    join,
    marked,
    padded,
    rule,
    scroll_bar,
    scrolled,
    table,
    width_of,
    wrap,
)
from medcal_tui.ui.kit.view import Action, Key, View

T = TypeVar("T")
_PAGE = 40
_ALL = 10**9


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def matches(query: str, cells: Iterable[Cell]) -> bool:
    """Whether every word of the query occurs, in any case and width."""
    text = folded(" ".join(map(str, cells)))
    return all(word in text for word in folded(query).split())


class Listing(View, ABC, Generic[T]):
    """A table with a cursor. Only the rows reached so far are fetched."""

    align = ""
    flexible: Sequence[int] = (0,)
    searchable = True

    def __init__(self) -> None:
        self.items: Sequence[T] = []
        self.index = 0
        self.search = Editor()
        self._top, self._limit, self._rows = 0, _PAGE, 10

    @abstractmethod
    def fetch(self, query: str, limit: int) -> Sequence[T]:
        """The first `limit` items that match, or all of them. `matches` helps with a short list."""

    @abstractmethod
    def cells(self, item: T) -> Sequence[Cell]: ...

    def header(self) -> Sequence[Cell]:
        return ()

    def choose(self, item: T) -> None:
        """Enter was pressed."""

    def choose_label(self) -> str:
        return _("Open")

    def empty(self) -> str:
        """What to do next, when there is nothing to list."""
        return ""

    def above(self, width: int) -> list[Text]:
        return []

    def detail(self, item: T, width: int) -> list[Text]:
        """Lines about the selected item, under the list."""
        return []

    @property
    def current(self) -> T | None:
        return self.items[self.index] if self.items else None

    def reload(self) -> None:
        self._limit = max(self._limit, self.shell.size.height)
        self.items = self.fetch(self.search.text.strip(), self._limit)
        self.index = max(0, min(self.index, len(self.items) - 1))

    def shown(self) -> None:
        self.reload()

    def actions(self) -> list[Action]:
        label, item = self.choose_label(), self.current
        return (
            [Action(label, partial(self.choose, item), "enter", label)] if item is not None and label else []
        )

    def note(self) -> Cell:
        return (
            Text(_("Type to search."), "dim")
            if self.searchable and self.items and not self.search.text
            else ""
        )

    def press(self, key: Key) -> bool:
        steps = {"up": -1, "down": 1, "pageup": -self._rows, "pagedown": self._rows}
        if key.name in ("home", "end"):
            self.index, self._limit = 0, _ALL if key.name == "end" else _PAGE
            self.reload()
            self.index = max(len(self.items) - 1, 0) * (key.name == "end")
            return True
        if key.name in steps:
            self._go(self.index + steps[key.name])
            return True
        if key.name == "escape" and self.search.text and not self.dialog:
            self.search.reset()
        elif not (self.searchable and (key.char or self.search.text) and self.search.press(key)):
            return False
        self.index, self._limit = 0, _PAGE
        self.reload()
        return True

    def _go(self, index: int) -> None:
        self.index = max(0, min(index, len(self.items) - 1))
        if len(self.items) == self._limit <= self.index + self._rows:
            self._limit += _PAGE
            self.reload()

    def draw(self, width: int, height: int) -> list[Text]:
        lines = self.above(width)
        if self.search.text:
            label = _("Search") + " "
            lines.append(join((label, "dim"), self.search.draw(width - width_of(label))))
        if not self.items:
            advice = _("Nothing matches. Backspace widens the search.") if self.search.text else self.empty()
            return [*lines, Text(), *wrap(advice, width)]
        header = self.header()
        detail = self.detail(self.items[self.index], width)[: height // 2]
        footer = [rule(width), *detail] if detail else []
        self._rows = rows = max(height - len(lines) - len(footer) - bool(header), 1)
        self._top = top = scrolled(self._top, self.index, len(self.items), rows)
        body = table(
            header, map(self.cells, self.items[top : top + rows]), width - 2, self.align, self.flexible
        )
        if header:
            lines.append(join("  ", body.pop(0)))
        shown = range(top, top + len(body))
        body = [
            clickable(
                marked(line, width, index == self.index, beyond(index, shown, len(self.items))),
                partial(self._click, index),
            )
            for index, line in enumerate(body, top)
        ]
        body = scroll_bar(body, top, len(self.items), self._go)
        return [*lines, *(body if self.dialog else padded(body, rows)), *footer]

    def _click(self, index: int) -> None:
        if index == self.index and self.items:
            self.choose(self.items[index])
        else:
            self._go(index)


def _now(cell: object) -> Cell:
    return cell if isinstance(cell, Text) else describe(cell)


class Picker(Listing[tuple[Sequence[object], T]]):
    """A dialog that closes and hands on one of `options`, each given as (cells, value).

    A cell may be a `Message`, which follows a change of language, or a pair of one and its style.
    """

    dialog = True

    def __init__(
        self, title: object, options: Sequence[tuple[Sequence[object], T]], picked: Callable[[T], object]
    ) -> None:
        super().__init__()
        self._title, self._options, self._picked = title, options, picked
        self.flexible = range(len(options[0][0])) if options else ()

    def title(self) -> str:
        return describe(self._title)

    def fetch(self, query: str, limit: int) -> Sequence[tuple[Sequence[object], T]]:
        return [option for option in self._options if matches(query, self.cells(option))]

    def cells(self, item: tuple[Sequence[object], T]) -> Sequence[Cell]:
        return [clean(_now(cell[0]), cell[1]) if isinstance(cell, tuple) else _now(cell) for cell in item[0]]

    def choose_label(self) -> str:
        return _("Choose")

    def empty(self) -> str:
        return _("There is nothing to choose from. Esc goes back.")

    def choose(self, item: tuple[Sequence[object], T]) -> None:
        self.shell.close(self)
        self._picked(item[1])

    def _click(self, index: int) -> None:
        """One touch chooses: there is nothing to look at first."""
        if index < len(self.items):
            self.choose(self.items[index])
