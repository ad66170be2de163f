"""The six everyday procedures, against plain floating-point arithmetic and GTC."""

import statistics
from math import sqrt

import numpy
import pytest
from GTC import dof, ureal

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.standards import parse_figures
from medcal_tui.procedures import loader
from medcal_tui.procedures.evaluation.engine import evaluate
from medcal_tui.procedures.evaluation.outcome import Inputs
from medcal_tui.procedures.evaluation.result_tables import result_blocks
from tests.everyday import (
    CHAMBER,
    INCUBATOR,
    MONITOR,
    PUMP,
    READINGS,
    SAFETY,
    SPHYGMOMANOMETER,
    STANDARDS,
    words,
)

ROOT3 = sqrt(3)


def worked(name, change="", only=False, standards=None, **parameters):
    readings = ({} if only else READINGS[name]) | (words(change) if change else {})
    figures = {
        role: parse_figures(one)
        for role, one in (STANDARDS[name] if standards is None else standards).items()
    }
    return evaluate(loader.load(name), Inputs(readings=readings, standards=figures, parameters=parameters))


def numbers(name, column):
    return [float(text) for text in READINGS[name][column]]


def values(evaluation):
    return {result.key: result.value for result in evaluation.results if result.value is not None}


def failed(evaluation):
    return [result.key for result in evaluation.results if result.failed]


def test_a_monitors_results():
    evaluation, expected = worked(MONITOR), {}
    for gain, volts, height in ((10, 1, 10.2), (5, 2, 9.9), (20, 0.5, 10.4)):
        expected[f"ecg_voltage_error@{gain}/{volts}"] = 100 * (height / gain - volts) / volts
    for speed, periods, length in ((25, 4, 50.5), (50, 2, 49.0)):
        found = length / (periods / 2)
        expected[f"sweep_error@{speed}/{periods}"] = 100 * (speed - found) / found
    expected |= {"response_highest": 100 * (10.3 - 10.1) / 10.1, "response_lowest": 100 * (8.5 - 10.1) / 10.1}
    errors = {"heart_rate_low": "heart_rate_low_error", "heart_rate_high": "heart_rate_high_error"}
    errors |= {"static_mmhg": "static_error_mmhg", "pulse_rate": "pulse_rate_error"}
    for column in READINGS[MONITOR]:
        series, _, point = column.partition("@")
        if series in errors:
            expected[f"{errors[series]}@{point}"] = numbers(MONITOR, column)[0] - float(point)
        elif series == "saturation":
            expected[f"spo2_repeatability@{point}"] = statistics.stdev(numbers(MONITOR, column))
    expected["systolic_repeatability_mmhg@150/100"] = 3 / 2.33
    expected["diastolic_repeatability_mmhg@150/100"] = 2 / 2.33
    assert values(evaluation) == pytest.approx(expected, abs=1e-9)
    assert (evaluation.conclusion, evaluation.warnings) == ("pass", [])
    assert evaluation.result("heart_rate_low_error", "120").uc == pytest.approx(sqrt(0.5**2 + 1.2**2) / ROOT3)
    # The simulator is registered by its rates, which say nothing of its pressures.
    assert evaluation.result("static_error_mmhg", "100").U is None


@pytest.mark.parametrize(
    ("column", "passes", "fails"),
    [
        ("heart_rate_low@60", "64", "65"),  # 5 % of the indication: 4 ≤ 4.2, and 5 > 4.25
        ("heart_rate_high@200", "190", "189"),  # 10 ≤ 10.5, and 11 > 10.45
        ("static_mmhg@100", "103", "104"),
        ("static_mmhg@250", "255", "245"),  # 5 ≤ 5.1, and 5 > 4.9
        ("ecg_height@5/2", "11.0", "11.1"),
        ("response_height@25", "7.07", "7.06"),
        ("response_height@5", "10.60", "10.61"),  # although 25 Hz is farther off
        ("saturation@70", "67 73 67 73 70 70", "66 74 66 74 70 70"),
        ("saturation@90", "88 92 88 92 90 90", "87 93 87 93 90 90"),
        ("appearance", "yes", "no"),
    ],
)
def test_a_monitors_limits(column, passes, fails):
    assert [worked(MONITOR, f"{column} = {text}").conclusion for text in (passes, fails)] == ["pass", "fail"]


