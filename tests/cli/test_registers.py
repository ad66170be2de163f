import json

import pytest
from click.testing import CliRunner

from medcal_tui.cli.main import cli
from medcal_tui.i18n import Refusal
from medcal_tui.ui.kit.text import set_ascii
from tests.workflow.registers.helpers import METER, THERMOMETER, add_standard, day, infrared, issue


def run(*args, **details):
    sets = [part for name, value in details.items() for part in ("--set", f"{name}={value}")]
    result = CliRunner().invoke(cli, [*args, *sets], catch_exceptions=False)
    set_ascii(False)
    assert result.exit_code == 0, result.output
    return result


def data(*args):
    return json.loads(run(*args, "--json").stdout)


def test_the_laboratory_staff_and_customers(lab):
    run("lab", "set", name_zh="湖畔计量检测所", prefix="hp", language="both")
    assert {"name_zh": "湖畔计量检测所", "prefix": "HP", "name_en": ""}.items() < data("lab", "show").items()
    assert "中文 + English" in run("lab", "show").stdout
    identity = run("staff", "add", "Gao Min", position="Engineer").stdout.strip()
    run("staff", "set", "gao min", position="", retired="yes")
    assert data("staff", "list") == [
        {"id": identity, "name": "Gao Min", "position": "", "retired": True, "conflicted": False}
    ]
    for name in ("=1+1 | <b>x</b> [/b] *", "东湖医院"):
        run("customer", "add", name)
    assert "=1+1 | <b>x</b> [/b] *" in run("customer", "list").stdout
    assert [customer["name"] for customer in data("customer", "list", "湖")] == ["东湖医院"]


def test_a_standard_and_its_certificates(lab):
    run("standard", "add", "T-0071", **THERMOMETER)
    renewal = {"date": day(-1), "valid_until": day(10), "U": "0.05 °C", "k": "2"}
    run("standard", "certificate", "add", "T-0071", "RG26-1", **renewal)
    run("standard", "certificate", "set", "T-0071", "RG26-1", corrections="1=0.02; M=-0.01")
    newest, oldest = data("standard", "show", "T-0071")["certificates"]
    assert newest["figures"] == {
        "unit": "°C",
        "U": "0.05 °C",
        "k": "2",
        "corrections": {"1": "0.02", "M": "-0.01"},
    }
    assert oldest["number"] == "RG25-0412"
    assert "superseded" in run("standard", "show", "T-0071").stdout
    assert f"expires soon: {day(10)}" in run("standard", "list").stdout
    assert [(item["kind"], item["due"], item["status"]) for item in data("due")] == [
        ("standard", day(10), "soon")
    ]
    assert data("due", "--days", "9") == []
    run("standard", "certificate", "withdraw", "T-0071", "RG26-1")
    assert len(data("standard", "list")[0]["certificates"]) == 1
    with pytest.raises(Refusal, match="“mpe” belongs to a certificate"):
        run("standard", "set", "T-0071", mpe="0.3")


def test_the_questions(lab):
    add_standard(lab, METER)
    number = issue(lab, infrared(lab, "2024-03-01", "0.600")).field("number")
    infrared(lab, "2025-03-01", "0.580")
    assert "With no due date" in run("due").stderr
    assert [item["status"] for item in data("due", "--all")] == ["later", "unknown"]
    run("device", "set", "IR-7", interval="12")
    assert data("device", "show", "IR-7")["interval"] == 12
    due = run("due")
    assert "2025-03-01  overdue *" in due.stdout and "Only issued jobs move a date" in due.stderr
    assert [use["number"] for use in data("standard", "usage", "PM-9", "--to", "2024-12-31")] == [number]
    assert "not issued" in run("standard", "usage", "PM-9").stdout
    track = data("device", "drift", "IR-7")[0]
    assert [(item["value"], item["number"]) for item in track["observations"]] == [
        (0.6, number),
        (0.58, None),
    ]
    text = run("--ascii", "device", "drift", "IR-7").stdout
    assert "-0.0200" in text and " + o\n" in text and "●" not in text


def test_refusals_are_one_message_in_the_chosen_language(medcal):
    assert "“X-1”" in medcal("--lang", "zh", "device", "show", "X-1", status=1).stderr
    assert "--set" in medcal("lab", "set", status=2).stderr


def test_a_device_is_found_by_its_asset_number(lab):
    run("device", "add", "A1", "--asset", "Z-007")
    run("device", "add", "A2", "--asset", "Z-0071")
    assert [one["serial"] for one in data("device", "list", "--asset", "z-007")] == ["A1"]
    run("device", "set", "Z-007", "--asset", "Z-9")
    assert data("device", "show", "A1")["asset"] == "Z-9"
