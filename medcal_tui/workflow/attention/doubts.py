"""What has come to question one job's certificates since they were issued."""

import hashlib
from collections.abc import Iterator
from datetime import date

import msgspec

from medcal_tui.i18n import Message, speaking
from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.job import ENDED, OPEN
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers.device_jobs import rivals
from medcal_tui.workflow.registers.job_standards import register_news


class Doubt(msgspec.Struct, frozen=True):
    """With a `basis`, a person may decide that the certificate stands. That holds while the basis does."""

    code: str
    number: str
    message: Message
    basis: str = ""
    other: str = ""  # another job that it concerns


def doubts(lab: Lab, job: str) -> list[Doubt]:
    standing = Standing(lab, load_job(lab, job))
    found = [*_state(standing)]
    for issue in standing.live:
        found += [*_standards(lab, issue), *_twins(standing, issue)]
    upheld = {(fact["number"], fact["basis"]) for fact in lab.store.current("upheld", job=job)}
    return [doubt for doubt in found if not (doubt.basis and (doubt.number, doubt.basis) in upheld)]


def _digest(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts, order="sorted")).hexdigest()[:16]


def _state(standing: Standing) -> Iterator[Doubt]:
    job, live = standing.job, standing.live
    if standing.state in OPEN and standing.issues:
        message = Message("An amendment was begun and is not issued: {reason}", reason=job.amendment or "-")
        yield Doubt("amendment", standing.number, message)
    for issue in live:
        if len(live) > 1:
            others = ", ".join(other.number for other in live if other is not issue)
            yield Doubt("duplicate", issue.number, _twice(others))
        if standing.state in ENDED:
            message = Message("It is in force, but another laptop cancelled or closed its job.")
            yield Doubt("ended", issue.number, message)
    for difference in standing.recomputed:
        with speaking("en"):
            basis = _digest(str(difference))
        yield Doubt("recomputed", standing.number, difference, basis)
    if standing.state == "issued" and live and not standing.as_issued:
        message = Message("A sync has changed the job since issue. Amend to certify the changes.")
        yield Doubt("changed", standing.number, message, _digest(standing.digest))


def _twice(others: str) -> Message:
    return Message("{numbers} is in force for the same calibration. Void one of them.", numbers=others)


def _standards(lab: Lab, issue: frozen.Issue) -> Iterator[Doubt]:
    certified = frozen.certified(lab, issue.number, issue.job)
    days = [date.fromisoformat(day) for day in (certified["date"], certified.get("last_date")) if day]
    for copy in {copy["id"]: copy for copy in certified["standards"].values()}.values():
        if not (news := register_news(lab, copy, days[0])):
            continue
        now = news.certificate
        if now and all(now.status(day) in ("valid", "expiring") for day in days):
            message = Message("Standard {serial}: {news}.", serial=copy["serial"], news=news.message)
            yield Doubt("standard", issue.number, message, _digest(news.standard.label, now.to_json()))
        else:
            message = Message(
                "Standard {serial}: {news}. By the register, it was not valid on {date}.",
                serial=copy["serial"],
                news=news.message,
                date=str(days[-1]),
            )
            yield Doubt("standard", issue.number, message)


def _twins(standing: Standing, issue: frozen.Issue) -> Iterator[Doubt]:
    """Certificates of other jobs on the same device, by the same procedure, on the same day."""
    lab, job = standing.lab, standing.job
    for other in rivals(lab, job.procedure.id, job.serial, job.model, job.customer):
        if (
            other.job == job.id
            or not other.number
            or (other.state == "issued" and other.date != job.given_date)
        ):
            continue
        for twin in (twin for twin in frozen.issues(lab, other.job) if twin.live):
            one, two = (frozen.certified(lab, each.number, each.job) for each in (issue, twin))
            if (one["date"], one["simulated"]) == (two["date"], two["simulated"]):
                yield Doubt("duplicate", issue.number, _twice(twin.number), _digest(twin.number), other.job)
