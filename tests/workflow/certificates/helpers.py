"""Jobs that are ready to be checked, and their documents as a reader sees them."""

from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import STAFF
from medcal_tui.workflow.registers.standards import merge_standard
from tests.cases import columns
from tests.workflow.registers.helpers import fill

WARMER, LASER = "infant-warmer", "excimer-laser"
LABORATORY = {
    "name_en": "Eastbank Institute of Metrology",
    "name_zh": "东岸计量测试院",
    "address_en": "12 Quay Road, Eastbank",
    "address_zh": "东岸市码头路 12 号",
    "contact": "0000-5550100",
    "prefix": "EB",
}
DETAILS = {
    "serial": "A1027",
    "model": "M-200",
    "maker": "Northlight",
    "customer": "仁和医院",
    "customer_address": "东岸市芦苇巷 8 号",
    "place": "3F-04",
    "date": "2026-01-05",
    "condition_before": "normal",
    "condition_after": "normal",
}
AMBIENT = {"temperature": "23.1", "humidity": "52", "pressure": "101.2", "air_speed": "0.05"}
SUPPLY = {"mains_voltage": "221", "mains_frequency": "50.0"}
# Each case, with standards whose figures are those that expected.json assumes.
CASES = {
    WARMER: (
        "warmer.csv",
        {
            "thermometer": {"range": "20 ~ 50 °C", "mpe": "±0.2 °C"},
            "sound_meter": {"range": "30 ~ 130 dB", "mpe": "±2.0 dB"},
        },
    ),
    "infrared-mammary": ("infrared.csv", {"power_meter": {"range": "0.001 ~ 3 W", "U": "2 %", "k": "2"}}),
    "ultrasonic-surgical": (
        "surgical.csv",
        {
            "microscope": {"range": "1 ~ 500 µm", "mpe": "±10 %"},
            "counter": {"range": "1 ~ 200 kHz", "mpe": "±2 %"},
            "power_meter": {"range": "1 ~ 300 W", "mpe": "±10 %"},
        },
    ),
    "ultrasonic-endoscope": ("endoscope.csv", {"phantom": {"range": "1 ~ 100 mm", "mpe": "±0.1 mm"}}),
    LASER: (
        "laser-1.csv",
        {
            "energy_meter": {"range": "0.025 ~ 10000 mJ", "U": "3 %", "k": "2"},
            "oscilloscope": {"range": "1 ~ 1000 ns", "mpe": "±1 %"},
            "counter": {"range": "1 ~ 10000 Hz", "mpe": "±1 %"},
        },
    ),
}


def prepared(lab, name=WARMER, **details):
    """All but the readings."""
    entries.change(lab, entries.laboratory(lab), LABORATORY)
    entries.merge(lab, STAFF, {"name": "Zhou Ming", "position": "技术负责人"})
    for person in ("Lin Yue", "Chen Jing"):
        entries.merge(lab, STAFF, {"name": person})
    procedure = find_procedure(lab, name)
    ambient = {
        f"{moment}.{condition}": (AMBIENT | SUPPLY)[condition]
        for moment in ("start", "end")
        for condition in procedure.conditions
    }
    interval = {"interval_agreed": "yes"} if procedure.interval_months else {}
    detector = {"rise_time": "0.3"} if name == LASER else {}
    job = start_job(lab, procedure, DETAILS | ambient | interval | detector | details)
    for index, (role, figures) in enumerate(CASES[name][1].items(), 1):
        serial = f"S-{list(CASES).index(name)}{index}"
        identity = {"name": procedure.standards[role].label.zh, "model": "R5", "serial": serial}
        issue = {
            "number": f"JZ25-{serial}",
            "issuer": "湖滨计量院",
            "date": "2025-09-01",
            "valid_until": "2026-08-31",
        }
        merge_standard(lab, identity | issue | figures)
        job = choose_standard(lab, job, role, serial)
    return job


def ready(lab, name=WARMER, **details):
    with lab.store.transaction():
        return fill(lab, prepared(lab, name, **details), columns(CASES[name][0]))


def issued(lab, job, language=""):
    return steps.issue(lab, steps.check(lab, job, "Chen Jing"), "Zhou Ming", language)


def text(lab, job, name="certificate.md", number=""):
    """One exported file, without the padding of its tables."""
    lines = Standing(lab, job).dossier(number).texts[name].splitlines()
    return "\n".join(" ".join(line.split()) for line in lines)


def codes(lab, job):
    return [blocker.code for blocker in Standing(lab, job).blockers]
