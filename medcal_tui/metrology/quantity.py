"""Quantities that carry their sensitivity to each input (GUM 5.1). Compute in the WORKING context."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from decimal import Decimal, InvalidOperation
from itertools import combinations
from typing import Any, NamedTuple

from medcal_tui.metrology.rounding import WORKING, settled
from medcal_tui.metrology.units import Unit

ZERO, ONE = Decimal(0), Decimal(1)
# What a half-width is divided by to give a standard uncertainty.
DIVISORS = {"rectangular": WORKING.sqrt(3), "triangular": WORKING.sqrt(6), "arcsine": WORKING.sqrt(2)}
_LN10 = WORKING.ln(10)


class Sample(NamedTuple):
    """The rows from which a type A input was estimated."""

    columns: frozenset[Hashable]
    rows: Sequence[Decimal | None]


class Input:
    """An input quantity's error. One object is one quantity, however often a formula uses it."""

    __slots__ = (
        "assumed",
        "column",
        "correlations",
        "distribution",
        "dof",
        "label",
        "pattern",
        "sample",
        "shadow",
        "type",
        "u",
        "unit",
    )

    def __init__(
        self,
        label: Any,
        u: Decimal,
        unit: Unit,
        distribution: str = "normal",
        dof: float = math.inf,
        type: str = "B",
        assumed: bool = False,
    ) -> None:
        self.label, self.unit, self.distribution = label, unit, distribution
        self.u = u  # in base units, as all values are
        self.dof, self.type, self.assumed = dof, type, assumed
        self.column: Any = None  # tells it from other inputs with the same label
        self.correlations: dict[Input, Decimal] = {}
        self.sample: Sample | None = None
        self.pattern: dict[int, Decimal] | None = None
        self.shadow: Dropped | None = None

    def correlate(self, other: "Input", r: Decimal) -> None:
        self.correlations[other] = other.correlations[self] = r

    def scatter_pattern(self) -> dict[int, Decimal]:
        """Each row's departure from the mean, scaled so that the dot product of two patterns is their r."""
        if self.pattern is None:
            rows = {i: x for i, x in enumerate(self.sample.rows if self.sample else ()) if x is not None}
            centre = sum(rows.values(), ZERO) / (len(rows) or 1)
            rows = {i: _plus(x, -centre) for i, x in rows.items()}
            length = sum((x * x for x in rows.values()), ZERO).sqrt()
            self.pattern = {i: x / length for i, x in rows.items()} if length else {}
        return self.pattern

    def dropped(self) -> "Input":
        if self.shadow is None:
            self.shadow = Dropped(
                self.label, self.u, self.unit, self.distribution, self.dof, self.type, self.assumed
            )
        return self.shadow


class Dropped(Input):
    """An input that the larger-of rule left out. It is carried along only to be shown."""

    __slots__ = ()

    def dropped(self) -> "Input":
        return self


class Quantity:
    """A value, its partial derivatives, and the operation that made it, which Monte Carlo repeats."""

    __slots__ = ("args", "op", "places", "slopes", "terms", "tied", "value", "where")

    def __init__(
        self,
        value: Decimal,
        terms: dict[Input, Decimal] | None = None,
        op: str = "exact",
        args: Sequence["Quantity"] = (),
        where: Any = None,
    ) -> None:
        self.value, self.terms, self.op, self.args = value, terms or {}, op, args
        self.where = where  # which candidate a worst case chose
        self.slopes: Sequence[Decimal] = ()  # by each of `args`
        self.places: Sequence[Any] = ()  # the names of a worst case's candidates
        self.tied: Sequence[int] = ()  # the `args` that it could equally have followed


def uncertain(value: Decimal, source: Input) -> Quantity:
    return Quantity(value, {source: ONE}, "input")


def in_order(model: Quantity) -> list[Quantity]:
    """Each operation once, after its arguments."""
    done: dict[Quantity, None] = {}
    pending = [(model, reversed(model.args))]
    while pending:
        step, args = pending[-1]
        for arg in args:
            if not arg.args:
                done[arg] = None
            elif arg not in done:
                pending.append((arg, reversed(arg.args)))
                break
        else:
            done[step] = None
            pending.pop()
    return list(done)


