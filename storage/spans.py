"""Stretches of the audit trail: which ones another place lacks, and reading them in order."""

import heapq
import sqlite3
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from itertools import groupby, islice, repeat
from operator import itemgetter

from msgspec import Struct

from storage import chain, queries, ranges
from storage.connection import all_rows, explained
from storage.errors import StorageError
from storage.facts import HASH, ID, Row, Table
from storage.ranges import Ranges
from storage.store import Store
from storage.tables import TABLES

Entry = tuple[Table, Row]
Holdings = Callable[[str], Ranges]  # which facts of a segment somebody holds
_PAGE_CHARACTERS = 200_000
_BATCH = 100


class Span(Struct, frozen=True):
    """The facts of a segment numbered from `start` up to, but without, `end`."""

    segment: str
    start: int
    end: int
    previous_hash: str
    hash: str


class Outline(Struct, frozen=True):
    """Some facts, and what a database must hold before they make sense.

    That is each segment up to its count in `requires` or to its last span, except what the sender `omits`.
    """

    spans: list[Span]
    requires: dict[str, int]
    omits: dict[str, Ranges] = {}
    visit: str = ""  # if these are only the facts that one visit needs

    @property
    def size(self) -> int:
        return sum(span.end - span.start for span in self.spans)

    def carried(self) -> dict[str, Ranges]:
        found: dict[str, Ranges] = {}
        for span in self.spans:
            found.setdefault(span.segment, []).append((span.start, span.end))
        return found

    def adds_to(self, held: Holdings) -> bool:
        return any(ranges.minus(own, held(segment)) for segment, own in self.carried().items())

    def missing(self, held: Holdings) -> dict[str, Ranges]:
        carried, found = self.carried(), {}
        for segment in sorted({*self.requires, *carried}):
            own = carried.get(segment, [])
            end = max(self.requires.get(segment, 0), own[-1][1] if own else 0)
            needed = ranges.minus([(0, end)], own, self.omits.get(segment, ()))
            if needed and (lacked := ranges.minus(needed, held(segment))):
                found[segment] = lacked
        return found

    def follows(self, held: Holdings) -> bool:
        return not (self.adds_to(held) and self.missing(held))


class BadFacts(StorageError):
    """Facts that are malformed, or are not those that their hashes were made from."""


def broken(fact: object) -> BadFacts:
    return BadFacts("record {id} is missing or does not match the audit trail", id=fact)


def outline_of(
    db: sqlite3.Connection, ours: Mapping[str, Ranges], theirs: Holdings, frontier: Mapping[str, int]
) -> Outline:
    """What `theirs` lacks of `ours`. It builds on the rest of `ours`, and elsewhere on `frontier`."""
    spans, shared = list[Span](), {name: size for name, size in frontier.items() if name not in ours}
    for name in sorted(ours):
        lacked = ranges.minus(ours[name], theirs(name))
        spans += (Span(name, a, b, hash_at(db, name, a), hash_at(db, name, b)) for a, b in lacked)
        if both := ranges.minus(ours[name], lacked):
            shared[name] = both[-1][1]
    ends = {span.segment: span.end for span in spans}
    omits = {}
    for name in sorted({*shared, *ends}):
        end = max(shared.get(name, 0), ends.get(name, 0))
        if absent := ranges.minus([(0, end)], ours[name] if name in ours else chain.held(db, name)):
            omits[name] = absent
    return Outline(spans, newest(db, shared, omits), omits)


def newest(db: sqlite3.Connection, sizes: Mapping[str, int], omits: Container[str] = ()) -> dict[str, int]:
    """Whoever holds a segment holds what it links to, so only the newest of each line need be named."""
    sql = "SELECT previous FROM segments WHERE segment = ?"
    implied = {link for name in sizes if name not in omits for (link,) in db.execute(sql, (name,))}
    return {name: size for name, size in sizes.items() if chain.fact_id(name, size - 1) not in implied}


def hash_at(db: sqlite3.Connection, segment: str, size: int) -> str:
    """The hash that the segment ended with when it held `size` facts. Empty if it is not known."""
    if not size:
        return ""
    if (head := chain.head_of(db, segment)).size == size:
        return head.hash
    last = chain.fact_id(segment, size - 1)
    for table in TABLES:
        if row := db.execute(f'SELECT hash FROM "{table}" WHERE id = ?', (last,)).fetchone():
            return str(row[0])
    return next((hole.hash for hole in chain.holes_of(db, segment) if hole.end == size), "")


def paged(
    db: sqlite3.Connection, table: Table, where: str, bound: object, first: str = ""
) -> Iterator[Entry]:
    """Rows in the order of their ids, a page at a time: an open cursor would keep writers waiting."""
    limit, compare = 16, ">="
    while True:
        sql = f"{table.select} WHERE id {compare} ? AND {where} ORDER BY id LIMIT ?"
        rows = all_rows(db, sql, (first, bound, limit))
        yield from zip(repeat(table), rows)
        if len(rows) < limit:
            return
        first, compare, limit = rows[-1][ID], ">", 1 + _PAGE_CHARACTERS // len(str(rows[-1]))


def in_order(streams: Iterable[Iterable[Entry]]) -> Iterator[Entry]:
    return heapq.merge(*streams, key=lambda entry: str(entry[1][ID]))


def read(store: Store, outline: Outline) -> Iterator[Entry]:
    """The facts of an outline. Raises BadFacts rather than pass on one that was tampered with."""
    db = store.db

    def stored(tables: list[Table]) -> Iterator[Entry]:
        for span in outline.spans:
            first = chain.fact_id(span.segment, span.start)
            end = chain.fact_id(span.segment, span.end)
            yield from in_order(paged(db, table, "id < ?", end, first) for table in tables)

    with explained(store.path):
        yield from checked(outline, stored([t for t in TABLES.values() if queries.last_rowid(db, t)]))


def checked(outline: Outline, entries: Iterable[Entry]) -> Iterator[Entry]:
    """Pass the entries on, as long as they are exactly those of the outline."""
    rest = iter(entries)
    for span in outline.spans:
        digest, number, stem = span.previous_hash, span.start, span.segment.replace("%", "%%") + "-%08d"
        for table, run in groupby(islice(rest, max(span.end - span.start, 0)), itemgetter(0)):
            while batch := list(islice(run, _BATCH)):
                rows = [row for _table, row in batch]
                hashes = chain.links(digest, table, rows)
                digest = hashes[-1]
                for row, wanted in zip(rows, hashes, strict=True):
                    if row[HASH] != wanted or row[ID] != stem % number:
                        raise broken(stem % number)
                    number += 1
                if number == span.end and digest != span.hash:
                    raise broken(stem % (number - 1))
                yield from batch
        if number < span.end:
            raise broken(stem % number)
    if extra := next(rest, None):
        raise broken(extra[1][ID])
