"""The entry screen's latency and bytes while four other jobs capture, beside the same job alone. Linux only.

Usage: python -m benchmarks.several
"""

import itertools
import os
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.tui import compile_as_installed, session
from devices.ports import pty_stamp
from medcal_tui.procedures import loader
from medcal_tui.workflow.capture import claims, running, setups, timed
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.job import AS_FOUND, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.jobs.schedule import Schedule
from medcal_tui.workflow.lab import Lab
from tests.devices.bench import Far
from tests.terminal import MEDCAL
from tests.ui.jobs.helpers import TEMPERATURES, warmer_values

JOBS = 4
DISCS = TEMPERATURES[1:]
WIDTH = JOBS * len(DISCS)
HURRIED = 5  # seconds between rows, so that many are captured while the job in front is typed


@contextmanager
def scanner() -> Iterator[Far]:
    """Twenty changing channels, twice a second."""
    done = threading.Event()

    def stream(far: Far) -> None:
        for count in itertools.count():
            if done.wait(0.5):
                return
            far.send(" ".join(f"35.9{(count + at) % 7}" for at in range(WIDTH)).encode() + b"\r\n")

    with closing(Far()) as far:
        (thread := threading.Thread(target=stream, args=(far,))).start()
        try:
            yield far
        finally:
            done.set()
            thread.join()


def start_capturing(lab: Lab, port: str, interval: int) -> list[Job]:
    """As if medcal had just been killed with four warmers on schedule, their rows evenly staggered."""
    text = (files("medcal_tui.procedures") / "builtin" / "infant-warmer.toml").read_text(encoding="utf-8")
    path = lab.path.with_name("warmer.toml")
    path.write_text(text.replace("interval = 120", f"interval = {interval}"), encoding="utf-8")
    procedure, jobs = loader.load(str(path)), []
    for index in range(JOBS):
        job = start_job(lab, procedure, {"serial": f"W-100{index}"})
        # With its display typed ahead, each job has a countdown on the screen throughout.
        jobs.append(
            job := record(lab, job, AS_FOUND, [NewReading("skin", row, "36.0") for row in range(1, 15)])
        )
        use = setups.Use(True, WIDTH, {name: at for at, name in enumerate(DISCS, index * len(DISCS) + 1)})
        setups.remember(lab, port, setups.Setup(port, "line", {}, {procedure.id: use}, pty_stamp(port)))
        claims.put(lab, claims.Claim(port, job.id, procedure.id, use, time.time()))
        schedule = Schedule(interval, 1, -(2 + index * HURRIED / JOBS))
        timed.begin(lab, job, AS_FOUND, job.evaluation().grids[0], 1, schedule)
        running.note(lab, job, True)
    return jobs


def measure(interval: int) -> dict[str, float]:
    with TemporaryDirectory() as folder, scanner() as far, Lab.open(Path(folder) / "medcal.db") as lab:
        os.environ["MEDCAL_HOME"] = folder
        job = start_job(lab, loader.load("infant-warmer"), {"serial": "A1027"})
        others = start_capturing(lab, far.port, interval) if interval else []
        figures = session((*MEDCAL, "--lang", "en", "open", job.id), "F1", "· saved", warmer_values())
        cells = [reading for other in others for reading in load_job(lab, other.id).history if reading.port]
        return figures | {
            "Rows captured meanwhile": sum(bool(reading.value) for reading in cells) / len(DISCS),
            "Rows late or missed": sum(bool(reading.status) for reading in cells) / len(DISCS),
        }


def main() -> None:
    compile_as_installed()
    runs = {"alone": measure(0), "every 120 s": measure(120), f"every {HURRIED} s": measure(HURRIED)}
    print(f"{'':36}" + "".join(f"{name:>13}" for name in runs))
    for name in runs["alone"]:
        print(f"{name:36}" + "".join(f"{figures[name]:13.1f}" for figures in runs.values()))


if __name__ == "__main__":
    main()
