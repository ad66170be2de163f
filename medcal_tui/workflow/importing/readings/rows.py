"""Which rows of a table are readings, and the ways in which a row can look right and be wrong."""

import re
from bisect import bisect
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise

from devices.sheets.grid import Row
from medcal_tui.i18n import Message
from medcal_tui.metrology.bounds import is_bound
from medcal_tui.procedures.model import MAX_ROWS
from medcal_tui.workflow.importing.readings.blocks import Block, is_numbering, is_numeric
from medcal_tui.workflow.importing.sheets import (
    ignored_row,
    is_blank_mark,
    is_ditto,
    listed,
    names_statistic,
    place,
    refusal_at,
    require_within_header,
    shortened,
)

_CAPTION = re.compile(r"[^\d:：]+[:：]")
_SENTENCE = re.compile(r"[ \u4e00-\u9fff]")
_REMARK = re.compile(r"remark|note|comment|time|date|unit|备注|说明|时间|日期|单位|$", re.IGNORECASE)
_COUNTER = re.compile(r"time|date|no\b|number|scan|index|record|sample|时间|日期|序号", re.IGNORECASE)
_ORDINAL = re.compile(r"(?:第|#|no\.?|run|reading|trial|读数|测量)\s*\d+\s*[次组]?", re.IGNORECASE)
# Digits that count no row: U (k = 2), U95, Limit (5 %), s (n-1).
_NO_COUNT = re.compile(r"(?<=\w)\s*[(（].*|\b[kpn]\s*=\s*\d.*|^U_?9[59]|[±≤≥<>].*")
_COMMENT = re.compile(r"#[# ]|// ")


def split_footer(block: Block) -> tuple[list[Row], list[Message]]:
    """The rows above any means, totals and signatures, and a note for each of those."""
    rows = [
        row
        for row in block.rows
        if not (row.cells[0].startswith(("#", "/")) and _COMMENT.match(row.cells[0]))
    ]
    end = len(rows)
    for index in reversed(range(len(rows))):
        row, previous = rows[index], rows[index - 1] if index else block.header
        detached = row.number > previous.number + 1
        if _is_summary(block, row) or _is_caption(block, row, detached):
            end = index
        elif _has_readings(block, row):
            break
        elif detached and _SENTENCE.search(_lead(row)[1]):
            end = index
    return rows[:end], [ignored_row(block.sheet, row) for row in rows[end:]]


def _lead(row: Row) -> tuple[int, str]:
    return next((index, cell) for index, cell in enumerate(row.cells) if cell)


def _takes_words(block: Block, index: int) -> bool:
    return index in block.targets and block.targets[index].column.series.kind != "number"


def _has_readings(block: Block, row: Row) -> bool:
    return any(
        row.cell(i) if _takes_words(block, i) else re.match(r"\W*\d", row.cell(i)) for i in block.targets
    )


def _is_summary(block: Block, row: Row) -> bool:
    index, cell = _lead(row)
    return names_statistic(cell) and not _takes_words(block, index)


def _is_caption(block: Block, row: Row, detached: bool) -> bool:
    """`Calibrator: Lin Yue`, but not a remark beside readings."""
    index, cell = _lead(row)
    if not _CAPTION.match(cell) or _takes_words(block, index):
        return False
    return cell.endswith((":", "：")) or (not _has_readings(block, row) and (detached or len(row.cells) == 1))


def with_gaps(block: Block, rows: list[Row]) -> tuple[list[Row], list[Message]]:
    """An empty row is only spacing, unless it stands where a missing reading would."""
    if rows and rows[-1].number - block.header.number == len(rows) + len(block.subheads):
        return rows, []
    numbers = {row.number for row in block.rows}
    inner = [n for a, b in pairwise(rows) for n in range(a.number + 1, b.number) if n not in numbers]
    top = max(row.number for row in (block.header, *block.subheads))
    leading = [n for n in range(top + 1, rows[0].number) if n not in numbers] if top and rows else []
    for empty in (leading + inner, inner):
        if empty and len(rows) <= MAX_ROWS and _has_room(block, rows, empty):
            gaps = [Row(number, [], 0) for number in empty]
            note = Message("Empty rows are taken as missing readings: {rows}.", rows=listed(empty))
            return sorted(rows + gaps), [note]
    skipped = leading + inner
    return rows, [Message("Empty rows are skipped: {rows}.", rows=listed(skipped))] if skipped else []


