import time
from datetime import date, timedelta
from unittest.mock import patch

from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.prefill import remember

WARMER, INFRARED, LASER = "infant-warmer", "infrared-mammary", "excimer-laser"
THERMOMETER = {
    "name": "Five-channel thermometer",
    "serial": "T-0071",
    "model": "TC-5",
    "number": "RG25-0412",
    "issuer": "Lakeside Institute of Metrology",
    "date": "2025-03-15",
    "valid_until": "2026-03-14",
    "unit": "°C",
    "range": "20 ~ 50",
    "mpe": "±0.1",
}
METER = {
    "name": "Power meter",
    "serial": "PM-9",
    "number": "GX20-0007",
    "date": "2020-01-01",
    "valid_until": "2099-12-31",
    "unit": "W",
    "U": "1 %",
    "k": "2",
}


def day(offset):
    return (date.today() + timedelta(days=offset)).isoformat()


def add_standard(lab, base=THERMOMETER, **changes):
    return standards.add_standard(lab, base | changes)


def certify(lab, standard, number, first, last, **figures):
    given = {"number": number, "date": first, "valid_until": last, "unit": "°C", "mpe": "±0.1"}
    return standards.add_certificate(lab, standard, given | figures)


def begin(lab, serial="RW-42", procedure=WARMER, simulated=False, **details):
    job = start_job(lab, find_procedure(lab, procedure), {"serial": serial, **details}, simulated=simulated)
    remember(lab, job)
    return job


def fill(lab, job, columns, run="as-found", origin="imported"):
    cells = (
        NewReading(name, row, value, origin)
        for name, values in columns.items()
        for row, value in enumerate(values, 1)
    )
    # In one second, or a record would now and then print a span of time.
    with patch("time.time", return_value=time.time()):
        return record(lab, job, run, cells)


def infrared(lab, when, power, serial="IR-7", origin="imported", procedure=INFRARED, **details):
    """A complete job in which every reading of power is the same, so that U is the meter's alone."""
    known = {
        "date": when,
        "customer": "Eastlake Hospital",
        "customer_address": "8 Reed Lane",
        "model": "MX-2",
        "maker": "Northlight",
        "place": "Room 12",
        **{f"{moment}.temperature": "22" for moment in ("start", "end")},
        **{f"{moment}.humidity": "50" for moment in ("start", "end")},
        **{f"condition_{moment}": "normal" for moment in ("before", "after")},
    }
    job = choose_standard(lab, begin(lab, serial, procedure, **known | details), "power_meter", "PM-9")
    columns = {"power": [power] * 6, "spectrum_from": ["780"], "spectrum_to": ["1100"], "resolution": ["450"]}
    return fill(lab, job, columns, origin=origin)


def issue(lab, job):
    entries.change(lab, entries.laboratory(lab), {"name_en": "Lakeside Testing", "address_en": "3 Mill Road"})
    return steps.issue(lab, steps.check(lab, job, "Gao Min"), "Liu Fang")


def listed(lab, register):
    return [entry.values for entry in entries.everything(lab, register)]
