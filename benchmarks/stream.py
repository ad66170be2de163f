"""The entry screen beside a streaming instrument: its speed at 115200 baud, and its memory over many lines.

Usage, on Linux: python -m benchmarks.stream [LINES]
"""

import os
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from devices.ports import pty_stamp
from medcal_tui.procedures import loader
from medcal_tui.workflow.capture import setups
from medcal_tui.workflow.jobs import changes
from medcal_tui.workflow.lab import Lab
from tests.devices.bench import Far
from tests.terminal import MEDCAL, Terminal

LINE = b"35.41 36.22 35.18 35.77 35.96\r\n"
SATURATED = 115200 / 10 / len(LINE)  # lines a second, at ten bits to a byte
JOBS = 4


@contextmanager
def entry_screen(rate: float) -> Iterator[tuple[Terminal, Far]]:
    """A warmer job in the real app, with a thermometer sending `rate` lines a second."""
    with tempfile.TemporaryDirectory() as home, closing(Far()) as far:
        with Lab.open(Path(home) / "medcal.db") as lab:
            job = changes.start_job(lab, loader.load("infant-warmer"), {"serial": "A1"})
            setups.remember(
                lab,
                far.port,
                setups.Setup(far.port, "line", uses={"infant-warmer": setups.Use()}, pty=pty_stamp(far.port)),
            )
        done = threading.Event()

        def stream() -> None:
            start, sent = time.monotonic(), 0
            while not done.wait(0.002):
                due = int((time.monotonic() - start) * rate)
                far.send(LINE * (due - sent))
                sent = due

        with Terminal(*MEDCAL, "--lang", "en", "open", job.id, env={"MEDCAL_HOME": home}) as terminal:
            terminal.until("waiting")
            (thread := threading.Thread(target=stream, daemon=True)).start()
            try:
                terminal.until("M 35.96 °C")
                yield terminal, far
            finally:
                done.set()
                thread.join(5)


def latencies(rate: float) -> list[float]:
    """Milliseconds from Enter to the cursor in the next row."""
    times = []
    for _job in range(JOBS):
        with entry_screen(rate) as (terminal, _far):
            for row in range(2, 16):
                terminal.send("36.0")
                end = time.monotonic() + 0.33
                terminal.until(lambda end=end: time.monotonic() > end)
                terminal.until("36.0 ")
                start = arrived = time.perf_counter()
                terminal.send("\r")
                while f"row {row} of" not in terminal.text:
                    if not terminal.read(60):
                        raise TimeoutError(terminal.text)
                    arrived = time.perf_counter()
                times.append((arrived - start) * 1000)
    return times


def resident(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text(encoding="ascii").split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def memory(lines: int) -> None:
    with entry_screen(2) as (terminal, far):
        start, step = time.perf_counter(), lines // 10
        for sent in range(100, lines + 1, 100):
            # Every line differs, so that no cache can hide growth. A full pty blocks, so none is lost.
            far.send(b"".join(b"35.41 36.22 35.18 35.77 35.%07d\r\n" % n for n in range(sent - 100, sent)))
            terminal.read(0)
            if sent % step == 0:
                print(f"{sent:>9} lines  {resident(terminal.process.pid):6.1f} MB")
        print(f"{lines / (time.perf_counter() - start):.0f} lines a second, unpaced")


if __name__ == "__main__":
    for name, rate in (("2 lines a second", 2), (f"115200 baud, {SATURATED:.0f} lines a second", SATURATED)):
        times = latencies(rate)
        median, p95 = statistics.median(times), statistics.quantiles(times, n=20)[-1]
        print(f"Enter to repaint, {name}: median {median:.0f} ms, p95 {p95:.0f} ms")
    memory(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
