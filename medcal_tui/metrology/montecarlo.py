"""Propagation of distributions by Monte Carlo (JCGM 101). Importing this imports numpy."""

import math
from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.budget import combine
from medcal_tui.metrology.quantity import DIVISORS, Input, Quantity, correlations, in_order, inputs_of
from medcal_tui.metrology.rounding import WORKING, significant
from medcal_tui.metrology.student import coverage_factor

Samples = NDArray[np.float64]
MIN_TRIALS, MAX_TRIALS = 10_000, 10_000_000
BINS = 240
_BLOCK = 1 << 14  # trials at a time: small enough for the processor's cache


def _worse(a: Samples, b: Samples) -> Samples:
    high, low = np.maximum(a, b), np.minimum(a, b)
    return np.where(high >= -low, high, low)


_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "max": np.maximum,
    "min": np.minimum,
    "worst": _worse,
}
_NUMPY_NAMES = {"ln": "log", "atan": "arctan"}


class Simulation(NamedTuple):
    """All in the result's unit."""

    trials: int
    seed: int
    probability: float
    mean: float | None  # None where an input has at most one degree of freedom
    u: float | None  # None where an input has so few degrees of freedom that there is no variance
    low: float  # the probabilistically symmetric interval
    high: float
    first_low: float  # the first-order interval for the same probability
    first_high: float
    tolerance: float  # half a unit in the last reported digit of uc (JCGM 101 7.9.2)
    noise: float  # twice the standard error of the less certain end of the interval
    counts: list[int]  # BINS equal bins
    start: float
    stop: float

    @property
    def gap(self) -> float:
        return max(abs(self.first_low - self.low), abs(self.first_high - self.high))

    @property
    def validated(self) -> bool:
        """Whether both ends of the first-order interval agree within the tolerance (JCGM 101 8.2)."""
        return self.gap <= self.tolerance

    @property
    def decisive(self) -> bool:
        """Whether another seed would be expected to give the same verdict."""
        return abs(self.gap - self.tolerance) >= self.noise


def check_trials(trials: int) -> None:
    if not MIN_TRIALS <= trials <= MAX_TRIALS:
        raise Refusal(
            "“{text}” is outside the range {range}.", text=trials, range=f"{MIN_TRIALS} ~ {MAX_TRIALS}"
        )


def simulate(
    model: Quantity, scale: Decimal, *, trials: int, seed: int, probability: float, digits: int
) -> Simulation:
    """`scale` is the size of the result's unit, and `digits` how many of uc's matter."""
    check_trials(trials)
    with localcontext(WORKING):
        budget = combine(model)
        value, uc = float(model.value / scale), budget.uc / scale
    steps = in_order(model)
    inputs = inputs_of(steps)
    samples = _run(steps, _groups(inputs), trials, seed)
    samples /= float(scale)
    if not np.isfinite(samples).all():
        raise Refusal("In some trials the formula has no value, so Monte Carlo gives no result.")
    if not any(source.u for source in inputs):
        samples[:] = value
    # Block by block: `std` would hold a second copy of every trial.
    mean = float(samples.mean())
    blocks = (samples[start : start + _BLOCK] - mean for start in range(0, trials, _BLOCK))
    u = math.sqrt(math.fsum(float(np.square(block).sum()) for block in blocks) / (trials - 1))
    outside = max(1, round(trials * (1 - probability) / 2))
    # The number of trials beyond an end varies by about its square root.
    reach = min(outside - 1, round(math.sqrt(outside)))
    below, above = (tail[outside - 1 - reach :] for tail in _tails(samples, outside + reach))
    low, high = float(below[reach]), float(above[reach])
    noise = float(max(below[-1] - below[0], above[0] - above[-1]))
    half = coverage_factor(probability, budget.dof) * float(uc)
    margin = 0.3 * max(high - low, 2 * half) or 1.0
    start, stop = min(low, value - half) - margin, max(high, value + half) + margin
    fewest = min((s.dof for s in inputs if s.distribution == "t" and s.u), default=math.inf)
    tolerance = 0.5 * 10.0 ** (significant(uc, digits).adjusted() - digits + 1) if uc else 0.0
    return Simulation(
        *(trials, seed, probability, mean if fewest > 1 else None, u if fewest > 2 else None, low, high),
        *(value - half, value + half, tolerance, noise, _counts(samples, start, stop), start, stop),
    )


def _tails(samples: Samples, count: int) -> tuple[Samples, Samples]:
    """The least and the greatest, each from its end inwards. Sorting all would take half the time."""
    pilot = np.sort(samples[:_BLOCK])
    at = min(len(pilot) - 1, 50 + round(1.2 * count * len(pilot) / len(samples)))
    least, greatest = samples[samples <= pilot[at]], samples[samples >= pilot[-1 - at]]
    if min(len(least), len(greatest)) < count:
        least = greatest = samples
    return np.sort(least)[:count], np.sort(greatest)[::-1][:count]


