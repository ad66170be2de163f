"""Merging facts from elsewhere: a union, checked against their hashes, whole or not at all."""

import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from operator import itemgetter

import msgspec
from msgspec import Struct, field

from storage import chain, job_index, queries, ranges, shedding
from storage.connection import explained
from storage.facts import CLOCK, HASH, ID, Row, Table, Value
from storage.ranges import Ranges
from storage.spans import BadFacts, Entry, Outline, Span, broken, checked, hash_at
from storage.store import Store
from storage.tables import SEGMENTS, TABLES

_CACHE_KIB = 64_000
_AT_ONCE = 40  # rows in one statement, which is a quarter quicker than a statement each
_BEYOND = 10**8  # no fact has this number


class Merged(Struct):
    facts: Counter[str] = field(default_factory=Counter)  # how many were new, by table
    new_jobs: set[str] = field(default_factory=set)
    changed_jobs: set[str] = field(default_factory=set)

    def add(self, other: "Merged") -> None:
        self.facts += other.facts
        self.new_jobs |= other.new_jobs
        self.changed_jobs = (self.changed_jobs | other.changed_jobs) - self.new_jobs


def from_text(name: str, rows: Iterator[list[str]]) -> Iterator[Entry]:
    """Facts from a header and rows of text. Columns that were added since are empty."""
    table, header = TABLES.get(name), next(rows, [])
    if table is None or not header or not set(header) <= set(table.names) or len(set(header)) < len(header):
        raise BadFacts("the columns of “{table}” are not those that medcal writes", table=name)
    integers = [at for at, column in enumerate(table.all_columns) if column.integer and column.name in header]
    complete = tuple(header) == table.names
    absent = [column for column in table.all_columns if column.name not in header]
    given, defaults = header + [column.name for column in absent], [column.default for column in absent]
    arranged = itemgetter(*map(given.index, table.names))
    for number, cells in enumerate(rows, 2):
        try:
            if len(cells) != len(header):
                raise ValueError
            row: list[Value] = [*cells] if complete else [*arranged([*cells, *defaults])]
            for at in integers:
                row[at] = _integer(row[at], chain.CLOCK_BITS if at == CLOCK else 63)
        except ValueError:
            raise BadFacts("row {row} of “{table}” is malformed", row=number, table=name) from None
        yield table, row


def _filled(table: Table, names: Sequence[str], cells: Sequence[Value]) -> list[Value]:
    given = dict(zip(names, cells, strict=True))
    return [given.get(column.name, column.default) for column in table.all_columns]


def _integer(text: Value, bits: int) -> int:
    if (number := int(text)).bit_length() > bits:
        raise ValueError
    return number


def merge(store: Store, bundle: str, outline: Outline, entries: Iterable[Entry]) -> Merged:
    """Add the facts that are new, except those of what was shed. What the outline skips stays a hole."""
    merged = Merged()
    with store.transaction():
        db = store.db
        # A visit that is sent here brings all that it needs, even what was shed with another.
        welcome = bool(outline.visit) and not shedding.is_shed(db, outline.visit)
        joins = {
            name: _Join(db, name, list(own), welcome)
            for name, own in groupby(outline.spans, lambda span: span.segment)
        }
        if any(join.wanted for join in joins.values()):
            db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
            before = {table: queries.last_rowid(db, table) for table in TABLES.values()}
            unwanted, partial = None if welcome else shedding.sieve(db), job_index.some_may_wait(db)
            clock = 0
            for name, own in groupby(checked(outline, entries), lambda entry: entry[1][ID][:-9]):
                clock = max(clock, joins[name].insert(own, unwanted, merged.facts))
            for join in joins.values():
                join.finish(clock)
            _reach_links(db, before[SEGMENTS])
            if welcome:
                shedding.take_back(db, before)
            _derive(db, before, merged, partial)
        forget(store, bundle)
    return merged


