"""A process that works through the real workflow, and prints a line for each thing that it was told is saved.

Usage: python -m tests.durability.worker ACTIVITY DATABASE [ARGUMENT]...
"""

import gzip
import json
import os
import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import find_procedure
from storage.errors import StorageError
from tests.cases import CASES

RUN = "as-found"


def saved(table, **values):
    # One write, so that a kill cannot cut a line short.
    os.write(1, json.dumps([table, values]).encode() + b"\n")


def new_warmer(lab, serial, **details):
    return start_job(lab, find_procedure(lab, "infant-warmer"), {"serial": serial, **details})


def capture(lab):
    """Rows of five channels, from a thermometer on a pty."""
    from medcal_tui.workflow.capture.bench import Bench
    from medcal_tui.workflow.capture.rows import RowCapture

    master, slave = os.openpty()
    bench = Bench(lab, find_procedure(lab, "infant-warmer"))
    bench.set_up(os.ttyname(slave), "line", {})
    rows, samples = RowCapture(bench), count()

    def pump(table):
        value = f"{35 + next(samples) % 200 / 100:.2f}"
        os.write(master, ",".join([value] * 5).encode() + b"\r\n")
        time.sleep(0.005)
        bench.poll(table)

    while True:
        job = new_warmer(lab, "capture")
        grid = next(grid for grid in job.evaluation().grids if grid.table.interval)
        for row in range(1, grid.table.rows + 1):
            while not (columns := rows.open_columns(job, RUN, grid, row)):
                pump(grid.table)
            rows.ask(RUN, grid, row, columns)
            while not rows.unsaved:
                pump(grid.table)
                rows.collect(job)
            job = rows.save(job)
            for column in columns:
                value = job.cell(RUN, column.name, row).value
                saved("readings", job=job.id, series=column.name, row=row, value=value)


def import_warmer(lab, job):
    from medcal_tui.workflow.importing.readings import Selection
    from medcal_tui.workflow.importing.readings.into_job import import_file

    return import_file(lab, job, RUN, CASES / "warmer.csv", Selection()).job


def file_import(lab):
    while True:
        job = import_warmer(lab, new_warmer(lab, "import"))
        saved("readings", job=job.id)


def issue(lab):
    from tests.workflow.certificates.helpers import issued, ready

    while True:
        job = issued(lab, ready(lab, serial="issue"))
        saved("certificates", job=job.id, number=job.field("number"))


def visit(lab):
    """Three devices at a time, checked and issued together."""
    from medcal_tui.workflow.visits.finishing import check_visit, issue_visit
    from tests.workflow.visits.helpers import a_visit, add, measure, unwatched

    while True:
        started = a_visit(lab)
        saved("visits", visit=started.id)
        for serial in ("visit-1", "visit-2", "visit-3"):
            saved("readings", job=measure(lab, add(lab, started, serial)).id)
        check_visit(lab, started, "Chen Jing", unwatched)
        for job in issue_visit(lab, started, "Zhou Ming", unwatched).done:
            saved("certificates", job=job.id, number=job.number)


def undo(lab):
    """A row of six is entered and taken back, each in one step."""
    from medcal_tui.workflow.registers import undoing

    while True:
        job = new_warmer(lab, "undo")
        for row in range(1, 16):
            job = record(
                lab,
                job,
                RUN,
                [NewReading(name, row, "36.0") for name in job.procedure.tables["temperature"].series],
            )
            job = undoing.undo(lab, job).job
            saved("readings", job=job.id, row=row, status="removed")


def migration(lab):
    """Each time, the first release's database."""
    packed = (Path(__file__).parents[1] / "released" / "data" / "0.1.0" / "medcal.db.gz").read_bytes()
    path = lab.path.with_name("old.db")
    while True:
        for stale in path.parent.glob("old-*"):
            stale.unlink()
        path.with_name("next.db").write_bytes(gzip.decompress(packed))
        path.with_name("next.db").replace(path)
        saved("segments")
        with Lab.open(path, "Lin Yue"):
            pass


def pairs_of_jobs(lab, name):
    """Made on a second laptop, which is given with each pair."""
    with Lab.open(lab.path.with_name(name), "Gao Ming") as other:
        while True:
            with other.store.transaction():
                jobs = [import_warmer(other, new_warmer(other, "bundle")) for _ in range(2)]
            yield other, jobs


def sync_import(lab, place=None, laptop="other.db"):
    """Bundles of two jobs each."""
    from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles

    place = place or lab.path.with_name("stick")
    for other, jobs in pairs_of_jobs(lab, laptop):
        export_bundle(other, place)
        assert not import_bundles(lab, place).refused
        for job in jobs:
            saved("readings", job=job.id)


def server_import(lab, address):
    from medcal_tui.workflow.sync.places import Address

    sync_import(lab, Address(address), "networked.db")


def server_export(lab, address):
    """The file `sending` is there from the first record of a transfer until the export has returned."""
    from medcal_tui.workflow.sync.bundles import export_bundle
    from medcal_tui.workflow.sync.places import Address

    sending = lab.path.with_name("sending")
    for other, jobs in pairs_of_jobs(lab, "sender.db"):
        export_bundle(other, Address(address), lambda done, total: total and sending.touch())
        sending.unlink()
        for job in jobs:
            saved("readings", job=job.id)


def race(lab, job_id, own_value):
    """Try for every row of one column, each time from what was seen before the last attempt."""
    own = new_warmer(lab, lab.operator)
    print(flush=True)
    sys.stdin.read()
    for row in range(1, 16):
        shared = load_job(lab, job_id)
        own = record(lab, own, RUN, [NewReading("skin", row, own_value)])
        with suppress(Refusal):
            record(lab, shared, RUN, [NewReading("skin", row, own_value)])
            saved("readings", row=row, value=own_value)


def fill_disk(lab):
    """The database's folder is a small file system of its own."""
    from medcal_tui.workflow.database import verify_database

    job, filler = new_warmer(lab, "full"), lab.path.with_name("filler")
    job = record(lab, job, RUN, [NewReading("skin", 1, "36.0")])
    with suppress(OSError):
        filler.write_bytes(bytes(10_000_000))
    try:
        record(lab, job, RUN, [NewReading("skin", 2, "36.1")])
    except StorageError as error:
        print(error)
    filler.unlink()
    job = record(lab, job, RUN, [NewReading("skin", 2, "36.2")])
    print([reading.value for reading in job.history], verify_database(lab).problems)


if __name__ == "__main__":
    activity, database, *arguments = sys.argv[1:]
    with Lab.open(Path(database), os.environ.get("MEDCAL_OPERATOR")) as opened:
        globals()[activity](opened, *arguments)
