"""The one conclusion of a job, and how long a verification holds."""

from datetime import date, timedelta

from medcal_tui.procedures.evaluation.outcome import Result
from medcal_tui.workflow.dates import add_months
from medcal_tui.workflow.jobs.job import AS_FOUND, AS_LEFT, Job


def final_results(job: Job) -> list[Result]:
    """As the device was left: what was measured again takes the place of what was found."""
    found = job.evaluation(AS_FOUND).results
    if AS_LEFT not in job.runs:
        return found
    left = job.evaluation(AS_LEFT).results
    redone = {result.id for result in left} - {r.id for r in left if r.status == "incomplete"}
    kept = [result for result in found if result.status != "incomplete" or result.id not in redone]
    return list({r.key: r for r in (*kept, *(r for r in left if r.status != "incomplete"))}.values())


def failed_items(job: Job) -> list[Result]:
    return [result for result in final_results(job) if result.failed]


def conclusion(job: Job) -> str | None:
    """`pass`, `fail` or `incomplete`; None where no verdict is asked for."""
    evaluations = [job.evaluation(run) for run in job.runs]
    if len(evaluations) == 1 or not evaluations[0].judged:
        return evaluations[0].conclusion
    if failed_items(job):
        return "fail"
    results = [result for result in final_results(job) if result.status != "not_applicable"]
    outcomes = {result.verdict.outcome for result in results if result.verdict}
    whole = all(r.status == "ok" and not r.provisional and (not r.limit or r.limit.interval) for r in results)
    # One run or the other must have each table's least number of set points.
    few = set.intersection(*({f.key for f in e.warnings if f.key.endswith(":points")} for e in evaluations))
    return "pass" if outcomes == {"pass"} and whole and not few else "incomplete"


def interval_months(job: Job) -> int | None:
    return int(job.interval_months or 0) or job.procedure.interval_months


def valid_until(job: Job) -> date | None:
    """The last valid day of a verification that was passed: the day before the interval is over."""
    months = interval_months(job)
    if job.procedure.kind != "verification" or not (months and job.given_date) or conclusion(job) != "pass":
        return None
    return add_months(job.date, months) - timedelta(days=1)
