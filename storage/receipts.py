"""Where the facts written here have got to: into a bundle, and then to the office."""

import sqlite3
from collections.abc import Iterable
from contextlib import suppress

import msgspec

from storage import chain, extracts, marks, ranges
from storage.connection import explained
from storage.ranges import Ranges
from storage.store import Store
from storage.tables import TABLES

_MARKS = "receipts"
# A receipt for these would call for another, without end.
_CONFIRMED = [name for name in TABLES if name not in ("receipts", "segments")]


def mark_exported(store: Store, clock: int, jobs: Iterable[str] | None = None) -> None:
    """Whatever was written after `clock`, while the bundle was being made, stays unexported."""
    with store.transaction():
        db = store.db
        done = {job for (job,) in db.execute("SELECT job FROM unexported WHERE clock <= ?", (clock,))}
        rows = [(job,) for job in sorted(done if jobs is None else done.intersection(jobs))]
        db.executemany("INSERT OR IGNORE INTO sent VALUES (?)", rows)
        db.executemany("DELETE FROM unexported WHERE job = ?", rows)


def write(store: Store) -> None:
    """Confirm what has been stored here since the last time."""
    with store.transaction():
        db, old = store.db, marks.Marks()
        with suppress(msgspec.ValidationError):
            old = msgspec.convert(store.setting(_MARKS, {}), marks.Marks)
        if not (newer := marks.since(db, old, _CONFIRMED)):
            return
        for segment, stretch in sorted(newer.items()):
            for start, end in ranges.minus(ranges.common(stretch, chain.held(db, segment)), of(db, segment)):
                store.append("receipts", {"segment": segment, "start": start, "end": end})
        store.set_setting(_MARKS, marks.take(db))


def rewind(store: Store) -> None:
    store.set_setting(_MARKS, {})


def of(db: sqlite3.Connection, segment: str) -> Ranges:
    return ranges.union(db.execute('SELECT start, "end" FROM receipts WHERE segment = ?', (segment,)))


def ids_for(db: sqlite3.Connection, facts: dict[str, Ranges]) -> list[str]:
    """The receipts that confirm any of these facts."""
    sql = 'SELECT id, start, "end" FROM receipts WHERE segment = ?'
    return [
        receipt
        for segment, own in facts.items()
        for receipt, start, end in db.execute(sql, (segment,))
        if ranges.common([(start, end)], own)
    ]


def confirmed(db: sqlite3.Connection, facts: Iterable[str]) -> bool:
    return not any(ranges.minus(own, of(db, segment)) for segment, own in ranges.of_ids(facts).items())


def any_receipt(store: Store) -> bool:
    with explained(store.path):
        return bool(store.db.execute("SELECT 1 FROM receipts").fetchone())


def job_confirmed(store: Store, job: str) -> bool:
    """Whether the office holds every fact of the job that is held here."""
    with explained(store.path):
        return any_receipt(store) and confirmed(store.db, extracts.ids_of(store.db, extracts.OF_JOBS, [job]))


def unconfirmed(store: Store, limit: int = -1) -> list[str]:
    """The jobs worked on here that were exported, and have no receipt yet. The last sent come first."""
    sql = "SELECT job FROM sent WHERE job NOT IN (SELECT job FROM unexported) ORDER BY rowid DESC LIMIT ?"
    with explained(store.path):
        return [job for (job,) in store.db.execute(sql, (limit,))]


def expect_none(store: Store) -> None:
    """The office waits for no receipt."""
    with store.transaction():
        store.db.execute("DELETE FROM sent WHERE 1")


def settle(store: Store) -> int:
    """Strike the jobs that receipts now cover off the list of those sent. Returns how many."""
    with store.transaction():
        done = [(job,) for job in unconfirmed(store) if job_confirmed(store, job)]
        store.db.executemany("DELETE FROM sent WHERE job = ?", done)
    return len(done)
