"""Checks a procedure's formulas, so that evaluating one can only fail for want of readings or of a value."""

from collections.abc import Callable, Collection
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from medcal_tui.i18n import Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.formula import COMPARISONS, Node, parse_formula
from medcal_tui.procedures.format import temperatures
from medcal_tui.procedures.format.decoding import Place, Problems
from medcal_tui.procedures.format.formula_types import (
    ARITY,
    LOOKUPS,
    REDUCERS,
    SINCE,
    Meaning,
    arithmetic,
    common_dimension,
    common_shape,
    joined,
    needless_hundred,
    put_in,
    require_dimension,
    require_percent_sign,
    require_shape,
    times_hundred,
)
from medcal_tui.procedures.format.sizes import mark_differences
from medcal_tui.procedures.format.temperatures import BOUND, DIFFERENCE, EITHER, TEMPERATURE, kind_in
from medcal_tui.procedures.layout import require_known, suggestion
from medcal_tui.procedures.model import Procedure

MAX_DEPTH = 100
_NAME_DEPTH = 3  # what going through a name counts for, which keeps Python's own stack short
_ANGLE = units.unit("rad").dimension
_SIZES = ("u", "U", "half_width", "step", "known_s", "resolution", "within")


class Reported(Exception):
    """This formula uses another whose problem has been reported already."""


