"""Bringing a file's rows into a register, all or none."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from devices.sheets.progress import counted
from medcal_tui.i18n import N_, Message, Refusal, describe
from medcal_tui.workflow.importing.registers.columns import DETAILS
from medcal_tui.workflow.importing.registers.rows import LedgerOptions, Record, read_register
from medcal_tui.workflow.importing.sheets import heading_key, naming, refusal_at
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import available_procedures
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import DEVICES

AS_IT_IS = LedgerOptions()
OUTCOMES = {"added": N_("added"), "changed": N_("changed"), "unchanged": N_("unchanged")}


class Change(NamedTuple):
    entry: Entry
    outcome: str  # a key of OUTCOMES
    certificate: standards.Certificate | None


class Merged(NamedTuple):
    rows: list[Change]
    notes: list[Message]

    @property
    def summary(self) -> Message:
        counts = Counter(change.outcome for change in self.rows)
        return Message(
            "Added: {added}. Changed: {changed}. Unchanged: {unchanged}.",
            **{key: counts[key] for key in OUTCOMES},
        )


class _RollBack(Exception):
    pass


def register_header(kind: str) -> list[str]:
    return [describe(detail.label) for detail in DETAILS[kind].values()]


def read_devices(
    lab: Lab, path: Path, options: LedgerOptions = AS_IT_IS
) -> tuple[list[Record], list[Message]]:
    """A ledger's rows as valid details of devices, and notes on what was left out. Nothing is written."""
    with naming(path):
        records, notes = _read(lab, DEVICES.kind, path, options)
    filled = ({name: text for name, text in record.given.items() if text} for record in records)
    return [
        Record(record.place, DEVICES.parse(given)) for record, given in zip(records, filled, strict=True)
    ], notes


def _read(lab: Lab, kind: str, path: Path, options: LedgerOptions) -> tuple[list[Record], list[Message]]:
    records, notes = read_register(kind, path, options)
    _name_procedures_by_id(lab, records)
    return records, notes


def import_register(
    lab: Lab, kind: str, path: Path, options: LedgerOptions = AS_IT_IS, *, dry_run: bool = False
) -> Merged:
    """`kind` is "device" or "standard". An empty cell leaves what the register holds."""
    with naming(path):
        records, notes = _read(lab, kind, path, options)
        merged = Merged([], notes)
        with suppress(_RollBack), lab.store.transaction():
            seen: dict[str, tuple[Record, Entry]] = {}
            merged.rows.extend(_merge(lab, kind, record, seen) for record in counted(records, len(records)))
            if dry_run:
                raise _RollBack
    return merged


def _name_procedures_by_id(lab: Lab, records: list[Record]) -> None:
    if naming_one := [record.given for record in records if record.given.get("procedure")]:
        ids = {
            heading_key(name): procedure.id
            for procedure in available_procedures(lab)[0]
            for name in (procedure.title.en, procedure.title.zh, procedure.id)
        }
        for given in naming_one:
            given["procedure"] = ids.get(heading_key(given["procedure"]), given["procedure"])


def _merge(lab: Lab, kind: str, record: Record, seen: dict[str, tuple[Record, Entry]]) -> Change:
    try:
        if kind == DEVICES.kind:
            entry, outcome = entries.merge(lab, DEVICES, record.given)
        else:
            entry, outcome = standards.merge_standard(lab, record.given)
    except Refusal as problem:
        raise refusal_at(record.place, problem) from None
    earlier, before = seen.get(entry.id, (record, entry))
    for name, value in before.values.items():
        if earlier.given.get(name) and entry[name] != value:
            conflict = Message(
                "“{serial}” is also listed earlier ({place}), with “{first}” in place of “{second}”.",
                serial=entry["serial"],
                place=earlier.place,
                first=value,
                second=entry[name],
            )
            raise refusal_at(record.place, conflict)
    seen[entry.id] = (record, entry)
    certified = standards.split_details(record.given)[1]
    return Change(entry, outcome, standards.parse_certificate(certified) if certified else None)
