"""Laying out text by terminal cells. A `str` is always literal: nothing here reads markup.

Style names: heading, strong, dim, accent, good, warn, bad, selected, cursor (see `theme`).
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate, zip_longest

from rich.cells import cell_len, chop_cells
from rich.text import Span, Text

Cell = str | Text

_CONTROLS = dict.fromkeys((*range(32), *range(127, 160), 0x2028, 0x2029), " ") | dict.fromkeys(
    (*range(0x202A, 0x202F), *range(0x2066, 0x206A), *range(0xD800, 0xE000)), "?"
)
# Characters of "ambiguous" width, which terminals set up for Chinese draw two cells wide.
_ASCII = _CONTROLS | str.maketrans(
    dict(zip("µμ·•…–—−“”‘’×²³¹₁₂₃₄", "uu-*~---\"\"''x2311234", strict=True))
    | dict(zip("─│╭╮╰╯┤┬┴└█▌░▁▂▃▄▅▆▇●○▸‹›←→↑↓", "-|++++++++#|._.-~=+*o.><><>^v", strict=True))
    | {"±": "+/-", "°": "", "℃": "C", "≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "√": "sqrt", "Ω": "ohm"}
    | {"§": "s.", "ν": "v", "Δ": "d", "δ": "d", "φ": "phi", "σ": "s", "\ufffd": "?"}
)  # fmt: skip
_replacements = _CONTROLS
_WORD = re.compile(r"[^\s\u2e80-\uffff]+[，。；：、）！？]*\s*|.[，。；：、）！？”]*\s*")


class Click(str):
    """A span's style that draws nothing, and says what a click on the span does: press `key`, or `run`."""

    key = ""
    run: Callable[[int], object]
    """Given how many cells into the span the click fell."""


class _Bar(Click):
    """An empty span that carries the line's piece of a scroll bar to the margin at its right."""

    thumb: bool


def set_ascii(only: bool) -> None:
    global _replacements
    _replacements = _ASCII if only else _CONTROLS


def _safe(plain: str) -> str:
    if plain.isprintable() and (_replacements is _CONTROLS or plain.isascii()):
        return plain
    return plain.translate(_replacements)


def _parts(cell: Cell, style: str, at: int) -> tuple[str, list[Span]]:
    """The safe characters of a cell, and its spans as they fall when it starts at the offset `at`."""
    if isinstance(cell, str):
        safe = _safe(cell)
        return safe, [Span(at, at + len(safe), style)] if style else []
    plain, spans = cell.plain, cell.spans
    safe = _safe(plain)
    if spans and safe != plain:
        moved = [0, *accumulate(len(_safe(char)) for char in plain)]
        spans = [Span(moved[start], moved[min(end, len(plain))], name) for start, end, name in spans]
    placed = [Span(at + start, at + end, name) for start, end, name in spans] if at and spans else spans[:]
    if style or cell.style:
        placed[:0] = [Span(at, at + len(safe), name) for name in (style, cell.style) if name]
    return safe, placed


def clean(cell: Cell, style: str = "") -> Text:
    """A copy that is safe to send to the terminal."""
    safe, spans = _parts(cell, style, 0)
    return Text(safe, spans=spans)


def width_of(cell: Cell) -> int:
    safe = _safe(cell if isinstance(cell, str) else cell.plain)
    return len(safe) if safe.isascii() else cell_len(safe)


def join(*cells: Cell | tuple[Cell, str], gap: str = "") -> Text:
    """One line from pieces, each bare or as (text, style)."""
    line, spans, gap = "", list[Span](), gap and _safe(gap)
    for index, cell in enumerate(cells):
        if index:
            line += gap
        if isinstance(cell, str):
            line += _safe(cell)
            continue
        safe, more = _parts(*cell, len(line)) if isinstance(cell, tuple) else _parts(cell, "", len(line))
        line += safe
        spans += more
    return Text(line, spans=spans)


def sentences(*texts: object) -> str:
    """One after another. A Chinese full stop brings its own space."""
    return re.sub("(?<=[。？！]) ", "", " ".join(filter(None, map(str, texts))))


def fit(cell: Cell, width: int, align: str = "<", style: str = "") -> Text:
    """Exactly `width` cells: padded, or cut with a mark so that a cut number cannot pass for a whole one."""
    line, spans = _fitted(cell, width, align, 0)
    return Text(line, spans=[Span(0, len(line), style), *spans] if style else spans)


def _fitted(cell: Cell, width: int, align: str, at: int) -> tuple[str, list[Span]]:
    """As `_parts`, for `fit`. Making a `Text` of every piece would be most of a paint's time."""
    spare = width - width_of(cell)
    if spare < 0:
        cut = clean(cell)
        cut.truncate(max(width - 1, 0), overflow="crop")
        cell, spare = join(cut, "…" if width > 0 else ""), 0
    left = 0 if align == "<" else spare if align == ">" else spare // 2
    safe, spans = _parts(cell, "", at + left)
    return " " * left + safe + " " * (spare - left), spans


def spread(left: Cell, right: Cell, width: int, style: str = "") -> Text:
    """`left` at the left and `right` at the right. The left gives way."""
    room = min(width_of(right), width)
    gap = " " if 0 < room < width else ""
    return clean(join(fit(left, width - room - len(gap)), gap, fit(right, room)), style)


