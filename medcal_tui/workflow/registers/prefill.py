"""The registers fill in new jobs, and learn from them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.jobs.changes import start_job, write_fields
from medcal_tui.workflow.jobs.detail_names import LIMIT, PARAMETER, STANDARD, point_name
from medcal_tui.workflow.jobs.job import ENDED, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.device_jobs import jobs_on, jobs_with, owner
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES, STAFF, Register
from medcal_tui.workflow.text import folded
from storage import lookup

# A job's detail, and its name in the register.
_DEVICE = {
    "serial": "serial",
    "device": "name",
    "model": "model",
    "maker": "maker",
    "asset": "asset",
    "customer": "customer",
}
_CUSTOMER = {"customer": "name", "customer_address": "address", "customer_contact": "contact"}
# What was agreed with the customer holds for their next device too.
_AGREED = ("language", "rule", "interval_agreed")
_VISIT = (*_CUSTOMER, "place", *_AGREED)
_SUGGESTED = {
    **{field: (DEVICES, name) for field, name in (*_DEVICE.items(), ("place", "place"))},
    "customer": (CUSTOMERS, "name"),
    "calibrator": (STAFF, "name"),
}
_OFFERS = 8
_RECENT_JOBS = 30


def suggestions(lab: Lab, field: str, prefix: str) -> list[str]:
    """Ways to finish a job's detail: from recent jobs, then from the registers."""
    if field not in _SUGGESTED:
        return []
    (register, name), start = _SUGGESTED[field], folded(prefix)
    recent = [lab.operator] if field == "calibrator" else []
    if field == "place":
        recent = [job.place for job in lab.store.jobs(start, limit=_RECENT_JOBS)]
    offers: dict[str, str] = {}
    for text in (*recent, *lookup.values_starting(lab.store, register.table, name, start, _OFFERS)):
        if text and folded(text).startswith(start):
            offers.setdefault(folded(text), text)
    return [*offers.values()][:_OFFERS]


def known_customer(lab: Lab, name: str) -> dict[str, str]:
    found = entries.having(lab, CUSTOMERS, "name", name)
    return {field: entry[key] for entry in found[:1] for field, key in _CUSTOMER.items() if entry[key]}


def known_device(lab: Lab, serial: str, procedure: Procedure) -> dict[str, str]:
    """A returning device's details, each from the register or its last job, whichever was written later."""
    device, last = _returning(lab, serial, procedure)
    known = _device_parameters(last, procedure) if last else {}
    for field, name in (*_DEVICE.items(), ("place", "place")):
        if last and last.field(field):
            known[field] = last.field(field)
        written = last.field_versions[field][-1].clock if last and field in known else -1
        if device and device[name] and device.clock(name) > written:
            known[field] = device[name]
    return known | known_customer(lab, known.get("customer", ""))


def _returning(lab: Lab, serial: str, procedure: Procedure) -> tuple[Entry | None, Job | None]:
    namesakes = entries.having(lab, DEVICES, "serial", serial)
    jobs = jobs_with(lab, "serial", serial) if namesakes else lab.store.jobs(serial=serial.strip())
    if last := next(
        (job for job in jobs if job.procedure == procedure.id and job.state != "cancelled"), None
    ):
        return owner(last, namesakes), load_job(lab, last.job)
    found = entries.narrowed(namesakes, {"procedure": procedure.id})
    return (found[0] if len(found) == 1 else None), None


def _device_parameters(last: Job, procedure: Procedure) -> dict[str, str]:
    """Such as the display's step. One that the procedure has since dropped or redefined is left behind."""
    kept = {}
    for name, text in {} if last.simulated else last.parameters.items():
        old, new = last.procedure.parameters[name], procedure.parameters.get(name)
        if new and new.recalled and not new.equipment and new.unit == old.unit:
            with suppress(Refusal):
                kept[PARAMETER.name(name)] = new.parse(text)
    return kept


def likely_choices(lab: Lab, job: Job) -> dict[str, str]:
    """The choices last made for this device, or else for its model. They are to be shown, never assumed."""
    own = (other for other in jobs_with(lab, "serial", job.serial) if other.procedure == job.procedure.id)
    model = (
        lab.store.jobs(procedure=job.procedure.id, model=job.model, limit=_RECENT_JOBS) if job.model else []
    )
    for other in chain(own, model):
        if other.job != job.id and other.date and other.state not in ENDED:
            return _choices(load_job(lab, other.job), job.procedure)
    return {}


def _choices(last: Job, procedure: Procedure) -> dict[str, str]:
    kept = _device_parameters(last, procedure)
    return {n: v for n, v in kept.items() if procedure.parameters[PARAMETER.member(n)].choices}


def remember(lab: Lab, job: Job) -> None:
    """Add the job's customer and device to the registers, or fill in what those lack.

    What a person entered is never overwritten. What this job put there follows its corrections.
    """
    with lab.store.transaction():
        _learn(lab, job, DEVICES, _DEVICE)
        _learn(lab, job, CUSTOMERS, _CUSTOMER)


