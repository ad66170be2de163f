"""The open database: append facts, and read what is current."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from storage import chain, job_index, queries
from storage.connection import connect, explained, snapshot
from storage.errors import Stale, StorageError
from storage.facts import Fact, Table, Value, fact_of, versions
from storage.job_index import JobSummary
from storage.schema import open_database
from storage.tables import TABLES

MAX_TEXT = 16_000_000


class Store:
    """One connection, for one thread. Whatever fails, nothing is half written and the call can be retried."""

    def __init__(self, db: sqlite3.Connection, path: Path, operator: str) -> None:
        self.db, self.path, self.operator = db, path, operator
        self._depth = 0
        self._own: chain.Head | None = None  # the end of our segment at the last commit
        self._tip: chain.Tip | None = None  # set once this transaction has appended
        self._unindexed: set[str] = set()
        self._seen = self._data_version()

    @classmethod
    def open(cls, path: Path, operator: str) -> Self:
        with explained(path):
            return cls(open_database(path), path, operator)

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, with other writers kept out. The outermost one is on the disk when it ends."""
        with explained(self.path), self._nested() if self._depth else self._outermost():
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Several reads that see one state. Other writers wait meanwhile, so keep it short."""
        with explained(self.path), snapshot(self.db):
            yield

    @contextmanager
    def _outermost(self) -> Iterator[None]:
        try:
            self.db.execute("BEGIN IMMEDIATE")
            yield
            self._check_not_abandoned()
            job_index.refresh(self.db, self._unindexed)
            if self._tip:
                chain.finish(self.db, self._tip)
            self.db.execute("COMMIT")
            if self._tip:
                self._own = self._tip.head
        except BaseException as error:
            with suppress(sqlite3.Error):
                self.db.rollback()
            code = getattr(error.__cause__ or error, "sqlite_errorcode", None)
            if code is not None and code & 0xFF != sqlite3.SQLITE_BUSY:
                self._reconnect()
            raise
        finally:
            self._tip = None
            self._unindexed.clear()

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._check_not_abandoned()
        tip = self._tip
        self.db.execute("SAVEPOINT nested")
        try:
            yield
        except BaseException:
            self._tip = tip
            if self.db.in_transaction:
                self.db.execute("ROLLBACK TO nested")
            raise
        finally:
            if self.db.in_transaction:
                self.db.execute("RELEASE nested")

    def _check_not_abandoned(self) -> None:
        """SQLite may roll everything back on a full disk; what follows must not be committed alone."""
        if not self.db.in_transaction:
            raise sqlite3.OperationalError("the transaction was rolled back")

    def _reconnect(self) -> None:
        """A connection that once found the file read-only, or moved, would find it so for ever."""
        with suppress(sqlite3.Error):
            fresh = connect(self.path)
            self.db.close()
            self.db, self._seen = fresh, -1

    def append(self, table: str, values: Mapping[str, Value], replaces: Iterable[str] = ()) -> Fact:
        """Add a fact. Columns left out are empty. `replaces` must be the ids that `current` gives its key."""
        declared = TABLES[table]
        cells = _cells(declared, values)
        _check_text(self.operator)
        key = {name: cells[name] for name in declared.key}
        with self.transaction():
            groups = versions(declared, queries.history(self.db, declared, key))
            _check_fresh(groups, set(replaces))
            tip = self._tip or chain.resume(self.db, self._own, self.operator)
            old = sorted(fact.id for group in groups for fact in group)
            self._tip, row = chain.extend(self.db, tip, declared, self.operator, old, [*cells.values()])
            if len(groups) > 1:
                queries.note_conflict(self.db, declared, key, disputed=False)
            if job := str(cells.get("job", "")):
                self.db.execute("INSERT OR REPLACE INTO unexported VALUES (?, ?)", (job, self._tip.clock))
                if table == "jobs" or (table == "job_fields" and cells["name"] in job_index.FIELDS):
                    self._unindexed.add(job)
            elif table == "procedures" and job_index.some_may_wait(self.db):
                self._unindexed |= job_index.unlisted(self.db)
        return fact_of(declared, row)

    def put(self, table: str, values: Mapping[str, Value]) -> Fact:
        """Make these the current values, whatever is there. Writes nothing if they already are."""
        declared = TABLES[table]
        cells = _cells(declared, values)
        with self.transaction():
            found = self.current(table, **{name: cells[name] for name in declared.key})
            if len(found) == 1 and all(found[0][name] == cells[name] for name in declared.compared):
                return found[0]
            return self.append(table, cells, [fact.id for fact in found])

    def current(self, table: str, /, **equal: Value) -> list[Fact]:
        """The facts that nothing has replaced, oldest first. Several with one key are a conflict."""
        with explained(self.path):
            return queries.current(self.db, TABLES[table], equal)

    def history(self, table: str, /, **equal: Value) -> list[Fact]:
        """Every version of each thing that has ever had these values, oldest first."""
        with explained(self.path):
            return queries.history(self.db, TABLES[table], equal)

    def jobs(
        self,
        search: str = "",
        *,
        prefix: str = "",
        unexported: bool = False,
        limit: int | None = None,
        offset: int = 0,
        **equal: str,
    ) -> list[JobSummary]:
        """Newest first. Each word of `search` must occur in the job's id or one of its searched fields."""
        with explained(self.path):
            job_index.refresh(self.db, self._unindexed)
            return job_index.find(self.db, search, prefix, unexported, equal, limit, offset)

    def newest_clock(self) -> int:
        """That of the newest fact: never before the time, in milliseconds, at which any was recorded."""
        with explained(self.path):
            return chain.trail(self.db)[0]

    def unexported_count(self) -> int:
        """How many jobs have facts, written here, that no bundle holds yet."""
        return int(self._one("SELECT count(*) FROM unexported"))

    def conflict_count(self) -> int:
        return int(self._one("SELECT count(*) FROM conflicts"))

    def conflict_counts(self) -> dict[str, int]:
        """By job. Those of no job are under the empty id."""
        with explained(self.path):
            return dict(self.db.execute("SELECT job, count(*) FROM conflicts GROUP BY job"))

    def conflicts(self, job: str | None = None) -> list[tuple[Table, list[Fact]]]:
        """Each thing that has several current versions, with those versions."""
        with explained(self.path):
            listed = self.db.execute(
                "SELECT subject, key FROM conflicts WHERE ?1 IS NULL OR job = ?1 ORDER BY job, subject, key",
                (job,),
            ).fetchall()
        return [(TABLES[table], self.current(table, **json.loads(key))) for table, key in listed]

    def changed(self) -> bool:
        """Whether another connection has committed since this was last asked. It never waits for a lock."""
        if (revision := self.revision()) is None:
            return False
        before, self._seen = self._seen, revision[0]
        return before != self._seen

    def revision(self) -> tuple[int, int] | None:
        """It differs after a write by any connection. None while another is writing: it never waits."""
        try:
            patience = self.db.execute("PRAGMA busy_timeout").fetchone()[0]
            self.db.execute("PRAGMA busy_timeout = 0")
            try:
                return self._data_version(), self.db.total_changes
            finally:
                self.db.execute(f"PRAGMA busy_timeout = {patience}")
        except sqlite3.OperationalError:
            return None

    def job_facts(self, job: str) -> int:
        """How many versions of readings and details the job has."""
        count = "(SELECT count(*) FROM {} WHERE job = ?)".format
        return int(self._one(f"SELECT {count('readings')} + {count('job_fields')}", job, job))

    def setting(self, name: str, default: Any = None) -> Any:
        """A note for this database alone: no part of the audit trail, and never synced."""
        text = self._one("SELECT (SELECT value FROM settings WHERE name = ?)", name)
        with suppress(TypeError, ValueError):  # none, or one that was spoilt behind our back
            return json.loads(text)
        return default

    def set_setting(self, name: str, value: object) -> None:
        with self.transaction():
            self.db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))

    def _one(self, sql: str, *values: Value) -> Any:
        with explained(self.path):
            return self.db.execute(sql, values).fetchone()[0]

    def _data_version(self) -> int:
        return int(self.db.execute("PRAGMA data_version").fetchone()[0])


