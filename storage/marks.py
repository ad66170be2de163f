"""Finding the facts stored since some moment, at a cost that does not depend on how many came before."""

import sqlite3
from collections.abc import Iterable, Mapping

from storage import ranges
from storage.ranges import Ranges
from storage.tables import TABLES

Marks = dict[str, tuple[int, str]]  # by table, the rowid and the id of its last fact


def take(db: sqlite3.Connection) -> Marks:
    sql = 'SELECT rowid, id FROM "{}" ORDER BY rowid DESC LIMIT 1'
    return {name: row for name in TABLES if (row := db.execute(sql.format(name)).fetchone())}


def since(db: sqlite3.Connection, marks: Marks, tables: Iterable[str] = TABLES) -> dict[str, Ranges]:
    """By segment, one range that holds all its newer facts. Every fact, if the rows were renumbered."""
    valid: Mapping[str, tuple[int, str]] = marks if all(_holds(db, *mark) for mark in marks.items()) else {}
    found: dict[str, Ranges] = {}
    for name in tables:
        # With no mark, the index of ids is much the smaller thing to read.
        where = f"NOT INDEXED WHERE rowid > {valid[name][0]:d}" if name in valid else ""
        sql = f'SELECT min(id), max(id) FROM "{name}" {where} GROUP BY substr(id, 1, 14)'
        for first, last in db.execute(sql):
            (segment, start), (_, end) = ranges.place_of(str(first)), ranges.place_of(str(last))
            (old,) = found.get(segment, [(start, end + 1)])
            found[segment] = [(min(old[0], start), max(old[1], end + 1))]
    return found


def _holds(db: sqlite3.Connection, table: str, mark: tuple[int, str]) -> bool:
    sql = f'SELECT 1 FROM "{table}" WHERE rowid = ? AND id = ?'
    return table in TABLES and bool(db.execute(sql, mark).fetchone())
