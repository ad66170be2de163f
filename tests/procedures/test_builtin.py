import json
import subprocess
import sys
import tomllib
from math import hypot, sqrt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from medcal_tui.i18n import Refusal, speaking
from medcal_tui.metrology.standards import parse_figures
from medcal_tui.procedures import loader
from medcal_tui.procedures.evaluation.engine import evaluate
from medcal_tui.procedures.evaluation.outcome import Inputs
from medcal_tui.procedures.evaluation.result_tables import result_blocks
from medcal_tui.procedures.evaluation.roles import check_standard
from tests.cases import EXPECTED, columns
from tests.procedures.helpers import case, flagged, warmer


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda expected: expected["file"])
def test_every_case(expected):
    parameters = {name: str(value) for name, value in expected["set"].items()}
    evaluation = case(expected["procedure"], expected["file"], parameters=parameters)
    found = [
        r
        for r in evaluation.to_json()["results"]
        if r["id"] not in ("spectrum_from", "spectrum_to", "resolution")
    ]
    for result, wanted in zip(found, expected["results"], strict=True):
        assert [result[key] for key in ("id", "point", "unit")] == [
            wanted[key] for key in ("id", "point", "unit")
        ]
        assert result["value"] == pytest.approx(wanted["value"], rel=1e-8)
        assert result["U"] == (wanted["U"] and pytest.approx(wanted["U"], rel=1e-8))
    slip = [("outlier", "frequency_study@500", 9)] if "as-printed" in expected["file"] else []
    assert flagged(evaluation) == slip
    assert not any(result.provisional for result in evaluation.results)


def test_the_json_of_a_result():
    data = case("infrared-mammary", "infrared.csv").to_json()
    power = data["results"][0]
    assert data["readings"]["power"] == ["0.597", "0.599", "0.600", "0.605", "0.601", "0.603"]
    assert (power["uc"], power["dof"], power["k"]) == pytest.approx((0.00612055, 3787.4, 2), rel=2e-5)
    assert power["reported"] == {"value": "0.601", "U": "0.013"}
    assert [(row["source"], row["dof"]) for row in power["budget"]] == [
        ("Repeatability", 5),
        ("Power meter", None),
    ]
    figures = [row[key] for row in power["budget"] for key in ("u", "sensitivity", "contribution")]
    assert figures == pytest.approx([0.00116667, 1, 0.00116667, 0.00600833, 1, 0.00600833], rel=1e-5)
    assert [(r["value"], r["U"], r["reported"]["value"]) for r in data["results"][1:]] == [
        (780, None, "780"), (1100, None, "1100"), (450, None, "450")
    ]  # fmt: skip


@pytest.mark.parametrize("name", loader.BUILT_IN_IDS)
def test_an_empty_job_lists_its_results_and_every_text_has_both_languages(name):
    procedure = loader.load(name)
    evaluation = evaluate(procedure, Inputs())
    assert evaluation.results and {result.status for result in evaluation.results} == {"incomplete"}
    assert {flag.code for flag in evaluation.warnings} == {"incomplete"} and result_blocks(evaluation)

    def check(data):
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            if key in ("label", "title", "instruction", "message"):
                assert set(item) == {"en", "zh"} and not item["zh"].isascii()
            elif isinstance(item, dict | list):
                check(item)

    check(tomllib.loads(procedure.source))


@settings(max_examples=60)
@given(st.sampled_from(EXPECTED), st.randoms(use_true_random=False))
def test_any_part_of_a_job_with_any_mistakes_evaluates(expected, draw):
    def cell(text):
        return draw.choice([text, text, text, None, "0", "-1", "999999999999999", "0.000000000000001"])

    readings = {
        name: [cell(text) for text in texts[: draw.randint(0, len(texts))]]
        for name, texts in columns(expected["file"]).items()
    }
    evaluation = evaluate(loader.load(expected["procedure"]), Inputs(readings=readings, rule="guard4"))
    json.dumps(evaluation.to_json(), allow_nan=False)
    assert all((result.value is None) == (result.status != "ok") for result in evaluation.results)
    assert result_blocks(evaluation)


