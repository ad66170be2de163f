import pytest

from medcal_tui import i18n
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.registers.page import RegistersPage
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES, STANDARDS
from tests.ui.driver import running
from tests.workflow.registers.helpers import METER, add_standard, begin, certify, day, infrared, issue, listed

NUMBER = r"\d{8}-[0-9A-Z]{8}"


def typed(*values):
    return [part for value in values for part in (value, "<enter>") if part]


async def opened_picker(tui):
    tui.top.session.show_field("standard.thermometer")
    await tui.send("<enter>")


@pytest.fixture
def stocked(lab):
    add_standard(lab, METER)
    add_standard(lab)
    sound = {
        "name": "声级计",
        "serial": "S-20331",
        "model": "",
        "unit": "dB",
        "range": "30 ~ 130",
        "mpe": "±1",
    }
    add_standard(lab, **sound, valid_until=day(20))
    for when, power in (("2022-03-01", "0.612"), ("2023-03-11", "0.604"), ("2024-02-20", "0.590")):
        issue(lab, infrared(lab, when, power))
    infrared(lab, "2025-03-01", "0.596")
    begin(lab, customer="东湖市妇幼保健院")
    entries.change(lab, entries.find(lab, DEVICES, "IR-7"), {"interval": "12"})
    return lab


@pytest.mark.parametrize("code", i18n.LANGUAGES)
async def test_the_main_screens(stocked, code):
    i18n.set_language(code)
    async with running(stocked, RegistersPage) as tui:
        await tui.send("<end>")
        tui.snapshot(f"registers-standards-{code}")
        await tui.send("<f4>", "<enter>")
        await tui.until("0.6120")
        tui.snapshot(f"registers-drift-{code}", [NUMBER])
        await tui.send("<right>")
        assert "780" in tui.text and "0.6120" not in tui.text
        await tui.send("<escape>", "<f3>", "<f3>")
        await tui.until("2025-02-20")
        tui.snapshot(f"registers-due-{code}", [NUMBER])


async def test_each_empty_tab_says_what_to_do(lab):
    async with running(lab, RegistersPage) as tui:
        for advice in ("F5 adds one", "F5 adds one", "press F5", "Press F5", "Press F2", "Nothing is due"):
            await tui.until(advice)
            await tui.send("<f4>")


async def test_adding_and_editing_keep_users_text_as_typed(lab):
    name = "=1+1 | <b>x</b> [/b] *"
    async with running(lab, RegistersPage) as tui:
        await tui.send("<f4>", "<f4>", "<f5>", *typed(name, "Reed Lane", ""))
        assert tui.line("▸") == f"▸ {name} Reed Lane"
        await tui.send("<f5>", name.upper(), "<f9>")
        assert "already in the register" in tui.text and name.upper() in tui.text
        await tui.send("<escape>", "<escape>", "<f2>", "<pagedown>", "<right>", "<f9>")
        assert tui.line("▸").endswith("Retired")
        await tui.send("<f4>", "<f4>", "<f2>", "湖畔计量检测所", "<f9>")
        assert tui.line("Name in Chinese").endswith("湖畔计量检测所")
    assert listed(lab, CUSTOMERS) == [{"name": name, "address": "Reed Lane", "retired": "yes"}]


async def test_a_renewal_starts_without_the_old_corrections_and_can_be_withdrawn(lab):
    standard = add_standard(lab, corrections="1=0.02", U="0.05", k="2")
    async with running(lab, RegistersPage) as tui:
        await tui.send("<enter>", "<f5>", *typed("RG26-1", "", day(-1), day(364)), "<f9>")
        assert tui.line("RG26-1").endswith("in force") and tui.line("RG25-0412").endswith("superseded")
        figures = standards.certificates(lab, standard.id)[0].figures
        assert figures.to_json() == {"unit": "°C", "range": "20 ~ 50", "mpe": "±0.1"}
        await tui.send("<f2>", "RG26-2", "<f9>")
        assert "RG26-2" in tui.text and "RG26-1" not in tui.text
        await tui.send("<delete>", "<enter>")
        assert tui.line("RG25-0412").endswith("expired")


async def test_usage_leads_to_the_job(stocked):
    async with running(stocked, RegistersPage) as tui:
        await tui.send("<f6>", *typed("2023/1/1", "2023年12月31日"))
        await tui.until("Certificates: 1. Jobs not issued: 0.")
        await tui.send("<enter>")
        assert tui.top.session.job.field("date") == "2023-03-11"


async def test_a_standard_is_added_and_chosen_without_leaving_the_job(lab):
    job = begin(lab)
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        await opened_picker(tui)
        await tui.send("<enter>")
        assert "asks for: 20 ~ 50 °C; MPE ±0.2 °C" in tui.text
        await tui.send(*typed("", "T-1", "", "", "C-1", "", day(-9), day(9), "dB", "", "0.1"), "<f9>")
        assert "measures in dB" in tui.text and listed(lab, STANDARDS) == []
        await tui.send("<up>", "<up>", "<up>", "°C", "<f9>")
        assert "Thermometer · T-1" in tui.text and "valid only until" in tui.text
    assert load_job(lab, job.id).standards["thermometer"]["figures"] == {"unit": "°C", "mpe": "0.1"}


async def test_the_picker_judges_on_the_jobs_date_and_can_clear_the_choice(lab):
    certify(lab, add_standard(lab), "NEW", day(-1), day(364))
    job = begin(lab, date="2025-09-01")
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        await opened_picker(tui)
        assert "valid until 2026-03-14" in tui.line("T-0071")
        await tui.send("<enter>")
        assert load_job(lab, job.id).standards["thermometer"]["certificate"]["number"] == "RG25-0412"
        await tui.send("<enter>", "<end>", "<enter>")
    assert load_job(lab, job.id).standards == {}
