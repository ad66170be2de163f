"""The job list and its search, derived from the facts so that neither slows as jobs pile up."""

import sqlite3
import unicodedata
import zlib
from collections.abc import Iterable, Mapping
from functools import lru_cache

from msgspec import Struct

from storage import queries
from storage.chain import CLOCK_BITS
from storage.facts import Value, matching, quoted, versions
from storage.tables import TABLES

SEARCHED = ("customer", "serial", "device", "model", "place", "number", "asset")
FIELDS = (*SEARCHED, "state", "date", "visit", "outcome")
FILTERS = ("procedure", "model", "serial", "state", "visit")
_COLUMNS = ("job", "procedure", "digest", "created", "simulated", *FIELDS)
_SPARE_BITS = 63 - CLOCK_BITS
_RUNS = (1, 2, 3, 6)  # the lengths indexed: short ones for Chinese, a long one to single out a serial number

SCHEMA = (
    "TABLE job_index (position INTEGER PRIMARY KEY, job TEXT UNIQUE, procedure TEXT,"
    f" digest TEXT, created TEXT, simulated INTEGER, {', '.join(f'{name} TEXT' for name in FIELDS)},"
    " folded TEXT)",
    *(f"INDEX job_index_{name} ON job_index ({name})" for name in FILTERS),
    # With columnsize=0 it could not be scanned, and tools that read every table would fail on it.
    "VIRTUAL TABLE job_search USING fts5(grams, content='', detail=none, tokenize=ascii)",
)


class JobSummary(Struct, frozen=True):
    job: str
    procedure: str
    digest: str
    created: str
    simulated: bool
    customer: str
    serial: str
    device: str
    model: str
    place: str
    number: str
    asset: str
    state: str
    date: str
    visit: str
    outcome: str
    unexported: bool
    conflicted: bool
    void: bool  # whether the certificate `number` is


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _token(run: str) -> str:
    """In hexadecimal, so that the tokeniser neither splits nor drops any character."""
    return run.encode(errors="replace").hex()


def tokens(folded: str) -> str:
    return " ".join(sorted(token_set(folded)))


def token_set(folded: str) -> set[str]:
    return set().union(*map(_word_tokens, folded.split()))


@lru_cache(maxsize=256)
def _word_tokens(word: str) -> frozenset[str]:
    """Most of a job's words, such as its customer's, were in the last few too."""
    return frozenset(_token(word[at : at + size]) for size in _RUNS for at in range(len(word) - size + 1))


def _covering(word: str) -> set[str]:
    """The fewest indexed runs that cover a word."""
    size = max(size for size in _RUNS if size <= len(word))
    return {word[-size:], *(word[at : at + size] for at in range(0, len(word) - size, size))}


def entry(db: sqlite3.Connection, job: str) -> tuple[Value, ...] | None:
    """What the index should hold for a job: its place in the list, its columns, and its text to search."""
    history = queries.history(db, TABLES["jobs"], {"job": job})
    if not history:
        return None
    first, latest = history[0], history[-1]
    found = db.execute("SELECT 1 FROM procedures WHERE digest = ?", (latest["digest"],)).fetchone()
    if latest["digest"] and not found:
        return None  # its procedure was in a lost bundle, so it cannot be opened
    details = TABLES["job_fields"]
    groups = versions(details, queries.history(db, details, {"job": job}))
    fields = [group[0] for group in groups if group[0]["name"] in FIELDS]
    shown = {fact["name"]: fact["value"] for fact in fields}
    shown["state"] = shown.get("state") or "draft"
    if any((fact["name"], fact["value"]) == ("state", "issued") for fact in fields):
        shown["state"] = "issued"  # even while another laptop's version disputes it
    text = " ".join([job, *(fact["value"] for fact in fields if fact["name"] in SEARCHED)])
    position = first.clock << _SPARE_BITS | zlib.crc32(job.encode()) % (1 << _SPARE_BITS)
    about = (job, latest["procedure"], latest["digest"], first.time, latest["simulated"])
    return (position, *about, *(shown.get(name, "") for name in FIELDS), fold(text))