def _has_room(block: Block, rows: list[Row], empty: list[int]) -> bool:
    """Whether the empty rows are just what is missing, or are cells of one column cut from a wider table."""
    spare = []
    for index, target in block.targets.items():
        last = next((at for at in reversed(range(len(rows))) if rows[at].cell(index)), None)
        if last is not None and (gaps := bisect(empty, rows[last].number)):
            table = target.column.table
            spare.append((table.rows or 0) - (last + 1 + gaps))
            if len(block.header.cells) == 1 and len(table.series) > 1:
                return spare[0] >= 0
    return bool(spare) and min(spare) == 0


def check_rows(block: Block, rows: Sequence[Row]) -> None:
    """Refuse a row whose cells have moved, or that holds something other than readings."""
    rows = [row for row in rows if row.cells]
    if block.sheet.delimiter in (",", "，"):
        _check_split_decimals(block, rows)
    _check_headings(block, rows)
    counted = 0 not in block.targets and _are_counted([row.cell(0) for row in rows])
    for row in rows:
        if block.header.number:
            require_within_header(block.sheet, block.header, row)
        labelled = counted and not is_blank_mark(row.cell(0)) and not _has_count(row.cell(0))
        labelled = labelled and not is_ditto(row.cell(0))
        if labelled or (_is_summary(block, row) and _has_readings(block, row)):
            index, cell = _lead(row)
            problem = Message(
                "“{text}” suggests that this row holds something other than readings. "
                "Delete the row or the word.",
                text=shortened(cell),
            )
            raise refusal_at(block.place(row, index), problem)


def _has_count(label: str) -> bool:
    return bool(re.search(r"\d", _NO_COUNT.sub("", label)))


def _are_counted(labels: Sequence[str]) -> bool:
    """Whether most rows have a number, a time, or an ordinal such as `第2次` or `Run 2`."""
    return sum(label[:1].isdigit() or bool(_ORDINAL.fullmatch(label)) for label in labels) * 2 > len(labels)


def _check_headings(block: Block, rows: Sequence[Row]) -> None:
    """A row becomes readings only if nothing marks it as a heading, and none may lie between."""
    if not rows or block.origin:
        return
    columns, top = sorted(block.targets), [row for row in block.rows[:10] if _has_readings(block, row)]
    if len(top) > 1 and top[0] in rows:
        first, second = top[:2]
        numbers = [
            index for index, cell in enumerate(first.cells) if is_numeric(cell) and index >= columns[0]
        ]
        least = 2 if block.header.number else 3
        numbering = len(numbers) >= least and is_numbering(
            [*map(first.cell, numbers)], [*map(second.cell, numbers)]
        )
        uncounted = columns[0] > 0 and not first.cell(0) and second.cell(0) == "1"
        merged = any(
            span.top <= block.header.number < first.number <= span.bottom for span in block.sheet.merged
        )
        if numbering or uncounted or merged:
            problem = Message(
                "“{text}” looks like a row of headings. Delete it, or start below it.",
                text=shortened(" ".join(filter(None, first.cells))),
            )
            raise refusal_at(place(block.sheet, first), problem)
    _check_spread(block, rows)
    passed = block.worded_rows if block.mapped else []
    for row in (row for row in passed if row.number < rows[-1].number and row not in rows):
        words = [index for index in columns if row.cell(index)[:1].isalpha()]
        if (
            words
            and len(row.cells) > 1
            and row.cells != block.header.cells
            and not any(map(is_numeric, row.cells))
        ):
            before = (one for one in block.rows if one.number < row.number)
            later = len(set(row.cells)) == len(row.cells) and any(
                map(is_numeric, next(before, block.header).cells)
            )
            if later or _COUNTER.match(row.cell(words[0])):
                problem = Message(
                    "“{text}” heads another table. Map its columns by their headings or letters.",
                    text=shortened(" ".join(row.cells)),
                )
                raise refusal_at(place(block.sheet, row), problem)


def _check_spread(block: Block, rows: Sequence[Row]) -> None:
    """Numbers with no heading, right beside a series, may be more of its readings."""
    header = block.header
    for index in block.targets if header.number and not block.mapped else ():
        beside = [
            at for at in (index + 1, index + 2) if not header.cell(at) and is_numeric(rows[-1].cell(at))
        ]
        merged = any(
            span.top == header.number and span.left == index < span.right for span in block.sheet.merged
        )
        if index + 1 in beside and (merged or (len(beside) == 2 and len(rows) < 4)):
            problem = Message(
                "“{text}” has no heading. Number its column, or name it.", text=rows[-1].cell(index + 1)
            )
            raise refusal_at(block.place(rows[-1], index + 1), problem)