class _Join:
    """The spans of one segment, and what is held of it. Wherever they meet, both must tell the same story."""

    def __init__(self, db: sqlite3.Connection, segment: str, spans: list[Span], welcome: bool) -> None:
        self.db, self.head, self.spans = db, chain.head_of(db, segment), spans
        self.holes = chain.holes_of(db, segment) if self.head.size else []
        self.held = ranges.minus([(0, self.head.size)], ((hole.start, hole.end) for hole in self.holes))
        self.shed = shedding.shed_ranges(db, segment) if self.holes else []
        carried = [(span.start, span.end) for span in spans]
        self.wanted = ranges.minus(carried, self.held, () if welcome else self.shed)
        self.sifted: Ranges = []
        # By how many facts they cover: those at the edges of what is held, and then those of the spans.
        edges = {0, self.head.size, *(edge for hole in self.holes for edge in (hole.start, hole.end))}
        self.hashes = {size: hash_at(db, segment, size) for size in edges}
        for span in spans:
            for size, digest in ((span.start, span.previous_hash), (span.end, span.hash)):
                if size not in self.hashes:
                    self.hashes[size] = hash_at(db, segment, size) if size < self.head.size else ""
                self._agree(size, digest)

    def _agree(self, size: int, digest: str) -> None:
        if digest != ((self.hashes[size] or digest) if size else ""):
            raise broken(chain.fact_id(self.head.segment, max(size - 1, 0)))
        self.hashes[size] = digest

    def insert(self, entries: Iterable[Entry], unwanted: shedding.Sieve | None, counts: Counter[str]) -> int:
        """Returns the greatest clock."""
        clock, hashes, fresh = 0, self.hashes, defaultdict[Table, list[Row]](list)
        wanted, start, end = iter(self.wanted), 0, 0
        for table, row in entries:
            number = int(row[ID][-8:])
            if number + 1 in hashes:
                self._agree(number + 1, row[HASH])
            if number >= end:
                start, end = next(wanted, (_BEYOND, _BEYOND))
            if number < start:
                if self.shed:
                    hashes[number + 1] = row[HASH]
            elif unwanted and unwanted(table, row):
                self.sifted.append((number, number + 1))
                hashes[number + 1] = row[HASH]
            else:
                (rows := fresh[table]).append(row)
                if len(rows) == _AT_ONCE:
                    counts[table.name] += _store(self.db, table, fresh.pop(table))
                if row[CLOCK] > clock:
                    clock = row[CLOCK]
        for table, rows in fresh.items():
            counts[table.name] += _store(self.db, table, rows)
        return clock

    def finish(self, clock: int) -> None:
        if not self.wanted:
            return
        db, segment, size = self.db, self.head.segment, max(self.head.size, self.spans[-1].end)
        added = ranges.minus(self.wanted, self.sifted)
        chain.move_head(db, chain.Head(segment, size, self.hashes[size]), clock)
        absent = ranges.minus([(0, size)], self.held, added)
        if absent or self.holes:
            chain.set_holes(db, segment, [chain.Hole(segment, a, b, self.hashes[b]) for a, b in absent])
        if self.shed or self.sifted:
            shedding.set_shed_ranges(db, segment, ranges.minus([*self.shed, *self.sifted], added))


def _store(db: sqlite3.Connection, table: Table, rows: list[Row]) -> int:
    if len(rows) == _AT_ONCE:
        more = f",(?{',?' * (len(table.names) - 1)})" * (_AT_ONCE - 1)
        db.execute(table.insert + more, [cell for row in rows for cell in row])
    else:
        db.executemany(table.insert, rows)
    return len(rows)


def _reach_links(db: sqlite3.Connection, after: int) -> None:
    """A new segment may link to a record that has not come. The trail then notes that record as absent."""
    links = db.execute("SELECT previous, previous_hash FROM segments WHERE rowid > ?", (after,)).fetchall()
    for previous, digest in links:
        segment, number = ranges.place_of(previous)
        if number >= (size := chain.head_of(db, segment).size):
            holes = chain.holes_of(db, segment)
            start = holes.pop().start if holes and holes[-1].end == size else size
            chain.move_head(db, chain.Head(segment, number + 1, digest), 0)
            chain.set_holes(db, segment, [*holes, chain.Hole(segment, start, number + 1, digest)])


def _derive(db: sqlite3.Connection, before: dict[Table, int], merged: Merged, partial: bool) -> None:
    for table, rowid in before.items():
        for key, disputed in queries.revised(db, table, rowid):
            queries.note_conflict(db, table, key, disputed)
        if "job" in table.payload:
            rows = db.execute(
                f'SELECT DISTINCT job FROM "{table.name}" NOT INDEXED WHERE rowid > ?', (rowid,)
            )
            (merged.new_jobs if table.name == "jobs" else merged.changed_jobs).update(j for (j,) in rows if j)
    merged.changed_jobs -= merged.new_jobs
    waited = job_index.unlisted(db) if partial and merged.facts["procedures"] else set()
    job_index.refresh(db, job_index.oldest_first(db, merged.new_jobs | merged.changed_jobs | waited))


# A bundle that comes before one it builds on is set aside here. Merged at once, it would show jobs with
# readings missing and corrections unmade.


def set_aside(store: Store, bundle: str, outline: Outline, entries: Iterable[Entry]) -> None:
    with store.transaction():
        text = msgspec.json.encode(outline).decode()
        if store.db.execute(
            "SELECT 1 FROM waiting WHERE bundle = ? AND outline = ?", (bundle, text)
        ).fetchone():
            return
        forget(store, bundle)
        store.db.execute("INSERT INTO waiting VALUES (?, ?)", (bundle, text))
        store.db.executemany(
            "INSERT INTO waiting_facts VALUES (?, ?, ?)",
            (
                (bundle, row[ID], json.dumps([table.name, table.names, row]))
                for table, row in checked(outline, entries)
            ),
        )


def waiting(store: Store) -> dict[str, Outline]:
    with explained(store.path):
        rows = store.db.execute("SELECT * FROM waiting ORDER BY bundle").fetchall()
    found = {}
    for bundle, outline in rows:
        with suppress(msgspec.DecodeError):  # spoilt behind our back: importing the bundle again mends it
            found[bundle] = msgspec.json.decode(outline, type=Outline)
    return found


def waiting_entries(store: Store, bundle: str) -> Iterator[Entry]:
    rows = store.db.execute("SELECT id, fact FROM waiting_facts WHERE bundle = ? ORDER BY id", (bundle,))
    for fact, text in rows:
        try:
            name, names, row = json.loads(text)
            entry = TABLES[name], _filled(TABLES[name], names, row)
        except (KeyError, TypeError, ValueError):
            raise broken(fact) from None
        yield entry


def forget(store: Store, bundle: str) -> None:
    with store.transaction():
        for table in ("waiting", "waiting_facts"):
            store.db.execute(f"DELETE FROM {table} WHERE bundle = ?", (bundle,))