def test_an_item_fails_once_it_is_read_in_full_whatever_is_still_to_come():
    half, whole = (
        worked(MONITOR, f"saturation@90 = {text}", only=True) for text in ("88 92", "88 92 99 90 90 90")
    )
    assert (half.conclusion, whole.conclusion) == ("incomplete", "fail")


def test_the_displays_unit_decides_the_limit():
    # 0.4 kPa is 3.0002 mmHg, and 3 mmHg is 0.39997 kPa.
    in_kpa = worked(MONITOR, "static_kpa@13 = 13.4; static_kpa@6 = 6.5", only=True, pressure_unit="kPa")
    assert failed(in_kpa) == ["static_error_kpa@6"]
    assert in_kpa.result("static_error_kpa", "13").limit.text == "±max(0.4 kPa, 2 %)"
    assert not any("mmhg" in result.id for result in in_kpa.results)


@pytest.mark.parametrize(
    ("unit", "series", "readings", "reference", "margin"),
    [
        ("mmHg", "mmhg", "37 38 38", 38 * (95 / 0.133322387415) / 760, 3.2),
        ("kPa", "kpa", "4.9 5.0 5.0", 5 * 95 / 101.325, 0.43),
        ("percent", "percent", "5.2 5.3 5.3", 5.0, 0.43),
    ],
)
def test_the_items_of_a_first_verification(unit, series, readings, reference, margin):
    more = (
        f"co2_{series} = {readings}; leak_mmhg = 200 169; respiration_rate@60 = 62 62 63; air_pressure = 95"
    )
    evaluation = worked(MONITOR, more, verification="first", co2="yes", co2_unit=unit)
    mean, carbon = statistics.mean(map(float, readings.split())), evaluation.result(f"co2_error_{series}")
    assert carbon.value == pytest.approx(mean - reference)
    assert float(carbon.limit.interval.high) == pytest.approx(0.08 * mean + margin)
    assert evaluation.result("leak_mmhg").value == pytest.approx(6.2)
    assert failed(evaluation) == ["leak_mmhg", "respiration_error@60"]
    rates = [result.point for result in evaluation.results if result.id == "heart_rate_low_error"]
    assert rates == [str(rate) for rate in range(30, 201, 10)]


def test_what_is_not_fitted_is_left_out():
    evaluation = worked(MONITOR, "appearance = yes", only=True, nibp="no", spo2="no", sweep_50="no")
    assert [grid.id for grid in evaluation.grids] == [
        "appearance",
        "ecg_voltage",
        "sweep",
        "response",
        "heart_rate",
    ]
    assert {result.status for result in evaluation.results} == {"ok", "incomplete"}
    assert [r.point for r in evaluation.results if r.id == "sweep_error"] == ["25/4"]
    assert "pressure_unit" not in evaluation.parameters and evaluation.conclusion == "incomplete"


def test_a_verification_keeps_its_own_rule_and_limits():
    procedure, readings = loader.load(MONITOR), READINGS[MONITOR] | words("heart_rate_low@60 = 64")
    evaluation = evaluate(
        procedure, Inputs(readings=readings, rule="guard", parameters={"ecg_simulator_mpe": "1 %"})
    )
    assert (evaluation.conclusion, [flag.code for flag in evaluation.warnings]) == ("pass", ["rule"])
    with pytest.raises(Refusal, match="cannot be changed"):
        evaluate(procedure, Inputs(limits={"sweep_error": "±50 %"}))


@pytest.mark.parametrize("point", [10, 25, 300])
def test_a_pumps_flow(point):
    read = numbers(PUMP, f"flow@{point}")
    mean, s = statistics.mean(read), (max(read) - min(read)) / 1.69
    for standards, share in ((None, 0.01), ({}, 0.02)):
        flow = ureal(mean, s / ROOT3, 1.8) + ureal(0, (share * mean + 0.01) / ROOT3)
        error, evaluation = 100 * (point - flow) / flow, worked(PUMP, standards=standards)
        result = evaluation.result("flow_error", str(point))
        assert (result.value, result.uc, result.dof) == pytest.approx((error.x, error.u, dof(error)))
    assert evaluation.result("flow_repeatability", str(point)).value == pytest.approx(100 * s / mean)


