"""Questions about certificate numbers that must not slow as certificates pile up."""

from typing import Any

from storage.connection import explained
from storage.store import Store


def _column(store: Store, sql: str, *values: str | int) -> list[Any]:
    with explained(store.path):
        return [cell for (cell,) in store.db.execute(sql, values)]


def highest_used(store: Store, series: str, first: int = 1, last: int = 1 << 62) -> int:
    """0 if none between `first` and `last` is used."""
    sql = "SELECT coalesce(max(serial), 0) FROM numbers_used WHERE series = ? AND serial BETWEEN ? AND ?"
    return int(_column(store, sql, series, first, last)[0])


def used(store: Store, series: str) -> list[int]:
    """In order. One that two databases took comes twice."""
    return _column(store, "SELECT serial FROM numbers_used WHERE series = ? ORDER BY serial", series)


def every_series(store: Store) -> list[str]:
    tables = ("numbers_used", "number_blocks", "numbers_skipped")
    return _column(store, " UNION ".join(f"SELECT series FROM {table}" for table in tables) + " ORDER BY 1")


def repeated_numbers(store: Store, after: int = 0) -> list[str]:
    """Of the certificates stored after this rowid."""
    if not after:
        return _column(store, "SELECT number FROM certificates GROUP BY number HAVING count(*) > 1")
    sql = (
        "SELECT DISTINCT number FROM certificates AS new NOT INDEXED WHERE rowid > ?"
        " AND (SELECT count(*) FROM certificates WHERE number = new.number) > 1"
    )
    return _column(store, sql, after)
