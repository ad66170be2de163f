"""Filling a scratch database with the demonstration in demo.toml."""

import tomllib
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from medcal_tui.i18n import language
from medcal_tui.workflow.capture.setups import remember_simulated_thermometer
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.job import AS_FOUND
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers import entries, prefill
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.standards import merge_standard

_HALF_A_YEAR = timedelta(days=182)


def fill(lab: Lab) -> None:
    demo = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    validity = {"date": str(date.today() - _HALF_A_YEAR), "valid_until": str(date.today() + _HALF_A_YEAR)}
    with lab.store.transaction():
        entries.change(lab, entries.laboratory(lab), demo["laboratory"])
        for standard in demo["standards"]:
            merge_standard(lab, _translated(demo["every_standard"] | standard) | validity)
        for example in demo["jobs"]:
            finished = demo["finished_job"] if "readings" in example else {}
            _add_job(lab, example, _translated(demo["every_job"] | finished | example["details"]))


def _add_job(lab: Lab, example: Mapping[str, Any], details: Mapping[str, str]) -> None:
    job = start_job(lab, find_procedure(lab, example["procedure"]), details, simulated=True)
    prefill.remember(lab, job)
    for role, serial in example["standards"].items():
        job = choose_standard(lab, job, role, serial)
    readings = (
        NewReading(column, row, value, "simulated")
        for column, values in example.get("readings", {}).items()
        for row, value in enumerate(values.split(), 1)
    )
    record(lab, job, AS_FOUND, readings)
    if example.get("thermometer"):
        remember_simulated_thermometer(lab, job.procedure.id)


def _translated(values: Mapping[str, Any]) -> dict[str, str]:
    return {name: text if isinstance(text, str) else text[language()] for name, text in values.items()}
