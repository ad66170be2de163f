"""What other specifications need of the format, and the traps that other engines fell into."""

from math import hypot, inf, sqrt
from statistics import stdev

import pytest

from medcal_tui.procedures import loader
from medcal_tui.procedures.evaluation.result_tables import result_blocks
from tests.procedures.helpers import component, flagged, one, run, table, text

X = component("x", "u = 0.1; dof = 4")
PLAIN = "uncertainty = false\ndecimals = 2"
CHANNELS = table("t", unit="°C", keys='points = { label = "Channel", side_by_side = true }')
GRID = {"t@1": "36.0 36.4 36.2", "t@2": "36.5 36.1 36.3", "t@7": "35.0 35.9 35.6"}


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("mean(max(each(t)) - min(each(t)))", (1.5 + 0.5 + 0.7) / 3),
        ("spread(each(mean(t)))", 0.8),
        ("max(each(spread(t))) / 2", 0.45),
        ("worst(each(mean(t) - at(mean(t), 1)))", -0.7),
        ("last(mean(each(t)))", (36.2 + 36.3 + 35.6) / 3),
        ("at(stdev(t), 7)", stdev([35.0, 35.9, 35.6])),
        ("at(stdev_range(t), 7)", 0.9 / 1.69),
        ("sum(each(first(t))) / count(each(first(t)))", 107.5 / 3),
        ("if(at(last(t), 1) > 37 °C or not 1 < 2, 1 °C, -2^2 * 1 °C)", -4),
    ],
)
def test_time_by_channel_tables_reduce_either_way(formula, value):
    assert one(CHANNELS, formula, "°C", GRID, PLAIN).value == pytest.approx(value)


def test_channels_share_a_grid_and_the_worst_is_named():
    evaluation = run(text(CHANNELS, "worst(each(mean(t) - 36 °C))", "°C"), GRID, points={"t": ["3"]})
    assert [str(column.short) for column in evaluation.grids[0].columns] == ["t 1", "t 2", "t 3", "t 7"]
    assert (str(evaluation.results[0].label), evaluation.results[0].provisional) == ("y (channel 7)", True)


def test_a_gap_keeps_rows_paired():
    result = one(table("a", "b"), "mean(a - b)", readings={"a": "1 - 3 4", "b": "0 5 1 1"})
    assert (result.value, result.uc, result.dof) == pytest.approx((2, 1 / sqrt(3), 2))
    assert one(table("a", "b"), "mean(max(a, b))", readings={"a": "1 9", "b": "5 5"}).label.en == "y"


def test_an_ambient_value_and_units():
    body = table("v", unit="mL") + '[conditions.pressure]\nlabel = "p"\nunit = "hPa"\n'
    formula, readings = "mean(v) * ambient(pressure) / 100 kPa / 30 s", {"v": "499 501"}
    assert one(body, formula, "L/min", readings).status == "incomplete"
    result = one(
        body,
        formula,
        "L/min",
        readings,
        conditions_start={"pressure": "890"},
        conditions_end={"pressure": "910"},
    )
    assert (result.value, result.budget[0].u, result.budget[0].sensitivity) == pytest.approx((0.9, 1, 0.0018))


def test_a_limit_relative_to_a_reference():
    more = 'limit = "±(2 % + 0.1)"\nreference = "mean(b)"'
    result = one(
        table("a", "b", unit="V"), "mean(a) - mean(b)", "V", {"a": "10.3 10.3", "b": "9.9 10.1"}, more
    )
    assert (float(result.limit.interval.high), result.limit.within, result.tur) == (0.3, True, 1.5)


def test_pooled_s():
    body = table("a", "b", series=', repeatability = "pooled"')
    result = one(body, "mean(a)", readings={"a": "1 3", "b": "1 5 9"})
    assert (result.uc, result.dof) == pytest.approx((sqrt(34 / 3 / 2), 3))


def test_the_range_method_on_two_readings_has_under_one_degree_of_freedom():
    body = "coverage = { probability = 0.95 }\n" + table("a", series=', repeatability = "range"')
    result = one(body, "mean(a)", readings={"a": "1 2.13"})
    assert (result.uc, result.dof) == pytest.approx((1 / sqrt(2), 0.9)) and result.k > 12.71


def test_a_quantity_used_twice_counts_once():
    twice, doubled, cancelled = (one(X, formula) for formula in ("x + x", "2 * x", "x / 3 * 3 - x"))
    assert (twice.uc, twice.dof, len(twice.budget)) == (doubled.uc, doubled.dof, 1) == (0.2, 4, 1)
    assert (cancelled.uc, cancelled.dof, cancelled.reported_U) == (0, inf, "0")


