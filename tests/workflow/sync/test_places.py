"""One suite for the contract, run against a folder and against PostgreSQL."""

import random

import pytest

from medcal_tui.workflow.sync.bundles import Wishes, export_bundle, import_bundles, status
from medcal_tui.workflow.sync.receipts import set_office, unconfirmed_jobs, whereabouts
from storage.backup import copy_database
from storage.tables import TABLES
from tests.storage.facts import dump, findings, new_job, reading, values
from tests.workflow.sync.test_bundles import AWKWARD


def both(lab, place):
    return import_bundles(lab, place), export_bundle(lab, place)


def where(lab, job):
    return whereabouts(lab, lab.store.jobs(job=job)[0])


def test_any_text_in_any_table_arrives_exactly(laptop, place):
    ward, office = laptop("ward"), laptop("office")
    with ward.store.transaction():
        for name in TABLES.keys() - {"segments"}:
            for text in (*AWKWARD[:-1], "\uffff0\uffff", "\\u0000\t\\N"):
                ward.store.put(name, {c.name: -1 if c.integer else text for c in TABLES[name].columns})
    export_bundle(ward, place)
    assert import_bundles(office, place).refused == []
    assert (dump(office.path), findings(office.store)) == (dump(ward.path), [])


def test_a_sync_with_nothing_new_writes_nothing_anywhere(laptop, place):
    ward, office = laptop("ward"), laptop("office")
    set_office(office, True)
    new_job(ward.store)
    export_bundle(ward, place)
    assert both(office, place)[1].bundle  # the receipt
    assert both(ward, place)[1].bundle is None
    for lab in (office, ward, office):
        before = lab.path.read_bytes()
        imported, exported = both(lab, place)
        assert (imported.merged, len(imported.known), exported.bundle) == ([], 2, None)
        assert lab.path.read_bytes() == before


def test_a_job_is_only_here_then_sent_then_held_by_the_office(laptop, place):
    ward, colleague, office = laptop("ward"), laptop("colleague"), laptop("office")
    set_office(office, True)
    job = new_job(ward.store)
    assert where(ward, job) == "here"
    export_bundle(ward, place)
    both(colleague, place)
    both(ward, place)
    assert where(ward, job) == "sent"
    both(office, place)
    ward.store.append("readings", reading(job, 1, "36.0"))
    export_bundle(ward, place)
    import_bundles(ward, place)
    assert where(ward, job) == "sent"  # the receipt is for the job as it was
    assert [summary.job for summary in unconfirmed_jobs(ward)] == [job]
    import_bundles(office, place)
    office.store.append("readings", reading(job, 2, "36.1"))
    export_bundle(office, place)
    assert import_bundles(ward, place).confirmed == 1
    assert (where(ward, job), unconfirmed_jobs(ward)) == ("office", [])
    ward.store.append("readings", reading(job, 3, "36.2"))
    assert where(ward, job) == "here"


def test_two_offices_do_not_thank_each_other_for_ever(laptop, place):
    offices = [laptop("one"), laptop("two")]
    for office in offices:
        set_office(office, True)
        new_job(office.store)
        export_bundle(office, place)
    assert [both(office, place)[1].bundle for office in offices * 2] == [None] * 4


def test_a_copy_of_the_offices_database_gives_no_receipts(laptop, place, tmp_path):
    office = laptop("office")
    set_office(office, True)
    copy_database(office.path, tmp_path / "ward.db")
    job = new_job((ward := laptop("ward")).store)
    export_bundle(ward, place)
    assert (where(ward, job), ward.store.history("receipts")) == ("sent", [])


def test_what_came_by_another_way_is_not_sent_twice(laptop, place, tmp_path):
    ward, office = laptop("ward"), laptop("office")
    new_job(ward.store)
    export_bundle(ward, place)
    export_bundle(office, place)
    export_bundle(ward, tmp_path / "other")
    import_bundles(office, tmp_path / "other")
    assert export_bundle(office, place).bundle is None


def test_a_dry_run_changes_nothing_and_the_import_then_does_the_same(laptop, place):
    ward, office = laptop("ward"), laptop("office")
    job = new_job(ward.store)
    export_bundle(ward, place)
    before = office.path.read_bytes()
    assert import_bundles(office, place, dry_run=True).gained.new_jobs == {job}
    assert office.path.read_bytes() == before
    assert import_bundles(office, place).gained.new_jobs == {job}


@pytest.mark.parametrize("step", [export_bundle, import_bundles])
def test_stopping_half_way_leaves_nothing_and_a_retry_doubles_nothing(laptop, place, step):
    ward, office = laptop("ward"), laptop("office")
    job = new_job(ward.store)
    export_bundle(ward, place)
    with ward.store.transaction():
        for row in range(1, 1200):
            ward.store.append("readings", reading(job, row, "1"))

    def stop(done, total):
        if done > 400:
            raise KeyboardInterrupt

    if step is import_bundles:
        export_bundle(ward, place)
    with pytest.raises(KeyboardInterrupt):
        step(ward if step is export_bundle else office, place, stop)
    if step is export_bundle:
        import_bundles(office, place)
    assert values(office.store, job) == []
    export_bundle(ward, place)
    import_bundles(office, place)
    assert dump(office.path) == dump(ward.path)


def test_a_days_sync_takes_no_more_steps_for_all_that_came_before(laptop, place):
    """SQLite's own count of its steps, which a scan of old facts, segments or notes would raise."""
    labs = ward, office = laptop("ward"), laptop("office")
    set_office(office, True)

    def day(runs):
        for _ in range(runs):
            with laptop("ward") as run:
                run.store.db.execute("PRAGMA synchronous = OFF")
                new_job(run.store)
        steps = []
        for lab in labs:
            lab.store.db.set_progress_handler(lambda: steps.append(1), 10)
        export_bundle(ward, place)
        both(office, place)
        both(ward, place)
        return len(steps)

    costs = [day(runs) for runs in (2, 2, 2, 2, 80, 2, 2)]
    assert costs[-1] < 1.1 * costs[3] < costs[4] / 5


def test_laptops_that_sync_at_random_end_up_identical(laptop, place, tmp_path):
    rng, labs, ways = random.Random(1), [laptop(name) for name in "abc"], [place, tmp_path / "other"]
    set_office(labs[0], True)
    for lab in labs:
        lab.store.db.execute("PRAGMA synchronous = OFF")
        new_job(lab.store)
    for way in ways:
        export_bundle(labs[0], way)
    for _ in range(25):
        lab = rng.choice(labs)
        lab.store.put(
            "readings", reading(rng.choice(lab.store.jobs()).job, rng.randint(1, 4), rng.choice("12"))
        )
        rng.choice([export_bundle, import_bundles, both])(lab, rng.choice(ways))
    for lab in labs * 2:
        both(lab, place)
    assert import_bundles(fresh := laptop("fresh"), place, wishes=Wishes(recheck=True)).refused == []
    for lab in labs:
        assert (dump(lab.path), findings(lab.store), status(lab).waiting) == (dump(fresh.path), [], [])
