"""Cases that once gave a wrong figure with no warning. Expected values are worked by hand."""

from math import hypot, sqrt
from pathlib import Path

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.standards import parse_figures
from medcal_tui.procedures import loader
from medcal_tui.procedures.evaluation.monte_carlo import simulate_result
from medcal_tui.procedures.format.omissions import omissions
from tests.procedures.helpers import case, component, flagged, one, run, table, text, warmer

FAULTS = Path(__file__).parents[2] / "data" / "faults"
PLAIN = "uncertainty = false\ndecimals = 2\n"
ALARM = table("alarm", series=', kind = "check"') + '[results.alarm]\nlabel = "Alarm"\nreading = "alarm"\n'
ROOM = '[conditions]\ntemperature = { label = "T", unit = "°C" }\nhumidity = { label = "H", unit = "%RH" }\n'


def source(name):
    return (FAULTS / f"{name}.toml").read_text(encoding="utf-8")


def fault(name, **inputs):
    names, *rows = (line.split(",") for line in (FAULTS / f"{name}.csv").read_text(encoding="utf-8").split())
    return run(source(name), dict(zip(names, map(" ".join, zip(*rows, strict=True)), strict=True)), **inputs)


def codes(evaluation):
    return [flag.code for flag in evaluation.warnings]


def parameter(name, unit, default, more=""):
    return f'[parameters.{name}]\nlabel = "{name}"\nunit = "{unit}"\ndefault = {default}\n{more}\n'


@pytest.mark.parametrize(
    ("name", "figure", "expected"),
    [
        ("spread-tie", "U", [0.2 * sqrt(2 / 3)]),
        ("mean-of-offset", "U", [100 * 12 / 9.5**2 / sqrt(3)] * 2),
        ("kelvin-difference", "value", [24.15]),
        ("percent-of-negative", "uc", [hypot(0.2, 0.03 * 57.2 / sqrt(3))]),
        ("slight-correlation", "dof", [2 * (101.2 / 1.1) ** 2]),
        ("slope-two-rows", "value", [0.4] * 3),
        ("identical-readings", "value", [2, 0, 2 / 3, 0]),
    ],
)
def test_figures(name, figure, expected):
    assert [getattr(result, figure) for result in fault(name).results] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("limit", "high"),
    [
        ("±(8 % + 0.43)", 1.15),
        ("±(0.43 + 8 %) %", 1.15),
        ("±max(8 %, 0.43)", 0.72),
        ("< (8 % + 0.43)", 1.15),
        ("±2 %", 2),
    ],
)
def test_a_percentage_beside_a_bare_number_is_of_the_reference(limit, high):
    result = fault("percent-of-percent", rule="simple", limits={"e": limit}).results[0]
    assert (float(result.limit.interval.high), result.verdict.outcome) == (high, "fail")
    assert str(high) in result.limit.short


def test_such_a_limit_with_no_reference_loads_and_judges_nothing():
    loose = source("percent-of-percent").replace(',reference="mean(x)"', "")
    evaluation = run(loose, {"x": "9 9"}, rule="simple")
    assert (evaluation.results[0].verdict, codes(evaluation), evaluation.conclusion) == (
        None,
        ["limit"],
        "incomplete",
    )
    assert "Add reference" in str(omissions(loader.parse(loose))[0])


def test_a_standard_in_percent_has_its_mpe_of_the_reading():
    body = '[standards.gas]\nlabel = "Gas"\nunit = "%"\nmpe = "mpe"\n' + parameter("mpe", "%", 1)
    body += table("x", unit="%", series=', standard = "gas"')
    figures = parse_figures({"unit": "%", "mpe": "±(2 % + 0.1)"})
    result = one(body, "standard(x)", "%", {"x": "5 5"}, standards={"gas": figures})
    assert result.uc == pytest.approx(0.2 / sqrt(3))


