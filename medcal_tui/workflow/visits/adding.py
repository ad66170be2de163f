"""Adding devices to a visit: from a ledger, from the register, or on the spot. Twice adds nothing."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import count
from pathlib import Path

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.importing.registers.merging import read_devices
from medcal_tui.workflow.importing.registers.rows import LedgerOptions
from medcal_tui.workflow.jobs.changes import start_job, write_fields
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import available_procedures, check_settled, find_procedure
from medcal_tui.workflow.questions.due import devices_due
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.device_jobs import in_the_way, rivals
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.registers.new_jobs import recalled_details, revise_job
from medcal_tui.workflow.text import folded
from medcal_tui.workflow.visits.device_names import procedure_named, said_by_name
from medcal_tui.workflow.visits.giving import Given, give_all
from medcal_tui.workflow.visits.visit import Visit
from storage.facts import derived_id

_FROM_REGISTER = {
    "serial": "serial",
    "device": "name",
    "model": "model",
    "maker": "maker",
    "asset": "asset",
    "place": "place",
}


class Added(msgspec.Struct):
    jobs: list[str] = []
    known: int = 0
    notes: list[object] = []
    left_out: list[Message] = []
    given: Given = msgspec.field(default_factory=Given)

    def messages(self) -> list[object]:
        total = Message(
            "Devices added: {new}; already in the visit: {old}.", new=len(self.jobs), old=self.known
        )
        remedy = Message("To add one that is left out, scan it on the board, or give it a procedure column.")
        return [total, *self.left_out, *[remedy] * bool(self.left_out), *self.notes, *self.given.unfit]


def add_ledger(
    lab: Lab,
    visit: Visit,
    path: Path,
    options: LedgerOptions,
    procedure: str = "",
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Added:
    """The register takes the rows too. `procedure` serves those that name none."""
    records, notes = read_devices(lab, path, options)
    customers = [folded(record.given.get("customer", "")) for record in records]
    added, devices = Added(notes=[*notes]), []
    with lab.store.transaction():
        for record, customer in zip(records, customers, strict=True):
            # A hospital's own ledger may call it anything. The laboratory's names several customers.
            if folded(visit.customer) in customers and customer not in ("", folded(visit.customer)):
                added.notes.append(
                    Message(
                        "{place}: {problem}", place=record.place, problem=Message("it is another customer's.")
                    )
                )
                continue
            try:
                device = entries.merge(lab, DEVICES, record.given | {"customer": visit.customer})[0]
            except Refusal as cause:
                raise Refusal("{place}: {problem}", place=record.place, problem=cause) from None
            devices.append((device, record.given.get("procedure") or procedure))
        _add_all(lab, visit, devices, added, progress)
    return added


def add_registered(lab: Lab, visit: Visit, *, due: bool, procedure: str = "") -> Added:
    """The customer's devices in use, or those that are overdue or due soon. `procedure` narrows them."""
    devices = [d for d in entries.having(lab, DEVICES, "customer", visit.customer) if not d["retired"]]
    if due:
        found = devices_due(lab, (device["serial"] for device in devices))
        wanted = {item.entry.id for item in found if item.pressing(date.today())}
        devices = [device for device in devices if device.id in wanted]
    only = find_procedure(lab, procedure).id if procedure else ""
    devices.sort(key=lambda device: folded(device["serial"]))
    added = Added()
    with lab.store.transaction():
        chosen = [(d, procedure) for d in devices if not only or d["procedure"] in ("", only)]
        _add_all(lab, visit, chosen, added, lambda done, total: None)
    return added


def add_device(
    lab: Lab, visit: Visit, procedure: Procedure, given: Mapping[str, str], standards: Mapping[str, str]
) -> Job:
    """On the spot. If the device is in the visit already, that job."""
    serial, model = given.get("serial", ""), given.get("model", "")
    with lab.store.transaction():
        for job in rivals(lab, procedure.id, serial, model, visit.customer):
            if job.visit == visit.id:
                return load_job(lab, job.job)
        ids = (_job_id(visit, procedure, serial, again) for again in count())
        identity = next(each for each in ids if not lab.store.jobs(job=each))
        return _begin(lab, visit, procedure, given, standards, identity, Given())


def registered(lab: Lab, visit: Visit, number: str) -> Entry | None:
    """The customer's device with this serial or asset number, if there is just one."""
    found = {
        device.id: device
        for name in ("serial", "asset")
        for device in entries.having(lab, DEVICES, name, number)
        if folded(device["customer"]) == folded(visit.customer)
    }
    return next(iter(found.values())) if len(found) == 1 else None


