"""Records that run across the page, as on paper. They are turned into tables that run down."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from devices.sheets.grid import Row, Sheet, unmerged
from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.numbers import narrow, split_number
from medcal_tui.workflow.importing.readings.blocks import Block, Label, find_blocks, is_numeric, read_header
from medcal_tui.workflow.importing.readings.headings import Headings
from medcal_tui.workflow.importing.readings.rows import split_comma, split_footer
from medcal_tui.workflow.importing.readings.unit_words import is_unit, mentions, without_unit
from medcal_tui.workflow.importing.sheets import (
    heading_key,
    ignored_columns,
    is_blank_mark,
    is_ditto,
    place,
    refusal_at,
    require_within_header,
    shortened,
)

_LONGEST = 2_000  # rows; a longer sheet is a log
_LABEL_COLUMNS = 3
_READINGS = (
    r"(?:测[量得]值?|实测值?|读数|测量结果|测量次数"
    r"|(?:measured )?(?:reading|value|measurement|run|trial)s?|measured)"
)
_NTH = re.compile(
    rf"(?:第|#|no\.?|n|x|{_READINGS})? ?(\d+) ?(?:次|#|st|nd|rd|th|min|s|h|分钟?)?", re.IGNORECASE
)
_CHINESE_NTH = re.compile(r"第?([一二三四五六七八九十])次")
_POINT = re.compile(r"set ?(?:point|ting|value)?|nominal(?:value)?|设[定置][值点]?|标称值|校准点")


class _Line(NamedTuple):
    """One series, lying in a row of the sheet."""

    heading: str
    named_at: tuple[int, int]  # the row and the column of its heading
    row: Row
    columns: Sequence[int]
    labels: list[Label]


def find_tables(sheet: Sheet, headings: Headings, named: Callable[[str], bool] | None = None) -> list[Block]:
    """Each table of the sheet, whichever way it runs."""
    blocks = find_blocks(sheet, headings, named)
    if len(sheet.rows) > _LONGEST:
        return blocks
    downward = any(block.filled & {*block.targets, *block.unclear} for block in blocks)
    turned, used = [], set()
    for block, numbers in _series_in_rows(sheet, headings, named, downward):
        turned.append(block)
        used |= numbers
    if turned:
        rest = sheet._replace(rows=[row for row in sheet.rows if row.number not in used])
        blocks = [block for block in find_blocks(rest, headings, named) if block.rows]
    return [*(_under_numbering(block, headings) or block for block in blocks), *turned]


def _nth(cell: str) -> int | None:
    """Which reading a heading such as `2`, `第2次` or `10 min` stands for."""
    text = without_unit(cell)
    if chinese := _CHINESE_NTH.fullmatch(text):
        return "一二三四五六七八九十".index(chinese[1]) + 1
    if clock := re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?", text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)
    found = _NTH.fullmatch(text) if len(text) < 30 else None
    return int(found[1]) if found else None


def _numbered(row: Row, start: int) -> list[int]:
    """The first run of columns from `start` on that the row counts off: 1, 2, 3, or times."""
    found: list[tuple[int, int]] = []
    for column in range(start, len(row.cells)):
        if (nth := _nth(row.cells[column])) is not None and (not found or nth > found[-1][1]):
            found.append((column, nth))
        elif found:
            break
    numbers = [nth for _column, nth in found]
    if len(found) < 2:
        return []
    timed = bool(re.search(r":|min|分|\d ?[sh]\b", " ".join(row.cells[: found[-1][0] + 1])))
    timed |= bool(re.search(r"(?i)time|时[间刻]", " ".join(row.cells[: found[0][0]])))
    counts = numbers == list(range(numbers[0], numbers[0] + len(numbers))) and numbers[0] <= 1
    return [column for column, _nth in found] if counts or timed else []


def _series_in_rows(
    sheet: Sheet, headings: Headings, named: Callable[[str], bool] | None, downward: bool
) -> Iterator[tuple[Block, set[int]]]:
    """Beside a table that runs down, only rows under 1, 2, 3 count: `Power, 220, 50` may be a particular."""
    rows, at, done = unmerged(sheet, sheet.rows), 0, 0

    def label_column(row: Row) -> int | None:
        found = [
            column
            for column, cell in enumerate(row.cells[:_LABEL_COLUMNS])
            if (headings.is_heading(cell) or (named and cell and named(cell)))
            and any(map(is_numeric, row.cells[column + 1 :]))
        ]
        return found[-1] if found and not _numbered(row, found[-1] + 1)[2:] else None

    while at < len(rows):
        if (column := label_column(rows[at])) is None:
            at += 1
            continue
        start, end = at, at + 1

        def belongs(row: Row, column: int = column) -> bool:
            return any(map(is_numeric, row.cells[column + 1 :])) and not _is_top(row, column)

        while start > done and belongs(rows[start - 1]) and rows[start - 1].number == rows[start].number - 1:
            start -= 1
        tops = [row for row in rows[max(start - 3, done) : start] if len(row.cells) > column + 1]
        header = next((row for row in reversed(tops) if _is_top(row, column)), None)
        if header is None:
            start = at
        while end < len(rows) and belongs(rows[end]):
            end += 1
        body, at = sheet.rows[start:end], end
        long = any(
            sum(map(is_numeric, row.cells[column + 1 :])) > 1 for row in body if label_column(row) is not None
        )
        worded = any(sum(map(bool, row.cells[column + 1 :])) > 1 for row in tops[-1:])
        if header or (long and not downward and not worded):
            tops = [row for row in tops if header and row.number >= header.number - 1]
            yield _rows_block(sheet, headings, tops, header, body, column), {r.number for r in (*tops, *body)}
            done = end


def _is_top(row: Row, column: int) -> bool:
    return bool(_numbered(row, column + 1) or _titled(row, column + 1))


def _titled(row: Row, start: int) -> list[int]:
    """The columns under a heading such as `Readings`, which was merged over them."""
    for first in range(start, len(row.cells)):
        if re.fullmatch(_READINGS, without_unit(row.cells[first]), re.IGNORECASE):
            others = [
                at for at in range(first, len(row.cells)) if row.cells[at] not in ("", row.cells[first])
            ]
            return list(range(first, others[0] if others else max(row.width, len(row.cells))))
    return []


def _rows_block(
    sheet: Sheet, headings: Headings, tops: list[Row], header: Row | None, body: list[Row], column: int
) -> Block:
    width = max(len(row.cells) for row in body)
    if header:
        columns = _numbered(header, column + 1) or _titled(header, column + 1)
    else:
        columns = [at for at in range(column + 1, width) if not _holds_units(body, at)]
    titles = [next((row.cell(at) for row in reversed(tops) if row.cell(at)), "") for at in range(width)]
    others = [at for at in range(width) if at not in columns and at != column]
    units = [
        at for at in others if heading_key(titles[at]) in ("unit", "units", "单位") or _holds_units(body, at)
    ]
    lines, used, above = [], {*units}, body[0]
    for saved, row in zip(body, unmerged(sheet, body), strict=True):
        _require_unsplit(sheet, header, saved, columns)
        # A label or a unit that is left empty, or is a ditto, is the one above.
        cells = [row.cell(at) for at in range(width)]
        for at in (*range(column + 1), *units):
            if is_ditto(cells[at]) or (at <= column and not cells[at]):
                cells[at] = above.cell(at)
        above = row._replace(cells=cells)
        labels = [Label(place(sheet, row, at), cells[at], at in units) for at in (*units, *range(column))]
        labels += [Label(place(sheet, top, at), top.cell(at)) for top in tops for at in (column, *columns)]
        heading = cells[column]
        if point := _set_point(sheet, headings.point_names(heading), titles, row, others):
            heading, used = _at_point(heading, point[1]), used | {point[0]}
        if not any(saved.cells[: column + 1]) and not headings.is_heading(heading):
            for at in columns:
                _require_empty(sheet, [saved], at)
        lines.append(_Line(heading, (row.number, column), saved, columns, _with_units(labels)))
    block = _turned(sheet, headings, lines, (tops or body)[0].number, body[-1].number)
    for at in others:
        if at not in used and not titles[at] and at > columns[-1]:
            _require_empty(sheet, body, at)
    filled = [at for at in others if at not in used and any(row.cell(at) for row in body)]
    block.notes += ignored_columns((at, titles[at]) for at in filled)
    return block


def _with_units(labels: list[Label]) -> list[Label]:
    """A time that heads a reading, such as `2 min`, says nothing of its unit."""
    return [
        one
        for one in labels
        if not is_blank_mark(one.text)
        and (one.is_unit or any(m.kind in ("unit", "scale") for m in mentions(one.text)))
        and not re.match(r"(?i)time|时[间刻]|t/", one.text)
    ]


def _holds_units(rows: Sequence[Row], column: int) -> bool:
    cells = [row.cell(column) for row in rows if not is_blank_mark(row.cell(column))]
    return any(map(is_unit, cells)) and not any(map(is_numeric, cells))


def _require_empty(sheet: Sheet, rows: Sequence[Row], column: int) -> None:
    for row in rows:
        if is_numeric(row.cell(column)):
            problem = Message(
                "“{text}” has no heading. Number its column, or name it.", text=row.cell(column)
            )
            raise refusal_at(place(sheet, row, column), problem)


def _require_unsplit(sheet: Sheet, header: Row | None, row: Row, columns: Sequence[int]) -> None:
    """Between commas, an unquoted 0,597 is the two cells 0 and 597."""
    if header:
        require_within_header(sheet, header, row)
    cells = {at: row.cell(at) for at in columns if row.cell(at)}
    if sheet.delimiter not in (",", "，"):
        return
    pointed = [float(cell) for cell in cells.values() if re.fullmatch(r"-?\d+\.\d+", cell)]
    for at, whole in cells.items():
        if re.fullmatch(r"-?[0-9]+,[0-9]+", pair := f"{whole},{cells.get(at + 1)}"):
            fraction, joined = cells[at + 1], float(pair.replace(",", "."))
            if pointed:
                doubtful = abs(joined - pointed[0]) * 10 < max(
                    abs(float(x) - pointed[0]) for x in (whole, fraction)
                )
            else:
                doubtful = not header and len(cells) % 2 == 0
            if doubtful or re.match(r"0\d", fraction):
                raise refusal_at(place(sheet, row, at), split_comma(pair))


def _set_point(
    sheet: Sheet, names: Sequence[str] | None, titles: Sequence[str], row: Row, among: Sequence[int]
) -> tuple[int, str] | None:
    """The column that gives the row's set point, and that point with its unit."""
    for at in among if names else ():
        key = heading_key(without_unit(titles[at]))
        if (_POINT.fullmatch(key) or key in (names or ())) and not is_blank_mark(row.cell(at)):
            units = [one.text for one in mentions(titles[at]) if one.kind != "amount"]
            try:
                bare = not split_number(row.cell(at))[1]
            except Refusal as problem:
                raise refusal_at(place(sheet, row, at, titles[at]), problem) from None
            return at, " ".join([row.cell(at), *(units if bare else ())])
    return None


