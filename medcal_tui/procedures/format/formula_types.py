"""What a formula means, worked out when the file is read: its names, its shape and its unit."""

from decimal import Decimal
from fractions import Fraction

import msgspec
from msgspec.structs import replace

from medcal_tui.i18n import Refusal, _
from medcal_tui.metrology import units
from medcal_tui.metrology.formula import Node
from medcal_tui.metrology.quantity import FUNCTIONS, OPERATORS, Quantity
from medcal_tui.procedures.format import temperatures
from medcal_tui.procedures.format.temperatures import DIFFERENCE, Kind, Operand
from medcal_tui.procedures.model import Procedure

MAX_EXPONENT = 100
REDUCERS = (
    "mean",
    "sum",
    "max",
    "min",
    "worst",
    "spread",
    "stdev",
    "stdev_range",
    "first",
    "last",
    "count",
    "gap",
)
_MANY = 100
# The fewest and the most arguments.
ARITY = {
    **dict.fromkeys(FUNCTIONS, (1, 1)),
    **dict.fromkeys(REDUCERS, (1, _MANY)),
    **dict.fromkeys(
        ("not", "exact", "each", "repeatability", "scatter", "resolution", "result", "ambient"), (1, 1)
    ),
    "standard": (1, 2),
    "nominal": (1, 2),
    "corrected": (2, 2),
    "slope": (1, 2),
    "at": (2, 2),
    "larger": (2, _MANY),
    "if": (3, 3),
}
# Those whose first argument is a name, not a value.
LOOKUPS = ("repeatability", "scatter", "resolution", "nominal", "standard", "corrected", "result", "ambient")
SINCE = dict.fromkeys(("resolution", "corrected", "gap"), 2)
_SAME_UNIT = {*REDUCERS, "+", "-", "negative", "abs", "exact", "each", "at"} - {"count"}


class Meaning(msgspec.Struct, frozen=True):
    """`shape` is number, rows, points (a number at each), grid (rows at each point), truth or text."""

    shape: str = "number"
    dimension: units.Dimension = ()
    per: str = ""  # the table at whose points it differs
    series: frozenset[str] = frozenset()  # the readings that it needs; "" stands for ambient conditions
    uncertain: bool = False
    constant: Decimal | None = None
    depth: int = 0
    across: str = ""  # for points and a grid, the table that has those points
    kind: Kind = DIFFERENCE  # matters only where the dimension has degrees in it

    def operand(self, node: Node) -> Operand:
        return Operand(node, self.dimension, self.kind if units.has_degrees(self.dimension) else DIFFERENCE)


def joined(
    node: Node, parts: list[Meaning], shape: str, dimension: units.Dimension, kind: Kind = DIFFERENCE
) -> Meaning:
    """The meaning of something made from `parts`."""
    tables, across = {part.per for part in parts} - {""}, {part.across for part in parts} - {""}
    if len(tables) > 1 or len(across) > 1:
        raise Refusal(
            "“{text}” mixes the set points of {names}. Pick one with at(…, point).",
            text=node.text,
            names=", ".join(sorted(tables | across)),
        )
    return Meaning(
        shape,
        dimension,
        next(iter(tables), ""),
        frozenset().union(*(part.series for part in parts)),
        any(part.uncertain for part in parts),
        depth=max((part.depth for part in parts), default=0),
        across=min(across) if shape in ("points", "grid") else "",
        kind=kind,
    )


def unit_for(procedure: Procedure, dimension: units.Dimension) -> units.Unit:
    """The unit in which the procedure itself writes this dimension, or else the base units."""
    for parts in (procedure.series, procedure.results, procedure.parameters, procedure.components):
        for part in parts.values():
            if units.unit(part.unit).dimension == dimension:
                return units.unit(part.unit)
    dimension = tuple(("K" if base == "°F" else base, power) for base, power in dimension)
    factors = [(base if abs(power) == 1 else f"{base}^{abs(power)}", power > 0) for base, power in dimension]
    above = "*".join(factor for factor, positive in factors if positive)
    below = "".join(f"/{factor}" for factor, positive in factors if not positive)
    return units.Unit((above or "1" * bool(below)) + below, Fraction(1), dimension, Decimal(1))