def split_comma(text: str) -> Message:
    return Message(
        "“{text}” may be one number with a decimal comma, but commas also separate the cells. "
        "Write decimal points, or separate the cells with semicolons.",
        text=shortened(text),
    )


def _check_split_decimals(block: Block, rows: Sequence[Row]) -> None:
    """Between commas, an unquoted 0,597 is the two cells 0 and 597."""
    pointed = {
        index for row in rows for index, cell in enumerate(row.cells) if "." in cell and is_numeric(cell)
    }
    even = len({row.width for row in rows}) == 1
    for row in rows:
        for index in block.targets:
            whole, fraction = row.cell(index), row.cell(index + 1)
            if not (fraction.isdigit() and whole.lstrip("+-").isdigit()):
                continue
            if row.width > block.header.width > 0:
                doubtful = not (pointed and even) or len(row.cells) > block.header.width
            elif pointed:
                doubtful = index in pointed and index + 1 not in pointed and row.width < block.header.width
            else:
                doubtful = index + 1 not in block.targets and bool(
                    _REMARK.match(block.header.cell(index + 1))
                )
            # No instrument's whole number starts with a zero, as the 05 of 36,05 does.
            if doubtful or (index + 1 in block.targets and re.match(r"0\d", fraction) and not pointed):
                raise refusal_at(block.place(row, index), split_comma(f"{whole},{fraction}"))


def check_last_row(block: Block, rows: Sequence[Row], values: Mapping[int, Sequence[str | None]]) -> None:
    """Refuse a last row that is the mean or the sum of those above, with no word to say so."""
    if block.run:  # an export says what each row is
        return
    matches = surplus = 0
    filled = {i: cells for i, cells in values.items() if cells[-1] and not _takes_words(block, i)}
    for index, cells in filled.items():
        if any(map(is_bound, cells)):
            return
        *above, last = (Decimal(cell) for cell in cells if cell)
        if not above or not _sums_up(above, last):
            return
        # In a steady series the last reading is often the mean too, but it has no more digits than the rest.
        if not min(above) <= last <= max(above) or _exponent(last) < min(map(_exponent, above)):
            matches += len(above) > 1
        surplus += len(cells) - 1 == block.targets[index].column.table.rows
    if matches > 2 or (surplus and (matches or len(filled) > 2)):
        problem = Message(
            "“{text}” looks like the mean or the total of the rows above. Delete it, or label it “Mean”.",
            text=shortened(" ".join(rows[-1].cell(index) for index in filled)),
        )
        where = block.place(rows[-1], min(filled)) if block.origin else place(block.sheet, rows[-1])
        raise refusal_at(where, problem)


def _exponent(value: Decimal) -> int:
    return int(value.as_tuple().exponent)


def _sums_up(above: Sequence[Decimal], last: Decimal) -> bool:
    total, half_step = sum(above, Decimal(0)), Decimal(5).scaleb(_exponent(last) - 1)
    return abs(last - total / len(above)) <= half_step or abs(last - total) <= half_step


def check_ending(block: Block, rows: Sequence[Row]) -> list[Message]:
    """A copy that stopped early ends inside a row, and perhaps inside a number."""
    *above, last = rows
    if not (block.sheet.open_ended and last is block.sheet.rows[-1] and len(above) > 1):
        return []
    index = last.width - 1
    narrower = all(row.width > last.width for row in above if row.cells)
    earlier = [_decimals(row.cell(index)) for row in above if row.cell(index)]
    shorter = (
        index in block.targets
        and bool(last.cell(index))
        and _decimals(last.cell(index)) < min(earlier, default=0)
    )
    problem = Message(
        "The file ends at “{text}” with no line end, and may have been cut short.",
        text=shortened(block.sheet.delimiter.join(last.cells), 80),
    )
    if shorter and (narrower or last.cell(index).endswith(".")):
        raise refusal_at(block.place(last, index), problem)
    return [problem] if shorter or narrower else []


def _decimals(cell: str) -> int:
    found = re.search(r"[.,](\d*)", cell)
    return len(found[1]) if found else 0
