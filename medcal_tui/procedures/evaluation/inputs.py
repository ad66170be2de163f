"""A job's inputs, validated and put in the form that formulas use."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from medcal_tui.i18n import Refusal
from medcal_tui.metrology import repeatability
from medcal_tui.metrology.bounds import is_bound
from medcal_tui.metrology.corrections import Correction
from medcal_tui.metrology.numbers import parse_number, plain
from medcal_tui.metrology.rounding import to_place
from medcal_tui.metrology.standards import Figures
from medcal_tui.metrology.units import brief, unit
from medcal_tui.procedures.evaluation.outcome import Inputs, Setting, Summary
from medcal_tui.procedures.evaluation.roles import check_standard
from medcal_tui.procedures.layout import Column, parse_each, require_known, resolve, set_points
from medcal_tui.procedures.model import MAX_ROWS, Parameter, Procedure


class Numbers(NamedTuple):
    """A column as read, in its own unit."""

    texts: tuple[str | None, ...]
    cells: tuple[Decimal | None, ...]
    step: Decimal  # the last digit of the finest reading
    summary: Summary


class JobData:
    def __init__(self, procedure: Procedure, inputs: Inputs) -> None:
        roles = procedure.standards
        foreign = [
            name for name, one in inputs.standards.items() if name in roles and not roles[name].uses(one)
        ]
        if foreign:
            inputs = replace(inputs, standards={**inputs.standards, **dict.fromkeys(foreign, Figures())})
        self.procedure, self.inputs = procedure, inputs
        self.columns: dict[str, Column] = {}
        self.readings: dict[str, list[str | None]] = {}
        self.numbers: dict[str, Numbers] = {}
        for name, cells in inputs.readings.items():
            self._add(name, cells)
        self.least: dict[str, int] = {}
        self.lay_out({})
        given = parse_each(inputs.parameters, procedure.parameters, Parameter.parse)
        self.settings = {
            name: Setting(p, given.get(name, p.default), name not in given, p.equipment and name not in given)
            for name, p in procedure.parameters.items()
            if name in given or not (p.optional or p.required)
        }
        sized = [role for role, figures in inputs.standards.items() if figures.sized]
        standing_in = {r.mpe or r.U for r in procedure.standards.values() if r.id not in sized}
        self.superseded = [
            p.id for p in procedure.parameters.values() if p.standard and p.id not in standing_in
        ]
        self.conditions = [
            {
                name: Decimal(c.read(given[name]))
                for name, c in procedure.conditions.items()
                if given.get(name)
            }
            for given in (inputs.conditions_start, inputs.conditions_end)
        ]
        self.unfit: dict[str, Refusal] = {}
        for role, figures in inputs.standards.items():
            require_known(role, procedure.standards)
            try:
                check_standard(procedure, role, figures)
            except Refusal as problem:
                self.unfit[role] = problem

    def lay_out(self, least: dict[str, int]) -> None:
        self.least = least
        self.points = set_points(self.procedure, self.inputs.points, self.columns.values(), least)

    def _add(self, name: str, given: Sequence[str | None]) -> None:
        column, cells = resolve(self.procedure, name), list(given)
        while cells and cells[-1] is None:
            cells.pop()
        if cells and column.name in self.readings:
            raise Refusal("There are two columns for “{name}”.", name=column.name)
        if len(cells) > MAX_ROWS:
            raise Refusal("“{name}” has more than {count} readings.", name=name, count=MAX_ROWS)
        self.columns[column.name] = column
        if not cells:
            return
        try:
            if column.series.beyond_range:
                cells = [None if x is None else column.series.parse(str(x)) for x in cells]
            if column.series.kind == "number" and not (
                column.series.beyond_range and any(map(is_bound, cells))
            ):
                numbers = _numbers(tuple(None if x is None else str(x) for x in cells), column.series.unit)
                self.numbers[column.name], self.readings[column.name] = numbers, list(numbers.texts)
            else:
                self.readings[column.name] = [cell and column.series.parse(cell) for cell in cells]
        except Refusal as cause:
            raise Refusal("{name}: {cause}", name=name, cause=cause) from None

    def column(self, name: str, point: str | None) -> Column:
        series = self.procedure.series[name]
        table = self.procedure.tables[series.table]
        return Column(series, table, point if table.points else None)

    def count(self, column: Column) -> int:
        cells = self.readings.get(column.name, ())
        return len(cells) - cells.count(None)

    def is_short(self, column: Column) -> bool:
        return self.count(column) < (column.table.rows or column.table.min_rows)

    def correction(self, column: Column) -> Correction | None:
        """None too where it stops short of a reading, and the standard's MPE can serve instead."""
        if self.uncorrectable(column) and self.inputs.standards[column.series.standard].error_limit:
            return None
        return self._correction(column)

    def uncorrectable(self, column: Column) -> Refusal | None:
        found, numbers, symbol = self._correction(column), self.numbers.get(column.name), column.series.unit
        if not (found and found.levels and numbers):
            return None
        beyond = (x for x in numbers.cells if x is not None and not found.covers(x, symbol))
        return next((found.beyond(x, symbol) for x in beyond), None)

    def _correction(self, column: Column) -> Correction | None:
        series, points = column.series, column.table.points
        figures = self.inputs.standards.get(series.standard)
        if figures is None or not figures.corrections or series.standard in self.unfit:
            return None
        channel = column.point if points and points.side_by_side else None
        served = series.serves[:1]
        return figures.correction(*filter(None, (column.name, channel, series.channel, series.id, *served)))

    def values(self, column: Column) -> list[Decimal | None]:
        """Corrected, and in base units. Of simultaneous readings, only whole rows count."""
        if column.name not in self.numbers:
            if bound := next(filter(is_bound, self.readings.get(column.name, ())), None):
                raise Refusal(
                    "{label}: {value} is only a bound, so nothing can be worked out from it.",
                    label=column.label,
                    value=bound,
                )
            return []
        cells, own = list(self.numbers[column.name].cells), unit(column.series.unit)
        if column.table.simultaneous:
            for other in column.table.series:
                if beside := self.readings.get(self.column(other, column.point).name):
                    cells = [None if text is None else x for x, text in zip(cells, beside, strict=False)]
        if correction := self.correction(column):
            cells = [None if x is None else x + correction.at(x, own.symbol) for x in cells]
        return cells if own.scale == 1 else [None if x is None else x * own.scale for x in cells]

    def step(self, column: Column) -> Decimal | None:
        """The last digit of the finest reading of its series, at any point."""
        alike = (n for name, n in self.numbers.items() if self.columns[name].series is column.series)
        return min((numbers.step for numbers in alike), default=None)


@lru_cache(maxsize=256)
def _numbers(given: tuple[str | None, ...], symbol: str) -> Numbers:
    # Cached, because each new reading changes only one column.
    texts = tuple(None if text is None else parse_number(text, symbol) for text in given)
    cells = tuple(None if text is None else Decimal(text) for text in texts)
    values = [cell for cell in cells if cell is not None]
    place = min(int(Decimal(brief(text, symbol)).as_tuple().exponent) for text in texts if text)
    mean = repeatability.mean(values)
    summary = Summary(
        n=len(values),
        mean=mean,
        mean_text=plain(to_place(mean, place - (len(values) > 1))),
        s=float(repeatability.bessel(values).s) if len(values) > 1 else None,
    )
    return Numbers(texts, cells, Decimal(1).scaleb(place), summary)