def inputs_of(steps: Iterable[Quantity]) -> list[Input]:
    return list(dict.fromkeys(source for step in steps if step.op == "input" for source in step.terms))


def samples(sources: Iterable[Input]) -> list[list[Input]]:
    """The inputs in groups. Those estimated from a common column are one group, even through a third."""
    groups: list[tuple[frozenset[Hashable], list[Input]]] = []
    for source in sources:
        columns, members = source.sample.columns if source.sample else frozenset(), [source]
        for group in [group for group in groups if group[0] & columns] if columns else ():
            groups.remove(group)
            columns, members = columns | group[0], group[1] + members
        groups.append((columns, members))
    return [members for _columns, members in groups]


def independent(sources: Iterable[Input]) -> bool:
    """A quick test, for the usual case. If it fails, they may still have no correlation."""
    sampled = 0
    for source in sources:
        sampled += source.sample is not None
        if source.correlations or sampled > 1:
            return False
    return True


def correlations(sources: Collection[Input]) -> dict[Input, dict[Input, Decimal]]:
    """Among these inputs: as declared, or as the rows that they share show (GUM 5.2.3)."""
    found = {a: {b: r for b, r in a.correlations.items() if b in sources} for a in sources}
    for group in samples(source for source in sources if source.sample):
        for a, b in combinations(group, 2):
            other = b.scatter_pattern()
            r = sum((x * other.get(row, ZERO) for row, x in a.scatter_pattern().items()), ZERO)
            found[a][b] = found[b][a] = r
    return found


def _plus(a: Decimal, b: Decimal) -> Decimal:
    total = a + b
    # What is left when all the working digits cancel is residue, not a value.
    return ZERO if total.adjusted() < a.adjusted() - 42 and a else total


def derive(op: str, value: Decimal, args: Sequence[Quantity], slopes: Sequence[Decimal]) -> Quantity:
    if not value.is_finite():
        raise InvalidOperation
    terms: dict[Input, Decimal] = {}
    places, exact = set(), True
    for arg, slope in zip(args, slopes, strict=True):
        exact = exact and arg.op == "exact"
        if arg.where:
            places.add(arg.where)
        if slope is ONE and not terms:
            terms.update(arg.terms)
            continue
        for source, sensitivity in arg.terms.items():
            term = sensitivity if slope is ONE else sensitivity * slope
            terms[source] = _plus(terms[source], term) if source in terms else term
    where = places.pop() if len(places) == 1 else None
    if exact:
        return Quantity(value, terms, where=where)
    made = Quantity(value, terms, op, args, where)
    made.slopes = slopes
    return made


def add(*args: Quantity) -> Quantity:
    value = ZERO
    for arg in args:
        value = _plus(value, arg.value)
    return derive("+", value, args, [ONE] * len(args))


def subtract(a: Quantity, b: Quantity) -> Quantity:
    return derive("-", _plus(a.value, -b.value), (a, b), (ONE, -ONE))


def multiply(a: Quantity, b: Quantity) -> Quantity:
    return derive("*", a.value * b.value, (a, b), (b.value, a.value))


def divide(a: Quantity, b: Quantity) -> Quantity:
    if not b.value:
        raise ZeroDivisionError
    value = a.value / b.value
    return derive("/", value, (a, b), (ONE / b.value, -value / b.value))


def _is_flat(x: Quantity) -> bool:
    """Whether no slope is needed. A root has none at zero, and needs none if that zero is certain."""
    return not x.terms or not (x.value or variance(x))


def power(a: Quantity, b: Quantity) -> Quantity:
    value = a.value**b.value
    by_base = (
        ZERO if _is_flat(a) and b.value != 1 else ONE if b.value == 1 else b.value * a.value ** (b.value - 1)
    )
    by_exponent = value * a.value.ln() if b.terms else ZERO
    if not (by_base.is_finite() and by_exponent.is_finite()):
        raise InvalidOperation
    return derive("^", value, (a, b), (by_base, by_exponent))


def _through_float(function: Callable[[float], float]) -> Callable[[Decimal], Decimal]:
    return lambda x: Decimal(repr(function(float(x))))


