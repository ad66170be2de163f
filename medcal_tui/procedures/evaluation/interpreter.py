"""Evaluates checked formulas on a job's data. Values are in base units."""

import operator
from collections.abc import Callable, Hashable
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology import repeatability
from medcal_tui.metrology.formula import Node
from medcal_tui.metrology.limits import Term
from medcal_tui.metrology.numbers import shortest
from medcal_tui.metrology.quantity import (
    FUNCTIONS,
    ONE,
    OPERATORS,
    ZERO,
    Input,
    Quantity,
    Sample,
    add,
    apply,
    larger,
    multiply,
    uncertain,
)
from medcal_tui.metrology.repeatability import Scatter
from medcal_tui.metrology.rounding import settled
from medcal_tui.metrology.units import unit
from medcal_tui.procedures.evaluation.input_quantities import (
    Incomplete,
    NotApplicable,
    Sources,
    not_given,
    present,
)
from medcal_tui.procedures.evaluation.inputs import JobData
from medcal_tui.procedures.evaluation.reducers import Values, elementwise, reduce, slope
from medcal_tui.procedures.format.formula_types import LOOKUPS, REDUCERS, unit_for
from medcal_tui.procedures.format.sizes import builds_size, is_share
from medcal_tui.procedures.layout import Column
from medcal_tui.procedures.model import is_compound
from medcal_tui.procedures.text import Text

MAX_STEPS = 300_000
PI = Decimal("3.1415926535897932384626433832795028841971693993751")
FAILURES = (Incomplete, NotApplicable, Refusal, ArithmeticError)
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
Point = str | None
T = TypeVar("T")


