"""Listing certificates without loading their content."""

from typing import Any

from storage.connection import explained
from storage.facts import matching, quoted
from storage.store import Store
from storage.tables import TABLES

_COLUMNS = [name for name in TABLES["certificates"].payload if name != "content"]


def headings(store: Store, job: str = "") -> list[dict[str, Any]]:
    """Of one job or of all, oldest first, each with whether it is `void`."""
    where = {"job": job} if job else {}
    sql = (
        f"SELECT {quoted(_COLUMNS)}, EXISTS (SELECT 1 FROM voids"
        " WHERE voids.number = certificates.number AND voids.job = certificates.job)"
        f" FROM certificates WHERE {matching(where)} ORDER BY clock, id"
    )
    with explained(store.path):
        rows = store.db.execute(sql, [*where.values()])
        return [dict(zip(_COLUMNS, row, strict=True), void=bool(void)) for *row, void in rows]
