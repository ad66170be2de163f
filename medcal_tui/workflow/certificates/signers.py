"""What is wrong with the names on a certificate. It is pointed out, and blocks if the laboratory says so."""

import re
from collections.abc import Iterator
from functools import cached_property

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.certificates.frozen import Issue
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.period import last_day
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.authorisations import (
    APPROVER,
    CALIBRATOR,
    CHECKER,
    ROLES,
    any_recorded,
    authorisations,
)
from medcal_tui.workflow.registers.kinds import STAFF
from medcal_tui.workflow.text import folded


class Objection(msgspec.Struct, frozen=True):
    message: Message
    blocks: bool


class Signers:
    """Of one job. A laboratory with no staff register is told only of a calibrator who checks."""

    def __init__(self, lab: Lab, job: Job) -> None:
        self._lab, self._job = lab, job

    @cached_property
    def _rules(self) -> entries.Entry:
        return entries.laboratory(self._lab)

    @cached_property
    def _has_staff(self) -> bool:
        return bool(entries.search(self._lab, STAFF, limit=1))

    @cached_property
    def _calibrators(self) -> list[str]:
        whole = self._job.calibrator
        if entries.having(self._lab, STAFF, "name", whole):
            return [whole]
        return [name for part in re.split(r"[,，、;；/]", whole) if (name := part.strip())]

    def of_calibrators(self) -> Iterator[Objection]:
        days = (self._job.date.isoformat(), last_day(self._job).isoformat())
        for name in self._calibrators:
            yield from self._unfit(name, CALIBRATOR, *days)

    def of_checker(self, name: str, day: str) -> Iterator[Objection]:
        yield from self._unfit(name, CHECKER, day, day)
        if self._calibrated(name):
            yield self._twice(Message("{name} both calibrated and checked this job.", name=name))

    def of_approver(self, name: str, day: str, checker: str) -> Iterator[Objection]:
        yield from self._unfit(name, APPROVER, day, day)
        if self._has_staff or self._rules["block_two_roles"]:
            if self._calibrated(name):
                yield self._twice(Message("{name} is both the calibrator and the approver.", name=name))
            if _same(name, checker):
                yield self._twice(Message("{name} is both the checker and the approver.", name=name))

    def of_issue(self, issue: Issue, checked: str) -> Iterator[Objection]:
        yield from self.of_approver(issue.approver, issue.date, issue.checker)
        if self._has_staff:
            yield from (*self.of_checker(issue.checker, checked), *self.of_calibrators())

    def _calibrated(self, name: str) -> bool:
        return any(_same(name, other) for other in (self._job.calibrator, *self._calibrators))

    def _twice(self, message: Message) -> Objection:
        return Objection(message, bool(self._rules["block_two_roles"]))

    def _unfit(self, name: str, role: str, first: str, last: str) -> Iterator[Objection]:
        blocks = bool(self._rules["block_unauthorised"])
        if (blocks or self._has_staff) and (message := self._fault(name, role, first, last)):
            yield Objection(message, blocks)

    def _fault(self, name: str, role: str, first: str, last: str) -> Message | None:
        lab, procedure, label = self._lab, self._job.procedure, Message(ROLES[role])
        namesakes = entries.having(lab, STAFF, "name", name)
        if not namesakes:
            return Message("The {role}, {name}, is not in the staff register.", role=label, name=name)
        if not (present := [person for person in namesakes if not person["retired"]]):
            return Message("The {role}, {name}, has left the laboratory.", role=label, name=name)
        held = (each for person in present for each in authorisations(lab, person))
        if any(each.covers(role, procedure.id, first, last) for each in held) or not any_recorded(lab):
            return None
        return Message(
            "{name} is not authorised as {role} for {procedure} on {date}.",
            name=name,
            role=label,
            procedure=procedure.id,
            date=" ~ ".join(dict.fromkeys((first, last))),
        )


def _same(one: str, other: str) -> bool:
    # Two-character Chinese names are often spaced out to line up with longer ones.
    return folded(one).replace(" ", "") == folded(other).replace(" ", "")


def require_allowed(objections: Iterator[Objection]) -> list[Message]:
    """Refuse what the laboratory forbids, and return the rest."""
    found = [*objections]
    for objection in (objection for objection in found if objection.blocks):
        raise Refusal("{problem} The laboratory does not allow that.", problem=objection.message)
    return [objection.message for objection in found]