def _add_all(
    lab: Lab,
    visit: Visit,
    devices: Sequence[tuple[Entry, str]],
    added: Added,
    progress: Callable[[int, int], None],
) -> None:
    available = available_procedures(lab)[0]
    procedures = {folded(name): p for p in available for name in (p.title.en, p.title.zh, p.id)}
    for done, (device, wanted) in enumerate(devices):
        progress(done, len(devices))
        name = wanted or device["procedure"] or _by_name(lab, device["name"], procedures)
        if folded(name) not in procedures and wanted.endswith(".toml"):
            procedures[folded(name)] = find_procedure(lab, wanted)
        if procedure := procedures.get(folded(name)):
            before, usual = len(added.jobs), procedure_named(device["name"])
            _add(lab, visit, device, procedure, added)
            # A test, such as for electrical safety, suits every kind of device.
            if len(added.jobs) > before and usual not in ("", procedure.id) and procedure.kind != "test":
                added.notes.append(
                    Message(
                        "{serial} is called “{name}”, and is given {procedure}. If that is wrong, cancel it.",
                        serial=device["serial"],
                        name=device["name"],
                        procedure=procedure.id,
                    )
                )
        else:
            message = Message(
                "{serial} is left out: no procedure is called “{name}”.", serial=device["serial"], name=name
            )
            unnamed = Message("{serial} is left out: it has no procedure.", serial=device["serial"])
            added.left_out.append(message if name else unnamed)


def _by_name(lab: Lab, name: str, procedures: Mapping[str, Procedure]) -> str:
    """The procedure with this title, or of the register's devices of this name, or usual for it."""
    if folded(name) in procedures:
        return name
    named = (
        procedures.get(folded(other["procedure"])) for other in entries.having(lab, DEVICES, "name", name)
    )
    used = {procedure.id for procedure in named if procedure and procedure.kind != "test"}
    return used.pop() if len(used) == 1 else procedure_named(name) or name


def _add(lab: Lab, visit: Visit, device: Entry, procedure: Procedure, added: Added) -> None:
    identity = _job_id(visit, procedure, device["serial"], 0)
    others = rivals(lab, procedure.id, device["serial"], device["model"], visit.customer)
    if lab.store.jobs(job=identity) or any(job.visit == visit.id for job in others):
        added.known += 1
        return
    given = {field: device[name] for field, name in _FROM_REGISTER.items() if device[name]}
    unbegun = (job for job in others if job.state in OPEN and not (job.visit or job.date or job.simulated))
    if prepared := next(
        (job for job in unbegun if folded(job.customer) in ("", folded(visit.customer))), None
    ):
        added.jobs.append(give_all(lab, visit, load_job(lab, prepared.job), added.given).id)
        return
    added.notes += (message for _job, message in in_the_way(lab, procedure.id, given))
    added.jobs.append(_begin(lab, visit, procedure, given, {}, identity, added.given).id)


def _begin(
    lab: Lab,
    visit: Visit,
    procedure: Procedure,
    given: Mapping[str, str],
    standards: Mapping[str, str],
    identity: str,
    outcome: Given,
) -> Job:
    if visit.conflicted:
        raise Refusal("Two laptops disagree about this visit. Choose between the versions.")
    own = {name: text for name, text in given.items() if text or name == Job.serial.name}
    check_settled(lab, procedure.id)
    # The customer, and whatever else the visit says, comes from the visit and follows it.
    recalled = recalled_details(lab, procedure, {Job.customer.name: visit.customer, **own})
    known = {n: v for n, v in recalled.items() if n not in visit.details and not n.startswith("customer")}
    said = said_by_name(procedure, (known | own).get("device", ""))
    job = start_job(lab, procedure, said | known | own, identity=identity)
    job = write_fields(
        lab,
        job,
        {n: v for n, v in (recalled | visit.details).items() if n.startswith("customer") and n not in own},
        source=visit.id,
    )
    return give_all(lab, visit, revise_job(lab, job, {}, standards), outcome)


def _job_id(visit: Visit, procedure: Procedure, serial: str, again: int) -> str:
    """The same on every laptop, so that two who add one device offline end with one job."""
    text = "\n".join((visit.id, procedure.id, folded(serial), str(again)))
    return derived_id(hashlib.sha256(text.encode(errors="replace")).digest()[:12])
