"""Start-up, memory, latency and bytes of the entry screen, on a pty, beside a bare Textual app. Linux only.

Usage: python -m benchmarks.tui
"""

import compileall
import os
import re
import statistics
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import find_procedure
from tests.terminal import F4, MEDCAL, Terminal
from tests.ui.jobs.helpers import warmer_values
from tools.messages import PACKAGES

BARE = (sys.executable, str(Path(__file__).with_name("bare_app.py")))
STARTS = 15
IDLE_SECONDS = 5


def compile_as_installed() -> None:
    """An installer writes bytecode, and Textual has its own. A checkout may have none."""
    for package in PACKAGES:
        compileall.compile_dir(package, quiet=1)


def wait_for(terminal: Terminal, marker: bytes, since: int = 0) -> None:
    """On the raw bytes: emulating the screen here would be timed too."""
    deadline = time.monotonic() + 60
    while marker not in terminal.output[since:]:
        if time.monotonic() > deadline:
            raise TimeoutError(terminal.text)
        terminal.read(1)


def settle(terminal: Terminal, quiet: float = 0.05) -> None:
    while terminal.read(quiet):
        pass


def start_seconds(command: tuple[str, ...], marker: str) -> float:
    began = time.perf_counter()
    with Terminal(*command) as terminal:
        wait_for(terminal, marker.encode())
        return time.perf_counter() - began


def answer_seconds(terminal: Terminal, keys: str, marker: str) -> float:
    since, began = len(terminal.output), time.perf_counter()
    terminal.send(keys)
    wait_for(terminal, marker.encode(), since)
    return time.perf_counter() - began


def type_values(terminal: Terminal, values: list[str], stored: str | None) -> tuple[list[float], list[int]]:
    """Key by key. Returns the seconds from each Enter to its repaint, and the bytes sent for each value."""
    seconds, sent = [], []
    for value in values:
        since = len(terminal.output)
        for char in value:
            terminal.send(char)
            settle(terminal)
        seconds.append(answer_seconds(terminal, "\r", stored or "\x1b"))
        settle(terminal)
        sent.append(len(terminal.output) - since)
    return seconds, sent


def peak_megabytes(terminal: Terminal) -> float:
    status = Path(f"/proc/{terminal.process.pid}/status").read_text(encoding="ascii")
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def idle_bytes(terminal: Terminal) -> float:
    since, end = len(terminal.output), time.monotonic() + IDLE_SECONDS
    while time.monotonic() < end:
        terminal.read(0.1)
    return (len(terminal.output) - since) / IDLE_SECONDS


def session(command: tuple[str, ...], ready: str, stored: str | None, values: list[str]) -> dict[str, float]:
    with Terminal(*command) as terminal:
        wait_for(terminal, ready.encode())
        settle(terminal, 0.3)
        seconds, sent = type_values(terminal, values, stored)
        figures = {
            "Enter to repainted, median (ms)": statistics.median(seconds) * 1000,
            "Enter to repainted, p95 (ms)": statistics.quantiles(seconds, n=20)[-1] * 1000,
            "Bytes a value, mean": statistics.mean(sent),
            "Bytes a value, most": max(sent),
            "Bytes a second while idle": idle_bytes(terminal),
            "Peak memory after the job (MB)": peak_megabytes(terminal),
        }
        for _tab in range(4):
            terminal.send(F4)
            settle(terminal, 0.5)
        return figures | {"Peak memory after every tab (MB)": peak_megabytes(terminal)}


def main() -> None:
    compile_as_installed()
    values = warmer_values()
    with TemporaryDirectory() as folder:
        os.environ["MEDCAL_HOME"] = folder
        with Lab.open(Path(folder) / "medcal.db", "Lin Yue") as lab:
            job = start_job(lab, find_procedure(lab, "infant-warmer"), {"serial": "A1027"})
        english, chinese = ((*MEDCAL, "--lang", code, "open", job.id) for code in ("en", "zh"))
        runs = [
            (start_seconds(english, "F1"), start_seconds(chinese, "F1"), start_seconds(BARE, "·····"))
            for _run in range(STARTS)
        ]
        in_english, in_chinese, bare = (statistics.median(times) * 1000 for times in zip(*runs, strict=True))
        ours = {"Start in English (ms)": in_english, "Start in Chinese (ms)": in_chinese}
        theirs = dict.fromkeys(ours, bare) | session(BARE, "·····", None, values[:90])
        ours |= session(english, "F1", "· saved", values)
    print(f"{'':36}{'medcal':>9}{'bare':>9}{'ratio':>7}")
    for name, figure in ours.items():
        print(f"{name:36}{figure:9.1f}{theirs[name]:9.1f}{figure / (theirs[name] or 1):7.2f}")


if __name__ == "__main__":
    main()
