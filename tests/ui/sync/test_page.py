import threading

import pytest

from medcal_tui import i18n
from medcal_tui.ui.attention.page import AttentionPage
from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.ui.sync.conflicts import ConflictsPage
from medcal_tui.ui.sync.page import SyncPage
from medcal_tui.ui.sync.task import Task
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.procedures import library
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from medcal_tui.workflow.sync.receipts import set_office
from tests.storage.facts import dump, tamper
from tests.ui.driver import running
from tests.workflow.sync.test_visits import finish, visit_with


async def test_export_on_one_laptop_and_import_on_another(pair, laptop, tmp_path):
    set_details(pair.ward, pair.job, {"customer": "[/b] 医院"})
    folder = tmp_path / "new stick"
    async with running(pair.ward, SyncPage) as tui:
        assert tui.line("▸").startswith("▸ RW-0042 Infant radiant warmer [/b] 医院")
        await tui.send("<f5>", f"{folder}\r")
        assert "Create the folder" in tui.text and not folder.exists()
        await tui.send("\r")
        await tui.until("Exported to")
        await tui.send("\r")
        assert "Not yet exported: 0" in tui.text and "Every job has been exported" in tui.text
        await tui.send("<f5>", "\r")
        await tui.until(lambda: "has everything" in " ".join(tui.text.replace("│", " ").split()))
    third = laptop("third")
    async with running(third, SyncPage) as tui:
        await tui.send("<f6>", f"{folder}x\r")
        assert "There is no folder" in tui.text
        await tui.send("<backspace>", "\r")
        await tui.until("New jobs: 1")
        assert "Dry run" in tui.text and third.store.jobs() == []
        await tui.send("\r")
        await tui.until(lambda: "New jobs: 1" in tui.text and "Dry run" not in tui.text)
    assert dump(third.path) == dump(pair.ward.path)


def said(tui):
    return " ".join(tui.text.replace("│", " ").split())


async def test_one_key_syncs_both_ways_and_the_receipt_shows(pair, place):
    set_office(pair.office, True)
    export_bundle(pair.office, place)
    import_bundles(pair.ward, place)
    set_details(pair.ward, pair.job, {"place": "NICU"})
    typed = str(place).replace("owner@", "owner:hunter2@")
    async with running(pair.ward, SyncPage) as tui:
        await tui.send("<f4>", f"{typed}\r")
        await tui.until("Exported to")
        await tui.send("\r")
        assert "no receipt yet: 1" in tui.text and "· sent ·" in tui.text
        import_bundles(pair.office, place)
        export_bundle(pair.office, place)
        await tui.send("<f4>")
        await tui.until("now held by the office: 1")
    async with running(pair.ward, JobList) as tui:
        assert tui.line("▸").endswith("●") and "held by the office" in tui.text
    assert b"hunter2" not in pair.ward.path.read_bytes()


async def test_a_visit_is_sent_taken_and_shed(laptop, stick):
    office, ward = laptop("office"), laptop("ward")
    set_office(office, True)
    visit, jobs = visit_with(office, "东湖医院", "W-1")
    finish(office, jobs)
    export_bundle(office, stick)
    async with running(office, SyncPage) as tui:
        await tui.send("<f3>", "\r", "\r", f"{stick}\r")
        await tui.until("Exported to")
    async with running(ward, SyncPage) as tui:
        await tui.send("<f3>", "<down>", "\r", f"{visit[:5]}\r", f"{stick}\r")
        await tui.until("Dry run")
        await tui.send("\r")
        await tui.until(lambda: "New jobs: 1" in tui.text and "Dry run" not in tui.text)
        await tui.send("\r")
        assert "takes only the visits" in tui.text
        await tui.send("<f3>", "Shed\r")
        await tui.until("To be shed")
        assert ward.store.jobs()
        await tui.send("\r")
        await tui.until("Shed: visits 1")
    assert ward.store.jobs() == []


async def test_a_gap_is_accepted_and_its_job_reviewed(pair, stick):
    for bed in "12":
        set_details(pair.ward, load_job(pair.ward, pair.job.id), {"remarks" if bed == "1" else "place": bed})
        bundle = export_bundle(pair.ward, stick).bundle
    import_bundles(pair.office, bundle)
    async with running(pair.office, SyncPage) as tui:
        await tui.command("Accept a gap")
        await tui.send("Stick lost.\r", f"{bundle}\r")
        await tui.until("Dry run")
        await tui.send("\r")
        await tui.until(lambda: "may have been lost" in said(tui) and "Dry run" not in tui.text)
        await tui.send("\r")
        assert "still open: 1" in tui.text
    async with running(pair.office, AttentionPage) as tui:
        await tui.until("RW-0042")
        await tui.send("<down>", "\r", "Review\r", "As on paper.\r")
        await tui.until(lambda: "RW-0042" not in tui.text and "Stick lost." in said(tui))


async def test_a_conflict_is_settled_only_by_a_deliberate_choice(pair, disputed):
    async with running(pair.office, SyncPage) as tui:
        assert "Conflicts: 1" in tui.text
        await tui.send("<f7>", "\r\r\r")
        assert "Choose a version" in tui.text and pair.office.store.conflict_count() == 1
        await tui.send("<up>", "<right>", "<right>", "\r", "Photo is clear.\r")
        assert "There are no conflicts" in tui.text
    kept = load_job(pair.office, pair.job.id).cell("as-found", "skin", 1)
    assert kept.value == "35.9" and "Photo is clear." in kept.reason


async def test_verify_back_up_and_hand_out(pair, tmp_path):
    async with running(pair.ward, SyncPage) as tui:
        await tui.send("<f8>")
        await tui.until("agrees with its audit trail")
        await tui.send("\r", "<f9>", f"{tmp_path}\r")
        await tui.until("Backed up to")
        (copy,) = tmp_path.glob("ward-*.db")
        assert dump(copy) == dump(pair.ward.path)
        await tui.send("\r", "<f2>", "infant-warmer\r")
        assert list(library.library(pair.ward)) == ["infant-warmer"]
        await tui.command("Withdraw")
        await tui.send("\r")
        assert library.library(pair.ward) == {}
        tamper(pair.ward.path, "UPDATE readings SET value = '1' WHERE row = 2")
        await tui.send("<f8>")
        await tui.until("was altered")


async def test_progress_shows_while_the_work_runs_and_esc_stops_it(lab):
    finished = []

    def work(lab, progress):
        while True:
            progress(50, 200)
            threading.Event().wait(0.01)

    async with running(lab, lambda: Task("Long", work, finished.append)) as tui:
        await tui.until("25%")
        await tui.send("<escape>")
        await tui.until("Stopped")
    assert finished == []


@pytest.mark.parametrize("language", i18n.LANGUAGES)
async def test_snapshots(pair, disputed, language, monkeypatch):
    i18n.set_language(language)
    monkeypatch.setattr("medcal_tui.workflow.sync.conflicts._computer", lambda lab, fact: "laptop")
    pair.ward.store.set_setting("last_export", ["2026-12-18 17:05", "E:\\medcal"])
    set_details(pair.ward, pair.job, {"place": "NICU"})
    for name, page in (("sync", SyncPage), ("conflicts", ConflictsPage)):
        async with running(pair.ward, page) as tui:
            tui.snapshot(f"{name}-{language}", hide=[r"\d\d:\d\d"])
