"""Keep files of today's formats in tests/released/data/NAME, which every later version must open.

Usage: python -m tools.freeze NAME    (once, when a release changes a stored format)
"""

import gzip
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.jobs import changes, readings
from medcal_tui.workflow.jobs.job import AS_FOUND
from medcal_tui.workflow.jobs.readings import NewReading
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import hand_out
from medcal_tui.workflow.sync.bundles import export_bundle
from tests.workflow.certificates.helpers import CASES, WARMER, issued, ready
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


def freeze(target: Path, database: Path) -> None:
    target.mkdir(parents=True)
    # The audit trail names the computer.
    renamed = patch("os.uname", return_value=os.uname_result(("", "ward-1", "", "", "")))
    with renamed, Lab.open(database, "Lin Yue") as lab:
        fill(lab)
        export_bundle(lab, database.parent / "bundles")
        lab.store.db.executescript("DELETE FROM settings; VACUUM")
    (target / "medcal.db.gz").write_bytes(gzip.compress(database.read_bytes(), mtime=0))
    shutil.copytree(database.parent / "bundles", target / "bundles")
    for kind, source in (("procedures", "medcal_tui/procedures"), ("profiles", "devices")):
        (target / kind).mkdir()
        for file in (ROOT / source).rglob("*.toml"):
            shutil.copy(file, target / kind)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        os.environ["MEDCAL_HOME"] = scratch
        freeze(ROOT / "tests" / "released" / "data" / sys.argv[1], Path(scratch) / "medcal.db")