def _cells(table: Table, values: Mapping[str, Value]) -> dict[str, Value]:
    if unknown := values.keys() - table.payload:
        raise KeyError(f"{table.name} has no column {unknown}")
    cells: dict[str, Value] = {}
    for column in table.columns:
        value = values.get(column.name, column.default)
        # SQLite would quietly turn Decimal("10.10") or 10.10 into 10.1.
        if not isinstance(value, type(column.default)):
            raise TypeError(f"{table.name}.{column.name} cannot hold {value!r}")
        cells[column.name] = _check_text(value) if isinstance(value, str) else int(value)
    return cells


def _check_text(text: str) -> str:
    if len(text) > MAX_TEXT:
        raise StorageError("“{text}…” is longer than {limit} characters.", text=text[:40], limit=MAX_TEXT)
    try:
        return text.encode().decode()
    except UnicodeEncodeError:
        shown = text.encode(errors="replace").decode()[:80]
        raise StorageError("“{text}” holds bytes that are not UTF-8 text.", text=shown) from None


def _check_fresh(groups: list[list[Fact]], replaces: set[str]) -> None:
    unseen = [group[0] for group in groups if replaces.isdisjoint(fact.id for fact in group)]
    if unseen:
        raise Stale(
            "{operator} changed this in the meantime. Look at the new value, then try again.",
            operator=unseen[-1].operator,
        )
    if replaces - {fact.id for group in groups for fact in group}:
        raise Stale("This has changed in the meantime. Look at the new value, then try again.")
