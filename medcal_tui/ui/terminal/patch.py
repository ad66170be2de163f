"""The fewest bytes that turn one screen into the next.

Textual repaints a changed line from its left edge, with full colours for every piece. On a slow link that
is three times the bytes.
"""

from collections.abc import Iterator, Sequence
from functools import cache

from rich.cells import get_character_cell_size
from rich.color import ColorSystem
from rich.style import Style
from textual.strip import Strip

# A character and its look: attributes, colour and background as SGR parameters. A wide character's second
# cell is empty.
_Cell = tuple[str, tuple[str, str, str]]
_MOVE_BYTES = 7
_DEFAULTS = ("", "39", "49")  # what a reset has already set


def patch(old: Sequence[Strip], new: Sequence[Strip], colours: ColorSystem) -> str:
    """Escape sequences for a terminal that shows `old`. Both have the same size."""
    parts: list[str] = []
    pen: tuple[str, str, str] | None = None
    for y, (before, after) in enumerate(zip(old, new, strict=True)):
        if before == after:
            continue
        cells = _cells(after, colours)
        plain = all(map(_is_plain, set(before.text + after.text)))
        stretches = _changes(_cells(before, colours), cells) if plain else [(0, len(cells))]
        for index, (start, end) in enumerate(stretches):
            parts.append(f"\x1b[{start + 1}G" if index else f"\x1b[{y + 1};{start + 1}H")
            for char, look in cells[start:end]:
                if pen is None or not _same(char, look, pen):
                    parts.append(_switch(pen, look))
                    pen = look
                parts.append(char)
    return "".join(parts) + "\x1b[m" * bool(parts)


def _cells(strip: Strip, colours: ColorSystem) -> list[_Cell]:
    cells: list[_Cell] = []
    for text, style, _control in strip:
        look = _look(style or Style(), colours)
        if text.isascii():
            cells += [(char, look) for char in text]
            continue
        for char in text:
            cells += [(char, look), ("", look)][: get_character_cell_size(char) or 1]
    return cells


@cache
def _look(style: Style, colours: ColorSystem) -> tuple[str, str, str]:
    attributes = (
        code for code, on in (("1", style.bold), ("4", style.underline), ("7", style.reverse)) if on
    )
    return (
        ";".join(attributes),
        ";".join(style.color.downgrade(colours).get_ansi_codes()) if style.color else "39",
        ";".join(style.bgcolor.downgrade(colours).get_ansi_codes(False)) if style.bgcolor else "49",
    )


def _same(char: str, one: tuple[str, str, str], other: tuple[str, str, str]) -> bool:
    """A space shows only its background, unless it is underlined or reversed."""
    return one == other or (char == " " and one[2] == other[2] and {one[0], other[0]} <= {"", "1"})


def _switch(pen: tuple[str, str, str] | None, look: tuple[str, str, str]) -> str:
    if pen is None or not set(pen[0]) <= set(look[0]):
        return f"\x1b[{';'.join(['0', *(code for code in look if code not in _DEFAULTS)])}m"
    return f"\x1b[{';'.join(new for old, new in zip(pen, look, strict=True) if new != old)}m"


def _changes(old: list[_Cell], new: list[_Cell]) -> Iterator[tuple[int, int]]:
    """The stretches of a line to send."""
    pairs = enumerate(zip(old, new, strict=True))
    changed = [x for x, (a, b) in pairs if a != b and (a[0] != b[0] or not _same(a[0], a[1], b[1]))]
    start = 0
    for index, x in enumerate(changed):
        if index == 0 or x - changed[index - 1] > _MOVE_BYTES:
            start = x if new[x][0] else x - 1
        if index + 1 == len(changed) or changed[index + 1] - x > _MOVE_BYTES:
            yield start, x + 1


@cache
def _is_plain(char: str) -> bool:
    """Terminals disagree on the width of emoji and combining marks, so a line with one is sent whole."""
    return char < "\u0300" or (char <= "\uffff" and get_character_cell_size(char) > 0)
