"""Which certificates relied on a standard between two dates."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import msgspec

from medcal_tui.i18n import Refusal, _
from medcal_tui.workflow.dates import parse_date
from medcal_tui.workflow.jobs.job import OPEN
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.questions.issued import frozen
from medcal_tui.workflow.registers.entries import Entry
from storage import lookup


class Use(msgspec.Struct, frozen=True):
    job: str
    date: str  # of the calibration
    number: str | None  # None for a job that is not issued
    replaced_by: str | None
    serial: str
    customer: str
    simulated: bool
    standard_certificates: list[str]  # those of the standard that the job copied
    void: bool = False

    def cells(self) -> list[str]:
        """Under `usage_header()`."""
        notes = [_("SIMULATED")] * self.simulated + [_("replaced")] * bool(self.replaced_by)
        notes += [_("void")] * self.void
        return [self.date, self.number or _("not issued"), self.serial, self.customer, ", ".join(notes)]


def usage_header() -> list[str]:
    return [_("Date"), _("Certificate"), _("Serial number"), _("Customer"), ""]


def summary(uses: Sequence[Use]) -> str:
    issued = sum(bool(use.number) for use in uses)
    return _("Certificates: {issued}. Jobs not issued: {others}.", issued=issued, others=len(uses) - issued)


def in_force(uses: Sequence[Use]) -> list[str]:
    return [use.number for use in uses if use.number and not (use.void or use.replaced_by)]


def parse_period(first: str, last: str) -> tuple[date, date]:
    """An end that is left empty is open."""
    start, end = parse_date(first) if first else date.min, parse_date(last) if last else date.max
    if end < start:
        raise Refusal("The period cannot end on {last}, before it begins on {first}.", first=start, last=end)
    return start, end


def usage(lab: Lab, standard: Entry, first: date = date.min, last: date = date.max) -> list[Use]:
    """Those with a day of calibration from `first` to `last`. Unissued jobs are listed too, as they stand."""

    def within(*days: str) -> bool:
        known = sorted(filter(None, days))
        return bool(known) and known[0] <= last.isoformat() and known[-1] >= first.isoformat()

    found: list[Use] = []
    for job in lookup.jobs_that_chose(lab.store, standard.id):
        dates = (
            f for name in ("date", "last_date") for f in lab.store.history("job_fields", job=job, name=name)
        )
        if within(*(fact["value"] for fact in dates)):
            uses = _uses(lab, job, standard)
            found += (use for use, end in uses if use.standard_certificates and within(use.date, end))
    return sorted(found, key=lambda use: (use.date, use.job))


def _uses(lab: Lab, job_id: str, standard: Entry) -> Iterator[tuple[Use, str]]:
    """Each with its last day of calibration, if it took several."""

    def numbers(copies: Mapping[str, Mapping[str, Any]]) -> list[str]:
        return sorted(
            {copy["certificate"]["number"] for copy in copies.values() if copy["id"] == standard.id}
        )

    certificates = lab.store.current("certificates", job=job_id)
    void = {fact["number"] for fact in lab.store.current("voids", job=job_id)}
    successors = {old: fact["number"] for fact in certificates for old in fact["amends"].split()}
    for fact in certificates:
        issued, number = frozen(fact), fact["number"]
        about = (issued.serial, issued.customer, issued.simulated, numbers(issued.standards))
        yield (
            Use(job_id, issued.date, number, successors.get(number), *about, number in void),
            issued.last_date,
        )
    if lab.store.jobs(job=job_id)[0].state in OPEN:
        job = load_job(lab, job_id)
        about = (job.serial, job.customer, job.simulated, numbers(job.standards))
        yield Use(job_id, job.given_date, None, None, *about), job.last_date
