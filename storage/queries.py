"""Reading the versions of things."""

import json
import sqlite3
from collections.abc import Iterator, Mapping

from storage.connection import all_rows
from storage.facts import Fact, Table, Value, fact_of, matching, quoted, versions


def history(db: sqlite3.Connection, table: Table, equal: Mapping[str, Value]) -> list[Fact]:
    """Every version of each thing that has ever had these values, oldest first."""
    if unknown := equal.keys() - table.names:
        raise KeyError(f"{table.name} has no column {unknown}")
    where = matching(equal)
    if equal.keys() - table.key:
        key = quoted(table.key)
        where = f'({key}) IN (SELECT {key} FROM "{table.name}" WHERE {where})'
    rows = all_rows(db, f"{table.select} WHERE {where} ORDER BY clock, id", tuple(equal.values()))
    return [fact_of(table, row) for row in rows]


def current(db: sqlite3.Connection, table: Table, equal: Mapping[str, Value]) -> list[Fact]:
    facts = [group[0] for group in versions(table, history(db, table, equal))]
    if equal.keys() - table.key:
        return [fact for fact in facts if all(fact[name] == value for name, value in equal.items())]
    return facts


def revised(db: sqlite3.Connection, table: Table, after: int = 0) -> Iterator[tuple[dict[str, Value], bool]]:
    """The key of each thing with several versions, one stored after rowid `after`, and if it is disputed."""
    names, source = quoted(table.key), f'"{table.name}"'
    if after:
        same = " AND ".join(f'other."{name}" = new."{name}"' for name in table.key)
        keys = db.execute(
            f"SELECT DISTINCT {names} FROM {source} AS new NOT INDEXED WHERE rowid > ?"
            f" AND EXISTS (SELECT 1 FROM {source} AS other WHERE {same} AND other.rowid <> new.rowid)",
            (after,),
        )
    else:
        keys = db.execute(f"SELECT {names} FROM {source} GROUP BY {names} HAVING count(*) > 1")
    for cells in keys:
        key = dict(zip(table.key, cells, strict=True))
        yield key, len(current(db, table, key)) > 1


def last_rowid(db: sqlite3.Connection, table: Table) -> int:
    return int(db.execute(f'SELECT coalesce(max(rowid), 0) FROM "{table.name}"').fetchone()[0])


def conflict_entry(table: Table, key: Mapping[str, Value]) -> tuple[str, str, Value]:
    return table.name, json.dumps(key, ensure_ascii=False), key.get("job", "")


def note_conflict(db: sqlite3.Connection, table: Table, key: Mapping[str, Value], disputed: bool) -> None:
    """Keep the list of open conflicts true for one thing."""
    entry = conflict_entry(table, key)
    if disputed:
        db.execute("INSERT OR IGNORE INTO conflicts VALUES (?, ?, ?)", entry)
    else:
        db.execute("DELETE FROM conflicts WHERE subject = ? AND key = ?", entry[:2])