def some_may_wait(db: sqlite3.Connection) -> bool:
    """Whether any job can be without its procedure."""
    return bool(db.execute("SELECT 1 FROM holes UNION ALL SELECT 1 FROM gaps").fetchone())


def unlisted(db: sqlite3.Connection) -> set[str]:
    return {job for (job,) in db.execute("SELECT job FROM jobs EXCEPT SELECT job FROM job_index") if job}


def refresh(db: sqlite3.Connection, jobs: Iterable[str]) -> None:
    for job in jobs:
        if (new := entry(db, job)) is None:
            continue
        if old := db.execute("SELECT position, folded FROM job_index WHERE job = ?", (job,)).fetchone():
            db.execute("DELETE FROM job_index WHERE job = ?", (job,))
            db.execute(
                "INSERT INTO job_search (job_search, rowid, grams) VALUES ('delete', ?, ?)",
                (old[0], tokens(old[1])),
            )
        position = int(new[0])
        while db.execute("SELECT 1 FROM job_index WHERE position = ?", (position,)).fetchone():
            position += 1
        db.execute(f"INSERT INTO job_index VALUES (?{',?' * (len(new) - 1)})", (position, *new[1:]))
        db.execute("INSERT INTO job_search (rowid, grams) VALUES (?, ?)", (position, tokens(str(new[-1]))))


def find(
    db: sqlite3.Connection,
    search: str,
    prefix: str,
    unexported: bool,
    equal: Mapping[str, str],
    limit: int | None,
    offset: int,
) -> list[JobSummary]:
    if unknown := equal.keys() - _COLUMNS:
        raise KeyError(f"the job index has no column {unknown}")
    source, order = "job_index", "position"
    where, values = [matching(equal)], list(equal.values())
    if words := fold(search).split():
        source, order = "job_search CROSS JOIN job_index ON position = job_search.rowid", "job_search.rowid"
        grams = {_token(run) for word in words for run in _covering(word)}
        where += ["job_search MATCH ?", *["instr(folded, ?)"] * len(words)]
        values += [" ".join(f'"{gram}"' for gram in grams), *words]
    if prefix:
        where.append("job >= ? AND job < ?")
        values += [prefix, prefix + "\U0010ffff"]
    if unexported:
        where.append("job IN (SELECT job FROM unexported)")
    if order == "position" and (prefix or unexported):
        order = "+position"  # or SQLite would walk the whole list to save itself a sort
    rows = db.execute(
        f"SELECT {quoted(_COLUMNS)}, EXISTS (SELECT 1 FROM unexported u WHERE u.job = job_index.job),"
        " EXISTS (SELECT 1 FROM conflicts c WHERE c.job = job_index.job),"
        " EXISTS (SELECT 1 FROM voids v WHERE v.number = job_index.number AND v.job = job_index.job)"
        f" FROM {source} WHERE {' AND '.join(where)} ORDER BY {order} DESC LIMIT ? OFFSET ?",
        (
            *(value.encode(errors="replace").decode() for value in values),
            -1 if limit is None else limit,
            offset,
        ),
    )
    flags = ("simulated", "unexported", "conflicted", "void")
    names = JobSummary.__struct_fields__
    return [
        JobSummary(*(bool(cell) if name in flags else cell for name, cell in zip(names, row, strict=True)))  # type: ignore[arg-type]
        for row in rows
    ]


def oldest_first(db: sqlite3.Connection, jobs: Iterable[str]) -> list[str]:
    """The order in which many jobs are quickest to index."""
    sql = "SELECT coalesce(min(clock), 0) FROM jobs WHERE job = ?"
    return sorted(jobs, key=lambda job: (db.execute(sql, (job,)).fetchone()[0], job))
