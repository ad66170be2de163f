"""What version 2 of the formats added must open, whole, too. Never rewrite the files under data/."""

import gzip
import hashlib
import json
from pathlib import Path

import pytest

from medcal_tui.workflow.certificates.frozen import issues
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.database import verify_database
from medcal_tui.workflow.jobs.findings.explaining import findings
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.bundles import import_bundles
from medcal_tui.workflow.visits.visit import find_visit, jobs_of

KEPT = sorted((Path(__file__).parent / "data").glob("*/visit"))


def exported(lab):
    """The SHA-256 of each file of each certificate."""
    return {
        name: hashlib.sha256(content).hexdigest()
        for issue in issues(lab)
        for name, content in Standing(lab, load_job(lab, issue.job))
        .dossier(issue.number)
        .files(["md", "csv", "pdf"])
        .items()
    }


@pytest.mark.parametrize("kept", KEPT, ids=lambda folder: folder.parent.name)
@pytest.mark.parametrize("source", ["medcal.db.gz", "bundles", "part"])
def test_a_visit_opens_with_its_endings_and_its_certificates(kept, source, tmp_path):
    if source.endswith(".gz"):
        (tmp_path / "medcal.db").write_bytes(gzip.decompress((kept / source).read_bytes()))
    with Lab.open(tmp_path / "medcal.db", "Gao Min") as lab:
        if not source.endswith(".gz"):
            assert import_bundles(lab, kept / source).merged
        assert verify_database(lab).findings == []
        jobs = jobs_of(lab, find_visit(lab, "2026-0412"))
        assert [(job.asset, job.state, job.void, job.outcome) for job in jobs] == [
            ("000", "issued", False, ""),
            ("001", "issued", True, ""),
            ("002", "closed", False, "faulty"),
            ("003", "cancelled", False, ""),
        ]
        first = load_job(lab, jobs[0].job)
        assert first.cell("as-found", "skin", 16) is None and "One was lost" in findings(first).values()
        then = json.loads((kept / "exports.json").read_text(encoding="utf-8"))
        wanted = {name: digest for name, digest in then.items() if source != "part" or name.startswith("W-")}
        assert exported(lab) == wanted and len(wanted) >= 14
