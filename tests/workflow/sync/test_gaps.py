import json
import shutil
from types import SimpleNamespace

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.attention.listing import attention
from medcal_tui.workflow.database import verify_database
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, record
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.sync.bundles import Wishes, export_bundle, import_bundles, status
from medcal_tui.workflow.sync.gaps import all_gaps, review
from medcal_tui.workflow.sync.receipts import set_office
from storage.backup import copy_database
from tests.postgres import query
from tests.storage.facts import dump, findings, new_job, reading
from tests.workflow.certificates.helpers import codes, issued, ready
from tests.workflow.sync.test_places import where
from tests.workflow.sync.test_visits import begin

ACCEPT = Wishes(accept_gaps="The stick fell in the sink.")


def flagged(lab):
    return {item.job for item in attention(lab) if item.code == "gap"}


@pytest.fixture(params=["one run", "a run a day"])
def days(request, laptop, stick, tmp_path):
    """Three days' bundles. The second is lost, and the third waits for it in the office."""
    first = laptop("ward")
    day = (lambda: first) if request.param == "one run" else (lambda: laptop("ward"))
    before, old = begin(ward := day(), "东湖医院", "W-0"), begin(ward, "东湖医院", "W-1")
    old = record(ward, old, "as-found", [NewReading("skin", 1, "63.0")])
    export_bundle(ward, stick)
    old = correct(ward := day(), old, "as-found", NewReading("skin", 1, "36.0"), "Mistyped.")
    headless = begin(ward, "东湖医院", "W-2")
    begin(ward, "东湖医院", "L-1", "excimer-laser")
    lost = export_bundle(ward, stick).bundle
    record(ward := day(), old, "as-found", [NewReading("skin", 2, "36.1")])
    set_details(ward, headless, {"place": "NICU"})
    fresh = begin(ward, "东湖医院", "L-2", "excimer-laser")
    third = export_bundle(ward, stick).bundle
    lost = lost.rename(tmp_path / lost.name)
    office = laptop("office")
    assert import_bundles(office, stick).waiting == [third.name]
    jobs = {"before": before.id, "old": old.id, "headless": headless.id, "fresh": fresh.id}
    return SimpleNamespace(ward=ward, office=office, lost=lost, third=third, **jobs)


def test_a_gap_is_accepted_stays_on_record_and_closes(days, stick):
    office, before = days.office, days.office.path.read_bytes()
    with pytest.raises(Refusal, match="Give a reason"):
        import_bundles(office, stick, wishes=Wishes(accept_gaps=" "))
    assert import_bundles(office, stick, dry_run=True, wishes=ACCEPT).accepted == [days.third.name]
    assert office.path.read_bytes() == before
    result = import_bundles(office, stick, wishes=ACCEPT)
    assert (result.merged, status(office).waiting, findings(office.store)) == ([days.third.name], [], [])
    assert flagged(office) == {"", days.old, days.headless} == {item.job for item in result.doubted}
    assert load_job(office, days.fresh).procedure.id == "excimer-laser"  # its text was in the lost bundle
    assert "gap" in codes(office, load_job(office, days.old))
    with pytest.raises(Refusal, match="first records are not in this database"):
        load_job(office, days.headless)

    assert import_bundles(office, days.lost).closed == [days.third.name]
    assert (attention(office), findings(office.store), verify_database(office).absent) == ([], [], 0)
    job = load_job(office, days.old)
    assert job.cell("as-found", "skin", 1).value == "36.0" and "gap" not in codes(office, job)
    (gap,) = all_gaps(office)
    assert (gap.gap.open, gap.to_json()["reason"]) == (False, ACCEPT.accept_gaps)


