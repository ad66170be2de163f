"""Voiding certificates. One that is void stays as it was issued, and keeps its number for good."""

from collections.abc import Iterable
from datetime import date

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.certificates.steps import person_name
from medcal_tui.workflow.jobs.detail_names import NUMBER
from medcal_tui.workflow.jobs.loading import jobs_numbered
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import tidy


def reference(lab: Lab, job: str, number: str) -> str:
    """The number, with its job where two databases issued that number."""
    return f"{number}@{job}" if len(jobs_numbered(lab, number)) > 1 else number


def find_issue(lab: Lab, number: str) -> frozen.Issue:
    wanted, _at, named = narrow(number).upper().partition("@")
    jobs = [job for job in jobs_numbered(lab, wanted) if named in ("", job)]
    if len(jobs) > 1:
        names = "; ".join(reference(lab, job, wanted) for job in jobs)
        raise Refusal("“{text}” fits several entries: {names}.", text=number, names=names)
    for job in jobs:
        return next(issue for issue in frozen.issues(lab, job) if issue.number == wanted)
    raise Refusal("There is no certificate “{number}”. “medcal certificate list” shows them.", number=number)


def void(lab: Lab, numbers: Iterable[str], reason: str, by: str) -> list[str]:
    """All or none. Returns the numbers as they are stored."""
    if not tidy(reason):
        raise Refusal("Give a reason: the customer's notice shows it.")
    decision = {"person": person_name(by), "date": date.today().isoformat(), "reason": tidy(reason)}
    with lab.store.transaction():
        return [_void(lab, find_issue(lab, number), decision) for number in numbers]


def _void(lab: Lab, issue: frozen.Issue, decision: dict[str, str]) -> str:
    if issue.void:
        raise Refusal("Certificate {number} is already void.", number=issue.number)
    lab.store.append("voids", {"job": issue.job, "number": issue.number, **decision})
    # Voiding one of two laptops' certificates settles which is the job's.
    if len(live := [other for other in frozen.issues(lab, issue.job) if other.live]) == 1:
        lab.store.put("job_fields", {"job": issue.job, "name": NUMBER, "value": live[0].number})
    return issue.number
