"""Where a job stands on the way to its certificate, and its documents at that point."""

import hashlib
import json
from collections.abc import Sequence
from datetime import date
from functools import cached_property

from medcal_tui.i18n import Message, Refusal, language
from medcal_tui.workflow.certificates import frozen, recomputed
from medcal_tui.workflow.certificates.blockers import Blocker, blockers
from medcal_tui.workflow.certificates.signers import Objection, Signers
from medcal_tui.workflow.documents import Document
from medcal_tui.workflow.documents.dossier import Dossier, compile_dossier, document
from medcal_tui.workflow.documents.house import House
from medcal_tui.workflow.documents.particulars import Amendment, Particulars, Person
from medcal_tui.workflow.jobs.detail_names import LIFE_FIELDS, NUMBER
from medcal_tui.workflow.jobs.job import ENDED, OPEN, OUTCOMES, Job
from medcal_tui.workflow.jobs.period import period_text
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering.supply import shortage
from medcal_tui.workflow.procedures.confirmations import confirmed_by
from medcal_tui.workflow.registers import entries, scope
from medcal_tui.workflow.registers.job_standards import standard_problems
from medcal_tui.workflow.registers.kinds import STAFF
from medcal_tui.workflow.text import folded
from storage.facts import Fact

CHECK_DATE, CHECKER = CHECK_AGAIN = ("check_date", "checker")  # the blockers that a new check mends


