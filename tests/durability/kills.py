"""Kill a real process at a random moment. All it showed as saved must be there, and nothing half done."""

import json
import random
import re
import select
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from medcal_tui.workflow.capture import setups
from medcal_tui.workflow.database import verify_database
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.bundles import import_bundles
from tests.cases import columns
from tests.durability.worker import new_warmer
from tests.postgres import query
from tests.terminal import MEDCAL, Terminal

ROOT = Path(__file__).parents[2]
ACTIVITIES = ("entry", "capture", "issue", "file_import", "sync_import", "server_export", "server_import")
ACTIVITIES += ("visit", "undo", "migration")
_WRITING = {"server_export": "sending", "migration": "old.db-journal"}
_VALUE = re.compile(r"3\d\.\d{3}")
WORKER = (sys.executable, "-m", "tests.durability.worker")


def kill_rounds(folder, rounds, seed, server):
    """All on one database, and the empty one at the address `server`.

    Returns, by activity, how many kills, how many mid-write, and things checked.
    """
    rng, path = random.Random(seed), Path(folder) / "medcal.db"
    tally = {activity: Counter() for activity in ACTIVITIES}
    for number in range(rounds):
        activity = ACTIVITIES[number % len(ACTIVITIES)]
        # A write is so brief that chance alone would seldom hit one, so every other kill waits for the next.
        writing = path.with_name(_WRITING.get(activity, f"{path.name}-journal"))
        moment = Moment(writing, rng.uniform(0, 0.4), aimed=tally[activity]["kills"] % 2 == 0)
        remote = [str(server)] * activity.startswith("server")
        shown = (
            type_until_killed(path, moment) if activity == "entry" else work(path, activity, moment, *remote)
        )
        tally[activity].update(kills=1, mid_write=writing.exists(), checked=len(shown))
        if activity == "server_export":
            writing.unlink(missing_ok=True)
            fetch_and_check(path, server)
        if activity == "migration":
            check_migration(path.with_name("old.db"))
        check(path, shown)
    return tally


class Moment:
    """`writing` is a file that is there only during a write."""

    def __init__(self, writing, delay, aimed):
        self._writing, self._delay, self._aimed, self._due = writing, delay, aimed, None

    def has_come(self):
        self._due = self._due or time.monotonic() + self._delay
        late = time.monotonic() - self._due
        return late >= 0 and (not self._aimed or late > 2 or self._writing.exists())


def work(path, activity, moment, *arguments):
    with subprocess.Popen([*WORKER, activity, path, *arguments], cwd=ROOT, stdout=subprocess.PIPE) as process:
        try:
            assert select.select([process.stdout], [], [], 120)[0]
            while not moment.has_come():
                time.sleep(0.0001)
        finally:
            process.kill()
        lines = process.stdout.readlines()
    assert process.returncode == -signal.SIGKILL
    return [json.loads(line) for line in lines]


def type_until_killed(path, moment):
    """Values are typed with a Chinese full stop, so one on the screen with a point is shown as saved."""
    with Lab.open(path, "Lin Yue") as lab:
        job = new_warmer(lab, "entry")
    # They rise, so that no mean on the screen can equal a value still on its way.
    waiting, typed, seen = [f"{35 + step * 0.013:.3f}" for step in range(90)], [], set()
    deadline = time.monotonic() + 120
    with Terminal(*MEDCAL, "--db", path, "open", job.id) as terminal:
        terminal.until("entry")
        while waiting and not (len(typed) > 1 and moment.has_come()):
            if not typed or typed[-1] in seen:
                typed.append(waiting.pop(0))
                terminal.send(typed[-1].replace(".", "。") + "\r")
            assert time.monotonic() < deadline, terminal.text
            if terminal.read(0.0001):
                seen.update(_VALUE.findall(terminal.text))
        terminal.process.kill()
        assert terminal.wait() == -signal.SIGKILL
        seen.update(_VALUE.findall(terminal.text))
    return [("readings", {"job": job.id, "value": value}) for value in typed if value in seen]


def fetch_and_check(path, server):
    """Each record on the server is in just one of its bundles, and they all merge."""
    others = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    deadline = time.monotonic() + 60
    while query(server, f"{others} AND application_name = 'medcal'"):  # a commit may still be on its way
        assert time.monotonic() < deadline
        time.sleep(0.01)
    manifests = [json.loads(text) for (text,) in query(server, "SELECT manifest FROM medcal.bundles")]
    listed = sum(span["end"] - span["start"] for manifest in manifests for span in manifest["spans"])
    assert query(server, "SELECT count(*) FROM medcal.records") == [(listed,)]
    with Lab.open(path, "Lin Yue") as lab:
        result = import_bundles(lab, server)
    assert (result.refused, result.waiting) == ([], [])


def check_migration(path):
    """However far it got, the file opens with every record."""
    with Lab.open(path, "Lin Yue") as lab:
        assert not (findings := verify_database(lab).findings), findings
        assert (len(lab.store.jobs()), len(lab.store.current("certificates"))) == (5, 2)


def check(path, shown):
    assert shown
    with Lab.open(path, "Lin Yue") as lab:
        store = lab.store
        # The dead worker's pty is gone, and its name may soon be another terminal's.
        for port in setups.remembered(lab):
            setups.remember(lab, port, None)
        lost = [(table, values) for table, values in shown if not store.current(table, **values)]
        assert not lost, lost
        assert not (findings := verify_database(lab).findings), findings
        readings = dict(store.db.execute("SELECT job, count(*) FROM readings GROUP BY job"))
        certified = dict(store.db.execute("SELECT job, number FROM certificates"))
        whole = sum(map(len, columns("warmer.csv").values()))
        for job in store.jobs():
            if job.serial == "capture":
                assert readings.get(job.job, 0) % 5 == 0
            elif job.serial == "undo":
                assert readings.get(job.job, 0) % 6 == 0
            elif job.serial == "bundle":
                assert readings[job.job] == whole
            elif job.serial != "entry":
                assert readings.get(job.job, 0) in (0, whole), job
            assert (job.state == "issued") == (job.job in certified)
            assert bool(job.visit) == job.serial.startswith("visit")
            assert job.number == certified.get(job.job, "")
        assert len(store.jobs(serial="bundle")) % 2 == 0
