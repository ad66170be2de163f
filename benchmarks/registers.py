"""How the registers' look-ups grow with the number of jobs, each job on a device of its own.

Usage: python -m benchmarks.registers [JOBS]...
"""

import statistics
import sys
import timeit
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.databases import fill
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.questions.drift import drift
from medcal_tui.workflow.registers import entries, prefill
from medcal_tui.workflow.registers.kinds import DEVICES


def steps(lab: Lab, identity: str) -> dict[str, Callable[[], object]]:
    job = load_job(lab, identity)
    serial = job.field("serial")
    return {
        "suggest a serial number": lambda: prefill.suggestions(lab, "serial", "SN-0"),
        "suggest a model": lambda: prefill.suggestions(lab, "model", "R"),
        "suggest a place": lambda: prefill.suggestions(lab, "place", "新生"),
        "fill in a returning device": lambda: prefill.known_device(lab, serial, job.procedure),
        "note a job in the registers": lambda: prefill.remember(lab, job),
        "list the first 100 devices": lambda: entries.search(lab, DEVICES, "", 100),
        "search the devices in vain": lambda: entries.search(lab, DEVICES, "nowhere", 100),
        "one device's drift": lambda: drift(lab, entries.find(lab, DEVICES, serial)),
    }


def measure(count: int) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "medcal.db"
        jobs = fill(path, count)
        with Lab.open(path, "Lin Yue") as lab:
            with lab.store.transaction():
                for job in jobs:
                    prefill.remember(lab, load_job(lab, job))
            return {
                name: 1000 * statistics.median(timeit.repeat(step, number=1, repeat=7))
                for name, step in steps(lab, jobs[0]).items()
            }


if __name__ == "__main__":
    counts = [int(count) for count in sys.argv[1:]] or [200, 20_000]
    columns = [measure(count) for count in counts]
    print(f"{'Median in ms, with jobs:':30}" + "".join(f"{count:10}" for count in counts))
    for name in columns[0]:
        print(f"{name:30}" + "".join(f"{column[name]:10.2f}" for column in columns))
