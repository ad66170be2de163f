"""Finishing a visit of sixty warmers in three commands, against three commands for each job.

Usage: python -m benchmarks.visit [DEVICES]
"""

import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from medcal_tui.workflow.lab import Lab
from tests.workflow.visits.helpers import a_visit, add, measure


def timed(database: Path, commands: list[tuple[object, ...]]) -> float:
    start = time.perf_counter()
    for command in commands:
        line = [sys.executable, "-m", "medcal_tui", "--db", database, *command]
        subprocess.run(list(map(str, line)), check=True, capture_output=True)
    return time.perf_counter() - start


def main(devices: int) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with Lab.open(folder / "one.db", "Lin Yue") as lab, lab.store.transaction():
            visit = a_visit(lab)
            jobs = [measure(lab, add(lab, visit, f"W-{n}", f"Ward {n % 6}")).id for n in range(devices)]
        shutil.copy(folder / "one.db", folder / "each.db")
        steps = [("visit", "check", visit.id), ("visit", "issue", visit.id)]
        together = timed(
            folder / "one.db", [*steps, ("visit", "export", visit.id, "--to", folder / "a", "--records")]
        )
        looped = [("certificate", step, job) for step in ("check", "issue") for job in jobs]
        apart = timed(folder / "each.db", looped + [("export", job, "--to", folder / "b") for job in jobs])
    print(f"{devices} devices: {together:.1f} s together, {apart:.1f} s job by job: {apart / together:.1f}x")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
