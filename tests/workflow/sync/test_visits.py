"""A laptop that carries one visit, and one that sheds it."""

import random
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.attention.listing import attention
from medcal_tui.workflow.certificates import endings, frozen
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.database import verify_database
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.numbering import blocks
from medcal_tui.workflow.numbering.gaps import gaps
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.questions.due import due_dates
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES, STANDARDS
from medcal_tui.workflow.registers.new_jobs import begin_job
from medcal_tui.workflow.registers.prefill import remember
from medcal_tui.workflow.sync.bundles import Wishes, export_bundle, import_bundles, status
from medcal_tui.workflow.sync.receipts import set_office
from medcal_tui.workflow.sync.shedding import shed_visits
from medcal_tui.workflow.visits.adding import add_device
from medcal_tui.workflow.visits.giving import new_visit
from tests.postgres import query
from tests.storage.facts import dump, findings, reading, tamper
from tests.workflow.certificates.helpers import issued, ready
from tests.workflow.numbering.test_supply import n, numbered, take
from tests.workflow.sync.test_places import both, where

OURS, THEIRS = "Eastlake Hospital", "Zebrawood Clinic"


def begin(lab, customer, serial, procedure="infant-warmer", **details):
    return begin_job(
        lab, find_procedure(lab, procedure), {"serial": serial, "customer": customer, **details}, {}
    )


def visit_with(lab, customer, *serials):
    visit = new_visit(lab, {"customer": customer}, {})
    procedure = find_procedure(lab, "infant-warmer")
    return visit.id, [add_device(lab, visit, procedure, {"serial": serial}, {}).id for serial in serials]


def finish(lab, jobs):
    for job in jobs:
        endings.close(lab, load_job(lab, job), "in-use")


def held(lab):
    return {job.job for job in lab.store.jobs()}


def mentions(where, word):
    """In any case, and in the search index's hexadecimal too."""
    if not isinstance(where, Path):
        data = str(
            query(where, "SELECT r::text FROM medcal.records r UNION SELECT manifest FROM medcal.bundles")
        )
        return word.lower() in data.lower()
    data = b"".join(path.read_bytes() for path in (where, *where.rglob("*")) if path.is_file()).lower()
    return word.lower().encode() in data or word.lower()[:6].encode().hex().encode() in data


@pytest.fixture
def office(laptop):
    """Two customers' work, interleaved in one run of the program."""
    lab = laptop("office")
    lab.store.db.execute("PRAGMA synchronous = OFF")
    set_office(lab, True)
    other = begin(lab, THEIRS, "W-2", place="Zebrawood ward 9").id  # this device changes hands
    last_year = issued(lab, ready(lab, serial="W-1", customer=OURS))
    begin(lab, THEIRS, "Zebrawood-L1", "excimer-laser")
    mistaken = set_details(lab, begin(lab, THEIRS, "W-3"), {"customer": OURS}).id
    for serial in ("W-2", "W-3"):
        entries.change(lab, entries.find(lab, DEVICES, serial), {"customer": OURS, "place": "NICU"})
    finish(lab, [other, mistaken])
    visit, jobs = visit_with(lab, OURS, "W-1", "W-2", "W-3")
    their_visit, their_jobs = visit_with(lab, THEIRS, "Zebrawood-W9")
    return SimpleNamespace(
        lab=lab, visit=visit, jobs=jobs, last_year=last_year, their_visit=their_visit, their_jobs=their_jobs
    )


def test_one_visit_brings_what_it_needs_and_nothing_of_other_customers(office, laptop, place):
    assert export_bundle(office.lab, place, visit=office.visit).warnings() == []
    assert export_bundle(office.lab, place, visit=office.visit).bundle is None
    import_bundles(ward := laptop("ward"), place)
    assert held(ward) == {*office.jobs, office.last_year.id}
    assert len(entries.everything(ward, STANDARDS)) == 2 and len(entries.everything(ward, DEVICES)) == 3
    assert entries.find(ward, DEVICES, "W-2").values == entries.find(office.lab, DEVICES, "W-2").values
    dossiers = [Standing(lab, load_job(lab, office.last_year.id)).dossier() for lab in (ward, office.lab)]
    assert dossiers[0] == dossiers[1] and attention(ward) == []
    verdict = verify_database(ward)
    assert verdict.problems == 0 and "only a part" in str(verdict.summary())
    assert verdict.records == sum(len(rows) for name, rows in dump(ward.path).items() if name not in DERIVED)
    for word in ("Zebrawood", "excimer-laser", office.their_visit, *office.their_jobs):
        assert mentions(office.lab.path, word) and not mentions(ward.path, word) and not mentions(place, word)


