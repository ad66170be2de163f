"""A day's work by keyboard, from an empty database to a certificate at the office."""

import pytest

from medcal_tui import i18n
from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.kit.fields import Choice
from medcal_tui.ui.sync.task import Outcome
from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.lab import Lab
from tests.cases import columns
from tests.ui.driver import running

# By the end of a field's name. Any other takes a word.
ANSWERS = {
    "temperature": "23",
    "humidity": "50",
    "pressure": "101",
    "air_speed": "0.05",
    "voltage": "220",
    "frequency": "50",
    "rise_time": "0.3",
    "valid_until": "2099-01-01",
    "mpe": "0.1",
}


async def type_case(tui, case):
    """Give what the cursor asks for. The studies are optional, and are passed over."""
    session = tui.top.session
    while not session.finished:
        if session.column is None:
            name = next(name for name in case if name.partition("@")[0] in session.grid.table.series)
            await tui.send(name.partition("@")[2] + "\r")
        else:
            await tui.send([*case[session.column.name], ""][session.place.row - 1] + "\r")


async def fill_form(tui, serial):
    """A standard, or the laboratory."""
    wanted = {"serial": serial, "number": "C-1", "name_en": "Lab", "address_en": "Quay Road"} | ANSWERS
    for field in tui.top.fields:
        await tui.send(wanted.get(field.name, ""), "<down>")
    await tui.send("<f9>")


async def mend_first(tui, count):
    await tui.send("<enter>")
    if not isinstance(tui.top, JobPage):
        await fill_form(tui, "")
        return
    field = tui.top.tab.field
    if field.name.startswith("standard."):
        await tui.send("<enter>", "<end>", "<up>", "<enter>")
        await fill_form(tui, f"S-{count}")
    else:
        answer = next((text for end, text in ANSWERS.items() if field.name.endswith(end)), "东湖")
        await tui.send("<right>" if isinstance(field, Choice) else answer)
    await tui.send("<f3>")


@pytest.mark.parametrize(
    ("procedure", "file", "language"),
    [
        ("infant-warmer", "warmer.csv", "en"),
        ("infrared-mammary", "infrared.csv", "zh"),
        ("ultrasonic-surgical", "surgical.csv", "en"),
        ("ultrasonic-endoscope", "endoscope.csv", "zh"),
        ("excimer-laser", "laser-1.csv", "zh"),
    ],
)
async def test_the_screens_lead_to_an_issued_and_synced_certificate(lab, tmp_path, procedure, file, language):
    i18n.set_language(language)
    case, stick = columns(file), tmp_path / "stick"
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.send("<f5>", f"{procedure}\r", "007", "<f9>")
        await type_case(tui, case)
        await tui.send("<f4>", "<f4>")
        for count in range(40):
            if i18n._("To mend") not in tui.lines[2]:
                break
            await mend_first(tui, count)
        await tui.send("<f9>", "Chen Jing\r", "<f9>", "Zhou Min", "<f9>")
        assert i18n._("issued") in tui.lines[0], tui.text
        await tui.send("<escape>", "<f8>", "<f5>", f"{stick}\r\r")
        await tui.until(lambda: isinstance(tui.top, Outcome))
    with Lab.open(tmp_path / "office.db", "Office") as office:
        async with running(office, lambda: [JobList()]) as tui:
            for keys in (("<f8>", "<f6>", f"{stick}\r"), ("\r",)):
                await tui.send(*keys)
                await tui.until(lambda: isinstance(tui.top, Outcome))
        (summary,) = list_jobs(office)
        job = load_job(office, summary.job)
    readings = job.evaluation().readings
    assert job.state == "issued" and readings == {name: case[name] for name in readings}
    assert {name.partition("@")[0] for name in readings} == {
        name.partition("@")[0] for name in case if "study" not in name
    }
