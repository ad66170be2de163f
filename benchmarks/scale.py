"""Start, search and save on a pty, with 200 jobs stored and with 20,000. Linux only.

Usage: python -m benchmarks.scale [JOBS]
"""

import os
import statistics
import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.databases import fill
from benchmarks.tui import answer_seconds, compile_as_installed, settle, start_seconds, type_values, wait_for
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import find_procedure
from tests.terminal import MEDCAL, Terminal
from tests.ui.jobs.helpers import warmer_values

FEW = 200
ROUNDS = 15
SEARCHES = {
    "Search: a serial number": "SN-000123",
    "Search: one customer": "白鹭卫生院",
    "Search: a word in all": "保健院",
    "Search: a word in 1 %": "东西",
}


def key_seconds(terminal: Terminal, char: str) -> float:
    settle(terminal, 0.1)
    return answer_seconds(terminal, char, "\x1b[m")  # which ends every repaint


def measure(path: Path) -> dict[str, float]:
    with Lab.open(path, "Lin Yue") as lab:
        job = start_job(
            lab, find_procedure(lab, "infant-warmer"), {"serial": "A1027", "customer": "白鹭卫生院"}
        )
    command = (*MEDCAL, "--lang", "en", "--db", str(path))
    seconds = {
        "Start at the job list": start_seconds(command, "F1"),
        "Start in a job": start_seconds((*command, "open", job.id), "F1"),
    }
    with Terminal(*command) as terminal:
        wait_for(terminal, b"F1")
        for name, words in SEARCHES.items():
            seconds[name] = statistics.mean(key_seconds(terminal, char) for char in words)
            terminal.send("\x15")
    with Terminal(*command, "open", job.id) as terminal:
        wait_for(terminal, b"F1")
        seconds["Save a reading"] = statistics.median(
            type_values(terminal, warmer_values()[:9], "· saved")[0]
        )
    return seconds


def main(many: int) -> None:
    compile_as_installed()
    times: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    with TemporaryDirectory() as folder:
        os.environ["MEDCAL_HOME"] = folder
        for count in (FEW, many):
            fill(Path(folder) / f"{count}.db", count)
        for count in (FEW, many) * ROUNDS:
            for name, seconds in measure(Path(folder) / f"{count}.db").items():
                times[name][count].append(seconds * 1000)
    print(f"{'Median, ms':26}{FEW:8}{many:8}{'ratio':>7}")
    for name, by_count in times.items():
        small, large = statistics.median(by_count[FEW]), statistics.median(by_count[many])
        print(f"{name:26}{small:8.1f}{large:8.1f}{large / small:7.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000)
