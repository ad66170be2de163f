"""Accepting that records are lost, and noting the jobs that may rest on them."""

import hashlib
from collections.abc import Mapping

from msgspec import Struct

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.jobs.detail_names import StoredDetails
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import available_procedures
from medcal_tui.workflow.procedures.stored import store_procedure
from medcal_tui.workflow.text import tidy
from storage import gaps
from storage.gaps import Gap
from storage.merge import Merged
from storage.ranges import Ranges

_SHORTEST_PREFIX = 4


class Accepted(Struct, frozen=True):
    gap: Gap
    jobs: dict[str, str]  # those that may rest on it, each with its review

    def to_json(self) -> dict[str, object]:
        gap, first = self.gap, self.gap.facts[0]
        return {
            "bundle": gap.bundle,
            "open": gap.open,
            "missing": gap.missing,
            "operator": first.operator,
            "time": first.time,
            "reason": first["reason"],
            "review": gap.review or None,
            "jobs": {job: review or None for job, review in self.jobs.items()},
        }

    def lines(self) -> list[Message]:
        gap, first = self.gap, self.gap.facts[0]
        return [
            Message("Open: records from before “{bundle}” are missing.", bundle=gap.bundle)
            if gap.open
            else Message("The gap before “{bundle}” is closed.", bundle=gap.bundle),
            Message(
                "Accepted by {name} on {date}: {reason}",
                name=first.operator,
                date=first.time[:10],
                reason=first["reason"],
            ),
            *([Message("Reviewed: {reason}", reason=gap.review)] if gap.review else []),
            *(
                Message("Job {job}, reviewed: {reason}", job=job, reason=review)
                if review
                else Message("Job {job} may have rested on it.", job=job)
                for job, review in self.jobs.items()
            ),
        ]


def reason_for(text: str) -> str:
    if not tidy(text):
        raise Refusal("Give a reason: the record shows it.")
    return tidy(text)


def accept(lab: Lab, bundle: str, missing: Mapping[str, Ranges], reason: str) -> None:
    for segment, lost in missing.items():
        for start, end in lost:
            lab.store.put(
                "gaps", {"bundle": bundle, "segment": segment, "start": start, "end": end, "reason": reason}
            )


def note_dependants(lab: Lab, gained: Merged, accepted: str, since: Merged) -> None:
    """After a merge. `accepted` is the gap that this import has just passed, and `since` what came after it.

    Any job that was begun before that gap and goes on after it may have lost something in it.
    """
    if not (bundles := [gap.bundle for gap in gaps.everything(lab.store) if gap.open]):
        return
    _recover_procedures(lab, gained)
    for job in sorted(gained.new_jobs | gained.changed_jobs):
        noted = {fact["bundle"] for fact in lab.store.history("gap_jobs", job=job)}
        if accepted:
            rests_on = [accepted] * (job not in since.new_jobs or _incomplete(lab, job) or _adrift(lab, job))
        else:
            rests_on = bundles if noted.isdisjoint(bundles) and _incomplete(lab, job) else []
        for bundle in sorted(set(rests_on) - noted):
            lab.store.append("gap_jobs", {"job": job, "bundle": bundle})


def _recover_procedures(lab: Lab, gained: Merged) -> None:
    """A procedure's text is known by its digest, so a copy on this computer is as good as the lost one."""
    digests = {fact["digest"] for job in gained.new_jobs for fact in lab.store.current("jobs", job=job)}
    if lost := {digest for digest in digests if not lab.store.current("procedures", digest=digest)}:
        for procedure in available_procedures(lab)[0]:
            if hashlib.sha256(procedure.source.encode()).hexdigest() in lost:
                store_procedure(lab, procedure)


def _incomplete(lab: Lab, job: str) -> bool:
    if not lab.store.jobs(job=job) or gaps.corrects_the_unknown(lab.store, job):
        return True
    return not all(lab.store.current("assets", digest=digest) for digest in frozen.assets_of(lab, job))


def _adrift(lab: Lab, job: str) -> bool:
    """Whether it names a standard or a visit that is not here."""
    store = lab.store
    details = StoredDetails(
        {f["name"]: f["value"] for f in store.current("job_fields", job=job) if f["value"]}
    )
    if details.visit and not store.current("visits", visit=details.visit):
        return True
    return any(not store.current("standards", entry=copy["id"]) for copy in details.standards.values())


def all_gaps(lab: Lab) -> list[Accepted]:
    """Closed ones too."""
    return [Accepted(gap, gaps.dependants(lab.store, gap.bundle)) for gap in gaps.everything(lab.store)]


def review(lab: Lab, reference: str, reason: str) -> Message:
    """Take one job, or a gap itself, off the attention list. The gap stays on record."""
    said, wanted, store = reason_for(reason), narrow(reference).upper(), lab.store
    with store.transaction():
        found = [(each.gap, each.jobs) for each in all_gaps(lab) if each.gap.open]
        facts = [("gaps", fact) for gap, _ in found if gap.bundle.upper() == wanted for fact in gap.facts]
        jobs = {
            job
            for _, own in found
            for job in own
            if len(wanted) >= _SHORTEST_PREFIX and job.startswith(wanted)
        }
        if len(jobs) > 1:
            raise Refusal("Several jobs start with “{job}”. Give more of the id.", job=reference)
        opened = {gap.bundle for gap, _ in found}
        facts += [
            ("gap_jobs", fact)
            for job in jobs
            for fact in store.current("gap_jobs", job=job)
            if fact["bundle"] in opened
        ]
        if not facts:
            raise Refusal(
                "“{text}” is no open gap, nor a job in one. “medcal sync gaps” lists them.", text=reference
            )
        for table, fact in facts:
            key = {name: fact[name] for name in fact.values if name not in ("reason", "review")}
            store.append(
                table, fact.values | {"review": said}, [old.id for old in store.current(table, **key)]
            )
    return Message("Reviewed: {name}. The gap stays on record.", name=reference)
