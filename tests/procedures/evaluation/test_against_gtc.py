"""Random models go through a procedure file and the whole engine, and through GTC."""

import itertools
import math
import operator
import random
from decimal import Decimal

import GTC
import pytest

from tests.procedures.helpers import component, one, table

SHAPES = {
    "rectangular": GTC.type_b.uniform,
    "triangular": GTC.type_b.triangular,
    "arcsine": GTC.type_b.arcsine,
}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
FUNCTIONS = {
    "sin({})": GTC.sin,
    "cos({})": GTC.cos,
    "(atan({}) / 1 rad)": GTC.atan,
    "tan(sin({}))": lambda x: GTC.tan(GTC.sin(x)),
    "exp(cos({}))": lambda x: GTC.exp(GTC.cos(x)),
    "sqrt(1 + {}^2)": lambda x: GTC.sqrt(1 + x * x),
    "ln(2 + {}^2)": lambda x: GTC.log(2 + x * x),
    "log10(2 + {}^2)": lambda x: GTC.log10(2 + x * x),
    "(-{})": operator.neg,
    "abs({})": GTC.magnitude,
}


def model(draw, leaves, depth=3):
    """A formula, and its value in GTC. Leaves recur, so most models use a quantity twice."""
    if depth == 0:
        return draw.choice(list(leaves.items()))
    (a, x), (b, y) = (model(draw, leaves, depth - 1) for _ in range(2))
    kind = draw.choice([*OPERATORS, *OPERATORS, "/", "^", "function", "function"])
    if kind in OPERATORS:
        return f"({a} {kind} {b})", OPERATORS[kind](x, y)
    if kind == "/":
        return f"({a} / (2 + cos({b})))", x / (2 + GTC.cos(y))
    if kind == "^":
        return f"((2 + sin({a})) ^ cos({b}))", (2 + GTC.sin(x)) ** GTC.cos(y)
    name = draw.choice([name for name in FUNCTIONS if abs(x.x) > 1e-6 or name != "abs({})"])
    return name.format(a), FUNCTIONS[name](x)


def readings(draw, n):
    return [round(draw.gauss(2, 0.1), 4) for _ in range(n)]


def compare(draw, body, leaves, data=None):
    formula, expected = model(draw, leaves)
    first = next(iter(leaves))
    expected += leaves[first] / 7
    words = {name: " ".join(map(str, values)) for name, values in (data or {}).items()}
    result = one(body, f"{formula} + {first} / 7", readings=words)
    assert (result.value, result.uc) == pytest.approx((expected.x, expected.u), rel=1e-9, abs=1e-12)
    # GTC calls anything above 1e5 infinite.
    assert min(result.dof, 1e5) == pytest.approx(min(expected.df, 1e5), rel=1e-9)
    assert sum(row.share for row in result.budget) == pytest.approx(1)
    return result, expected


@pytest.mark.parametrize("seed", range(120))
def test_independent_inputs(seed):
    draw, leaves = random.Random(seed), {}
    data = {"a": readings(draw, draw.randint(2, 12))}
    body = table("a")
    leaves["mean(a)"] = GTC.type_a.estimate(data["a"])
    for name in ("p", "q", "r"):
        value, size = round(draw.uniform(0.5, 3), 3), round(draw.uniform(0.001, 0.2), 4)
        dof = draw.choice([math.inf, 1.8, 5, 50])
        shape = draw.choice([*SHAPES, "normal"])
        keys = f"U = {size}; k = 2" if shape == "normal" else f'half_width = {size}; distribution = "{shape}"'
        body += component(name, f"value = {value}; {keys}" + (f"; dof = {dof}" if dof < math.inf else ""))
        leaves[name] = GTC.ureal(value, size / 2 if shape == "normal" else SHAPES[shape](size), dof)
    result, expected = compare(draw, body, leaves, data)
    for row in result.budget:
        leaf = leaves.get(str(row.label), leaves["mean(a)"])
        assert row.sensitivity == pytest.approx(
            GTC.reporting.sensitivity(expected, leaf), rel=1e-9, abs=1e-12
        )


@pytest.mark.parametrize("seed", range(40))
def test_simultaneous_readings(seed):
    draw = random.Random(seed)
    n = draw.randint(4, 9)
    data = {name: readings(draw, n) for name in "abc"}
    leaves = dict(
        zip(
            ("mean(a)", "mean(b)", "mean(c)"),
            GTC.type_a.multi_estimate_real(list(data.values())),
            strict=True,
        )
    )
    leaves["p"] = GTC.ureal(1.5, 0.02, 7)
    compare(
        draw,
        table(*"abc", keys="simultaneous = true") + component("p", "value = 1.5; u = 0.02; dof = 7"),
        leaves,
        data,
    )


