"""Findings on dates and clocks that the record contradicts."""

from collections.abc import Iterator
from datetime import datetime

from medcal_tui.i18n import N_, Message
from medcal_tui.procedures.kinds import Termed
from medcal_tui.workflow.jobs.clock import day_of
from medcal_tui.workflow.jobs.detail_names import StoredDetails
from medcal_tui.workflow.jobs.findings.finding import Finding, listed
from medcal_tui.workflow.jobs.findings.measurement import unused_roles
from medcal_tui.workflow.jobs.job import AS_FOUND, Job
from medcal_tui.workflow.jobs.period import last_day, period_text, stray_days

_DAYS = (StoredDetails.given_date.name, StoredDetails.last_date.name)


def date_findings(job: Job) -> Iterator[Finding]:
    yield from (*_dates(job), *_moved(job), *_clock(job))


def _dates(job: Job) -> Iterator[Finding]:
    if days := stray_days(job):
        message = Termed(
            job.procedure.kind,
            N_("The calibration date is {date}, but readings were recorded on {days}."),
            date=period_text(job),
            days=listed(days),
        )
        # Readings on yet another day need an explanation of their own.
        key = "dates:" + ",".join(days)
        yield Finding(
            "dates", AS_FOUND, key, message, field="date" if days[0] < job.given_date else "last_date"
        )


def _moved(job: Job) -> Iterator[Finding]:
    """The date was changed after the readings, from a day on which a standard was not valid."""
    if not (job.history and job.given_date):
        return
    days = [fact for fact in job.field_history if fact["name"] in _DAYS]
    replaced = {old for fact in days if fact.clock > job.history[0].clock for old in fact.replaces}
    earlier = sorted({fact["value"] for fact in days if fact.id in replaced and fact["value"]})
    unused = unused_roles(job) if earlier else set()
    for role, copy in job.standards.items():
        first, last = copy["certificate"]["date"], copy["certificate"]["valid_until"]
        invalid = [day for day in earlier if not first <= day <= last]
        if invalid and role not in unused and first <= job.given_date and str(last_day(job)) <= last:
            message = Termed(
                job.procedure.kind,
                N_("The calibration date was moved to {date} from {days}, when {serial} was not valid."),
                date=period_text(job),
                days=listed(invalid),
                serial=copy["serial"],
            )
            yield Finding("date_moved", AS_FOUND, f"date_moved:{role}", message)


def _clock(job: Job) -> Iterator[Finding]:
    horizon = job.horizon
    stamps = [(job.record.time, job.record.clock), *((r.time, r.clock) for r in job.history)]
    wrong = {
        time[:10]
        for time, clock in stamps
        if horizon.precedes(datetime.fromisoformat(time).timestamp(), clock / 1000)
    }
    if wrong:
        message = Message(
            "Entries dated {days} were made while the clock was behind earlier records.",
            days=listed(sorted(wrong)),
        )
        yield Finding("clock", AS_FOUND, "clock:entries", message)
    if horizon.behind and job.state != "issued":
        message = Message("The clock is behind the newest record, of {date}.", date=day_of(horizon.newest))
        yield Finding("clock", AS_FOUND, "clock", message)