def require_dimension(
    procedure: Procedure, text: str, found: units.Dimension, wanted: units.Dimension
) -> None:
    if units.in_kelvins(found) == units.in_kelvins(wanted):
        return
    if not found:
        raise Refusal(
            "“{text}” is a percentage or a pure number, where {unit} is needed. Multiply it by the "
            "value that it is a part of, or give it its unit.",
            text=text,
            unit=unit_for(procedure, wanted).symbol,
        )
    raise Refusal(
        "“{text}” is in {found}, where {unit} is needed.",
        text=text,
        found=unit_for(procedure, found).symbol,
        unit=unit_for(procedure, wanted).symbol if wanted else _("a percentage or a pure number"),
    )


def require_shape(node: Node, meaning: Meaning, *shapes: str) -> None:
    if meaning.shape in shapes:
        return
    if "truth" in shapes:
        raise Refusal("“{text}” should be a comparison, such as a < b.", text=node.text)
    if meaning.shape in ("truth", "text"):
        raise Refusal("“{text}” is not a number.", text=node.text)
    if "number" in shapes:
        raise Refusal(
            "“{text}” is several values. Make them one with mean(…), last(…) or worst(…).", text=node.text
        )
    raise Refusal("“{text}” should be a column of readings.", text=node.text)


def _operands(procedure: Procedure, nodes: tuple[Node, ...], parts: list[Meaning]) -> list[Operand]:
    """Things that are added or compared have one dimension. A bare zero goes with any."""
    dimension = next((part.dimension for part in parts if part.dimension), ())
    operands = []
    for node, part in zip(nodes, parts, strict=True):
        if part.constant != 0 or part.dimension:
            require_dimension(procedure, node.text, part.dimension, dimension)
        operands.append(part.operand(node))
    return operands


def common_dimension(
    procedure: Procedure, nodes: tuple[Node, ...], parts: list[Meaning]
) -> tuple[units.Dimension, Kind]:
    return temperatures.alike(procedure, _operands(procedure, nodes, parts))


def put_in(procedure: Procedure, node: Node, meaning: Meaning, symbol: str) -> Decimal:
    """Require a value that `symbol` can express, and return the shift that puts it on that scale."""
    wanted = units.unit(symbol).dimension
    if meaning.constant != 0 or meaning.dimension:
        require_dimension(procedure, node.text, meaning.dimension, wanted)
    return temperatures.shift(meaning.operand(node), wanted)


def common_shape(node: Node, parts: list[Meaning]) -> str:
    """A single number goes with each of several values."""
    for arg, part in zip(node.args, parts, strict=True):
        require_shape(arg, part, "number", "rows", "points", "grid")
    shapes = {part.shape for part in parts} - {"number"}
    if len(shapes) > 1:
        raise Refusal(
            "“{text}” mixes rows with set points. Do the arithmetic inside each(…).", text=node.text
        )
    return next(iter(shapes), "number")


def arithmetic(procedure: Procedure, node: Node, left: Meaning, right: Meaning) -> Meaning:
    shape = common_shape(node, [left, right])
    if node.name == "/" and node.args[1].text == "100" and _uses_percentage(procedure, node.args[0]):
        raise needless_hundred(node)
    if node.name in "+-":
        require_percent_sign(procedure, node)
        a, b = _operands(procedure, node.args, [left, right])
        dimension, kind = temperatures.summed(procedure, a, b, 1 if node.name == "+" else -1)
    else:
        if node.name == "^":
            dimension = _raised(procedure, node, left, right)
        else:
            dimension = units.multiply(left.dimension, right.dimension, 1 if node.name == "*" else -1)
        kind = _product_kind(node, dimension, left, right)
    meaning = joined(node, [left, right], shape, dimension, kind)
    if left.constant is None or right.constant is None:
        return meaning
    try:
        return replace(
            meaning, constant=OPERATORS[node.name](Quantity(left.constant), Quantity(right.constant)).value
        )
    except ZeroDivisionError:
        return meaning  # only this result is lost, when it is evaluated
    except ArithmeticError:
        raise Refusal("“{text}” is too large, or has no value.", text=node.text) from None