DERIVED = ("heads", "job_index", "conflicts")


def test_its_work_merges_back_and_it_can_later_take_more(office, laptop, place, tmp_path):
    export_bundle(office.lab, place, visit=office.visit)
    import_bundles(ward := laptop("ward"), place)
    assert export_bundle(ward, place).bundle is None
    set_details(ward, load_job(ward, office.jobs[0]), {"place": "bed 4"})
    assert export_bundle(ward, place).jobs == 1
    assert import_bundles(office.lab, place).gained.changed_jobs == {office.jobs[0]}
    export_bundle(office.lab, place, visit=office.their_visit)
    import_bundles(ward, place)
    assert held(ward) >= {*office.their_jobs} and findings(ward.store) == []
    export_bundle(ward, tmp_path / "spare")
    import_bundles(spare := laptop("spare"), tmp_path / "spare")
    assert (dump(spare.path), findings(spare.store)) == (dump(ward.path), [])
    export_bundle(office.lab, place)
    import_bundles(ward, place)
    assert verify_database(ward) == verify_database(office.lab) and ward.store.conflict_count() == 0
    assert dump(ward.path) == dump(office.lab.path)


def test_a_laptop_takes_only_its_visit_from_a_place_that_holds_everything(office, laptop, place):
    export_bundle(office.lab, place)
    ward = laptop("ward")
    with pytest.raises(Refusal, match="No visit with the id"):
        import_bundles(ward, place, wishes=Wishes(visit=office.visit))
    for visit in (office.visit, office.their_visit):
        export_bundle(office.lab, place, visit=visit)
    assert import_bundles(ward, place, wishes=Wishes(visit=office.visit[:6].lower())).passed_over == 2
    finish(ward, office.jobs)
    both(ward, place)
    begin(office.lab, THEIRS, "Zebrawood-W10")
    assert office.visit in both(office.lab, place)[1].visits
    assert both(ward, place)[0].confirmed == 3 and where(ward, office.jobs[0]) == "office"
    assert not mentions(ward.path, "Zebrawood") and status(ward).only_visits
    assert [both(lab, place)[1].records for lab in (office.lab, ward)] == [0, 0]
    import_bundles(ward, place, wishes=Wishes(everything=True))
    assert dump(ward.path) == dump(office.lab.path) and not status(ward).only_visits


def test_only_the_templates_and_formulas_of_its_own_certificates_go(office, laptop, stick):
    theirs = issued(office.lab, ready(office.lab, "infrared-mammary", customer=THEIRS))
    export_bundle(office.lab, stick, visit=office.visit)
    import_bundles(ward := laptop("ward"), stick)
    own = frozen.assets_of(office.lab, office.last_year.id)
    assert {fact["digest"] for fact in ward.store.current("assets")} == own
    assert frozen.assets_of(office.lab, theirs.id) - own


def test_the_customers_other_devices_keep_their_due_dates(office, laptop, stick):
    for day in ("2026-01-07", "2025-10-01"):
        remember(office.lab, issued(office.lab, ready(office.lab, serial="W-7", customer=OURS, date=day)))
    export_bundle(office.lab, stick, visit=office.visit)
    import_bundles(ward := laptop("ward"), stick)
    assert [job.date for job in ward.store.jobs(serial="W-7")] == ["2026-01-07"]
    (due,) = (due for due in due_dates(ward, date(2026, 2, 1)) if due.entry["serial"] == "W-7")
    assert due.due == date(2027, 1, 7)


