"""Starting a visit, and giving its details and standards to its jobs."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import suggestion
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.jobs.changes import write_fields
from medcal_tui.workflow.jobs.detail_names import CONDITIONS, PARAMETER, STANDARD
from medcal_tui.workflow.jobs.details import Detail, details, parse_details
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import available_procedures
from medcal_tui.workflow.procedures.stored import stored_procedure
from medcal_tui.workflow.registers import entries, prefill
from medcal_tui.workflow.registers.job_standards import choose_standard, options
from medcal_tui.workflow.registers.kinds import STANDARDS
from medcal_tui.workflow.text import folded, tidy
from medcal_tui.workflow.visits.rooms import ward_of
from medcal_tui.workflow.visits.visit import DAY, ORDER, Visit, jobs_of, load_visit
from storage.facts import new_id

_OF_ONE_DEVICE = (Job.serial.name, Job.asset.name)
# What readings were taken with, or under. Once a job has readings, a visit no longer changes these.
_MEASURED = (PARAMETER, STANDARD, *CONDITIONS.values())


class Given(msgspec.Struct):
    changed: int = 0
    kept: Counter[str] = msgspec.field(default_factory=Counter)  # jobs with a value of their own, by detail
    unfit: list[Message] = []

    def messages(self) -> list[Message]:
        kept = (
            Message("{name}: jobs that keep a value of their own: {count}.", name=name, count=count)
            for name, count in self.kept.items()
        )
        return [Message("Jobs changed: {count}.", count=self.changed), *kept, *self.unfit]


def new_visit(lab: Lab, given: Mapping[str, str], standards: Mapping[str, str]) -> Visit:
    """`given` holds `customer`, perhaps `order`, and a job's details as the user wrote them."""
    identity = new_id()
    values = _parsed(lab, available_procedures(lab)[0], {Job.customer.name: "", **given}, standards)
    values = prefill.known_customer(lab, values[Job.customer.name]) | {n: v for n, v in values.items() if v}
    with lab.store.transaction():
        _store(lab, identity, {DAY: date.today().isoformat(), **values})
    return load_visit(lab, identity)


def set_visit(
    lab: Lab, visit: Visit, given: Mapping[str, str], standards: Mapping[str, str], place: str = ""
) -> Given:
    """All or none. Conditions, and what is for one place, reach only the jobs that are there now."""
    with lab.store.transaction():
        jobs = jobs_of(lab, visit)
        if place and not (
            jobs := [j for j in jobs if folded(place) in map(folded, (j.place, ward_of(j.place)))]
        ):
            raise Refusal("The visit has no device in “{place}”.", place=place)
        own = [stored_procedure(lab, digest) for digest in dict.fromkeys(job.digest for job in jobs)]
        values = _parsed(lab, own + available_procedures(lab)[0], given, standards)
        if place and ORDER in values:
            raise Refusal("The order number is the whole visit's, and takes no place.")
        if not place:
            # A new measurement also ends the one that the visit began with.
            lasting = {name: "" if _is_condition(name) else value for name, value in values.items()}
            _store(lab, visit.id, lasting)
        outcome = Given()
        for summary in (job for job in jobs if job.state in OPEN):
            job = load_job(lab, summary.job)
            outcome.changed += give(lab, visit, job, values, outcome) is not job
    return outcome


def give_all(lab: Lab, visit: Visit, job: Job, outcome: Given) -> Job:
    """What the visit gives to a job that joins it."""
    carried = {STANDARD.name(role): identity for role, identity in visit.standards.items()}
    job = write_fields(lab, job, {Job.visit.name: visit.id})
    return give(lab, visit, job, visit.details | carried, outcome)


