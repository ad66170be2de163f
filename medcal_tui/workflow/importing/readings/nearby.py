"""The unit of a column's bare numbers. Any unit that stands near it is converted or refused."""

import re
from collections.abc import Iterator, Sequence

from devices.sheets.grid import Row, unmerged
from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.procedures.model import Series
from medcal_tui.workflow.importing.readings.blocks import UNIT_LINE, Block, Label, is_numeric
from medcal_tui.workflow.importing.readings.unit_words import (
    Mention,
    is_unit,
    mentions,
    unit_for,
    without_unit,
    wrong_unit,
)
from medcal_tui.workflow.importing.sheets import heading_key, is_blank_mark, place, refusal_at, shortened

_BAND = 4  # rows above the header that may belong to it
# What a heading may say of the set-up, as in `5 cm` or `1064 nm`.
_CIRCUMSTANCE = re.compile(r"[nµμumc]?[ms]|h|min|[kM]?Hz|%|°|.?[米秒]|分钟|小时")


class _Doubt(Exception):
    """Text that may or may not give the unit. The user can settle it."""

    def __init__(self, label: Label) -> None:
        self.label = label


def column_unit(block: Block, index: int, last: int) -> str:
    """The nearest word on it counts. `last` is the number of the last row that is taken."""
    series = block.targets[index].column.series
    if series.kind != "number":
        return ""
    told = unit_for(series, narrow(block.unit)) or ""
    own = _own_unit(block, index, told)
    if told and own and own != told:
        problem = Message("“{text}” contradicts the unit in the heading.", text=block.unit)
        raise refusal_at(block.place(block.header, index), problem)
    try:
        unit = own or told or _from_settings(block, index) or _from_lines(block, index)
        unit = unit or _from_titles(block, index)
    except _Doubt as doubt:
        raise _doubtful(series, doubt.label) from None
    _require_no_change(block, index, unit or series.unit, last)
    return unit


def _doubtful(series: Series, label: Label) -> Refusal:
    problem = Message(
        "“{text}” leaves the unit of {series} in doubt. Put the unit in the column's heading, "
        "or give it with --unit (F2 on the screen).",
        text=shortened(label.text),
        series=series.id,
    )
    return refusal_at(label.where, problem)


def _own_unit(block: Block, index: int, told: str) -> str:
    """From the heading and what is stacked above and below it, all of which must agree."""
    target = block.targets[index]
    heading = block.header.cell(index)
    series, unit, unknown = target.column.series, target.unit, None
    for label in _own_labels(block, index):
        try:
            for other in _units_of(series, label, label.text == heading and _is_lettered(block, index)):
                if unit and other != unit:
                    problem = Message("“{text}” contradicts the unit in the heading.", text=label.text)
                    raise refusal_at(label.where, problem)
                unit = other
        except _Doubt as doubt:
            if not told and doubt.label.text != label.text:
                unknown = unknown or label
            elif not told:
                raise _doubtful(series, label) from None
    if unknown and not unit:
        raise _doubtful(series, unknown)
    return unit


def _units_of(series: Series, label: Label, lettered: bool) -> Iterator[str]:
    if unit := None if len(label.text) == 1 and lettered else _fitting(series, label.text, label):
        yield unit
        return
    found = [one for one in mentions(label.text) if not (lettered and one.kind == "letter")]
    for text, kind in sorted(found, key=lambda one: one.kind == "unknown"):
        unit = None if kind == "scale" else _fitting(series, text, label)
        if kind == "amount":
            if unit != series.unit and (unit or not _CIRCUMSTANCE.fullmatch(text)):
                raise _Doubt(label)
        elif unit:
            yield unit
        elif kind == "unit":
            raise refusal_at(label.where, wrong_unit(series, text))
        elif kind == "unknown":
            raise _Doubt(label._replace(text=""))  # harmless if something else gives the unit
        elif kind == "scale" or text in "WVJCFK":
            raise _Doubt(label)
    if label.is_unit and not found:
        raise refusal_at(label.where, wrong_unit(series, label.text))


def _fitting(series: Series, text: str, label: Label) -> str | None:
    unit = unit_for(series, narrow(text))
    if unit and unit != series.unit and unit.startswith("M") and unit.isupper() and label.text.isupper():
        raise _Doubt(label)  # milli or mega
    return unit


def _is_lettered(block: Block, index: int) -> bool:
    """Whether the columns go by letters, so that the F after E is no Fahrenheit."""
    name = block.header.cell(index)
    return name[-1:].isupper() and any(
        name[:-1] + chr(ord(name[-1]) + way) in block.header.cells for way in (-1, 1)
    )


def _band(block: Block) -> list[Row]:
    """The rows that are stacked on the header."""
    band: list[Row] = []
    for row in reversed(block.above[-_BAND:] if block.labels is None else ()):
        data = any(is_numeric(cell) and not cell.isdigit() for cell in row.cells) or is_numeric(row.cell(0))
        if data or row.number < block.header.number - len(band) - 2:
            break
        band.insert(0, row)
    return band


