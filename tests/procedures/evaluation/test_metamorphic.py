"""Saying the same thing another way gives the same value, U and degrees of freedom."""

import random
from decimal import Decimal

import pytest

from medcal_tui.metrology.decisions import decide
from tests.procedures.helpers import component, one, table

P = component("p", "value = 1.5; u = 0.02; dof = 7")
SEEDS = pytest.mark.parametrize("seed", range(8))


def drawn(draw, names="abc"):
    """Few distinct values, so that means often tie."""
    return {name: [Decimal(draw.choice(["35.9", "36.0", "36.1"])) for _ in range(3)] for name in names}


def figures(body, formula, data, unit="", scale=1):
    result = one(body, formula, unit, {name: " ".join(map(str, cells)) for name, cells in data.items()})
    return pytest.approx((result.value / scale, result.U / scale, result.dof), rel=1e-9, abs=1e-12)


@SEEDS
@pytest.mark.parametrize("series", ["", ', repeatability = "range"', ", known_s = 0.3"])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("mean(40 - a) / mean(a)", "40 / mean(a) - 1"),
        ("mean(p * (a + 2))", "p * mean(a) + 2 * p"),
        ("mean(a + a) + mean(-a)", "mean(a)"),
        ("mean(a - mean(a)) + p", "p"),
        (
            "spread(mean(a), mean(b), mean(c))",
            "max(mean(c), mean(a), mean(b)) - min(mean(b), mean(a), mean(c))",
        ),
        ("spread(mean(a), mean(b))", "abs(mean(b) - mean(a))"),
        ("abs(mean(a) - mean(b)) + abs(mean(b) - mean(a))", "2 * spread(mean(a), mean(b))"),
        ("max(mean(a), mean(b)) + min(mean(a), mean(b))", "mean(a) + mean(b)"),
        ("max(mean(a), mean(b)) - max(mean(b), mean(a)) + p", "p"),
    ],
)
def test_an_equal_formula(seed, series, first, second):
    data, body = drawn(random.Random(seed)), table(*"abc", series=series) + P
    assert figures(body, first, data).expected == figures(body, second, data)


@SEEDS
@pytest.mark.parametrize(
    ("keys", "first", "second"),
    [
        ("", "mean(a - b) + mean(b) + p", "mean(a) + p"),
        ("", "mean(a - b) - mean(b - a) + p", "2 * mean(a - b) + p"),
        ("simultaneous = true", "mean(a - b) * mean(c) + p", "(mean(a) - mean(b)) * mean(c) + p"),
        ("interval = 1", "(slope(a) + slope(2 * a + 1)) * 1 s + p", "3 * slope(a) * 1 s + p"),
    ],
)
def test_an_equal_formula_of_several_columns(seed, keys, first, second):
    data, body = drawn(random.Random(seed)), table(*"abc", keys=keys) + P
    assert figures(body, first, data).expected == figures(body, second, data)


@SEEDS
@pytest.mark.parametrize(
    ("unit", "other", "gain", "offset"),
    [
        ("°C", "K", "1", "273.15"),
        ("°C", "°F", "1.8", "32"),
        ("mL/h", "L/h", "0.001", "0"),
        ("kPa", "hPa", "10", "0"),
    ],
)
def test_another_unit(seed, unit, other, gain, offset):
    data = drawn(random.Random(seed), "ab")
    step = component("step", f'unit = "{unit}"; step = 0.1')
    formula = "spread(mean(a), mean(b)) + mean(a - b) + step"
    expected = figures(table("a", unit=unit) + table("b", unit=unit) + step, formula, data, unit)
    data["b"] = [x * Decimal(gain) + Decimal(offset) for x in data["b"]]
    body = table("a", unit=unit) + table("b", unit=other) + step
    assert figures(body, formula, data, other, float(gain)).expected == expected


@pytest.mark.parametrize("seed", range(40))
def test_another_order(seed):
    draw = random.Random(seed)
    data = drawn(draw, "abcd")

    def shuffled():
        names, rows = draw.sample(list(data), 4), draw.sample(range(3), 3)
        worst, spread = (", ".join(f"mean({name}) - 36" for name in draw.sample(names, 4)) for _ in "12")
        cells = {name: [data[name][row] for row in rows] for name in names}
        return figures(table(*names) + P, f"worst({worst}) + spread({spread}) + p", cells)

    assert shuffled().expected == shuffled()


@pytest.mark.parametrize("rule", ["simple", "jjf1094", "guard", "guard:0.83", "guard4"])
def test_a_reader_of_the_printed_figures_reaches_the_same_verdict(rule):
    draw, close_calls = random.Random(rule), 0
    for _ in range(60):
        U = Decimal(draw.randint(2000, 3000)) / 10000
        value = Decimal("0.8") + draw.choice([-1, 0, 1]) * U + Decimal(draw.randint(-40, 40)) / 10000
        result = one(
            component("x", f"value = {value * draw.choice([1, -1])}; U = {U}; k = 2"),
            "x",
            limits={"y": draw.choice(["±0.8", "(-0.8, 0.8)", "< 0.8"])},
            rule=rule,
            digits=draw.choice([1, 2]),
            rounding=draw.choice(["up", "nearest"]),
        )
        shown, shown_U = Decimal(result.reported_value), Decimal(result.deciding_U or result.reported_U)
        assert decide(shown, shown_U, result.limit.interval, result.verdict.rule) == result.verdict
        assert result.limit.interval.holds(shown) == result.limit.within
        close_calls += result.close_call
    assert close_calls