class Interpreter:
    def __init__(self, data: JobData, values_only: bool = False) -> None:
        self.data, self.procedure = data, data.procedure
        self.sources = Sources(data, self.size)
        self.values_only = values_only  # a mean or a slope may lack its scatter
        self.twin: Interpreter | None = None
        self.sizing = False  # within a component's size, where a percentage is of the magnitude
        self.provisional = False  # set when a formula uses a column that is still short
        self.memory: dict[Hashable, tuple[Any, bool]] = {}
        self.steps = 0
        self.applicable = {
            name
            for name, series in self.procedure.series.items()
            if self.holds(series.when) and self.holds(self.procedure.tables[series.table].when)
        }

    def formula(self, text: str, point: Point = None, symbol: str | None = None) -> Any:
        """`symbol` is the unit that the value is for, since a temperature may need putting on its scale."""
        value = self.value(self.procedure.formulas[text], point)
        return value if symbol is None else self._shifted(value, self.procedure.shifts[text, symbol])

    def size(self, text: str, point: Point = None) -> Decimal:
        if (node := self.procedure.formulas[text]).kind == "number" and not node.shift:
            constant: Decimal = node.value
            return constant

        def work(interpreter: Interpreter) -> Decimal:
            outer, interpreter.sizing = interpreter.sizing, True
            try:
                size: Decimal = interpreter.formula(text, point).value
                return size
            finally:
                interpreter.sizing = outer

        return self.without_u(work)

    def without_u(self, work: Callable[["Interpreter"], T]) -> T:
        """Where only the value is wanted, full columns are enough, though too short to show a scatter."""
        try:
            return work(self)
        except Incomplete:
            if self.values_only or not self.data.readings:
                raise
            twin = self.twin = self.twin or Interpreter(self.data, values_only=True)
            twin.provisional = False
            value = work(twin)
            if twin.provisional:
                raise
            return value

    def _shifted(self, value: Any, shift: Decimal) -> Any:
        return self._each_of(add, [value, Quantity(shift)], "+") if shift else value

    def holds(self, condition: str, point: Point = None) -> bool:
        """Whether a `when` holds. One that cannot be worked out hides nothing."""
        try:
            return not condition or bool(self.without_u(lambda one: one.formula(condition, point)))
        except FAILURES:
            return True

    def result(self, name: str, point: Point) -> Any:
        """A quantity, or the words of a check or a text."""
        result = self.procedure.results[name]
        point = point if result.per else None
        if not self.holds(result.when, point):
            raise NotApplicable
        if result.reading:
            return self._as_read(self.column(result.reading, point))
        return self._once(("result", name, point), lambda: self.formula(result.value, point, result.unit))

    def _as_read(self, column: Column) -> Quantity | str:
        texts = [text for text in self.data.readings.get(column.name, ()) if text]
        if not texts:
            raise Incomplete
        if column.series.kind == "check":
            return "no" if "no" in texts else "yes"
        if column.series.kind == "text":
            return "; ".join(texts)
        if len(texts) > 1:
            raise Refusal(
                "{label}: {count} readings, where the procedure asks for {rows}.",
                label=column.label,
                count=len(texts),
                rows=1,
            )
        return reduce("last", self._rows(column))

    def column(self, name: str, point: Point) -> Column:
        if name not in self.applicable:
            raise NotApplicable
        column = self.data.column(name, point)
        self.provisional |= self.data.is_short(column)
        return column

    def value(self, node: Node, point: Point) -> Any:
        outer = self.sizing
        self.sizing = outer and builds_size(self.procedure, node)
        try:
            if node.kind == "name":
                value = self._name(node.name, point)
            elif node.kind == "operator":
                value = self._operator(node, point)
            elif node.kind == "call":
                value = self._call(node, point)
            else:
                value = Quantity(node.value) if node.kind == "number" else node.name
        finally:
            self.sizing = outer
        if outer and is_share(self.procedure, node):
            value = self._each_of(partial(apply, "abs"), [value])
        return self._shifted(value, node.shift) if node.shift else value

    def _once(self, key: Hashable, work: Callable[[], Any]) -> Any:
        if key not in self.memory:
            outer, self.provisional = self.provisional, False
            try:
                self.memory[key] = work(), self.provisional
            except FAILURES as failure:
                self.memory[key] = failure, False
            self.provisional = outer
        value, provisional = self.memory[key]
        if isinstance(value, Exception):
            raise value
        self.provisional |= provisional
        return value

    def _spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise Refusal("The formulas take more than {count} steps on these readings.", count=MAX_STEPS)

    def _each_of(self, function: Callable[..., Quantity], args: list[Any], op: str = "") -> Any:
        if Values not in map(type, args):
            return self._counted(function, *args)
        return elementwise(partial(self._counted, function), args, op)

    def _counted(self, function: Callable[..., Quantity], *single: Quantity) -> Quantity:
        result = function(*single)
        self._spend(len(single) + len(result.terms))
        return result

    def _name(self, name: str, point: Point) -> Any:
        procedure = self.procedure
        if name in procedure.components:
            point = point if procedure.components[name].per else None
            return self._once((name, point), lambda: self._component(name, point))
        if name in procedure.series:
            return self._rows(self.column(name, point))
        if name in procedure.quantities:
            point = point if procedure.quantity_points[name] else None
            return self._once(
                (name, point, self.sizing), lambda: self.formula(procedure.quantities[name], point)
            )
        if setting := self.data.settings.get(name):
            parameter = setting.parameter
            if parameter.any_limit and is_compound(setting.value, parameter.unit):
                raise Refusal("“{text}” is not a number.", text=setting.value)
            return (
                setting.value
                if parameter.choices
                else Quantity(Decimal(setting.value) * unit(parameter.unit).scale)
            )
        if name in procedure.parameters:
            raise Incomplete(not_given(procedure.parameters[name]))
        return Quantity(PI)

    def _rows(self, column: Column) -> Values:
        def made() -> Values:
            rows = Values(None if x is None else Quantity(x) for x in self.data.values(column))
            rows.columns, rows.gain = (column,), ONE
            return rows

        rows: Values = self._once(column.name, made)
        return rows

    def _component(self, name: str, point: Point) -> Quantity:
        component = self.procedure.components[name]
        size = self.size(component.u or component.U or component.half_width or component.step, point)
        value = self.formula(component.value, point, component.unit) if component.value else None
        return self.sources.component(component, point, value, size)

    def _operator(self, node: Node, point: Point) -> Any:
        left = self.value(node.args[0], point)
        if node.name in ("and", "or"):
            return left if left == (node.name == "or") else self.value(node.args[1], point)
        right = self.value(node.args[1], point)
        if node.name in OPERATORS:
            return self._each_of(OPERATORS[node.name], [left, right], node.name)
        if isinstance(left, Quantity):
            left, right = settled(left.value), settled(right.value)
        return _COMPARE[node.name](left, right)

    def _call(self, node: Node, point: Point) -> Any:
        name, first = node.name, node.args[0]
        if name == "if":
            return self.value(
                node.args[1 if self.without_u(lambda one: one.value(first, point)) else 2], point
            )
        if name == "exact":
            inner = self.without_u(lambda one: one.value(first, point))
            return self._each_of(lambda x: Quantity(x.value, where=x.where), [inner], name)
        if name == "each":
            return self._once(node, lambda: self._each(node))
        if name == "at":
            return self._at(node, point)
        if name in LOOKUPS:
            return self._lookup(node, point)
        args = [self.value(arg, point) for arg in node.args]
        if name in REDUCERS:
            return self._reduce(node, args, point)
        if name in FUNCTIONS:
            return self._each_of(partial(apply, name), args, name)
        if name == "slope":
            return self._slope(node, args, point)
        return larger(*args) if name == "larger" else not args[0]

    def _lookup(self, node: Node, point: Point) -> Any:
        name = node.args[0].name
        if node.name == "result":
            return self.result(name, point)
        if node.name == "ambient":
            if values := [recorded[name] for recorded in self.data.conditions if name in recorded]:
                return Quantity(repeatability.mean(values) * unit(self.procedure.conditions[name].unit).scale)
            raise Incomplete
        if len(node.args) == 2 and node.name != "nominal":
            role, level = self.procedure.standards[name], self.value(node.args[1], point).value
            use = _spelling(node), point if node.per else None
            term = Term(settled(level / unit(role.unit).scale), role.unit)
            if node.name == "corrected":
                return self.sources.supplied(use, role, term)
            return self.sources.standard(use, role, role.unit, term, False)
        column = self.column(name, point)
        if node.name == "standard":
            return self.sources.reading_error(column)
        if node.name == "resolution":
            return self.sources.resolution(column)
        if node.name != "nominal":
            return self._repeatability(column, single=node.name == "scatter")
        if point is None or column.table.points is None:
            raise Incomplete
        value = column.table.points.value(point, node.args[1].name if node.args[1:] else "")
        return Quantity(value.number * unit(value.unit).scale)

    def _repeatability(self, column: Column, single: bool = False) -> Quantity:
        if study := self.sources.study(column):
            self.provisional |= self.data.is_short(study)
        if self.values_only and self.data.count(column) == 1:
            return Quantity(ZERO)
        return self.sources.repeatability(column, single)

    def _reduce(self, node: Node, args: list[Any], point: Point) -> Any:
        several = args[0]
        if len(args) > 1:
            places = [self._subject(arg) for arg in node.args]
            return self._each_of(lambda *row: reduce(node.name, row, places), args, node.name)
        if any(type(item) is Values for item in several):
            places = [place for place, rows in zip(several.places, several, strict=True) if rows]
            return self._each_of(lambda *row: reduce(node.name, row, places), list(filter(None, several)))
        self._spend(len(several))
        if node.name != "mean" or several.places:
            return reduce(node.name, several, several.places)
        rows = [cell and cell.value for cell in several]
        values = present(rows)
        if several.gain is not None:
            # However it is offset or scaled, one column has one repeatability.
            error = self._repeatability(several.columns[0])
            return add(
                reduce("mean", several),
                error if several.gain == 1 else multiply(Quantity(several.gain), error),
            )
        scatter = None
        if len(values) > 1:
            s, dof = repeatability.bessel(values)
            scatter = Scatter(s / Decimal(len(values)).sqrt(), dof)
        sample = Sample(self.sources.read_with(several.columns), rows)
        return add(reduce("mean", several), self._random_error(node, point, scatter, sample))

    def _random_error(self, node: Node, point: Point, scatter: Scatter | None, sample: Sample) -> Quantity:
        """The type A error of a mean or a slope of worked-out rows."""
        if scatter is None:
            if self.values_only:
                return Quantity(ZERO)
            raise Incomplete
        label = Message("Repeatability ({series})", series=node.text)
        source = Input(label, scatter.s, unit_for(self.procedure, node.dimension), "t", scatter.dof, "A")
        source.sample = sample
        key = _spelling(node), point if node.per else None
        return self.sources.made.setdefault(key, uncertain(ZERO, source))

    def _slope(self, node: Node, args: list[Any], point: Point) -> Quantity:
        # A slope is uncorrelated with a mean, and correlated with another slope of its rows on the same axis.
        axis = _spelling(node.args[1]) if args[1:] else ""
        columns = frozenset((name, axis) for name in self.sources.read_with(args[0].columns))
        if len(args) == 1:
            interval = self.procedure.tables[node.table].interval or 0
            args.append([Quantity(Decimal(row * interval)) for row in range(len(args[0]))])
        self._spend(10 * len(args[0]))
        fitted, scatter, residuals = slope(*args)
        return add(fitted, self._random_error(node, point, scatter, Sample(columns, residuals)))

    def _each(self, node: Node) -> Values:
        points = self.procedure.tables[node.table].points
        values, places = Values(), list[Text | str]()
        for point in self.data.points[node.table]:
            try:
                value = self.value(node.args[0], point)
            except Incomplete:
                value, self.provisional = None, True
            except NotApplicable:
                value = None
            values.append(value)
            if points and points.numeric and not points.unit:
                places.append(Text(f"{points.label.en} {point}", f"{points.label.zh} {point}"))
            elif points:
                places.append(points.text(point).en if points.numeric else points.text(point))
        if not any(values):
            raise Incomplete
        values.places = places
        return values

    def _at(self, node: Node, point: Point) -> Any:
        points = self.procedure.tables[node.table].points
        wanted = self.value(node.args[1], point)
        if points and not points.numeric:
            chosen = points.parse(wanted)
        else:
            chosen = shortest(settled(wanted.value / unit(points.unit if points else "").scale))
        if chosen not in self.data.points[node.table]:
            raise Incomplete
        return self._once((node, chosen), lambda: self.value(node.args[0], chosen))

    def _subject(self, node: Node) -> Text | None:
        """The label of the first series or result in a formula, which names it as a worst case."""
        if node.kind == "call" and node.name == "result":
            return self.procedure.results[node.args[0].name].label
        if node.kind == "name" and node.name in self.procedure.series:
            return self.procedure.series[node.name].label
        return next(filter(None, map(self._subject, node.args)), None)


def _spelling(node: Node) -> str:
    return "".join(node.text.split())