def _counts(samples: Samples, start: float, stop: float) -> list[int]:
    try:
        counts = np.histogram(samples, BINS, (start, stop))[0]
    except ValueError:  # the bins are narrower than double precision
        counts = np.diff(np.searchsorted(np.sort(samples), np.linspace(start, stop, BINS + 1)))
    return list(map(int, counts))


def _groups(inputs: list[Input]) -> list[tuple[list[Input], Samples]]:
    """Inputs that are correlated with each other, each group with a square root of its matrix."""
    groups, left = [], list(inputs)
    with localcontext(WORKING):
        r = correlations(inputs)
    while left:
        group = [left.pop(0)]
        for member in group:
            group += [other for other in left if other in r[member]]
            left = [other for other in left if other not in r[member]]
        matrix = np.array([[float(r[a].get(b, a is b)) for b in group] for a in group])
        values, vectors = np.linalg.eigh(matrix)
        groups.append((group, (vectors * np.sqrt(values.clip(0))) @ vectors.T))
    return groups


def _run(steps: list[Quantity], groups: list[tuple[list[Input], Samples]], trials: int, seed: int) -> Samples:
    random = np.random.Generator(np.random.SFC64(seed))
    samples = np.empty(trials)
    block = max(64, min(_BLOCK, (1 << 22) // len(steps)))
    for start in range(0, trials, block):
        size = min(block, trials - start)
        errors: dict[Input, Samples] = {}
        for group, root in groups:
            drawn = _correlated(group, root, random, size) if group[1:] else [_draw(group[0], random, size)]
            for source, error in zip(group, drawn, strict=True):
                error *= float(source.u)
                errors[source] = error
        values: dict[Quantity, Any] = {}
        with np.errstate(all="ignore"):
            for step in steps:
                values[step] = _step(step, [values[arg] for arg in step.args], errors)
        samples[start : start + size] = values[steps[-1]]
    return samples


def _step(step: Quantity, args: list[Any], errors: dict[Input, Samples]) -> Any:
    if step.op == "exact":
        return float(step.value)
    if step.op == "input":
        error = errors[next(iter(step.terms))]
        return error + float(step.value) if step.value else error
    if step.op in _BINARY:
        return reduce(_BINARY[step.op], args)
    return getattr(np, _NUMPY_NAMES.get(step.op, step.op))(*args)


def _draw(source: Input, random: np.random.Generator, size: int) -> Samples:
    """Errors in units of u. For Student's t, u is the scale (JCGM 101 6.4.9)."""
    if source.distribution in DIVISORS:
        return _shaped(source.distribution, random.random(size))
    if source.distribution == "t" and source.dof < math.inf:
        return random.standard_t(source.dof, size)
    return _normal(random, size)


def _normal(random: np.random.Generator, size: int) -> Samples:
    """Box and Muller's method (JCGM 101 C.4), which on whole arrays is quicker than numpy's own."""
    pairs = (size + 1) // 2
    radius = random.random(pairs)
    np.log(np.subtract(1, radius, out=radius), out=radius)
    np.sqrt(np.multiply(radius, -2, out=radius), out=radius)
    angle = random.random(pairs, np.float32)
    angle *= np.float32(2 * math.pi)
    both = np.empty((2, pairs))
    both[0], both[1] = np.cos(angle), np.sin(angle)
    both *= radius
    return both.ravel()[:size]


def _shaped(distribution: str, x: Samples) -> Samples:
    """The bounded distributions' inverse distribution functions. It overwrites the uniform draws `x`."""
    x *= 2
    x -= 1
    if distribution == "arcsine":
        # Single precision is ample for a random draw, and several times quicker.
        x *= math.pi / 2
        x[:] = np.sin(x.astype(np.float32))
    elif distribution == "triangular":
        x = np.sign(x) * (1 - np.sqrt(1 - np.abs(x)))
    x *= float(DIVISORS[distribution])
    return x


def _correlated(group: list[Input], root: Samples, random: np.random.Generator, size: int) -> list[Samples]:
    """A multivariate normal or t; a bounded distribution joins in through a Gaussian copula."""
    stretches: dict[float, Samples] = {}
    drawn = []
    for source, z in zip(group, root @ random.standard_normal((len(group), size)), strict=True):
        if source.distribution in DIVISORS:
            erf = np.fromiter(map(math.erf, (z / math.sqrt(2)).tolist()), np.float64, size)
            z = _shaped(source.distribution, (1 + erf) / 2)
        elif source.distribution == "t" and source.dof < math.inf:
            if source.dof not in stretches:
                stretches[source.dof] = np.sqrt(source.dof / random.chisquare(source.dof, size))
            z = z * stretches[source.dof]
        drawn.append(z)
    return drawn
