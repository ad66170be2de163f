import pytest

from medcal_tui.i18n import set_language
from medcal_tui.ui.jobs.conditions import ConditionsForm
from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.visits.board import Board
from medcal_tui.workflow.certificates import endings
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.visits.visit import list_visits
from tests.ui.driver import running
from tests.ui.jobs.helpers import opened, typed, warmer_values
from tests.workflow.certificates.helpers import issued, ready
from tests.workflow.registers.helpers import fill
from tests.workflow.visits.helpers import a_visit, add, by_serial, equip, measure


@pytest.fixture
def visit(lab):
    visit = a_visit(lab)
    measure(lab, add(lab, visit, "W-1001"))
    add(lab, visit, "W-100", "NICU bed 2", asset="ZC-7")
    measure(lab, add(lab, visit, "W-2001", "ICU"), noise_mattress=["81.0", "81.1", "81.2"])
    endings.close(lab, add(lab, visit, "W-2002", "ICU"), "in-use")
    return visit


def board(lab, visit):
    return running(lab, lambda: [JobList(), Board(visit.id)])


@pytest.mark.parametrize("language", ["en", "zh"])
async def test_the_board(lab, visit, language):
    set_language(language)
    async with board(lab, visit) as tui:
        tui.snapshot(f"board-{language}", hide=[r"\d\d:\d\d"])


@pytest.mark.parametrize("number", ["w-100", "ZC-7"])
async def test_a_scan_opens_its_device_and_a_reading_passes_the_form(lab, visit, number):
    async with board(lab, visit) as tui:
        await tui.send(f"{number}\r")
        assert isinstance(tui.top, ConditionsForm) and "23.1 °C" in tui.text
        await tui.send("36.0\r")
        job = by_serial(lab, visit)["W-100"]
        assert [r.value for r in job.history] == ["36.0"] and job.conditions("start") == {}
        assert "F10 start conditions" in tui.text


async def test_part_of_a_number_opens_nothing_and_an_unknown_one_is_added(lab, visit):
    async with board(lab, visit) as tui:
        await tui.send("W-20\r")
        assert isinstance(tui.top, Board) and "No device has exactly" in tui.text
        await tui.send("X-9\r", "\r", "<f9>")
        assert isinstance(tui.top, ConditionsForm)
        job = by_serial(lab, visit)["X-9"]
        assert (job.place, job.customer, len(job.standards)) == ("NICU", "Eastlake Hospital", 2)


async def test_the_next_device_takes_its_serial_number_and_few_other_keys(lab, visit):
    before, after = ["<ctrl+d>", "<f9>", "<right>", "<f7>"], ["<right>", "<f7>"]
    async with opened(lab, by_serial(lab, visit)["W-1001"]) as tui:
        await tui.send(before[0], "W-1002", *before[1:], typed(warmer_values()), *after)
    job = by_serial(lab, visit)["W-1002"]
    assert Standing(lab, job).blockers == [] and job.model == "RW-90" and len(before + after) <= 15


async def test_a_spare_value_after_the_last_reading_is_no_condition(lab, visit):
    job = by_serial(lab, visit)["W-100"]
    async with opened(lab, job) as tui:
        assert "F10 start conditions" in tui.text
        await tui.send(typed(warmer_values()))
        assert isinstance(tui.top, ConditionsForm)
        await tui.send("24.8\r")
        assert "“24.8” is not saved" in tui.text and load_job(lab, job.id).conditions("end") == {}
        await tui.send("<escape>", "\r", "<right>", "\r24.8\r", "<f7>")
    assert load_job(lab, job.id).conditions("end")["temperature"] == "24.8"
    assert load_job(lab, job.id).field_versions["end.temperature"][0]["source"] == ""


async def test_the_checker_passes_one_and_returns_one_and_the_visit_is_finished(lab, visit, tmp_path):
    async with board(lab, visit) as tui:
        await tui.send("<f9>", "\r", "Chen Jing\r")
        assert "W-1001" in tui.lines[0] and "Indication error" in tui.text
        await tui.send("<f9>", "<f2>", "Measure the alarm again\r")
        assert "Passed: 1; returned: 1" in tui.text
        await tui.send("<escape>")
        assert "Returned: Measure" in tui.line("W-2001") and "checked" in tui.line("W-1001")
        await tui.send("W-2001\r")
        assert isinstance(tui.top, JobPage) and "Returned: Measure the alarm again" in tui.text
        await tui.send("<escape>")
        await tui.send("<f9>", "\r", "Zhou Ming\r")
        await tui.until("Certificates issued: 1")
        await tui.send("\r")
        await tui.command("customer's folder")
        await tui.send(str(tmp_path / "out"), "<tab>", "<right>", "<f9>")
        await tui.until("Certificates: 1; devices not finished: 2")
    assert len(list((tmp_path / "out").glob("*summary.xlsx"))) == 1


