"""Finding, adding and changing the entries of any register."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count

from medcal_tui.i18n import Message, Refusal, _, describe
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering.identity import found_office, settle
from medcal_tui.workflow.procedures.library import available_procedures
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES, LABORATORY, TRANSLATED, Register
from medcal_tui.workflow.text import folded
from storage import lookup
from storage.facts import Fact

CONFLICT = Message("Two laptops disagree about this. Choose a version among the sync conflicts.")
_SHORTEST_PREFIX = 4
_ID_LENGTH = 10
_MOST_WORDS = 20


class Entry:
    """Read-only. `entry["model"]` is a detail, or empty."""

    def __init__(self, register: Register, identity: str, facts: Iterable[Fact] = ()) -> None:
        self.register, self.id = register, identity
        # More than one version of a detail is a conflict that came with a sync.
        self.versions: dict[str, list[Fact]] = {}
        self.values: dict[str, str] = {}
        for fact in facts:
            self.versions.setdefault(fact["name"], []).append(fact)
            if fact["value"]:
                self.values[fact["name"]] = fact["value"]

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "")

    @property
    def label(self) -> str:
        names = ("name", "model", "serial") if self.register.identity else ("name_zh", "name_en")
        return " · ".join(filter(None, map(self.__getitem__, names)))

    @property
    def conflicted(self) -> bool:
        return any(len(facts) > 1 for facts in self.versions.values())

    @property
    def mark(self) -> str:
        """A word for a list, if anything sets it apart."""
        if self.conflicted:
            return _("conflict")
        return describe(self.register.details["retired"].label) if self["retired"] else ""

    def name(self, titles: Mapping[str, object]) -> str:
        """A device with no name of its own goes by its procedure's title, as in a job."""
        return self["name"] or str(titles.get(self["procedure"], self["procedure"]))

    def cells(self, titles: Mapping[str, object]) -> list[str]:
        """Under the register's `header()`."""
        return [self.name(titles) if name == "name" else self[name] for name in self.register.columns]

    def _told(self) -> list[str]:
        """Its details, without translations that it does not have."""
        return [name for name, d in self.register.details.items() if self[name] or d.section != TRANSLATED]

    def described(self, titles: Mapping[str, object] | None = None) -> dict[str, tuple[str, str]]:
        """The label and the value of each detail, in the current language. `titles` names the procedure."""
        shown = {name: self.register.details[name].display(self[name]) for name in self._told()}
        if titles and self["procedure"] in titles:
            shown["procedure"] = str(titles[self["procedure"]])
        return {name: (describe(self.register.details[name].label), text) for name, text in shown.items()}

    def clock(self, name: str) -> int:
        """Orders this detail's last change among all facts."""
        return max((fact.clock for fact in self.versions.get(name, ())), default=0)

    def to_json(self) -> dict[str, object]:
        data: dict[str, object] = {name: self[name] for name in self._told()}
        if "interval" in data:
            data["interval"] = int(self["interval"]) if self["interval"] else None
        if self.register.identity:
            data = {"id": self.id, **data, "retired": bool(self["retired"])}
        return {**data, "conflicted": self.conflicted}


def load(lab: Lab, register: Register, identity: str) -> Entry:
    return Entry(register, identity, lab.store.current(register.table, entry=identity))


def procedure_titles(lab: Lab) -> dict[str, object]:
    return {procedure.id: procedure.title for procedure in available_procedures(lab)[0]}


def laboratory(lab: Lab) -> Entry:
    return load(lab, LABORATORY, LABORATORY.table)


def everything(lab: Lab, register: Register) -> list[Entry]:
    facts: dict[str, list[Fact]] = {}
    for fact in lab.store.current(register.table):
        facts.setdefault(fact["entry"], []).append(fact)
    entries = (Entry(register, *pair) for pair in facts.items())
    return sorted(
        (e for e in entries if e[register.identity]), key=lambda e: (folded(e[register.identity]), e.id)
    )


def search(lab: Lab, register: Register, query: str = "", limit: int | None = None) -> list[Entry]:
    """The entries in which each word of `query` occurs, retired ones too."""
    words = folded(query).split()[:_MOST_WORDS]
    with lab.store.reading():
        found = lookup.entries_matching(lab.store, register.table, register.identity, words, limit or -1)
        return [load(lab, register, identity) for identity in found]


def having(lab: Lab, register: Register, name: str, value: str) -> list[Entry]:
    found = lookup.entries_with(lab.store, register.table, name, folded(value)) if value.strip() else []
    return [load(lab, register, identity) for identity in found]


