import hashlib
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from medcal_tui.cli.main import cli
from medcal_tui.i18n import Refusal
from tests.cases import CASES
from tests.workflow.certificates.helpers import issued, ready


def run(*args, status=0):
    done = CliRunner().invoke(cli, list(map(str, args)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def test_export_needs_no_set_up_and_overwrites_nothing_unasked(medcal, tmp_path):
    job = run("job", "new", "infant-warmer", "--serial", "A1027").stdout.strip()
    run("job", "import", job, CASES / "warmer.csv")
    done = medcal("export", job, "--to", "out")
    names = ["certificate.md", "record.md", "readings.csv", "results.csv", "budgets.csv"]
    paths = [Path("out", f"A1027-{job}-DRAFT-{name}") for name in names]
    assert done.stdout.splitlines() == list(map(str, paths)) and "DRAFT" in done.stderr
    certificate = tmp_path / paths[0]
    original = certificate.read_bytes()
    assert b"DRAFT" in original and "-0.79 °C".encode() in original
    run("export", job, "--to", tmp_path / "out")
    certificate.write_bytes(b"mine")
    assert "--overwrite" in medcal("export", job, "--to", "out", status=1).stderr
    assert certificate.read_bytes() == b"mine"
    run("export", job, "--to", tmp_path / "out", "--overwrite")
    assert certificate.read_bytes() == original


def test_an_empty_job_of_each_procedure_exports(tmp_path):
    for procedure in json.loads(run("procedures", "--json").stdout):
        job = run("job", "new", procedure["id"], "--serial", "1").stdout.strip()
        done = run("export", job, "--to", tmp_path, "--format", "PDF, md", "--language", "both")
        assert [Path(line).suffix for line in done.stdout.splitlines()] == [".md", ".md", ".pdf", ".pdf"]


def test_wrong_usage(tmp_path):
    assert "“docx”" in run("export", "ABCD", "--to", tmp_path, "--format", "md,docx", status=2).stderr
    assert "--reason or --cancel" in run("certificate", "amend", "ABCD", status=2).stderr


def test_from_status_to_amendment(lab, tmp_path):
    job = ready(lab, **{"end.pressure": ""}).id
    (blocker,) = json.loads(run("certificate", "status", job, "--json").stdout)["blockers"]
    assert (blocker["code"], blocker["field"]) == ("unrecorded", "end.pressure")
    assert f"medcal job set {job} --set end.pressure=" in run("certificate", "status", job).stdout
    with pytest.raises(Refusal, match="Not recorded at the end: Pressure"):
        run("certificate", "check", job)
    run("job", "explain", job, blocker["key"], "The barometer failed")
    run("certificate", "check", job, "--by", "Chen Jing")
    first = run("certificate", "issue", job, "--by", "Zhou Ming").stdout.strip()
    run("certificate", "amend", first, "--reason", "A slip")
    run("certificate", "amend", job, "--cancel")
    assert first in run("certificate", "status", job).stdout
    run("certificate", "amend", job, "--reason", "In Chinese")
    assert "both calibrated and checked" in run("certificate", "check", job).stderr
    second = run("certificate", "issue", job, "--language", "zh").stdout.strip()
    listed = json.loads(run("certificate", "list", "--json").stdout)
    assert [(c["number"], c["approver"], c["amends"]) for c in listed] == [
        (second, "Lin Yue", [first]),
        (first, "Zhou Ming", []),
    ]
    assert run("certificate", "list", job).stdout.count(second) == 2
    old = run("export", first.lower(), "--to", tmp_path, "--format", "md")
    assert f"{first}-certificate.md" in old.stdout and f"replaced by {second}" in old.stderr
    assert f"{second}-certificate.md" in run("export", job, "--to", tmp_path).stdout


def test_copied_templates_take_effect_and_are_not_overwritten(lab, tmp_path):
    markdown, _pdf = map(Path, run("certificate", "templates").stdout.splitlines())
    markdown.write_bytes(markdown.read_bytes() + b"Form QR-12\n")
    with pytest.raises(Refusal, match="--overwrite"):
        run("certificate", "templates")
    certificate = Path(run("export", ready(lab).id, "--to", tmp_path).stdout.splitlines()[0])
    assert certificate.read_bytes().endswith(b"Form QR-12\n")


def test_each_export_of_a_certificate_brings_its_checksums(lab, tmp_path):
    job, folder = issued(lab, ready(lab, serial="眼科 1")), tmp_path / "out"
    for formats in ("md,csv", "md", "csv,md"):
        *files, sums = map(
            Path, run("export", job.id, "--to", folder, "--format", formats).stdout.splitlines()
        )
        assert sums.read_text(encoding="utf-8").splitlines() == [
            f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.name}" for file in files
        ]
    assert len([*folder.glob("*.sha256")]) == 2
