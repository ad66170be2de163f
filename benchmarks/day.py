"""Syncing one day's work with few jobs held and with many, through a folder and through PostgreSQL.

Usage: python -m benchmarks.day [SMALL LARGE [ROUNDS]]
200 and 100000 jobs, and 7 rounds, by default. Needs an idle POSIX machine and 6 GB of disk.
"""

import os
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from medcal_tui.workflow.sync.places import Address, Where
from medcal_tui.workflow.sync.receipts import OFFICE, set_office, whereabouts
from storage import chain, job_index
from storage.backup import copy_database
from storage.facts import new_id
from storage.tables import TABLES
from tests.postgres import query, running_server
from tests.workflow.certificates.helpers import issued, ready

MOST = 1.5
JOBS_A_DAY = 20
JOBS_A_RUN, JOBS_A_BUNDLE, READINGS = 10, 50, 6  # of the old jobs


def add_old_jobs(lab: Lab, first: int, count: int, digest: str) -> None:
    """Straight onto the chain, and with few readings: a sync that read them would show it all the same."""
    db, jobs = lab.store.db, [new_id() for _ in range(count)]

    def cells(table: str, **given: object) -> list[object]:
        return [given.get(column.name, column.default) for column in TABLES[table].columns]

    with lab.store.transaction():
        for start in range(0, count, JOBS_A_RUN):
            tip = chain.resume(db, None, lab.operator)
            for number, job in enumerate(jobs[start : start + JOBS_A_RUN], first + start):
                details = {
                    "serial": f"SN-{number:06d}",
                    "customer": f"第{number % 300}医院",
                    "state": "closed",
                }
                facts = [("jobs", {"procedure": "infant-warmer", "digest": digest})]
                facts += [("job_fields", {"name": name, "value": value}) for name, value in details.items()]
                facts += [
                    ("readings", {"run": "as-found", "series": "skin", "row": row + 1, "value": "36.0"})
                    for row in range(READINGS)
                ]
                for table, given in facts:
                    tip, _ = chain.extend(
                        db, tip, TABLES[table], lab.operator, (), cells(table, job=job, **given)
                    )
            chain.finish(db, tip)
        job_index.refresh(db, jobs)


class Institute:
    """A laptop and an office that hold the same jobs, and a place that holds every bundle of them."""

    def __init__(self, folder: Path, place: Where, count: int) -> None:
        self.laptop, self.office, self.place, self.days = folder / "laptop.db", folder / "office.db", place, 0
        with Lab.open(self.office, "Gao Ming") as office:
            office.store.db.execute("PRAGMA synchronous = OFF")
            office.store.db.execute("PRAGMA cache_size = -200000")
            set_office(office, True)
            digest = ready(office).record["digest"]
            for first in range(0, count, JOBS_A_BUNDLE):
                add_old_jobs(office, first, min(JOBS_A_BUNDLE, count - first), digest)
                export_bundle(office, place)
            import_bundles(office, place)
        copy_database(self.office, self.laptop)
        if isinstance(place, Address):
            query(place, "VACUUM ANALYZE")
        self.day()  # the attention list's first look

    def day(self) -> tuple[float, float]:
        """Seconds, and seconds of this process's CPU, from the laptop's export until it has its receipt."""
        self.days += 1
        with Lab.open(self.laptop, "Lin Yue") as laptop, Lab.open(self.office, "Gao Ming") as office:
            with laptop.store.transaction():
                jobs = [
                    issued(laptop, ready(laptop, serial=f"D{self.days}-{n:02}")) for n in range(JOBS_A_DAY)
                ]
            os.sync()
            start = time.perf_counter(), time.process_time()
            for lab in (laptop, office, laptop):
                import_bundles(lab, self.place)
                export_bundle(lab, self.place)
            cost = time.perf_counter() - start[0], time.process_time() - start[1]
            if any(whereabouts(laptop, laptop.store.jobs(job=job.id)[0]) != OFFICE for job in jobs):
                sys.exit("the office has not confirmed the day's jobs")
        return cost


def main(small: int = 200, large: int = 100_000, rounds: int = 7) -> None:
    ratios = []
    print(f"{JOBS_A_DAY} issued warmer jobs, laptop to office and the receipt back. Median of {rounds} days.")
    with running_server(durable=True) as postgres:
        for kind in ("folder", "PostgreSQL"):
            with TemporaryDirectory() as name:
                os.environ["MEDCAL_HOME"] = name
                pair = []
                for count in (small, large):
                    folder = Path(name) / str(count)
                    place = folder / "stick" if kind == "folder" else Address(postgres.new_database())
                    pair.append(Institute(folder, place, count))
                costs = list(zip(*([each.day() for each in pair] for _ in range(rounds)), strict=True))
            (few, few_cpu), (many, many_cpu) = ([*map(median, zip(*own, strict=True))] for own in costs)
            ratios.append(many / few)
            print(
                f"{kind:11}{small} jobs: {few:.2f} s ({few_cpu:.2f} s of CPU); {large} jobs: {many:.2f} s"
                f" ({many_cpu:.2f} s); ratio {many / few:.2f} ({many_cpu / few_cpu:.2f}), at most {MOST}",
                flush=True,
            )
    sys.exit(max(ratios) > MOST)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
