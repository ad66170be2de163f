"""Saying what a conflict is about, and what sets each version apart."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.layout import resolve
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.jobs.detail_names import AMENDMENT, CONDITIONS, NUMBER, STANDARD, STATE
from medcal_tui.workflow.jobs.details import SECTIONS, Detail, details
from medcal_tui.workflow.jobs.job import ORIGINS, RUNS, STATES, STATUSES
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import available_procedures
from medcal_tui.workflow.procedures.stored import stored_procedure
from medcal_tui.workflow.registers import authority_conflicts, entries
from medcal_tui.workflow.registers.images import Slot
from medcal_tui.workflow.registers.kinds import REGISTERS, STAFF, STANDARDS
from medcal_tui.workflow.registers.standards import CERTIFICATE
from storage.facts import Fact, Table

Described = tuple[object, Sequence[Sequence[object]]]
"""The subject, and a few phrases for each version. Each is text or a Message."""

_LABELS = {name: detail.label for name, detail in (STANDARDS.details | CERTIFICATE).items()}


def described(lab: Lab, table: Table, job: JobSummary | None, facts: list[Fact]) -> Described:
    if found := authority_conflicts.described(lab, table.name, facts):
        return found
    first = facts[0]
    # A procedure from a newer medcal may not load; the stored names still say enough to choose by.
    with suppress(Refusal):
        if job and table.name == "readings":
            return _reading(stored_procedure(lab, job.digest), facts)
        if job and table.name == "job_fields":
            return _job_detail(stored_procedure(lab, job.digest), facts)
        if table.name == "certificates":
            subject = _labelled(Message("Certificate number"), first["number"])
            return subject, [frozen.described(lab, fact.values) for fact in facts]
        if table.name == "procedure_library":
            subject = _labelled(Message("Procedure"), first["name"])
            return subject, [[_handed_out(lab, fact["digest"])] for fact in facts]
    if table.name == "visits":
        return _visit_detail(lab, facts)
    if table.name == "images":
        staff = entries.load(lab, STAFF, first["staff"])["name"]
        slots = [Slot(f["place"], f["staff"], staff, f["image"], f["original"]) for f in facts]
        return slots[0].label, [[slot.state] for slot in slots]
    if register := REGISTERS.get(table.name):
        label, values = _detail(register.details.get(first["name"]), facts)
        return _labelled(entries.load(lab, register, first["entry"]).label, label), values
    differences = _differences([{name: fact[name] for name in table.compared} for fact in facts])
    if table.name == "standard_certificates":
        return _labelled(entries.load(lab, STANDARDS, first["entry"]).label, first["number"]), differences
    return " ".join([table.name, *(str(first[name]) for name in table.key if name != "job")]), differences


def _labelled(label: object, text: object) -> object:
    return Message("{name}: {cause}", name=label, cause=text) if label else text


def _reading(procedure: Procedure, facts: list[Fact]) -> Described:
    first = facts[0]
    column = resolve(procedure, first["series"])
    versions = [
        [
            f"{fact['value']} {column.series.unit}".strip() if fact["value"] else "-",
            Message(STATUSES.get(fact["status"]) or ORIGINS.get(fact["origin"], "?")),
        ]
        for fact in facts
    ]
    run = Message(RUNS.get(first["run"], "?"))
    return Message("{series}, row {row} ({run})", series=column.label, row=first["row"], run=run), versions


def _job_detail(procedure: Procedure, facts: list[Fact]) -> Described:
    name: str = facts[0]["name"]
    if (role := STANDARD.member(name)) in procedure.standards:
        return procedure.standards[role].label, _differences([{"": fact["value"]} for fact in facts])
    states = {state: Message(label) for state, label in STATES.items()}
    known = details(procedure) | {
        STATE: Detail(STATE, "", Message("State"), choices=states),
        AMENDMENT: Detail(AMENDMENT, "", Message("Reason for the amendment")),
        NUMBER: Detail(NUMBER, "", Message("Certificate number")),
    }
    label, values = _detail(known.get(name), facts)
    moment = next((moment for moment, family in CONDITIONS.items() if family.member(name)), "")
    return _labelled(moment and Message(SECTIONS[moment]), label), values


def _visit_detail(lab: Lab, facts: list[Fact]) -> Described:
    name, named = facts[0]["name"], lab.store.current("visits", visit=facts[0]["visit"], name="customer")
    procedures = available_procedures(lab)[0]
    label, values = _detail(next(filter(None, (details(p).get(name) for p in procedures)), None), facts)
    if role := STANDARD.member(name):
        label = next((p.standards[role].label for p in procedures if role in p.standards), role)
        values = [[entries.load(lab, STANDARDS, f["value"]).label if f["value"] else "-"] for f in facts]
    visit = Message("{label} ({note})", label=Message("Visit"), note=named[0]["value"] if named else "?")
    return _labelled(visit, label), values


def _detail(detail: Detail | None, facts: list[Fact]) -> Described:
    choices = detail.choices if detail else {}
    values = [[choices.get(fact["value"], fact["value"] or "-")] for fact in facts]
    return detail.label if detail else facts[0]["name"], values


def _handed_out(lab: Lab, digest: str) -> Message:
    if not digest:
        return Message("withdrawn")
    version = stored_procedure(lab, digest).version
    return Message("version {version}, SHA-256 {digest}…", version=version, digest=digest[:12])


def _differences(records: Sequence[Mapping[str, object]]) -> list[list[object]]:
    """Of each record, only the entries in which some other record differs."""
    flat = list(map(_flattened, records))
    names = dict.fromkeys(name for record in flat for name in record if name != "id")
    differing = [name for name in names if len({record.get(name, "") for record in flat}) > 1]
    return [[_labelled(_LABELS.get(n, n), record.get(n) or "-") for n in differing] for record in flat]


def _flattened(record: Mapping[str, object]) -> dict[str, str]:
    flat: dict[str, str] = {}
    for name, value in record.items():
        if isinstance(value, str) and value.startswith("{"):
            with suppress(ValueError):
                value = json.loads(value)
        if isinstance(value, dict) and name in _LABELS:
            value = " ".join(f"{channel}={figure}" for channel, figure in value.items())
        flat |= _flattened(value) if isinstance(value, dict) else {name: str(value)[:200]}
    return flat