def test_results_are_provisional_from_the_second_reading():
    def after(rows):
        readings = {name: texts[:rows] for name, texts in columns("warmer.csv").items()}
        return warmer(readings).result("indication_error")

    assert (after(1).status, after(1).value, str(after(1).limit)) == ("incomplete", None, "±0.8 °C")
    assert (after(2).value, after(2).provisional) == (0.035, True)


def test_the_larger_of_repeatability_and_the_display_step():
    steady = warmer().result("indication_error")
    assert [str(row.label) for row in steady.budget + steady.dropped] == [
        "Display step",
        "Thermometer",
        "Repeatability",
    ]
    assert [round(row.share, 2) for row in steady.budget] == [0.06, 0.94]
    noisy = warmer({"skin": ["35.8", "36.2"]}).result("indication_error")
    assert [(row.type, round(row.u, 4)) for row in noisy.budget + noisy.dropped] == [
        ("A", 0.2),
        ("B", 0.1155),
        ("B", 0.0289),
    ]


def test_the_worst_disc_is_named_and_of_two_equal_the_positive_wins():
    assert str(warmer().result("uniformity").label) == "Uniformity (disc 3)"
    level = dict.fromkeys(("t2", "t3", "tm"), ("36.1", "36.1"))
    for low, high in (("t1", "t4"), ("t4", "t1")):
        result = warmer({**level, low: ["35.4", "35.4"], high: ["36.8", "36.8"]}).result("uniformity")
        assert (result.value, result.label.zh) == (0.7, f"温度均匀度（测量点 {high[1]}）")


def test_a_value_exactly_on_its_limit_is_within():
    readings = {"skin": ["36.7", "36.7", "36.8"], "tm": ["35.9", "35.9", "36.0"]}
    result = warmer(readings, rule="simple").result("indication_error")
    assert (result.limit.within, result.verdict.outcome, result.value) == (True, "pass", 0.8)
    assert warmer(readings).result("indication_error").verdict is None
    assert warmer({"noise_mattress": ["79.9", "80.0", "80.1"]}).result("noise_mattress").limit.within is False


def test_a_manual_warmer():
    def statuses(**parameters):
        return [result.status for result in warmer(parameters=parameters).results[:3]]

    assert statuses(mode="manual") == ["ok", "ok", "not_applicable"]
    assert statuses(mode="仅手动方式", skin_display="no") == ["not_applicable", "ok", "not_applicable"]
    first = warmer(parameters={"mode": "manual", "skin_display": "no"}).grids[0]
    assert [column.name for column in first.columns] == ["t1", "t2", "t3", "t4", "tm"]


def test_the_bath_appears_once_it_is_measured():
    result = warmer({"bath_skin": ["36.3"], "bath_reference": ["36.00"]}).results[-1]
    assert (result.id, result.reported_value, result.limit.within) == ("skin_sensor_error", "0.30", False)


def test_points_have_one_spelling_and_studies_follow_them():
    inputs = Inputs(points={"energy": ["10", "2.50"]}, readings={"energy@2500 µJ": []})
    laid_out = evaluate(loader.load("excimer-laser"), inputs).grids
    assert [grid.id for grid in laid_out[:4]] == [
        "energy@2.5",
        "energy@10",
        "energy_study@2.5",
        "energy_study@10",
    ]
    with pytest.raises(Refusal, match="two columns"):
        case("excimer-laser", "laser-1.csv", {"energy@2.50": ["1"]})
    result = case("excimer-laser", "laser-2.csv").result("frequency_error", "250")
    assert result.columns == ("frequency@250", "frequency_study@250")