def matching(lab: Lab, register: Register, values: Mapping[str, str]) -> list[Entry]:
    """The entries that these details could describe."""
    return narrowed(having(lab, register, register.identity, values.get(register.identity, "")), values)


def narrowed(namesakes: Iterable[Entry], values: Mapping[str, str]) -> list[Entry]:
    """Of entries with one name or serial number, those that nothing contradicts and most details confirm."""
    scored = [
        (sum(folded(entry[name]) == folded(value) for name, value in values.items() if value), entry)
        for entry in namesakes
        if not entry.register.distinct(entry.values, values)
    ]
    best = max((score for score, _entry in scored), default=0)
    return [entry for score, entry in scored if score == best]


def find(lab: Lab, register: Register, reference: str) -> Entry:
    """By its name or serial number, its asset number, its id, or the start of its id."""
    found = having(lab, register, register.identity, reference) or having(lab, register, "asset", reference)
    found = [entry for entry in found if not entry["retired"]] or found
    start = narrow(reference).upper()
    if not found and len(start) >= _SHORTEST_PREFIX:
        found = [entry for entry in everything(lab, register) if entry.id.startswith(start)]
    if not found:
        raise Refusal(
            "“{text}” is not in the register. “medcal {kind} list” shows what is.",
            text=reference,
            kind=register.kind,
        )
    return _only(found, reference)


def _only(found: list[Entry], reference: str) -> Entry:
    if len(found) > 1:
        names = "; ".join(f"{entry.id} ({entry.label})" for entry in found)
        raise Refusal("“{text}” fits several entries: {names}.", text=reference, names=names)
    return found[0]


def add(lab: Lab, register: Register, given: Mapping[str, str], source: str = "") -> Entry:
    """`given` holds details as the user wrote them. `source` is the job that they come from."""
    values = register.parse(dict.fromkeys(register.required, "") | dict(given))
    with lab.store.transaction():
        _require_unique(lab, register, values)
        entries = (load(lab, register, identity) for identity in _ids(register, values))
        return write(lab, next(entry for entry in entries if not entry[register.identity]), values, source)


def change(lab: Lab, entry: Entry, given: Mapping[str, str]) -> Entry:
    """A detail that somebody else changed since `entry` was loaded is refused."""
    register = entry.register
    values = register.parse(given)
    with lab.store.transaction():
        if any(
            values.get(name, entry[name]) != entry[name] for name in ("name", "serial", "model", "procedure")
        ):
            _require_unique(lab, register, entry.values | values, entry.id)
        if register is CUSTOMERS and "name" in values:
            for device in having(lab, DEVICES, "customer", entry["name"]):
                write(lab, device, {"customer": values["name"]})
        if numbering := values.get("numbering"):
            found_office(lab)
        changed = write(lab, entry, values)
    if numbering:
        settle(lab)
    return changed


def merge(lab: Lab, register: Register, given: Mapping[str, str]) -> tuple[Entry, str]:
    """Add an entry, or update the one described. An empty detail changes nothing.

    Also says which happened: "added", "changed" or "unchanged".
    """
    given = {name: text for name, text in given.items() if text.strip()}
    values = register.parse({register.identity: "", **given})
    with lab.store.transaction():
        found = matching(lab, register, values)
        if not found:
            return add(lab, register, given), "added"
        old = _only(found, values[register.identity])
        new = write(lab, old, values)
        return new, "unchanged" if new.values == old.values else "changed"


def write(lab: Lab, entry: Entry, values: Mapping[str, str], source: str = "") -> Entry:
    """Store details that are already valid."""
    changes = {name: value for name, value in values.items() if value != entry[name]}
    if not changes:
        return entry
    with lab.store.transaction():
        for name, value in changes.items():
            row = {"entry": entry.id, "name": name, "value": value, "folded": folded(value), "source": source}
            lab.store.append(entry.register.table, row, [fact.id for fact in entry.versions.get(name, ())])
        return load(lab, entry.register, entry.id)


def _require_unique(lab: Lab, register: Register, values: Mapping[str, str], own: str = "") -> None:
    for other in having(lab, register, register.identity, values[register.identity]):
        if other.id != own and not register.distinct(other.values, values):
            raise Refusal("“{text}” is already in the register.", text=other.label)


def _ids(register: Register, values: Mapping[str, str]) -> Iterator[str]:
    """Ids to try. They follow from the details, so laptops that register one thing offline agree."""
    marks = (values[name] for name in ("model", "procedure", "name") if values.get(name))
    for mark in chain([""], marks, map(str, count(2))):
        text = "\n".join((register.table, folded(values[register.identity]), folded(mark)))
        yield hashlib.sha256(text.encode(errors="replace")).hexdigest()[:_ID_LENGTH].upper()
