"""Checking the facts against their hash chain, and all that is derived from them against the facts."""

import re
import sqlite3
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import groupby

from msgspec import Struct

from storage import chain, derived, job_index, queries, ranges
from storage.connection import check_pages, explained, snapshot
from storage.errors import N_
from storage.facts import CLOCK, HASH, ID, STAMP
from storage.spans import BadFacts, Entry, Outline, Span, checked, in_order, paged
from storage.store import Store
from storage.tables import TABLES

_ID = re.compile(chain.ID_PATTERN)
_NUDGE = 100  # a job whose place in the list is taken gets the next free one


class Finding(Struct, frozen=True):
    """`kind` is altered, removed, inserted, trail, schema or index."""

    kind: str
    template: str
    values: dict[str, object]


def verify(store: Store, progress: Callable[[int, int], None]) -> Iterator[Finding]:
    """Others may go on writing meanwhile: what they add is left for the next check."""
    db = store.db
    with explained(store.path):
        searchable = check_pages(db, store.path, "integrity_check")
        yield from _check_triggers(db)
        intact = True
        for finding in _check_facts(db, progress):
            intact = False
            yield finding
        if intact:
            yield from _check_job_index(db)
            if not (searchable and _search_matches(db)):
                yield Finding("index", N_("The search index does not match the job list."), {})
            yield from _check_conflicts(db)


def fingerprint(store: Store) -> tuple[int, str]:
    """How many facts the trail lists as held, and the seal over them."""
    with explained(store.path), snapshot(store.db):
        (size,) = store.db.execute("SELECT total(count) FROM heads").fetchone()
        return int(size) - absent_count(store), f"{chain.trail(store.db)[3]:032x}"


def absent_count(store: Store) -> int:
    """How many facts the trail knows of that were not sent here, were shed, or were lost on the way."""
    with explained(store.path):
        return int(store.db.execute('SELECT total("end" - start) FROM holes').fetchone()[0])


def _check_triggers(db: sqlite3.Connection) -> Iterator[Finding]:
    stored, wanted = derived.stored_triggers(db), derived.wanted_triggers()
    for name in sorted(stored.keys() | wanted.keys()):
        if stored.get(name) != wanted.get(name):
            yield Finding("schema", N_("The trigger {name} was dropped, changed or added."), {"name": name})


def _check_facts(db: sqlite3.Connection, progress: Callable[[int, int], None]) -> Iterator[Finding]:
    with snapshot(db):
        heads, (clock, last, last_hash, seal) = chain.heads(db), chain.trail(db)
        ends = {table: queries.last_rowid(db, table) for table in TABLES.values()}
        links = {*db.execute("SELECT previous, previous_hash FROM segments"), (last, last_hash)} - {("", "")}
        listed = [chain.Hole(*row) for row in db.execute("SELECT * FROM holes ORDER BY segment, start")]
    for head in heads.values():
        seal ^= chain.seal_of(head)
    holes: dict[str, list[chain.Hole]] = {}
    for hole in listed:
        seal ^= chain.seal_of(hole)
        if isinstance(hole.start, int) and isinstance(hole.end, int):
            holes.setdefault(hole.segment, []).append(hole)
    links = {link for link in links if not _leads_into(holes, *link)}
    if seal or not all(isinstance(head.size, int) for head in heads.values()):
        yield Finding("trail", N_("The list of segments was changed: records were removed or added."), {})
        heads = {name: head for name, head in heads.items() if isinstance(head.size, int)}
    total, found = sum(head.size for head in heads.values()), list[Finding]()
    total -= sum(hole.end - hole.start for own in holes.values() for hole in own)
    latest = 0

    def entries() -> Iterator[Entry]:
        nonlocal latest
        streams = (paged(db, table, "+rowid <= ?", end) for table, end in ends.items())
        for done, entry in enumerate(in_order(streams)):
            row = entry[1]
            links.discard((row[ID], row[HASH]))
            if isinstance(row[CLOCK], int) and row[CLOCK] > latest:
                latest = row[CLOCK]
            if done % 1000 == 0:
                progress(done, total)
            yield entry

    # Most databases are sound, and that is much quicker to show than what is wrong.
    if holes or not _whole(heads.values(), entries()):
        for segment, group in groupby(entries(), lambda entry: str(entry[1][ID]).partition("-")[0]):
            head = heads.pop(segment, chain.Head(segment, 0, ""))
            found += _check_segment(head, holes.get(segment, []), group)
        for head in heads.values():
            found += _check_segment(head, holes.get(head.segment, []), ())
    yield from found
    if latest > clock and not found:
        yield Finding(
            "trail", N_("The trail's clock was put back: new records may sort before old ones."), {}
        )
    named = {finding.values.get(name) for finding in found for name in ("id", "last")}
    for fact in sorted({str(fact) for fact, _ in links} - named):
        yield Finding(
            "trail", N_("The trail leads to record {id}, which is gone or not the same."), {"id": fact}
        )
    progress(total, total)


