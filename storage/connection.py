"""A connection to the file, and SQLite's failures in words that a user can act on."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from storage.errors import Damaged, StorageError

BUSY_SECONDS = 10.0


def connect(path: Path, mode: str = "rw") -> sqlite3.Connection:
    # An empty authority keeps a Windows network path (//server/share) a path.
    address = "file://" + path.absolute().as_uri().removeprefix("file:").replace("///", "/", 1)
    db = sqlite3.connect(f"{address}?mode={mode}", uri=True, timeout=BUSY_SECONDS, isolation_level=None)
    # Text spoilt behind our back must reach `verify`, not stop it.
    db.text_factory = lambda data: data.decode("utf-8", "replace")
    try:
        db.execute("PRAGMA synchronous = EXTRA")
        db.execute("PRAGMA fullfsync = ON")
        db.execute("PRAGMA recursive_triggers = ON")  # or INSERT OR REPLACE would slip past the triggers
    except sqlite3.Error:
        db.close()
        raise
    return db


def all_rows(db: sqlite3.Connection, sql: str, values: Sequence[object] = ()) -> list[Any]:
    """For many rows. Decoding text in Python takes half the time, so it is kept for text that is spoilt."""
    lenient, db.text_factory = db.text_factory, str
    try:
        return db.execute(sql, values).fetchall()
    except sqlite3.OperationalError as error:
        if hasattr(error, "sqlite_errorcode"):
            raise
    finally:
        db.text_factory = lenient
    return db.execute(sql, values).fetchall()


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.ProgrammingError:
        raise
    except sqlite3.Error as error:
        raise explain(error, path) from error


@contextmanager
def snapshot(db: sqlite3.Connection) -> Iterator[None]:
    """Several reads that see one state. Writers wait meanwhile, so keep it short."""
    db.execute("SAVEPOINT snapshot")
    try:
        yield
    finally:
        if db.in_transaction:
            db.execute("RELEASE snapshot")


def check_length(db: sqlite3.Connection, path: Path) -> None:
    """SQLite reads the missing end of the last page as zeros, and would write on after it."""
    with snapshot(db):
        pages, page_size = db.execute("SELECT * FROM pragma_page_count, pragma_page_size").fetchone()
        size = path.stat().st_size
    if size % page_size and size < pages * page_size:
        raise damaged(path, f"{size} of {pages * page_size} bytes")


def check_pages(db: sqlite3.Connection, path: Path, check: str = "quick_check") -> bool:
    """Returns whether the search index passed too. SQLite 3.44 began to check it, but it can be rebuilt."""
    verdicts = [verdict for (verdict,) in db.execute(f"PRAGMA {check}(10)") if verdict != "ok"]
    for verdict in verdicts:
        if not ("fts5" in verdict.lower() and "job_search" in verdict):
            raise damaged(path, verdict.splitlines()[:2][-1])
    return not verdicts


def damaged(path: Path, detail: object) -> Damaged:
    return Damaged(
        "The database “{path}” is damaged ({detail}). It was left as it is: keep it, and restore a backup.",
        path=path,
        detail=detail,
    )


def foreign(path: Path) -> StorageError:
    return StorageError("“{path}” is not a medcal database, or is damaged. It was left as it is.", path=path)


def explain(error: sqlite3.Error, path: Path) -> StorageError:
    code = getattr(error, "sqlite_errorcode", 0)
    if code == sqlite3.SQLITE_READONLY_DBMOVED:
        return StorageError("The database “{path}” was moved or replaced while it was open.", path=path)
    match code & 0xFF:
        case sqlite3.SQLITE_FULL:
            return StorageError(
                "The disk is full: free some space and try again. The database is “{path}”.", path=path
            )
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_PERM:
            return StorageError(
                "The database or its folder is read-only or out of reach: “{path}”.", path=path
            )
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return StorageError(
                "Another program is keeping the database locked: try again shortly. It is “{path}”.",
                path=path,
            )
        case sqlite3.SQLITE_IOERR:
            return StorageError(
                "The disk may be full, faulty or unplugged: cannot read or write “{path}”.", path=path
            )
        case sqlite3.SQLITE_NOTADB:
            return foreign(path)
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_CONSTRAINT:
            return damaged(path, error)
    if any(words in str(error) for words in ("no such table", "no such column", "has no column")):
        return damaged(path, error)
    return StorageError("The database “{path}” reported: {detail}", path=path, detail=error)
