"""The kept due list against the plain pass over the facts. DUE_SEEDS=0-100 tries more."""

import os
import random
from collections import Counter
from contextlib import suppress
from datetime import date

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.procedures import loader
from medcal_tui.workflow.certificates import endings, steps, voiding
from medcal_tui.workflow.database import rebuild_indexes, verify_database
from medcal_tui.workflow.jobs.changes import set_details, start_job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, record
from medcal_tui.workflow.questions import due_list
from medcal_tui.workflow.questions.due import due_dates
from medcal_tui.workflow.questions.due_list import due_page
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.registers.prefill import remember
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from medcal_tui.workflow.sync.conflicts import choose, open_conflicts
from storage import shedding
from storage.extracts import OF_JOBS
from tests.storage.facts import tamper
from tests.workflow.registers.helpers import METER, add_standard, issue

FIRST, LAST = map(int, os.environ.get("DUE_SEEDS", "0-2").split("-"))
TODAY, RUN = date(2026, 9, 1), "as-found"
SERIALS = ["A 1", "ａ  1", "A 12", "B"]
PROCEDURE = """format = 2
id = "{kind}"
kind = "{kind}"
version = "1"
interval_months = 6
title = {{ en = "Gauge", zh = "表" }}
[tables.state]
label = {{ en = "State", zh = "状态" }}
rows = 1
series.sound = {{ label = {{ en = "Sound", zh = "完好" }}, kind = "check" }}
[results.sound]
label = {{ en = "Sound", zh = "完好" }}
reading = "sound"
"""
KINDS = {kind: loader.parse(PROCEDURE.format(kind=kind)) for kind in ("calibration", "verification", "test")}
DETAILS = {
    "customer": "Eastlake",
    "customer_address": "8 Reed Lane",
    "maker": "Northlight",
    "place": "Room 12",
}
DETAILS |= {"condition_before": "normal", "condition_after": "normal"}


def measured(lab, serial, kind="calibration", day="2026-01-05", outcome="yes", model="G1"):
    own = {"interval_agreed": "no"} if kind != "verification" else {}
    job = start_job(lab, KINDS[kind], {"serial": serial, "date": day, "model": model, **DETAILS, **own})
    remember(lab, job)
    return record(lab, job, RUN, [NewReading("sound", 1, outcome, "imported")])


def plain(item):
    return item.to_json(TODAY, 30), item.basis()


def agrees(lab, limit=None, days=None):
    whole = due_dates(lab, TODAY)
    wanted = [i for i in whole if days is None or i.status(TODAY, days) in ("failed", "overdue", "soon")]
    found, undated = due_page(lab, TODAY, limit, days)
    assert [*map(plain, found)] == [*map(plain, wanted[:limit])]
    assert undated == sum(item.due is None for item in whole)
    return found


def changes(lab, chance, stick):
    def job():
        return load_job(lab, chance.choice([j.job for j in lab.store.jobs()] or ["-"]))

    def new():
        day, outcome = f"2026-0{chance.randint(1, 6)}-05", chance.choice(["yes", "yes", "no"])
        serial, model = chance.choice(SERIALS), chance.choice(["G1", "G1", "G2"])
        return measured(lab, serial, chance.choice([*KINDS]), day, outcome, model)

    def device(**choices):
        for entry in chance.sample(found := entries.everything(lab, DEVICES), bool(found)):
            entries.change(lab, entry, {name: chance.choice(own) for name, own in choices.items()})

    def sync():
        export_bundle(lab, stick)
        assert not import_bundles(lab, stick).refused

    def shed():
        shedding.shed(lab.store, dict.fromkeys(OF_JOBS, (job().id,)))

    return {
        "start": new,
        "certify": lambda: issue(lab, new()),
        "issue": lambda: issue(lab, job()),
        "amend": lambda: steps.amend(lab, job(), "Again"),
        "void": lambda: voiding.void(lab, [job().number], "Wrong", "Zhou Ming"),
        "cancel": lambda: endings.cancel(lab, job(), "Not wanted"),
        "redate": lambda: set_details(lab, job(), {"date": f"2026-0{chance.randint(1, 6)}-09"}),
        "mistyped": lambda: set_details(lab, job(), {"serial": chance.choice(SERIALS)}),
        "simulate": lambda: correct(lab, job(), RUN, NewReading("sound", 1, "no", "simulated"), "Trial"),
        "interval": lambda: device(interval=["", "3", "24"]),
        "retire": lambda: device(retired=["", "", "yes"]),
        "rename": lambda: device(serial=SERIALS, model=["G1", "G2"]),
        "settle": lambda: [choose(lab, c, chance.choice(c.versions)) for c in open_conflicts(lab)],
        "sync": sync,
        "shed": shed,
    }


