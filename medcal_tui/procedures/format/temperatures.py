"""Temperatures and their differences, which convert between °C, K and °F in different ways.

Values are held in kelvins from the zero of their own scale, so a difference needs no conversion and a
temperature needs a shift. A formula that keeps to one scale needs neither, and is never refused here.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from medcal_tui.i18n import Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.formula import Node
from medcal_tui.metrology.rounding import settled
from medcal_tui.procedures.model import Procedure


class Kind(NamedTuple):
    """`zeros` is how many times a value holds its scale's zero: a − b none, (a + b) / 2 once."""

    zeros: Decimal | None = Decimal(0)  # None: a product with a temperature in it, which no shift converts
    loose: bool = False  # a number or a parameter, which is whichever its place needs


DIFFERENCE, TEMPERATURE, EITHER, BOUND = Kind(), Kind(Decimal(1)), Kind(loose=True), Kind(None)
_KELVIN = units.unit("K").dimension


class Operand(NamedTuple):
    node: Node
    dimension: units.Dimension
    kind: Kind


def kind_in(symbol: str, kind: Kind) -> Kind:
    return kind if units.is_temperature(symbol) else DIFFERENCE


def shift(value: Operand, wanted: units.Dimension) -> Decimal:
    """What to add to the value to have it on the `wanted` scale."""
    if value.dimension == wanted or value.kind == DIFFERENCE or not units.has_degrees(value.dimension):
        return Decimal(0)
    if value.kind.loose or value.kind.zeros is None or not units.is_scale(wanted):
        raise _unclear(value.node)
    return value.kind.zeros * (units.zero_of(value.dimension) - units.zero_of(wanted))


def _unclear(node: Node) -> Refusal:
    return Refusal(
        "“{text}” mixes temperature scales, and could be a temperature or a difference. Keep to one scale, "
        "or use a parameter with difference = true.",
        text=node.text,
    )


def _settle(procedure: Procedure, value: Operand, kind: Kind) -> Operand:
    if not value.kind.loose:
        return value
    if kind == DIFFERENCE and value.node.kind == "name" and value.node.name in procedure.parameters:
        procedure.parameters[value.node.name].no_offset = True
    return value._replace(kind=kind)


def _aligned(values: Sequence[Operand]) -> units.Dimension:
    """Put them on one scale: that of the first which is more than a difference."""
    scales = [value.dimension for value in values if value.kind != DIFFERENCE]
    scale = next(filter(None, [*scales, *(value.dimension for value in values)]), ())
    for value in values:
        value.node.shift = shift(value, scale)
    return scale


def alike(procedure: Procedure, values: Sequence[Operand]) -> tuple[units.Dimension, Kind]:
    """Of values that are compared, or chosen among."""
    kinds = {value.kind for value in values if value.dimension and not value.kind.loose}
    kind = (
        BOUND
        if len(kinds) > 1
        else next(iter(kinds), EITHER if any(v.dimension for v in values) else DIFFERENCE)
    )
    if kind in (DIFFERENCE, TEMPERATURE):
        values = [_settle(procedure, value, kind) for value in values]
    elif kind == BOUND and len({value.dimension for value in values} - {()}) > 1:
        raise _unclear(values[-1].node)
    return _aligned(values), kind


def summed(procedure: Procedure, a: Operand, b: Operand, sign: int) -> tuple[units.Dimension, Kind]:
    """Of a + sign × b."""
    mixed = bool(a.dimension and b.dimension) and a.dimension != b.dimension
    if mixed and any(v.dimension == _KELVIN and 273 <= v.node.value < 274 and sign > 0 for v in (a, b)):
        raise Refusal("medcal converts °C to K by itself. Take out the 273.15.")
    if a.kind.loose and b.kind.loose:
        if not mixed:
            return a.dimension, EITHER if sign > 0 else DIFFERENCE
        if sign < 0 or _KELVIN not in (a.dimension, b.dimension):
            raise _unclear(b.node)
        a, b = (_settle(procedure, v, DIFFERENCE) if v.dimension == _KELVIN else v for v in (a, b))
    if b.kind.loose and (a.kind != DIFFERENCE or sign < 0):
        cancels = a.kind.zeros == -sign
        if cancels and mixed and b.dimension == _KELVIN:
            raise _unclear(b.node)
        b = _settle(procedure, b, TEMPERATURE if cancels else DIFFERENCE)
    elif a.kind.loose and b.kind != DIFFERENCE:
        a = _settle(procedure, a, TEMPERATURE if b.kind.zeros == -sign else DIFFERENCE)
    scale = _aligned([a, b])
    if a.kind.loose or b.kind.loose:
        return scale, EITHER
    if a.kind.zeros is None or b.kind.zeros is None:
        return scale, BOUND
    return scale, Kind(settled(a.kind.zeros + sign * b.kind.zeros))


def scaled(kind: Kind, factor: Decimal) -> Kind:
    return kind if kind.zeros is None else kind._replace(zeros=settled(kind.zeros * factor))


def product(dimension: units.Dimension, factors: Sequence[Operand]) -> Kind:
    """Of anything but a sum. Kelvins count from the true zero, so they may be multiplied."""
    free = all(factor.kind == DIFFERENCE or factor.dimension == _KELVIN for factor in factors)
    if units.is_scale(dimension) and any(f.dimension == _KELVIN and f.kind != DIFFERENCE for f in factors):
        return BOUND
    return DIFFERENCE if free or not units.has_degrees(dimension) else BOUND
