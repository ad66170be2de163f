"""Which jobs were done on which device. A job names no entry: its serial number and model tell."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from medcal_tui.i18n import Message
from medcal_tui.workflow.jobs.job import OPEN
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.text import folded

_PAGE = 200


def jobs_with(lab: Lab, detail: str, text: str) -> Iterator[JobSummary]:
    """The jobs with this serial number or customer, however it was spelt, last started first.

    Cancelled ones are left out.
    """
    wanted, offset, size = folded(text), 0, _PAGE
    while wanted:
        page = lab.store.jobs(wanted, limit=size, offset=offset)
        yield from (
            job for job in page if folded(getattr(job, detail)) == wanted and job.state != "cancelled"
        )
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


def rivals(lab: Lab, procedure: str, serial: str, model: str = "", customer: str = "") -> list[JobSummary]:
    """The jobs of this procedure that nothing shows to be on another device."""
    own = {"model": model, "procedure": procedure, "customer": customer}
    return [
        job
        for job in jobs_with(lab, "serial", serial)
        if job.procedure == procedure
        and not DEVICES.distinct(own, {"model": job.model, "procedure": procedure, "customer": job.customer})
    ]


def in_the_way(lab: Lab, procedure: str, details: Mapping[str, str]) -> list[tuple[JobSummary, Message]]:
    """What to know before starting on a device: it has an open job, or was certified today."""
    found, today = [], date.today().isoformat()
    for job in rivals(lab, procedure, *(details.get(name, "") for name in ("serial", "model", "customer"))):
        if job.state in OPEN:
            message = Message(
                "{serial} already has the open job {job}, started on {date}.",
                serial=job.serial,
                job=job.job,
                date=job.created[:10],
            )
            found.append((job, message))
        elif job.state == "issued" and not job.void:
            days = {fact["date"] for fact in lab.store.current("certificates", number=job.number)}
            if today in (job.date, *days):
                message = Message(
                    "{serial} was certified today, as {number}.", serial=job.serial, number=job.number
                )
                found.append((job, message))
    return found