def test_a_laptop_counts_on_in_its_block_without_every_number_used(office, laptop, stick):
    ward, spare = laptop("ward"), laptop("spare")
    used = [take(numbered(office.lab)) for _ in range(3)]
    export_bundle(office.lab, stick, visit=office.visit)
    import_bundles(ward, stick)
    blocks.request(ward, "ward")
    export_bundle(ward, stick)
    import_bundles(office.lab, stick)
    blocks.give(office.lab, "ward", "10")
    export_bundle(office.lab, stick, visit=office.visit)
    import_bundles(ward, stick)
    assert [fact["number"] for fact in ward.store.current("numbers_used")] == used[-1:]
    assert [take(ward), take(ward)] == [n(4), n(5)]
    assert {gap.code for gap in gaps(ward)} == {"elsewhere", "held"}
    both(ward, stick), import_bundles(office.lab, stick)
    take(office.lab)
    export_bundle(office.lab, stick.with_name("spare"), visit=office.visit)
    import_bundles(spare, stick.with_name("spare"))
    assert {fact["number"] for fact in spare.store.current("numbers_used")} == {n(5), n(14)}


def test_a_bundle_that_builds_on_more_than_the_visit_waits(office, laptop, stick, tmp_path):
    export_bundle(office.lab, stick)
    set_details(office.lab, load_job(office.lab, office.their_jobs[0]), {"place": "bed 1"})
    newest = export_bundle(office.lab, stick).bundle
    export_bundle(office.lab, tmp_path / "visit", visit=office.visit)
    import_bundles(ward := laptop("ward"), tmp_path / "visit")
    assert import_bundles(ward, newest).waiting == [newest.name]


def test_a_job_that_names_another_customer_is_said_to_go(office, stick):
    set_details(office.lab, load_job(office.lab, office.jobs[0]), {"customer": THEIRS})
    (warning,) = export_bundle(office.lab, stick, visit=office.visit).warnings()
    assert f"{office.jobs[0]} names another customer" in str(warning)
    with pytest.raises(Refusal, match="no visit"):
        export_bundle(office.lab, stick, visit="")


@pytest.mark.parametrize(
    ("sql", "kind"),
    [
        ("UPDATE readings SET value = '9' WHERE rowid = 1", "altered"),
        ("DELETE FROM visits WHERE rowid = 1", "removed"),
        ("DELETE FROM procedures", "removed"),
        ('UPDATE holes SET "end" = "end" + 1 WHERE start = 0', "trail"),
        ("UPDATE holes SET start = 'x' WHERE start = 0", "trail"),
        ("DELETE FROM holes", "trail"),
        (
            "INSERT INTO receipts SELECT segment || '-00000000', '', '', 0, '', '', '', 0, 1 FROM heads",
            "inserted",
        ),
    ],
)
def test_tampering_shows_in_a_part_as_in_the_whole(office, laptop, stick, sql, kind):
    export_bundle(office.lab, stick, visit=office.visit)
    import_bundles(ward := laptop("ward"), stick)
    tamper(ward.path, sql)
    assert findings(ward.store)[0][0] == kind


@pytest.fixture
def ward(office, laptop, place):
    """It carries both visits, and has finished one."""
    for visit in (office.visit, office.their_visit):
        export_bundle(office.lab, place, visit=visit)
    import_bundles(lab := laptop("ward"), place)
    finish(lab, office.jobs)
    export_bundle(lab, place)
    return lab


