"""Keeping the laptop awake, and what happens if it sleeps all the same."""

import os
import sys
import time

import pytest

from medcal_tui.workflow.capture import profiles, rows
from medcal_tui.workflow.jobs import schedule, sleep
from tests.devices.bench import Far, posix
from tests.ui.jobs.helpers import TEMPERATURES, new_job, opened, typed, warmer_values

ROW = typed(warmer_values()[:6])


@pytest.fixture
def clock(monkeypatch):
    """Add to its only item to sleep for that long."""
    ahead = [0]
    for module in (schedule, rows, sleep):
        monkeypatch.setattr(module, "steady_clock", lambda: time.monotonic() + ahead[0])
    return ahead


def marks(session, name):
    return [(r.row, r.value or r.status) for r in session.job.readings("as-found") if r.series == name]


@pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")
@pytest.mark.parametrize("refused", ["nothing", "sleep:idle"])
async def test_systemd_is_asked_only_while_a_table_is_timed(lab, tmp_path, monkeypatch, refused):
    # As its manual says: it holds the lock while the command after its options runs.
    lock, program = tmp_path / "lock", tmp_path / "systemd-inhibit"
    program.write_text(
        f'#!/bin/sh\n[ "$1" != --what={refused} ] || exit 1\n'
        f'echo "$1" >"{lock}.new"; mv "{lock}.new" "{lock}"; shift 3; "$@"; rm "{lock}"\n',
        encoding="utf-8",
    )
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    async with opened(lab, new_job(lab)) as tui:
        assert not tui.app.awake.held
        await tui.send(ROW, "<f8>", "<f4>", "<f1>")
        await tui.until(lock.exists)
        assert lock.read_text(encoding="utf-8").split() == [
            "--what=idle" if "idle" in refused else "--what=sleep:idle"
        ]
        await tui.send("<escape>", "<f3>", "<pageup>", typed(warmer_values()[6:90]))
        await tui.until(lambda: not lock.exists())


async def test_rows_slept_through_are_marked_and_typing_goes_to_the_row_now_due(lab, clock):
    async with opened(lab, new_job(lab)) as tui:
        session = tui.top.session
        await tui.send(ROW)
        tui.top.tick()
        clock[0] += 3 * 120 + 30
        await tui.until("laptop slept or medcal was closed: 2–3.")
        await tui.send("35.9\r")
        assert marks(session, "skin") == [(1, warmer_values()[0]), (2, "missed"), (3, "missed"), (4, "35.9")]
        assert all(marks(session, name)[1:3] == [(2, "missed"), (3, "missed")] for name in TEMPERATURES)


@pytest.mark.parametrize(("seconds", "awake"), [(200, True), (3600, False)], ids=["a-nap", "the-whole-table"])
async def test_a_sleep_that_leaves_the_row_readable_or_ends_the_table_marks_nothing(
    lab, clock, seconds, awake
):
    async with opened(lab, new_job(lab)) as tui:
        await tui.send(ROW)
        tui.top.tick()
        clock[0] += seconds
        tui.top.tick()
        await tui.send("35.9\r")
        assert marks(tui.top.session, "skin")[1:] == [(2, "35.9")] and tui.app.awake.held == awake


@posix
async def test_a_capture_marks_what_it_slept_through_and_takes_no_line_that_waited(lab, clock, monkeypatch):
    monkeypatch.setattr(profiles, "list_ports", list)
    far = Far()
    async with opened(lab, new_job(lab)) as tui:
        session = tui.top.session

        def stream(value, until):
            far.send(f"{value} 36.22 35.18 35.77 35.96\r\n".encode())
            return until()

        await tui.send("<f6>", "<f5>", far.port, "<enter>", "line", "<enter>")
        await tui.until(lambda: stream("35.41", lambda: "5 → Disc M" in tui.text))
        await tui.send("<escape>")
        assert not tui.app.awake.held
        await tui.send("<ctrl+g>")
        await tui.until(lambda: stream("35.41", lambda: marks(session, "t1")))
        assert tui.app.awake.held
        clock[0] += 3 * 120 + 30
        tui.top.tick()
        far.send(b"30.00 30.00 30.00 30.00 30.00\r\n" * 3)
        await tui.until("laptop slept or medcal was closed: 2–3.")
        await tui.until(lambda: stream("35.52", lambda: len(marks(session, "t1")) == 4))
        assert marks(session, "t1") == [(1, "35.41"), (2, "missed"), (3, "missed"), (4, "35.52")]
        assert session.job.cell("as-found", "t1", 4).status == "late"
    far.close()