def give(lab: Lab, visit: Visit, job: Job, values: Mapping[str, str], outcome: Given) -> Job:
    """The job itself, if nothing changes."""
    before, known, changes = job, details(job.procedure), {}
    for name, value in values.items():
        role = STANDARD.member(name)
        if name not in known and role not in job.procedure.standards:
            continue
        held = job.standards.get(role, {}).get("id", "") if role else job.field(name)
        if held != value and _is_own(visit, job, name):
            outcome.kept[name] += 1
        elif role:
            job = _equip(lab, visit, job, role, value, outcome)
        else:
            changes[name] = parse_details(job.procedure, {name: value})[name]
    rule = changes.pop(Job.rule.name, visit.details.get(Job.rule.name, "") if not job.rule else job.rule)
    job = write_fields(lab, job, changes, source=visit.id)
    # A rule would block a job that has nothing to judge. It follows once a limit does.
    judged = job.limits or any(result.limit for result in job.procedure.results.values())
    if Job.rule.name in known and (judged or not rule) and not _is_own(visit, job, Job.rule.name):
        job = write_fields(lab, job, {Job.rule.name: rule}, source=visit.id)
    if job is not before:
        prefill.remember(lab, job)
    return job


def _equip(lab: Lab, visit: Visit, job: Job, role: str, standard: str, outcome: Given) -> Job:
    try:
        return choose_standard(lab, job, role, standard, visit.id)
    except Refusal as cause:
        # Two procedures may use one name for standards of different kinds.
        problem = Message("{name}: {cause}", name=job.procedure.title, cause=cause)
        if str(problem) not in map(str, outcome.unfit):
            outcome.unfit.append(problem)
        return job


def _is_condition(name: str) -> bool:
    return any(family.member(name) for family in CONDITIONS.values())


def _is_own(visit: Visit, job: Job, name: str) -> bool:
    """A value that a person emptied is the job's own too."""
    facts = job.field_versions.get(name, ())
    if any(fact["source"] != visit.id for fact in facts):
        return True
    return bool(job.field(name) and job.effective and any(family.member(name) for family in _MEASURED))


def _parsed(
    lab: Lab, procedures: list[Procedure], given: Mapping[str, str], standards: Mapping[str, str]
) -> dict[str, str]:
    """By their stored names. Each must suit at least one of the procedures."""
    known: dict[str, list[Detail]] = {}
    for procedure in procedures:
        for name, detail in details(procedure).items():
            known.setdefault(name, []).append(detail)
    values = {}
    for name, text in given.items():
        if name in _OF_ONE_DEVICE:
            raise Refusal("“{name}” belongs to one device, and not to a visit.", name=name)
        if name == Job.customer.name and not tidy(text):
            raise Refusal("The customer is not named.")
        if name == ORDER:
            values[name] = tidy(text)
        elif candidates := known.get(PARAMETER.name(name)) or known.get(name):
            values[candidates[0].name] = _first_valid(name, text, candidates)
        else:
            names = (PARAMETER.member(key) or key for key in (ORDER, *known))
            raise Refusal("There is no detail “{name}”. {hint}", name=name, hint=suggestion(name, names))
    return values | {
        STANDARD.name(role): _standard(lab, procedures, role, text) for role, text in standards.items()
    }


def _first_valid(name: str, text: str, candidates: list[Detail]) -> str:
    causes = []
    for detail in candidates:
        try:
            parsed = detail.parse(text)
        except Refusal as cause:
            causes.append(cause)
        else:
            # A number keeps the unit that it was typed with, since procedures may differ in theirs.
            return (
                tidy(text) if any(f.member(detail.name) for f in _MEASURED) and not detail.choices else parsed
            )
    raise Refusal("{name}: {cause}", name=name, cause=causes[0])


def _standard(lab: Lab, procedures: list[Procedure], role: str, reference: str) -> str:
    if not (using := [procedure for procedure in procedures if role in procedure.standards]):
        roles = dict.fromkeys(name for procedure in procedures for name in procedure.standards)
        raise Refusal("“{name}” is not known here. {hint}", name=role, hint=suggestion(role, roles))
    if not reference.strip():
        return ""
    standard = entries.find(lab, STANDARDS, reference)
    if not any(standard.id in dict(options(lab, procedure, role)) for procedure in using):
        raise Refusal("{standard} cannot serve as “{role}”.", standard=standard.label, role=role)
    return standard.id


def _store(lab: Lab, visit: str, values: Mapping[str, str]) -> None:
    for name, value in values.items():
        if value or lab.store.current("visits", visit=visit, name=name):
            lab.store.put("visits", {"visit": visit, "name": name, "value": value})
