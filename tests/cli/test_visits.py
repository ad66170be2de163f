import json

import pytest

from medcal_tui.procedures import loader
from medcal_tui.workflow.documents.blank_form import write_blank_form
from medcal_tui.workflow.visits.visit import load_visit
from tests.exports.samples import page_texts
from tests.workflow.visits.helpers import by_serial, equip, measure


def test_from_the_ledger_to_the_customers_folder(medcal, lab, tmp_path):
    equip(lab)
    (tmp_path / "ledger.csv").write_text("Serial,Place\nW-1,NICU\nW-2,ICU\n", encoding="utf-8")
    agreed = ("--set", "customer_address=8 Reed Lane", "--set", "interval_agreed=no")
    visit = medcal("visit", "new", "--customer", "Eastlake", *agreed, "--standard", "thermometer=T-1").stdout[
        :-1
    ]
    assert "no procedure" in medcal("visit", "add", visit, "ledger.csv", status=1).stderr
    assert (
        len(medcal("visit", "add", visit, "ledger.csv", "--procedure", "infant-warmer").stdout.split()) == 2
    )
    medcal("visit", "set", visit, "--standard", "sound_meter=S-1")
    measure(lab, by_serial(lab, load_visit(lab, visit))["W-1"])
    assert "W-2" in medcal("visit", "check", visit, "--by", "Chen Jing", status=1).stderr
    (number,) = medcal("visit", "issue", visit, status=1).stdout.split()
    shown = json.loads(medcal("visit", "show", visit, "--json").stdout)
    assert shown["jobs"] == json.loads(medcal("job", "list", "--visit", visit, "--json").stdout)
    assert [job["number"] for job in shown["jobs"]] == [None, number]
    assert [
        (each["done"], each["devices"]) for each in json.loads(medcal("visit", "list", "--json").stdout)
    ] == [(1, 2)]
    assert len(medcal("visit", "export", visit, "--to", "out").stdout.splitlines()) == 3
    medcal("form", "excimer-laser", "--to", "out", "--format", "md", "--point", "energy@2.5")
    assert "2.5" in (tmp_path / "out" / "excimer-laser-form-en.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", loader.BUILT_IN_IDS)
def test_a_blank_form_has_a_place_for_every_series(lab, tmp_path, name):
    procedure = loader.load(name)
    printed = "".join(
        "".join(page_texts(write_blank_form(lab, procedure, tmp_path, "pdf", "zh").read_bytes())).split()
    )
    assert [s.id for s in procedure.series.values() if "".join(s.label.zh.split()) not in printed] == []
