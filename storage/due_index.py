"""Each device's due date as it was last worked out, so that the first page costs the same at any size.

The workflow works the dates out. This module keeps them, and tells what has changed since.
"""

import json
from collections.abc import Iterable
from typing import NamedTuple

from storage import lookup
from storage.connection import explained
from storage.store import Store
from storage.tables import TABLES

SETTING = "due index"
FAILED, DATED, UNDATED = range(3)  # in the order of the list
_OF_JOBS = [name for name, table in TABLES.items() if "job" in table.payload]


class Row(NamedTuple):
    rank: int
    due: str
    serial: str  # folded
    device: str
    last: str
    certificate: str
    interval: int | None
    unissued: str
    verified: int


class Stamp(NamedTuple):
    """What the rows were worked out from."""

    software: str
    cookie: int  # SQLite's schema version. Shedding, rebuilding and VACUUM change it, and may renumber rows.
    marks: dict[str, int]

    def leads_to(self, later: "Stamp") -> bool:
        return self[:2] == later[:2] and all(self.marks.get(t, 0) <= end for t, end in later.marks.items())


def present(store: Store, software: str) -> Stamp:
    with store.reading():
        return Stamp(software, store.db.execute("PRAGMA schema_version").fetchone()[0], lookup.marks(store))


def stamp(store: Store) -> Stamp | None:
    try:
        software, cookie, marks = store.setting(SETTING)
        return Stamp(software, cookie, {name: int(end) for name, end in marks.items()})
    except (AttributeError, TypeError, ValueError):  # none, or one that was spoilt behind our back
        return None


def serials_touched(store: Store, since: Stamp) -> set[str]:
    """Every serial number, as it was written, that a changed job or device has or once had."""
    jobs = lookup.added_since(store, since.marks, "job", *_OF_JOBS)
    with explained(store.path):
        if digests := lookup.added_since(store, since.marks, "digest", "procedures"):
            # A job is not listed until its procedure has arrived.
            sql = "SELECT job FROM job_index WHERE digest IN (SELECT value FROM json_each(?))"
            jobs.update(job for (job,) in store.db.execute(sql, (json.dumps([*digests]),)))
        owners = {
            "SELECT value FROM job_fields WHERE job = ? AND name = 'serial'": jobs,
            "SELECT value FROM devices WHERE entry = ? AND +name = 'serial'": lookup.added_since(
                store, since.marks, "entry", "devices"
            ),
        }
        return {v for sql, own in owners.items() for one in own for (v,) in store.db.execute(sql, (one,))}


def replace(store: Store, serials: Iterable[str] | None, rows: Iterable[Row], made_from: Stamp) -> None:
    """The rows of these folded serial numbers, or else all."""
    with store.transaction():
        if serials is None:
            store.db.execute("DELETE FROM due_index")
        else:
            store.db.executemany("DELETE FROM due_index WHERE serial = ?", ((s,) for s in serials))
        store.db.executemany(f"INSERT OR REPLACE INTO due_index VALUES (?{',?' * 8})", rows)
        store.set_setting(SETTING, made_from)


def first(store: Store, limit: int | None = None, until: str = "") -> list[Row]:
    """In the order of the list. With `until`, only those that failed or are due by that day."""
    where, values = ("(rank, due) <= (?, ?)", (DATED, until)) if until else ("1", ())
    sql = f"SELECT * FROM due_index WHERE {where} ORDER BY rank, due, serial, device LIMIT ?"
    with explained(store.path):
        return [Row(*row) for row in store.db.execute(sql, (*values, -1 if limit is None else limit))]


def count_undated(store: Store) -> int:
    sql = "SELECT count(*) FROM due_index WHERE rank IN (?, ?)"
    with explained(store.path):
        return int(store.db.execute(sql, (FAILED, UNDATED)).fetchone()[0])
