import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import endings
from medcal_tui.workflow.importing.registers.rows import LedgerOptions
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.registers.prefill import next_device
from medcal_tui.workflow.visits.adding import add_ledger, add_registered
from medcal_tui.workflow.visits.giving import new_visit, set_visit
from medcal_tui.workflow.visits.visit import find_visit, load_visit
from tests.workflow.certificates.helpers import WARMER, issued
from tests.workflow.registers.helpers import INFRARED, METER, add_standard, begin, day, infrared, issue
from tests.workflow.visits.helpers import a_visit, add, by_serial, measure

LEDGER = """设备名称,规格型号,出厂编号,资产编号,使用科室
婴儿辐射保暖台,RW-90,007,ZC-0012,新生儿科
同上,RW-90,W-2,ZC-0013,新生儿科
电动病床,B-1,B-9,ZC-0100,ICU
"""


@pytest.fixture
def ledger(tmp_path):
    (tmp_path / "台账.csv").write_text(LEDGER, encoding="gbk")
    return tmp_path / "台账.csv"


def test_a_ledger_gives_a_job_for_each_device_once(lab, ledger):
    visit = a_visit(lab, rule="simple", language="zh")
    added = add_ledger(lab, visit, ledger, LedgerOptions())
    assert len(added.jobs) == 2 and "B-9" in str(added.left_out[0])
    job = by_serial(lab, visit)["007"]
    assert (job.asset, job.place, job.customer_address) == ("ZC-0012", "新生儿科", "8 Reed Lane")
    assert (job.rule, job.language, job.standards["thermometer"]["serial"]) == ("simple", "zh", "T-1")
    set_details(lab, job, {"serial": "0007"})
    endings.cancel(lab, by_serial(lab, visit)["W-2"], "Scrapped")
    again = add_ledger(lab, visit, ledger, LedgerOptions())
    assert (again.jobs, again.known) == ([], 2)


def test_two_technicians_who_add_the_same_ledger_share_its_jobs(pair, ledger):
    visit = a_visit(pair.office)
    pair.exchange()
    for lab in (pair.ward, pair.office):
        add_ledger(lab, load_visit(lab, visit.id), ledger, LedgerOptions())
    measure(pair.ward, by_serial(pair.ward, visit)["007"])
    measure(pair.office, by_serial(pair.office, visit)["W-2"])
    pair.exchange()
    assert [len(job.history) for job in by_serial(pair.ward, visit).values()] == [97, 97]
    assert pair.ward.store.conflict_count() == 0


def test_only_this_customers_due_devices_are_added(lab):
    add_standard(lab, METER)
    for serial, ago, customer in (
        ("A", 400, "Eastlake Hospital"),
        ("B", 30, "Eastlake Hospital"),
        ("C", 400, "Other"),
    ):
        entries.add(lab, DEVICES, {"serial": serial, "interval": "12"})
        issue(lab, infrared(lab, day(-ago), "0.60", serial, customer=customer))
    visit = a_visit(lab, rule="simple")
    assert add_registered(lab, visit, due=True, procedure=WARMER).jobs == []
    add_registered(lab, visit, due=True)
    (job,) = by_serial(lab, visit).values()
    assert (job.serial, job.procedure.id, job.model, job.rule) == ("A", INFRARED, "MX-2", "")
    set_visit(lab, visit, {"limit.power": "< 1"}, {})
    assert by_serial(lab, visit)["A"].rule == "simple"
    assert len(add_registered(lab, visit, due=False).jobs) == 1


def test_a_job_prepared_for_the_device_joins_the_visit(lab, ledger):
    prepared, visit = begin(lab, "007", customer="Eastlake Hospital"), a_visit(lab)
    add_ledger(lab, visit, ledger, LedgerOptions())
    assert by_serial(lab, visit)["007"].id == prepared.id


def test_the_visit_changes_what_it_gave_and_never_a_jobs_own_value(lab):
    visit = a_visit(lab, language="zh")
    own, _given, done = (add(lab, visit, serial) for serial in "ABC")
    set_details(lab, own, {"language": "both"})
    issued(lab, measure(lab, done))
    next_device(lab, by_serial(lab, visit)["B"], {"serial": "D"})
    outcome = set_visit(lab, visit, {"language": "en", "customer_address": "9 Reed Lane"}, {})
    add(lab, load_visit(lab, visit.id), "E")
    jobs = by_serial(lab, visit).values()
    assert [job.language for job in jobs] == ["both", "en", "zh", "en", "en"] and outcome.kept == {
        "language": 1
    }
    assert [job.customer_address[0] for job in jobs] == list("99899")


