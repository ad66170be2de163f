"""A patient monitor at 80 × 24: its single readings, and confirming its procedure."""

import pytest

from medcal_tui import i18n
from medcal_tui.procedures.layout import resolve
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.workflow.jobs.conclusion import conclusion
from tests.everyday import MONITOR, READINGS, SAFETY, prepared, ready
from tests.ui.driver import running
from tests.workflow.certificates.helpers import codes
from tests.workflow.registers.helpers import fill


def in_order(job):
    """Each column with one of its values, as the cursor meets them."""
    for grid in job.evaluation().grids:
        for row in range(grid.table.rows):
            yield from ((column, READINGS[MONITOR][column.name][row]) for column in grid.columns)


def up_to(lab, first):
    names = list(READINGS[MONITOR])
    return fill(lab, prepared(lab, MONITOR), {n: READINGS[MONITOR][n] for n in names[: names.index(first)]})


@pytest.mark.parametrize("language", ["en", "zh"])
async def test_every_reading_is_its_value_and_enter_with_the_next_setting_in_view(lab, language):
    i18n.set_language(language)
    job, keys = prepared(lab, MONITOR), 0
    cells = list(in_order(job))
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        session = tui.top.session
        for (column, value), (coming, _value) in zip(cells, [*cells[1:], cells[-1]], strict=True):
            work = "\n".join(
                tui.lines[: next(y for y, line in enumerate(tui.lines) if y > 3 and "────" in line)]
            )
            assert session.column.name == column.name
            assert str(column.place) in work and str(coming.place) in work, work
            if column.name == "heart_rate_high@60":
                tui.snapshot(f"monitor-{language}")
            await tui.send(typed := value.replace("yes", "1") + "\r")
            keys += len(typed)
        assert session.job.evaluation().readings == READINGS[MONITOR]
        assert (len(cells), keys, conclusion(session.job)) == (55, 203, "pass")


async def test_a_list_takes_arrows_a_pasted_block_and_undo(lab):
    job = up_to(lab, "heart_rate_low@30")
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        session = tui.top.session
        await tui.send("<down>", "<right>")
        assert session.column.name == "heart_rate_high@60"
        await tui.paste("61\n140\n")
        assert tui.line("120 /min  ") == "▸ 120 /min 140 fail"
        await tui.send("<ctrl+z>", "<ctrl+home>")
        await tui.paste("30\t31\n60\t61\n")
        read = {name: cells for name, cells in session.evaluation.readings.items() if "heart" in name}
        assert {resolve(job.procedure, name).point for name in read} == {"30", "60"}
        assert (read["heart_rate_high@30"], read["heart_rate_low@60"]) == (["31"], ["60"])
        assert session.column.name == "heart_rate_low@120"
        await tui.paste("1\n2\n3\n")
        assert "3 lines" in tui.text


async def test_a_suggested_point_can_be_changed(lab):
    job = up_to(lab, "static_mmhg@50")
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        await tui.send("<ctrl+e>", "60\r", "Cuff\r", "61\r")
        session = tui.top.session
        assert [column.point for column in session.grid.columns] == ["60", "100", "150", "200", "250"]
        assert session.evaluation.readings["static_mmhg@60"] == ["61"]


async def test_the_blocker_leads_to_the_method_sheet_and_a_name_lifts_it(lab):
    job = ready(lab, SAFETY, confirmed=False)
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        await tui.send("<f4>", "<f4>")
        assert "second-hand" in tui.text
        await tui.send("<enter>")
        assert "IEC 62353" in tui.text and "unconfirmed" in tui.lines[0]
        await tui.send("<f9>", "<f9>", "<f9>")
        assert codes(lab, job) == ["unconfirmed"]
        await tui.send("Wang Fang", "<f9>", "<escape>")
        assert codes(lab, job) == [] and "Ready to be checked" in tui.text
