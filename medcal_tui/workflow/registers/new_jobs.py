"""Starting and revising a job, with what the registers know."""

from collections.abc import Mapping

from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.jobs.changes import set_details, start_job
from medcal_tui.workflow.jobs.detail_names import PARAMETER
from medcal_tui.workflow.jobs.details import parse_details
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import check_settled
from medcal_tui.workflow.registers import job_standards, prefill


def begin_job(lab: Lab, procedure: Procedure, given: Mapping[str, str], standards: Mapping[str, str]) -> Job:
    """A returning device and a known customer fill in what is not `given`. `standards` is by role."""
    details = parse_details(procedure, {"serial": "", **given})
    check_settled(lab, procedure.id)
    known = recalled_details(lab, procedure, details)
    with lab.store.transaction():
        return revise_job(lab, start_job(lab, procedure, known | details), {}, standards)


def recalled_details(lab: Lab, procedure: Procedure, details: Mapping[str, str]) -> dict[str, str]:
    recalled = prefill.known_device(lab, details.get("serial", ""), procedure)
    # A parameter moves the results, so it is never filled in unseen.
    known = {name: value for name, value in recalled.items() if not PARAMETER.member(name)}
    if details.get("customer", known.get("customer")) != known.get("customer"):
        # The device has changed hands, so the last customer's address, ward and number no longer hold.
        known = {n: value for n, value in known.items() if not n.startswith(("customer", "place", "asset"))}
    return known | prefill.known_customer(lab, details.get("customer", ""))


def revise_job(
    lab: Lab, job: Job, given: Mapping[str, str], standards: Mapping[str, str], reason: str = ""
) -> Job:
    """Change details and standards, all or none, and let the registers learn from them."""
    with lab.store.transaction():
        job = set_details(lab, job, given, reason)
        for role, reference in standards.items():
            job = job_standards.choose_standard(lab, job, role, reference)
        prefill.remember(lab, job)
    return job