_sin, _cos = _through_float(math.sin), _through_float(math.cos)
# Each function, and its derivative given x and f(x).
FUNCTIONS: dict[str, tuple[Callable[[Decimal], Decimal], Callable[[Decimal, Decimal], Decimal]]] = {
    "negative": (lambda x: -x, lambda x, y: -ONE),
    "abs": (abs, lambda x, y: -ONE if x < 0 else ONE),  # at zero too, the uncertainty stays
    "sqrt": (Decimal.sqrt, lambda x, y: 1 / (2 * y)),
    "exp": (Decimal.exp, lambda x, y: y),
    "ln": (Decimal.ln, lambda x, y: 1 / x),
    "log10": (Decimal.log10, lambda x, y: 1 / (x * _LN10)),
    "sin": (_sin, lambda x, y: _cos(x)),
    "cos": (_cos, lambda x, y: -_sin(x)),
    "tan": (_through_float(math.tan), lambda x, y: 1 + y * y),
    "atan": (_through_float(math.atan), lambda x, y: 1 / (1 + x * x)),
}
OPERATORS: dict[str, Callable[[Quantity, Quantity], Quantity]] = {
    "+": add,
    "-": subtract,
    "*": multiply,
    "/": divide,
    "^": power,
}


def apply(name: str, x: Quantity) -> Quantity:
    function, derivative = FUNCTIONS[name]
    value = function(x.value)
    flat = _is_flat(x) if name == "sqrt" else x.op == "exact" and not x.terms
    made = derive(name, value, (x,), (ZERO if flat else derivative(x.value, value),))
    if name == "abs" and made.args and not value:
        made.tied = (0,)
    return made


def variance_parts(x: Quantity) -> dict[Input, Decimal]:
    """Each input's part of the variance, with half of each covariance that it shares (GUM equation 16)."""
    signed = {source: c * source.u for source, c in x.terms.items() if type(source) is Input}
    if independent(signed):
        return {source: own * own for source, own in signed.items()}
    parts, related = {}, correlations(signed)
    for source, own in signed.items():
        total = own
        for other, r in related[source].items():
            total = _plus(total, r * signed[other])
        parts[source] = own * total
    return parts


def variance(x: Quantity) -> Decimal:
    return max(ZERO, settled(sum(variance_parts(x).values(), ZERO)))


_ORDERS: dict[str, Callable[[Decimal], tuple[Decimal, ...]]] = {
    "max": lambda value: (value,),
    "min": lambda value: (-value,),
    "worst": lambda value: (abs(value), value),
}


def select(op: str, candidates: Sequence[Quantity], places: Sequence[Any] = ()) -> Quantity:
    """The `max`, `min` or signed `worst`. Of equal values the less certain wins, whatever their order."""
    ranks = [_ORDERS[op](settled(candidate.value)) for candidate in candidates]
    best = max(ranks)
    tied = [i for i, rank in enumerate(ranks) if rank == best]
    index = tied[0] if len(tied) == 1 else max(tied, key=lambda i: variance(candidates[i]))
    made = picked(op, candidates, places, index)
    if made.args and len(tied) > 1:
        made.tied = tied
    return made


def picked(op: str, candidates: Sequence[Quantity], places: Sequence[Any], index: int) -> Quantity:
    chosen = candidates[index]
    made = Quantity(chosen.value, chosen.terms, where=(places and places[index]) or chosen.where)
    if any(candidate.op != "exact" for candidate in candidates):
        made.op, made.args, made.places = op, candidates, places
        made.slopes = [ONE if i == index else ZERO for i in range(len(candidates))]
    return made


def larger(*components: Quantity) -> Quantity:
    """The sum of the values, with the uncertainty of only the least certain component."""
    # Of two that are equal, the one with fewer degrees of freedom is the cautious choice.
    ranks = [(variance(c), -min((s.dof for s in c.terms), default=math.inf)) for c in components]
    kept = ranks.index(max(ranks))
    return add(
        *(
            part if i == kept else Quantity(part.value, {s.dropped(): c for s, c in part.terms.items()})
            for i, part in enumerate(components)
        )
    )
