"""The first page of the due list, the attention list and a visit, with 200 devices and with 20,000.

Each device has an issued certificate, and one in a hundred is in doubt. Linux only.

Usage: python -m benchmarks.lists [DEVICES]
"""

import hashlib
import json
import os
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.databases import JOBS_A_RUN
from benchmarks.tui import answer_seconds, compile_as_installed, settle, wait_for
from medcal_tui.workflow.attention.listing import attention
from medcal_tui.workflow.jobs.detail_names import LIFE_FIELDS
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.questions.due import due_dates
from medcal_tui.workflow.questions.due_list import due_page
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.text import folded
from medcal_tui.workflow.visits.adding import add_registered
from medcal_tui.workflow.visits.giving import new_visit
from storage import chain, job_index
from storage.facts import new_id
from storage.tables import TABLES
from tests.terminal import F2, F3, F4, F7, MEDCAL, Terminal
from tests.workflow.registers.helpers import METER, add_standard, infrared, issue

FEW, ROUNDS, A_CUSTOMER = 200, 7, 100
_COPIED = ("jobs", "job_fields", "readings", "checks", "certificates", "devices")


def fill(lab: Lab, count: int) -> None:
    """Copies of one issued job and its device, straight onto the chain."""
    add_standard(lab, METER)
    issue(lab, infrared(lab, "2025-01-05", "0.600"))
    entries.change(lab, entries.find(lab, DEVICES, "IR-7"), {"interval": "12"})
    db, model, jobs = lab.store.db, {name: lab.store.current(name) for name in _COPIED}, []
    db.execute("PRAGMA cache_size = -64000")
    with lab.store.transaction():
        for first in range(0, count, JOBS_A_RUN):
            tip = chain.resume(db, None, lab.operator)
            for n in range(first, first + JOBS_A_RUN):
                jobs.append(new_id())
                own = {"job": jobs[-1], "entry": f"{n:010X}", "number": f"C-{n:06}"}
                day = date.today() - timedelta(days=n * 37 % 500)
                details = {
                    "serial": f"SN-{n:06}",
                    "customer": f"Hospital {n // A_CUSTOMER}",
                    "date": str(day),
                }
                checked: list[str] = []
                for name, fact in ((name, fact) for name, facts in model.items() for fact in facts):
                    cells = {column: own.get(column, cell) for column, cell in fact.values.items()}
                    if value := (details | own).get(cells.get("name", "")):
                        cells |= {"value": value, **({"folded": folded(value)} if name == "devices" else {})}
                    if name == "checks" and n % 100:
                        cells["digest"] = hashlib.sha256(json.dumps([checked, [], ""]).encode()).hexdigest()
                    tip, row = chain.extend(db, tip, TABLES[name], lab.operator, (), [*cells.values()])
                    if name in ("job_fields", "readings") and cells.get("name") not in LIFE_FIELDS:
                        checked.append(row[0])
            chain.finish(db, tip)
        job_index.refresh(db, jobs)


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def prepare(path: Path, count: int) -> Iterator[tuple[str, float]]:
    with Lab.open(path, "Lin Yue") as lab:
        fill(lab, count)
        yield "Once: working out every due date", timed(lambda: due_page(lab, date.today(), 1))
        yield "Once: looking at every certificate", timed(lambda: attention(lab))
        if len(attention(lab)) != count // 100:
            sys.exit("the wrong certificates are in doubt")
        yield "Baseline: the due list with no index", timed(lambda: due_dates(lab, date.today()))
        visit = new_visit(lab, {"customer": "Hospital 1"}, {})
        yield "Adding a customer's due devices", timed(lambda: add_registered(lab, visit, due=True))


def measure(path: Path, turn: int) -> Iterator[tuple[str, float]]:
    """Each round follows a change, so that there is something to catch up with."""
    command = (*MEDCAL, "--lang", "en", "--db", str(path))

    def change(months: int) -> None:
        with Lab.open(path, "Lin Yue") as lab:
            entries.change(lab, entries.find(lab, DEVICES, "SN-000007"), {"interval": str(months)})

    def run(*words: str) -> float:
        return timed(lambda: subprocess.run([*command, *words], check=True, capture_output=True))

    def key(keys: str, marker: str) -> float:
        settle(terminal, 0.3)
        return answer_seconds(terminal, keys, marker)

    change(2 * turn + 1)
    yield "medcal due --limit 20", run("due", "--limit", "20")
    yield "medcal attention", run("attention")
    change(2 * turn + 2)
    began = time.perf_counter()
    with Terminal(*command) as terminal:
        wait_for(terminal, b"Needs attention")
        yield "Start to the job list's count of doubts", time.perf_counter() - began
        yield "Attention list", key(F2, "A sync has")
        key("\x1b", "Progress")
        key(F7, "PM-9")
        yield "Due list", key(F3, "overdue")
        key("\x1b", "Progress")
        key(F4, "Hospital")
        yield "Visit board", key("\r", "SN-0001")


def main(many: int) -> None:
    compile_as_installed()
    times: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    with TemporaryDirectory() as folder:
        os.environ["MEDCAL_HOME"] = folder
        paths = {count: Path(folder) / f"{count}.db" for count in (FEW, many)}
        parts = [(count, prepare(path, count)) for count, path in paths.items()]
        parts += [(count, measure(path, turn)) for turn in range(ROUNDS) for count, path in paths.items()]
        for count, part in parts:
            for name, seconds in part:
                times[name][count].append(seconds * 1000)
    print(f"{'Median, ms':42}{FEW:9}{many:9}{'ratio':>8}")
    for name, by_count in times.items():
        small, large = statistics.median(by_count[FEW]), statistics.median(by_count[many])
        print(f"{name:42}{small:9.1f}{large:9.1f}{large / small:8.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000)
