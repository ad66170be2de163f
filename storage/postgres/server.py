"""One connection to the server: adding a bundle's records in one transaction, and reading them back."""

import os
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import msgspec
import psycopg
from psycopg import errors, sql
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus

from storage.errors import StorageError
from storage.facts import Row, Table
from storage.postgres import layout
from storage.postgres.address import Address
from storage.spans import Outline, broken
from storage.tables import TABLES

Summary = dict[str, Any] | None  # what the views need of a record and cannot read from its cells
Record = tuple[Table, Row, Summary]

_LOCK = int.from_bytes(b"MCAL")
# A dead link must end in a message, not in a wait without end.
_PATIENCE = {
    "connect_timeout": "10",
    "keepalives_idle": "20",
    "keepalives_interval": "5",
    "keepalives_count": "4",
    "tcp_user_timeout": "60000",
}
# PostgreSQL's text cannot hold NUL, so it is written as U+FFFF and a zero, and U+FFFF itself twice.
_ESCAPED = re.compile("\uffff(.)", re.DOTALL)
_OWN_COLUMNS = ("id", "job", "replaces")


class Server:
    def __init__(self, address: Address) -> None:
        self.address = address
        with self._explained():
            given = conninfo_to_dict(str(address))
            options: dict[str, Any] = {n: value for n, value in _PATIENCE.items() if n not in given}
            if "PGCONNECT_TIMEOUT" in os.environ:
                options.pop("connect_timeout", None)
            options |= {"client_encoding": "UTF8", "fallback_application_name": "medcal", **address.secrets}
            self._db = psycopg.connect(str(address), autocommit=True, prepare_threshold=None, **options)
            # Each statement must see all that was committed before it, whatever the server's default.
            self._db.isolation_level = psycopg.IsolationLevel.READ_COMMITTED

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            detail = " ".join((error.diag.message_primary or str(error).partition("\n")[0]).split())
            # Not chained: a traceback would show whatever the driver said.
            raise _explain(error, self.address, detail.rpartition("failed: ")[2].rstrip(".")) from None

    def is_prepared(self) -> bool:
        with self._explained():
            if self._one("SELECT to_regclass('medcal.layout')") is None:
                return False
            found = self._one("SELECT max(version) FROM medcal.layout") or 0
        if found > layout.VERSION:
            raise StorageError(
                "{address} was prepared by a newer medcal. Upgrade medcal.", address=self.address
            )
        return True

    def prepare(
        self, writers: Sequence[str] = (), readers: Sequence[str] = (), *, again: bool = True
    ) -> None:
        """Make the tables if they are missing, and the views anew. No record is touched."""
        with self._explained(), self._db.transaction():
            if self._one("SHOW server_encoding") != "UTF8":
                raise StorageError(
                    "The database at {address} must be created with the encoding UTF8.", address=self.address
                )
            self._db.execute("SELECT pg_advisory_xact_lock(%s)", (_LOCK,))
            # Not `is_prepared` alone: this session may not yet have heard of another's new tables.
            there = self._one(
                "SELECT count(*) FROM pg_tables WHERE (schemaname, tablename) = ('medcal', 'layout')"
            )
            if there and self.is_prepared() and not again:
                return
            self._db.execute(layout.statements().encode())
            for roles, grants in ((writers, layout.WRITER), (readers, layout.READER)):
                for role in roles:
                    self._db.execute(sql.SQL(grants).format(role=sql.Identifier(role)))

    def bundles(self, first: int) -> list[tuple[int, str]]:
        """Their positions and names. A position is taken only once all before it are committed."""
        with self._explained():
            query = "SELECT position, name FROM medcal.bundles WHERE position >= %s ORDER BY position"
            return self._db.execute(query, (first,)).fetchall()

    def manifests(self, names: Sequence[str]) -> dict[str, str]:
        with self._explained():
            query = "SELECT name, manifest FROM medcal.bundles WHERE name = ANY(%s)"
            return dict(self._db.execute(query, (list(names),)).fetchall())

    def add(self, name: str, manifest: str, records: Iterable[Record]) -> None:
        """All or nothing. A record that the server has already is left as it is."""
        db = self._db
        if db.info.transaction_status == TransactionStatus.INTRANS:
            raise RuntimeError("a read is still open, so nothing would be committed")
        with self._explained(), db.transaction():
            db.execute(
                "SET LOCAL synchronous_commit = on; SET LOCAL idle_in_transaction_session_timeout = '60s';"
                " CREATE TEMPORARY TABLE arriving (LIKE medcal.records) ON COMMIT DROP"
            )
            with db.cursor().copy("COPY pg_temp.arriving FROM STDIN") as copy:
                for record in records:
                    copy.write_row(_stored(*record))
            # In the order of their ids, so that two senders of the same records cannot deadlock.
            db.execute(
                "INSERT INTO medcal.records SELECT * FROM pg_temp.arriving ORDER BY id ON CONFLICT DO NOTHING"
            )
            clash = db.execute(
                "SELECT min(id) FROM pg_temp.arriving a WHERE (SELECT (a.kind, a.job, a.replaces, a.cells)"
                " <> (r.kind, r.job, r.replaces, r.cells) FROM medcal.records r WHERE r.id = a.id)"
            ).fetchone()
            if clash and clash[0]:
                raise StorageError(
                    "Nothing was exported: record {id} at {address} is not the same as the one here. Run "
                    "“medcal verify”; if all is well here, it was altered there.",
                    id=clash[0],
                    address=self.address,
                )
            # The lock is held from here to the commit, so positions are in the order of the commits.
            db.execute("SELECT pg_advisory_xact_lock(%s)", (_LOCK,))
            db.execute(
                "INSERT INTO medcal.bundles (position, name, manifest)"
                " SELECT coalesce(max(position), 0) + 1, %s, %s FROM medcal.bundles",
                (name, manifest),
            )

    def read(self, outline: Outline) -> Generator[Record, None, None]:
        """As they are stored: the caller checks them against the outline."""
        firsts = [f"{span.segment}-{span.start:08d}" for span in outline.spans]
        ends = [f"{span.segment}-{span.end:08d}" for span in outline.spans]
        query = (
            "SELECT r.* FROM unnest(%s::text[], %s::text[]) WITH ORDINALITY AS span (first, beyond, place),"
            " LATERAL (SELECT id, kind, job, replaces, cells::text, summary::text FROM medcal.records"
            " WHERE id >= first AND id < beyond OFFSET 0) r ORDER BY place, id"
        )
        with self._explained(), self._db.transaction(), self._db.cursor("bundle") as cursor:
            self._db.execute("SET LOCAL jit = off")
            cursor.itersize = 1000
            for row in cursor.execute(query, (firsts, ends)):
                yield _loaded(*row)

    def _one(self, query: str) -> Any:
        return (self._db.execute(query.encode()).fetchone() or [None])[0]


