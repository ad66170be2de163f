import pytest

from medcal_tui.ui.questions.pages import DueTab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import DEVICES
from tests.ui.driver import running


@pytest.mark.parametrize("keys", [["<end>"], ["G-199"]])
async def test_a_device_beyond_the_first_page_is_reached(lab, keys):
    with lab.store.transaction():
        for number in range(200):
            entries.add(lab, DEVICES, {"serial": f"G-{number:03}", "name": "Gauge"})
    async with running(lab, DueTab) as tui:
        await tui.until("G-000")
        await tui.send(*keys)
        await tui.until("G-199  ")
        await tui.until("No certificate yet")
        assert "G-199" in tui.line("▸") and "Working" not in tui.text