@pytest.mark.parametrize(
    ("size", "half_width"),
    [
        ("0.1 kPa + 3 % * mean(x)", 1.6),
        ("max(0.4 kPa, mean(x) * 0.03)", 1.5),
        ("0.1 kPa + part", 1.6),
        ("-3 % * mean(x)", 1.5),
        ("0.1 kPa - 3 % * mean(x)", 1.6),
        ("2 kPa + 0.01 * (mean(x) - 50 kPa)", 1),
    ],
)
def test_a_share_in_a_size_is_of_the_magnitude(size, half_width):
    body = table("x", unit="kPa") + component("c", f'unit = "kPa"; half_width = "{size}"')
    result = one(body + '[quantities]\npart = "3 % * mean(x)"\n', "c + part", "kPa", {"x": "-50 -50"})
    assert (result.value, result.uc) == pytest.approx((-1.5, half_width / sqrt(3)))


@pytest.mark.parametrize("typed", ["0.05 °C", "0.09 °F", "50 mK", "0.05"])
def test_whatever_sizes_a_component_is_a_difference(typed):
    assert pytest.approx(0.1 / sqrt(3)) == fault("celsius-half-width", parameters={"u": typed}).results[0].U


def test_a_temperature_of_which_a_size_is_a_share_keeps_its_offset():
    body = parameter("t", "°C", 37) + component("c", 'unit = "K"; u = "1 % * t"')
    assert one(body, "c", "K", parameters={"t": "293.15 K"}).uc == pytest.approx(0.2)


SCALES = table("c", unit="°C") + table("k", unit="K") + table("f", unit="°F")
WARM = {"c": "36 38", "k": "299.15 301.15", "f": "67 69"}


@pytest.mark.parametrize(
    ("formula", "unit", "value"),
    [
        ("mean(c)", "K", 310.15),
        ("mean(c)", "°F", 98.6),
        ("mean(c) + 2 K", "°C", 39),
        ("mean(c) - mean(k)", "K", 10),
        ("-mean(k) + mean(c)", "°F", 18),
        ("mean(c - f)", "°C", 17),
        ("mean(f) - 32 °F", "K", 20),
        ("(mean(c) + mean(f)) / 2", "K", 301.65),
        ("min(mean(c), mean(k))", "°C", 27),
        ("spread(mean(k), mean(f))", "mK", 7000),
        ("if(mean(c) > 311 K or spread(f) > 1.2 K, 1, 0)", "", 0),
        ("(mean(f) - 32 °F) / 2 min", "K/min", 10),
        ("mean(k) / 300.15 K", "", 1),
        ("(mean(c) + 273.15 °C) / 310.15 °C", "", 1),
    ],
)
def test_temperatures_and_differences_convert_each_in_their_way(formula, unit, value):
    assert one(SCALES, formula, unit, WARM, PLAIN).value == pytest.approx(value)


@pytest.mark.parametrize(
    ("formula", "unit"),
    [
        ("mean(c) - 2 K", "°C"),
        ("mean(c) / 293.15 K", ""),
        ("mean(c) + 273.15 K", "K"),
        ("mean(c) * 2 [1/K]", ""),
        ("20 °C", "K"),
    ],
)
def test_what_could_be_either_is_refused(formula, unit):
    with pytest.raises(Refusal, match=r"temperature or a difference|273\.15"):
        loader.parse(text(SCALES, formula, unit, PLAIN))


@pytest.mark.parametrize(
    ("formula", "limit", "high"),
    [("spread(c)", "< 3 K", 3), ("mean(c)", "< 311.15 K", 38), ("mean(c) - 36 °C", "±0.9 °F", 0.5)],
)
def test_a_limit_is_of_its_results_kind(formula, limit, high):
    assert one(SCALES, formula, "°C", WARM, PLAIN, limits={"y": limit}).limit.interval.high == high


def test_a_zero_uncertainty_needs_an_explanation():
    flags = fault("identical-readings").warnings
    assert [(flag.code, flag.needs_explanation) for flag in flags] == [("zero_uncertainty", True)] * 4
    assert "resolution" in str(flags[0].message)


def test_what_first_order_misses_is_found():
    evaluation = fault("second-order")
    expected = [sqrt(2), 1, sqrt(2 - 3.14159 / 2), (1 - 1 / 2.71828) / sqrt(2)]
    assert [result.missed_u for result in evaluation.results] == pytest.approx(expected, rel=0.04)
    assert codes(evaluation) == ["second_order"] * 4


