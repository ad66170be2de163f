"""Picking out the facts of some jobs, visits and register entries."""

import sqlite3
from collections.abc import Iterable, Iterator

from storage.facts import Table
from storage.tables import TABLES

ENTRY_TABLES = ("customers", "devices")
# These follow from the work for all customers. A laptop gets only the rows that it needs.
_UNSHARED = ("segments", "receipts", "gaps", "procedures", "assets", "numbers_used")


def owner_column(table: Table) -> str:
    """The column that says whose a fact is. Empty for a table that belongs to no customer."""
    if table.name in ENTRY_TABLES:
        return "entry"
    return next((name for name in ("job", "visit") if name in table.payload), "")


OF_JOBS = [name for name, table in TABLES.items() if owner_column(table) == "job"]
OF_VISITS = [name for name, table in TABLES.items() if owner_column(table) == "visit"]
SHARED = [name for name, table in TABLES.items() if not owner_column(table) and name not in _UNSHARED]


def ids_of(db: sqlite3.Connection, tables: Iterable[str], owners: Iterable[str]) -> Iterator[str]:
    """Every version of everything in these tables that belongs to one of `owners`."""
    owners = list(owners)
    for name in tables:
        sql = f'SELECT id FROM "{name}" WHERE {owner_column(TABLES[name])} = ?'
        for owner in owners:
            yield from (fact for (fact,) in db.execute(sql, (owner,)).fetchall())


def shared_ids(db: sqlite3.Connection) -> Iterator[str]:
    """The registers that every laptop gets."""
    for name in SHARED:
        yield from (fact for (fact,) in db.execute(f'SELECT id FROM "{name}"').fetchall())


def number_ids(db: sqlite3.Connection, jobs: Iterable[str]) -> Iterator[str]:
    """Of the numbers used, those of these jobs, and the last of each block and series, to count on from."""
    last = (
        "SELECT (SELECT id FROM numbers_used u WHERE u.series = b.series"
        " AND serial BETWEEN b.first AND b.last ORDER BY serial DESC LIMIT 1) FROM number_blocks b"
    )
    yield from (fact for (fact,) in db.execute(last).fetchall() if fact)
    before = "SELECT series, id FROM numbers_used WHERE series < ? ORDER BY series DESC, serial DESC LIMIT 1"
    series = "\U0010ffff"
    while row := db.execute(before, (series,)).fetchone():
        series = row[0]
        yield row[1]
    own = "SELECT id FROM numbers_used WHERE number IN (SELECT number FROM certificates WHERE job = ?)"
    for job in jobs:
        yield from (fact for (fact,) in db.execute(own, (job,)).fetchall())
