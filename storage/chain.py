"""The audit trail's hash chain.

Each run of medcal writes a segment of its own under a random id, so two copies of one database can never
write different facts under the same id. `heads` holds the end of each segment. A database may lack stretches
before that end: `holes` holds each with its last hash, so that what follows can be checked. The seal covers
both.
"""

import os
import sqlite3
import sys
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from hashlib import sha256
from typing import NamedTuple

from storage import ranges
from storage.facts import HASH, Row, Table, Value, new_id
from storage.ranges import Ranges
from storage.tables import SEGMENTS

SEGMENT_LENGTH = 14
ID_PATTERN = rf"[0-9A-Z]{{{SEGMENT_LENGTH}}}-[0-9]{{8}}"
CLOCK_BITS = 44
_WORTH_COLUMNS = 12


class Head(NamedTuple):
    """The end of a segment."""

    segment: str
    size: int
    hash: str


class Hole(NamedTuple):
    """Facts that this database does not hold, and the hash of the last of them."""

    segment: str
    start: int
    end: int
    hash: str


class Tip(NamedTuple):
    """Where the next fact goes."""

    head: Head
    clock: int


def fact_id(segment: str, number: int) -> str:
    return f"{segment}-{number:08d}"


@cache
def _hashed(table: Table) -> list[tuple[str, int, Value]]:
    return sorted((c.name, at, c.default) for at, c in enumerate(table.all_columns) if at != HASH)


def link(previous_hash: str, table: Table, row: Row) -> str:
    """A fact's hash. Empty cells are left out, so a column added later changes no old hash."""
    parts = [previous_hash, table.name]
    for name, at, default in _hashed(table):
        if (cell := row[at]) != default:
            text = str(cell)
            parts.append(f"{name}:{len(text)}:{text}")
    return sha256("\n".join(parts).encode()).hexdigest()[:32]


def _texts(table: Table, rows: Sequence[Row]) -> list[str]:
    """What `link` hashes after the previous hash. A column at a time, since neighbours share most cells."""
    cells, columns = list(zip(*rows, strict=True)), [[f"\n{table.name}"] * len(rows)]
    for name, at, default in _hashed(table):
        column = cells[at]
        if column.count(column[0]) < len(column):
            lines = {c: f"\n{name}:{len(str(c))}:{c!s}" if c != default else "" for c in set(column)}
            columns.append([*map(lines.__getitem__, column)])
        elif (cell := column[0]) != default:
            columns.append([f"\n{name}:{len(str(cell))}:{cell!s}"] * len(rows))
    return [*map("".join, zip(*columns, strict=True))]


def links(previous_hash: str, table: Table, rows: Sequence[Row]) -> list[str]:
    """The hashes of facts that follow one another."""
    if len(rows) < _WORTH_COLUMNS:
        return [previous_hash := link(previous_hash, table, row) for row in rows]
    return [
        previous_hash := sha256((previous_hash + t).encode()).hexdigest()[:32] for t in _texts(table, rows)
    ]


def seal_of(part: Head | Hole) -> int:
    return int.from_bytes(sha256(" ".join(map(str, part)).encode()).digest()[:16])


def heads(db: sqlite3.Connection) -> dict[str, Head]:
    return {row[0]: Head(*row) for row in db.execute("SELECT * FROM heads ORDER BY segment")}


def head_of(db: sqlite3.Connection, segment: str) -> Head:
    row = db.execute("SELECT * FROM heads WHERE segment = ?", (segment,)).fetchone()
    return Head(*row) if row else Head(segment, 0, "")


def holes_of(db: sqlite3.Connection, segment: str) -> list[Hole]:
    rows = db.execute("SELECT * FROM holes WHERE segment = ? ORDER BY start", (segment,))
    return [Hole(*row) for row in rows]


def held(db: sqlite3.Connection, segment: str) -> Ranges:
    absent = [(hole.start, hole.end) for hole in holes_of(db, segment)]
    return ranges.minus([(0, head_of(db, segment).size)], absent)


def is_partial(db: sqlite3.Connection) -> bool:
    """Whether it knows of records that it does not hold."""
    return bool(db.execute("SELECT EXISTS (SELECT 1 FROM holes)").fetchone()[0])


def set_holes(db: sqlite3.Connection, segment: str, holes: Sequence[Hole]) -> None:
    if (old := holes_of(db, segment)) != holes:
        seal = trail(db)[3]
        for hole in (*old, *holes):
            seal ^= seal_of(hole)
        db.execute("DELETE FROM holes WHERE segment = ?", (segment,))
        db.executemany("INSERT INTO holes VALUES (?, ?, ?, ?)", holes)
        db.execute("UPDATE trail SET seal = ?", (f"{seal:x}",))


def trail(db: sqlite3.Connection) -> tuple[int, str, str, int]:
    """The greatest clock, the id and hash of the last fact written here, and the seal."""
    try:
        ((clock, last, last_hash, seal),) = db.execute("SELECT * FROM trail").fetchall()
        return int(clock), last, last_hash, int(seal, 16)
    except (TypeError, ValueError):
        error = sqlite3.DatabaseError("the table trail is malformed")
        error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
        raise error from None


def move_head(db: sqlite3.Connection, head: Head, clock: int) -> None:
    old = head_of(db, head.segment)
    seal = trail(db)[3] ^ seal_of(head) ^ (seal_of(old) if old.size else 0)
    db.execute("INSERT OR REPLACE INTO heads VALUES (?, ?, ?)", head)
    db.execute("UPDATE trail SET seal = ?, clock = max(clock, ?)", (f"{seal:x}", clock))


def computer() -> str:
    if sys.platform == "win32":
        return os.environ.get("COMPUTERNAME", "")
    return os.uname().nodename


def resume(db: sqlite3.Connection, own: Head | None, operator: str) -> Tip:
    """Carry on in our own segment, unless the file no longer ends it where we did: it was restored."""
    clock, last, last_hash, _ = trail(db)
    if own and head_of(db, own.segment) == own:
        return Tip(own, clock)
    segment = new_id(SEGMENT_LENGTH)
    values = (segment, computer().encode(errors="replace").decode(), last, last_hash)
    return extend(db, Tip(Head(segment, 0, ""), clock), SEGMENTS, operator, (), values)[0]


def extend(
    db: sqlite3.Connection, tip: Tip, table: Table, operator: str, replaces: Sequence[str], cells: Row
) -> tuple[Tip, Row]:
    now = time.time()
    # Always forwards, whatever the wall clock does; yet near it, so that laptops' jobs interleave sensibly.
    clock = max(tip.clock + 1, min(int(now * 1000), 1 << (CLOCK_BITS - 1)))
    stamp = datetime.fromtimestamp(now, UTC).astimezone().isoformat(timespec="seconds")
    segment, size, previous_hash = tip.head
    row = [fact_id(segment, size), stamp, operator, clock, " ".join(replaces), "", *cells]
    row[HASH] = digest = link(previous_hash, table, row)
    db.execute(table.insert, row)
    return Tip(Head(segment, size + 1, digest), clock), row


def finish(db: sqlite3.Connection, tip: Tip) -> None:
    move_head(db, tip.head, tip.clock)
    last = fact_id(tip.head.segment, tip.head.size - 1)
    db.execute("UPDATE trail SET last = ?, last_hash = ?", (last, tip.head.hash))