@pytest.mark.parametrize(
    ("point", "syringe", "infusion"),
    [(4.9, None, None), (5, 6, 8), (19.9, 6, 8), (20, 5, 6), (200, 5, 6), (200.1, 6, 8), (1000, 6, 8)],
)
def test_a_pumps_bands(point, syringe, infusion):
    for pump, expected in (("syringe", syringe), ("infusion", infusion)):
        evaluation = worked(PUMP, f"flow@{point} = {point} {point} {point}", only=True, pump=pump)
        limit = evaluation.result("flow_error", str(point)).limit
        assert (limit and limit.interval.high, evaluation.conclusion) == (expected, None)


def test_a_pumps_occlusion_alarm():
    evaluation = worked(PUMP, "occlusion_kpa@30 = 43.4")
    high, low = (evaluation.result("occlusion_error_kpa", point) for point in ("80", "30"))
    assert (high.value, high.limit.interval.high, high.limit.within) == (-11.5, 24, True)
    assert (float(low.limit.interval.high), low.limit.within) == (13.33, False)
    assert high.uc == pytest.approx(sqrt(0.05**2 + 1.5**2) / ROOT3)


def test_a_chamber():
    raw = numpy.array([numbers(CHAMBER, f"temperature@{n}") for n in range(1, 10)])
    ends = [(0.10, 0.30) if n == 3 else (-0.02, 0.04) for n in range(1, 10)]
    table = numpy.array([row + numpy.interp(row, (0, 10), end) for row, end in zip(raw, ends, strict=True)])
    evaluation = worked(CHAMBER, setting="5")
    assert values(evaluation) == pytest.approx(
        {
            "upper_deviation": table.max() - 5,
            "lower_deviation": table.min() - 5,
            "uniformity": numpy.ptp(table, axis=0).mean(),
            "fluctuation": numpy.ptp(table, axis=1).max() / 2,
        }
    )
    for name, channel in (("upper", table.max(axis=1).argmax()), ("lower", table.min(axis=1).argmin())):
        parts = (table[channel].std(ddof=1), 0.005 / ROOT3, 0.03, 0.02 / ROOT3)
        assert evaluation.result(f"{name}_deviation").uc == pytest.approx(numpy.linalg.norm(parts))


def test_a_chamber_invents_neither_its_setting_nor_its_standard():
    unset = worked(CHAMBER, standards={})
    assert set(values(unset)) == {"uniformity", "fluctuation"}
    assert [str(flag.message) for flag in unset.warnings] == [
        "Temperature setting is not given, and the results need it."
    ]
    result = worked(CHAMBER, standards={}, setting="5").result("upper_deviation")
    assert (result.status, result.U) == ("ok", None) and "Thermometer" in str(result.reason)
    assert len(worked(CHAMBER, volume="large").grids[0].columns) == 15


def test_an_incubator():
    evaluation, expected = worked(INCUBATOR), {}
    for point in (32, 36):
        centre, *corners = (
            statistics.mean(numbers(INCUBATOR, f"{name}@{point}"))
            for name in ("centre", "t1", "t2", "t3", "t4")
        )
        expected[f"centre_deviation@{point}"] = centre - point
        expected[f"uniformity@{point}"] = max((corner - centre for corner in corners), key=abs)
    expected |= {"overshoot": 0.84, "mattress": 37.12, "air_speed": 0.12, "noise": 51.3}
    expected |= {"skin_control_error": 0.2, "skin_error": 0.15, "humidity_error": 3.6}
    assert values(evaluation) == pytest.approx(expected)
    s = statistics.stdev(numbers(INCUBATOR, "centre@32"))
    assert evaluation.result("centre_deviation", "32").uc == pytest.approx(sqrt(s**2 / 5 + 0.1**2 / 3))
    assert evaluation.result("skin_error").uc == pytest.approx(sqrt(0.05**2 + 0.005**2 + 0.1**2) / ROOT3)


def test_a_sphygmomanometer():
    evaluation = worked(SPHYGMOMANOMETER)
    errors = {"error_kpa@8": 0.2, "error_kpa@24": -0.3, "error_kpa@38": 0.5}
    assert values(evaluation) == pytest.approx(
        {"zero_kpa": 0.1, "sensitivity_kpa": 0.6, "leak_kpa": 0.6} | errors
    )
    assert evaluation.conclusion == "pass"
    assert evaluation.result("error_kpa", "8").uc == pytest.approx(sqrt(0.05**2 + (0.0025 * 40) ** 2) / ROOT3)
    assert failed(worked(SPHYGMOMANOMETER, "zero_kpa = -0.3", verification="first")) == [
        "zero_kpa",
        "leak_kpa",
    ]
    in_use = worked(
        SPHYGMOMANOMETER,
        "leak_mmhg = 6",
        only=True,
        verification="in-use",
        type="aneroid",
        pressure_unit="mmHg",
    )
    assert [result.id for result in in_use.results] == [
        "pointer_zero",
        "pointer_smooth",
        "leak_mmhg",
        "error_mmhg",
    ]
    assert str(in_use.result("leak_mmhg").verdict) == "pass"