@pytest.mark.parametrize("seed", range(FIRST, LAST + 1))
def test_it_equals_the_plain_pass_whatever_happens(laptop, stick, seed):
    chance, done, seen = random.Random(seed), Counter(), set()
    stick.mkdir()
    labs = [laptop(name) for name in ("ward", "office")]
    for lab in labs:
        lab.store.db.execute("PRAGMA synchronous = OFF")
    add_standard(labs[0], METER, valid_until="2026-08-05")
    for kind, serial in zip(KINDS, SERIALS, strict=False):
        issue(labs[0], measured(labs[0], serial, kind))
    for step in range(150):
        ways = changes(lab := chance.choice(labs), chance, stick)
        # Shedding comes last: here it skips the office's receipt, so nothing could be synced after it.
        late = "shed" if step > 135 else "sync"
        name = chance.choice([*sorted(ways.keys() - {"shed", "sync"}), "certify", "issue", late, late])
        with suppress(Refusal):
            ways[name]()
            done[name] += 1
        if chance.random() < 0.7:
            found = agrees(lab, chance.choice([None, None, 2]), chance.choice([None, 0, 30, 10**12]))
            seen |= {item.status(TODAY) for item in found}
        elif chance.random() < 0.2:
            assert not verify_database(lab).findings
    assert len(done) >= 12 and len(seen) >= 3, (done, seen)


@pytest.fixture
def gauges(laptop):
    lab = laptop("office")
    issue(lab, measured(lab, "A")), issue(lab, measured(lab, "B", "verification", outcome="no"))
    assert [(i.entry["serial"], i.due, i.failed) for i in agrees(lab)] == [
        ("B", None, True),
        ("A", date(2026, 7, 5), False),
    ]
    return lab


def test_only_what_changed_is_worked_out_again(gauges, monkeypatch):
    asked, real = [], due_list.devices_due
    monkeypatch.setattr(due_list, "devices_due", lambda lab, only: asked.append(only) or real(lab, only))
    agrees(gauges)
    issue(gauges, measured(gauges, "B", "verification", "2026-02-05"))
    assert agrees(gauges)[-1].due == date(2026, 8, 4)
    assert asked == [{"B"}]


@pytest.mark.parametrize("damage", ["UPDATE due_index SET due = '2030-01-01'", "DELETE FROM due_index"])
def test_verify_notices_a_changed_index_and_a_rebuild_mends_it(gauges, damage):
    gauges.store.db.execute(damage)
    assert [finding.kind for finding in verify_database(gauges).findings] == ["index"]
    rebuild_indexes(gauges)
    assert len(agrees(gauges)) == 2 and not verify_database(gauges).findings


def test_a_database_that_cannot_be_written_still_gives_the_right_list(gauges):
    entries.change(gauges, entries.find(gauges, DEVICES, "A"), {"interval": "1"})
    gauges.store.db.execute("PRAGMA query_only = ON")
    gauges.store._reconnect = lambda: None
    assert agrees(gauges)[-1].due == date(2026, 2, 5)


def test_a_spoilt_stamp_is_ignored(gauges):
    tamper(gauges.path, "DELETE FROM due_index", "UPDATE settings SET value = '[1]' WHERE name = 'due index'")
    assert len(agrees(gauges)) == 2
