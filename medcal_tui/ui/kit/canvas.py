"""The widget that shows the views' lines, and sends only what changed."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from rich.cells import cell_len
from rich.console import COLOR_SYSTEMS
from rich.segment import Segment
from rich.text import Text
from textual.geometry import Offset, Region
from textual.strip import Strip
from textual.widget import Widget

from medcal_tui.ui.kit.text import Click
from medcal_tui.ui.kit.theme import resolve
from medcal_tui.ui.terminal.app import terminal_of
from medcal_tui.ui.terminal.patch import patch


class Canvas(Widget):
    ALLOW_SELECT = False
    DEFAULT_CSS = "Canvas { width: 100%; height: 100%; }"

    def __init__(self) -> None:
        super().__init__()
        self.lines: Sequence[Text] = []
        self._strips: list[Strip] = []

    def show(self, lines: Sequence[Text], theme: str) -> None:
        old, self._strips = self._strips, [_strip(line.plain, _styles(line), theme) for line in lines]
        self.lines, app = lines, self.app
        caret = self._caret() or app.cursor_position
        if old == self._strips and caret == app.cursor_position:
            return
        app.cursor_position = caret
        same_size = [strip.cell_length for strip in old] == [strip.cell_length for strip in self._strips]
        if same_size and (terminal := terminal_of(app)):
            colours = COLOR_SYSTEMS[app.console.color_system or "standard"]
            terminal.write(f"{patch(old, self._strips, colours)}\x1b[{caret.y + 1};{caret.x + 1}H")
            terminal.flush()
        else:
            self.refresh()

    def render_lines(self, crop: Region) -> list[Strip]:
        # The strips are finished: Textual's borders, tints and filters would only add time and bytes.
        strips = self._strips[crop.y : crop.bottom]
        strips += [Strip.blank(crop.right)] * (crop.height - len(strips))
        return [strip.crop_extend(crop.x, crop.right, None) for strip in strips]

    def _caret(self) -> Offset | None:
        """Where typing goes. An input method opens its window there."""
        for y, line in reversed(list(enumerate(self.lines))):
            for start, _end, style in line.spans:
                if style == "cursor":
                    return Offset(cell_len(line.plain[:start]), y)
        return None

    def click_at(self, x: int, y: int) -> tuple[Click, int] | None:
        """The innermost span there, and how many cells into it."""
        for line in self.lines[y : y + 1]:
            for start, end, style in line.spans:
                left = cell_len(line.plain[:start])
                if isinstance(style, Click) and left <= x < cell_len(line.plain[:end]):
                    return style, x - left
        return None


def _styles(line: Text) -> tuple[tuple[int, int, str], ...]:
    return tuple((start, end, str(name)) for start, end, name in line.spans if not isinstance(name, Click))


@lru_cache(maxsize=256)
def _strip(plain: str, spans: tuple[tuple[int, int, str], ...], theme: str) -> Strip:
    edges = sorted({0, len(plain), *(min(edge, len(plain)) for span in spans for edge in span[:2])})
    segments = (
        Segment(plain[start:end], resolve(theme, tuple(name for a, b, name in spans if a <= start < b)))
        for start, end in pairwise(edges)
    )
    return Strip(Segment.simplify(segments))
