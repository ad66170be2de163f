"""A room's last measured conditions, which its other devices may share if the technician says so."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from itertools import islice

import msgspec

from medcal_tui.i18n import Message, _
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.jobs.changes import write_fields
from medcal_tui.workflow.jobs.detail_names import CONDITIONS, shared_from, sharing
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.stored import stored_procedure
from medcal_tui.workflow.registers.device_jobs import jobs_with
from medcal_tui.workflow.text import folded
from medcal_tui.workflow.visits.visit import ROOM, Visit
from storage.facts import new_id

_BED = re.compile(
    r"[\s,，/-]*(?:\bbed(?:\s*[0-9]\w{0,3}|\s+[a-z][0-9]{0,3})|[0-9]{1,3}\s*号?床位?)$", re.IGNORECASE
)
_JOBS_SEARCHED = 300


class Measured(msgspec.Struct, frozen=True):
    clock: int
    time: str
    source: str  # the job, or the visit, for which it was measured
    value: str
    unit: str


class Room(msgspec.Struct, frozen=True):
    conditions: dict[str, Measured]

    @property
    def values(self) -> str:
        return ", ".join(with_unit(each.value, each.unit) for each in self.conditions.values())

    @property
    def time(self) -> datetime:
        """That of the oldest."""
        return min(datetime.fromisoformat(each.time) for each in self.conditions.values()).astimezone()

    def __str__(self) -> str:
        return _("{values} at {time}", values=self.values, time=f"{self.time:%H:%M}")

    def offer(self) -> Message:
        minutes = max(int((datetime.now().astimezone() - self.time).total_seconds() // 60), 0)
        return Message("{values}, measured {minutes} min ago", values=self.values, minutes=minutes)


def ward_of(place: str) -> str:
    """The place without its bed."""
    return _BED.sub("", place) or place


def last_measured(lab: Lab, job: Job) -> Room | None:
    """Today, in the job's room, of the conditions that its procedure records."""
    if not (job.customer and job.place) or job.given_date not in ("", date.today().isoformat()):
        return None
    ward, known = folded(ward_of(job.place)), job.procedure.conditions
    recent = islice(jobs_with(lab, "customer", job.customer), _JOBS_SEARCHED)
    others = [
        other for other in recent if folded(ward_of(other.place)) == ward and other.simulated <= job.simulated
    ]
    found = _newest(_measurements(lab, job.visit, others)).get(ward, {})
    fitting = {name: found[name] for name in known if name in found and found[name].unit == known[name].unit}
    return Room(fitting) if fitting else None


def rooms_today(lab: Lab, visit: Visit, jobs: Iterable[JobSummary]) -> dict[str, Room]:
    """By folded ward."""
    return {ward: Room(found) for ward, found in _newest(_measurements(lab, visit.id, jobs)).items()}


def _newest(measurements: Iterable[tuple[str, str, Measured]]) -> dict[str, dict[str, Measured]]:
    rooms: dict[str, dict[str, Measured]] = {}
    for ward, name, each in sorted(measurements, key=lambda found: found[2].clock):
        if ward and each.time[:10] == date.today().isoformat():
            rooms.setdefault(ward, {})[name] = each
    return rooms


def _measurements(lab: Lab, visit: str, jobs: Iterable[JobSummary]) -> Iterator[tuple[str, str, Measured]]:
    """Each with its ward and its condition's id."""
    # What is typed today for an earlier day's work says nothing of the room now.
    for job in (
        job for job in jobs if job.date in ("", date.today().isoformat()) and job.state != "cancelled"
    ):
        conditions, ward = stored_procedure(lab, job.digest).conditions, folded(ward_of(job.place))
        for fact in lab.store.current("job_fields", job=job.job):
            name = next(filter(None, (family.member(fact["name"]) for family in CONDITIONS.values())), "")
            if name in conditions and fact["value"] and not shared_from(fact["source"]):
                yield (
                    ward,
                    name,
                    Measured(fact.clock, fact.time, job.job, fact["value"], conditions[name].unit),
                )
    for fact in lab.store.current("visits", visit=visit) if visit else ():
        if ROOM.member(fact["name"]):
            room = json.loads(fact["value"])
            for name, (value, unit) in room["conditions"].items():
                yield room["ward"], name, Measured(fact.clock, fact.time, visit, value, unit)


def note_room(lab: Lab, visit: str, place: str, procedure: Procedure, given: Mapping[str, str]) -> None:
    """Conditions measured for no one device. They reach a job only by being offered."""
    known = procedure.conditions
    conditions = {name: (known[name].parse(text), known[name].unit) for name, text in given.items() if text}
    room = json.dumps({"ward": folded(ward_of(place)), "conditions": conditions}, ensure_ascii=False)
    lab.store.append("visits", {"visit": visit, "name": ROOM.name(new_id()), "value": room})


def share(lab: Lab, job: Job, moment: str, conditions: Mapping[str, Measured]) -> Job:
    """The record says where each came from, and when it was measured."""
    with lab.store.transaction():
        for name, each in conditions.items():
            source = sharing(each.source, each.time)
            job = write_fields(lab, job, {CONDITIONS[moment].name(name): each.value}, source=source)
    return job
