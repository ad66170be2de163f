"""The columns and grids that a procedure asks to have filled."""

import difflib
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import groupby
from typing import TypeVar

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.limits import Term, parse_term
from medcal_tui.metrology.numbers import narrow
from medcal_tui.procedures.model import MAX_POINTS, Procedure, Series, Table
from medcal_tui.procedures.text import Text

P = TypeVar("P")
T = TypeVar("T")


class Column(msgspec.Struct, frozen=True):
    """A series, at one set point if its table has them."""

    series: Series
    table: Table
    point: str | None = None

    @property
    def name(self) -> str:
        """`energy@2.5`: the key of its readings everywhere."""
        return self.series.id if self.point is None else f"{self.series.id}@{self.point}"

    @property
    def label(self) -> Text:
        return at_point(self.series.label, self.table, self.point)

    @property
    def target(self) -> str:
        """What an instrument's channel is mapped to: its series, or itself where the points are channels."""
        return self.name if self.point in _channels(self.table) else self.series.id

    @property
    def place(self) -> Text:
        """Its set point, for a person."""
        return self.table.points.text(self.point) if self.table.points and self.point else Text()

    @property
    def short(self) -> Text:
        if self.table.points and self.table.points.side_by_side:
            if name := self.table.points.names.get(self.point or ""):
                return name if len(self.table.series) == 1 else self.series.short.qualified(name)
            return Text(f"{self.series.short.en} {self.point}", f"{self.series.short.zh} {self.point}")
        return self.series.short

    @property
    def settings(self) -> dict[str, Term]:
        """What its source is set to while it is read."""
        points = self.table.points
        return {
            name: points.value(self.point, "" if text == "point" else text)
            if points and self.point and text in ("point", *points.parts)
            else parse_term(text)
            for name, text in self.series.sets.items()
        }


class Grid(msgspec.Struct, frozen=True):
    """A table to fill along each row and then down. Rows, interval and instruction are on `table`.

    A table that has no set point yet gives one grid with no columns, so that a screen can ask for a point.
    """

    table: Table
    point: str | None
    columns: tuple[Column, ...]

    @property
    def id(self) -> str:
        return self.table.id if self.point is None else f"{self.table.id}@{self.point}"

    @property
    def label(self) -> Text:
        return at_point(self.table.label, self.table, self.point)

    @property
    def lines(self) -> list[tuple[Column, ...]]:
        """Of a listed table, the columns of each point: one row, shown as a line to a point. Else empty."""
        if not (self.table.points and self.table.points.listed):
            return []
        return [tuple(group) for _point, group in groupby(self.columns, lambda column: column.point)]


def _channels(table: Table) -> tuple[str, ...]:
    points = table.points
    return points.fixed + points.suggested if points and points.side_by_side and points.fixed else ()


def targets_of(table: Table) -> dict[str, Column]:
    """A column for each `target` that the table can have."""
    columns = (
        Column(series, table, point)
        for point in (*_channels(table), None)
        for series in table.series.values()
    )
    return {column.target: column for column in columns}


def at_point(label: Text, table: Table, point: str | None) -> Text:
    if point is None or not table.points:
        return label
    text = table.points.text(point)
    return label.qualified(text.en if table.points.numeric else text)


def suggestion(name: str, known: Iterable[str]) -> Message:
    """The nearest known name, or else all of them."""
    names = list(known)
    if close := difflib.get_close_matches(name[:100], names, 1):
        return Message("Did you mean “{name}”?", name=close[0])
    return Message("Choose from: {choices}.", choices=", ".join(names) or "-")


def require_known(name: str, names: Collection[str]) -> None:
    if name not in names:
        raise Refusal("“{name}” is not known here. {hint}", name=name, hint=suggestion(name, names))


def resolve(procedure: Procedure, name: str) -> Column:
    """The column that a name such as `energy@2.50` stands for. Its `name` is the one spelling."""
    stem, at, point = (part.strip() for part in narrow(name).partition("@"))
    series = procedure.series.get(stem)
    if series is None:
        raise Refusal(
            "“{name}” is not a series of {procedure}. {hint}",
            name=name,
            procedure=procedure.id,
            hint=suggestion(stem, procedure.series),
        )
    table = procedure.tables[series.table]
    if table.points is None:
        if at:
            raise Refusal("“{name}” takes no set point: write {series}.", name=name, series=stem)
        return Column(series, table)
    if not point:
        raise Refusal("“{name}” needs its set point, as in {series}@10.", name=name, series=stem)
    try:
        return Column(series, table, table.points.parse(point))
    except Refusal as cause:
        raise Refusal("The set point of “{name}”: {cause}", name=name, cause=cause) from None


def parse_each(
    given: Mapping[str, str], parts: Mapping[str, P], parse: Callable[[P, str], T]
) -> dict[str, T]:
    """Validate what the user wrote for some of a procedure's parameters, conditions or results."""
    parsed = {}
    for name, text in given.items():
        require_known(name, parts)
        try:
            parsed[name] = parse(parts[name], text)
        except Refusal as cause:
            raise Refusal("{name}: {cause}", name=name, cause=cause) from None
    return parsed


def set_points(
    procedure: Procedure,
    declared: Mapping[str, Iterable[str]],
    columns: Iterable[Column],
    least: Mapping[str, int] | None = None,
) -> dict[str, list[str]]:
    """Each table's points in order: those fixed, declared or read, and suggested ones up to `least`."""
    found = {t.id: set(t.points.fixed) for t in procedure.tables.values() if t.points and t.points_of == t.id}
    for name, points in declared.items():
        table = procedure.tables.get(name)
        if table is None or table.points is None:
            raise Refusal(
                "“{name}” is not a table with set points. {hint}", name=name, hint=suggestion(name, found)
            )
        found[table.points_of].update(map(table.points.parse, points))
    for column in columns:
        if column.point is not None:
            found[column.table.points_of].add(column.point)
    for name, chosen in found.items():
        if len(chosen) > MAX_POINTS:
            raise Refusal("“{name}” has more than {count} set points.", name=name, count=MAX_POINTS)
    return {
        name: defined.made_up(chosen, (least or {}).get(name, defined.least))
        for name, chosen in found.items()
        if (defined := procedure.tables[name].points)
    }


def arrange(procedure: Procedure, points: Mapping[str, list[str]], applicable: Iterable[str]) -> list[Grid]:
    """The grids of the `applicable` series, in the order of the work."""
    grids, wanted = [], set(applicable)
    for table in procedure.tables.values():
        series = [one for one in table.series.values() if one.id in wanted]
        if not series:
            continue
        if table.points is None:
            grids.append(Grid(table, None, tuple(Column(one, table) for one in series)))
            continue
        columns = {
            point: tuple(Column(one, table, point) for one in series) for point in points[table.points_of]
        }
        if table.points.side_by_side or table.points.listed or not columns:
            grids.append(Grid(table, None, sum(columns.values(), ())))
        else:
            grids += [Grid(table, point, group) for point, group in columns.items()]
    return grids
