"""One line of text being typed."""

from functools import partial

from rich.text import Text

from medcal_tui.ui.kit.text import clean, fit, join, pointable, pressing, width_of
from medcal_tui.ui.kit.view import Key

LONGEST = 1000
SEPARATOR = " / "


class Editor:
    """Text given with `reset` is replaced by typing, as in a spreadsheet; an editing key keeps it."""

    def __init__(self, text: str = "") -> None:
        self.reset(text)

    def reset(self, text: str = "") -> None:
        self.text, self.at, self.fresh = text, len(text), bool(text)
        self.refused = False

    def refuse(self) -> None:
        """In a burst the next value follows a refused one at once. The two must not merge into a number."""
        self.refused = bool(self.text.strip())

    def insert(self, text: str) -> None:
        if self.fresh:
            self.reset()
        text = (SEPARATOR * self.refused + text)[: max(LONGEST - len(self.text), 0)]
        self.refused = False
        self.text = self.text[: self.at] + text + self.text[self.at :]
        self.at += len(text)

    def press(self, key: Key) -> bool:
        before, after = self.text[: self.at], self.text[self.at :]
        match key.name:
            case _ if key.char:
                self.insert(key.char)
                return True
            case "backspace":
                before = before[:-1]
            case "delete":
                before, after = ("", "") if self.fresh else (before, after[1:])
            case "ctrl+u":
                before = after = ""
            case "ctrl+w":
                before = before[: before.rstrip().rfind(" ") + 1]
            case "left":
                before, after = before[:-1], before[-1:] + after
            case "right":
                before, after = before + after[:1], after[1:]
            case "home" | "ctrl+a":
                before, after = "", self.text
            case "end" | "ctrl+e":
                before, after = self.text, ""
            case _:
                return False
        self.text, self.at = before + after, len(before)
        self.fresh = self.refused = False
        return True

    def draw(self, width: int, completion: str = "") -> Text:
        """The text with its caret, scrolled so that the caret is in view."""
        before, after = self.text[: self.at], self.text[self.at :]
        if width_of(before) >= width:
            while before and width_of(before) > width - 2:
                before = before[1:]
            before = "…" + before
        rest = join(after, pressing(clean(completion, "dim"), "right")) if after or completion else clean(" ")
        line = fit(join(before, (rest[:1], "cursor"), rest[1:]), width, style="selected")
        return pointable(line, partial(self._point, width_of(before)))

    def _point(self, caret: int, offset: int) -> None:
        """Put the caret under a click. It was drawn `caret` cells from the left."""
        if self.text:
            target = width_of(self.text[: self.at]) + offset - caret
            self.at = sum(width_of(self.text[: end + 1]) <= target for end in range(len(self.text)))
            self.fresh = self.refused = False
