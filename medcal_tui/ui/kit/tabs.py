"""A page made of several views, one in front."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.ui.kit.text import Cell, clean, clickable, join, pressing, spread
from medcal_tui.ui.kit.view import Action, Key, View


class Tabs(View):
    """Each tab is named by its view's title. F3 and F4 step through them."""

    def __init__(self, tabs: Sequence[View], index: int = 0) -> None:
        self.tabs, self.index = tabs, index

    @property
    def tab(self) -> View:
        return self.tabs[self.index]

    def select(self, index: int) -> None:
        self.tab.leaving()
        self.index = index % len(self.tabs)
        self.tab.shown()

    def name(self, index: int) -> str:
        return self.tabs[index].title()

    def aside(self) -> Cell:
        """A few words at the right of the tabs."""
        return ""

    def draw(self, width: int, height: int) -> list[Text]:
        names = (
            clickable(
                clean(f"[{self.name(index)}]", "heading")
                if tab is self.tab
                else clean(f" {self.name(index)} ", "dim"),
                partial(self.select, index),
            )
            for index, tab in enumerate(self.tabs)
        )
        bar = join(pressing(clean("F3‹", "dim"), "f3"), *names, pressing(clean("›F4", "dim"), "f4"), gap=" ")
        return [spread(bar, self.aside(), width), *self.tab.draw(width, height - 1)]

    def actions(self) -> list[Action]:
        return [
            *self.tab.actions(),
            Action(_("Previous tab"), partial(self.select, self.index - 1), "f3"),
            Action(_("Next tab"), partial(self.select, self.index + 1), "f4"),
            *(
                Action(_("Go to: {tab}", tab=self.name(index)), partial(self.select, index))
                for index, tab in enumerate(self.tabs)
                if tab is not self.tab
            ),
        ]

    def note(self) -> Cell:
        return self.tab.note()

    def help(self) -> str:
        return self.tab.help()

    def press(self, key: Key) -> bool:
        return self.tab.press(key)

    def paste(self, text: str) -> None:
        self.tab.paste(text)

    def unsaved(self) -> bool:
        return any(tab.unsaved() for tab in self.tabs)

    def shown(self) -> None:
        self.tab.shown()

    def closed(self) -> None:
        for tab in self.tabs:
            tab.closed()

    def measuring(self) -> bool:
        return any(tab.measuring() for tab in self.tabs)

    def interval(self) -> float | None:
        return min((seconds for tab in self.tabs if (seconds := tab.interval()) is not None), default=None)

    def tick(self) -> None:
        for tab in self.tabs:
            if tab.interval() is not None:
                tab.tick()
