"""What follows from the facts and their declarations, and so can be made anew at any time."""

import sqlite3

from storage import job_index, queries
from storage.tables import TABLES

_CONFLICTS = (
    "TABLE conflicts (subject TEXT, key TEXT, job TEXT NOT NULL, PRIMARY KEY (subject, key))",
    "INDEX conflicts_job ON conflicts (job)",
)
# Filled by the first question about due dates: see due_index.py.
_DUE = (
    "TABLE due_index (rank INTEGER, due TEXT, serial TEXT, device TEXT, last TEXT, certificate TEXT,"
    " interval INTEGER, unissued TEXT, verified INTEGER, PRIMARY KEY (rank, due, serial, device))"
    " WITHOUT ROWID",
    "INDEX due_index_serial ON due_index (serial)",
)


def wanted_triggers() -> dict[str, str]:
    return {
        (name := f"{table}_no_{verb.lower()}"): f'CREATE TRIGGER "{name}" BEFORE {verb} ON "{table}"'
        " BEGIN SELECT RAISE(ABORT, 'medcal records are append-only'); END"
        for table in TABLES
        for verb in ("UPDATE", "DELETE")
    }


def stored_triggers(db: sqlite3.Connection) -> dict[str, str]:
    return dict(db.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'"))


def rebuild(db: sqlite3.Connection) -> None:
    """Make the triggers, the list of conflicts and the indexes anew. No fact is touched."""
    for name in stored_triggers(db):
        db.execute('DROP TRIGGER "{}"'.format(name.replace('"', '""')))
    for statement in wanted_triggers().values():
        db.execute(statement)
    for name in ("conflicts", "job_index", "job_search", "due_index"):
        db.execute(f"DROP TABLE IF EXISTS {name}")
    for statement in (*_CONFLICTS, *_DUE, *job_index.SCHEMA):
        db.execute(f"CREATE {statement}")
    for table in TABLES.values():
        for key, disputed in queries.revised(db, table):
            queries.note_conflict(db, table, key, disputed)
    job_index.refresh(db, job_index.oldest_first(db, {job for (job,) in db.execute("SELECT job FROM jobs")}))
