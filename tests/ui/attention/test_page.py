import pytest

from medcal_tui.i18n import set_language
from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.ui.sync.conflicts import ConflictsPage
from medcal_tui.workflow.certificates.frozen import issues
from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.kinds import STANDARDS
from tests.ui.driver import running
from tests.ui.jobs.helpers import new_job, opened
from tests.workflow.certificates.helpers import issued, ready


async def test_the_first_screen_leads_from_a_doubt_to_a_void_certificate(lab):
    issued(lab, ready(lab))
    standard = entries.find(lab, STANDARDS, "S-01")
    standards.withdraw_certificate(lab, standard, standards.certificates(lab, standard.id)[0])
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.until("Needs attention: 1")
        await tui.send("<f2>")
        await tui.until("has been withdrawn")
        await tui.send("\r", "Void\r", "Standard withdrawn\r\r")
        await tui.until("Nothing needs attention")
        await tui.send("<escape>")
        await tui.until(lambda: "Needs attention" not in tui.text)
        assert "void" in tui.line("A1027") and issues(lab)[0].void
        await tui.send("\r", "<f4>", "<f4>")
        assert "Notice of a Void Certificate" in tui.text


@pytest.mark.parametrize(("language", "word"), [("en", "delete job"), ("zh", "删除 任务")])
async def test_a_job_is_cancelled_by_the_word_that_comes_to_mind(lab, language, word):
    set_language(language)
    job = new_job(lab)
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.command(word)
        await tui.send("Wrong\r")
        assert load_job(lab, job.id).state == "cancelled"
        await tui.send("<ctrl+x>")
        assert list_jobs(lab)[0].state == tui.top.current.state == "draft"


async def test_a_broken_device_is_closed_in_four_keys(lab):
    job = new_job(lab)
    async with opened(lab, job) as tui:
        await tui.send("<ctrl+x>", "<right>", "\r\r")
        assert load_job(lab, job.id).outcome == "faulty"
        await tui.send("36.0\r")
        assert "Reopen it first" in tui.text and not load_job(lab, job.id).history


async def test_a_device_with_an_open_job_offers_it(lab):
    job = new_job(lab)
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.send("<f5>", "\r", "a1027", "<f9>")
        assert f"open job {job.id}" in tui.text
        await tui.send("\r")
        assert tui.top.session.job.id == job.id and len(list_jobs(lab)) == 1


async def test_a_whole_job_is_settled_for_one_laptop(pair, disputed):
    async with running(pair.ward, ConflictsPage) as tui:
        await tui.send("<f9>", "<right>", "<f9>")
        assert "Conflicts settled: 1" in tui.text
    assert load_job(pair.ward, pair.job.id).cell("as-found", "skin", 1).value == "36.1"
