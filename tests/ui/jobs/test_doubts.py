"""What the engine doubts shows on a job's screen, and nothing optional is asked at its start."""

import gzip

import pytest

from medcal_tui.procedures import loader
from medcal_tui.ui.jobs.new_job import NewJobForm
from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.lab import Lab
from tests.ui.jobs.helpers import new_job, opened
from tests.workflow.certificates.test_recomputed import DATABASE
from tests.workflow.registers.helpers import fill

RELEASED = DATABASE.parents[3] / "released" / "data" / "0.1.0" / "procedures"


@pytest.mark.parametrize("name", loader.RESERVED_IDS)
def test_starting_a_job_asks_no_more_than_it_did(lab, name):
    before, now = (
        [field.name for field in NewJobForm(lab, procedure, print).fields]
        for procedure in (loader.read(RELEASED / f"{name}.toml"), loader.load(name))
    )
    assert now == before


async def test_a_result_that_differs_from_its_certificate_says_so(tmp_path):
    (tmp_path / "old.db").write_bytes(gzip.decompress(DATABASE.read_bytes()))
    with Lab.open(tmp_path / "old.db", "Lin Yue") as lab:
        async with opened(lab, load_job(lab, list_jobs(lab, "percent")[0].job)) as tui:
            assert "differs from its certificate" in tui.text
            await tui.send("<f4>", "<f4>")
            assert "was certified as 4.0 % (pass)" in tui.text


async def test_few_degrees_of_freedom_lead_to_the_study(lab):
    spans = {"lateral@20": ["20.0", "19.6", "19.0"], "axial@20": ["20.1", "19.8"]}
    async with opened(lab, fill(lab, new_job(lab, "ultrasonic-endoscope"), spans)) as tui:
        assert "cautions under Certificate: 2" in tui.text
        await tui.send("<f4>", "<f4>")
        assert "82 %" in tui.text