async def test_a_visit_is_started_and_filled_from_a_ledger(lab, tmp_path):
    equip(lab)
    (tmp_path / "ledger.csv").write_text("Serial,Place\nW-1,NICU\nW-2,ICU\n", encoding="utf-8")
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.send(
            "<f4>", "<f5>", "Eastlake\r", "<f9>", "<f5>", "ledger\r", f"{tmp_path / 'ledger.csv'}\r"
        )
        await tui.until("rows that name none")
        await tui.send("warmer\r")
        await tui.until("Devices added: 2")
        await tui.send("<f7>", "23.5\r", "<f9>")
        assert "NICU · 23.5 °C at" in tui.text
        await tui.send("<f2>", "\r", "A-17", "<f9>")
        assert "order A-17" in tui.lines[0]
    assert list(by_serial(lab, list_visits(lab)[0])) == ["W-1", "W-2"]


async def test_the_job_list_shows_the_same_and_filters_by_state(lab, visit):
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.until("ready to check")
        assert "ready !" in tui.line("W-2001")
        await tui.send("<f3>", "closed\r")
        assert [job.serial for job in tui.top.items] == ["W-2002"]


async def test_last_years_label_opens_this_years_job(lab, visit):
    earlier = issued(lab, ready(lab, serial="W-100"))
    async with board(lab, visit) as tui:
        await tui.send(f"{earlier.number}\r")
        (page,) = (view for view in tui.app.views if isinstance(view, JobPage))
        assert page.session.job.id == by_serial(lab, visit)["W-100"].id != earlier.id


async def test_the_kind_of_device_is_shown_as_it_starts_and_follows_its_model(lab, visit):
    pump = {"procedure": "syringe-infusion-pump", "model": "IP-2"}
    fill(lab, add(lab, visit, "P-1", **pump, pump="infusion"), {"flow@10": ["10.1"]})
    add(lab, visit, "P-2", **pump)
    async with board(lab, visit) as tui:
        await tui.send("P-2\r")
        assert "infusion" in tui.text.lower().partition("humidity")[2]
        await tui.send("<escape>")
        assert by_serial(lab, visit)["P-2"].parameters == {}
        await tui.send("<f10>", "<right>", "<f7>", "20\r")
    job = by_serial(lab, visit)["P-2"]
    assert (job.parameters, job.points) == ({"pump": "infusion"}, {"flow": ["20"]})


async def test_the_closing_form_waits_while_set_points_are_added_one_by_one(lab, visit):
    job = add(lab, visit, "P-1", procedure="syringe-infusion-pump")
    async with opened(lab, job) as tui:
        await tui.send("25\r", "24.1\r24.3\r24.2\r")
        assert isinstance(tui.top, JobPage) and "F7 adds a set point. Enter: closing conditions." in tui.text
        await tui.send("<f7>", "60\r", "59.1\r59.3\r59.2\r", "\r")
        assert isinstance(tui.top, ConditionsForm)
        assert load_job(lab, job.id).conditions("end") == {}
        # The next pump has its set points from the start.
        await tui.send("<escape>", "<ctrl+d>", "P-2", "<f9>", "24.1\r24.3\r24.2\r59.1\r59.3\r59.2\r")
        assert "at the end (P-2)" in tui.text


async def test_the_palette_over_an_unasked_form_is_the_jobs(lab, visit):
    async with board(lab, visit) as tui:
        await tui.send("W-100\r", "<ctrl+p>", "cancel\r", "Wrong procedure\r")
    assert by_serial(lab, visit)["W-100"].state == "cancelled"


async def test_a_scan_inside_a_job_is_no_reading(lab, visit):
    for serial, asset in (("A-1", "00072"), ("A-2", "36"), ("A-3", "20260412")):
        add(lab, visit, serial, asset=asset)
    async with board(lab, visit) as tui:
        await tui.send("W-100\r", "36\r", "ZC-7\r")
        assert "this device's number" in tui.text
        await tui.send("20260412\r")
        assert "is the number of A-3" in tui.text
        await tui.send("<escape>", "00072\r", "35.9\r", "20260412\r", "\r", "w-100\r", "<escape>")
        assert isinstance(tui.top, Board) and "▸" in tui.line("W-100 ")
    jobs = by_serial(lab, visit)
    assert [r.value for r in jobs["W-100"].history] == ["36"]
    assert [r.value for r in jobs["A-1"].history] == ["35.9", "20260412"]


async def test_scanning_a_cancelled_device_starts_it_afresh(lab, visit):
    endings.cancel(lab, add(lab, visit, "P-1", "ICU bed 3", asset="ZC-9"), "Wrong procedure")
    async with board(lab, visit) as tui:
        await tui.send("W-2002\r")
        assert "^X reopens it" in tui.text
        await tui.send("<escape>", "ZC-9\r", "pump\r", "<f9>")
    job = by_serial(lab, visit)["P-1"]
    assert (job.procedure.id, job.state, job.place) == ("syringe-infusion-pump", "draft", "ICU bed 3")


@pytest.mark.parametrize("language, term", [("en", "alibrat"), ("zh", "校准")])
async def test_a_verifications_screens_do_not_speak_of_calibration(lab, visit, language, term):
    set_language(language)
    job = add(lab, visit, "B-1", "", procedure="manual-sphygmomanometer", date="2199-01-01")
    async with opened(lab, job) as tui:
        for keys in (["1\r0.1\r0.5\r0.2\r"], ["8\r"], ["<f7>"], ["<escape>", "<f3>"], ["<f3>"]):
            await tui.send(*keys)
            assert term not in tui.text
