import random

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES, STAFF, STANDARDS
from medcal_tui.workflow.registers.prefill import remember
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from storage.errors import Stale
from tests.workflow.registers.helpers import LASER, add_standard, begin, listed


@pytest.fixture
def office(tmp_path):
    with Lab.open(tmp_path / "office.db", "Gao Min") as opened:
        yield opened


def exchange(tmp_path, *labs):
    for step in (export_bundle, import_bundles):
        for lab in labs:
            step(lab, tmp_path / "stick")


def test_an_entry_is_found_by_any_spelling_its_id_or_the_start_of_that(lab):
    device = entries.add(lab, DEVICES, {"serial": " ab 007 ", "interval": "1年"})
    assert device.values == {"serial": "ab 007", "interval": "12"}
    for reference in ("ＡＢ　 ００７", device.id, device.id[:4].lower()):
        assert entries.find(lab, DEVICES, reference).id == device.id
    with pytest.raises(Refusal, match="“ab 7” is not in the register"):
        entries.find(lab, DEVICES, "ab 7")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"serial": " "}, r"Serial number \(serial\): This is needed"),
        ({"serial": "1", "interval": "1.5"}, "“1.5” is not a whole number of months"),
        ({"serial": "1", "interval": "0"}, "“0” is not a whole number of months"),
        ({"serial": "1", "modle": "x"}, "Did you mean “model”"),
        ({"serial": "1", "retired": "perhaps"}, "“perhaps” is not one of: yes, no"),
        ({"serial": "1" * 1001}, "longer than 1000"),
    ],
)
def test_bad_details_are_refused_and_nothing_is_stored(lab, given, message):
    with pytest.raises(Refusal, match=message):
        entries.add(lab, DEVICES, given)
    assert lab.store.history("devices") == []


def test_a_duplicate_is_refused_but_another_model_may_share_a_serial_number(lab):
    first = entries.add(lab, DEVICES, {"serial": "001", "model": "RW-90"})
    with pytest.raises(Refusal, match="already in the register"):
        entries.add(lab, DEVICES, {"serial": "001", "model": "rw-90"})
    second = entries.add(lab, DEVICES, {"serial": "001", "model": "EX-500"})
    with pytest.raises(Refusal, match=f"fits several entries.*{second.id}"):
        entries.find(lab, DEVICES, "001")
    with pytest.raises(Refusal, match="already in the register"):
        entries.change(lab, second, {"model": "RW-90"})
    assert entries.find(lab, DEVICES, first.id)["model"] == "RW-90"


def test_a_renamed_entry_keeps_its_id_and_frees_its_name(lab):
    old = entries.add(lab, CUSTOMERS, {"name": "东湖医院"})
    entries.add(lab, DEVICES, {"serial": "1", "customer": "东湖医院"})
    assert entries.change(lab, old, {"name": "东湖中心医院"}).id == old.id
    assert listed(lab, DEVICES) == [{"serial": "1", "customer": "东湖中心医院"}]
    assert entries.add(lab, CUSTOMERS, {"name": "东湖医院"}).id != old.id
    assert len(listed(lab, CUSTOMERS)) == 2


def test_a_change_made_meanwhile_is_not_overwritten(lab):
    seen = entries.add(lab, STAFF, {"name": "Gao Min", "position": "Engineer"})
    entries.change(lab, seen, {"position": "Technical manager"})
    with pytest.raises(Stale):
        entries.change(lab, seen, {"position": "Assistant"})
    assert listed(lab, STAFF) == [{"name": "Gao Min", "position": "Technical manager"}]


def test_merging_says_what_happened_and_an_empty_cell_changes_nothing(lab):
    rows = [{"model": "RW-90"}, {"model": "", "maker": "Northlight"}, {"maker": "Northlight"}]
    outcomes = [entries.merge(lab, DEVICES, {"serial": "007", **row})[1] for row in rows]
    assert outcomes == ["added", "changed", "unchanged"]
    assert listed(lab, DEVICES) == [{"serial": "007", "model": "RW-90", "maker": "Northlight"}]