def _at_point(heading: str, point: str) -> str:
    return heading if "@" in narrow(heading) else f"{heading}@{point}"


def _under_numbering(block: Block, headings: Headings) -> Block | None:
    """A heading merged over 1, 2, 3, with its readings in one row, or in a row for each set point."""
    sheet, header = block.sheet, block.header
    top = block.rows[0] if block.rows else None
    if top is None:
        return None
    groups: dict[int, list[int]] = {}
    for first in sorted({*block.targets, *block.unclear}):
        run = _numbered(top, first)
        own = [at for at in run if header.cell(at) in ("", header.cell(first))]
        if run[:1] == [first] and own[:2] == run[:2] and not any(first in other for other in groups.values()):
            groups[first] = [at for place, at in enumerate(own) if at == first + place]
    if not groups:
        return None
    covered = {at for run in groups.values() for at in run}
    if any(is_numeric(cell) for at, cell in enumerate(top.cells) if at not in covered):
        return None
    groups |= {at: [at] for at in {*block.targets, *block.unclear} - covered}
    whole, block.rows = block.rows, block.rows[1:]
    body, notes = split_footer(block)
    block.rows = whole
    tops = [header, *block.subheads, top]
    if body and not any(map(is_numeric, body[0].cells)):
        tops.append(body.pop(0))
    width = max(len(row.cells) for row in (*tops, *body))
    titles = [header.cell(at) or top.cell(at) for at in range(width)]
    others = [at for at in range(width) if at not in covered]
    units = [at for at in others if _holds_units(body, at)]
    lines, used = [], {*units}
    for saved, row in zip(body, unmerged(sheet, body), strict=True):
        for first, run in groups.items():
            _require_unsplit(sheet, max(tops, key=lambda one: one.width), saved, run)
            heading = header.cell(first)
            if point := _set_point(sheet, headings.point_names(heading), titles, row, others):
                heading, used = _at_point(heading, point[1]), used | {point[0]}
            labels = [Label(place(sheet, one, at), one.cell(at)) for one in tops[1:] for at in run]
            labels += [Label(place(sheet, row, at), row.cell(at), True) for at in units]
            # With several rows of one series, each is named by its own place.
            named_at = (header.number if len(body) == 1 else row.number, first)
            if any(map(saved.cell, run)):
                lines.append(_Line(heading, named_at, saved, run, _with_units(labels)))
    pointed = {at for at in used if at not in units}
    lines = [line for line in lines if line.columns[0] not in pointed]
    if not lines:
        return None
    turned = _turned(sheet, headings, lines, header.number, body[-1].number)
    rest = [at for at in others if at not in used and at not in groups]
    for at in rest:
        if not titles[at] and at > min(groups):
            _require_empty(sheet, body, at)
    turned.notes += ignored_columns((at, titles[at]) for at in rest) + notes
    return turned


