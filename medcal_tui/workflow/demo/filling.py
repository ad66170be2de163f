"""Filling a scratch database with the demonstration in filling.toml."""

import tomllib
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from medcal_tui.i18n import language
from medcal_tui.workflow.capture.setups import remember_simulated_thermometer
from medcal_tui.workflow.certificates import endings, steps
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.details import details
from medcal_tui.workflow.jobs.job import AS_FOUND
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.confirmations import confirm
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.standards import merge_standard
from medcal_tui.workflow.visits.giving import Given, give_all, new_visit
from medcal_tui.workflow.visits.visit import Visit

_HALF_A_YEAR = timedelta(days=182)


def fill(lab: Lab) -> str:
    """A visit, half done. Returns its id."""
    demo = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    validity = {"date": str(date.today() - _HALF_A_YEAR), "valid_until": str(date.today() + _HALF_A_YEAR)}
    with lab.store.transaction():
        entries.change(lab, entries.laboratory(lab), demo["laboratory"])
        for standard in demo["standards"]:
            merge_standard(lab, _translated(demo["every_standard"] | standard) | validity)
        visit, last = new_visit(lab, _translated(demo["visit"]), {}), dict[str, Any]()
        for example in demo["jobs"]:
            if "like" in example:
                like = last[example["like"]]
                example = (
                    like
                    | example
                    | {part: like[part] | example.get(part, {}) for part in ("details", "readings")}
                )
            last[example["details"]["serial"]] = example
            _add_job(lab, visit, example, demo)
    return visit.id


def _add_job(lab: Lab, visit: Visit, example: Mapping[str, Any], demo: Mapping[str, Any]) -> None:
    procedure = find_procedure(lab, example["procedure"])
    if procedure.unconfirmed:
        confirm(lab, procedure, _translated(demo["people"])["confirmer"])
    begun = demo["begun_job"] if "readings" in example or example.get("thermometer") else {}
    usual = demo["every_job"] | begun | (demo["finished_job"] if "readings" in example else {})
    known = {name: text for name, text in usual.items() if name in details(procedure)}
    job = start_job(lab, procedure, _translated(known | example["details"]), simulated=True)
    job = give_all(lab, visit, job, Given())
    for role, serial in example["standards"].items():
        job = choose_standard(lab, job, role, serial)
    readings = (
        NewReading(column, row, value, "simulated")
        for column, values in example.get("readings", {}).items()
        for row, value in enumerate(values.split(), 1)
    )
    job = record(lab, job, AS_FOUND, readings)
    if example.get("thermometer"):
        remember_simulated_thermometer(lab, job.procedure.id)
    if example.get("issued"):
        people = _translated(demo["people"])
        steps.issue(lab, steps.check(lab, job, people["checker"]), people["approver"])
    if "closed" in example:
        endings.close(lab, job, example["closed"])


def _translated(values: Mapping[str, Any]) -> dict[str, str]:
    return {name: text if isinstance(text, str) else text[language()] for name, text in values.items()}