def _product_kind(node: Node, dimension: units.Dimension, left: Meaning, right: Meaning) -> Kind:
    if node.name != "^" and right.constant and not right.dimension:
        return temperatures.scaled(left.kind, right.constant if node.name == "*" else 1 / right.constant)
    if node.name == "*" and left.constant and not left.dimension:
        return temperatures.scaled(right.kind, left.constant)
    return temperatures.product(dimension, [left.operand(node), right.operand(node)])


def needless_hundred(node: Node) -> Refusal:
    return Refusal("“{text}”: the unit % already stands for a hundredth. Take out the 100.", text=node.text)


def _uses_percentage(procedure: Procedure, node: Node) -> bool:
    if node.kind == "name":
        part = procedure.parameters.get(node.name) or procedure.components.get(node.name)
        return part is not None and part.unit == "%"
    return node.name == "*" and any(_uses_percentage(procedure, arg) for arg in node.args)


def require_percent_sign(procedure: Procedure, node: Node) -> None:
    """Beside a percentage, a bare 5 would be 500 %. Only in `1 + error` is that what people mean."""
    for number, other in (node.args, reversed(node.args)):
        meant = ("0", "1") if node.name in "+-" else ("0",)
        if is_bare(number) and number.text not in meant and _written_in(procedure, other) == "%":
            raise Refusal(
                "“{other}” is a percentage, so “{text}” needs its % too.", other=other.text, text=number.text
            )


def _written_in(procedure: Procedure, node: Node) -> str:
    """The unit that the file gives to a value, where the formula leaves it as it is."""
    name = node.name
    if node.kind == "number":
        return name
    if node.kind == "name" and name in procedure.quantities:
        return _written_in(procedure, procedure.formulas[procedure.quantities[name]])
    if node.kind == "name":
        part = procedure.series.get(name) or procedure.parameters.get(name) or procedure.components.get(name)
        return part.unit if part else ""
    if name in ("result", "ambient"):
        return (procedure.results if name == "result" else procedure.conditions)[node.args[0].name].unit
    if name == "nominal":
        points = procedure.tables[procedure.series[node.args[0].name].table].points
        return (points.parts[node.args[1].name] if node.args[1:] else points).unit if points else ""
    return _written_in(procedure, node.args[0]) if name in _SAME_UNIT and node.args else ""


def is_bare(node: Node) -> bool:
    """Whether a formula is only numbers without units, as `0.05 / sqrt(3)` is."""
    if node.args:
        return all(map(is_bare, node.args))
    return (node.kind, node.name) in (("number", ""), ("name", "pi"))


def times_hundred(node: Node) -> bool:
    """Whether a product has a bare 100 as a factor, as formulas for a percentage are often printed."""
    if node.kind != "operator" or node.name not in "*/":
        return False
    factors = node.args if node.name == "*" else node.args[:1]
    return any(arg.text == "100" or times_hundred(arg) for arg in factors)


def _raised(procedure: Procedure, node: Node, base: Meaning, exponent: Meaning) -> units.Dimension:
    require_dimension(procedure, node.args[1].text, exponent.dimension, ())
    if exponent.constant is None:
        require_dimension(procedure, node.args[0].text, base.dimension, ())
        return ()
    if abs(exponent.constant) > MAX_EXPONENT:
        raise Refusal("The power in “{text}” is over {count}.", text=node.text, count=MAX_EXPONENT)
    return units.multiply((), base.dimension, Fraction(exponent.constant).limit_denominator(1000))


def reached(procedure: Procedure, *texts: str) -> list[Node]:
    """Every part of these checked formulas, and of the quantities, components and results that they use."""
    nodes, seen = [procedure.formulas[text] for text in texts], set(texts)
    for node in nodes:
        behind: list[str] = []
        if node.kind == "call" and node.name == "result":
            behind = [procedure.results[node.args[0].name].value]
        elif node.kind == "name" and node.name in procedure.quantities:
            behind = [procedure.quantities[node.name]]
        elif node.kind == "name" and node.name in procedure.components:
            behind = list(procedure.components[node.name].formulas.values())
        if not (node.kind == "call" and node.name in ("result", "ambient", "nominal")):
            nodes += node.args
        nodes += [procedure.formulas[text] for text in behind if text and text not in seen]
        seen.update(behind)
    return nodes
