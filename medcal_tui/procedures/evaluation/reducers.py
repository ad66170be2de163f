"""The functions that make one value of several."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from medcal_tui.metrology import repeatability
from medcal_tui.metrology.quantity import Quantity, add, divide, multiply, select, subtract
from medcal_tui.metrology.repeatability import Scatter
from medcal_tui.procedures.evaluation.input_quantities import Incomplete
from medcal_tui.procedures.layout import Column

_SCATTERS = {"stdev": repeatability.bessel, "stdev_range": repeatability.by_range}


class Values(list[Any]):
    """The rows of a column, with None for a gap; or what a formula gives at each set point."""

    column: Column | None = None  # if these are a column's readings, untouched
    places: Sequence[Any] = ()  # the points' labels; empty for rows


def elementwise(function: Callable[..., Any], args: Sequence[Any]) -> Any:
    """`function` of single values, row by row or point by point. A gap in any argument is a gap."""
    several = [arg for arg in args if type(arg) is Values]
    if not several:
        return function(*args)
    result = Values()
    result.places = several[0].places
    for index in range(min(map(len, several))):
        row = [arg[index] if type(arg) is Values else arg for arg in args]
        result.append(None if None in row else elementwise(function, row))
    return result


def reduce(name: str, cells: Sequence[Quantity | None], places: Sequence[Any] = ()) -> Quantity:
    values = [cell for cell in cells if cell is not None]
    if name == "count":
        return Quantity(Decimal(len(values)))
    if len(values) < (2 if name == "spread" or name in _SCATTERS else 1):
        raise Incomplete
    if name in ("max", "min", "worst"):
        return select(name, values, [place for place, cell in zip(places, cells, strict=False) if cell])
    if name == "spread":
        return subtract(select("max", values), select("min", values))
    if name in _SCATTERS:
        return Quantity(_SCATTERS[name]([value.value for value in values]).s)
    if name in ("first", "last"):
        return values[0 if name == "first" else -1]
    return add(*values) if name == "sum" else divide(add(*values), Quantity(Decimal(len(values))))


def slope(ys: Values, xs: Sequence[Quantity | None]) -> tuple[Quantity, Scatter]:
    """The least-squares slope, and its standard uncertainty from the residuals (GUM H.3)."""
    pairs = [(x, y) for x, y in zip(xs, ys, strict=False) if x and y]
    if len(pairs) < 3:
        raise Incomplete
    centre = reduce("mean", [x for x, _ in pairs])
    offsets = [subtract(x, centre) for x, _ in pairs]
    squares = add(*(multiply(offset, offset) for offset in offsets))
    fitted = divide(
        add(*(multiply(offset, y) for offset, (_, y) in zip(offsets, pairs, strict=True))), squares
    )
    residuals = [subtract(Quantity(y.value), Quantity(fitted.value * x.value)).value for x, y in pairs]
    variance = repeatability.products(residuals, residuals) / (len(pairs) - 2) / squares.value
    return fitted, Scatter(variance.sqrt(), len(pairs) - 2)