@pytest.mark.parametrize(
    ("figures", "u"),
    [
        ({"mpe": "±0.1 °C"}, 0.1 / sqrt(3)),
        ({"mpe": "±0.1 K"}, 0.1 / sqrt(3)),
        ({"U": "0.09 °F", "k": "2"}, 0.025),
        ({"mpe": "±(0.5 % + 0.02 °C)"}, (35.968 * 0.005 + 0.02) / sqrt(3)),
        ({"unit": "°C", "mpe": "[0, 35]: ±0.3; (35, 50]: -0.05 ~ 0.1"}, 0.1 / sqrt(3)),
        ({"unit": "°C", "mpe": "0.1", "U": "0.02", "k": "2"}, 0.1 / sqrt(3)),
        ({"unit": "°C", "mpe": "0.1", "U": "0.02", "k": "2", "corrections": "0"}, 0.01),
        ({"unit": "°C", "U": "0.06", "k": "3", "drift": "0.03"}, hypot(0.02, 0.03 / sqrt(3))),
    ],
)
def test_a_standard_reaches_the_budget_in_whatever_form_it_is_certified(figures, u):
    evaluation = warmer(
        standards={"thermometer": parse_figures(figures)}, parameters={"thermometer_mpe": "9"}
    )
    result = evaluation.result("indication_error")
    assert result.uc == pytest.approx(hypot(u, 0.05 / sqrt(3)))
    assert not any(row.assumed for row in result.budget) and "thermometer_mpe" not in evaluation.parameters
    assert evaluation.missing_standards == ("sound_meter",) and evaluation.parameters["sound_mpe"].assumed


def test_corrections_go_by_channel_and_a_missing_one_is_flagged():
    figures = parse_figures({"U": "0.02 °C", "k": "2", "corrections": "1=0; 2=0; 3=0.5; m=-0.1"})
    evaluation = warmer(standards={"thermometer": figures})
    assert evaluation.result("indication_error").value == pytest.approx(0.1 - 0.004 / 3)
    assert str(evaluation.result("uniformity").label) == "Uniformity (disc 1)"
    assert (evaluation.summaries["tm"].mean_text, evaluation.summaries["tm"].correction) == (
        "35.968",
        "-0.1 °C",
    )
    assert flagged(evaluation) == [("standard", "t4", None)]
    meter = parse_figures({"U": "50 µJ", "k": "2", "corrections": "+2 %"})
    energy = case("excimer-laser", "laser-1.csv", standards={"energy_meter": meter}).result("energy", "2.5")
    assert (energy.value, energy.budget[1].u) == pytest.approx((7.09 / 3 * 1.02, 0.025))


def test_a_standard_of_the_wrong_kind_gives_no_number():
    balance = parse_figures({"range": "0 ~ 200 g", "mpe": "1 %"})
    assert warmer(standards={"thermometer": balance}).result("uniformity").status == "not_computable"
    laser = loader.load("excimer-laser")
    check_standard(laser, "oscilloscope", parse_figures({"range": "0 ~ 1000 MHz", "mpe": "1 %"}))
    with pytest.raises(Refusal, match="1 ns"):
        check_standard(laser, "counter", parse_figures({"mpe": "1 ns"}))


def test_the_laser_certificate_is_laid_out_as_its_report():
    evaluation = case("excimer-laser", "laser-2.csv", parameters={"rise_time": "0.05"}, digits=1)
    with speaking("zh"):
        blocks = result_blocks(evaluation)
    assert [block.title for block in blocks] == [
        "输出能量",
        "输出能量不稳定度",
        "输出能量复现性",
        "脉冲持续时间",
        "重复频率",
    ]
    assert (blocks[0].rows, blocks[1].text) == ([["1.2", "1.10", "9", "4"]], "±2.5 %")
    assert blocks[4].rows == [["250", "251", "0", "2"], ["500", "497", "1", "2"]]


def test_evaluating_imports_no_numpy():
    code = (
        "import sys; from medcal_tui.procedures import loader;"
        "from medcal_tui.procedures.evaluation import engine, monte_carlo;"
        "engine.evaluate(loader.load('infant-warmer'), engine.Inputs()); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
