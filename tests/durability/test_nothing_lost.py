import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from medcal_tui.workflow.database import verify_database
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, record
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from tests.durability.kills import ACTIVITIES, ROOT, WORKER, kill_rounds
from tests.durability.worker import RUN, new_warmer
from tests.terminal import MEDCAL, QUIT, Terminal

posix = pytest.mark.skipif(os.name != "posix", reason="needs a pty and signals")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and namespaces")


def stored(lab, job):
    assert verify_database(lab).findings == []
    return [reading.value for reading in load_job(lab, job.id).history]


def works(*command):
    return shutil.which(command[0]) and subprocess.run(command, capture_output=True).returncode == 0


@posix
def test_kills_at_random_moments_lose_nothing_shown_as_saved(tmp_path, server):
    tally = kill_rounds(tmp_path, 2 * len(ACTIVITIES), seed=7, server=server)
    assert all(counts["checked"] >= counts["kills"] == 2 for counts in tally.values())


def retry_after(lab, fault, cause, prefix=()):
    """`fault(pid, on)` makes saving fail, or work again, under the running TUI."""
    job = new_warmer(lab, "RW-0042")
    with Terminal(*prefix, *MEDCAL, "open", job.id) as terminal:
        terminal.until("RW-0042")
        terminal.send("36.01\r")
        # The repaint comes after the last write that the value causes.
        terminal.until(lambda: load_job(lab, job.id).history and re.search(r"mean +36\.01", terminal.text))
        fault(terminal.process.pid, True)
        try:
            terminal.send("35.47\r")
            terminal.until(cause)
            assert "not saved" in terminal.lines[0] and "35.47" in terminal.text
            assert stored(lab, job) == ["36.01"]
        finally:
            fault(terminal.process.pid, False)
        terminal.send("\r")
        terminal.until(lambda: "not saved" not in terminal.text.lower())
        terminal.send(QUIT)
        assert terminal.wait() == 0
    assert stored(lab, job) == ["36.01", "35.47"]


@linux
def test_a_disk_that_takes_no_more_says_not_saved_and_keeps_the_value(lab):
    import resource

    def limit(pid, on):
        soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (5000 if on else soft, hard))

    retry_after(lab, limit, "disk may be full")


@posix
def test_a_read_only_folder_says_not_saved_and_keeps_the_value(lab):
    # Root may write anywhere, unless it gives that up.
    prefix = ("setpriv", "--inh-caps=-all", "--bounding-set=-dac_override") if os.geteuid() == 0 else ()
    if prefix and not works(*prefix, "true"):
        pytest.skip("root ignores permissions")
    retry_after(lab, lambda pid, on: lab.path.parent.chmod(0o555 if on else 0o755), "read-only", prefix)


@linux
def test_a_file_system_that_is_really_full(tmp_path):
    private = ("unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=2m none "$0" && exec "$@"', tmp_path)
    if not works(*private, "true"):
        pytest.skip("cannot make a private file system here")
    command = [*private, *WORKER, "fill_disk", tmp_path / "medcal.db"]
    refusal, after = subprocess.check_output(command, cwd=ROOT, encoding="utf-8", timeout=120).splitlines()
    assert refusal.startswith("The disk is full")
    assert after == "['36.0', '36.2'] 0"


def test_two_people_in_one_database_and_one_job_never_overwrite_each_other(lab):
    job, people = new_warmer(lab, "shared"), {"Lin Yue": "36.1", "Gao Ming": "36.2"}
    with ExitStack() as stack:
        racers = [
            stack.enter_context(
                subprocess.Popen(
                    [*WORKER, "race", lab.path, job.id, value],
                    cwd=ROOT,
                    env={**os.environ, "MEDCAL_OPERATOR": name},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
            )
            for name, value in people.items()
        ]
        for racer in racers:
            racer.stdout.readline()
        for racer in racers:
            racer.stdin.close()
        won = [json.loads(line)[1] for racer in racers for line in racer.stdout]
    assert [racer.returncode for racer in racers] == [0, 0]
    history = load_job(lab, job.id).history
    assert [(r.row, r.value) for r in history] == sorted((cell["row"], cell["value"]) for cell in won)
    assert [(r.row, people[r.operator]) for r in history] == list(enumerate(stored(lab, job), 1))
    assert len(history) == 15
    for name, value in people.items():
        assert stored(lab, load_job(lab, list_jobs(lab, name)[0].job)) == [value] * 15


def test_a_clock_that_jumps_reorders_nothing(lab, tmp_path, monkeypatch):
    now, year, jobs = time.time(), 365 * 86400, []
    job = record(lab, new_warmer(lab, "first"), RUN, [NewReading("skin", 1, "36.0")])
    for step, jump in enumerate([-3600, 70 * year, 86400 - now, 0, -year, 900 * year, 0], 1):
        monkeypatch.setattr(time, "time", lambda jump=jump: now + jump)
        with Lab.open(lab.path, "Lin Yue") as again:
            job = correct(again, job, RUN, NewReading("skin", 1, f"36.{step}"), "Misread.")
            job = set_details(again, job, {"place": f"bed {step}"})
            jobs.append(new_warmer(again, str(step)).id)
            export_bundle(again, tmp_path / "stick")
    with Lab.open(tmp_path / "office.db", "Gao Ming") as office:
        import_bundles(office, tmp_path / "stick")
        for side in (lab, office):
            assert stored(side, job) == [f"36.{step}" for step in range(8)]
            found = load_job(side, job.id)
            assert (found.cell(RUN, "skin", 1).value, found.field("place")) == ("36.7", "bed 7")
            assert [summary.job for summary in list_jobs(side)] == [*reversed(jobs), job.id]
    times = [reading.time for reading in job.history]
    assert times != sorted(times)
