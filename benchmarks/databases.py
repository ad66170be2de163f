"""Large databases for the benchmarks: one real warmer job, repeated under new ids, customers and serials."""

import csv
import random
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.procedures.stored import store_procedure
from storage import chain, job_index
from storage.facts import Fact, new_id
from storage.spans import Entry
from storage.tables import TABLES

WARMER = Path(__file__).parent.parent / "tests" / "data" / "cases" / "warmer.csv"
JOBS_A_RUN = 10  # a day's work: each run of medcal is one segment of the audit trail
_TOWNS = "东西南北青云江河山湖"
_DETAILS = {"device": "婴儿辐射保暖台", "maker": "Example Medical", "place": "新生儿科 4 床"}


def warmer_readings() -> list[NewReading]:
    with WARMER.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        NewReading(name, at, text) for at, row in enumerate(rows, 1) for name, text in row.items() if text
    ]


def _model_job() -> dict[str, list[Fact]]:
    with TemporaryDirectory() as folder, Lab.open(Path(folder) / "model.db", "Lin Yue") as lab:
        varied = {"serial": "-", "customer": "-", "model": "-"}
        job = start_job(lab, find_procedure(lab, "infant-warmer"), varied | _DETAILS)
        record(lab, job, "as-found", warmer_readings())
        return {table: lab.store.history(table) for table in ("jobs", "job_fields", "readings")}


def fill(path: Path, count: int, seed: int = 1) -> list[str]:
    """Add `count` finished warmer jobs, with serial numbers from SN-000000 up. Returns their ids."""
    model, rng, jobs = _model_job(), random.Random(seed), [new_id() for _ in range(count)]
    with Lab.open(path, "Lin Yue") as lab:
        store_procedure(lab, find_procedure(lab, "infant-warmer"))
        db = lab.store.db
        db.execute("PRAGMA cache_size = -64000")
        # Straight onto the chain: Store.append would look for an earlier version of each fact.
        with lab.store.transaction():
            for first in range(0, count, JOBS_A_RUN):
                tip = chain.resume(db, None, lab.operator)
                for number, job in enumerate(jobs[first : first + JOBS_A_RUN], first):
                    for table, cells in _copy(model, job, number, rng):
                        tip, _ = chain.extend(db, tip, table, lab.operator, (), cells)
                    db.execute("INSERT INTO unexported VALUES (?, ?)", (job, tip.clock))
                chain.finish(db, tip)
            job_index.refresh(db, jobs)
    return jobs


def _copy(model: dict[str, list[Fact]], job: str, number: int, rng: random.Random) -> Iterator[Entry]:
    varied = {
        "serial": f"SN-{number:06d}",
        "customer": "".join(rng.choices(_TOWNS, k=2)) + "市妇幼保健院",
        "model": f"RW-{rng.randrange(20)}00",
    }
    for table, facts in model.items():
        for fact in facts:
            values = {**fact.values, "job": job}
            if values.get("name") in varied:
                values["value"] = varied[values["name"]]
            yield TABLES[table], [*values.values()]
