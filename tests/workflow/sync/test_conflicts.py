import json

import pytest

from medcal_tui import i18n
from medcal_tui.i18n import Refusal
from medcal_tui.workflow.jobs.changes import set_details, start_job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, exclude
from medcal_tui.workflow.procedures import library
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.kinds import STANDARDS
from medcal_tui.workflow.registers.new_jobs import begin_job
from medcal_tui.workflow.sync.conflicts import choose, open_conflicts
from storage.errors import Stale
from tests.storage.facts import dump, findings

STANDARD = {"name": "Thermometer", "serial": "T-01", "number": "C1", "unit": "°C", "mpe": "±0.2"}
VALID = {"date": "2026-01-01", "valid_until": "2036-01-01"}


def shown(lab):
    return [(c.subject, sorted(version.text for version in c.versions)) for c in open_conflicts(lab)]


def test_both_versions_are_kept_until_a_person_chooses(pair, disputed):
    ward, office = pair.ward, pair.office
    assert shown(ward) == shown(office) != []
    assert shown(ward)[0][1] == ["35.9 °C, typed", "36.1 °C, typed"]
    assert load_job(ward, pair.job.id).inputs().readings["skin"] == [None, "36.2"]
    (conflict,) = open_conflicts(ward)
    choose(ward, conflict, conflict.versions[0], "As on the paper note.")
    pair.exchange()
    job = load_job(office, pair.job.id)
    assert (shown(office), job.inputs().readings["skin"]) == ([], ["36.1", "36.2"])
    assert [r.value for r in job.history if r.row == 1] == ["36.0", "36.1", "35.9", "36.1"]
    assert "As on the paper note." in job.cell("as-found", "skin", 1).reason
    assert (dump(ward.path), findings(ward.store)) == (dump(office.path), [])


@pytest.mark.parametrize(("theirs", "left"), [(0, 0), (1, 1)])
def test_two_choices_conflict_only_if_they_differ(pair, disputed, theirs, left):
    for lab, which in ((pair.ward, 0), (pair.office, theirs)):
        (conflict,) = open_conflicts(lab)
        choose(lab, conflict, conflict.versions[which], lab.operator)
    pair.exchange()
    assert len(shown(pair.ward)) == len(shown(pair.office)) == left


def test_a_choice_does_not_cover_a_version_that_arrived_unseen(pair, disputed):
    (seen,) = open_conflicts(pair.ward)
    correct(pair.office, load_job(pair.office, pair.job.id), "as-found", NewReading("skin", 1, "37.0"), "x")
    pair.exchange()
    with pytest.raises(Stale):
        choose(pair.ward, seen, seen.versions[0])


def test_different_details_and_equal_changes_merge_without_conflict(pair):
    set_details(pair.ward, pair.job, {"place": "NICU", "model": "RW-2"}, "one reason")
    set_details(pair.office, pair.job, {"maker": "Example", "model": "RW-2"}, "another")
    pair.exchange()
    job = load_job(pair.ward, pair.job.id)
    assert (shown(pair.ward), *map(job.field, ("place", "maker", "model"))) == ([], "NICU", "Example", "RW-2")
    set_details(pair.ward, job, {"model": "RW-3"})
    pair.exchange()
    assert (shown(pair.office), pair.office.store.jobs()[0].model) == ([], "RW-3")


def test_each_kind_of_conflict_is_put_in_words(pair):
    entry, _ = standards.merge_standard(pair.office, STANDARD | VALID)
    pair.exchange()
    exclude(pair.ward, pair.job, "as-found", "skin", 2, "Probe slipped.")
    correct(pair.office, pair.job, "as-found", NewReading("skin", 2, "36.3"), "Misread.")
    for lab, mark in ((pair.ward, "1"), (pair.office, "3")):
        set_details(lab, load_job(lab, pair.job.id), {"customer": f"医院{mark}"})
        entries.change(lab, entries.load(lab, STANDARDS, entry.id), {"maker": f"M{mark}"})
        standards.merge_standard(lab, STANDARD | VALID | {"number": "C2", "mpe": f"±0.{mark}"})
    pair.exchange()
    found = dict(shown(pair.ward))
    assert found.pop("Customer") == ["医院1", "医院3"]
    assert found.pop("Thermometer · T-01: Maker") == ["M1", "M3"]
    assert found.pop("Thermometer · T-01: C2") == ["MPE: ±0.1", "MPE: ±0.3"]
    assert [*found.values()] == [["36.2 °C, excluded", "36.3 °C, typed"]]
    loaded = open_conflicts(pair.ward)
    i18n.set_language("zh")
    assert "委托单位" in [conflict.subject for conflict in loaded]
    for conflict in loaded:
        choose(pair.ward, conflict, conflict.versions[0])
    assert (shown(pair.ward), findings(pair.ward.store)) == ([], [])


def test_the_commands_list_and_settle_a_conflict(pair, disputed, medcal):
    db = ("--db", pair.office.path, "sync")
    (listed,) = json.loads(medcal(*db, "conflicts", "--json").stdout)
    assert listed["key"] == {"job": pair.job.id, "run": "as-found", "series": "skin", "row": 1}
    (wanted,) = (version["id"] for version in listed["versions"] if version["values"]["value"] == "35.9")
    assert f"{wanted}  35.9 °C, typed  [office, " in medcal(*db, "conflicts").stdout
    medcal(*db, "choose", wanted)
    assert wanted in medcal(*db, "choose", wanted, status=1).stderr
    assert load_job(pair.office, pair.job.id).cell("as-found", "skin", 1).value == "35.9"
    status = json.loads(medcal(*db, "status", "--json").stdout)
    assert status == {"unexported": [pair.job.id], "waiting": [], "conflicts": 0}


def own_procedure(lab, folder, version, name="our-warmer"):
    text = find_procedure(lab, "infant-warmer").source.replace('version = "2"', f'version = "{version}"')
    (folder / "own.toml").write_text(text.replace('"infant-warmer"', f'"{name}"'), encoding="utf-8")
    return str(folder / "own.toml")


def test_the_office_sends_out_procedures_standards_and_prepared_jobs(pair, tmp_path):
    library.hand_out(pair.office, own_procedure(pair.office, tmp_path, "7"))
    standards.merge_standard(pair.office, STANDARD | VALID)
    prepared = start_job(pair.office, find_procedure(pair.office, "our-warmer"), {"serial": "P-1"})
    pair.exchange()
    assert find_procedure(pair.ward, "our-warmer").version == "7"
    assert entries.find(pair.ward, STANDARDS, "T-01")["name"] == "Thermometer"
    library.withdraw(pair.office, "our-warmer")
    pair.exchange()
    assert library.library(pair.ward) == {}
    assert load_job(pair.ward, prepared.id).procedure.version == "7"
    with pytest.raises(Refusal, match="has not been handed out"):
        library.withdraw(pair.ward, "our-warmer")


def test_a_procedure_in_conflict_starts_no_job(pair, tmp_path):
    for lab, version in ((pair.ward, "7"), (pair.office, "8")):
        library.hand_out(lab, own_procedure(lab, tmp_path, version, "infant-warmer"))
    pair.exchange()
    with pytest.raises(Refusal, match="Two versions of “infant-warmer”"):
        begin_job(pair.ward, find_procedure(pair.ward, "infant-warmer"), {"serial": "1"}, {})
    (conflict,) = open_conflicts(pair.ward)
    choose(pair.ward, conflict, next(v for v in conflict.versions if "version 7" in v.text))
    assert find_procedure(pair.ward, "infant-warmer").version == "7"
