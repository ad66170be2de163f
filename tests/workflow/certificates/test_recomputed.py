"""Version 0.1.0 wrote this database, and issued four certificates whose jobs it worked out wrongly."""

import gzip
import json
from pathlib import Path

import pytest

from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.lab import Lab
from tests.workflow.certificates.helpers import codes, issued, text

DATABASE = Path(__file__).parent / "data" / "miscalculated-0.1.0.db.gz"


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "home" / "medcal.db"
    path.parent.mkdir()
    path.write_bytes(gzip.decompress(DATABASE.read_bytes()))
    with Lab.open(path, "Lin Yue") as lab:
        yield lab, {job.serial: load_job(lab, job.job) for job in list_jobs(lab)}


def test_each_job_says_what_differs_and_nothing_else(old):
    lab, jobs = old
    said = {
        serial: [str(caution).partition(". Certificate")[0] for caution in Standing(lab, job).cautions]
        for serial, job in jobs.items()
    }
    now = ", and this medcal works it out as "
    assert said == {
        "spread-tie": [f"s was certified as 0 °C, U = 0 °C{now}0.00 °C, U = 0.16 °C"],
        "percent-of-percent": [f"e was certified as 4.0 % (pass){now}4.0 % (fail)"],
        "identical-readings": [f"q was certified as not computable{now}0, U = 0"],
        "check": [f"Alarm was certified as no{now}no (fail)"],
    }


def test_the_certificate_stays_until_it_is_amended(old, medcal):
    lab, jobs = old
    job = jobs["percent-of-percent"]
    assert "| pass |" in text(lab, job)
    shown = json.loads(medcal("job", "show", job.id, "--json").stdout)
    assert shown["conclusion"] == "fail" and len(shown["recomputed"]) == 1
    assert "was certified as 4.0 % (pass)" in medcal("job", "show", job.id).stderr
    amended = issued(lab, steps.amend(lab, job, "The limit was misread"))
    assert "| fail |" in text(lab, amended) and Standing(lab, amended).recomputed == []
    assert "| pass |" in text(lab, amended, number=job.number)


def test_a_stored_impossible_condition_opens_and_blocks_the_next_certificate(old):
    lab, jobs = old
    assert codes(lab, steps.amend(lab, jobs["check"], "Wrong temperature")).count("conditions") == 2
