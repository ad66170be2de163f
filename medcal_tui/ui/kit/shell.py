"""The Textual app that holds a stack of views, and gives them keys, ticks and background tasks."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.timer import Timer

from medcal_tui.i18n import Translatable, _, describe
from medcal_tui.ui.kit import frame
from medcal_tui.ui.kit.canvas import Canvas
from medcal_tui.ui.kit.editor import Editor
from medcal_tui.ui.kit.text import join
from medcal_tui.ui.kit.theme import COLOURLESS, THEMES
from medcal_tui.ui.kit.view import Action, Backdrop, Key, View
from medcal_tui.ui.terminal.app import TerminalApp
from medcal_tui.ui.terminal.awake import Awake

if TYPE_CHECKING:
    from medcal_tui.workflow.lab import Lab

T = TypeVar("T")
_SIGNS = {"": "", "good": "", "warn": "! ", "bad": "!! "}
_STRAY_SHOWN = 200
_ALIASES = {"ctrl+c": "ctrl+q", "ctrl+s": "f9", "ctrl+j": "enter"}


class Shell(TerminalApp, inherit_bindings=False):
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False

    def __init__(self, lab: "Lab") -> None:
        super().__init__(ansi_color=True)
        self.lab = lab
        self.views: list[View] = []
        self.backdrop = Backdrop()
        self.canvas = Canvas()
        self.awake = Awake()
        self.palette = THEMES[0]
        self.message: tuple[object, str] | None = None
        self.left: View | None = None
        """The view that was closed last."""
        self._warned = self._pressed = ""
        self._stray = Editor()  # text that no view would take
        self._due: dict[View, float] = {}
        self._alarm: Timer | None = None
        self._painting = False

    def compose(self) -> ComposeResult:
        yield self.canvas

    def open(self, view: View) -> None:
        self.views.append(view)
        view.shown()
        self.redraw()

    def lift(self, view: View) -> None:
        """Bring a view of the stack to the top."""
        self.views.remove(view)
        self.open(view)

    def close(self, view: View) -> None:
        """Take a view off the stack, wherever it is."""
        if view in self.views:
            was_top = view is self.views[-1]
            self.views.remove(view)
            self._due.pop(view, None)
            self.left = view
            view.closed()
            if was_top and self.views:
                self.views[-1].shown()
            self.redraw()

    def say(self, message: object, level: str = "") -> None:
        """Show a message until the next key. `level` is good, warn or bad."""
        self.message = (message, level)
        self.redraw()

    def background(
        self,
        work: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """Run `work` in a thread, then `done` or `failed` here. `work` must not touch `self.lab`."""

        def finish(error: Exception) -> None:
            if failed is not None:
                failed(error)
            raise error

        def run() -> None:
            try:
                self.post(partial(done, work()))
            except Exception as error:
                self.post(partial(finish, error))

        self.run_worker(run, thread=True)

    def post(self, callback: Callable[[], object]) -> None:
        """From any thread: run `callback` on the UI thread, then draw."""

        def run() -> None:
            with self.guarded():
                callback()

        self.call_later(run)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Turn a refusal into a message. Anything else is a fault, and ends the app with a log."""
        try:
            yield
        except Exception as error:
            if isinstance(error, Translatable):
                self.say(error, "bad")
            elif isinstance(error, OSError) and error.strerror:
                self.say(": ".join(map(str, filter(None, (error.filename, error.strerror)))), "bad")
            else:
                raise
        finally:
            self.redraw()

    def insist(self, warning: str) -> bool:
        """True if this key was also the one before it. The first time, warn instead."""
        if self._warned == self._pressed:
            return True
        self._warned = self._pressed
        self.say(warning, "warn")
        return False

    def global_actions(self) -> list[Action]:
        return []

    def all_actions(self) -> list[Action]:
        back = [Action(_("Go back"), self._back, "escape", _("Back"))] if len(self.views) > 1 else []
        return [*self.views[-1].actions(), *back, *self.global_actions()]

    def _back(self) -> None:
        if not self.views[-1].unsaved() or self.insist(_("Not saved. Press Esc again to discard it.")):
            self.close(self.views[-1])

    async def on_event(self, event: events.Event) -> None:
        # Textual would pass a key through several queues, where a later key can overtake it.
        if not isinstance(event, events.InputEvent | events.Paste):
            await super().on_event(event)
        elif self.views and not self.ending:
            with self.guarded():
                self._take(event)

    def _take(self, event: events.Event) -> None:
        match event:
            case events.Key():
                char = event.character or ""
                self._press(
                    Key(_ALIASES.get(event.key, event.key), char if char >= " " and char != "\x7f" else "")
                )
            case events.Paste():
                self.message = None
                self.views[-1].paste(event.text)
            case events.MouseScrollUp() | events.MouseScrollDown():
                self._press(Key("up" if isinstance(event, events.MouseScrollUp) else "down"))
            case events.MouseDown(button=1) if hit := self.canvas.click_at(event.x, event.y):
                self._stray.reset()
                click, offset = hit
                if click.key:
                    self._press(Key(click.key))
                else:
                    self._begin(f"click {event.x} {event.y}")
                    click.run(offset)

    def _begin(self, name: str) -> None:
        self.message, self._pressed = None, name
        if self._warned != name:
            self._warned = ""

    def _press(self, key: Key) -> None:
        self._begin(key.name)
        stray, self._stray = self._stray, Editor()
        if key.name == "enter" and stray.text.strip() and not stray.refused:
            # It ends a value that was meant for another screen, and so answers nothing on this one.
            stray.refuse()
            self._stray = stray
            self.turn_away("")
        elif self.views[-1].press(key):
            pass
        elif action := next((action for action in self.all_actions() if action.key == key.name), None):
            action.run()
        elif key.char:
            self._stray = stray
            self.turn_away(key.char)

    def pass_on(self, key: Key) -> None:
        """Give a key to the view that is now in front, once the one that got it has closed."""
        self._press(key)

    def turn_away(self, text: str) -> None:
        """Show text that nothing takes, so that it is not lost unseen."""
        if text:
            self._stray.insert(text)
        shown = self._stray.text[-_STRAY_SHOWN:]
        self.say(
            _("Nothing takes text here, so “{text}” is not used. F1 lists the keys.", text=shown), "warn"
        )

    def on_resize(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        """Draw once the keys that are waiting have been handled."""
        if not self._painting:
            self._painting = True
            self.call_later(self._paint)

    def _paint(self) -> None:
        self._painting = False
        if not self.views:
            return
        self.backdrop.settle()
        message = None
        if self.message:
            text, level = self.message
            message = Text(_SIGNS[level] + describe(text), level)
        width, height = self.size
        roomy = width >= frame.SMALLEST[0] and height > frame.SMALLEST[1]
        strip = self.backdrop.strip(width - 2) if roomy else None
        lines = frame.compose(self.views, self.all_actions(), message, width, height - (strip is not None))
        if strip is not None:
            lines.insert(-1, join(" ", strip, " "))
        self.canvas.show(lines, COLOURLESS if self.no_color else self.palette)
        self._set_alarm()
        self.awake.hold(any(view.measuring() for view in (*self.views, self.backdrop)))

    def _set_alarm(self) -> None:
        now = time.monotonic()
        # On whole multiples of their intervals, so that several views share one repaint.
        due = {
            view: min(self._due.get(view, math.inf), (now // interval + 1) * interval)
            for view in (*self.views, self.backdrop)
            if (interval := view.interval()) is not None
        }
        if due != self._due or self._alarm is None:
            self._due = due
            if self._alarm is not None:
                self._alarm.stop()
            self._alarm = self.set_timer(max(min(due.values()) - now, 0.001), self._tick) if due else None

    def _tick(self) -> None:
        self._alarm = None
        now = time.monotonic()
        for view in [view for view, due in self._due.items() if due <= now]:
            self._due.pop(view, None)
            with self.guarded():
                view.tick()
        self.redraw()

    def on_unmount(self) -> None:
        self.awake.hold(False)
        # A timer that has already fired must find nothing to tick.
        self._due.clear()
        while self.views:
            self.views.pop().closed()
        self.backdrop.closed()