def test_later_bundles_and_other_databases_go_on_over_the_gap(days, stick, laptop, place, tmp_path):
    office = days.office
    set_office(office, True)
    import_bundles(office, stick, wishes=ACCEPT)
    export_bundle(office, place)
    import_bundles(checker := laptop("checker"), place)
    assert (dump(checker.path), flagged(checker)) == (dump(office.path), flagged(office))
    if not hasattr(place, "exists"):
        on_server = query(place, "SELECT coalesce(job, '') FROM medcal.attention WHERE code = 'gap'")
        assert {job for (job,) in on_server} == flagged(office)
    days.lost.rename(stick / days.lost.name)
    later = begin(days.ward, "东湖医院", "W-9").id
    fourth = export_bundle(days.ward, stick).bundle
    for lab in (office, checker):
        assert import_bundles(lab, fourth).gained.new_jobs == {later} and findings(lab.store) == []
    import_bundles(days.ward, place)
    assert (where(days.ward, days.before), where(days.ward, days.old)) == ("office", "sent")
    assert flagged(days.ward) == set()
    export_bundle(days.ward, place)
    import_bundles(office, place)
    assert flagged(office) == set()
    if not hasattr(place, "exists"):
        assert query(place, "SELECT * FROM medcal.attention") == []


def test_the_laptop_makes_good_a_bundle_that_has_gone_from_its_folder(days, stick):
    assert export_bundle(days.ward, stick).bundle
    import_bundles(days.office, stick)
    assert dump(days.office.path) == dump(days.ward.path)


def test_a_review_takes_one_thing_off_the_list(days, stick, medcal):
    command = ("--db", days.office.path, "sync")
    assert days.old in medcal(*command, "import", stick, "--accept-gaps", "Lost.").stderr
    with pytest.raises(Refusal, match="no open gap"):
        review(days.office, days.fresh, "Fine.")
    review(days.office, days.old[:5].lower(), "Compared with the paper record.")
    assert flagged(days.office) == {"", days.headless}
    assert "gap" not in codes(days.office, load_job(days.office, days.old))
    review(days.office, days.third.name, "The laptop was stolen.")
    assert flagged(days.office) == {days.headless}
    (gap,) = json.loads(medcal(*command, "gaps", "--json").stdout)
    assert gap["open"] and gap["jobs"] == {days.old: "Compared with the paper record.", days.headless: None}


def test_a_job_whose_own_procedure_was_lost_is_listed_once_that_arrives(laptop, stick, tmp_path):
    ward, office, file = laptop("ward"), laptop("office"), tmp_path / "ours.toml"
    file.write_text(find_procedure(ward, "infant-warmer").source + "\n# ours\n", encoding="utf-8")
    begin(ward, "东湖医院", "W-1", str(file))
    lost = export_bundle(ward, stick).bundle
    job = begin(ward, "东湖医院", "W-2", str(file)).id
    import_bundles(office, export_bundle(ward, stick).bundle, wishes=ACCEPT)
    assert (office.store.jobs(), flagged(office), findings(office.store)) == ([], {"", job}, [])
    import_bundles(office, lost)
    assert (len(office.store.jobs()), flagged(office), findings(office.store)) == (2, set(), [])


def test_a_certificate_whose_template_was_lost_rests_on_the_gap(laptop, stick):
    ward, office = laptop("ward"), laptop("office")
    first = ready(ward, serial="W-1")
    import_bundles(office, export_bundle(ward, stick).bundle)
    issued(ward, first)
    export_bundle(ward, stick)
    second = issued(ward, ready(ward, serial="W-2"))
    import_bundles(office, export_bundle(ward, stick).bundle, wishes=ACCEPT)
    assert flagged(office) == {"", second.id}


def test_a_bundle_that_does_not_fit_the_gap_is_refused(laptop, stick, tmp_path):
    ward, office = laptop("ward"), laptop("office")
    job = new_job(ward.store)
    import_bundles(office, export_bundle(ward, stick).bundle)
    copy_database(ward.path, tmp_path / "forger.db")
    shutil.copytree(stick, tmp_path / "forged")
    forger = laptop("forger")
    forger.store._own = ward.store._own
    for lab, value in ((ward, "36.0"), (forger, "63.0")):
        lab.store.append("readings", reading(job, 1, value))
    export_bundle(ward, stick)
    ward.store.append("readings", reading(job, 2, "36.1"))
    import_bundles(office, export_bundle(ward, stick).bundle, wishes=ACCEPT)
    before = office.path.read_bytes()
    (refused,) = import_bundles(office, export_bundle(forger, tmp_path / "forged").bundle).refused
    assert "does not match the audit trail" in str(refused.message) and office.path.read_bytes() == before