def _own_labels(block: Block, index: int) -> Iterator[Label]:
    def label(row: Row, is_unit: bool = False) -> Label:
        return Label(block.place(row, index), row.cell(index), is_unit)

    if block.targets[index].by_hand:
        yield label(block.header)
    yield from (block.labels or {}).get(index, ())
    band = _band(block)
    for row, saved in zip(unmerged(block.sheet, band), band, strict=True):
        cell = row.cell(index)
        # A lone cell is a title, and one beside a number or a colon is a particular of the job.
        title = len(saved.cells) == 1 and not is_unit(cell)
        particular = re.search(r"[:：]", cell + row.cell(0)[-1:]) or any(map(str.isdigit, row.cells))
        unit_line = len(row.cells) == 2 and UNIT_LINE.match(narrow(" ".join(row.cells)))
        named = cell in ("", block.header.cell(index)) or cell[0].isdigit()
        if not (title or particular or unit_line or named) and _speaks_of_unit(block, index, row):
            yield label(row)
    for row in unmerged(block.sheet, block.subheads):
        if not is_blank_mark(row.cell(index)):
            yield label(row, is_unit=any(map(is_unit, row.cells)))
    for row in block.rows[:_BAND]:
        if any(map(is_numeric, row.cells)):
            break
        if row.number < block.first and row.cell(index):
            yield label(row)
            if not mentions(row.cell(index)) and not block.subheads and row is block.rows[0]:
                yield label(row)._replace(text=f"({row.cell(index)})")


def _speaks_of_unit(block: Block, index: int, row: Row) -> bool:
    """Above a header stand particulars too, such as `Calibrated by, Lin (QA)`."""
    target, cell = block.targets[index], row.cell(index)
    stacked = not row.cell(0) or is_unit(row.cell(0)) or bool(UNIT_LINE.match(row.cell(0)))
    for text, kind in mentions(cell):
        if unit_for(target.column.series, text) and (kind == "unit" or stacked):
            return True
        foreign = kind == "unit" and text[1:] and not _CIRCUMSTANCE.fullmatch(text)
        if (foreign and (target.by_hand or is_unit(cell))) or (
            stacked and (target.by_hand or kind != "unknown")
        ):
            return True
    return False


def _only(series: Series, found: Sequence[tuple[Label, str]]) -> str:
    """The one unit among these that fits the series."""
    fitting = {
        unit: label for label, text in found if (unit := _fitting(series, text, label._replace(text=text)))
    }
    if len(fitting) > 1:
        raise _Doubt(list(fitting.values())[-1])
    return next(iter(fitting), "")


def _line(block: Block, row: Row) -> Label:
    return Label(place(block.sheet, row), narrow(" ".join(filter(None, row.cells)))[:500])


def _from_settings(block: Block, index: int) -> str:
    """A logger may list its channels first, a row for each."""
    series, name = block.targets[index].column.series, heading_key(without_unit(block.header.cell(index)))
    for row in reversed(block.above if name and block.targets[index].by_hand else ()):
        if name not in map(heading_key, row.cells[:2]) or (row in _band(block) and row.cell(index) == name):
            continue
        line = _line(block, row)
        found = [cell for cell in row.cells[1:] if is_unit(cell) and (len(cell) > 1 or cell in "WVCF℃℉")]
        if unit := _only(series, [(line, cell) for cell in found]):
            return unit
        ranges = [one.text for cell in row.cells[1:] for one in mentions(cell) if one.kind == "amount"]
        if any(
            unit_for(series, one) != series.unit and not _CIRCUMSTANCE.fullmatch(one)
            for one in found + ranges
        ):
            raise _Doubt(line)
    return ""


def _stated(line: str) -> list[str]:
    """The units in a line such as `Units: mW, nm`. Its word also means a ward, or an organisation."""
    found = []
    for stated in UNIT_LINE.finditer(line):
        words = [one.rstrip(".") for one in re.split(r"[\s,;、()\[\]]+", line[stated.end() :]) if one]
        if words and is_unit(words[0]) and (len(words[0]) > 1 or words[0] not in "ALNT"):
            first = " ".join(words[:2]) if words[0].lower().startswith("deg") and words[1:] else words[0]
            found += [
                first,
                *(word for word in words[1:] if len(word) > 1 or word in "WVJ℃℉%" if is_unit(word)),
            ]
        elif words and (inside := [m.text for m in mentions(line[stated.end() :]) if m.kind == "unit"]):
            found += inside
        elif words and not stated.start() and re.fullmatch(r"[a-zµ]\S{0,9}", " ".join(words)):
            found.append(words[0])
    return found


def _stating(block: Block) -> list[Row]:
    """Rows under the header that name a unit. Between two tables, such a row belongs to the second."""
    end = block.last_data
    rows = (*(row for row in block.worded_rows if row.number < end), *block.footer)
    return [row for row in rows if UNIT_LINE.search(" ".join(row.cells))]


