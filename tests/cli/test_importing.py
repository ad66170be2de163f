import json

import pytest
from click.testing import CliRunner

from medcal_tui.cli.main import cli
from medcal_tui.procedures.loader import BUILT_IN_IDS, load
from medcal_tui.workflow.importing.readings import read_readings
from tests.cases import CASES, columns


def test_a_job_gives_what_evaluate_gives_however_often_the_file_is_imported(medcal):
    job = medcal("job", "new", "excimer-laser", "--serial", "L-1").stdout.strip()
    first, second = (medcal("job", "import", job, CASES / "laser-1.csv") for _ in range(2))
    assert (first.stdout, second.stdout) == ("", "")
    assert "Readings imported: 0. Already in the job: 54." in second.stderr
    shown = json.loads(medcal("job", "show", job, "--json").stdout)
    evaluated = json.loads(medcal("evaluate", "excimer-laser", CASES / "laser-1.csv", "--json").stdout)
    assert shown["readings"] == columns("laser-1.csv")
    assert shown["results"] == evaluated["results"]


def test_a_loggers_file(medcal, tmp_path):
    (tmp_path / "log.txt").write_text(
        "Time\tCH1\n" + "".join(f"10:{n:02}\t35,{n}\n" for n in range(10, 60)), "utf-16"
    )
    job = medcal("job", "new", "infant-warmer", "--serial", "W-1").stdout.strip()
    assert "found “Time, CH1”" in medcal("job", "import", job, "log.txt", status=1).stderr
    options = ["--column", "CH1=tm", "--first", 12, "--step", 2, "--count", 2, "--at", 2]
    assert "Ignored columns: A (Time)." in medcal("job", "import", job, "log.txt", *options).stderr
    assert json.loads(medcal("job", "show", job, "--json").stdout)["readings"] == {
        "tm": [None, "35.20", "35.22"]
    }


def run(*args):
    return CliRunner().invoke(cli, list(map(str, args)))


def test_a_column_option_without_a_series_is_wrong_usage():
    result = run("job", "import", "JOB", "log.txt", "--column", "CH1")
    assert result.exit_code == 2
    assert "“CH1”" in result.stderr


@pytest.mark.parametrize("procedure", BUILT_IN_IDS)
def test_a_filled_template_is_read_back(tmp_path, procedure):
    header = run("template", procedure).stdout.strip().split(",")
    header = [name + "10" * name.endswith("@") for name in header]
    kinds = (load(procedure).series[name.split("@")[0]].kind for name in header)
    row = "".join("yes," if kind == "check" else "1.5," for kind in kinds)
    path = tmp_path / "filled.csv"
    path.write_text(",".join(header) + "\n" + row + "\n", encoding="utf-8")
    found = read_readings(load(procedure), path)
    assert sorted(found.readings) == sorted(header)
    assert list(dict.fromkeys(name.split("@")[0] for name in found.readings)) == list(load(procedure).series)
    assert found.notes == []


def test_a_template_at_set_points():
    result = run("template", "excimer-laser", "--point", "energy@2.50", "--point", "energy@1200 µJ")
    assert result.stdout.startswith("energy@1.2,energy@2.5,energy_study@1.2,energy_study@2.5,stability,")
    assert "Output energy (2.5 mJ), mJ, rows: 3" in result.stderr


def test_a_template_never_overwrites_a_filled_file(tmp_path):
    path = tmp_path / "readings.csv"
    assert run("template", "infrared-mammary", "--to", path).exit_code == 0
    assert path.read_bytes() == b"\xef\xbb\xbfpower,spectrum_from,spectrum_to,resolution\r\n"
    path.write_bytes(b"power\n0.6\n")
    assert run("template", "infrared-mammary", "--to", path).exit_code == 1
    assert path.read_bytes() == b"power\n0.6\n"


def test_a_register_from_its_template(tmp_path):
    path = tmp_path / "devices.csv"
    path.write_text(run("--lang", "zh", "device", "template").stdout + "007,Warmer\n", encoding="utf-8")
    assert "dry run" in run("--lang", "en", "device", "import", path, "--dry-run").stderr
    assert "Added: 1." in run("device", "import", path).stderr
    assert [device["serial"] for device in json.loads(run("device", "list", "--json").stdout)] == ["007"]
