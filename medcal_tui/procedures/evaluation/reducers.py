"""The functions that make one value of several."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from medcal_tui.metrology import repeatability
from medcal_tui.metrology.quantity import ZERO, Quantity, add, divide, multiply, select, subtract
from medcal_tui.metrology.repeatability import Scatter
from medcal_tui.procedures.evaluation.input_quantities import Incomplete, present
from medcal_tui.procedures.layout import Column

_SCATTERS = {"stdev": repeatability.bessel, "stdev_range": repeatability.by_range}


class Values(list[Any]):
    """The rows of a column, with None for a gap; or what a formula gives at each set point."""

    columns: tuple[Column, ...] = ()  # those that the rows were worked out from
    gain: Decimal | None = None  # if each row is one column's reading times this, plus a constant
    places: Sequence[Any] = ()  # the points' labels; empty for rows


def elementwise(function: Callable[..., Any], args: Sequence[Any], op: str = "") -> Any:
    """`function` of single values, row by row or point by point. A gap in any argument is a gap."""
    several = [arg for arg in args if type(arg) is Values]
    if not several:
        return function(*args)
    result = Values()
    result.places = several[0].places
    for index in range(min(map(len, several))):
        row = [arg[index] if type(arg) is Values else arg for arg in args]
        result.append(None if None in row else elementwise(function, row, op))
    result.columns = tuple({column.name: column for arg in several for column in arg.columns}.values())
    if len(result.columns) == 1 and all(arg.gain is not None for arg in several):
        result.gain = _gain(op, args)
    return result


def _gain(op: str, args: Sequence[Any]) -> Decimal | None:
    gains: list[Decimal] = [arg.gain or ZERO if type(arg) is Values else ZERO for arg in args]
    factors: list[Decimal] = [arg.value for arg in args if type(arg) is not Values]
    if op in ("+", "sum", "exact", "mean"):
        return sum(gains, ZERO) / (len(gains) if op == "mean" else 1)
    if op in ("-", "negative"):
        return sum(gains[:-1], ZERO) - gains[-1]
    if op == "*" and factors:
        return sum(gains, ZERO) * factors[0]
    return gains[0] / factors[0] if op == "/" and type(args[1]) is not Values and factors[0] else None


def reduce(name: str, cells: Sequence[Quantity | None], places: Sequence[Any] = ()) -> Quantity:
    values = [cell for cell in cells if cell is not None]
    if name == "count":
        return Quantity(Decimal(len(values)))
    if len(values) < (2 if name in ("spread", "gap") or name in _SCATTERS else 1):
        raise Incomplete
    if name in ("max", "min", "worst"):
        return select(name, values, [place for place, cell in zip(places, cells, strict=False) if cell])
    if name == "spread":
        return subtract(select("max", values), select("min", values))
    if name == "gap":
        return Quantity(max(b - a for a, b in pairwise(sorted(value.value for value in values))))
    if name in _SCATTERS:
        return Quantity(_SCATTERS[name]([value.value for value in values]).s)
    if name in ("first", "last"):
        return values[0 if name == "first" else -1]
    return add(*values) if name == "sum" else divide(add(*values), Quantity(Decimal(len(values))))


def slope(ys: Values, xs: Sequence[Quantity | None]) -> tuple[Quantity, Scatter | None, list[Decimal | None]]:
    """The least-squares slope, its standard uncertainty (GUM H.3), and the residuals. Two rows give no u."""
    pairs = [(x, y) for x, y in zip(xs, ys, strict=False) if x and y]
    if len(pairs) < 2:
        raise Incomplete
    centre = reduce("mean", [x for x, _ in pairs])
    offsets = [subtract(x, centre) for x, _ in pairs]
    squares = add(*(multiply(offset, offset) for offset in offsets))
    fitted = divide(
        add(*(multiply(offset, y) for offset, (_, y) in zip(offsets, pairs, strict=True))), squares
    )
    rows = [
        subtract(Quantity(y.value), Quantity(fitted.value * x.value)).value if x and y else None
        for x, y in zip(xs, ys, strict=False)
    ]
    if len(pairs) < 3:
        return fitted, None, rows
    variance = repeatability.products(present(rows), present(rows)) / (len(pairs) - 2) / squares.value
    return fitted, Scatter(variance.sqrt(), len(pairs) - 2), rows
