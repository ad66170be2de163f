"""What a LIMS sees on the server."""

from datetime import date

import pytest

from medcal_tui.workflow.attention.listing import attention, uphold
from medcal_tui.workflow.certificates import frozen, steps, voiding
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.questions.due import due_dates
from medcal_tui.workflow.registers import entries, prefill
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.sync.bundles import export_bundle
from tests.cases import EXPECTED
from tests.postgres import query
from tests.storage.facts import set_field
from tests.workflow.certificates.helpers import issued, ready
from tests.workflow.numbering.test_supply import numbered
from tests.workflow.sync.test_places import both
from tests.workflow.sync.test_server import certify


def test_the_views_give_only_certificates_that_count(server, laptop):
    lab = laptop("office")
    lab.store.db.execute("PRAGMA synchronous = OFF")
    plain, void, amended, ended = (certify(lab, f"W-{n}") for n in range(4))
    certify(lab, "w-1 ", date="2025-10-31")
    entries.change(lab, entries.find(lab, DEVICES, "W-1"), {"interval": "4"})
    voiding.void(lab, [void.number], "Wrong device.", "Zhou Ming")
    second = issued(
        lab, set_details(lab, steps.amend(lab, amended, "Date."), {"date": "2026-01-06"}, "Date.")
    )
    simulated = ready(lab, serial="W-4")
    lab.store.put("jobs", simulated.record.values | {"simulated": 1})
    simulated = issued(lab, set_details(lab, simulated, {"remarks": "A trial."}))
    prefill.remember(lab, simulated)
    export_bundle(lab, server)
    devices = [due for due in due_dates(lab, date(2026, 2, 1)) if due.entry.register is DEVICES]
    due = query(server, "SELECT serial, due, coalesce(number, '') FROM medcal.devices_due")
    assert sorted(due) == sorted((each.entry["serial"], each.due, each.certificate) for each in devices)
    assert {serial: str(day) for serial, day, _ in due} == {
        "W-0": "2027-01-05",
        "W-1": "2026-02-28",
        "W-2": "2027-01-06",
        "W-3": "2027-01-05",
        "W-4": "None",
    }

    set_field(lab.store, ended.id, "state", "cancelled")  # as another laptop may
    export_bundle(lab, server)
    status = dict(query(server, "SELECT number, status FROM medcal.certificates WHERE NOT counts"))
    numbers = (job.number for job in (void, amended, ended, simulated))
    assert status == dict(zip(numbers, ("void", "replaced", "cancelled", "in force"), strict=True))
    counted = {number for (number,) in query(server, "SELECT number FROM medcal.results")}
    assert len(counted) == 3 and counted >= {plain.number, second.number} and counted.isdisjoint(status)
    assert query(server, "SELECT due FROM medcal.devices_due WHERE serial = 'W-3'") == [(None,)]
    sql = "SELECT result, point, value, expanded_uncertainty FROM medcal.results WHERE number = %s"
    found = {(result, point): (value, u or 0) for result, point, value, u in query(server, sql, plain.number)}
    for want in next(case for case in EXPECTED if case["file"] == "warmer.csv")["results"]:
        assert found[want["id"], want["point"]] == pytest.approx((want["value"], want["U"] or 0))


def test_a_verification_sets_the_due_date_and_a_failure_none(server, laptop, monkeypatch):
    passed = {"kind": "verification", "conclusion": "pass", "valid_until": "2026-07-04"}
    tested = {"kind": "test", "conclusion": "pass", "date": "2026-03-01"}
    cases = {
        "verified": ([passed, tested], date(2026, 7, 4), False),
        "failed": (
            [passed, {"kind": "verification", "conclusion": "fail", "date": "2026-02-01"}],
            None,
            True,
        ),
        "unsafe": ([tested | {"conclusion": "fail"}, passed], None, True),
        "out of limits": ([{"kind": "calibration", "conclusion": "fail"}], date(2027, 1, 5), False),
    }
    lab = laptop("office")
    with lab.store.transaction():
        stated = {certify(lab, name).id: data for name, (own, _, _) in cases.items() for data in own}
    monkeypatch.setattr(
        "medcal_tui.workflow.sync.server.issued_data",
        lambda row: frozen.issued_data(row) | stated[row["job"]],
    )
    export_bundle(lab, server)
    found = query(server, "SELECT serial, due, failed FROM medcal.devices_due")
    assert sorted(found) == sorted((name, due, failed) for name, (_, due, failed) in cases.items())


def test_the_attention_view_agrees_with_the_list_on_what_it_can_know(server, laptop):
    office, ward = laptop("office"), laptop("ward")
    twin, _, amending, ended = (certify(office, serial) for serial in ("W-1", "W-1", "W-2", "W-3"))
    twice, draft = ready(office, serial="W-4"), ready(office, serial="W-5")
    steps.amend(office, amending, "Typo.")
    set_field(office.store, ended.id, "state", "closed")
    uphold(office, [twin.number], "Two warmers share a plate.", "Zhou Ming")
    both(office, server), both(ward, server)
    for lab in (office, ward):
        issued(lab, twice)
        set_details(lab, draft, {"place": lab.operator, "remarks": "The same on both."})
    both(office, server), both(ward, server)

    def plain(code, job, number):
        return code, job, "" if code == "conflict" else number

    listed = sorted(plain(item.code, item.job, item.number) for item in attention(ward))
    assert (
        sorted(plain(*row) for row in query(server, "SELECT code, job, number FROM medcal.attention"))
        == listed
    )
    assert [code for code, _, _ in listed] == ["amendment", *["conflict"] * 2, *["duplicate"] * 3, "ended"]


def test_two_certificates_with_one_number_are_kept_apart(server, laptop):
    one, two = numbered(laptop("one")), numbered(laptop("two"))
    first, second = certify(one, "W-1"), certify(two, "W-2")
    export_bundle(one, server), export_bundle(two, server)
    collided = "SELECT job FROM medcal.attention WHERE code = 'collision'"
    assert {job for (job,) in query(server, collided)} == {first.id, second.id}
    voiding.void(two, [second.number], "Numbered twice.", "Zhou Ming")
    export_bundle(two, server)
    assert query(server, "SELECT DISTINCT job FROM medcal.results") == [(first.id,)]
    assert query(server, collided) == []