def _from_lines(block: Block, index: int) -> str:
    """From lines such as `Unit: mW`, above the table or under it."""
    target = block.targets[index]
    series, names = target.column.series, [heading_key(without_unit(cell)) for cell in block.header.cells]
    near: list[tuple[Label, str]] = []
    earlier: list[tuple[Label, str]] = []  # above another table
    about, previous = None, 0
    for row in (*block.above, *_stating(block)):
        line = _line(block, row)
        if row.number > previous + 1:
            about = None
        previous = row.number
        if is_numeric(row.cell(0)) and not target.by_hand:
            earlier, near = earlier + near, []
        # Some loggers give a paragraph to each channel.
        start = heading_key(re.split(r"[:,]", line.text.lstrip(";#"))[0]).removesuffix("details")
        about = names.index(start) if target.by_hand and start and start in names else about
        if not about or about == index or not _is_numbers(block, about):
            near += [(line, text) for text in _stated(line.text)]
    if _only(series, earlier) not in ("", series.unit) and not _only(series, near):
        raise _Doubt(earlier[-1][0])
    unit, others = _only(series, near), [one.column.series for one in block.targets.values()]
    for line, text in near:
        if not any(unit_for(one, text) for one in others) and (target.by_hand or not unit):
            if is_unit(text) and not unit:
                raise refusal_at(line.where, wrong_unit(series, text))
            if not _CIRCUMSTANCE.fullmatch(text):
                raise _Doubt(line)
    if near and not unit and target.by_hand:
        raise _Doubt(near[0][0])
    return unit


def _is_numbers(block: Block, index: int) -> bool:
    return any(is_numeric(row.cell(index)) for row in block.rows[:_BAND])


def _from_titles(block: Block, index: int) -> str:
    """From a title such as `Power (mW)`. A unit over or under the columns to the left is in doubt."""
    series, band, found = block.targets[index].column.series, _band(block), []

    def other(cell: str, kinds: Sequence[str]) -> list[Mention]:
        return [
            m
            for m in mentions(cell)
            if m.kind in kinds and unit_for(series, m.text) not in (None, series.unit)
        ]

    for row in unmerged(block.sheet, (*band, *block.subheads)):
        # In text, a merged cell is saved in its first column only.
        left = max((at for at, cell in enumerate(row.cells[: index + 1]) if cell), default=index)
        cell = row.cell(left)
        merged = any(
            span.top <= row.number <= span.bottom and span.left <= left <= span.right
            for span in block.sheet.merged
        )
        title = not left and len(row.cells) == 1 and row in band
        spreads = left < index and not (merged or title) and cell != block.header.cell(left)
        if spreads and other(cell, ("unit", "letter")):
            raise _Doubt(Label(block.place(row, left), cell))
    for row in reversed(block.above):
        line, cells = _line(block, row), list(filter(None, row.cells))
        if is_numeric(row.cell(0)) and not block.targets[index].by_hand:  # the end of another table
            break
        if re.search(r": *[-\d]", line.text) or _stated(line.text):
            continue
        if len(cells) == 1:
            if "scale" in {one.kind for one in mentions(line.text)} and row in band:
                raise _Doubt(line)
            if row not in band or len(row.cells) <= index + 1:
                found += [(line, one.text) for one in mentions(line.text) if one.kind == "unit"]
        elif (row in band and len(cells) > 2) or any(map(is_numeric, cells)):
            # Each cell belongs to the column under it, or to the number beside it.
            aligned = row in band or (
                block.targets[index].by_hand and len(row.cells) == len(block.header.cells)
            )
            if aligned and other(row.cell(index), ("unit",)):
                raise _Doubt(line)
        elif not _heads_others(block, row, band) and any(other(cell, ("unit",)) for cell in cells):
            raise _Doubt(line)
    for row in (one for one in block.footer if sum(map(bool, one.cells)) == 1):
        line = _line(block, row)
        if not re.search(r": *[-\d]", line.text):
            found += [(line, one.text) for one in mentions(line.text) if one.kind == "unit"]
    tab = Label(Message("Sheet"), block.sheet.name or block.sheet.tab)
    return _only(series, found + [(tab, one.text) for one in mentions(tab.text) if one.kind == "unit"])


def _heads_others(block: Block, row: Row, band: Sequence[Row]) -> bool:
    return row in band and all(_is_numbers(block, at) for at, cell in enumerate(row.cells) if mentions(cell))


def _require_no_change(block: Block, index: int, unit: str, last: int) -> None:
    """Among the rows, even those that are passed over, nothing may announce another unit."""
    series = block.targets[index].column.series
    for row in block.worded_rows:
        cell, line = row.cell(index), _line(block, row)
        if row.number > last:
            break
        found = [one.text for one in mentions(cell) if one.kind == "unit"] if not cell[:1].isdigit() else []
        if any(unit_for(series, text) != unit for text in found) and cell != block.header.cell(index):
            problem = Message("“{text}” contradicts the unit in the heading.", text=cell)
            raise refusal_at(block.place(row, index), problem)
        if any(unit_for(series, text) not in (None, unit) for text in _stated(line.text)):
            raise _doubtful(series, line)