def _turned(sheet: Sheet, headings: Headings, lines: Sequence[_Line], top: int, bottom: int) -> Block:
    """Column 0 counts the readings, and each line is a column after it."""
    count = max(len(line.columns) for line in lines)
    rows, origin = [], {(1, index): line.named_at for index, line in enumerate(lines, 1)}
    for nth in range(count):
        cells = [str(nth + 1)]
        for index, line in enumerate(lines, 1):
            cells.append(line.row.cell(line.columns[nth]) if nth < len(line.columns) else "")
            origin[nth + 2, index] = (line.row.number, line.columns[min(nth, len(line.columns) - 1)])
        rows.append(Row(nth + 2, cells, len(cells)))
    header = Row(1, ["", *(line.heading for line in lines)], len(lines) + 1)
    above = [row for row in sheet.rows if row.number < top]
    block = Block(sheet._replace(delimiter="", merged=(), open_ended=False), [], header, rows)
    read_header(block, headings)
    block.above, block.origin = above, origin
    block.labels = {index: line.labels for index, line in enumerate(lines, 1)}
    below = [row for row in sheet.rows if row.number > bottom]
    block.below = [] if any(is_numeric(cell) for row in below for cell in row.cells[1:]) else below
    last = lines[-1].row
    if sheet.open_ended and last.number == sheet.rows[-1].number and _looks_cut(last):
        text = shortened(sheet.delimiter.join(last.cells[-3:]))
        block.notes.append(
            Message("The file ends at “{text}” with no line end, and may have been cut short.", text=text)
        )
    return block


def _looks_cut(row: Row) -> bool:
    *before, last = [len(cell.partition(".")[2]) for cell in row.cells if is_numeric(cell)] or [0]
    return last < min(before, default=0)