@pytest.mark.parametrize(
    ("name", "parameters", "end"),
    [
        ("earth", {}, 300),
        ("earth", {"earth_path": "inlet"}, 200),
        ("earth", {"earth_path": "cord"}, 100),
        ("insulation", {}, 2),
        ("insulation", {"protection_class": "II"}, 7),
        ("equipment_leakage", {}, 500),
        ("equipment_leakage", {"method": "differential", "protection_class": "II"}, 100),
        ("equipment_leakage", {"method": "alternative"}, 1000),
        ("equipment_leakage", {"method": "alternative", "protection_class": "II"}, 500),
        ("applied_leakage", {}, 50),
        ("applied_leakage", {"applied_part": "BF"}, 5000),
    ],
)
def test_the_limits_of_electrical_safety(name, parameters, end):
    interval = worked(SAFETY, **parameters).result(name).limit.interval
    assert interval[:2] == ((end, None) if name == "insulation" else (None, end))


@pytest.mark.parametrize(
    ("change", "name", "reported", "conclusion"),
    [
        ("", "insulation", ">100 MΩ", "pass"),
        ("", "applied_leakage", "6.4 µA", "pass"),
        ("insulation = ＞2GΩ", "insulation", ">2000 MΩ", "pass"),
        ("insulation = >1", "insulation", ">1 MΩ", "incomplete"),
        ("insulation = <2", "insulation", "<2 MΩ", "fail"),
        ("equipment_leakage_normal = >500", "equipment_leakage", ">500 µA", "fail"),
        ("equipment_leakage_normal = 500.04", "equipment_leakage", "500.04 µA", "fail"),
        ("applied_leakage_reversed = <5", "applied_leakage", "<5 µA", "pass"),
    ],
)
def test_readings_beyond_the_range(change, name, reported, conclusion):
    evaluation = worked(SAFETY, change)
    assert (evaluation.result(name).value_text, evaluation.conclusion) == (reported, conclusion)


@pytest.mark.parametrize(
    ("readings", "shown", "passes"),
    [
        ("-600; 10", "600.0", False),
        ("10; -500", "500.0", True),
        ("<-500; 10", ">500", False),
        (">-1; <1", "<1", True),
        ("600 10; 10 10", "600.0", False),
    ],
)
def test_leakage_is_judged_by_its_largest_size(readings, shown, passes):
    change = "equipment_leakage_normal = {}; equipment_leakage_reversed = {}".format(*readings.split(";"))
    result = next(r for r in worked(SAFETY, change).results if r.id == "equipment_leakage")
    assert (result.reported_value, result.failed) == (shown, not passes)


def test_a_leak_typed_in_the_wrong_order_still_fails():
    evaluation = worked(MONITOR, "leak_mmhg = 200 250", only=True, verification="first")
    assert (values(evaluation), failed(evaluation)) == ({"leak_mmhg": 10}, ["leak_mmhg"])


@pytest.mark.parametrize(
    ("name", "slip", "meant", "code"),
    [
        (MONITOR, "leak_mmhg = 129 128", "leak_mmhg = 130 129", "leak_start"),
        (MONITOR, "air_pressure = 1013", "air_pressure = 101.3", "air_pressure"),
        (SAFETY, "earth = -400", "earth = 0", "earth_negative"),
    ],
)
def test_a_slip_that_would_decide_an_item_is_pointed_out(name, slip, meant, code):
    given = {"verification": "first", "co2": "yes"} if name == MONITOR else {}
    codes = [[flag.code for flag in worked(name, text, **given).warnings] for text in (slip, meant)]
    assert [code in found for found in codes] == [True, False]


def test_a_verification_prints_the_limit_that_decided():
    rows = [row for block in result_blocks(worked(MONITOR)) for row in block.rows]
    limits = {row[-2] for row in rows}
    # 5 % of the 198 shown, and 2 % of the 254 shown.
    assert {"±10.9 /min", "±5.08 mmHg", "±10 %"} <= limits
