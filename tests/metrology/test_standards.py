"""Standards with %FS, digits, a class and corrections by level; bounds; and the units of a ward."""

import random
from decimal import Decimal as D

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.bounds import extreme, within
from medcal_tui.metrology.limits import Interval, Term
from medcal_tui.metrology.numbers import parse_number
from medcal_tui.metrology.standards import parse_figures
from medcal_tui.metrology.units import with_unit


@pytest.mark.parametrize(
    ("span", "mpe", "half_width"),
    [
        ("0 ~ 40 kPa", "±1%FS", "0.4"),
        ("0 ~ 40 kPa", "0.05% F.S.", "0.02"),
        ("-100 ~ 100 kPa", "±0.1 %FS", "0.2"),
        ("20 ~ 50 kPa", "±1 %满量程", "0.5"),
        ("0 ~ 40 kPa", "±(0.1 %RD + 0.05 %FS)", "0.03"),
        ("0 ~ 40 kPa", "±(2%+3个字)", "0.23"),
        ("0 ~ 40 kPa", "0.25级", "0.1"),
        ("0 ~ 0.04 MPa", "class 2", "0.8"),
    ],
)
def test_an_mpe_at_10_kpa_read_to_a_hundredth(span, mpe, half_width):
    figures, level = parse_figures({"range": span, "mpe": mpe}), Term(D(10), "kPa")
    assert parse_figures(figures.to_json()) == figures
    limit = figures.limit(figures.error_limit, Term(D("0.01"), "kPa"))
    assert limit.span(level).interval("kPa", level, True).high == D(half_width)


@pytest.mark.parametrize("unit", ["%FS", "字"])
def test_a_standard_that_was_stored_in_such_a_unit_keeps_its_meaning(unit):
    figures = parse_figures({"unit": unit, "mpe": f"±2 {unit}"})
    assert figures.limit(figures.mpe).bounds(unit).high == 2


def test_a_sound_level_meters_class_is_no_percentage():
    figures = parse_figures({"range": "30 ~ 130 dB", "mpe": "2级"})
    assert (figures.accuracy_text(), figures.sized) == ("class 2", False)


@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        ({"mpe": "±1 %FS"}, "range is needed"),
        ({"mpe": "±1", "corrections": "10: 0.1"}, "2 to 100 levels"),
        ({"mpe": "±1", "corrections": "10: 0.1, 10.0: 0.2"}, "two corrections"),
        ({"mpe": "±1", "corrections": "10 mm: 0.1, 20 mm: 0.2"}, "mm"),
    ],
)
def test_figures_that_cannot_be_used(figures, cause):
    with pytest.raises(Refusal, match=cause):
        parse_figures({"unit": "kPa"} | figures)


@pytest.mark.parametrize(
    "text", ["20: 0.3, 10: 0.1", "10：0.1；20：0.3", "10.0:0.1,20.0:0.3", "0.01 MPa: 1 %, 20: 300 Pa"]
)
def test_a_correction_is_interpolated_and_never_extrapolated(text):
    figures = parse_figures({"unit": "kPa", "mpe": "±1", "corrections": text})
    correction = parse_figures(figures.to_json()).correction("any")
    assert [correction.at(D(x), "kPa") for x in ("10", "12.5", "20")] == [D("0.1"), D("0.15"), D("0.3")]
    with pytest.raises(Refusal, match="not extrapolated"):
        correction.at(D("20.01"), "kPa")


def test_a_verdict_on_bounds_holds_for_every_value_that_they_could_be():
    chance, grid = random.Random(15), [D(n) / 2 for n in range(-2, 14)]
    allows = {"": D.__eq__, ">": D.__gt__, "<": D.__lt__, "≥": D.__ge__, "≤": D.__le__}
    decided = 0
    for _ in range(1500):
        cells = [(chance.choice(list(allows)), D(chance.randint(1, 4))) for _ in range(2)]
        largest, end, is_open = chance.random() < 0.5, D(chance.randint(1, 4)), chance.random() < 0.5
        limit = chance.choice([Interval(None, end, False, is_open), Interval(end, None, is_open)])
        one, other = ([x for x in grid if allows[sign](x, number)] for sign, number in cells)
        possible = {(max if largest else min)(a, b) for a in one for b in other}
        sign, number, bounds = extreme(cells, largest)
        assert all(allows[sign](x, number) for x in possible), cells
        if (verdict := within(sign, bounds, limit)) is not None:
            decided += 1
            assert {limit.holds(x) for x in possible} == {verdict}, (cells, largest, limit)
    assert decided > 600


@pytest.mark.parametrize("text", ["72/min", "72 次/min", "72次/分", "72 bpm", "72 min⁻¹", "1.2 Hz"])
def test_rates_as_they_are_written(text):
    assert D(parse_number(text, "/min")) == 72


def test_a_pressure_in_mmhg_is_kept_exactly_and_shown_briefly():
    stored = parse_number("150 mmHg", "kPa")
    assert (stored, with_unit(stored, "kPa")) == ("19.99835811225", "20.00 kPa (150 mmHg)")
    assert with_unit("19.99835811", "kPa") == "19.99835811 kPa"