def test_a_job_keeps_the_standard_and_the_conditions_of_its_readings(lab):
    visit = a_visit(lab)
    for serial, place in (("A", "NICU bed 1"), ("B", "nicu"), ("C", "ICU")):
        add(lab, visit, serial, place)
    set_visit(lab, visit, {"start.temperature": "23.1"}, {}, "NICU")
    measure(lab, by_serial(lab, visit)["A"])
    set_visit(lab, visit, {"start.temperature": "24.5"}, {"thermometer": "T-2"})
    add(lab, load_visit(lab, visit.id), "D")
    found = [
        (job.field("start.temperature"), job.standards["thermometer"]["serial"])
        for job in by_serial(lab, visit).values()
    ]
    assert found == [("23.1", "T-1"), ("24.5", "T-2"), ("24.5", "T-2"), ("", "T-2")]


@pytest.mark.parametrize(
    ("given", "standards", "place", "said"),
    [
        ({"serial": "X"}, {}, "", "one device"),
        ({"langauge": "zh"}, {}, "", "language"),
        ({"start.humidity": "550"}, {}, "", "550"),
        ({"customer": ""}, {}, "", "not named"),
        ({}, {"thermometer": "S-1"}, "", "cannot serve"),
        ({"language": "zh"}, {}, "Theatre", "no device in"),
    ],
)
def test_bad_details_change_nothing(lab, given, standards, place, said):
    visit = a_visit(lab)
    add(lab, visit, "A")
    before = lab.store.newest_clock()
    with pytest.raises(Refusal, match=said):
        set_visit(lab, visit, {"remarks": "x", **given}, standards, place)
    assert lab.store.newest_clock() == before


def test_a_visit_is_found_by_its_order_number_while_that_is_unique(lab):
    visit = a_visit(lab)
    assert find_visit(lab, "2026-0412").id == find_visit(lab, visit.id[:5].lower()).id == visit.id
    new_visit(lab, {"customer": "Other", "order": "2026-0412"}, {})
    with pytest.raises(Refusal, match="several"):
        find_visit(lab, "2026-0412")


def added_from(lab, tmp_path, names, procedure=""):
    rows = "".join(f"{name},S-{number}\n" for number, name in enumerate(names))
    (tmp_path / "mixed.csv").write_text(f"设备名称,出厂编号\n{rows}", encoding="utf-8")
    visit = a_visit(lab)
    added = add_ledger(lab, visit, tmp_path / "mixed.csv", LedgerOptions(), procedure)
    return {job.device: job for job in by_serial(lab, visit).values()}, added


def test_a_ledgers_everyday_names_choose_the_procedure_and_the_kind_of_device(lab, tmp_path):
    meant = {
        "辐射保暖台": (WARMER, {}),
        "心电监护仪": ("patient-monitor", {}),
        "双通道微量注射泵": ("syringe-infusion-pump", {"pump": "syringe"}),
        "输液泵": ("syringe-infusion-pump", {"pump": "infusion"}),
        "Volumetric Infusion Pump": ("syringe-infusion-pump", {"pump": "infusion"}),
        "血压表": ("manual-sphygmomanometer", {"type": "aneroid"}),
        "血压计": ("manual-sphygmomanometer", {}),
        "医用冰箱": ("temperature-chamber", {}),
    }
    others = ["胎儿监护仪", "电子血压计", "二氧化碳培养箱", "Fetal monitor", "肠内营养泵"]
    jobs, added = added_from(lab, tmp_path, [*meant, *others])
    assert {name: (job.procedure.id, job.parameters) for name, job in jobs.items()} == meant
    assert len(added.left_out) == len(others)


def test_a_name_has_the_procedure_of_its_namesakes_in_the_register(lab, tmp_path):
    for serial, name, procedure in (("A", "暖床", WARMER), ("B", "电动病床", "electrical-safety")):
        entries.add(lab, DEVICES, {"serial": serial, "name": name, "procedure": procedure})
    jobs, _added = added_from(lab, tmp_path, ["暖床", "电动病床"])
    assert {name: job.procedure.id for name, job in jobs.items()} == {"暖床": WARMER}


@pytest.mark.parametrize("procedure, doubts", [(WARMER, 1), ("electrical-safety", 0)])
def test_one_procedure_for_a_mixed_ledger_is_pointed_out(lab, tmp_path, procedure, doubts):
    _jobs, added = added_from(lab, tmp_path, ["辐射保暖台", "输液泵"], procedure)
    assert ["输液泵" in str(note) for note in added.notes] == [True] * doubts


@pytest.mark.parametrize(
    "given, kind",
    [
        ({}, "infusion"),
        ({"model": "rw-90"}, "infusion"),
        ({"model": "X"}, None),
        ({"pump": "syringe"}, "syringe"),
    ],
)
def test_the_next_pump_is_of_the_same_kind(lab, given, kind):
    last = add(lab, a_visit(lab), "P-1", procedure="syringe-infusion-pump", pump="infusion")
    assert next_device(lab, last, {"serial": "P-2", **given}).parameters.get("pump") == kind