def wrap(cell: Cell, width: int, style: str = "", indent: int = 0) -> list[Text]:
    """Break at spaces, or between Chinese characters. Lines after a paragraph's first are indented."""
    lines: list[Text] = []
    for paragraph in (Text(cell) if isinstance(cell, str) else cell).split("\n", allow_blank=True):
        text = clean(paragraph, style)
        breaks: list[int] = []
        offset = used = 0
        for word in _WORD.findall(text.plain):
            for piece in chop_cells(word, max(width - indent, 2)):
                if used and piece.strip() and used + cell_len(piece.rstrip()) > width:
                    breaks.append(offset)
                    used = indent
                offset, used = offset + len(piece), used + cell_len(piece)
        for index, line in enumerate(text.divide(breaks)):
            line.rstrip()
            line.pad_left(indent if index else 0)
            lines.append(line)
    return lines


def table(
    header: Sequence[Cell],
    rows: Iterable[Sequence[Cell]],
    width: int,
    align: str = "",
    flexible: Sequence[int] = (0,),
) -> list[Text]:
    """Aligned columns: the header's line, if there is one, then a line per row.

    `align` holds `<` or `>` for each column. Only the `flexible` columns are cut when room is short.
    """
    body = [*([[clean(title, "dim") for title in header]] if header else []), *rows]
    widths = [max(map(width_of, column)) for column in zip(*body, strict=True)]
    gaps = 2 * (sum(map(bool, widths)) - 1)
    for _step in range(sum(widths) + gaps - width if flexible and body else 0):
        widest = max(flexible, key=widths.__getitem__)
        if widths[widest] <= 4:
            break
        widths[widest] -= 1
    sides = align.ljust(len(widths), "<")
    return [_table_row(row, widths, sides) for row in body]


def _table_row(cells: Sequence[Cell], widths: Sequence[int], sides: str) -> Text:
    line, spans = "", list[Span]()
    for cell, width, side in zip(cells, widths, sides, strict=False):
        if width:
            line += "  " if line else ""
            safe, more = _fitted(cell, width, side, len(line))
            line += safe
            spans += more
    return Text(line, spans=spans)


def rule(width: int, title: Cell = "") -> Text:
    if not title:
        return clean("─" * width, "rule")
    return fit(join((title, "heading"), " ", ("─" * (width - width_of(title) - 1), "rule")), width)


def marked(line: Cell, width: int, selected: bool, margin: Cell = "") -> Text:
    """A row of a list, two cells wider than `line`. The selection has a sign as well as a colour."""
    return fit(join("▸ " if selected else margin or "  ", line), width, style="selected" if selected else "")


def beyond(row: int, shown: range, count: int) -> Cell:
    """A margin for the first or last row in view, where the list goes on past it."""
    sign = "↓ " if row == shown[-1] < count - 1 else "↑ " if row == shown[0] > 0 else ""
    return sign and clean(sign, "key")


def beside(left: Sequence[Cell], width: int, right: Sequence[Cell]) -> list[Text]:
    """Two blocks side by side, the left one `width` wide."""
    pairs = zip_longest(left, right, fillvalue="")
    return [join(edged(a, width, "│", gap=" "), " ", b) for a, b in pairs]


def padded(lines: Sequence[Text], height: int) -> list[Text]:
    """Exactly `height` lines."""
    return [*lines[: max(height, 0)], *(Text() for _line in range(height - len(lines)))]


def scrolled(top: int, cursor: int, count: int, height: int) -> int:
    """The first row to show so that `cursor` is in view, moving as little as possible from `top`."""
    return max(0, min(max(top, cursor - height + 1), cursor, count - height))


def scroll_bar(lines: Sequence[Text], top: int, count: int, go: Callable[[int], object]) -> list[Text]:
    """`lines` are those from `top` of `count`. A click on the bar calls `go` with a row, counted from 0."""
    height = len(lines)
    if height >= count:
        return list(lines)
    size = max(height * height // count, 1)
    start = round(top * (height - size) / (count - height))
    barred = list(map(clean, lines))
    for y, line in enumerate(barred):
        bar = _Bar("bar")
        bar.thumb = start <= y < start + size
        bar.run = partial(_ignoring_offset, partial(go, y * (count - 1) // max(height - 1, 1)))
        line.spans.append(Span(0, 0, bar))
    return barred


def edged(cell: Cell, width: int, edge: str, gap: str = "", lead: Cell = "") -> Text:
    """`lead`, `width` cells, then the line's piece of a scroll bar, or else `edge`."""
    start, spans = _parts(lead, "", 0)
    line, inner = _fitted(cell, width, "<", len(start))
    bar = next((span.style for span in inner if isinstance(span.style, _Bar)), None)
    edge, style = ("█", "accent") if bar and bar.thumb else ("│" if bar else edge, "rule")
    line, edge = start + line + _safe(gap), _safe(edge)
    spans += (span for span in inner if span.style is not bar)
    text = Text(line + edge, spans=spans)
    if edge != " ":
        text.spans.append(Span(len(line), len(text), style))
    if bar is None:
        return text
    touch = Click("click")
    touch.run = bar.run
    text.spans.append(Span(len(text) - len(gap) - 1, len(text), touch))
    return text


def _ignoring_offset(run: Callable[[], object], _offset: int) -> None:
    run()


def clickable(cell: Cell, run: Callable[[], object]) -> Text:
    return pointable(cell, partial(_ignoring_offset, run))


def pointable(cell: Cell, run: Callable[[int], object]) -> Text:
    """For a click whose place in the cell matters."""
    click = Click("click")
    click.run = run
    return _with_click(cell, click)


def pressing(cell: Cell, key: str) -> Text:
    """A click on it is a press of the key with this name."""
    click = Click("click")
    click.key = key
    return _with_click(cell, click)


def _with_click(cell: Cell, click: Click) -> Text:
    text = clean(cell)
    text.spans.append(Span(0, len(text), click))
    return text
