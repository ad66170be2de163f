"""Removing facts that are safe elsewhere, and keeping them from coming back with the next sync."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Mapping
from functools import cache

from storage import chain, derived, extracts, ranges
from storage.connection import explained
from storage.facts import Row, Table
from storage.ranges import Ranges
from storage.spans import hash_at
from storage.store import Store
from storage.tables import TABLES

Sieve = Callable[[Table, Row], bool]
_OWNED = {table: column for table in TABLES.values() if (column := extracts.owner_column(table))}


def shed(store: Store, owners: Mapping[str, Iterable[str]]) -> int:
    """Remove all the facts of these jobs, visits and entries, given by table. Returns how many."""
    owned = {name: list(own) for name, own in owners.items()}
    with store.transaction():
        db = store.db
        db.execute("PRAGMA secure_delete = ON")  # so that nothing is left even if `compact` is never reached
        facts = [fact for name, own in owned.items() for fact in extracts.ids_of(db, [name], own)]
        for segment, gone in ranges.of_ids(facts).items():
            absent = ranges.union(gone, ((hole.start, hole.end) for hole in chain.holes_of(db, segment)))
            holes = [chain.Hole(segment, start, end, hash_at(db, segment, end)) for start, end in absent]
            chain.set_holes(db, segment, holes)
            set_shed_ranges(db, segment, ranges.union(gone, shed_ranges(db, segment)))
        for name, own in owned.items():
            rows = [(owner,) for owner in own]
            db.execute(f'DROP TRIGGER IF EXISTS "{name}_no_delete"')
            db.executemany(f'DELETE FROM "{name}" WHERE {_OWNED[TABLES[name]]} = ?', rows)
            db.executemany("INSERT OR IGNORE INTO shed VALUES (?)", rows)
        for name in ("unexported", "sent"):
            db.execute(f"DELETE FROM {name} WHERE job IN (SELECT owner FROM shed)")
        derived.rebuild(db)
    return len(facts)


def compact(store: Store) -> None:
    """Write the file anew: older pages may hold copies of what was shed."""
    with explained(store.path):
        store.db.execute("VACUUM")


def is_shed(db: sqlite3.Connection, owner: str) -> bool:
    return bool(db.execute("SELECT 1 FROM shed WHERE owner = ?", (owner,)).fetchone())


def shed_ranges(db: sqlite3.Connection, segment: str) -> Ranges:
    row = db.execute("SELECT ranges FROM shed_ranges WHERE segment = ?", (segment,)).fetchone()
    return ranges.union(json.loads(row[0])) if row else []


def set_shed_ranges(db: sqlite3.Connection, segment: str, shed: Ranges) -> None:
    db.execute("INSERT OR REPLACE INTO shed_ranges VALUES (?, ?)", (segment, json.dumps(shed)))


def had(db: sqlite3.Connection, segment: str) -> Ranges:
    """What is held, or was until it was shed."""
    return ranges.union(chain.held(db, segment), shed_ranges(db, segment))


def sieve(db: sqlite3.Connection) -> Sieve | None:
    """Tells the later facts of something that was shed. None if nothing was."""
    if not db.execute("SELECT 1 FROM shed").fetchone():
        return None

    @cache
    def gone(table: Table, owner: str) -> bool:
        # A customer or a device may have been registered here again.
        sql = f'SELECT 1 FROM "{table.name}" WHERE {_OWNED[table]} = ?'
        return is_shed(db, owner) and not db.execute(sql, (owner,)).fetchone()

    places = {table: table.names.index(column) for table, column in _OWNED.items()}
    return lambda table, row: table in places and gone(table, row[places[table]])


def take_back(db: sqlite3.Connection, before: Mapping[Table, int]) -> None:
    """Whatever has facts stored after these rowids no longer counts as shed."""
    for table, column in _OWNED.items():
        db.execute(
            f'DELETE FROM shed WHERE owner IN (SELECT {column} FROM "{table.name}" WHERE rowid > ?)',
            (before[table],),
        )


def want_again(store: Store, visit: str = "") -> None:
    """Let an import bring back one visit, or everything."""
    with store.transaction():
        store.db.execute("DELETE FROM shed WHERE ?1 IN ('', owner)", (visit,))
        if not visit:
            store.db.execute("DELETE FROM shed_ranges")
