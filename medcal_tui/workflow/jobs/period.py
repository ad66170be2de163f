"""The days on which a job's work was done."""

from datetime import date

from medcal_tui.workflow.jobs.job import Job


def last_day(job: Job) -> date:
    """The calibration date, unless the work went on longer."""
    return max(job.date, date.fromisoformat(job.last_date or job.date.isoformat()))


def period_text(job: Job) -> str:
    """`2026-01-05`, `2026-01-05 ~ 2026-01-07`, or nothing while the job has no date."""
    return job.given_date and " ~ ".join(map(str, dict.fromkeys((job.date, last_day(job)))))


def stray_days(job: Job) -> list[str]:
    """The days outside the period on which readings were first stored. A file may be imported afterwards."""
    if not job.given_date:
        return []
    first, last = job.date.isoformat(), last_day(job).isoformat()
    stored = {(r.time[:10], r.origin) for r in job.taken}
    early = {day for day, origin in stored if day < first and origin != "reused"}
    return sorted(early | {day for day, origin in stored if day > last and origin in ("typed", "serial")})
