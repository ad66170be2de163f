"""Which jobs were done on which device. A job names no entry: its serial number and model tell."""

from collections.abc import Iterator, Sequence

from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.text import folded

_PAGE = 200


def jobs_with(lab: Lab, detail: str, text: str) -> Iterator[JobSummary]:
    """The jobs with this serial number or customer, however it was spelt, last started first."""
    wanted, offset, size = folded(text), 0, _PAGE
    while wanted:
        page = lab.store.jobs(wanted, limit=size, offset=offset)
        yield from (job for job in page if folded(getattr(job, detail)) == wanted)
        if len(page) < size:
            return
        offset, size = offset + size, size * 4


def owner(job: JobSummary, namesakes: Sequence[Entry]) -> Entry | None:
    """Which of the devices with the job's serial number it was done on, if that is certain."""
    found = entries.narrowed(
        namesakes, {"model": job.model, "procedure": job.procedure, "customer": job.customer}
    )
    return found[0] if len(found) == 1 else None


def jobs_on(lab: Lab, device: Entry) -> Iterator[JobSummary]:
    namesakes = entries.having(lab, DEVICES, "serial", device["serial"])
    for job in jobs_with(lab, "serial", device["serial"]):
        if (found := owner(job, namesakes)) and found.id == device.id:
            yield job
