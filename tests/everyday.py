"""Made-up readings for the six everyday procedures, and jobs that are ready to be checked."""

import random

from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.procedures.confirmations import confirm
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import STAFF
from medcal_tui.workflow.registers.standards import merge_standard
from tests.workflow.certificates.helpers import AMBIENT, DETAILS, LABORATORY
from tests.workflow.registers.helpers import fill

MONITOR, PUMP, CHAMBER = "patient-monitor", "syringe-infusion-pump", "temperature-chamber"
INCUBATOR, SPHYGMOMANOMETER, SAFETY = "infant-incubator", "manual-sphygmomanometer", "electrical-safety"


def words(text):
    """`a@1 = 1 2; b = 3` as columns, in the order of the work."""
    pairs = (part.split("=") for part in text.split(";"))
    return {name.strip(): values.split() for name, values in pairs}


def scattered(seed, centres, rows, step):
    chance, places = random.Random(seed), len(step.partition(".")[2])
    return {
        name: [f"{centre + chance.randint(-6, 6) * float(step):.{places}f}" for _ in range(rows)]
        for name, centre in centres.items()
    }


READINGS = {
    MONITOR: words("""
        appearance = yes; ecg_height@10/1 = 10.2; ecg_height@5/2 = 9.9; ecg_height@20/0.5 = 10.4;
        sweep_length@25/4 = 50.5; sweep_length@50/2 = 49.0;
        response_height@1 = 9.8; response_height@5 = 10.3; response_height@10 = 10.1;
        response_height@20 = 9.2; response_height@25 = 8.5;
        heart_rate_low@30 = 30; heart_rate_high@30 = 30; heart_rate_low@60 = 60; heart_rate_high@60 = 61;
        heart_rate_low@120 = 119; heart_rate_high@120 = 120; heart_rate_low@200 = 198;
        heart_rate_high@200 = 201;
        static_mmhg@50 = 50; static_mmhg@100 = 101; static_mmhg@150 = 151; static_mmhg@200 = 202;
        static_mmhg@250 = 254;
        systolic_mmhg@150/100 = 149 151 150 148 150; diastolic_mmhg@150/100 = 100 99 101 100 100;
        saturation@70 = 70 71 69 70 72 70; saturation@90 = 90 90 91 90 89 90;
        saturation@100 = 100 99 100 100 100 99;
        pulse_rate@30 = 30; pulse_rate@120 = 121; pulse_rate@200 = 199"""),
    PUMP: words("""
        flow@10 = 9.62 9.70 9.66; flow@25 = 24.61 24.75 24.70; flow@300 = 296.42 298.10 297.35;
        occlusion_kpa@80 = 91.5"""),
    CHAMBER: scattered(1, {f"temperature@{n}": 4.6 + 0.11 * n for n in range(1, 10)}, 16, "0.01"),
    INCUBATOR: scattered(
        2,
        {
            f"{name}@{point}": point + off
            for point in (32, 36)
            for name, off in (("t1", 0.5), ("t2", -0.3), ("t3", 0.1), ("t4", 0.3), ("centre", 0.2))
        },
        5,
        "0.01",
    )
    | words("""
        peak = 36.84; mattress = 37.12; air_speed = 0.12; noise = 51.3; skin_control = 36.0; skin = 36.2;
        skin_reference = 36.05; humidity_shown = 60; humidity_reference = 56.4"""),
    SPHYGMOMANOMETER: words("""
        appearance = yes; zero_kpa = 0.1; swing_kpa = 0.6; leak_kpa = 0.6;
        pressure_kpa@8 = 8.1 8.2; pressure_kpa@24 = 24.1 23.7; pressure_kpa@38 = 38.5 38.3"""),
    SAFETY: words("""
        earth = 142; insulation = >100; equipment_leakage_normal = 88.2; equipment_leakage_reversed = 93.5;
        applied_leakage_normal = <1; applied_leakage_reversed = 6.4"""),
}
SIMULATOR = {"range": "10 ~ 360 /min", "mpe": "±1 %"}
THERMOMETER = {"range": "-30 ~ 50 °C", "mpe": "±0.1 °C"}
STANDARDS = {
    MONITOR: dict.fromkeys(("ecg_simulator", "nibp_simulator", "spo2_simulator"), SIMULATOR),
    PUMP: {
        "analyser": {"range": "0.5 ~ 1000 mL/h", "mpe": "±(1 % + 1 digit)"},
        "pressure_gauge": {"range": "0 ~ 300 kPa", "mpe": "±0.5 %FS"},
    },
    CHAMBER: {
        "thermometer": {
            "range": "-30 ~ 50 °C",
            "U": "0.06",
            "k": "2",
            "drift": "±0.02",
            "corrections": "3=0: 0.10, 10: 0.30; *=0: -0.02, 10: 0.04",
        }
    },
    INCUBATOR: {
        "thermometer": THERMOMETER,
        "anemometer": {"range": "0.05 ~ 2 m/s", "mpe": "±0.05"},
        "sound_meter": {"range": "30 ~ 130 dB", "mpe": "±1.4", "accuracy_class": "2"},
        "hygrometer": {"range": "10 ~ 95 %RH", "mpe": "±2.0"},
    },
    SPHYGMOMANOMETER: {"gauge": {"range": "0 ~ 40 kPa", "mpe": "0.25级"}},
    SAFETY: {"analyser": {"range": "0 ~ 10000 µA", "mpe": "±(1 % + 1)"}},
}
GIVEN = {
    CHAMBER: {"setting": "5"},
    MONITOR: {"interval_months": "12"},
    SPHYGMOMANOMETER: {"interval_months": "6"},
}


def prepared(lab, name, confirmed=True, **details):
    """All but the readings."""
    with lab.store.transaction():
        entries.change(lab, entries.laboratory(lab), LABORATORY)
        for person in ("Lin Yue", "Chen Jing", "Zhou Ming"):
            entries.merge(lab, STAFF, {"name": person})
        procedure = find_procedure(lab, name)
        if confirmed:
            confirm(lab, procedure, "Wang Fang")
        ambient = {f"{at}.{one}": AMBIENT[one] for at in ("start", "end") for one in procedure.conditions}
        job = start_job(lab, procedure, DETAILS | ambient | GIVEN.get(name, {}) | details)
        known = [figures for roles in STANDARDS.values() for figures in roles.values()]
        for role, figures in STANDARDS[name].items():
            serial = f"E-{known.index(figures)}"
            title = "模拟仪" if figures is SIMULATOR else procedure.standards[role].label.zh
            issue = {"number": f"JZ25-{serial}", "date": "2025-09-01", "valid_until": "2026-08-31"}
            merge_standard(lab, {"name": title, "serial": serial, "issuer": "湖滨计量院"} | issue | figures)
            job = choose_standard(lab, job, role, serial)
    return job


def ready(lab, name, change=None, **details):
    return fill(lab, prepared(lab, name, **details), READINGS[name] | (change or {}))