def test_only_what_is_finished_and_confirmed_is_shed(office, ward, place):
    before = ward.path.read_bytes()
    assert [str(message).split(": ")[1] for message in shed_visits(ward).kept] == [
        "it is not finished.",
        "the office has not confirmed all of it.",
    ]
    assert ward.path.read_bytes() == before
    import_bundles(office.lab, place)
    export_bundle(office.lab, place, visit=office.visit)
    import_bundles(ward, place)
    with pytest.raises(Refusal, match="Nothing was shed"):
        shed_visits(ward, [office.visit, office.their_visit])
    with pytest.raises(Refusal, match="sheds nothing"):
        shed_visits(office.lab)
    assert shed_visits(ward, dry_run=True).jobs == 4 and len(held(ward)) == 5
    attention(ward)
    assert [visit.id for visit in shed_visits(ward).visits] == [office.visit]
    assert (held(ward), findings(ward.store), attention(ward)) == ({*office.their_jobs}, [], [])
    assert not mentions(ward.path, "Eastlake") and not mentions(ward.path, office.last_year.number)
    with (
        closing(sqlite3.connect(ward.path)) as db,
        pytest.raises(sqlite3.IntegrityError, match="append-only"),
    ):
        db.execute("DELETE FROM jobs")

    # The same connection works on, and rows whose numbers are used again still get out.
    set_details(ward, load_job(ward, office.their_jobs[0]), {"place": "bed 2"})
    assert both(ward, place)[1].jobs == 1 and not mentions(ward.path, "Eastlake")
    assert import_bundles(office.lab, place).gained.changed_jobs == {*office.their_jobs}
    assert len(held(office.lab)) == 8 and findings(office.lab.store) == []


def test_what_was_shed_stays_away_until_it_is_asked_for(office, laptop, place, tmp_path):
    export_bundle(office.lab, place)
    import_bundles(ward := laptop("ward"), place)
    finish(ward, office.jobs)
    for lab in (ward, office.lab, ward):
        both(lab, place)
    assert shed_visits(ward).jobs == 5
    endings.reopen(office.lab, load_job(office.lab, office.jobs[0]))
    new = begin(office.lab, THEIRS, "Zebrawood-W10").id
    for way in (place, tmp_path / "new stick"):
        export_bundle(office.lab, way)
        assert import_bundles(ward, way).waiting == []
    assert new in held(ward) and not ward.store.history("job_fields", job=office.jobs[0])
    assert findings(ward.store) == []

    next_visit, _ = visit_with(office.lab, OURS, "W-1X")
    office.lab.store.put("job_fields", {"job": office.jobs[0], "name": "visit", "value": next_visit})
    export_bundle(office.lab, place, visit=next_visit)
    import_bundles(ward, place)
    assert held(ward) >= {office.jobs[0], office.last_year.id} and findings(ward.store) == []
    assert entries.find(ward, CUSTOMERS, OURS)
    export_bundle(office.lab, place)
    import_bundles(ward, place, wishes=Wishes(everything=True))
    assert verify_database(ward) == verify_database(office.lab)


@pytest.mark.parametrize("seed", range(2))
def test_random_sending_and_shedding_loses_nothing_and_always_verifies(laptop, tmp_path, seed):
    rng, office, wards = random.Random(seed), laptop("office"), [laptop("a"), laptop("b")]
    sticks, visits, written = [tmp_path / "one", tmp_path / "two"], [], set()
    for lab in (office, *wards):
        lab.store.db.execute("PRAGMA synchronous = OFF")
    set_office(office, True)
    for stick in sticks:
        stick.mkdir()
    for step in range(45):
        lab, stick, choice = rng.choice([office, *wards]), rng.choice(sticks), rng.randrange(8)
        if choice == 0 or not visits:
            visits.append(visit_with(office, f"Customer {step % 3}", f"S{step}")[0])
        elif choice == 1:
            export_bundle(office, stick, visit=rng.choice(visits))
        elif choice < 4 and (jobs := lab.store.jobs(state="draft")):
            job = rng.choice(jobs).job
            written.add(lab.store.put("readings", reading(job, step + 1, "1") | {"series": "skin"}).id)
            lab.store.put("job_fields", {"job": job, "name": "state", "value": "closed"})
        elif lab is office:
            both(lab, stick)
        else:
            imported, _ = both(lab, stick)
            shed_visits(lab)
            assert (imported.refused, findings(lab.store)) == ([], [])
    for lab in (*wards, office):
        for stick in sticks:
            both(lab, stick)
    assert written <= {fact.id for fact in office.store.history("readings")} and status(office).waiting == []
    for lab in wards:
        import_bundles(lab, sticks[1], wishes=Wishes(everything=True))
        assert verify_database(lab) == verify_database(office) and not verify_database(lab).absent
