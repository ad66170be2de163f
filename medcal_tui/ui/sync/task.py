"""A dialog that shows long work going on in the background, and then its outcome."""

import threading
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from rich.text import Text

from medcal_tui.i18n import _, describe
from medcal_tui.ui.kit.plots import bar
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import join, wrap
from medcal_tui.ui.kit.view import Action, Key, View
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.reading import Progress

T = TypeVar("T")
Line = tuple[object, str]  # a message and its style
_SIGNS = {"warn": "! ", "bad": "!! "}


class _Stopped(Exception):
    pass


class Task(View, Generic[T]):
    dialog = True

    def __init__(
        self, title: object, work: Callable[[Lab, Progress], T], done: Callable[[T], object]
    ) -> None:
        self._title, self._work, self._done = title, work, done
        self._counts = (0, 0)
        self._stop = threading.Event()
        self._started = False

    def title(self) -> str:
        return describe(self._title)

    def shown(self) -> None:
        if self._started:
            return
        self._started = True
        path, operator = self.shell.lab.path, self.shell.lab.operator

        def work() -> list[T]:
            try:
                with Lab.open(path, operator) as lab:
                    return [self._work(lab, self._progress)]
            except _Stopped:
                return []

        self.shell.background(work, self._finished, self._failed)

    def _progress(self, done: int, total: int) -> None:
        if self._stop.is_set():
            raise _Stopped
        self._counts = (done, total)

    def _finished(self, outcome: list[T]) -> None:
        self.shell.close(self)
        if outcome:
            self._done(outcome[0])
        else:
            self.shell.say(_("Stopped. Nothing was left half done."), "warn")

    def _failed(self, error: Exception) -> None:
        self.shell.close(self)
        self.shell.open(Outcome(self._title, [(error, "bad")]))

    def closed(self) -> None:
        self._stop.set()

    def interval(self) -> float:
        return 0.25

    def press(self, key: Key) -> bool:
        # It stays up until the work has let go of the database, which the page beneath would wait for.
        if key.name == "escape":
            self._stop.set()
        return key.name not in ("ctrl+q", "f1") and not key.char

    def draw(self, width: int, height: int) -> list[Text]:
        done, total = self._counts
        if self._stop.is_set() or not total:
            return [Text(_("Stopping…") if self._stop.is_set() else _("Working…")), Text()]
        counts = _("{done} of {total}", done=done, total=total)
        return [Text(counts), join(bar(done / total, width - 6), f" {done / total:4.0%}")]


class Outcome(Reader):
    """Messages to read. Enter does `action`, if there is one, and closes."""

    dialog = True

    def __init__(
        self, title: object, lines: Sequence[Line], action: tuple[object, Callable[[], object]] | None = None
    ) -> None:
        super().__init__(title, self._wrapped)
        self._lines, self._action = lines, action

    def _wrapped(self, width: int) -> list[Text]:
        lines = []
        for message, style in self._lines:
            sign = _SIGNS.get(style, "")
            lines += wrap(sign + describe(message), width, style, len(sign))
        return lines

    def actions(self) -> list[Action]:
        label = describe(self._action[0]) if self._action else _("Close")
        return [Action(label, self._enter, "enter", label)]

    def _enter(self) -> None:
        self.shell.close(self)
        if self._action:
            self._action[1]()
