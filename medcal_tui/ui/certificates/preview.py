"""A finished document as lines for the terminal. Text is wrapped and never cut."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from rich.text import Text

from medcal_tui.ui.kit.text import fit, join, rule, width_of, wrap
from medcal_tui.workflow.documents import Document, Fields, Paragraph, Section, Table, Words, lines

_GAP = "  "
_WIDEST_PAGE = 130
# Prose is not squeezed into a column narrower than this.
_NARROWEST = 14


def preview(document: Document, width: int) -> list[Text]:
    width = min(width, _WIDEST_PAGE)
    page = [
        *_centred(document.laboratory, width, "strong"),
        *_centred(document.title, width, "heading"),
        *_centred(f"{_inline(document.number_label)}  {_inline(document.number)}", width),
    ]
    for notice in document.notices:
        page += wrap(_stacked(notice), width, "warn")
    page += sections_preview(document.sections, width)
    return [*page, Text(), *_centred(f"— {_inline(document.end_mark)} —", width, "dim")]


def sections_preview(sections: Iterable[Section], width: int) -> list[Text]:
    page = []
    for section in sections:
        *above, title = wrap(_inline(section.title), width - 2, "heading")
        page += [Text(), *above, rule(width, title)]
        for index, block in enumerate(section.blocks):
            page += [Text()] * (index > 0) + list(_block(block, width))
    return page


def _block(block: Paragraph | Fields | Table, width: int) -> Iterator[Text]:
    if isinstance(block, Paragraph):
        yield from wrap(_stacked(block.text), width)
    elif isinstance(block, Fields):
        yield from _fields(block.rows, width)
    else:
        if block.caption:
            yield from wrap(_inline(block.caption), width, "strong")
        yield from _table(block, width)


def _fields(rows: Sequence[tuple[Words, Words]], width: int) -> Iterator[Text]:
    labels = min(max((width_of(_inline(label)) for label, _value in rows), default=0), width * 2 // 5)
    for label, value in rows:
        yield from _row((_inline(label), _stacked(value)), (labels, width - labels - 2), "<<", ("dim", ""))


def _table(table: Table, width: int) -> Iterator[Text]:
    widths = _widths(table, width - len(_GAP) * (len(table.header) - 1))
    if widths is None:
        for index, row in enumerate(table.rows):
            yield from [Text()] * (index > 0)
            yield from _fields(list(zip(table.header, row, strict=True)), width)
        return
    yield from _row([*map(_stacked, table.header)], widths, table.align, ["dim"] * len(widths))
    yield join(*(rule(size) for size in widths), gap=_GAP)
    for row in table.rows:
        yield from _row([*map(_stacked, row)], widths, table.align, [""] * len(widths))


def _widths(table: Table, room: int) -> list[int] | None:
    """None if the columns cannot stand side by side without breaking a word or a number."""
    widths, least = [], []
    for title, *cells in zip(table.header, *table.rows, strict=True):
        texts = [line for cell in cells for line in lines(cell)]
        words = [word for text in (*lines(title), *texts) for word in text.split() if word.isascii()]
        body = max(map(width_of, texts), default=0)
        widths.append(max(body, *map(width_of, lines(title)), 2))
        least.append(min(widths[-1], max(6, min(body, _NARROWEST), *map(len, words))))
    if sum(least) > room:
        return None
    while sum(widths) > room:
        widths[max(range(len(widths)), key=lambda column: widths[column] - least[column])] -= 1
    return widths


def _row(cells: Sequence[str], widths: Sequence[int], align: str, styles: Sequence[str]) -> Iterator[Text]:
    for parts in zip_longest(*map(wrap, cells, widths, styles), fillvalue=Text()):
        yield join(*map(fit, parts, widths, align), gap=_GAP)


def _centred(words: Words, width: int, style: str = "") -> list[Text]:
    return [fit(line, width, "^") for line in wrap(_stacked(words), width, style) if words]


def _inline(words: Words) -> str:
    return " / ".join(lines(words))


def _stacked(words: Words) -> str:
    return "\n".join(lines(words))
