from datetime import date

from medcal_tui.ui.jobs.page import CERTIFICATE, JobPage
from medcal_tui.ui.registers.page import RegistersPage
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.registers import entries, scope
from medcal_tui.workflow.registers.kinds import STAFF
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from tests.ui.driver import running
from tests.workflow.certificates.helpers import ready

YEAR = date.today().year
NUMBERS = ("<f3>", "<f3>", "<f5>")


async def test_a_block_is_asked_for_given_and_given_up(laptop, stick):
    office, ward = laptop("office"), laptop("ward")

    def carry(source, target):
        export_bundle(source, stick)
        import_bundles(target, stick)

    async with running(office, RegistersPage) as tui:
        await tui.send(*NUMBERS, "<f2>", "YL{year}\r")
        assert "needs {serial} once" in tui.text
        await tui.send("<ctrl+u>", "YL{year}-{serial:04}\r")
        assert f"here is YL{YEAR}-0001" in tui.text
    carry(office, ward)
    async with running(ward, RegistersPage) as tui:
        await tui.send(*NUMBERS)
        assert "has no block" in tui.text
        await tui.send("<f5>", "Ward 1\r")
    carry(ward, office)
    async with running(office, RegistersPage) as tui:
        await tui.send(*NUMBERS)
        assert "asks for numbers" in tui.line("Ward 1")
        await tui.send("<down>", "\r", "20", "<f9>")
        assert f"here is YL{YEAR}-0021" in tui.text
        await tui.send("<f6>", "\r", "\r\rStolen\r")
        assert "Stolen" in tui.text
        await tui.send("<escape>", "<f7>", "\r40\r")
        assert f"here is YL{YEAR}-0041" in tui.text


async def test_authorisations_and_the_scope(lab):
    entries.add(lab, STAFF, {"name": "Chen Jing"})
    async with running(lab, RegistersPage) as tui:
        await tui.send(*["<f4>"] * 3, "<f6>", "<f5>", "<right>", "\r\r2026/1/1\r\r")
        assert tui.line("checker") == "▸ checker all procedures 2026-01-01"
        await tui.send("<f8>", "\r")
        assert "Press F5" in tui.text
        await tui.send("<escape>", "<f4>", "<f6>", "<f5>", "warmer\r", "\r20~50\r0.2\r", "\r", "\r20~40\r\r")
        assert scope.capabilities(lab) == [
            scope.Capability("infant-warmer", "indication_error", "20 ~ 40 °C", "0.2 °C")
        ]


async def test_a_doubtful_approver_is_pointed_out_before_issue(lab):
    job = steps.check(lab, ready(lab, "infrared-mammary"), "Chen Jing")
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        tui.top.select(CERTIFICATE)
        await tui.send("<f9>", "Zhou Mign", "<f9>")
        assert "Zhou Mign, is not in the staff register" in tui.text
        assert load_job(lab, job.id).state == "checked"
        await tui.send("<f9>")
        assert load_job(lab, job.id).state == "issued"
