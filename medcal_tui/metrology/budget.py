"""Combined standard uncertainty and its degrees of freedom."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from medcal_tui.metrology.quantity import (
    ZERO,
    Input,
    Quantity,
    correlations,
    independent,
    samples,
    variance_parts,
)
from medcal_tui.metrology.rounding import settled


class Budget(NamedTuple):
    uc: Decimal
    dof: float
    shares: dict[Input, float]  # of the variance
    correlated: bool


def combine(quantity: Quantity) -> Budget:
    parts = variance_parts(quantity)
    total = sum(parts.values(), ZERO)
    correlated = not independent(parts) and any(correlations(parts).values())
    if total <= 0 or settled(total + max(parts.values())) == settled(max(parts.values())):
        return Budget(ZERO, math.inf, dict.fromkeys(parts, 0.0), correlated)
    shares = {source: float(part / total) for source, part in parts.items()}
    return Budget(total.sqrt(), _welch_satterthwaite(shares), shares, correlated)


def _welch_satterthwaite(shares: Mapping[Input, float]) -> float:
    """1/dof = Σ Σ r² × share × share / √(dof × dof), which is the usual sum where every r is zero.

    Inputs estimated from the same rows are one term. No result has fewer than the fewest of its inputs.
    """
    inverse = 0.0
    for group in samples(shares):
        if len(group) == 1:
            inverse += shares[group[0]] ** 2 / group[0].dof
        else:
            inverse += sum(shares[member] for member in group) ** 2 / min(member.dof for member in group)
    for source, share in shares.items():
        for other, r in source.correlations.items():
            inverse += float(r * r) * share * shares.get(other, 0) / math.sqrt(source.dof * other.dof)
    return max(1 / inverse, min(source.dof for source in shares)) if inverse > 0 else math.inf


def is_possible(correlations: Mapping[tuple[str, str], Decimal]) -> bool:
    """Whether quantities can be correlated like this: their matrix must be positive semi-definite."""
    names = sorted({name for pair in correlations for name in pair})
    rows = [[float(correlations.get((a, b), correlations.get((b, a), a == b))) for b in names] for a in names]
    for i, row in enumerate(rows):
        pivot = row[i] + 1e-9
        if pivot <= 0:
            return False
        for later in rows[i + 1 :]:
            factor = later[i] / pivot
            later[:] = [x - factor * y for x, y in zip(later, row, strict=True)]
    return True
