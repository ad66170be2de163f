"""Things that two laptops changed differently. Both versions stay until a person chooses."""

import json
from collections.abc import Sequence
from functools import cache, partial

from msgspec import Struct

from medcal_tui.i18n import Message, Refusal, _, describe
from medcal_tui.workflow.jobs import changes, loading
from medcal_tui.workflow.jobs.detail_names import STANDARD, STATE
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.conflict_texts import described
from medcal_tui.workflow.text import tidy
from storage.facts import Fact, Table
from storage.job_index import JobSummary
from storage.tables import TABLES


class Version(Struct, frozen=True):
    fact: Fact
    computer: str
    phrases: Sequence[object]  # what sets it apart from the others

    @property
    def text(self) -> str:
        return ", ".join(map(describe, self.phrases)) or "-"

    @property
    def laptop(self) -> str:
        return f"{self.fact.operator}, {self.computer}"

    @property
    def source(self) -> str:
        return f"{self.laptop}, {self.fact.time[:16].replace('T', ' ')}"

    @property
    def reason(self) -> str:
        return str(self.fact.values.get("reason", ""))


class Conflict(Struct, frozen=True):
    table: Table
    job: JobSummary | None
    about: object  # text or a Message
    versions: list[Version]

    @property
    def subject(self) -> str:
        return describe(self.about)

    @property
    def takes_reason(self) -> bool:
        return "reason" in self.table.remarks

    def to_json(self) -> dict[str, object]:
        facts = [version.fact for version in self.versions]
        return {
            "table": self.table.name,
            "key": {name: facts[0][name] for name in self.table.key},
            "versions": [
                {"id": f.id, "time": f.time, "operator": f.operator, "values": f.values} for f in facts
            ],
        }


def open_conflicts(lab: Lab, job: str | None = None) -> list[Conflict]:
    return [_conflict(lab, table, facts) for table, facts in lab.store.conflicts(job)]


def choose(lab: Lab, conflict: Conflict, version: Version, reason: str = "") -> Message:
    """Record the chosen values anew, in place of all the versions shown. Those stay in the history."""
    if conflict.job and version.fact.values.get("name") == STATE:
        # A certificate is out, whatever the other laptop thought.
        version = next((other for other in conflict.versions if other.fact["value"] == "issued"), version)
    values = dict(version.fact.values)
    if conflict.takes_reason:
        said = (_("Chosen after a sync conflict."), tidy(reason), version.reason)
        values["reason"] = " ".join(filter(None, said))
    with lab.store.transaction():
        lab.store.append(conflict.table.name, values, [other.fact.id for other in conflict.versions])
        if conflict.job and values.get("name") != STATE:
            job = loading.load_job(lab, conflict.job.job)
            if job.state == "checked":
                changes.set_state(lab, job, "draft")
        if conflict.table.name == "visits":
            _follow_visit(lab, version.fact, reason)
    return Message("{subject}: kept {version}.", subject=conflict.about, version=version.text)


def _follow_visit(lab: Lab, chosen: Fact, reason: str) -> None:
    """Each laptop gave its version to the visit's jobs too. One choice serves them all."""
    visit, name = chosen["visit"], chosen["name"]
    for job in lab.store.jobs(visit=visit):
        facts = lab.store.current("job_fields", job=job.job, name=name)
        if len(facts) > 1 and all(fact["source"] == visit for fact in facts):
            conflict = _conflict(lab, TABLES["job_fields"], facts)
            same = (v for v in conflict.versions if _given(v.fact) == chosen["value"])
            if version := next(same, None):
                choose(lab, conflict, version, reason)


def _given(fact: Fact) -> str:
    """As the visit holds it: a standard by its id, where the job has a copy."""
    return str(
        json.loads(fact["value"])["id"] if fact["value"] and STANDARD.member(fact["name"]) else fact["value"]
    )


def choose_laptop(lab: Lab, conflict: Conflict, version: Version, reason: str = "") -> list[Message]:
    """Settle every conflict of this one's job in favour of the laptop that wrote `version`."""
    job, settled = conflict.job.job if conflict.job else "", 0
    with lab.store.transaction():
        lineage = cache(partial(_lineage, lab))
        own, found = lineage(_segment(version.fact)), open_conflicts(lab, job)
        for each in found:
            # Copies of one database share their early segments, so the closest of kin is the laptop itself.
            kinship = [
                len(own & lineage(_segment(v.fact))) * (v.computer == version.computer) for v in each.versions
            ]
            if (closest := max(kinship)) and kinship.count(closest) == 1:
                choose(lab, each, each.versions[kinship.index(closest)], reason)
                settled += 1
        said = [
            Message(
                "Kept the versions of {source}. Conflicts settled: {count}.",
                source=version.laptop,
                count=settled,
            )
        ]
        if left := lab.store.conflict_counts().get(job, 0):
            said.append(Message("Conflicts between other laptops are left: {count}.", count=left))
        readings = lab.store.current("readings", job=job)
        if others := sum(
            not own & lineage(_segment(fact)) for fact in readings if fact["value"] and not fact.replaces
        ):
            said.append(Message("Undisputed readings from elsewhere stay in the job: {count}.", count=others))
    return said


def _segment(fact: Fact) -> str:
    return fact.id.partition("-")[0]


def _lineage(lab: Lab, segment: str) -> frozenset[str]:
    """A segment, and those that its database wrote before. Two computers may well share a name."""
    found: set[str] = set()
    while segment and segment not in found:
        found.add(segment)
        before = lab.store.current("segments", segment=segment)
        segment = before[0]["previous"].partition("-")[0] if before else ""
    return frozenset(found)


def find_version(lab: Lab, reference: str) -> tuple[Conflict, Version]:
    for table, facts in lab.store.conflicts():
        for place, fact in enumerate(facts):
            if fact.id == reference.strip().upper():
                conflict = _conflict(lab, table, facts)
                return conflict, conflict.versions[place]
    raise Refusal(
        "“{id}” is no version in an open conflict. “medcal sync conflicts” lists them.", id=reference
    )


def _conflict(lab: Lab, table: Table, facts: list[Fact]) -> Conflict:
    job = next(iter(lab.store.jobs(job=facts[0]["job"])), None) if "job" in table.payload else None
    subject, phrases = described(lab, table, job, facts)
    versions = [Version(fact, _computer(lab, fact), said) for fact, said in zip(facts, phrases, strict=True)]
    return Conflict(table, job, subject, versions)


def _computer(lab: Lab, fact: Fact) -> str:
    return "".join(row["computer"] for row in lab.store.current("segments", segment=_segment(fact)))
