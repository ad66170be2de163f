"""A PostgreSQL server as a place to meet, and what its views are told of each record."""

import tomllib
from collections.abc import Container, Iterable, Sequence
from contextlib import closing, suppress
from datetime import date
from pathlib import Path
from typing import Any

import msgspec

from exports.bundle_manifest import MANIFEST, Manifest, malformed, parse_manifest
from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates.frozen import issued_data
from medcal_tui.workflow.jobs.detail_names import StoredDetails
from medcal_tui.workflow.sync.place import Entries, News, outline_of
from medcal_tui.workflow.text import folded
from storage import schema
from storage.facts import ID, Fact, Row, Table, fact_of
from storage.postgres.address import Address
from storage.postgres.server import Server, Summary
from storage.spans import Entry, broken

_NAMED, _AT_ONCE = 100, 200
_UNREAD = "unread"
_HEADING = ("number", "amends", "calibrator", "checker", "approver")


class ServerPlace:
    lasting = True

    def __init__(self, address: Address) -> None:
        self.name, self.server = str(address), Server(address)
        self._coming: list[str] = []
        self._manifests: dict[str, str] = {}

    def news(self, cursor: Sequence[str], damaged: Container[str]) -> News:
        """The cursor is the last bundle's position and name. A server restored from a backup lacks it."""
        if not self.server.is_prepared():
            return News([], [], afresh=bool(cursor))
        position = int(cursor[0]) if cursor else 0
        rows = self.server.bundles(position - _NAMED + 1)
        if afresh := bool(cursor) and (position, cursor[1]) not in rows:
            position, rows = 0, self.server.bundles(0)
        self._coming = [name for at, name in rows if at > position]
        earlier = [name for at, name in rows if at <= position]
        return News(
            self._coming,
            [str(part) for row in rows[-1:] for part in row],
            afresh,
            [name for name in earlier if name not in damaged],
            position - len(earlier),
        )

    def manifest(self, name: str) -> Manifest:
        if name not in self._manifests:
            at = self._coming.index(name) if name in self._coming else len(self._coming)
            self._manifests = self.server.manifests([name, *self._coming[at : at + _AT_ONCE]])
        if name not in self._manifests:
            raise malformed(MANIFEST, KeyError(name))
        return parse_manifest(self._manifests[name], schema.version())

    def check(self, name: str, manifest: Manifest) -> None:
        """The transaction that added it was whole."""

    def entries(self, name: str, manifest: Manifest) -> Entries:
        with closing(self.server.read(outline_of(manifest))) as records:
            for table, row, stored in records:
                # No hash covers a summary, so it is worked out again.
                if stored != (wanted := summary(table, row, [])) and not _agree_in_part(stored, wanted):
                    raise broken(row[ID])
                yield table, row

    def add(self, manifest: Manifest, entries: Iterable[Entry], unprinted: list[Exception]) -> Path:
        if not self.server.is_prepared():
            self.server.prepare(again=False)
        records = ((table, row, summary(table, row, unprinted)) for table, row in entries)
        self.server.add(manifest.name, msgspec.json.encode(manifest).decode(), records)
        return Path(manifest.name)

    def close(self) -> None:
        self.server.close()


def summary(table: Table, row: Row, unread: list[Exception]) -> Summary:
    """What SQL cannot work out from a record. To change it is to change the server's layout."""
    if table.name == "certificates":
        return _certificate(fact_of(table, row), unread)
    if table.name == "job_fields" and (fact := fact_of(table, row))["name"] == StoredDetails.model.name:
        return {"folded": folded(fact["value"]) or None}
    if table.name == "procedures":
        with suppress(tomllib.TOMLDecodeError):
            months = tomllib.loads(fact_of(table, row)["text"].lstrip("\ufeff")).get("interval_months")
            return {"interval_months": months} if type(months) is int else None
    return None


def _agree_in_part(one: Summary, other: Summary) -> bool:
    """One of two versions of medcal may be unable to read a certificate."""
    if not (one and other and (_UNREAD in one or _UNREAD in other)):
        return False
    return all(one.get(name) == other.get(name) for name in (*_HEADING, "issued"))


def _certificate(fact: Fact, unread: list[Exception]) -> dict[str, Any]:
    found = {name: fact[name] or None for name in _HEADING}
    found |= {"issued": _day(fact["date"]), "clock": fact.clock}
    try:
        data = issued_data(fact)
    except Refusal as error:
        unread.append(error)
        return found | {_UNREAD: True}
    for name in ("serial", "customer"):
        found |= {name: data[name], f"folded_{name}": folded(data[name]) or None}
    return found | {
        "date": _day(data["date"]),
        "kind": data.get("kind", "calibration"),
        "valid_until": _day(data.get("valid_until")),
        "conclusion": data.get("conclusion"),
        "simulated": bool(data["simulated"]),
        "results": [_result(run, result) for run, results in data["results"].items() for result in results],
    }


def _result(run: str, result: dict[str, Any]) -> dict[str, Any]:
    return {
        "run": run,
        "result": result["id"],
        **{name: result[name] for name in ("point", "unit", "status")},
        # As text, which comes back from the server digit for digit.
        **{name: None if result[name] is None else repr(result[name]) for name in ("value", "U", "k")},
        "reported_value": result["reported"]["value"],
        "reported_U": result["reported"]["U"],
        "verdict": (result.get("verdict") or {}).get("outcome"),
    }


def _day(text: str | None) -> str | None:
    """One bad date must not break a view for everybody."""
    with suppress(ValueError):
        return date.fromisoformat(text or "").isoformat()
    return None
