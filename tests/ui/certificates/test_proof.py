from medcal_tui.ui.certificates.authenticity import VerifyPage
from medcal_tui.ui.registers.page import RegistersPage
from medcal_tui.ui.visits.board import Board
from medcal_tui.ui.visits.finishing import export_all
from medcal_tui.workflow.registers import images
from tests.exports.keys import PASSWORD, key_file, signature_holds
from tests.exports.samples import png
from tests.ui.certificates.test_tab import TAB, opened
from tests.ui.driver import running
from tests.workflow.certificates.helpers import issued, ready
from tests.workflow.visits.helpers import a_visit, add, measure


async def test_the_password_is_masked_and_a_wrong_one_can_be_retyped(lab, tmp_path):
    job, key = issued(lab, ready(lab, "infrared-mammary")), key_file(tmp_path / "lab.p12")
    async with opened(lab, job) as tui:
        await tui.send(*TAB, "<f5>", str(tmp_path / "out"), "<down>")
        while "sealed" not in tui.text:
            await tui.send("<right>")
        await tui.send("<f9>", f"{key}\r", "slip-12")
        assert "*******" in tui.line("Password") and "slip-12" not in tui.text
        await tui.send("<enter>")
        await tui.until("does not open")
        assert "*" not in tui.line("Password")
        await tui.send(PASSWORD, "<enter>")
        await tui.until("Exported")
    assert signature_holds(next(tmp_path.glob("out/*-certificate.pdf")).read_bytes())
    assert PASSWORD.encode() not in lab.path.read_bytes()


async def test_one_scan_after_another(lab):
    job = issued(lab, ready(lab, "infrared-mammary"))
    async with running(lab, VerifyPage) as tui:
        await tui.send(f"MEDCAL:{job.number}:A1027:00\r")
        assert "ALTERED" in tui.text
        await tui.send(f"{job.number}\r")
        assert "CURRENT" in tui.text and "0.601 W" in tui.text
        await tui.send("lost.pdf\r")
        assert "There is no file" in tui.text and "CURRENT" not in tui.text


async def test_setting_images(lab, tmp_path):
    (tmp_path / "logo.png").write_bytes(png((0, 0, 0)))
    async with running(lab, RegistersPage) as tui:
        await tui.click("Laboratory")
        await tui.send("<f7>", "<enter>", f"{tmp_path}\r")
        assert "There is no file" in tui.text
        await tui.send("<ctrl+u>", f"{tmp_path / 'logo.png'}\r", "<down>", "<down>", "<f6>")
        assert "logo.png" in tui.text and "a place for ink" in tui.text
        await tui.send("<f8>")
    assert [bool(slot.image) for slot in images.slots(lab)] == [True, False, False, False]


async def test_a_visit_asks_for_the_password_once(lab, tmp_path):
    visit, key = a_visit(lab), key_file(tmp_path / "lab.p12")
    for serial in ("W-1", "W-2"):
        issued(lab, measure(lab, add(lab, visit, serial)))
    async with running(lab, lambda: Board(visit.id)) as tui:
        export_all(tui.app, visit)
        await tui.send(str(tmp_path / "out"), "<down>", "<left>", "<f9>", f"{key}\r")
        await tui.paste(PASSWORD)
        await tui.send("<enter>")
        await tui.until("Certificates: 2")
    assert [signature_holds(p.read_bytes()) for p in tmp_path.glob("out/*/*-certificate.pdf")] == [True] * 2
