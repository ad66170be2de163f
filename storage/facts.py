"""How a table of facts is declared, and which versions of a thing are current."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from msgspec import Struct

Value = str | int
Row = Sequence[Any]  # a fact's cells, in the order of Table.names
_CROCKFORD = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"


class Column(Struct, frozen=True):
    name: str
    description: str
    integer: bool = False
    since: int = 1  # the schema version that added it

    @property
    def default(self) -> Value:
        return 0 if self.integer else ""


ID, TIME, OPERATOR, CLOCK, REPLACES, HASH = range(6)
STAMP = (
    Column("id", "The fact's id: its segment, a hyphen, and its number in that segment."),
    Column("time", "When it was recorded by the laptop's clock, in ISO 8601 with the offset from UTC."),
    Column("operator", "Who recorded it."),
    Column("clock", "Orders facts: it is greater than that of every fact the laptop held.", integer=True),
    Column("replaces", "The ids of the facts that this one supersedes, separated by spaces."),
    Column("hash", "Covers this fact and the hash of the one before it in its segment."),
)


class Table:
    """Facts with equal `key` columns are versions of one thing. A column named `job` ties them to a job.

    Versions that differ only in their `remarks` columns agree, and so are no conflict. A version whose column
    has the value named by `blank` says that the thing is not there.
    """

    def __init__(
        self,
        name: str,
        description: str,
        *,
        key: tuple[str, ...],
        columns: tuple[Column, ...],
        remarks: tuple[str, ...] = (),
        indexes: tuple[tuple[str, ...], ...] = (),
        since: int = 1,
        blank: tuple[str, Value] | None = None,
    ) -> None:
        self.blank = blank
        self.name, self.description, self.key, self.columns = name, description, key, columns
        self.indexes, self.remarks, self.since = (key, *indexes), remarks, since
        self.all_columns = (*STAMP, *columns)
        self.names = tuple(column.name for column in self.all_columns)
        self.payload = self.names[len(STAMP) :]
        if not key or len(set(self.names)) < len(self.names) or {*key, *remarks} - {*self.payload}:
            raise ValueError(f"{name} needs a key among its columns, and no column named as the stamp's")
        self.compared = tuple(name for name in self.payload if name not in remarks)
        self.select = f'SELECT {quoted(self.names)} FROM "{name}"'
        self.insert = f'INSERT INTO "{name}" ({quoted(self.names)}) VALUES (?{",?" * (len(self.names) - 1)})'


class Fact(Struct, frozen=True):
    """One stored row. `fact["value"]` reads a column."""

    id: str
    time: str
    operator: str
    clock: int
    replaces: tuple[str, ...]
    values: dict[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]


def fact_of(table: Table, row: Row) -> Fact:
    values = dict(zip(table.payload, row[len(STAMP) :], strict=True))
    return Fact(row[ID], row[TIME], row[OPERATOR], row[CLOCK], tuple(row[REPLACES].split()), values)


def versions(table: Table, history: Sequence[Fact]) -> list[list[Fact]]:
    """The facts that nothing has replaced, those that agree with each other grouped together."""
    replaced = {old for fact in history for old in fact.replaces}
    groups: dict[tuple[Value, ...], list[Fact]] = {}
    for fact in history:
        if fact.id not in replaced:
            groups.setdefault(tuple(map(fact.values.__getitem__, table.compared)), []).append(fact)
    found = list(groups.values())
    if table.blank and any(group[0][table.blank[0]] == table.blank[1] for group in found):
        return _without_idle_blanks(table.key, table.blank, found, history)
    return found


def _without_idle_blanks(
    key: Sequence[str], blank: tuple[str, Value], groups: list[list[Fact]], history: Sequence[Fact]
) -> list[list[Fact]]:
    """Emptying a cell disputes another laptop's change to the same entry, but not an entry of its own."""
    parents = {fact.id: fact.replaces for fact in history if fact[blank[0]] != blank[1]}
    filled: dict[tuple[Value, ...], list[str]] = {}
    for fact in (fact for group in groups for fact in group if fact.id in parents):
        filled.setdefault(tuple(fact[name] for name in key), []).append(fact.id)

    def idle(group: list[Fact]) -> bool:
        rivals = filled.get(tuple(group[0][name] for name in key))
        if not rivals or group[0].id in parents:
            return False
        emptied = _lineage([old for fact in group for old in fact.replaces], parents)
        return emptied.isdisjoint(_lineage(list(rivals), parents))

    return [group for group in groups if not idle(group)]


def _lineage(waiting: list[str], parents: Mapping[str, Sequence[str]]) -> set[str]:
    found: set[str] = set()
    while waiting:
        if (identity := waiting.pop()) in parents and identity not in found:
            found.add(identity)
            waiting += parents[identity]
    return found


def new_id(length: int = 12) -> str:
    """Random Crockford base 32, which has no I, L, O or U to misread."""
    return derived_id(os.urandom(length))


def derived_id(digest: bytes) -> str:
    return "".join(_CROCKFORD[byte % 32] for byte in digest)


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def matching(names: Iterable[str]) -> str:
    return " AND ".join(f'"{name}" = ?' for name in names) or "1"
