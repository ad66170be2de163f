import json
import sqlite3
import subprocess
import sys

import pytest

from tests.cases import CASES, EXPECTED, columns


@pytest.fixture
def job(medcal):
    made = medcal("job", "new", "infrared-mammary", "--serial", "007", "--customer", "江畔医院").stdout
    assert made.count("\n") == 1
    medcal("job", "import", made.strip(), CASES / "infrared.csv")
    return made.strip()


def shown(medcal, *args):
    return json.loads(medcal("job", "show", *args, "--json").stdout)


def test_a_job_is_listed_found_and_shown(medcal, job, tmp_path):
    (listed,) = json.loads(medcal("job", "list", "--search", "畔", "--json").stdout)
    assert (listed["id"], listed["serial"], listed["state"]) == (job, "007", "draft")
    assert json.loads(medcal("job", "list", "--search", "nobody", "--json").stdout) == []
    data = shown(medcal, job[:5].lower())
    power = next(result for result in data["results"] if result["id"] == "power")
    assert data["readings"] == columns("infrared.csv")
    assert power["U"] == pytest.approx(EXPECTED[1]["results"][0]["U"], rel=1e-6)
    assert power["reported"] == {"value": "0.601", "U": "0.013"}
    text = medcal("--lang", "zh", "job", "show", job).stdout
    assert "江畔医院" in text and "0.601 W" in text and "草稿" in text
    with sqlite3.connect(tmp_path / "home" / "medcal.db") as db:
        assert ("0.600",) in db.execute("SELECT value FROM readings").fetchall()


def test_every_table_is_readable_with_the_sqlite_utils_command(job, tmp_path):
    def run(command, *options):
        args = [sys.executable, "-m", "sqlite_utils", command, tmp_path / "home" / "medcal.db", *options]
        return subprocess.run(args, capture_output=True, check=True).stdout

    counts = {row["table"]: row["count"] for row in json.loads(run("tables", "--counts"))}
    assert counts["readings"] == 9
    assert all(
        len(json.loads(run("rows", table) or "[]")) == counts[table] for table in ("readings", "job_search")
    )
    assert b"'0.600'" in run("dump")


def test_corrections_keep_who_and_why(medcal, job):
    medcal("--operator", "Zhou Min", "job", "correct", job, "power", 1, "-0.597", "--reason", "Sign")
    (flag,) = (flag for flag in shown(medcal, job)["warnings"] if flag["code"] == "outlier")
    medcal("job", "explain", job, flag["key"], "As displayed")
    assert "As displayed" in [flag["explanation"] for flag in shown(medcal, job)["warnings"]]
    medcal("job", "exclude", job, "power", 1, "--reason", "Probe moved")
    assert shown(medcal, job)["readings"]["power"][:2] == [None, "0.599"]
    history = json.loads(medcal("job", "history", job, "--json").stdout)
    assert [
        (r["value"], r["status"], r["operator"], r["reason"])
        for r in history
        if (r["series"], r["row"]) == ("power", 1)
    ] == [
        ("0.597", "", "Lin Yue", ""),
        ("-0.597", "", "Zhou Min", "Sign"),
        ("-0.597", "excluded", "Lin Yue", "Probe moved"),
    ]


def test_details_change_the_results_and_carry_to_the_next_device(medcal, job):
    medcal("job", "set", job, "--set", "digits=1", "--set", "place=Ward 2", "--set", "date=2024年9月19日")
    data = shown(medcal, job)
    assert {"value": "0.60", "U": "0.02"} in [result["reported"] for result in data["results"]]
    assert data["details"]["date"] == "2024-09-19"
    following = shown(medcal, medcal("job", "next", job, "--serial", "008").stdout.strip())
    assert (following["customer"], following["details"]["place"], following["readings"]) == (
        "江畔医院",
        "Ward 2",
        {},
    )


@pytest.mark.parametrize(
    ("args", "quoted"),
    [
        (("job", "new", "infant-warmr", "--serial", "1"), "infant-warmr"),
        (("job", "new", "infant-warmer", "--serial", "1", "--set", "contrl=36"), "contrl"),
        (("job", "new", "infant-warmer", "--serial", "1", "--set", "control=3 6"), "3 6"),
        (("job", "new", "infant-warmer", "--serial", "1", "--standard", "thermometer=T9"), "T9"),
        (("job", "new", "infant-warmer", "--serial", " "), "serial"),
        (("job", "show", "' OR 1=1 --"), "' OR 1=1 --"),
        (("open", "NOSUCHJOB"), "NOSUCHJOB"),
        ((), "terminal"),
    ],
)
def test_bad_input_gets_one_message_and_stores_nothing(medcal, lab, args, quoted):
    done = medcal(*args, status=1)
    assert done.stdout == "" and done.stderr.count("\n") == 1 and quoted in done.stderr
    assert lab.store.jobs() == []


def test_wrong_usage_is_status_2(medcal):
    assert "--serial" in medcal("job", "new", "infant-warmer", status=2).stderr


def test_the_language_follows_the_locale_then_the_variable_then_the_flag(medcal, monkeypatch):
    monkeypatch.setenv("LC_ALL", "zh_CN.UTF-8")
    assert "出厂编号" in medcal("job", "list").stdout
    monkeypatch.setenv("MEDCAL_LANG", "en")
    assert "Serial number" in medcal("job", "list").stdout
    assert "新建任务" in medcal("--lang", "zh", "job", "--help").stdout