class Checker:
    def __init__(self, procedure: Procedure, problems: Problems) -> None:
        self.procedure, self.problems = procedure, problems
        self.known: dict[Place, Meaning | None] = {}
        self.open: list[Place] = []
        self.depth = 0

    def formula(self, text: str, shape: str = "", unit: str | None = None, size: bool = False) -> Meaning:
        node = self.procedure.formulas.get(text) or parse_formula(text)
        self.procedure.formulas[text] = node
        meaning = self.meaning(node)
        if unit == "%" and times_hundred(node):
            raise needless_hundred(node)
        if shape:
            require_shape(node, meaning, shape)
        if size:
            mark_differences(self.procedure, text)
            put_in(self.procedure, node, replace(meaning, kind=DIFFERENCE), unit or "")
        elif unit is not None:
            self.procedure.shifts[text, unit] = put_in(self.procedure, node, meaning, unit)
        return meaning

    def once(self, place: Place, work: Callable[[], Meaning]) -> Meaning:
        """The meaning of the key at `place`, where any problem with it is reported."""
        if place in self.open:
            circle = [str(step[1]) for step in (*self.open[self.open.index(place) :], place)]
            raise Refusal("These are defined by each other: {names}.", names=" → ".join(circle))
        if place not in self.known:
            self.known[place] = None
            self.open.append(place)
            try:
                with self.problems.at(*place):
                    self.known[place] = work()
            finally:
                self.open.pop()
        if (meaning := self.known[place]) is None:
            raise Reported
        return meaning

    def key(self, place: Place, text: str, shape: str = "", unit: str | None = None) -> Meaning:
        self.depth += _NAME_DEPTH
        try:
            size = place[0] != "quantities" and place[-1] in _SIZES
            meaning = self.once(place, lambda: self.formula(text, shape, unit, size))
        finally:
            self.depth -= _NAME_DEPTH
        return replace(meaning, depth=meaning.depth + _NAME_DEPTH)

    def quantity(self, name: str) -> Meaning:
        return self.key(("quantities", name), self.procedure.quantities[name])

    def component(self, name: str) -> Meaning:
        component = self.procedure.components[name]
        parts = [
            self.key(("components", name, key), text, "number", component.unit)
            for key, text in component.formulas.items()
        ]
        meaning = joined(Node("name", name, name), parts, "number", units.unit(component.unit).dimension)
        return replace(meaning, uncertain=True, kind=parts[0].kind if component.value else DIFFERENCE)

    def result(self, name: str) -> Meaning:
        result = self.procedure.results[name]
        if result.reading:
            return self.once(("results", name, "reading"), lambda: self._as_read(result.reading, result.unit))
        meaning = self.key(("results", name, "value"), result.value, "number", result.unit)
        return replace(meaning, dimension=units.unit(result.unit).dimension, constant=None)

    def _as_read(self, name: str, unit: str) -> Meaning:
        series = self.procedure.series[self._among(Node("name", name, name), self.procedure.series)]
        if series.kind == "number" and self.procedure.tables[series.table].rows != 1:
            raise Refusal(
                "“{text}” is several values. Make them one with mean(…), last(…) or worst(…).", text=name
            )
        if unit != series.unit:
            raise Refusal(
                "“{text}” is in {found}, where {unit} is needed.", text=name, found=series.unit, unit=unit
            )
        return replace(self._series(name), shape="number" if series.kind == "number" else "text")

    def meaning(self, node: Node) -> Meaning:
        self.depth += 1
        try:
            meaning = getattr(self, f"_{node.kind}")(node) if self.depth <= MAX_DEPTH else None
        finally:
            self.depth -= 1
        if meaning is None or meaning.depth >= MAX_DEPTH:
            raise Refusal(
                "The formula, with those that it uses, is more than {count} steps deep.", count=MAX_DEPTH
            )
        node.dimension, node.per = meaning.dimension, meaning.per
        checked: Meaning = replace(meaning, depth=meaning.depth + 1)
        return checked

    def _number(self, node: Node) -> Meaning:
        if node.name in self._names() and units.unit(node.name).dimension == ((node.name, Fraction(1)),):
            raise Refusal("“{text}” needs a * between the number and the name.", text=node.text)
        return Meaning(
            dimension=units.unit(node.name).dimension, constant=node.value, kind=kind_in(node.name, EITHER)
        )

    def _text(self, node: Node) -> Meaning:
        return Meaning("text")

    def _names(self) -> list[str]:
        procedure = self.procedure
        return [*procedure.series, *procedure.parameters, *procedure.components, *procedure.quantities, "pi"]

    def _name(self, node: Node) -> Meaning:
        name, procedure = node.name, self.procedure
        if name in procedure.series:
            if procedure.series[name].kind != "number":
                raise Refusal("“{text}” is not a number.", text=name)
            return self._series(name)
        if parameter := procedure.parameters.get(name):
            kind = DIFFERENCE if parameter.difference else kind_in(parameter.unit, EITHER)
            return Meaning(
                "text" if parameter.choices else "number", units.unit(parameter.unit).dimension, kind=kind
            )
        if name in procedure.components:
            return self.component(name)
        if name in procedure.quantities:
            return self.quantity(name)
        if name in procedure.results:
            raise Refusal("“{name}” is a result: write result({name}).", name=name)
        if name in procedure.conditions:
            raise Refusal("“{name}” is an ambient condition: write ambient({name}).", name=name)
        if name in ARITY:
            raise Refusal("“{name}” is a function: write {name}(…).", name=name)
        self._among(node, self._names())
        return Meaning()

    def _series(self, name: str) -> Meaning:
        series = self.procedure.series[name]
        dimension = units.unit(series.unit).dimension
        per, kind = self.procedure.tables[series.table].points_of, kind_in(series.unit, TEMPERATURE)
        return Meaning("rows", dimension, per, frozenset({name}), kind=kind)

    def _among(self, node: Node, names: Collection[str]) -> str:
        require_known(node.name if node.kind == "name" else node.text, names)
        return node.name

    def _operator(self, node: Node) -> Meaning:
        parts = [self.meaning(arg) for arg in node.args]
        if node.name not in (*COMPARISONS, "and", "or"):
            return arithmetic(self.procedure, node, *parts)
        if node.name in ("==", "!=") and parts[0].shape == parts[1].shape == "text":
            self._choice(*sorted(node.args, key=lambda arg: arg.kind))
        else:
            for arg, part in zip(node.args, parts, strict=True):
                require_shape(arg, part, "number" if node.name in COMPARISONS else "truth")
            common_dimension(self.procedure, node.args, parts)
            require_percent_sign(self.procedure, node)
        return joined(node, parts, "truth", ())

    def _choice(self, name: Node, text: Node) -> None:
        parameter = self.procedure.parameters.get(name.name)
        if parameter and text.kind == "text" and text.name not in parameter.choices:
            raise Refusal(
                "“{text}” is not one of: {choices}.", text=text.name, choices=", ".join(parameter.choices)
            )

    def _call(self, node: Node) -> Meaning:
        name = node.name
        if name in ("rect", "rectangular", "uniform", "normal", "triangular", "arcsine"):
            raise Refusal(
                "For “{text}”, add a section [components.NAME], and write its name here.", text=node.text
            )
        if name not in ARITY:
            hint = suggestion(name, sorted(ARITY.keys() - {"negative", "not"}))
            raise Refusal("“{name}” is not a function. {hint}", name=name, hint=hint)
        if (needed := SINCE.get(name, 1)) > self.procedure.format:
            raise Refusal("This key needs format = {count} at the top.", count=needed)
        fewest, most = ARITY[name]
        if not fewest <= len(node.args) <= most:
            count = fewest if fewest == most else f"{fewest} ~ {most}"
            raise Refusal(
                "“{text}” has the wrong number of arguments: it takes {count}.", text=node.text, count=count
            )
        if name in LOOKUPS:
            return self._lookup(node)
        parts = [self.meaning(arg) for arg in node.args]
        if name in REDUCERS:
            return self._reduced(node, parts)
        if name in ("each", "at"):
            return self._across_points(node, parts)
        if name in ("not", "if"):
            require_shape(node.args[0], parts[0], "truth")
            if name == "not":
                return parts[0]
        if name in ("larger", "if"):
            skip = name == "if"
            for arg, part in zip(node.args[skip:], parts[skip:], strict=True):
                require_shape(arg, part, "number")
            if name == "larger":
                return self._sum(node, parts, "number")
            return joined(
                node, parts, "number", *common_dimension(self.procedure, node.args[skip:], parts[skip:])
            )
        return self._slope(node, parts) if name == "slope" else self._function(node, parts[0])

    def _sum(self, node: Node, parts: list[Meaning], shape: str) -> Meaning:
        dimension, _kind = common_dimension(self.procedure, node.args, parts)
        zeros = [part.kind.zeros for part in parts if not part.kind.loose and part.kind.zeros is not None]
        kind = temperatures.Kind(sum(zeros, Decimal(0))) if len(zeros) == len(parts) else BOUND
        return joined(node, parts, shape, dimension, kind)

    def _function(self, node: Node, part: Meaning) -> Meaning:
        common_shape(node, [part])
        if node.name == "negative":
            part = replace(part, kind=temperatures.scaled(part.kind, Decimal(-1)))
            return replace(part, constant=None if part.constant is None else -part.constant)
        if node.name == "sqrt":
            root = units.multiply((), part.dimension, Fraction(1, 2))
            return replace(
                part, dimension=root, constant=None, kind=temperatures.product(root, [part.operand(node)])
            )
        if node.name in ("sin", "cos", "tan") and part.dimension == _ANGLE:
            part = replace(part, dimension=())
        if node.name not in ("abs", "exact"):
            put_in(self.procedure, node.args[0], part, "")
        if node.name == "atan":
            part = replace(part, dimension=_ANGLE)
        return replace(part, constant=None, uncertain=part.uncertain and node.name != "exact")

    def _reduced(self, node: Node, parts: list[Meaning]) -> Meaning:
        shape = common_shape(node, parts)
        dimension, kind = common_dimension(self.procedure, node.args, parts)
        if node.name in ("spread", "gap", "stdev", "stdev_range", "count"):
            kind = DIFFERENCE
        elif node.name == "sum" and kind != DIFFERENCE:
            kind = self._sum(node, parts, shape).kind if len(parts) > 1 else BOUND
        uncertain = any(part.uncertain for part in parts) and node.name not in (
            "stdev",
            "stdev_range",
            "count",
        )
        if len(parts) == 1:
            require_shape(node.args[0], parts[0], "rows", "points", "grid")
            if node.name == "mean" and shape == "rows":
                self._require_scatter(node, parts[0])
                uncertain, parts = True, parts + self._known_scatter(parts[0])
            shape = "rows" if shape == "grid" else "number"
        return replace(
            joined(node, parts, shape, () if node.name == "count" else dimension, kind), uncertain=uncertain
        )

    def _require_scatter(self, node: Node, rows: Meaning) -> None:
        series = [self.procedure.series[name] for name in rows.series if name]
        lone = (self.procedure.tables[s.table].rows == 1 and not (s.study or s.known_s) for s in series)
        if series and all(lone):
            raise Refusal("“{text}” has one reading, and so no repeatability. Use last(…).", text=node.text)

    def _known_scatter(self, rows: Meaning) -> list[Meaning]:
        """A series' `known_s` is part of its mean. It comes from parameters, so it adds only depth."""
        series = [self.procedure.series[name] for name in sorted(rows.series) if name]
        places = [(("tables", one.table, "series", one.id, "known_s"), one) for one in series if one.known_s]
        return [self.key(place, one.known_s, "number", one.unit) for place, one in places]

    def _across_points(self, node: Node, parts: list[Meaning]) -> Meaning:
        inner = parts[0]
        require_shape(node.args[0], inner, "number", "rows")
        if not inner.per:
            raise Refusal("“{text}” is the same at every set point.", text=node.args[0].text)
        node.table = inner.per
        if node.name == "each":
            return replace(
                inner, per="", across=inner.per, shape="points" if inner.shape == "number" else "grid"
            )
        points = self.procedure.tables[inner.per].points
        if points and not points.numeric:
            if node.args[1].kind != "text":
                raise Refusal("Write this as {example}.", example=f"at(…, '{(*points.fixed, '…')[0]}')")
            points.parse(node.args[1].name)
        elif points:
            require_shape(node.args[1], parts[1], "number")
            node.args[1].shift = self._level(node.args[1], parts[1], points.unit)
        return joined(node, [replace(inner, per=""), parts[1]], inner.shape, inner.dimension, inner.kind)

    def _level(self, node: Node, meaning: Meaning, symbol: str) -> Decimal:
        return put_in(
            self.procedure,
            node,
            replace(meaning, kind=TEMPERATURE) if meaning.kind.loose else meaning,
            symbol,
        )

    def _slope(self, node: Node, parts: list[Meaning]) -> Meaning:
        for arg, part in zip(node.args, parts, strict=True):
            require_shape(arg, part, "rows")
        run = parts[-1].dimension
        if len(parts) == 1:
            tables = {self.procedure.series[name].table for name in parts[0].series if name}
            if len(tables) != 1 or not self.procedure.tables[min(tables)].interval:
                raise Refusal("“{text}” needs a table with an interval, or a second column.", text=node.text)
            node.table, run = min(tables), units.unit("s").dimension
        return replace(
            joined(node, parts, "number", units.multiply(parts[0].dimension, run, -1)), uncertain=True
        )

    def _lookup(self, node: Node) -> Meaning:
        procedure, first = self.procedure, node.args[0]
        if node.name == "result":
            return self.result(self._among(first, procedure.results))
        if node.name == "ambient":
            condition = procedure.conditions[self._among(first, procedure.conditions)]
            return Meaning(
                dimension=units.unit(condition.unit).dimension,
                series=frozenset({""}),
                kind=kind_in(condition.unit, TEMPERATURE),
            )
        if len(node.args) == 2 and node.name != "nominal":
            role = procedure.standards[
                self._among(first, [r.id for r in procedure.standards.values() if not r.optional])
            ]
            level = self.meaning(node.args[1])
            require_shape(node.args[1], level, "number")
            require_dimension(procedure, node.args[1].text, level.dimension, units.unit(role.unit).dimension)
            node.args[1].shift = self._level(node.args[1], level, role.unit)
            kind = DIFFERENCE if node.name == "standard" else kind_in(role.unit, TEMPERATURE)
            dimension = level.dimension if node.name == "standard" else units.unit(role.unit).dimension
            return replace(level, uncertain=True, constant=None, kind=kind, dimension=dimension)
        if node.name == "standard" and first.name in procedure.standards.keys() - procedure.series.keys():
            raise Refusal(
                "In “{text}”, name the series that is read from this standard, or add the level after it.",
                text=node.text,
            )
        series = procedure.series[self._among(first, procedure.series)]
        rows, points = self._series(series.id), procedure.tables[series.table].points
        if node.name == "nominal":
            if points is None or points.names:
                raise Refusal("“{name}” has no set points.", name=series.id)
            if points.parts and not node.args[1:]:
                raise Refusal(
                    "Write this as {example}.", example=f"nominal({series.id}, {min(points.parts)})"
                )
            symbol = (points.parts[self._among(node.args[1], points.parts)] if node.args[1:] else points).unit
            dimension, kind = units.unit(symbol).dimension, kind_in(symbol, TEMPERATURE)
            return replace(rows, shape="number", dimension=dimension, kind=kind)
        if node.name == "standard" and series.standard and series.standard not in procedure.standards:
            raise Reported
        if node.name == "standard" and (not series.standard or procedure.standards[series.standard].optional):
            raise Refusal(
                "“{name}” is not read from a standard with figures: give it standard = ….", name=series.id
            )
        parts = [self._name(first), *self._known_scatter(rows)]
        return replace(joined(node, parts, "number", rows.dimension), uncertain=True)
