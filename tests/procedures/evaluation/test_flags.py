import pytest

from medcal_tui.metrology.numbers import parse_number
from medcal_tui.metrology.standards import parse_figures
from tests.cases import columns
from tests.procedures.helpers import case, flagged, warmer


def test_a_slipped_point_among_three_is_flagged_and_kept():
    evaluation = case("excimer-laser", "laser-1.csv", {"energy@2.5": ["2.35", "23.6", "2.38"]})
    assert flagged(evaluation) == [("outlier", "energy@2.5", 2)]
    assert "decimal point of 23.6 mJ" in str(evaluation.warnings[0].message)
    assert evaluation.result("energy", "2.5").value == pytest.approx(28.33 / 3)


def test_rows_count_past_gaps_and_a_key_changes_only_with_its_cause():
    def flag(cells):
        return warmer({"noise_3m": cells}).warnings[0]

    assert (flag(["67.4", None, "6.76"]).row, flag(["67.4", None, "6.76"]).needs_explanation) == (3, True)
    assert (
        flag(["67.4", None, "6.76"]).key
        == flag(["67.4", "67.9", "6.76"]).key
        != flag(["67.4", "67.9", "676"]).key
    )


def test_a_coarse_display_step_raises_nothing():
    skin = {"skin": ["36.0"] * 14 + ["36.5"]}
    assert flagged(warmer(skin)) == [("outlier", "skin", 15)]
    assert flagged(warmer(skin, parameters={"skin_resolution": "0.5"})) == []


@pytest.mark.parametrize(("odd", "count"), [("96.9", 0), ("96.7", 0), ("97.9", 1)])
def test_one_step_of_a_fahrenheit_display_raises_nothing(odd, count):
    cells = [parse_number(f"{text} °F", "°C") for text in ["96.8"] * 14 + [odd]]
    # A step of 0.1 °F is coarser than table 1 allows.
    assert flagged(warmer({"tm": cells})) == [("outlier", "tm", 15)] * count + [("resolution", "tm", None)]


def test_the_range_is_the_chosen_standards_or_else_the_procedures():
    quiet = {"noise_background": ["29.9"]}
    assert flagged(warmer(quiet)) == [("out_of_range", "noise_background", 1)]
    assert flagged(warmer({"noise_background": ["30"]})) == []
    assert (
        flagged(warmer(quiet, standards={"sound_meter": parse_figures({"range": "25~130 dB", "mpe": "1"})}))
        == []
    )
    meter = {"energy_meter": parse_figures({"range": "25 µJ ~ 0.0024 J", "U": "3 %", "k": "2"})}
    assert ("out_of_range", "restart", 3) in flagged(case("excimer-laser", "laser-1.csv", standards=meter))


def test_a_standard_that_falls_short():
    poor = parse_figures({"range": "30 ~ 45 °C", "mpe": "±0.3"})
    assert [flag.key for flag in warmer(standards={"thermometer": poor}).warnings] == [
        "standard:thermometer:range",
        "standard:thermometer:mpe",
    ]


@pytest.mark.parametrize(("background", "count"), [("57.6", 0), ("57.7", 1), ("62.6", 2)])
def test_background_noise_at_exactly_ten_decibels_passes(background, count):
    evaluation = warmer({"noise_3m": ["67.5", "67.6", "67.7"], "noise_background": [background]})
    assert flagged(evaluation) == [("background_noise", "noise_background", None)] * count


def test_conditions():
    fine = {"temperature": "25", "humidity": "85 %", "pressure": "860 hPa", "air_speed": "0.09", "other": "1"}
    assert flagged(warmer(conditions_start=fine)) == []
    evaluation = warmer(conditions_start={"air_speed": "0.1"}, conditions_end={"temperature": "33.1"})
    assert [str(flag.message) for flag in evaluation.warnings] == [
        "The control temperature is less than 3 °C above ambient.",
        "Air speed at the start, 0.1 m/s, is outside < 0.1 m/s.",
        "Temperature at the end, 33.1 °C, is outside 21 ~ 25 °C.",
    ]
    assert flagged(warmer(parameters={"control": "38.1"})) == [("conditions", None, None)]


