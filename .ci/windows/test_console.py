"""The screens, through the real Windows driver."""

import os
import re
import time

import pytest

from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from tests.cases import columns
from tests.terminal import F1, F2, F4, QUIT
from tests.ui.jobs.helpers import new_job, typed, warmer_values

CTRL_BREAK, CLOSE = 1, 2


@pytest.fixture
def job(windows):
    with Lab.open(windows.database, "林悦") as lab:
        return new_job(lab)


def saved(windows, job):
    """From a copy, since Wine's locks and Linux's are not the same. None while a write is under way."""
    journal, copy = windows.database.with_name("medcal.db-journal"), windows.work / "copy.db"
    data = windows.database.read_bytes()
    if journal.exists() or data != windows.database.read_bytes():
        return None
    copy.write_bytes(data)
    with Lab.open(copy, "林悦") as lab:
        return load_job(lab, job.id)


def test_keys_paste_and_a_split_character(windows, job):
    with windows.console("open", job.id) as console:
        console.until("row 1 of 15")
        assert not re.search(rb"\x1b\[>\d+u|\?1003h", console.output)
        console.send(F1)
        console.until("Type a value and press Enter")
        console.send(f"{F1}63.0\r{F2}36。0\r\r")
        console.until("36.0*")
        console.send("\ud842")
        time.sleep(0.3)
        console.send("\udfb7")
        console.until("𠮷")
        console.do("copy", "35.41\r\n35.42\r\n")
        console.send("\x15\x16")
        console.until("imported: 2")
        console.do("resize", 30, 8)
        console.until("too small")
        console.do("resize", 80, 24)
        console.send(F4)
        console.until("[Budget]")
        console.send(QUIT)
        assert console.wait() == 0
        assert b"\x1b[?1049l" in console.output[-400:]
    assert saved(windows, job).evaluation().readings == {"skin": ["36.0"], "t1": ["35.41", "35.42"]}


def test_saving_goes_on_in_order_while_the_screen_is_blocked(windows, job):
    values = warmer_values()
    with windows.console("open", job.id) as console:
        console.until("row 1 of 15")
        # Nothing reads the screen from here on. Each value is painted by itself, which fills any short queue.
        for count, value in enumerate(values[:60], 1):
            deadline = time.monotonic() + 90
            console.send(f"{value}\r")
            while not (now := saved(windows, job)) or len(now.history) < count:
                assert time.monotonic() < deadline, f"saving stopped at value {count}"
                time.sleep(0.05)
        console.send(typed(values[60:]))
        console.until("Every table is full")
        console.do("signal", CTRL_BREAK)
        assert console.wait() == 0
    assert saved(windows, job).evaluation().readings == columns("warmer.csv")


def test_closing_the_window_ends_the_demo_cleanly(windows):
    killed = windows.work / "medcal-demo-killed"
    killed.mkdir()
    (killed / "demo.db").touch()
    os.utime(killed / "demo.db", (1e9, 1e9))
    with windows.console("demo") as console:
        console.until("Demonstration")
        (folder,) = windows.work.glob("medcal-demo-*")
        assert folder != killed
        console.do("signal", CLOSE)
        console.wait()
    assert not folder.exists() and b"Traceback" not in console.output


@pytest.mark.parametrize(
    ("name", "shown"), [("Start medcal.cmd", "A1027"), ("Try the demo.cmd", "Demonstration")]
)
def test_a_double_click_opens_medcal(windows, job, name, shown):
    with windows.double_click(name) as console:
        console.until(shown)
        console.send(QUIT)
        assert console.wait() == 0
