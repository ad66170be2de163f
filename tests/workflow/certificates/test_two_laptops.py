import shutil

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync import bundles, conflicts
from tests.workflow.certificates.helpers import codes, issued, ready, text


@pytest.fixture
def laptops(lab, tmp_path):
    """A job, a second laptop made by copying the database, and a way to bring its work back."""
    job = ready(lab, "infrared-mammary")
    shutil.copy(lab.path, tmp_path / "copy.db")
    with Lab.open(tmp_path / "copy.db", "Wu Fang") as other:

        def merged():
            bundles.export_bundle(other, tmp_path / "stick")
            bundles.import_bundles(lab, tmp_path / "stick")
            return load_job(lab, job.id)

        yield job, other, merged


def test_copies_of_one_database_number_differently_and_one_amendment_replaces_both(lab, laptops):
    job, other, merged = laptops
    ours, theirs = (issued(one, job).field("number") for one in (lab, other))
    assert ours != theirs
    expected = text(other, load_job(other, job.id))
    job = merged()
    with pytest.raises(Refusal, match="Two laptops issued this job"):
        text(lab, job)
    assert text(lab, job, number=theirs) == expected
    (conflict,) = conflicts.open_conflicts(lab)
    conflicts.choose(lab, conflict, conflict.versions[0])
    job = load_job(lab, job.id)
    assert "Issued more than once" in str(*Standing(lab, job).cautions)
    standing = Standing(lab, issued(lab, steps.amend(lab, job, "Issued twice")))
    assert (sorted(standing.issue.amends), standing.cautions) == (sorted([ours, theirs]), [])


def test_a_change_that_arrives_after_issue_is_pointed_out_and_not_certified(lab, laptops):
    job, other, merged = laptops
    original = text(lab, issued(lab, job))
    set_details(other, job, {"model": "M-300"})
    job = merged()
    assert text(lab, job) == original
    assert "A sync has changed the job" in str(*Standing(lab, job).cautions)


def test_a_change_that_arrives_after_the_check_undoes_it(lab, laptops):
    job, other, merged = laptops
    steps.check(lab, job, "Chen Jing")
    set_details(other, job, {"model": "M-300"})
    with pytest.raises(Refusal, match="must be checked"):
        steps.issue(lab, merged(), "Zhou Ming")


def test_a_conflict_blocks_issue(lab, laptops):
    job, other, merged = laptops
    set_details(lab, job, {"model": "M-250"})
    set_details(other, job, {"model": "M-300"})
    assert codes(lab, merged()) == ["conflict"]