def test_steadiness():
    def log(minutes, value):
        return [(60.0 * minute, f"{value(minute):.2f}") for minute in minutes]

    def warming(minute):
        return min(36, 24 + minute / 2)

    assert flagged(warmer(warm_up=log(range(83), warming))) == []
    assert "for 59 of 60 minutes" in str(warmer(warm_up=log(range(82), warming)).warnings[0].message)
    assert flagged(warmer(warm_up=log([0, 90], lambda minute: 36))) == [("not_steady", "tm", None)]
    assert flagged(warmer({"tm": [f"{35 + row / 10:.2f}" for row in range(15)]})) == [
        ("not_steady", "tm", 12)
    ]


def test_short_long_and_unused_columns():
    skin = columns("warmer.csv")["skin"]
    short = warmer({"skin": [None, *skin[1:], None]})
    assert flagged(short) == [("incomplete", "skin", None)] and not short.warnings[0].needs_explanation
    assert short.readings["skin"] == [None, *skin[1:]]
    assert flagged(warmer({"skin": [*skin, "36.0"]})) == [("surplus", "skin", None)]
    assert flagged(warmer(parameters={"mode": "manual", "skin_display": "no"})) == [("surplus", "skin", None)]
    begun = case("excimer-laser", "laser-1.csv", {"width_study@7": ["7.1", "7.0"]})
    assert (
        flagged(begun) == [("incomplete", "width_study@7", None)] and begun.result("width", "7").provisional
    )


def test_one_span_without_a_study_says_what_is_missing():
    single = {"lateral@20": ["19.8"]}
    assert flagged(case("ultrasonic-endoscope", "endoscope.csv", single)) == []
    evaluation = case("ultrasonic-endoscope", "endoscope.csv", {**single, "distance_study": []})
    assert flagged(evaluation) == [("low_dof", "axial@10", None), ("incomplete", "lateral@20", None)]


def test_a_setting_that_a_chosen_standard_supersedes():
    chosen = {"thermometer": parse_figures({"mpe": "±0.2 °C"})}
    assert flagged(warmer(standards=chosen, parameters={"sound_mpe": "±1"})) == []
    evaluation = warmer(standards=chosen, parameters={"thermometer_mpe": "0.1"})
    assert [flag.key for flag in evaluation.warnings] == ["standard:superseded:thermometer_mpe"]
    assert pytest.approx(0.238047614) == evaluation.result("indication_error").U


def test_the_rise_time_is_assumed_until_it_is_set():
    def assumed(**parameters):
        scope = {"oscilloscope": parse_figures({"mpe": "±1 %"})}
        evaluation = case("excimer-laser", "laser-1.csv", standards=scope, parameters=parameters)
        rows = [str(row.label) for row in evaluation.result("width_error", "7").budget if row.assumed]
        return rows, evaluation.to_json()["parameters"]["rise_time"]["assumed"]

    assert assumed() == (["Detector rise time"], True)
    assert assumed(rise_time="0.3") == ([], False)


@pytest.mark.parametrize(
    ("column", "cells", "rows"),
    [
        ("energy@2.5", "2.35 3.36 2.38", [2]),
        ("energy@2.5", "0 2.36 2.38", [1]),
        ("energy@2.5", "2.35 2.36 -2.38", [3]),
        ("frequency@500", "497.13 467.46 497.65", [2]),
        ("energy@2.5", "2.35 2.35 2.48", []),
        ("frequency@500", "497.13 497.16 497.86", []),
    ],
)
def test_a_gross_slip_among_three(column, cells, rows):
    evaluation = case("excimer-laser", "laser-1.csv", {column: cells.split()})
    assert flagged(evaluation) == [("outlier", column, row) for row in rows]
