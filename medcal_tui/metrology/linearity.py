"""Whether first order misses much of a result's uncertainty: a Monte Carlo small enough for each reading."""

import math
import operator
import random
from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist

from medcal_tui.metrology.budget import Budget
from medcal_tui.metrology.quantity import DIVISORS, Input, Quantity, correlations, in_order, inputs_of

MUCH = 1.1  # times the first-order u
_SURELY_LESS = 1.08  # than `MUCH`, even with the scatter of the trials
_SCREEN, _FEW, _TRIALS, _MAX_WORK = 32, 256, 4096, 400_000
_CHOICES = ("max", "min", "worst")
_SLIGHT = 0.05  # of u: a departure from the straight line that needs no closer look
_OPERATIONS: dict[str, Callable[..., float]] = {
    "+": lambda *terms: sum(terms),
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "max": lambda *values: max(values),
    "min": lambda *values: min(values),
    "negative": operator.neg,
    "abs": abs,
    "ln": math.log,
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log10", "sin", "cos", "tan", "atan")},
}
_QUANTILES: dict[str, Callable[[float], float]] = {
    "rectangular": lambda p: 2 * p - 1,
    "triangular": lambda p: math.copysign(1 - math.sqrt(1 - abs(2 * p - 1)), p - 0.5),
    "arcsine": lambda p: math.sin(math.pi * (p - 0.5)),
}


def missed_uncertainty(model: Quantity, budget: Budget) -> float | None:
    """The result's real u in base units, if that is much more than first order gives.

    It is infinite if the formula has no value somewhere within the inputs' uncertainty.
    """
    steps = in_order(model)
    if all(map(_is_linear, steps)):
        return None
    if not budget.correlated and _cross_variance(steps) < (_SURELY_LESS**2 - 1) * float(budget.uc) ** 2:
        return None
    # What double precision cannot resolve is no evidence.
    noise = 1e-13 * abs(float(model.value))
    try:
        real, linear = _departures(steps, _SCREEN)
        if math.dist(real, linear) / math.sqrt(_SCREEN) <= _SLIGHT * _deviation(linear) + noise:
            return None
        if all(_is_linear(step) or step.op in _CHOICES for step in steps):
            # A choice among near ties has no far tail, and mostly narrows the spread. Few trials show that.
            real, linear = _departures(steps, _FEW)
            if _deviation(real) <= _deviation(linear):
                return None
        real, linear = _departures(steps, max(_SCREEN, min(_TRIALS, _MAX_WORK // len(steps))))
        u = _deviation(real)
    except (ArithmeticError, ValueError):
        return math.inf
    return u if u > MUCH * _deviation(linear) + noise else None


def _is_linear(step: Quantity) -> bool:
    if step.op == "*":
        return any(arg.op == "exact" for arg in step.args)
    if step.op == "/":
        return step.args[1].op == "exact"
    return step.op in ("exact", "input", "+", "-", "negative")


def _cross_variance(steps: list[Quantity]) -> float:
    """The most that higher orders add to the variance, for independent inputs (GUM 5.1.2, note).

    Infinite unless the model is sums, and products whose factors share no input. Such a model needs no
    trials: each higher term is a product of different errors, and so uncorrelated with the first order.
    """
    bits: dict[Input, int] = {}
    # For each step: its inputs, as bits; and bounds on the u of its first order and of the rest.
    known: dict[Quantity, tuple[int, float, float]] = {}
    for step in steps:
        op, used, first, rest = step.op, 0, 0.0, 0.0
        if op == "input":
            (source,) = step.terms
            used, first = bits.setdefault(source, 1 << len(bits)), float(source.u)
        elif op == "*":
            (left, a1, a2), (right, b1, b2) = known[step.args[0]], known[step.args[1]]
            if left & right:
                return math.inf
            a, b = float(step.args[0].value), float(step.args[1].value)
            used, first = left | right, math.hypot(a1 * b, a * b1)
            rest = math.hypot(a2 * b, a * b2, math.hypot(a1, a2) * math.hypot(b1, b2))
        elif op in ("+", "-", "negative"):
            for arg in step.args:
                own, one, two = known[arg]
                if used & own:
                    first, rest = first + one, rest + two
                else:
                    first, rest = math.hypot(first, one), math.hypot(rest, two)
                used |= own
        elif op != "exact":
            return math.inf
        known[step] = used, first, rest
    return rest * rest


def _deviation(values: list[float]) -> float:
    return math.dist(values, [sum(values) / len(values)] * len(values)) / math.sqrt(len(values))


def _departures(steps: list[Quantity], trials: int) -> tuple[list[float], list[float]]:
    """How far each trial moves the result: really, and to first order."""
    errors, model = _errors(inputs_of(steps), trials), steps[-1]
    values: dict[Quantity, list[float]] = {}
    for step in steps:
        centre, args = float(step.value), [values[arg] for arg in step.args]
        if step.op == "exact":
            values[step] = [centre] * trials
        elif step.op == "input":
            values[step] = [centre + error for error in errors[next(iter(step.terms))]]
        elif step.op == "worst":
            # Between two opposite cases the sign is a convention. The size is what is measured.
            worst = (max(row, key=abs) for row in zip(*args, strict=True))
            side = values[step.args[step.slopes.index(max(step.slopes))]]
            values[step] = list(map(math.copysign, worst, side))
        else:
            values[step] = list(map(_OPERATIONS[step.op], *args))
    linear = [0.0] * trials
    for source, sensitivity in model.terms.items():
        if source in errors and (c := float(sensitivity)):
            linear = [total + c * error for total, error in zip(linear, errors[source], strict=True)]
    centre = float(model.value)
    return [value - centre for value in values[model]], linear


def _errors(sources: list[Input], trials: int) -> dict[Input, list[float]]:
    """Correlated through the Cholesky factor of their matrix."""
    r, errors = correlations(sources), {}
    draws = {source: _draws(source.distribution, index, trials) for index, source in enumerate(sources)}
    factor: dict[Input, dict[Input, float]] = {}
    for source in sources:
        row: dict[Input, float] = {}
        for other, above in factor.items() if r[source] else ():
            rest = float(r[source].get(other, 0)) - sum(x * above.get(key, 0) for key, x in row.items())
            if rest and above[other] > 1e-6:
                row[other] = rest / above[other]
        row[source] = math.sqrt(max(0, 1 - sum(x * x for x in row.values())))
        factor[source], total = row, [0.0] * trials
        for other, weight in row.items():
            size = weight * float(source.u)
            total = [x + size * draw for x, draw in zip(total, draws[other], strict=True)]
        errors[source] = total
    return errors


@lru_cache(maxsize=128)
def _draws(distribution: str, seed: int, trials: int) -> list[float]:
    """One column of a Latin hypercube, in units of u. Student's t counts as normal: k covers its tails."""
    quantile, width = _QUANTILES.get(distribution, NormalDist().inv_cdf), float(DIVISORS.get(distribution, 1))
    draws = [width * quantile((index + 0.5) / trials) for index in range(trials)]
    random.Random(seed).shuffle(draws)
    return draws
