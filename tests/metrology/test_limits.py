from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.decisions import decide, parse_rule
from medcal_tui.metrology.limits import Interval, Term, parse_limit
from medcal_tui.metrology.standards import parse_figures

BANDS = "[5, 20): ±6 %; [20, 200]: ±5 %"


def interval(text, level="50", unit="mL/h"):
    at = Term(D(level), "mL/h")
    span = parse_limit(text).span(at)
    return span and span.interval(unit, at, True)


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("±0.8", "-0.8", "0.8"), ("+/-2%", "-1", "1"), ("±(1 % + 0.2)", "-0.7", "0.7"),
        ("1%+0.2 mL/h", "-0.7", "0.7"),
        ("±max(2 %, 1.5)", "-1.5", "1.5"), ("±max(4 %, 1.5)", "-2", "2"), ("-1 ~ +2", "-1", "2"),
        ("-2 % ~ 4 %", "-1", "2"),
        ("（20～50）mL/h", "20", "50"), ("20-50", "20", "50"), ("(23 ± 2) mL/h", "21", "25"),
        ("±1e-3 L/h", "-1", "1"),
        ("<= 80", None, "80"), ("≥65", "65", None), (BANDS, "-2.5", "2.5"),
    ],
)  # fmt: skip
def test_shapes(text, low, high):
    assert interval(text)[:2] == (low and D(low), high and D(high))


def test_bands_have_open_and_closed_ends():
    widths = [interval(BANDS, level, "%") for level in ("4.99", "5", "19.99", "20", "200", "200.1")]
    assert [width and width.high for width in widths] == [None, 6, 6, 5, 5, None]
    assert not interval("< 80").holds(D(80)) and interval(">= 65").holds(D(65))


def test_an_absolute_floor_on_a_relative_result():
    assert interval("±max(5 %, 1 mL/h)", "10", "%").high == 10


def test_a_percentage_is_relative_even_without_a_unit():
    level = Term(D(400), "")
    assert parse_limit("±2 %").span(level).interval("", level, True).high == 8


@pytest.mark.parametrize(
    "text",
    [
        "",
        "±",
        "±-1",
        "5 ~ 1",
        "±2 ms",
        "±1; ±2",
        "[5, 20]: ±6; [20, 200]: ±5",
        "±max(1,5)",
        "nan",
        "±" + "1" * 999,
    ],
)
def test_bad_limits(text):
    with pytest.raises(Refusal):
        parse_limit(text).check("mL/h", "mL/h")


@given(st.lists(st.sampled_from([*"0123.,;:()[]±<≥~-+% ", "max", "mL/h", "e"]), max_size=14).map("".join))
def test_a_limit_is_refused_or_its_description_means_the_same(text):
    try:
        limit = parse_limit(text)
        limit.check("mL/h", "mL/h")
    except Refusal:
        return
    assert interval(limit.describe("mL/h"), "2") == interval(text, "2")


@pytest.mark.parametrize(
    ("rule", "expanded", "outcomes"),
    [
        ("simple", "0.3", {"0.6": "pass", "0.6000001": "fail"}),
        ("jjf1094", "0.2", {"0.6": "pass", "0.61": "fail"}),
        ("jjf1094", "0.21", {"0.39": "pass", "0.4": "undetermined", "0.8": "undetermined", "0.81": "fail"}),
        ("guard", "0.1", {"0.5": "pass", "0.51": "fail"}),
        ("guard:0.5", "0.1", {"0.55": "pass", "0.56": "fail"}),
        ("guard", "0.7", {"0": "fail"}),
        (
            "guard4",
            "0.1",
            {"0.5": "pass", "0.6": "conditional_pass", "0.7": "conditional_fail", "0.71": "fail"},
        ),
    ],
)
def test_decision_rules_at_their_boundaries(rule, expanded, outcomes):
    for sign in (1, -1):
        limit = Interval(D("-0.6"), D("0.6"))
        found = {e: decide(sign * D(e), D(expanded), limit, parse_rule(rule)).outcome for e in outcomes}
        assert found == outcomes


def test_a_result_without_u_names_the_rule_that_was_really_used():
    assert str(decide(D(1), None, Interval(None, D(2)), parse_rule("guard")).rule) == "Simple acceptance"


def test_figures_survive_storage():
    figures = parse_figures({"range": "25μJ~10J", "U": "3%", "k": "2", "corrections": "1＝+0.5 %；M=-2 µJ"})
    assert parse_figures(figures.to_json()) == figures
    assert (figures.range_text(), figures.accuracy_text()) == ("25 µJ ~ 10 J", "U = 3 % (k = 2)")
    assert figures.correction("m").terms == (Term(D(-2), "µJ"),) and figures.correction("2") is None


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"range": "20~50 °C"}, "needs its MPE"),
        ({"U": "0.05 °C"}, "coverage factor"),
        ({"U": "0.05 °C", "k": "95"}, "“95”"),
        ({"mpe": "0.2"}, "need a unit"),
        ({"range": "25 µJ ~ 10 J", "mpe": "0.2"}, "several units"),
        ({"range": "20~50 °C", "mpe": "2 dB"}, "“2 dB”"),
        ({"range": "50 °C", "mpe": "2"}, "not a plain range"),
        ({"unit": "%RH", "mpe": "2 %"}, "write %RH"),
        ({"mpe": "< 2 °C"}, "both ends"),
        ({"mpe": "2 °C", "corrections": "m=1; M=2"}, "two corrections"),
    ],
)
def test_bad_figures(given, cause):
    with pytest.raises(Refusal, match=cause):
        parse_figures(given)
