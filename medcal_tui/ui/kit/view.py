"""What a screen is, and the actions that it offers."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, cast

from rich.text import Text

from medcal_tui.ui.kit.text import Cell
from medcal_tui.ui.terminal.app import running_app

if TYPE_CHECKING:
    from medcal_tui.ui.kit.shell import Shell


class Key(NamedTuple):
    """`name` is Textual's ("enter", "f2", "ctrl+p"); `char` is the text typed, or empty."""

    name: str
    char: str = ""


REMOVING = "delete remove erase discard 删除 移除 删掉"
"""What users call any action that takes something away, whatever our own word is."""
UNDOING = f"undo revert mistake 撤销 撤消 回退 {REMOVING}"


class Action(NamedTuple):
    """Listed in the palette and the help. With a `short` label it is in the key bar too.

    The palette also finds it by its other `words`, which are in both languages and never shown.
    """

    label: str
    run: Callable[[], object]
    key: str = ""
    short: str = ""
    words: str = ""

    @property
    def key_name(self) -> str:
        names = {
            "escape": "Esc",
            "delete": "Del",
            "pageup": "PgUp",
            "pagedown": "PgDn",
            "left": "←",
            "right": "→",
        }
        return names.get(self.key) or self.key.title().replace("Ctrl+", "^")


class View:
    """A page, a dialog, or a tab inside a page.

    Translate inside these methods, not in `__init__`, so that a change of language shows at once. A refusal
    raised by any of them but `draw` is shown in the status line. The screen is drawn again after each key,
    tick and task, and only what changed is sent.
    """

    dialog = False
    """Whether it is drawn in a box over the page beneath."""

    @property
    def shell(self) -> "Shell":
        return cast("Shell", running_app())

    def title(self) -> str:
        return ""

    def state(self) -> Cell:
        """A few words at the right of the title."""
        return ""

    def draw(self, width: int, height: int) -> list[Text]:
        """At most `height` lines. At 80x24 a page has 78 by 21, and a tab of a job 78 by 20."""
        return []

    def note(self) -> Cell:
        """What the status line shows while there is no message."""
        return ""

    def help(self) -> str:
        """A paragraph or two for F1. The actions are listed there by themselves."""
        return ""

    def actions(self) -> list[Action]:
        return []

    def press(self, key: Key) -> bool:
        """Take a key before the actions do. True if it was used."""
        return False

    def paste(self, text: str) -> None:
        for char in " ".join(text.split())[:1000]:
            # A control character would be stored unseen. The mark in its place is refused.
            if not self.press(key := Key("pasted", char if char >= " " else "\ufffd")):
                self.shell.turn_away(key.char)

    def unsaved(self) -> bool:
        """Whether leaving would lose something typed. If so, Esc and Quit ask to be pressed again."""
        return False

    def shown(self) -> None:
        """It has come to the front, the first time too: load what may have changed."""

    def leaving(self) -> None:
        """Another tab is about to take its place. A refusal keeps this one in front."""

    def closed(self) -> None:
        """It has gone for good."""

    def measuring(self) -> bool:
        """Whether anything in it is timed or capturing. While any view says so, the laptop is kept awake."""
        return False

    def interval(self) -> float | None:
        """Seconds between calls of `tick`, which go on while other views cover this one."""
        return None

    def tick(self) -> None:
        pass


class Backdrop(View):
    """Never on the stack, but ticked as if it were. It has one line on every screen, while it needs it."""

    def settle(self) -> None:
        """The screen is about to be drawn."""

    def strip(self, width: int) -> Text | None:
        return None