def forget(lab: Lab, job: Job) -> None:
    """Take out of the registers what this job alone put there."""
    _drop(lab, job, DEVICES, _DEVICE, ())
    _drop(lab, job, CUSTOMERS, _CUSTOMER, ())


def _shared(lab: Lab, job: Job, entry: Entry) -> bool:
    if entry.register is DEVICES:
        return any(other.job != job.id for other in jobs_on(lab, entry))
    others = (other for other in jobs_with(lab, "customer", entry["name"]) if other.job != job.id)
    return any(others) or bool(entries.having(lab, DEVICES, "customer", entry["name"]))


def _drop(lab: Lab, job: Job, register: Register, names: Mapping[str, str], kept: Sequence[Entry]) -> None:
    identity = next(field for field, name in names.items() if name == register.identity)
    for spelling in {fact["value"] for fact in job.field_history if fact["name"] == identity}:
        for entry in entries.having(lab, register, register.identity, spelling):
            unwanted = entry.id not in (other.id for other in kept) and _from(job, entry, *entry.values)
            if unwanted and not _shared(lab, job, entry):
                entries.write(lab, entry, dict.fromkeys(entry.values, ""), job.id)


def _learn(lab: Lab, job: Job, register: Register, names: Mapping[str, str]) -> None:
    values = {name: job.field(field) for field, name in names.items()}
    if register is DEVICES:
        values["procedure"] = job.procedure.id
    found = entries.matching(lab, register, values)
    _drop(lab, job, register, names, found)
    if not found and values[register.identity]:
        entries.add(lab, register, values, job.id)
    elif len(found) == 1:
        entry = found[0]
        news = {n: v for n, v in values.items() if _from(job, entry, n) or _unknown(entry, n)}
        if entry["retired"] and job.record.clock > entry.clock("retired"):
            news["retired"] = ""
        entries.write(lab, entry, news, job.id)


def _from(job: Job, entry: Entry, *names: str) -> bool:
    return all(fact["source"] == job.id for name in names for fact in entry.versions.get(name, ()))


def _unknown(entry: Entry, name: str) -> bool:
    """Empty, and not because a person emptied it."""
    return all(fact["source"] and not fact["value"] for fact in entry.versions.get(name, ()))


def next_device(lab: Lab, job: Job, given: Mapping[str, str]) -> Job:
    """Start a job like this one on another device. A standard that can no longer serve is left unchosen."""
    procedure = job.procedure
    in_force = job.evaluation().parameters
    equipment = [PARAMETER.name(name) for name, setting in in_force.items() if setting.parameter.equipment]
    kept = (
        *_VISIT,
        *equipment,
        "digits",
        "rounding",
        "monte_carlo",
        "interval_months",
        *map(LIMIT.name, job.limits),
    )
    details = known_device(lab, given.get("serial", ""), procedure)
    if DEVICES.distinct(details, given):
        details = {}
    for source in ({name: job.field(name) for name in kept if job.field(name)}, given):
        if folded(source.get("customer", details.get("customer", ""))) != folded(details.get("customer", "")):
            details = {name: text for name, text in details.items() if name not in _VISIT}
            details |= known_customer(lab, source["customer"])
        details |= source
    # The one after an infusion pump must not take a syringe pump's limits. Format 1 keeps its meaning.
    if procedure.format > 1 and folded(details.get("model", "")) in ("", folded(job.model)):
        named = {PARAMETER.name(name) for name in given}
        details = {n: v for n, v in _choices(job, procedure).items() if n not in named} | details
    with lab.store.transaction():
        visit = job.visit if folded(details.get("customer", "")) == folded(job.customer) else ""
        # What the visit gave to this job stays the visit's to change in the next.
        from_visit = {n for n, facts in job.field_versions.items() if visit and facts[-1]["source"] == visit}
        passed = {n: text for n, text in details.items() if n in from_visit and text == job.field(n)}
        own = {name: text for name, text in details.items() if name not in passed}
        new = start_job(lab, procedure, own, simulated=bool(job.record["simulated"]))
        new = write_fields(lab, new, passed | {Job.visit.name: visit}, source=visit)
        new = write_fields(lab, new, dict.fromkeys(_points(job), "yes"))
        for role, copy in job.standards.items():
            with suppress(Refusal):
                new = choose_standard(lab, new, role, copy["id"], visit * (STANDARD.name(role) in from_visit))
        remember(lab, new)
    return new


def _points(job: Job) -> list[str]:
    """The set points that were added, by hand or by importing readings."""
    columns = (column for run in job.runs for grid in job.evaluation(run).grids for column in grid.columns)
    found = []
    for column in columns:
        points = column.table.points
        if not (points and column.point) or column.point in points.fixed:
            continue
        # Those that make up the least number are laid out anew, and the next device may need fewer.
        made_up = (points.least or points.least_when) and column.point in points.suggested
        if not made_up or column.point in job.points.get(column.table.points_of, ()):
            found.append(point_name(column.table.points_of, column.point))
    return found
