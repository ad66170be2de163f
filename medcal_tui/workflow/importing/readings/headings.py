"""Which series a column's heading stands for, at which set point, and in which unit."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow, split_number
from medcal_tui.procedures.layout import Column, resolve
from medcal_tui.procedures.model import Procedure, Series
from medcal_tui.workflow.importing.readings.unit_words import differs, unbracketed, unit_for, wrong_unit
from medcal_tui.workflow.importing.sheets import MAX_HEADING, heading_key, misspelling_of

_BRACKETED = re.compile(r"[(\[【](.*)[)\]】]|/(.*)")
_POINT_IN_BRACKETS = re.compile(r"\(([^()]*)\)(.*)")


class Target(NamedTuple):
    column: Column
    unit: str = ""  # of the numbers in the file, if their heading states one
    by_hand: bool = False  # the user chose it, so its heading has yet to be searched for a unit


class Headings:
    """The names by which a procedure's series are known: ids first, then labels in both languages."""

    def __init__(self, procedure: Procedure) -> None:
        self.procedure = procedure
        self._names: dict[str, list[Series]] = {}
        self._seen: dict[str, Target | Refusal | None] = {}
        everything = list(procedure.series.values())
        tables = list(procedure.tables.values())
        self._grids = [
            {
                narrow(text).casefold(): one.id
                for one in table.series.values()
                for text in (one.short.en, one.short.zh)
            }
            for table in tables
            if len(table.series) > 2
        ]
        self._learn((one.id, one) for one in everything)
        for labels in (
            [(one.label, one) for one in everything],
            # Alone, a short label such as “Ambient” or “To” says too little. With a set point it is clear.
            [(one.short, one) for table in tables if table.points for one in table.series.values()],
            [
                (table.label, one)
                for table in tables
                if len(table.series) == 1
                for one in table.series.values()
            ],
        ):
            self._learn((text, one) for label, one in labels for text in (label.en, label.zh))

    def _learn(self, names: Iterable[tuple[str, Series]]) -> None:
        found: dict[str, dict[str, Series]] = {}
        for name, series in names:
            found.setdefault(heading_key(name), {})[series.id] = series
        self._names = {key: list(series.values()) for key, series in found.items() if key} | self._names

    def match(self, heading: str) -> Target | Refusal | None:
        """None for a heading that names no series; a refusal for one that does so unclearly."""
        if len(heading) > MAX_HEADING:
            return None
        if heading not in self._seen:
            try:
                self._seen[heading] = self._match(narrow(heading))
            except Refusal as problem:
                self._seen[heading] = problem
        return self._seen[heading]

    def is_heading(self, cell: str) -> bool:
        return any(map(str.isalpha, cell[:MAX_HEADING])) and self.match(cell) is not None

    def point_names(self, heading: str) -> list[str] | None:
        """What the set point of the heading's series is called, as keys. None if it has no set points."""
        for name, _rest in _beginnings(narrow(heading[:MAX_HEADING])):
            for series in self._names.get(heading_key(name), []):
                points = self.procedure.tables[series.table].points
                return [heading_key(points.label.en), heading_key(points.label.zh)] if points else None
        return None

    def spelled_out(self, cells: list[str]) -> list[str]:
        """A header as the screen shows it, such as Skin, 1, 2, 3, 4, M, with ids for its short labels."""
        parts = [re.split(r"(?=[(\[/])", narrow(cell), maxsplit=1) for cell in cells] if self._grids else []
        for shorts in self._grids:
            ids = [shorts.get(name.strip().casefold()) for name, *_unit in parts]
            named = {one.column.series.id for one in map(self.match, cells) if isinstance(one, Target)}
            if named.union(ids) >= set(shorts.values()):
                cells = [
                    " ".join([name, *part[1:]]) if name and name not in named else cell
                    for cell, part, name in zip(cells, parts, ids, strict=True)
                ]
        return cells

    def misspelt(self, heading: str, taken: Iterable[str]) -> str | None:
        """The id of a series, not among those `taken`, that the heading narrowly misses."""
        free = {key: series[0].id for key, series in self._names.items() if series[0].id not in taken}
        key = misspelling_of(re.split(r"[@(\[/]", narrow(heading))[0], free)
        return key and free[key]

    def _match(self, heading: str) -> Target | None:
        for name, rest in _beginnings(heading):
            candidates = self._names.get(heading_key(name), [])
            if not candidates or name.count("(") != name.count(")"):
                continue
            if len(candidates) > 1 and (not rest or rest[0] in "@([/"):
                names = ", ".join(series.id for series in candidates)
                raise Refusal(
                    "“{text}” fits more than one series. Write one of: {names}.", text=heading, names=names
                )
            if len(candidates) == 1 and (target := self._qualified(candidates[0], heading, rest)):
                return target
        return None

    def _qualified(self, series: Series, heading: str, rest: str) -> Target | None:
        """`rest` follows the series' name. None if it changes the meaning, as in `power factor`."""
        before, at, point = rest.partition("@")
        bare = _POINT_IN_BRACKETS.fullmatch(rest)
        if not at and self._is_point(series, bare[1] if bare else rest):
            before, at, point = "", "@", bare[1] + bare[2] if bare else rest
        unit = _unit_after_name(series, heading, before.strip())
        if unit is None:
            return None
        if not at:
            return Target(resolve(self.procedure, series.id), unit)
        point, own = _point_and_unit(series, heading, point.strip())
        column = resolve(self.procedure, f"{series.id}@{point}")
        of_point = split_number(point)[1] if column.table.points and column.table.points.numeric else ""
        if not (own or unit) and of_point and differs(of_point, series.unit):
            raise Refusal(
                "“{text}” leaves open whether the readings are in {unit} or in {other}. "
                "Add the unit in brackets.",
                text=heading,
                unit=series.unit,
                other=of_point,
            )
        return Target(column, own or unit)

    def _is_point(self, series: Series, text: str) -> bool:
        """`Energy (2.5 mJ)` has a set point, but `Energy 2` may be only the second column of energies."""
        points = self.procedure.tables[series.table].points
        with suppress(Refusal):
            if points and not points.numeric:
                return bool(points.read(text))
            return points is not None and bool(split_number(text)[1] or points.side_by_side)
        return False


def _beginnings(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a name off the front without splitting a word or a number, the longest first."""
    for end in range(len(heading), 0, -1):
        if not re.fullmatch(r"[A-Za-z]{2}|[0-9][0-9.]", heading[end - 1 : end + 1]):
            yield heading[:end], heading[end:].lstrip(" _,:")


def _unit_after_name(series: Series, heading: str, text: str) -> str | None:
    if not text:
        return ""
    unit = unit_for(series, unbracketed(text))
    if unit is None and _BRACKETED.fullmatch(text):
        raise wrong_unit(series, unbracketed(text))
    if unit and unit != series.unit and unit.startswith("M") and heading.isupper():
        raise Refusal("“{text}” is all in capitals, so its M may be milli or mega.", text=heading)
    return unit


def _point_and_unit(series: Series, heading: str, text: str) -> tuple[str, str]:
    for cut in re.finditer(r"[(\[【/]", text):
        with suppress(Refusal):
            if unit := _unit_after_name(series, heading, text[cut.start() :]):
                return text[: cut.start()], unit
    # A heading in another letter case: 2.5 MJ is not a thousand million times the set point.
    return re.sub(rf"(?i)(?<=[\d ]){re.escape(series.unit)}$", series.unit, text), ""
