"""Opening a file: refuse what is not ours, and create or migrate what is."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from storage import derived
from storage.backup import copy_database
from storage.connection import check_length, check_pages, connect, foreign
from storage.errors import StorageError
from storage.facts import Table, new_id
from storage.tables import TABLES

if TYPE_CHECKING:
    from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"MCAL")
# Reading every page of a larger file would slow each start; `verify` and `backup` always do.
_CHECKED_AT_OPEN = 8_000_000

# What is not a fact: the ends of the audit trail, and this database's own notes.
_BOOKKEEPING = (
    "TABLE IF NOT EXISTS trail (clock INTEGER NOT NULL, last TEXT NOT NULL, last_hash TEXT NOT NULL,"
    " seal TEXT NOT NULL)",
    "TABLE IF NOT EXISTS heads (segment TEXT PRIMARY KEY, count INTEGER NOT NULL, hash TEXT NOT NULL)",
    "TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "TABLE IF NOT EXISTS unexported (job TEXT PRIMARY KEY, clock INTEGER NOT NULL)",
    "TABLE IF NOT EXISTS waiting (bundle TEXT PRIMARY KEY, outline TEXT NOT NULL)",
    "TABLE IF NOT EXISTS waiting_facts (bundle TEXT, id TEXT, fact TEXT NOT NULL, PRIMARY KEY (bundle, id))",
    'TABLE IF NOT EXISTS holes (segment TEXT, start INTEGER, "end" INTEGER NOT NULL, hash TEXT NOT NULL,'
    " PRIMARY KEY (segment, start)) WITHOUT ROWID",
    "TABLE IF NOT EXISTS shed (owner TEXT PRIMARY KEY) WITHOUT ROWID",
    "TABLE IF NOT EXISTS shed_ranges (segment TEXT PRIMARY KEY, ranges TEXT NOT NULL) WITHOUT ROWID",
    "TABLE IF NOT EXISTS sent (job TEXT PRIMARY KEY)",
    "TABLE IF NOT EXISTS places (place TEXT PRIMARY KEY, notes TEXT NOT NULL)",
    "TABLE IF NOT EXISTS place_holds (place TEXT, segment TEXT, visit TEXT, ranges TEXT NOT NULL,"
    " PRIMARY KEY (place, segment, visit)) WITHOUT ROWID",
)


def version() -> int:
    return max(max(table.since, column.since) for table in TABLES.values() for column in table.columns)


def open_database(path: Path) -> sqlite3.Connection:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(
            "Cannot make the folder “{path}”: {detail}", path=path.parent, detail=error.strerror
        ) from error
    if path.is_dir():
        raise StorageError("“{path}” is a folder, not a database file.", path=path)
    if Path(f"{path}-wal").exists():
        # Closing a connection that can write would fold that log into a file that may not be ours.
        with closing(connect(path, "ro")) as reader:
            _stored_version(reader, path)
    db = connect(path, "rwc")
    try:
        found = _stored_version(db, path)
        if found:
            check_length(db, path)
            if path.stat().st_size <= _CHECKED_AT_OPEN:
                check_pages(db, path)
        if found < version():
            _migrate(db, path)
    except BaseException:
        db.close()
        raise
    return db


def _stored_version(db: sqlite3.Connection, path: Path) -> int:
    """0 for an empty file. One statement, so that another process cannot create the tables half way."""
    application, found, objects = db.execute(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if (application, found, objects) == (0, 0, 0) and path.stat().st_size != 1:  # SQLite ignores one byte
        return 0
    if application != APPLICATION_ID or found < 1:
        raise foreign(path)
    if found > version():
        raise StorageError(
            "The database “{path}” is from a newer medcal (schema {found}; this one reads up to {known}). "
            "It was left as it is: upgrade medcal.",
            path=path,
            found=found,
            known=version(),
        )
    return int(found)


def _migrate(db: sqlite3.Connection, path: Path) -> None:
    # Imported only here: sqlite-utils loads numpy, and an up-to-date database needs neither.
    from sqlite_utils import Database

    database = Database(db, execute_plugins=False)
    db.execute("BEGIN IMMEDIATE")
    found = _stored_version(db, path)  # another process may have got here first
    if found < version():
        backup = path.with_name(f"{path.stem}-schema{found}-{new_id(6)}.backup.db")
        if found:
            copy_database(path, backup)
        try:
            _upgrade(database, found)
        except BaseException:
            backup.unlink(missing_ok=True)  # nothing has changed, and each new try would leave another
            raise
    db.execute("COMMIT")


def _upgrade(database: "Database", found: int) -> None:
    for table in TABLES.values():
        _extend(database, table, found)
    for statement in _BOOKKEEPING:
        database.execute(f"CREATE {statement}")
    if not found:
        database.execute("INSERT INTO trail VALUES (0, '', '', '0')")
    derived.rebuild(database.conn)  # a later version may list or search jobs by other details
    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {version()}")


def _extend(database: "Database", table: Table, found: int) -> None:
    """Add what is newer than the file. No stored fact is rewritten."""
    stored = database.table(table.name)
    if table.since > found:
        stored.create(
            {column.name: type(column.default) for column in table.all_columns},
            pk="id",
            not_null=set(table.names),
        )
    else:
        for column in table.columns:
            if column.since > found:
                stored.add_column(column.name, type(column.default), not_null_default=column.default)
    for columns in table.indexes:
        stored.create_index(columns, if_not_exists=True)