def _explain(error: psycopg.Error, address: Address, detail: str) -> StorageError:
    if isinstance(error, errors.InsufficientPrivilege):
        return StorageError(
            "This role may not do that at {address} ({detail}). The database's owner can allow it with "
            "“medcal sync prepare”.",
            address=address,
            detail=detail,
        )
    if isinstance(error, psycopg.OperationalError):
        return StorageError(
            "No connection to {address} ({detail}). Nothing is lost, and trying again is safe.",
            address=address,
            detail=detail,
        )
    return StorageError("{address} reported: {detail}", address=address, detail=detail)


def _escaped(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace("\uffff", "\uffff\uffff").replace("\0", "\uffff0")
    if isinstance(value, dict):
        return {_escaped(name): _escaped(part) for name, part in value.items()}
    return list(map(_escaped, value)) if isinstance(value, list) else value


def _unescaped(value: Any) -> Any:
    if isinstance(value, str):
        return _ESCAPED.sub(lambda m: "\0" if m[1] == "0" else m[1], value) if "\uffff" in value else value
    if isinstance(value, dict):
        return {_unescaped(name): _unescaped(part) for name, part in value.items()}
    return list(map(_unescaped, value)) if isinstance(value, list) else value


def _stored(table: Table, row: Row, summary: Summary) -> tuple[str | None, ...]:
    """Empty cells are left out, as they are from the hash, so any version stores one record alike."""
    cells = {name: _escaped(cell) for name, cell in zip(table.names, row, strict=True) if cell}
    fact, job, replaces = (cells.pop(name, "") for name in _OWN_COLUMNS)
    extra = None if summary is None else msgspec.json.encode(_escaped(summary)).decode()
    return fact, table.name, job, replaces, msgspec.json.encode(cells).decode(), extra


def _loaded(fact: str, kind: str, job: str, replaces: str, text: str, summary: str | None) -> Record:
    with suppress(KeyError, TypeError, msgspec.DecodeError):
        table, cells = TABLES[kind], msgspec.json.decode(text, type=dict[str, str | int])
        cells |= {name: cell for name, cell in zip(_OWN_COLUMNS, (fact, job, replaces), strict=True) if cell}
        row = [cells.pop(column.name, column.default) for column in table.all_columns]
        typed = all(
            isinstance(cell, int) == c.integer for cell, c in zip(row, table.all_columns, strict=True)
        )
        if typed and not cells:
            extra = summary and _unescaped(msgspec.json.decode(summary, type=dict[str, Any]))
            return table, _unescaped(row) if "\uffff" in text + job + replaces else row, extra or None
    raise broken(fact)