@pytest.mark.parametrize("seed", range(40))
def test_correlated_components(seed):
    draw = random.Random(seed)
    r = Decimal(draw.randint(-99, 99)) / 100
    leaves = {"p": GTC.ureal(1.2, 0.03, independent=False), "q": GTC.ureal(2.5, 0.05, independent=False)}
    GTC.set_correlation(float(r), leaves["p"], leaves["q"])
    leaves["s"] = GTC.ureal(0.7, 0.04, 4)
    body = component("p", "value = 1.2; u = 0.03") + component("q", "value = 2.5; u = 0.05")
    body += (
        component("s", "value = 0.7; u = 0.04; dof = 4")
        + f'[[correlations]]\nbetween = ["p", "q"]\nr = {r}\n'
    )
    compare(draw, body, leaves)


@pytest.mark.parametrize("seed", range(10))
def test_a_rate_by_least_squares(seed):
    draw = random.Random(seed)
    mass = [round(0.4 * row + draw.gauss(0, 0.02), 3) for row in range(8)]
    expected = GTC.type_a.line_fit([row / 120 for row in range(8)], mass).slope
    result = one(
        table("m", unit="g", keys="interval = 30"), "slope(m)", "g/h", {"m": " ".join(map(str, mass))}
    )
    assert (result.value, result.uc, result.dof) == pytest.approx((expected.x, expected.u, 6), rel=1e-9)


REDUCERS = {
    "max": lambda xs: max(xs, key=GTC.value),
    "min": lambda xs: min(xs, key=GTC.value),
    "worst": lambda xs: max(xs, key=lambda x: abs(x.x)),
    "spread": lambda xs: max(xs, key=GTC.value) - min(xs, key=GTC.value),
    "sum": sum,
    "mean": lambda xs: sum(xs) / len(xs),
    "first": lambda xs: xs[0],
}


@pytest.mark.parametrize("seed", range(40))
def test_reducers(seed):
    draw = random.Random(seed)
    data = {name: readings(draw, draw.randint(3, 6)) for name in "abcd"}
    means = {name: GTC.type_a.estimate(values) for name, values in data.items()}
    leaves = {"mean(a)": means["a"]}
    for reducer in draw.sample(list(REDUCERS), 3):
        names = draw.sample(list(means), draw.randint(2, 4))
        formula = f"{reducer}({', '.join(f'mean({name}) - 2' for name in names)})"
        leaves[formula] = REDUCERS[reducer]([means[name] - 2 for name in names])
    compare(draw, table(*data), leaves, data)


@pytest.mark.parametrize("seed", range(60))
def test_a_tie_has_the_largest_u_of_the_ways_to_break_it(seed):
    draw = random.Random(seed)
    sizes = {name: draw.choice([0.1, 0.1, 0.2, 0.35]) for name in "pqrs"}
    picks = [
        (draw.choice(["max", "min", "spread"]), draw.sample(list(sizes), draw.randint(2, 4))) for _ in "12"
    ]
    formula = " - ".join(f"{reducer}({', '.join(names)})" for reducer, names in picks)
    nearby = []
    for order in itertools.permutations(sizes):
        leaves = {name: GTC.ureal(5 + 1e-9 * rank, sizes[name]) for rank, name in enumerate(order)}
        first, second = (REDUCERS[reducer]([leaves[name] for name in names]) for reducer, names in picks)
        nearby.append((first - second).u)
    body = "".join(component(name, f"value = 5; u = {u}") for name, u in sizes.items())
    assert one(body, formula).uc == pytest.approx(max(nearby))


@pytest.mark.parametrize("seed", range(30))
def test_offset_and_scaled_columns(seed):
    draw = random.Random(seed)
    data = {"a": readings(draw, draw.randint(2, 8))}
    a, p, gain = GTC.type_a.estimate(data["a"]), GTC.ureal(1.5, 0.02, 7), draw.randint(2, 9)
    leaves = {
        "mean(a)": a,
        "mean(3 - a)": 3 - a,
        f"mean(a / {gain} + p)": a / gain + p,
        "mean(p * a + a)": p * a + a,
    }
    compare(draw, table("a") + component("p", "value = 1.5; u = 0.02; dof = 7"), leaves, data)


@pytest.mark.parametrize("seed", range(30))
def test_column_arithmetic(seed):
    draw = random.Random(seed)
    data = {name: readings(draw, 6) for name in "ab"}
    pairs = list(zip(*data.values(), strict=True))
    columns = {"a": data["a"], "a - b": [a - b for a, b in pairs], "a * b": [a * b for a, b in pairs]}
    means = GTC.type_a.multi_estimate_real(list(columns.values()))
    compare(draw, table("a", "b"), {f"mean({name})": x for name, x in zip(columns, means, strict=True)}, data)
