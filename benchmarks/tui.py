"""Start-up, memory, latency and bytes of the entry screen, beside the release and a bare Textual app.

Usage: python -m benchmarks.tui
It runs them on a pty. Linux only.
"""

import compileall
import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.release import RELEASE, released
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
    """For two seconds at most: with several countdowns, the screen is never quiet."""
    deadline = time.monotonic() + 2
    while terminal.read(quiet) and time.monotonic() < deadline:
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


def commands(medcal: tuple[str, ...], folder: Path) -> dict[str, tuple[str, ...]]:
    """The ways to start, on a database that this version makes itself."""
    own = (*medcal, "--db", str(folder / "medcal.db"))
    new = [*own, "job", "new", "infant-warmer", "--serial", "A1027"]
    job = subprocess.run(new, check=True, capture_output=True, text=True).stdout.strip()
    return {
        f"Start {where}, {language} (ms)": (*own, "--lang", code, *words)
        for where, words in (("in a job", ("open", job)), ("at the list", ()))
        for code, language in (("en", "English"), ("zh", "Chinese"))
    }


def main() -> None:
    compile_as_installed()
    values = warmer_values()
    with TemporaryDirectory() as name:
        os.environ["MEDCAL_HOME"], folder = name, Path(name)
        ways = [commands(MEDCAL, folder / "ours"), commands(released(folder / "release"), folder / "theirs")]
        columns: list[dict[str, float]] = [{}, {}, {}]
        for way in ways[0]:
            starts = [*((own[way], "F1") for own in ways), (BARE, "·····")]
            runs = [[start_seconds(*start) for start in starts] for _run in range(STARTS)]
            for column, times in zip(columns, zip(*runs, strict=True), strict=True):
                column[way] = statistics.median(times) * 1000
        columns[2] |= session(BARE, "·····", None, values[:90])
        for column, own in zip(columns, ways, strict=False):
            column |= session(next(iter(own.values())), "F1", "· saved", values)
    print(f"{'':36}{'medcal':>9}{RELEASE:>9}{'bare':>9}{'/release':>9}{'/bare':>7}")
    for name in columns[0]:
        ours, old, bare = (column[name] for column in columns)
        print(f"{name:36}{ours:9.1f}{old:9.1f}{bare:9.1f}{ours / (old or 1):9.2f}{ours / (bare or 1):7.2f}")


if __name__ == "__main__":
    main()
