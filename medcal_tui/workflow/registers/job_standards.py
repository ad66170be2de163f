"""The standards of a job. The job keeps a copy of each, as JSON in its detail `standard.ROLE`:

    {"id", "name", "model", "maker", "serial",
     "certificate": {"number", "issuer", "date", "valid_until"}, "figures": {...}}

A copy changes only when a person chooses again.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.evaluation.roles import check_standard
from medcal_tui.procedures.layout import suggestion
from medcal_tui.procedures.model import Procedure, Role
from medcal_tui.workflow.jobs.changes import write_fields
from medcal_tui.workflow.jobs.detail_names import STANDARD
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.period import last_day
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import STANDARDS
from medcal_tui.workflow.registers.standards import Certificate, certificates, in_force
from medcal_tui.workflow.text import folded

_IDENTITY = ("name", "model", "maker", "serial")
_RECENT = "recent standards"


class Problem(msgspec.Struct, frozen=True):
    """These codes block issue: assumed, expired, early, outdated. These warn: expiring, retired, undated."""

    role: str
    code: str
    message: Message

    @property
    def blocks(self) -> bool:
        return self.code in ("assumed", "expired", "early", "outdated")


def copy_label(copy: Mapping[str, Any]) -> str:
    return " · ".join(filter(None, (copy["name"], copy["model"], copy["serial"])))


def copy_certificate(copy: Mapping[str, Any]) -> Certificate:
    return Certificate.from_json(copy["certificate"], copy["figures"])


def find_role(procedure: Procedure, role_id: str) -> Role:
    if role_id not in procedure.standards:
        raise Refusal(
            "{procedure} uses no standard called “{name}”. {hint}",
            procedure=procedure.id,
            name=role_id,
            hint=suggestion(role_id, procedure.standards),
        )
    return procedure.standards[role_id]


def options(lab: Lab, procedure: Procedure, role_id: str, day: date | None = None) -> list[tuple[str, str]]:
    """The id and a label of each standard that can serve, last chosen first. `day` is today by default."""
    find_role(procedure, role_id)
    day, found = day or date.today(), []
    recent = {identity: place for place, identity in enumerate(lab.store.setting(_RECENT, []))}
    in_use = (standard for standard in entries.everything(lab, STANDARDS) if not standard["retired"])
    for standard in sorted(in_use, key=lambda s: recent.get(s.id, len(recent))):
        with suppress(Refusal):
            validity = _serving(lab, procedure, role_id, standard, day).validity(day)
            found.append((standard.id, f"{standard['serial']} · {validity} · {standard['name']}"))
    return found


def choose_standard(lab: Lab, job: Job, role_id: str, reference: str, source: str = "") -> Job:
    """Copy a standard into the job, by its serial number, its id or the start of that. Empty clears it."""
    find_role(job.procedure, role_id)
    name = STANDARD.name(role_id)
    if not reference.strip():
        return write_fields(lab, job, {name: ""}, source=source)
    with lab.store.transaction():
        standard = entries.find(lab, STANDARDS, reference)
        try:
            # A job that already has it must still be able to take over a correction.
            if standard["retired"] and job.standards.get(role_id, {}).get("id") != standard.id:
                raise Refusal("This standard is retired.")
            certificate = _serving(lab, job.procedure, role_id, standard, job.date)
        except Refusal as cause:
            raise Refusal("{place}: {problem}", place=standard.label, problem=cause) from None
        copy = {
            "id": standard.id,
            **{detail: standard[detail] for detail in _IDENTITY},
            "certificate": certificate.heading(),
            "figures": certificate.figures.to_json(),
        }
        others = [identity for identity in lab.store.setting(_RECENT, []) if identity != standard.id]
        lab.store.set_setting(_RECENT, [standard.id, *others])
        return write_fields(
            lab, job, {name: json.dumps(copy, ensure_ascii=False, sort_keys=True)}, source=source
        )


def _serving(lab: Lab, procedure: Procedure, role_id: str, standard: Entry, day: date) -> Certificate:
    certificate = in_force(certificates(lab, standard.id), day)
    if certificate is None:
        raise Refusal("This standard has no certificate. Add one in the register.")
    if standard.conflicted or certificate.conflicted:
        raise Refusal("Two laptops disagree about this standard. Choose one version first.")
    check_standard(procedure, role_id, certificate.figures)
    return certificate


def standard_problems(lab: Lab, job: Job) -> list[Problem]:
    """What is wrong with the job's standards on the days of its calibration, role by role."""
    copies, problems = job.standards, []
    for role in job.procedure.standards.values():
        if role.id in copies:
            found = [*_validity(copies[role.id], job)]
            # An issued job is closed: what the register has learnt since is a question of usage.
            if job.state != "issued":
                found += _since(lab, copies[role.id], job.date)
        else:
            found = [] if role.optional else [("assumed", Message("no standard is chosen."))]
        problems += [
            Problem(role.id, code, Message("{place}: {problem}", place=role.label, problem=message))
            for code, message in found
        ]
    return problems


def _validity(copy: Mapping[str, Any], job: Job) -> Iterator[tuple[str, Message]]:
    certificate = copy_certificate(copy)
    day = job.date if certificate.status(job.date) == "early" else last_day(job)
    values = {"serial": copy["serial"], "day": day.isoformat(), **certificate.heading()}
    match status := certificate.status(day):
        case "expired":
            yield status, Message("{serial} was valid until {valid_until}, not on {day}.", **values)
        case "early":
            yield status, Message("{serial} is valid from {date}, not on {day}.", **values)
        case "expiring":
            yield status, Message("{serial} is valid only until {valid_until}.", **values)


def _since(lab: Lab, copy: Mapping[str, Any], day: date) -> Iterator[tuple[str, Message]]:
    standard, copied = entries.load(lab, STANDARDS, copy["id"]), copy_certificate(copy)
    best, serial = in_force(certificates(lab, standard.id), day), copy["serial"]
    if standard["retired"]:
        yield "retired", Message("{serial} has been retired.", serial=serial)
    if best and not best.valid_from and best.agrees(copied) and day < best.entered:
        doubt = Message(
            "certificate {number} has no date. Make sure that it existed on {day}.",
            number=best.number,
            day=str(day),
        )
        yield "undated", doubt
    if news := register_news(lab, copy, day):
        yield "outdated", Message("{news}. Choose the standard again to update the job.", news=news.message)


class News(msgspec.Struct, frozen=True):
    """How the register now differs from a copy. `certificate` is what it now holds for that day."""

    message: Message
    standard: Entry
    certificate: Certificate | None


def register_news(lab: Lab, copy: Mapping[str, Any], day: date) -> News | None:
    standard, copied = entries.load(lab, STANDARDS, copy["id"]), copy_certificate(copy)
    history = certificates(lab, standard.id)
    best, serial = in_force(history, day), copy["serial"]
    if best is None or all(folded(c.number) != folded(copied.number) for c in history):
        news = Message("certificate {number} has been withdrawn", number=copied.number)
    elif folded(best.number) != folded(copied.number):
        news = Message("certificate {number} fits the calibration date better", number=best.number)
    elif best.conflicted:
        news = Message("two laptops disagree about certificate {number}", number=best.number)
    elif not best.agrees(copied) or any(standard[name] != copy[name] for name in _IDENTITY):
        news = Message("the register's entry for {serial} has been corrected", serial=serial)
    else:
        return None
    return News(news, standard, best)