@pytest.mark.parametrize(
    ("formula", "warned"),
    [
        ("z^3 + 0.1 * y", True),
        ("max(z - 0.1, 0) + 0.1 * y", True),
        ("sqrt(1 + z)", True),
        ("z * y + z", True),
        ("(100 + z) / (50 + y)", False),
        ("abs(z)", False),
        ("max(z, y)", False),
        ("worst(30 + z, y - 30)", False),
    ],
)
def test_only_a_budget_that_misses_much_is_warned_of(formula, warned):
    evaluation = run(text(component("z", "u = 1") + component("y", "u = 1"), formula))
    assert codes(evaluation) == ["second_order"] * warned


def test_degrees_of_freedom_are_continuous_in_r():
    def dof(r):
        body = component("a", "u = 1; dof = 4") + component("b", "u = 1; dof = 4")
        return one(f'{body}[[correlations]]\nbetween = ["a", "b"]\nr = {r}\n', "a + b").dof

    assert [dof(r) for r in (0, 0.000001, 0.5, 1)] == pytest.approx([8, 8, 6.4, 4])


def test_few_degrees_of_freedom_point_to_the_study():
    spans = {"lateral@20": ["20.0", "19.6", "19.0"], "distance_study": [], "axial@10": []}
    evaluation = case("ultrasonic-endoscope", "endoscope.csv", spans)
    (flag,) = evaluation.advice
    assert (
        evaluation.results[0].k == 2
        and "82 %" in str(flag.message)
        and "repeatability study" in str(flag.message)
    )


def test_monte_carlo_gives_no_mean_where_there_is_none():
    runs = [
        simulate_result(one(table("x"), "mean(x)", readings={"x": x}), 2, 10_000) for x in ("1 2", "1 2 3")
    ]
    assert [run.mean for run in runs] == [None, pytest.approx(2, abs=0.2)]


def test_a_value_alone_needs_no_scatter():
    body = table("x", keys="interval = 1") + component("c", "u = 1")
    assert one(body, "mean(x)", readings={"x": "3"}, more=PLAIN).value == 3
    assert one(body, "exact(slope(x)) * 1 s + c", readings={"x": "3 5"}).value == 2
    assert one(body, "slope(x) * 1 s + c", readings={"x": "3 5"}).status == "incomplete"


@pytest.mark.parametrize(
    ("readings", "rule", "conclusion", "warnings"),
    [
        ({"alarm": "yes no"}, "guard", "fail", ["incomplete"]),
        ({"alarm": "no", "x": "1"}, "", None, ["answered_no"]),
        ({"alarm": "yes", "x": "1"}, "simple", "pass", []),
        ({"alarm": "yes", "x": "3"}, "simple", "fail", []),
        ({"alarm": "yes"}, "simple", "incomplete", ["incomplete"]),
    ],
)
def test_yes_no_items_and_the_conclusion(readings, rule, conclusion, warnings):
    evaluation = run(text(ALARM + table("x"), "last(x)", more=PLAIN + 'limit = "±2"'), readings, rule=rule)
    assert (evaluation.to_json()["conclusion"], codes(evaluation)) == (conclusion, warnings)


@pytest.mark.parametrize(
    ("value", "U", "limit", "rule", "shown", "deciding_U"),
    [
        ("0.797", "0.24", "±0.8", "simple", "0.80", None),
        ("0.803", "0.24", "±0.8", "simple", "0.803", None),
        ("-0.80004", "0.24", "±0.8", "", "-0.80004", None),
        ("79.97", "2.4", "< 80", "", "79.97", None),
        ("0.562", "0.24", "±0.8", "guard", "0.562", None),
        ("0.56", "0.243", "±0.8", "guard", "0.56", "0.243"),
        ("1043", "120", "< 1042", "", "1043", None),
    ],
)
def test_the_printed_figures_bear_the_outcome_out(value, U, limit, rule, shown, deciding_U):
    result = one(component("x", f"value = {value}; U = {U}; k = 2"), "x", limits={"y": limit}, rule=rule)
    assert (result.reported_value, result.deciding_U) == (shown, deciding_U)


