from math import pi, sin, sqrt

import pytest
from scipy import stats

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.evaluation.monte_carlo import histogram, simulate_result
from tests.procedures.helpers import component, one, table, warmer


def simulate(*args, trials=400_000, seed=1, **keys):
    return simulate_result(one(*args, **keys), 2, trials, seed)


@pytest.mark.parametrize(
    ("keys", "high", "u"),
    [
        ("u = 1", 1.95996, 1),
        ("half_width = 1", 0.95, 1 / sqrt(3)),
        ('half_width = 1; distribution = "triangular"', 1 - sqrt(0.05), 1 / sqrt(6)),
        ('half_width = 1; distribution = "arcsine"', sin(0.475 * pi), 1 / sqrt(2)),
        ('u = 1; distribution = "t"; dof = 8', stats.t.isf(0.025, 8), sqrt(8 / 6)),
    ],
)
def test_each_distribution(keys, high, u):
    run = simulate(component("x", keys), "x")
    assert (run.low, run.high, run.u) == pytest.approx((-high, high, u), rel=0.01)


def test_readings_are_student_t_and_type_b_is_counted_once():
    run = simulate(table("a", unit="mJ"), "mean(a)", "µJ", {"a": "1 2 3"})
    assert run.u is None and run.high - 2000 == pytest.approx(
        stats.t.isf(0.025, 2) * 1000 / sqrt(3), rel=0.02
    )
    run = simulate_result(warmer().result("indication_error"), 2, 400_000)
    assert run.u == pytest.approx(0.238047614 / 2, rel=0.005) and not run.validated and run.decisive


def test_the_model_itself_is_sampled():
    run = simulate(component("x", "u = 1"), "x * x")
    assert (run.mean, run.high) == pytest.approx((1, stats.chi2.isf(0.025, 1)), rel=0.02)
    assert (run.first_high, run.validated) == (0, False)
    both = component("x", "u = 1") + component("z", "u = 1")
    assert simulate(both, "max(x, z)").mean == pytest.approx(1 / sqrt(pi), rel=0.01)


def test_correlation():
    both = (
        component("x", "half_width = 1")
        + component("z", "half_width = 1")
        + '[[correlations]]\nbetween = ["x", "z"]\n'
    )
    assert simulate(both + "r = 1", "x + z", trials=50_000).high == pytest.approx(1.9, rel=0.01)
    rows = {"a": "1 2 4 7 8 9", "b": "1.1 2 4.2 7 8.3 9"}
    run = simulate(table("a", "b", keys="simultaneous = true"), "mean(b) - mean(a)", readings=rows)
    paired = stats.ttest_1samp([0.1, 0, 0.2, 0, 0.3, 0], 0).confidence_interval()
    assert (run.low, run.high) == pytest.approx(tuple(paired), abs=0.002)


def test_a_seed_repeats_and_few_trials_are_not_decisive():
    first, again, other = (
        simulate(component("x", "u = 9"), "x", trials=10_000, seed=seed) for seed in (5, 5, 6)
    )
    assert first == again != other and not first.decisive


def test_what_cannot_be_simulated():
    with pytest.raises(Refusal, match="no value"):
        simulate(component("x", "value = 1; u = 1"), "sqrt(x)")
    with pytest.raises(Refusal, match="outside the range"):
        simulate(component("x", "u = 1"), "x", trials=10**12)
    assert simulate(table("a"), "mean(a)", readings={"a": "0.1 0.1"}).validated


def test_the_histogram_of_a_rectangle_is_flat_and_marks_both_intervals():
    bars, axis, ends = histogram(simulate(component("x", "half_width = 1"), "x"), 40, 1)
    assert set(bars.strip()[1:-1]) == {"█"} and axis.replace("─", "") == "([])" and len(ends) == 40