class Standing:
    """Read once, when it is made. `replaces` holds the certificates that the next one would replace."""

    def __init__(self, lab: Lab, job: Job) -> None:
        self.lab, self.job = lab, job
        self.signers = Signers(lab, job)
        self.issues = frozen.issues(lab, job.id)
        self.replaces = [issue.number for issue in self.issues if not issue.replaced_by]
        self.live = [issue for issue in self.issues if issue.live]
        named = [issue for issue in self.issues if issue.number == job.number]
        # Of two certificates from two laptops, the one that the job names may since have become void.
        self.issue = next((issue for issue in (*named, *self.live) if issue.live), next(iter(named), None))
        self.digest = self._digest(self.replaces, job.amendment)
        self.check = self._check(self.digest) if job.state == "checked" else None
        # A sync can bring changes and leave the job marked as checked.
        self.state = "draft" if job.state == "checked" and self.check is None else job.state

    @property
    def number(self) -> str:
        return self.issue.number if self.issue else self.job.number

    def _digest(self, replaces: Sequence[str], reason: str) -> str:
        job = self.job
        facts = [*(fact for fact in job.field_history if fact["name"] not in LIFE_FIELDS), *job.warm_up]
        ids = sorted([*(fact.id for fact in facts), *(reading.id for reading in job.history)])
        return hashlib.sha256(json.dumps([ids, sorted(replaces), reason]).encode()).hexdigest()

    def _check(self, digest: str) -> Fact | None:
        checks = self.lab.store.current("checks", job=self.job.id)
        return next((check for check in reversed(checks) if check["digest"] == digest), None)

    @cached_property
    def as_issued(self) -> bool:
        """Whether the job is still exactly what its certificate was made from."""
        return bool(self.issue and self._check(self._digest(self.issue.amends, self.issue.reason)))

    @cached_property
    def blockers(self) -> list[Blocker]:
        if self.state not in OPEN:
            return []
        found = blockers(self.lab, self.job)
        if self.replaces and not self.job.amendment:
            found.append(Blocker("amendment", Message("The amendment needs its reason.")))
        if self.check and self.check["date"] > date.today().isoformat():
            late = Message(
                "The check is dated {date}, after today. Set the clock, or check again.",
                date=self.check["date"],
            )
            found.append(Blocker(CHECK_DATE, late))
        return found + [Blocker(CHECKER, each.message) for each in self._of_checker() if each.blocks]

    def _of_checker(self) -> list[Objection]:
        return [*self.signers.of_checker(self.check["checker"], self.check["date"])] if self.check else []

    def _of_issue(self) -> list[Message]:
        """Only on its day: the staff of later years are no measure of an old certificate."""
        if not (issue := self.issue) or issue.date != date.today().isoformat():
            return []
        check = self._check(self._digest(issue.amends, issue.reason))
        objections = self.signers.of_issue(issue, check["date"] if check else issue.date)
        return [objection.message for objection in objections]

    @cached_property
    def cautions(self) -> list[Message]:
        """What a person should know, though it blocks nothing."""
        if self.state == "issued":
            return [*self._since_issue(), *self._of_issue()] if self.live else []
        if self.state in ENDED:
            return []
        objections = (*self.signers.of_calibrators(), *self._of_checker())
        found = [objection.message for objection in objections if not objection.blocks]
        if self.check and (none := shortage(self.lab)):
            found.append(Message(none.template, **none.values))
        found += filter(None, [scope.exclusion(self.lab, self.job)])
        found += (problem.message for problem in standard_problems(self.lab, self.job) if not problem.blocks)
        for run in self.job.runs:
            advice = (flag.message for flag in self.job.evaluation(run).advice)
            found += (message for message in advice if isinstance(message, Message))
        return found

    @cached_property
    def recomputed(self) -> list[Message]:
        """The results of a live certificate that this medcal works out otherwise."""
        stands = self.state == "issued" and self.issue in self.live and self.as_issued
        return recomputed.differences(self.lab, self.job) if stands else []

    def _since_issue(self) -> list[Message]:
        found = [*self.recomputed]
        if not self.as_issued:
            found.append(Message("A sync has changed the job since issue. Amend to certify the changes."))
        if len(self.live) > 1:
            numbers = ", ".join(issue.number for issue in self.live)
            found.append(
                Message(
                    "Issued more than once: {numbers}. Void all but one, or amend to replace them all.",
                    numbers=numbers,
                )
            )
        return found

    def named(self, reference: str) -> frozen.Issue | None:
        """The certificate whose number this is, if it is not the job's id."""
        return next((issue for issue in self.issues if folded(issue.number) == folded(reference)), None)

    def person(self, name: str, day: str) -> Person:
        staff = entries.having(self.lab, STAFF, "name", name)
        return Person(name, staff[0]["position"] if len(staff) == 1 else "", day)

    def particulars(self, wanted: str = "") -> Particulars:
        """Those of the draft. `wanted` is a language that goes before the job's and the laboratory's."""
        job, laboratory, amendment = self.job, entries.laboratory(self.lab), None
        usual = laboratory["language"] or language()
        if self.replaces:
            earlier = frozen.dossier(self.lab, job.number or self.replaces[-1], job.id)
            amendment = Amendment(tuple(self.replaces), job.amendment, earlier.statements)
            usual = earlier.documents["certificate"].language
        return Particulars(
            language=wanted or job.language or usual,
            laboratory=laboratory.values,
            house=House(self.lab),
            calibrator=self.person(job.calibrator, period_text(job)),
            checker=self.person(self.check["checker"], self.check["date"]) if self.check else Person(),
            amendment=amendment,
            confirmed_by=confirmed_by(self.lab, job.procedure),
            within_scope=not scope.exclusion(self.lab, job),
        )

    def document(self, kind: str, number: str = "") -> Document:
        """The certificate or the record: of the certificate `number`, or else as the job now stands."""
        if number or self.state == "issued":
            return frozen.dossier(self.lab, number or self.number, self.job.id).documents[kind]
        return document(kind, self.job, self.particulars())

    def dossier(self, number: str = "", wanted: str = "") -> Dossier:
        if not number and self.state != "issued":
            return compile_dossier(self.job, self.particulars(wanted))
        if not number and len(self.live) > 1 and len(self.job.field_versions.get(NUMBER, ())) > 1:
            raise Refusal(
                "Two laptops issued this job. Name one: {numbers}.", numbers=", ".join(self.replaces)
            )
        dossier = frozen.dossier(self.lab, number or self.number, self.job.id)
        if wanted and wanted != (issued := dossier.documents["certificate"].language):
            raise Refusal(
                "The certificate was issued in “{language}”, and only an amendment can change that.",
                language=issued,
            )
        return dossier

    def summary(self) -> Message:
        if self.state == "closed":
            return Message("Not calibrated: {outcome}.", outcome=Message(OUTCOMES.get(self.job.outcome, "?")))
        if self.state == "cancelled":
            return Message("This job is cancelled.")
        if self.state == "issued" and self.issue and self.issue.void:
            return Message("Certificate {number} is void.", number=self.issue.number)
        if self.state == "issued" and (issue := self.issue):
            return Message("Issued as {number} on {date}.", number=issue.number, date=issue.date)
        if self.blockers:
            return Message("To mend before issue: {count}", count=len(self.blockers))
        if self.check:
            return Message("Checked by {name}, and ready to issue.", name=self.check["checker"])
        return Message("Ready to be checked.")

    def to_json(self) -> dict[str, object]:
        return {
            "job": self.job.id,
            "state": self.state,
            "number": self.number or None,
            "void": bool(self.issue and self.issue.void),
            "blockers": [blocker.to_json() for blocker in self.blockers],
            "cautions": [str(caution) for caution in self.cautions],
        }
