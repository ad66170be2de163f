"""The input quantities of one evaluation. Each is made once, so that using it twice counts it once."""

import math
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology import repeatability
from medcal_tui.metrology.limits import NeedsLevel, Term
from medcal_tui.metrology.quantity import DIVISORS, ZERO, Input, Quantity, Sample, add, uncertain
from medcal_tui.metrology.repeatability import Scatter
from medcal_tui.metrology.units import unit
from medcal_tui.procedures.evaluation import roles
from medcal_tui.procedures.evaluation.inputs import JobData
from medcal_tui.procedures.layout import Column
from medcal_tui.procedures.model import Component, Parameter, Role


class Incomplete(Exception):
    """There are too few readings as yet, or else its argument says what is lacking."""


def not_given(parameter: Parameter) -> Message:
    return Message("{label} is not given, and the results need it.", label=parameter.label)


class NotApplicable(Exception):
    """A series or a result that the formula uses does not apply to this device."""


def present(cells: Iterable[Decimal | None]) -> list[Decimal]:
    return [cell for cell in cells if cell is not None]


class Sources:
    def __init__(self, data: JobData, setting: Callable[[str], Decimal]) -> None:
        self.data, self.setting = data, setting
        self.made: dict[Hashable, Quantity] = {}
        self.unknown: set[Input] = set()  # the errors of standards that have no figures as yet

    def repeatability(self, column: Column, single: bool = False) -> Quantity:
        """The random error of the column's mean, or of a `single` one of its readings."""
        key = ("repeatability", column.name, single)
        if key not in self.made:
            values = present(self.data.values(column))
            if not values:
                raise Incomplete
            s, dof = self._scatter(column, values)
            u = s if single else s / Decimal(len(values)).sqrt()
            label = Message("Repeatability ({series})", series=column.label)
            source = Input(label, u, unit(column.series.unit), "t", dof, "A")
            if not single:
                source.sample = Sample(self.read_with([column]), self.data.values(column))
            self.made[key] = uncertain(ZERO, source)
        return self.made[key]

    def study(self, column: Column) -> Column | None:
        """The column's study, if it has been begun."""
        study = self.data.column(column.series.study, column.point) if column.series.study else None
        return study if study and self.data.count(study) else None

    def _scatter(self, column: Column, values: list[Decimal]) -> Scatter:
        series, data = column.series, self.data
        if series.known_s:
            return Scatter(
                _size(self.setting(series.known_s), series.label), float(series.known_dof or math.inf)
            )
        if (study := self.study(column)) and data.count(study) > 1:
            series, values = study.series, present(data.values(study))
        elif series.repeatability == "pooled":
            alike = [
                s.id
                for s in column.table.series.values()
                if (s.repeatability, s.unit) == ("pooled", series.unit)
            ]
            groups = [present(data.values(c)) for c in data.columns.values() if c.series.id in alike]
            if groups := [group for group in groups if len(group) > 1]:
                return repeatability.pooled(groups)
        if len(values) < 2:
            raise Incomplete
        return (
            repeatability.by_range(values)
            if series.repeatability == "range"
            else repeatability.bessel(values)
        )

    def read_with(self, columns: Iterable[Column]) -> frozenset[str]:
        """The names of these columns, and of all that are simultaneous with them."""
        return frozenset(
            self.data.column(name, column.point).name
            for column in columns
            for name in (column.table.series if column.table.simultaneous else [column.series.id])
        )

    def reading_error(self, column: Column) -> Quantity:
        """The error of the standard from which `column` is read, at the column's mean."""
        numbers, series = self.data.numbers.get(column.name), column.series
        level = Term(numbers.summary.mean, series.unit) if numbers else None
        role = self.data.procedure.standards[series.standard]
        corrected, step = self.data.correction(column) is not None, self.data.step(column)
        last_digit = Term(step or ZERO, series.unit)
        error = self.standard(column.name, role, series.unit, level, corrected, last_digit)
        for source in error.terms:
            source.column = column.label
        return error

    def resolution(self, column: Column) -> Quantity:
        """The rounding of the column's display, whose step is the last digit unless the series gives it."""
        key, series = ("resolution", column.name), column.series
        if key not in self.made:
            if series.resolution:
                step = self.setting(series.resolution)
            elif digit := self.data.step(column):
                step = digit * unit(series.unit).scale
            else:
                raise Incomplete
            u = step / 2 / DIVISORS["rectangular"]
            source = Input(Message("Resolution"), u, unit(series.unit), "rectangular")
            source.column = column.label
            self.made[key] = uncertain(ZERO, source)
        return self.made[key]

    def supplied(self, use: Hashable, role: Role, level: Term) -> Quantity:
        """What a source gives when it is set to `level`: corrected if it can be, and with its error."""
        figures = None if role.id in self.data.unfit else self.data.inputs.standards.get(role.id)
        correction, value = figures.correction(role.id) if figures else None, level.number
        if figures and figures.error_limit and correction and not correction.covers(value, role.unit):
            correction = None
        value += correction.at(value, role.unit) if correction else 0
        error = self.standard(("supplied", use), role, role.unit, level, correction is not None)
        return add(Quantity(value * unit(role.unit).scale), error)

    def standard(
        self,
        use: Hashable,
        role: Role,
        symbol: str,
        level: Term | None,
        corrected: bool,
        step: Term | None = None,
    ) -> Quantity:
        key, data = ("standard", role.id, use), self.data
        if key not in self.made:
            if problem := data.unfit.get(role.id):
                raise problem
            chosen, setting = data.inputs.standards.get(role.id), data.settings.get(role.mpe or role.U)
            try:
                if chosen and chosen.sized:
                    errors = list(roles.errors(role, chosen, symbol, level, corrected, False, step))
                elif setting:
                    figures = roles.assumed_figures(role, setting)
                    errors = list(
                        roles.errors(role, figures, symbol, level, corrected, setting.assumed, step)
                    )
                else:
                    errors = [Input(role.label, ZERO, unit(symbol))]
                    self.unknown.update(errors)
            except NeedsLevel:
                raise Incomplete from None
            self.made[key] = add(*(uncertain(ZERO, error) for error in errors))
        return self.made[key]

    def component(
        self, component: Component, point: str | None, value: Quantity | None, size: Decimal
    ) -> Quantity:
        distribution = component.distribution or "normal"
        u = _size(size, component.label)
        if component.k:
            u /= component.k
        elif not component.u:
            u /= DIVISORS[distribution] * (2 if component.step else 1)
        dof = float(component.dof or math.inf)
        assumed = any(self.data.settings[name].assumed for name in component.parameters)
        source = Input(component.label, u, unit(component.unit), distribution, dof, component.type, assumed)
        for correlation in self.data.procedure.correlations:
            if component.id in correlation.between and correlation.r:
                for name in correlation.between:
                    if earlier := self.made.get(("component", name, point)):
                        source.correlate(next(iter(earlier.terms)), correlation.r)
        plain = value is not None and value.op == "exact" and not value.terms
        made = self.made["component", component.id, point] = uncertain(
            value.value if value and plain else ZERO, source
        )
        return made if value is None or plain else add(value, made)


def _size(size: Decimal, label: object) -> Decimal:
    if size < 0:
        raise Refusal("The size of “{name}” is negative.", name=label)
    return size
