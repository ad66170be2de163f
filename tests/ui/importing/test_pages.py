import openpyxl
import pytest

from medcal_tui.i18n import set_language
from medcal_tui.procedures.loader import load
from medcal_tui.ui.importing.page import ImportPage
from medcal_tui.ui.importing.preview import PreviewPage
from medcal_tui.ui.importing.registers import RegisterImportPage
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.registers.entries import everything
from medcal_tui.workflow.registers.kinds import DEVICES
from tests.cases import CASES, columns
from tests.ui.driver import running

LOG = "Logger TL-8\nTime,CH1 (°C),CH2 (°C),[/b]\n" + "".join(
    f"10:{n // 2:02}:{n % 2 * 30:02},35.{n:02},36.{n:02},ok\n" for n in range(100)
)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    (tmp_path / "stick").mkdir()
    (tmp_path / "stick" / "log.csv").write_text(LOG, encoding="utf-8")
    monkeypatch.chdir(tmp_path / "stick")


def new_job(lab, procedure="infant-warmer"):
    return start_job(lab, load(procedure), {"serial": "W-1"})


def held(lab, job, run="as-found"):
    return load_job(lab, job.id).evaluation(run).readings


async def preview(tui, name):
    await tui.send(name, "<enter>")
    await tui.until(lambda: isinstance(tui.top, PreviewPage))


async def test_a_file_with_known_headings_needs_only_choosing(lab):
    job = new_job(lab)
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        await tui.command("import readings")
        await preview(tui, str(CASES / "warmer.csv"))
        assert "New readings: 97" in tui.text
        assert held(lab, job) == {}
        await tui.send("<f9>")
        assert isinstance(tui.top, JobPage)
        assert "Readings imported: 97." in tui.text
        await tui.command("import readings")
        assert "laser-1.csv" in tui.text
    assert held(lab, job) == columns("warmer.csv")


@pytest.mark.parametrize("language", ["en", "zh"])
async def test_mapping_a_loggers_columns_and_picking_its_rows(lab, language):
    set_language(language)
    job = new_job(lab)
    async with running(lab, lambda: ImportPage(JobSession(lab, job))) as tui:
        await preview(tui, "log")
        await tui.send("<right>", "<enter>", "t1", "<enter>", "<enter>", "<enter>", "<f9>")
        assert held(lab, job) == {}
        await tui.send("<down>", "<down>", "<f6>", "<f2>", "<enter>", "4", "<f9>")
        tui.snapshot(f"import_preview_{language}")
        await tui.send("<f9>")
    assert held(lab, job) == {
        "t1": [f"35.{n:02}" for n in range(2, 62, 4)],
        "t2": [f"36.{n:02}" for n in range(2, 62, 4)],
    }


async def test_a_new_set_point_in_the_as_left_run(lab, tmp_path):
    (tmp_path / "stick" / "pulses.txt").write_text("E (µJ)\n2,360\n2,375\n", encoding="utf-8")
    job = new_job(lab, "excimer-laser")
    async with running(lab, lambda: ImportPage(JobSession(lab, job))) as tui:
        await preview(tui, "pulses")
        await tui.send("<enter>", "<enter>", "2,5", "<enter>")
        assert "“2,360” is ambiguous" in tui.text
        await tui.send("<f2>", *["<down>"] * 4, "<right>", "<down>", "<right>", "<f9>", "<f9>")
    assert held(lab, job, "as-left") == {"energy@2.5": ["2.360", "2.375"]}


async def test_the_tables_of_a_workbook_come_one_after_another(lab, tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {"A": [["skin"], [36.1]], "B": [["noise_3m"], [67.4]]}.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(tmp_path / "stick" / "book.xlsx")
    job = new_job(lab)
    async with running(lab, lambda: ImportPage(JobSession(lab, job))) as tui:
        await preview(tui, "book")
        await tui.send("<f9>")
        assert "table 2 of 2" in tui.text
        await tui.send("<f9>")
    assert held(lab, job) == {"skin": ["36.1"], "noise_3m": ["67.4"]}


async def test_folders_unreadable_files_and_an_empty_file_to_fill(lab, tmp_path):
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    async with running(lab, lambda: ImportPage(JobSession(lab, new_job(lab, "infrared-mammary")))) as tui:
        await tui.send("<left>", "<enter>")
        await tui.until("damaged")
        await tui.send("<f5>", "<enter>")
        await preview(tui, "infrared")
        assert "no readings under the header" in tui.text
        assert "1 │ power spectrum_from spectrum_to resolution" in " ".join(tui.text.split())


async def test_a_register_is_shown_before_it_is_imported(lab, tmp_path):
    (tmp_path / "stick" / "ledger.csv").write_text("出厂编号,名称,备注\n007,[/b]保暖台,x\n", encoding="utf-8")
    async with running(lab, lambda: RegisterImportPage("device")) as tui:
        await tui.send("ledger", "<enter>")
        await tui.until("not imported yet")
        assert tui.line("007") == "▸ added 007 [/b]保暖台"
        assert "Ignored columns: C (备注)." in tui.text
        assert everything(lab, DEVICES) == []
        await tui.send("<f9>")
        await tui.until(lambda: len(tui.app.views) == 1)
    assert [entry["serial"] for entry in everything(lab, DEVICES)] == ["007"]


async def test_a_standards_certificate_is_shown_as_it_was_understood(lab, tmp_path):
    text = "name;serial;number;date;valid_until;MPE (°C)\nProbe;7;C-1;2024年9月19日;18/9/2025;0,2\n"
    (tmp_path / "stick" / "standards.csv").write_text(text, encoding="utf-8")
    async with running(lab, lambda: RegisterImportPage("standard")) as tui:
        await tui.send("standards", "<enter>")
        await tui.until("not imported yet")
        assert tui.line("C-1") == "C-1 · 2024-09-19 · 2025-09-18 · MPE ±0.2 °C"


async def test_choosing_the_run_cuts_no_table_short(lab):
    job = new_job(lab, "excimer-laser")
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        await tui.command("import readings")
        await preview(tui, str(CASES / "laser-1.csv"))
        await tui.send("<f2>", *["<down>"] * 4, "<right>", "<f9>", "<f9>")
    assert held(lab, job, "as-left") == columns("laser-1.csv")


async def test_dates_that_could_be_either_way_round_are_asked_about(lab, tmp_path):
    text = "name;serial;number;valid_until;MPE (°C)\nProbe;7;C-1;04.03.2027;0,2\n"
    (tmp_path / "stick" / "standards.csv").write_text(text, encoding="utf-8")
    async with running(lab, lambda: RegisterImportPage("standard")) as tui:
        await tui.send("standards", "<enter>")
        await tui.until("Order of dates")
        await tui.send("<enter>")
        await tui.until("C-1 · 2027-03-04")