def test_search_takes_every_word_literally_and_sees_only_current_values(lab):
    entries.add(lab, CUSTOMERS, {"name": "100% _'\" Clinic"})
    lake = entries.add(lab, CUSTOMERS, {"name": "东湖医院", "address": "Reed Lane"})
    entries.change(lab, lake, {"address": "Willow Road"})
    found = {
        query: [entry["name"] for entry in entries.search(lab, CUSTOMERS, query)]
        for query in ("湖 WILLOW", "reed", "%", "_'\"", "\udc80")
    }
    clinic = ["100% _'\" Clinic"]
    assert found == {"湖 WILLOW": ["东湖医院"], "reed": [], "%": clinic, "_'\"": clinic, "\udc80": []}


def test_the_laboratorys_prefix_is_fit_for_a_number(lab):
    assert entries.change(lab, entries.laboratory(lab), {"prefix": "ｌｋ-"})["prefix"] == "LK"
    with pytest.raises(Refusal, match="“a/b” is not"):
        entries.change(lab, entries.laboratory(lab), {"prefix": "a/b"})


def test_two_laptops_that_register_the_same_things_end_with_one_of_each(lab, office, tmp_path):
    begin(lab, "rw-42", customer="Eastlake  Hospital", customer_contact="555 0100", place="NICU")
    begin(
        office, "ＲＷ-42", customer="EASTLAKE HOSPITAL", customer_address="Reed Lane", model="W9", place="Lab"
    )
    for each in (lab, office):
        add_standard(each)
    exchange(tmp_path, lab, office)
    assert lab.store.conflict_count() == office.store.conflict_count() == 0
    for register in (CUSTOMERS, DEVICES, STANDARDS):
        assert len(listed(lab, register)) == 1
        assert listed(lab, register) == listed(office, register)
    customer = entries.find(lab, CUSTOMERS, "eastlake hospital")
    assert (customer["address"], customer["contact"]) == ("Reed Lane", "555 0100")
    assert len(standards.certificates(lab, entries.find(lab, STANDARDS, "T-0071").id)) == 1


def test_figures_on_which_laptops_disagree_reach_no_job(lab, office, tmp_path):
    add_standard(lab)
    add_standard(office, mpe="±0.2")
    exchange(tmp_path, lab, office)
    assert lab.store.conflict_count() == 1
    with pytest.raises(Refusal, match="Two laptops disagree"):
        choose_standard(lab, begin(lab), "thermometer", "T-0071")


def test_devices_of_two_kinds_may_share_a_serial_number(lab):
    begin(lab, "001")
    begin(lab, "001", LASER)
    begin(lab, "001", model="RW-90")
    assert sorted((d["procedure"], d.get("model")) for d in listed(lab, DEVICES)) == [
        ("excimer-laser", None),
        ("infant-warmer", "RW-90"),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_however_one_job_is_retyped_the_registers_hold_only_what_it_now_says(lab, seed):
    rng, job = random.Random(seed), begin(lab)
    choices = {
        "serial": ["RW-42", "RW-24", "rw-42"],
        "model": ["", "A", "B"],
        "customer": ["", "东湖医院", "西湖医院"],
        "customer_address": ["", "1 Reed Lane", "2 Reed Lane"],
    }
    for _ in range(20):
        name = rng.choice(list(choices))
        job = set_details(lab, job, {name: rng.choice(choices[name])})
        remember(lab, job)
        device = {key: job.field(key) for key in ("serial", "model", "customer") if job.field(key)}
        assert listed(lab, DEVICES) == [{**device, "procedure": "infant-warmer"}]
        customers = [(c["name"], c["address"]) for c in entries.everything(lab, CUSTOMERS)]
        assert customers == [(job.field("customer"), job.field("customer_address"))] * ("customer" in device)
