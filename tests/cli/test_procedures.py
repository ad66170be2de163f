import json
from datetime import date
from decimal import Decimal

import pytest
from click.testing import CliRunner

from medcal_tui.cli.main import cli
from medcal_tui.metrology import quantity, repeatability, rounding
from medcal_tui.workflow.selfcheck.checks import run_checks
from tests.cases import CASES

WARMER = ("evaluate", "infant-warmer", CASES / "warmer.csv")


def test_evaluate_as_json(medcal, tmp_path):
    options = "--set thermometer_mpe=0,1 --digits 1 --rounding up --condition temperature=26 --rule guard"
    done = medcal(*WARMER, *options.split(), "--limit", "uniformity=±0.8", "--trials", "20000", "--json")
    data = json.loads(done.stdout)
    first, second = data["results"][:2]
    assert first["U"] == pytest.approx(0.129099445) and first["reported"] == {"value": "0.0", "U": "0.2"}
    assert second["verdict"] == {"outcome": "fail", "rule": "guard"} and second["limit"]["within"]
    assert first["monte_carlo"]["trials"] == 20000 and [w["code"] for w in data["warnings"]] == ["conditions"]
    assert not (tmp_path / "home").exists()


def test_evaluate_as_text_in_chinese(medcal):
    done = medcal("--lang", "zh", "evaluate", "excimer-laser", CASES / "laser-2-as-printed.csv")
    assert "输出能量不稳定度" in done.stdout and "±2.5 %" in done.stdout and "均匀" in done.stdout
    assert "467.46" in done.stderr and "警告" in done.stderr


@pytest.mark.parametrize(
    ("options", "quoted"),
    [
        ("--set thermometer=1", "“thermometer”"),
        ("--set sound_mpe=-2", "“-2”"),
        ("--set mode=auto", "“auto”"),
        ("--condition temp=1", "“temp”"),
        ("--limit uniformity=2%", "“2%”"),
        ("--rule strict", "“strict”"),
        ("--trials 5", "“5”"),
    ],
)
def test_bad_options_are_quoted(options, quoted):
    done = CliRunner().invoke(cli, [*map(str, WARMER), *options.split()])
    assert quoted in str(done.exception) and not done.stdout


def test_a_laboratory_writes_its_own(medcal, tmp_path):
    path = tmp_path / medcal("procedure", "new", "cuff").stdout.strip()
    assert "no errors" in medcal("procedure", "check", path).stdout
    assert json.loads(medcal("procedures", "--json").stdout)[-1]["id"] == "cuff"
    path.write_text(
        path.read_text("utf-8")
        .replace("mean(pressure)", "mean(presure)")
        .replace('= "display_step"', '= "step"'),
        "utf-8",
    )
    assert "already exists" in medcal("procedure", "new", "cuff", status=1).stderr
    first, second = medcal("procedure", "check", path, status=1).stderr.splitlines()
    assert "components.resolution.step" in first and "Did you mean “pressure”?" in second
    listed = medcal("procedures")
    assert "excimer-laser" in listed.stdout and "cuff.toml" in listed.stderr


def test_selfcheck_writes_a_dated_report(medcal, tmp_path):
    before = date.today()
    done = medcal("selfcheck", "--to", tmp_path / "reports")
    (saved,) = (tmp_path / "reports").iterdir()
    report = saved.read_text(encoding="utf-8")
    assert report == done.stdout and "PASSED" in report and "FAILED" not in report
    assert str(before) in report or str(date.today()) in report
    assert "2.90 (1)" in report and "9.13111165" in report and "10 % becomes 0.1" in report


def test_every_difference_from_print_has_its_cause():
    figures = [figure for example in run_checks() for figure in example.figures]
    assert [str(figure.label) for figure in figures if figure.differs and not figure.cause] == []
    assert sum(figure.differs for figure in figures) >= 20


@pytest.mark.parametrize(
    ("table", "key", "drifted"),
    [
        (quantity.DIVISORS, "rectangular", Decimal("1.732")),
        (repeatability.RANGE_METHOD, 3, (Decimal("1.693"), 1.8)),
        (rounding.DIRECTIONS, "nearest", "ROUND_HALF_UP"),
    ],
    ids=["root three", "range divisor", "half up"],
)
def test_selfcheck_fails_if_the_engine_drifts(monkeypatch, table, key, drifted):
    monkeypatch.setitem(table, key, drifted)
    done = CliRunner().invoke(cli, ["selfcheck", "--json"])
    assert done.exit_code == 1 and "FAILED" in str(done.exception) and not json.loads(done.stdout)["passed"]
