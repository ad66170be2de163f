"""The quick ways give what the slow ones do."""

import math
from decimal import Decimal

import numpy as np
import pytest

from medcal_tui.metrology.linearity import _cross_variance
from medcal_tui.metrology.montecarlo import BINS, _counts, _tails
from medcal_tui.metrology.quantity import Input, add, divide, in_order, multiply, uncertain
from medcal_tui.metrology.units import unit

RANDOM = np.random.default_rng(5)
SAMPLES = {
    "normal": RANDOM.standard_normal(50_000),
    "heavy": RANDOM.standard_cauchy(50_000),
    "two values": RANDOM.integers(2, size=50_000).astype(float),
    "a misleading start": np.arange(50_000.0),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("count", [1, 1285, 25_000])
def test_the_tails_and_the_histogram_are_those_of_a_full_sort(name, count):
    ordered = np.sort(samples := SAMPLES[name])
    least, greatest = _tails(samples, count)
    assert list(least) == list(ordered[:count]) and list(greatest) == list(ordered[::-1][:count])
    for start, stop in ((-2.5, 3.5), (1.0, 1.0 + 1e-15)):
        edges = np.searchsorted(ordered, np.linspace(start, stop, BINS + 1))
        assert _counts(samples, start, stop) == list(np.diff(edges))


def test_the_higher_orders_of_a_product_are_worked_out_exactly():
    a, b, c = (uncertain(Decimal(x), Input("", Decimal(u), unit(""))) for x, u in ((2, 1), (3, 2), (5, 3)))
    # The variance of a product of independent factors is Π(x² + u²) − Πx².
    first_order = (1 * 3 * 5) ** 2 + (2 * 2 * 5) ** 2 + (2 * 3 * 3) ** 2
    wanted = (4 + 1) * (9 + 4) * (25 + 9) - 30**2 - first_order
    assert _cross_variance(in_order(add(a, multiply(multiply(a, b), c)))) == pytest.approx(wanted)
    for model in (multiply(a, add(a, b)), divide(a, b)):
        assert _cross_variance(in_order(model)) == math.inf