def test_a_tur_under_three_is_not_printed_as_three():
    assert one(component("x", "U = 0.27; k = 2"), "x", limits={"y": "±0.8"}).tur_text == "2.96"


@pytest.mark.parametrize(
    ("name", "typed"), [("temperature", "231"), ("temperature", "23 K"), ("humidity", "550 %")]
)
def test_an_impossible_condition_is_refused_on_entry_and_flagged_once_stored(name, typed):
    body = text(ROOM + component("x", "u = 1"))
    with pytest.raises(Refusal, match="medcal's own"):
        loader.parse(body).conditions[name].parse(typed)
    assert codes(run(body, conditions_start={name: typed})) == ["conditions"]


@pytest.mark.parametrize(
    ("start", "end", "count"), [("22", "46", 2), ("22", "29", 1), ("22", "26", 0), ("2.3", "", 1)]
)
def test_unlikely_conditions(start, end, count):
    evaluation = run(
        text(ROOM + component("x", "u = 1")),
        conditions_start={"temperature": start},
        conditions_end={"temperature": end},
    )
    assert [flag.needs_explanation for flag in evaluation.warnings] == [True] * count


def test_a_condition_that_is_not_the_rooms_may_be_hot():
    body = '[conditions]\nsteam = { label = "Steam", unit = "°C" }\n'
    body += 'temperature = { label = "Oven", unit = "°C", range = "120 ~ 140" }\n'
    conditions = loader.parse(text(body + component("x", "u = 1"))).conditions
    assert [condition.parse("134") for condition in conditions.values()] == ["134", "134"]


@pytest.mark.parametrize(
    ("body", "formula", "hint"),
    [
        (table("x"), "mean(x)", "U = 0"),
        (table("x", keys="rows = 3"), "mean(x)", "degrees of freedom"),
        (component("z", "u = 1"), "z^2", "no slope at zero"),
        (
            table("x", keys="rows = 2\ninterval = 1") + component("z", "u = 1"),
            "slope(x) * 1 s + z",
            "three rows",
        ),
        (table("ok", series=', kind = "check"') + component("z", "u = 1"), "z", "No result reads"),
    ],
)
def test_procedure_check_sees_it_coming(body, formula, hint):
    assert any(hint in str(message) for message in omissions(loader.parse(text(body, formula))))


def test_a_new_key_needs_the_new_format():
    body = text('[parameters.p]\nlabel = "p"\noptional = true\n' + component("x", "u = 1"), "x + p")
    with pytest.raises(Refusal, match="needs format = 2"):
        loader.parse(body)
    newer = body.replace("format = 1", "format = 2")
    assert run(newer).results[0].status == "incomplete"
    assert run(newer, parameters={"p": "3"}).results[0].value == 3


@pytest.mark.parametrize(
    ("change", "parameters", "expected"),
    [
        ({}, {"control": "36.1"}, []),
        ({}, {"control": "36.2"}, [("conditions", None, None)]),
        (
            dict.fromkeys(("t1", "t2", "t3", "t4", "tm"), ["33.00"] * 15),
            {"mode": "manual"},
            [("conditions", "tm", None)],
        ),
        ({"bath_skin": ["36.3"], "bath_reference": ["36.25"]}, {}, [("conditions", "bath_reference", None)]),
        ({"t2": ["36.2"] * 15}, {}, [("resolution", "t2", None)]),
        ({"noise_3m": ["67", "68", "68"]}, {}, [("resolution", "noise_3m", None)]),
        ({"t3": ["34.80"] * 15}, {}, [("placement", None, None)]),
        ({"t3": ["34.80"] * 15}, {"placement_u": "0.12"}, []),
    ],
)
def test_what_the_warmers_source_requires(change, parameters, expected):
    assert flagged(warmer(change, parameters=parameters)) == expected


@pytest.mark.parametrize(("width", "count"), [("41", 0), ("40", 1)])
def test_the_field_width_decides_the_spacing(width, count):
    evaluation = case("ultrasonic-endoscope", "endoscope.csv", parameters={"field_width": width})
    assert flagged(evaluation) == [("spacing", "lateral@20", None)] * count
