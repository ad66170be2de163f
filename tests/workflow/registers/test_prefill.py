from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.readings import add_point
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES, STAFF
from medcal_tui.workflow.registers.prefill import (
    known_customer,
    known_device,
    next_device,
    remember,
    suggestions,
)
from tests.workflow.registers.helpers import LASER, WARMER, add_standard, begin, certify, day, fill, listed

VISIT = {"customer": "东湖医院", "customer_address": "芦苇路 8 号", "place": "NICU bed 4"}


def known(lab, serial, procedure=WARMER):
    return known_device(lab, serial, find_procedure(lab, procedure))


def test_a_returning_device_brings_its_details_but_not_the_days(lab):
    the_days = {"date": "2025-01-01", "start.temperature": "23", "thermometer_mpe": "0.1", "remarks": "Dusty"}
    begin(lab, "RW-42", model="W9", skin_resolution="0.2", **VISIT, **the_days)
    assert known(lab, "ｒｗ-42") == {
        "serial": "RW-42",
        "model": "W9",
        "parameter.skin_resolution": "0.2",
        **VISIT,
    }
    assert known(lab, "RW-4") == known(lab, "") == known(lab, "RW-42", LASER) == {}


def test_the_later_of_the_register_and_the_last_job_counts(lab):
    begin(lab, maker="Nortlight", **VISIT)
    entries.change(lab, entries.find(lab, DEVICES, "RW-42"), {"maker": "Northlight"})
    entries.change(lab, entries.find(lab, CUSTOMERS, "东湖医院"), {"address": "柳树路 1 号"})
    assert (known(lab, "RW-42")["maker"], known(lab, "RW-42")["customer_address"]) == (
        "Northlight",
        "柳树路 1 号",
    )
    begin(lab, customer="西湖医院", place="Ward 2")
    assert known(lab, "RW-42") == {
        "serial": "RW-42",
        "maker": "Northlight",
        "customer": "西湖医院",
        "place": "Ward 2",
    }


def test_a_device_that_was_only_imported_is_known(lab):
    entries.add(lab, DEVICES, {"serial": "007", "name": "Warmer", "place": "NICU"})
    assert known(lab, "007") == {"serial": "007", "device": "Warmer", "place": "NICU"}


def test_a_job_completes_the_registers_and_overwrites_nothing_a_person_entered(lab):
    entries.add(lab, CUSTOMERS, {"name": "东湖医院", "address": "柳树路 1 号"})
    begin(lab, customer_contact="555 0100", **VISIT)
    assert known_customer(lab, "东湖医院") == {
        "customer": "东湖医院",
        "customer_address": "柳树路 1 号",
        "customer_contact": "555 0100",
    }


def test_an_entry_that_another_job_uses_outlives_a_correction(lab):
    first = begin(lab, "RW-42", customer="东湖医院")
    begin(lab, "RW-42", customer="东湖医院")
    remember(lab, set_details(lab, first, {"serial": "RW-43", "customer": "西湖医院"}))
    assert [device["serial"] for device in listed(lab, DEVICES)] == ["RW-42", "RW-43"]
    assert len(listed(lab, CUSTOMERS)) == 2


def test_only_a_new_job_brings_a_retired_device_back(lab):
    old = begin(lab)
    entries.change(lab, entries.find(lab, DEVICES, "RW-42"), {"retired": "yes"})
    remember(lab, old)
    assert entries.find(lab, DEVICES, "RW-42")["retired"]
    begin(lab)
    assert not entries.find(lab, DEVICES, "RW-42")["retired"]


def test_suggestions_are_current_distinct_and_in_use(lab):
    for serial, model in (("A1", "W9"), ("A2", "w9"), ("A3", "W90"), ("A4", "Wrong"), ("B1", "X")):
        begin(lab, serial, model=model, **VISIT)
    entries.change(lab, entries.find(lab, DEVICES, "A4"), {"model": "X"})
    entries.change(lab, entries.find(lab, DEVICES, "A2"), {"retired": "yes"})
    entries.add(lab, STAFF, {"name": "Liu Fang"})
    assert suggestions(lab, "model", "w") == ["W9", "W90"]
    assert suggestions(lab, "serial", "a") == ["A1", "A3", "A4"]
    assert suggestions(lab, "customer", "东") == ["东湖医院"]
    assert suggestions(lab, "place", "nicu b") == ["NICU bed 4"]
    assert suggestions(lab, "calibrator", "li") == ["Lin Yue", "Liu Fang"]
    assert suggestions(lab, "model", "%") == suggestions(lab, "remarks", "a") == []


def test_the_next_device_has_the_same_visit_and_fresh_copies_of_the_standards(lab):
    standard = add_standard(lab)
    job = begin(
        lab, date="2025-09-01", model="W9", skin_resolution="0.2", **VISIT, **{"start.humidity": "50"}
    )
    job = fill(lab, choose_standard(lab, job, "thermometer", "T-0071"), {"skin": ["36.0"]})
    certify(lab, standard, "NEW", day(-5), day(300))
    new = next_device(lab, job, {"serial": "RW-43"})
    assert new.standards["thermometer"]["certificate"]["number"] == "NEW"
    assert new.fields.keys() - {"standard.thermometer"} == {"serial", *VISIT}
    assert VISIT.items() < new.fields.items() and not new.history
    assert len(listed(lab, DEVICES)) == 2
    entries.change(lab, standard, {"retired": "yes"})
    assert next_device(lab, job, {"serial": "RW-44"}).standards == {}


def test_the_next_device_may_be_a_returning_one_or_another_customers(lab):
    begin(lab, "RW-7", model="W7", customer="西湖医院", customer_contact="555 0199", place="Ward 2")
    job = begin(lab, **VISIT)
    assert next_device(lab, job, {"serial": "RW-7"}).fields == {"serial": "RW-7", "model": "W7", **VISIT}
    assert next_device(lab, job, {"serial": "RW-8", "customer": "西湖医院"}).fields == {
        "serial": "RW-8",
        "customer": "西湖医院",
        "customer_contact": "555 0199",
    }


def test_the_next_device_has_the_set_points_however_they_came_and_stays_simulated(lab):
    job = begin(lab, "EX-1", LASER, simulated=True)
    job, _point = add_point(lab, job, job.procedure.tables["width"], "12")
    new = next_device(lab, fill(lab, job, {"energy@2.5": ["2.36"]}), {"serial": "EX-2"})
    assert new.points == {"width": ["12"], "energy": ["2.5"]}
    assert new.simulated


def test_the_laboratorys_own_equipment_goes_with_the_visit_and_not_with_the_device(lab):
    job = begin(lab, "L-1", LASER, rise_time="0.05")
    assert next_device(lab, job, {"serial": "L-2"}).field("parameter.rise_time") == "0.05"
    assert "parameter.rise_time" not in known_device(lab, "L-1", job.procedure)
