"""What format 2 adds, each in the smallest procedure that needs it."""

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.standards import parse_figures
from medcal_tui.procedures import loader
from tests.procedures.helpers import component, run, table, text

PLAIN = "uncertainty = false\ndecimals = 1\n"
METER = '[standards.meter]\nlabel = "Meter"\nunit = "mL/h"\n'
LEVELS = "10.31: -0.07, 49.82: +0.12, 98.87: -1.88"


def second(*args, top="", **keys):
    return text(*args, **keys).replace("format = 1\n", f"format = 2\n{top}\n")


def test_a_published_budget_with_corrections_by_level():
    body = METER + table("x", unit="mL/h", series=', standard = "meter"')
    body += component("certificate", 'unit = "mL/h"; U = 1.0; k = 2; dof = 60')
    body += component("digit", 'unit = "mL/h"; step = 0.1; dof = 50')
    body += component("drift", 'unit = "mL/h"; half_width = 0.1; dof = 50')
    meter = parse_figures({"unit": "mL/h", "U": "1.0", "k": "2", "corrections": LEVELS})
    source = second(body, "mean(x) + certificate + digit + drift", "mL/h")
    (result,) = run(source, {"x": "50.20 49.85 50.30 50.05 49.75"}, standards={"meter": meter}).results
    assert (result.value, result.budget[0].u, result.uc) == pytest.approx(
        (50.140799, 0.099425, 0.513860), abs=1e-6
    )
    assert result.dof == pytest.approx(65.386, abs=1e-3)


def test_beyond_its_levels_a_standard_gives_its_mpe_or_nothing():
    source = second(
        METER + table("x", unit="mL/h", series=', standard = "meter"'), "mean(x) + standard(x)", "mL/h"
    )
    figures = {"unit": "mL/h", "U": "1.0", "k": "2", "corrections": LEVELS}
    without, with_mpe = (
        run(source, {"x": "98.0 99.0"}, standards={"meter": parse_figures(figures | more)})
        for more in ({}, {"mpe": "±3"})
    )
    assert without.results[0].status == "not_computable" and "99.0 mL/h" in str(without.results[0].reason)
    assert (with_mpe.results[0].value, with_mpe.results[0].budget[1].u) == pytest.approx((98.5, 3 / 3**0.5))
    assert [flag.code for flag in with_mpe.warnings if flag.needs_explanation] == ["standard"]


def test_a_sources_setting_is_corrected():
    body = METER + table(
        "x",
        unit="mL/h",
        keys='rows = 1\npoints = { label = "P", unit = "mL/h" }',
        series=', source = "meter"',
    )
    meter = parse_figures({"unit": "mL/h", "U": "0.2", "k": "2", "corrections": "10: 0.1, 30: 0.5"})
    source = second(body, "last(x) - corrected(meter, nominal(x))", "mL/h")
    (result,) = run(source, {"x@20": "21.0"}, standards={"meter": meter}).results
    assert (result.value, result.uc) == pytest.approx((0.7, 0.1))


def test_named_points():
    names = 'names = { II = "Lead II", I = { en = "Lead I", zh = "Ⅰ导联" } }'
    keys = f'rows = 1\npoints = {{ label = "Lead", {names} }}'
    source = second(table("x", keys=keys), "last(x) - at(last(x), 'II')", more=PLAIN)
    evaluation = run(source, {"x@ⅰ导联": "3", "x@ii": "1"})
    assert [(r.key, r.label.zh, r.value) for r in evaluation.results] == [
        ("y@II", "y（Lead II）", 0),
        ("y@I", "y（Ⅰ导联）", 2),
    ]
    with pytest.raises(Refusal, match="not one of: II, I"):
        run(source, {"x@III": "3"})