def _whole(heads: Collection[chain.Head], entries: Iterable[Entry]) -> bool:
    """Whether these are exactly the facts of the segments, none of which has a hole."""
    if not all(_ID.fullmatch(chain.fact_id(head.segment, 0)) for head in heads):
        return False
    spans = [Span(head.segment, 0, head.size, "", head.hash) for head in heads]
    try:
        deque(checked(Outline(spans, {}), entries), maxlen=0)
    except BadFacts:
        return False
    return True


def _leads_into(holes: dict[str, list[chain.Hole]], fact: object, digest: object) -> bool:
    segment, number = ranges.place_of(str(fact))
    return any(
        hole.start <= number < hole.end - 1 or (number == hole.end - 1 and digest == hole.hash)
        for hole in holes.get(segment, ())
    )


def _check_segment(head: chain.Head, holes: list[chain.Hole], entries: Iterable[Entry]) -> Iterator[Finding]:
    expected, before, ahead = 0, None, holes[::-1]
    previous = [""]  # the hash stored, and if it differs the hash computed: one change is reported once
    for fact, group in groupby(entries, lambda entry: str(entry[1][ID])):
        rivals = list(group)
        number = int(fact[-8:]) if _ID.fullmatch(fact) else -1
        while ahead and ahead[-1].start <= number < head.size:
            if (hole := ahead.pop()).start > expected:
                yield _removed(head.segment, expected, hole.start, before)
            expected, previous = hole.end, [hole.hash]
        if expected <= number < head.size:
            if number > expected:
                yield _removed(head.segment, expected, number, before)
            sound = [e for e in rivals if any(chain.link(p, *e) == e[1][HASH] for p in previous)]
            rivals.remove(before := (sound or rivals)[0])
            stored = str(before[1][HASH])
            if (not sound and number == expected) or (number == head.size - 1 and stored != head.hash):
                yield Finding("altered", N_("Record {id} was altered: {what}."), _named(before))
            previous = [stored] if sound else [stored, chain.link(previous[0], *before)]
            expected = number + 1
        for entry in rivals:
            yield Finding("inserted", N_("Record {id} was inserted: {what}."), _named(entry))
    for start, end in ranges.minus([(expected, head.size)], ((hole.start, hole.end) for hole in ahead)):
        yield _removed(head.segment, start, end, before)


def _named(entry: Entry) -> dict[str, object]:
    table, row = entry
    cells = dict(zip(table.payload, row[len(STAMP) :], strict=True))
    shown = (*table.key, "value") if "value" in cells else table.key
    what = ", ".join(f"{name}={str(cells[name])[:40]}" for name in shown)
    return {"id": str(row[ID]), "what": f"{table.name} ({what})"}


def _removed(segment: str, start: int, end: int, before: Entry | None) -> Finding:
    first, last = chain.fact_id(segment, start), chain.fact_id(segment, end - 1)
    values = {**(_named(before) if before else {}), "id": first, "last": last}
    if not before:
        return Finding("removed", N_("Records {id} to {last} were removed."), values)
    if first == last:
        return Finding("removed", N_("Record {id} was removed. It came after {what}."), values)
    return Finding("removed", N_("Records {id} to {last} were removed. They came after {what}."), values)


def _check_job_index(db: sqlite3.Connection) -> Iterator[Finding]:
    jobs = "SELECT job FROM jobs WHERE job <> '' UNION SELECT job FROM job_index"
    for (job,) in db.execute(jobs).fetchall():
        with snapshot(db):
            wanted = job_index.entry(db, job)
            stored = db.execute("SELECT * FROM job_index WHERE job IS ?", (job,)).fetchone()
        if not (wanted or stored):  # its procedure has not arrived
            continue
        if not (wanted and stored and wanted[1:] == stored[1:] and 0 <= stored[0] - int(wanted[0]) < _NUDGE):
            yield Finding("index", N_("The job list does not match the records of job {job}."), {"job": job})


def _search_matches(db: sqlite3.Connection) -> bool:
    db.execute("CREATE VIRTUAL TABLE IF NOT EXISTS temp.terms USING fts5vocab(main, job_search, row)")
    with snapshot(db):
        texts = db.execute("SELECT folded FROM job_index").fetchall()
        terms = dict(db.execute("SELECT term, doc FROM temp.terms"))
    return terms == Counter(token for (text,) in texts for token in job_index.token_set(str(text)))


def _check_conflicts(db: sqlite3.Connection) -> Iterator[Finding]:
    template = N_("The list of conflicts does not match the records in {table}.")
    for name in sorted({*TABLES, *(str(name) for (name,) in db.execute("SELECT subject FROM conflicts"))}):
        with snapshot(db):
            stored = set(db.execute("SELECT * FROM conflicts WHERE subject = ?", (name,)))
            revised = queries.revised(db, TABLES[name]) if name in TABLES else ()
            wanted = {queries.conflict_entry(TABLES[name], key) for key, disputed in revised if disputed}
        if wanted != stored or name not in TABLES:
            yield Finding("index", template, {"table": name})
