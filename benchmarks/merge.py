"""Time and peak memory of merging and verifying many warmer jobs, beside the release on the same bundle.

Usage: python -m benchmarks.merge [JOBS]
20000 by default. Needs an idle POSIX machine and 3 GB of disk.
"""

import csv
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.release import RELEASE, python_of_release


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float


def measure(*command: object) -> tuple[Cost, bytes]:
    start = time.perf_counter()
    with subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes), output


def floors(stick: Path, model: Path) -> dict[str, float]:
    """Processor seconds that the libraries alone take for the readings, with nothing checked."""
    began = time.process_time()
    with (
        closing(sqlite3.connect(model)) as source,
        closing(sqlite3.connect(model.with_name("bare.db"))) as db,
    ):
        source.execute("PRAGMA integrity_check").fetchall()
        for row in source.execute("SELECT * FROM readings ORDER BY id"):
            sha256(row[0].encode() * 10).hexdigest()  # about as long as a fact's text
        read = time.process_time()
        db.execute("PRAGMA cache_size = -64000")
        for (sql,) in source.execute(
            "SELECT sql FROM sqlite_master WHERE tbl_name = 'readings' AND sql > ''"
        ):
            db.execute(sql)
        with next(stick.rglob("readings.csv")).open(encoding="utf-8-sig", newline="") as file, db:
            rows = csv.reader(file)
            insert = f"INSERT INTO readings VALUES ({','.join('?' * len(next(rows)))})"
            db.executemany(insert, (row for row in rows if sha256(row[0].encode() * 10).hexdigest()))
    return {"merge": time.process_time() - read, "verify": read - began}


def main(count: int) -> None:
    with TemporaryDirectory() as name:
        os.environ["MEDCAL_HOME"], folder = name, Path(name)
        old, laptop, stick = python_of_release(folder / "release"), folder / "laptop.db", folder / "stick"
        # By the release, so that both can read it.
        script = "import sys, pathlib, benchmarks.databases as d; d.fill(pathlib.Path(sys.argv[1]), {})"
        measure(*old, "-c", script.format(count), laptop)
        measure(*old, "-m", "medcal_tui", "--db", laptop, "sync", "export", stick)
        laptop.unlink()
        costs, verdicts = dict[str, list[Cost]](merge=[], verify=[]), set()
        for python, office in (((sys.executable,), folder / "ours.db"), (old, folder / "theirs.db")):
            medcal = (*python, "-m", "medcal_tui", "--lang", "en", "--db", office)
            costs["merge"].append(measure(*medcal, "sync", "import", stick)[0])
            cost, verdict = measure(*medcal, "verify")
            costs["verify"].append(cost)
            verdicts.add(verdict.partition(b"fingerprint")[2])
        if len(verdicts) > 1:
            sys.exit("the two databases differ")
        least = floors(stick, folder / "theirs.db")
    for step, (ours, theirs) in costs.items():
        print(f"{count} jobs, {step}: {theirs.seconds / ours.seconds:.2f} times as fast", end="; ")
        print(f"by processor time, {theirs.processor_seconds / ours.processor_seconds:.2f}")
        for label, cost in (("medcal", ours), (RELEASE, theirs)):
            print("  {:12}{:7.1f} s, {:6.1f} s of CPU, {:4.0f} MB".format(label, *cost))
        print(f"  {'libraries':23}{least[step]:6.1f} s of CPU")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000)
