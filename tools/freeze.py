"""Keep files of today's formats in tests/released/data/NAME, which every later version must open.

Usage: python -m tools.freeze NAME    (once, when a release changes a stored format)
"""

import gzip
import json
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from medcal_tui.cli.main import cli
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.jobs import changes, readings
from medcal_tui.workflow.jobs.findings.explaining import explain
from medcal_tui.workflow.jobs.job import AS_FOUND
from medcal_tui.workflow.jobs.readings import NewReading
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import hand_out
from medcal_tui.workflow.registers.undoing import undo
from medcal_tui.workflow.sync.bundles import export_bundle
from tests import everyday
from tests.exports.samples import png
from tests.released.test_visits import exported
from tests.workflow.certificates.helpers import CASES, WARMER, issued, ready
from tests.workflow.visits.helpers import a_visit, add, measure
from tools.messages import ROOT

_AWKWARD = "=1+1 | <b>x</b> [/b] * '仁和\n医院"


def fill(lab: Lab) -> None:
    """A draft of each procedure; the warmer's is corrected, issued, amended and issued again."""
    for name in CASES:
        job = ready(lab, name, remarks=_AWKWARD)
        if name == WARMER:
            for value in ("35.9", "36.0"):
                job = readings.correct(lab, job, AS_FOUND, NewReading("skin", 1, value), "Misread")
            job = steps.amend(lab, issued(lab, job, "both"), "Wrong ward")
            issued(lab, changes.set_details(lab, job, {"place": "3F-05"}))
    hand_out(lab, WARMER)


def fill_visit(lab: Lab, folder: Path) -> str:
    """What version 2 of the formats added, in one visit and one verification. Returns the visit's id."""

    def run(*command: object) -> None:
        cli.main(["--db", str(lab.path), *map(str, command)], standalone_mode=False)

    visit = a_visit(lab, language="both")
    (folder / "logo.png").write_bytes(png((0, 90, 160)))
    run("image", "set", "logo", folder / "logo.png")
    run("lab", "set", "--set", "numbering=YL{year}-{serial:04}")
    run("scope", "add", WARMER, "indication_error", "--cmc", "0.2 °C")
    jobs = [measure(lab, add(lab, visit, f"W-{n}", asset=f"00{n}")) for n in range(4)]
    job = readings.exclude(lab, jobs[0], AS_FOUND, "t1", 1, "Knocked")
    job = explain(lab, job, AS_FOUND, "incomplete:t1", "One was lost")
    job = undo(lab, readings.record(lab, job, AS_FOUND, [NewReading("skin", 16, "36.0")])).job
    issued(lab, job)
    run("certificate", "void", issued(lab, jobs[1]).number, "--reason", "Wrong device")
    run("job", "close", jobs[2].id, "--outcome", "faulty")
    run("job", "cancel", jobs[3].id, "--reason", "Listed twice")
    issued(lab, everyday.ready(lab, everyday.MONITOR))
    run("staff", "authorise", "Chen Jing", "--role", "checker")
    return visit.id


def keep(lab: Lab, target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    export_bundle(lab, target / "bundles")
    lab.store.db.executescript("DELETE FROM settings; DELETE FROM places; DELETE FROM place_holds; VACUUM")
    (target / "medcal.db.gz").write_bytes(gzip.compress(lab.path.read_bytes(), mtime=0))


def freeze(target: Path, scratch: Path) -> None:
    target.mkdir(parents=True)
    # The audit trail names the computer.
    with patch("os.uname", return_value=os.uname_result(("", "ward-1", "", "", ""))):
        with Lab.open(scratch / "medcal.db", "Lin Yue") as lab:
            fill(lab)
            keep(lab, target)
        with Lab.open(scratch / "visit.db", "Lin Yue") as lab:
            visit = fill_visit(lab, scratch)
            part = ["--db", lab.path, "sync", "export", target / "visit" / "part", "--visit", visit]
            cli.main([*map(str, part)], standalone_mode=False)
            (target / "visit" / "exports.json").write_text(
                json.dumps(exported(lab), indent=1), encoding="utf-8"
            )
            keep(lab, target / "visit")
    for kind, source in (("procedures", "medcal_tui/procedures"), ("profiles", "devices")):
        (target / kind).mkdir()
        for file in (ROOT / source).rglob("*.toml"):
            shutil.copy(file, target / kind)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        os.environ.update(MEDCAL_HOME=scratch, MEDCAL_OPERATOR="Lin Yue")
        freeze(ROOT / "tests" / "released" / "data" / sys.argv[1], Path(scratch))
