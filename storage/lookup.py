"""Searching the registers, and the jobs that name an entry, without loading them all."""

from collections.abc import Mapping, Sequence

from storage.connection import explained
from storage.queries import last_rowid
from storage.store import Store
from storage.tables import TABLES

_LAST = "\U0010ffff"


def _current(table: str, alias: str) -> str:
    return (
        f'NOT EXISTS (SELECT 1 FROM "{TABLES[table].name}" later WHERE later.entry = {alias}.entry'
        f" AND later.name = {alias}.name AND instr(' ' || later.replaces || ' ', ' ' || {alias}.id || ' '))"
    )


def _column(store: Store, sql: str, *values: str | int) -> list[str]:
    bound = [v.encode(errors="replace").decode() if isinstance(v, str) else v for v in values]
    with explained(store.path):
        return [cell for (cell,) in store.db.execute(sql, bound)]


def entries_with(store: Store, table: str, name: str, folded: str) -> list[str]:
    """The entries in which a detail now has this value."""
    sql = f'SELECT entry FROM "{table}" fact WHERE name = ? AND folded = ? AND {_current(table, "fact")}'
    return sorted(set(_column(store, sql, name, folded)))


def entries_matching(store: Store, table: str, order: str, words: Sequence[str], limit: int) -> list[str]:
    """The first entries, by their detail `order`, in which each word occurs."""
    # The first test is one quick pass that ignores versions; the plus keeps SQLite walking in order.
    holds = (
        f' AND +fact.entry IN (SELECT entry FROM "{table}" WHERE instr(folded, ?))'
        f' AND EXISTS (SELECT 1 FROM "{table}" detail WHERE detail.entry = fact.entry'
        f" AND instr(detail.folded, ?) AND {_current(table, 'detail')})"
    )
    sql = (
        f"SELECT DISTINCT entry FROM \"{table}\" fact WHERE name = ? AND folded > ''"
        f"{holds * len(words)} AND {_current(table, 'fact')} ORDER BY folded LIMIT ?"
    )
    return _column(store, sql, order, *(word for word in words for _test in range(2)), limit)


def values_starting(store: Store, table: str, name: str, prefix: str, limit: int) -> list[str]:
    """Different values of a detail, from entries in use. Each is one seek, however many entries share it."""
    retired = (
        f"SELECT 1 FROM \"{table}\" mark WHERE mark.entry = fact.entry AND mark.name = 'retired'"
        f" AND mark.value > '' AND {_current(table, 'mark')}"
    )
    sql = (
        f'SELECT value, folded FROM "{table}" fact WHERE name = ? AND folded >= ? AND folded < ?'
        f" AND {_current(table, 'fact')} AND NOT EXISTS ({retired}) ORDER BY folded LIMIT 1"
    )
    prefix = prefix.encode(errors="replace").decode()
    found: list[str] = []
    start = prefix or "\0"
    with explained(store.path):
        while len(found) < limit and (row := store.db.execute(sql, (name, start, prefix + _LAST)).fetchone()):
            found.append(row[0])
            start = row[1] + "\0"
    return found


def jobs_that_chose(store: Store, standard: str) -> list[str]:
    """The jobs that hold a copy of this standard, or once did."""
    sql = "SELECT DISTINCT job FROM job_fields WHERE name GLOB 'standard.*' AND instr(value, ?)"
    return _column(store, sql, f'"{standard}"')


def jobs_with_simulated_values(store: Store) -> set[str]:
    sql = " UNION ".join(f"SELECT job FROM {t} WHERE origin = 'simulated'" for t in ("readings", "warmup"))
    return set(_column(store, sql))


def has_simulated_values(store: Store, job: str) -> bool:
    sql = " UNION ".join(
        f"SELECT job FROM {t} WHERE job = ?1 AND origin = 'simulated'" for t in ("readings", "warmup")
    )
    return bool(_column(store, sql, job))


def marks(store: Store) -> dict[str, int]:
    """Where each table now ends, to ask `added_since` later."""
    with explained(store.path):
        return {name: last_rowid(store.db, table) for name, table in TABLES.items()}


def added_since(store: Store, since: Mapping[str, int], column: str, *tables: str) -> set[str]:
    """That column of the facts stored here after `since`, whether they were written or merged."""
    sql = 'SELECT DISTINCT "{}" FROM "{}" NOT INDEXED WHERE rowid > ?'
    return {cell for name in tables for cell in _column(store, sql.format(column, name), since.get(name, 0))}
