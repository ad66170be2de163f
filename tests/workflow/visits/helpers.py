"""A visit with warmers."""

from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.standards import merge_standard
from medcal_tui.workflow.visits.adding import add_device
from medcal_tui.workflow.visits.giving import new_visit
from medcal_tui.workflow.visits.visit import jobs_of
from tests.cases import columns
from tests.workflow.certificates.helpers import AMBIENT, CASES, LABORATORY, WARMER
from tests.workflow.registers.helpers import fill

CARRIED = {"thermometer": "T-1", "sound_meter": "S-1"}
AGREED = {
    "customer": "Eastlake Hospital",
    "customer_address": "8 Reed Lane",
    "order": "2026-0412",
    "interval_agreed": "yes",
}


def equip(lab):
    entries.change(lab, entries.laboratory(lab), LABORATORY)
    for role, serial in (*CARRIED.items(), ("thermometer", "T-2")):
        about = {"name": role, "serial": serial, "number": f"N-{serial}", "valid_until": "2099-01-01"}
        merge_standard(lab, about | CASES[WARMER][1][role])


def a_visit(lab, **agreed):
    equip(lab)
    return new_visit(lab, AGREED | agreed, CARRIED)


def add(lab, visit, serial, place="NICU bed 1", procedure=WARMER, **details):
    given = {"serial": serial, "place": place, "model": "RW-90", **details}
    return add_device(lab, visit, find_procedure(lab, procedure), given, {})


def measure(lab, job, **changed):
    """To the point where it is ready to check."""
    ambient = {f"{moment}.{name}": value for moment in ("start", "end") for name, value in AMBIENT.items()}
    with lab.store.transaction():
        job = set_details(lab, job, ambient | {"condition_before": "normal", "condition_after": "normal"})
        return fill(lab, job, columns("warmer.csv") | changed)


def by_serial(lab, visit):
    return {job.serial: load_job(lab, job.job) for job in jobs_of(lab, visit)}


def unwatched(done, total):
    pass