def test_points_of_several_values():
    parts = (
        'parts = { high = { label = "H", unit = "kPa" }, low = { label = "L", unit = "kPa", range = "> 0" } }'
    )
    body = table("x", unit="kPa", keys=f'rows = 1\npoints = {{ label = "P", {parts} }}')
    source = second(body, "last(x) - nominal(x, low)", "kPa", PLAIN)
    results = run(source, {"x@150/100 mmHg": "14", "x@16.0／10": "11"}).results
    assert [(str(r.label), r.reported_value) for r in results] == [
        ("y (16/10 kPa)", "1.0"),
        ("y (20.00/13.33 kPa)", "0.7"),
    ]
    for point, cause in (("16", "H/L"), ("16/0", "outside"), ("16/10/5", "H/L")):
        with pytest.raises(Refusal, match=cause):
            run(source, {f"x@{point}": "1"})


@pytest.mark.parametrize(
    ("read", "laid_out"),
    [("", "10 20 30"), ("20", "10 20 30"), ("22", "10 22 30"), ("40", "10 20 40"), ("1 2 3 4", "1 2 3 4")],
)
def test_suggested_points_make_up_the_least_number(read, laid_out):
    keys = 'rows = 1\npoints = { label = "P", suggested = [10, 20, 30, 40], least = 3, listed = true }'
    evaluation = run(
        second(table("x", keys=keys), "last(x)", more=PLAIN), {f"x@{p}": p for p in read.split()}
    )
    assert [column.point for column in evaluation.grids[0].columns] == laid_out.split()


def test_too_few_points_leave_a_verification_without_a_conclusion():
    body = table("x", keys='rows = 1\npoints = { label = "P", least = 2 }')
    source = second(body, "last(x) - nominal(x)", more=PLAIN + 'limit = "±1"', top='kind = "verification"')
    assert run(source, {"x@5": "5"}).conclusion == "incomplete"
    assert run(source, {"x@5": "5", "x@6": "7"}).conclusion == "pass"


@pytest.mark.parametrize(
    ("keys", "shown", "within"),
    [
        ('within = "10 % * last(z) + 1 kPa"', "±3 kPa", True),
        ('at_most = "last(z) / 7"', "≤ 2.857143 kPa", False),
        ('at_least = 1\nat_most = "last(z)"', "1 ~ 20 kPa", True),
        ('limits = [{ when = "last(z) > 30 kPa", limit = "±9" }, { limit = "±2" }]', "±2 kPa", False),
    ],
)
def test_limits_from_formulas(keys, shown, within):
    source = second(
        table("x", "z", unit="kPa", keys="rows = 1"), "last(x)", "kPa", PLAIN + keys, top='kind = "test"'
    )
    limit = run(source, {"x": "3", "z": "20"}).results[0].limit
    assert (limit.text, limit.within) == (shown, within)
    waiting = run(source, {"x": "3"})
    assert (waiting.results[0].verdict, waiting.conclusion) == (None, "incomplete")


def test_nothing_is_worked_out_from_a_bound():
    source = second(table("x", series=", beyond_range = true"), "mean(x)", more=PLAIN)
    (result,) = run(source, {"x": "5 >100"}).results
    assert result.status == "not_computable" and ">100" in str(result.reason)
    with pytest.raises(Refusal, match="not a number"):
        run(second(table("x"), "mean(x)", more=PLAIN), {"x": ">100"})


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (text(table("x"), "mean(x) + resolution(x)"), "format = 2"),
        (text(table("x"), "mean(x)", more='within = "1"'), "format = 2"),
        (second(table("x"), "mean(x)", top='rule = "simple"'), "Only a verification"),
        (second(table("x"), "mean(x)", more='limit = "±1"\nwithin = "1"'), "exactly one"),
        (second(table("x", keys='points = { label = "P", listed = true }'), "mean(x)"), "rows = 1"),
        (second(table("x", series=', sets = { rate = "point" }'), "mean(x)"), "“point” is not known"),
    ],
)
def test_mistakes_in_a_file(source, cause):
    with pytest.raises(loader.InvalidProcedure, match=cause):
        loader.parse(source)
