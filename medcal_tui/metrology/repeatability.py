"""Type A evaluation: the standard deviation of a single reading. Compute in the WORKING context."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

# The range method of JJF 1059.1: for n readings, the divisor C and the degrees of freedom.
RANGE_METHOD = {
    2: (Decimal("1.13"), 0.9),
    3: (Decimal("1.69"), 1.8),
    4: (Decimal("2.06"), 2.7),
    5: (Decimal("2.33"), 3.6),
    6: (Decimal("2.53"), 4.5),
    7: (Decimal("2.70"), 5.3),
    8: (Decimal("2.85"), 6.0),
    9: (Decimal("2.97"), 6.8),
}


class Scatter(NamedTuple):
    s: Decimal
    dof: float


def mean(values: Sequence[Decimal]) -> Decimal:
    return sum(values, Decimal(0)) / len(values)


def products(xs: Sequence[Decimal], ys: Sequence[Decimal]) -> Decimal:
    """Σ (x − x̄)(y − ȳ). Taken about the first pair, so that equal values give exactly zero."""
    dxs, dys = [x - xs[0] for x in xs], [y - ys[0] for y in ys]
    crossed = sum((dx * dy for dx, dy in zip(dxs, dys, strict=True)), Decimal(0))
    return crossed - sum(dxs) * sum(dys) / Decimal(len(xs))


def bessel(values: Sequence[Decimal]) -> Scatter:
    return Scatter((products(values, values) / (len(values) - 1)).sqrt(), len(values) - 1)


def by_range(values: Sequence[Decimal]) -> Scatter:
    """Past nine readings, where the table ends, Bessel's formula takes over."""
    if len(values) not in RANGE_METHOD:
        return bessel(values)
    divisor, dof = RANGE_METHOD[len(values)]
    return Scatter((max(values) - min(values)) / divisor, dof)


def pooled(groups: Iterable[Sequence[Decimal]]) -> Scatter:
    squares, dof = Decimal(0), 0
    for values in groups:
        squares, dof = squares + products(values, values), dof + len(values) - 1
    return Scatter((squares / dof).sqrt(), dof)