def test_abs_keeps_the_uncertainty_and_max_ignores_order():
    body = X + component("z", "u = 0.3")
    assert [one(body, formula).uc for formula in ("abs(x)", "max(x, z)", "max(z, x)")] == [0.1, 0.3, 0.3]
    assert one(body, "larger(x, z) + x").uc == pytest.approx(hypot(0.1, 0.3))


def test_identical_readings_are_no_error():
    result = one(table("a", unit="mL/h"), "mean(a)", "mL/h", {"a": "10.1 10.1 10.1"})
    assert (result.status, result.U, result.reported_value) == ("ok", 0, "10.1")


def test_rounding_up_is_exact_through_roots_and_thirds():
    body = component("a", 'half_width = "0.021 * sqrt(3)"') + component("b", "u = 0.028")
    result = one(body, "a + b + 8.025 / 3", digits=1, rounding="up")
    assert (result.reported_value, result.reported_U) == ("2.68", "0.07")


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("x + 1 / (mean(a) - 2)", "divides by zero"),
        ("x + 0 / 0", "divides by zero"),
        ("x + 1 / (1 / 3 * 3 - 1)", "divides by zero"),
        ("sqrt(1 - mean(a))", "no finite value"),
        ("x + ln(0)", "no finite value"),
        ("mean(a) ^ (mean(a) * 1e14)", "no finite value"),
    ],
)
def test_a_result_without_a_value_leaves_the_rest(formula, reason):
    other = '[results.other]\nlabel = "other"\nvalue = "mean(a)"'
    failed, fine = run(
        text(X + table("a"), formula, more=f'limit = "±1"\n{other}'), {"a": "1 3"}, rule="simple"
    ).results
    assert (failed.status, failed.value, failed.verdict, failed.limit.within) == (
        "not_computable",
        None,
        None,
        None,
    )
    assert reason in str(failed.reason) and fine.value == 2


def test_a_costly_evaluation_is_stopped():
    body = table("a", keys='points = { label = "p" }')
    formula = "sum(each(mean(" + " + ".join(["a"] * 80) + ")))"
    result = one(body, formula, readings={f"a@{point}": "1 2 " * 500 for point in (1, 2)})
    assert result.status == "not_computable" and "steps" in str(result.reason)


def test_the_infusion_pump_tutorial():
    source = loader.read(loader.EXAMPLES / "infusion-pump.toml").source
    readings = {"flow@10": "9.4 9.5 9.6", "flow@100": "94 95 96", "alarm": "是", "tubing": "[b]PVC"}
    evaluation = run(source, readings, rule="simple")
    errors = [evaluation.result("flow_error", point) for point in ("10", "100")]
    assert [error.value for error in errors] == pytest.approx([100 / 19] * 2)
    assert [(str(error.limit), error.verdict.outcome) for error in errors] == [
        ("±6 %", "pass"),
        ("±5 %", "fail"),
    ]
    expanded = 2 * 100 / 95**2 * 100 * hypot(2 / 1.69, 0.95) / sqrt(3)
    assert pytest.approx(expanded) == errors[1].U
    flow, rest = result_blocks(evaluation)
    assert flow.rows[1] == ["100", "95.0", "5.3", "1.9", "1.2"]
    assert [row[1] for row in rest.rows] == ["5.3 %", "yes", "[b]PVC"]
    assert evaluation.procedure.illustration and {code for code, _, _ in flagged(evaluation)} == {"low_dof"}


@pytest.mark.parametrize(
    ("unit", "keys", "value", "uc"),
    [
        ("%", "u = 1.5", 0, 1.5),
        ("%", 'value = 100; u = "3 / 2"', 100, 1.5),
        ("mL/h", "value = -2; U = 0.4; k = 2", -2, 0.2),
        ("kPa", 'half_width = "0.1 * sqrt(3)"', 0, 0.1),
    ],
)
def test_a_bare_number_is_in_the_unit_beside_it(unit, keys, value, uc):
    result = one(component("x", f'unit = "{unit}"; {keys}'), "x", unit)
    assert (result.value, result.uc) == pytest.approx((value, uc))


def test_one_standards_rows_name_their_columns():
    body = (
        '[standards.logger]\nlabel = "Logger"\nunit = "°C"\nmpe = "mpe"\n'
        '[parameters.mpe]\nlabel = "MPE"\nunit = "°C"\ndefault = 0.1\n'
    ) + table("a", "b", unit="°C", series=', standard = "logger"')
    result = one(body, "standard(a) - standard(b)", "°C", {"a": "1 2", "b": "1 2"})
    assert [str(row.label) for row in result.budget] == ["Logger (a)", "Logger (b)"]
