"""A folder of bundles as a place to meet."""

import heapq
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

from exports.bundle import Field, Resource, new_bundle, read_tables
from exports.bundle_manifest import (
    MANIFEST,
    BadBundle,
    Manifest,
    check_files,
    find_bundles,
    is_bundle,
    read_manifest,
    reading,
)
from medcal_tui.i18n import Refusal
from medcal_tui.workflow.sync.certificates import RESULTS, RESULTS_RESOURCE, add_certificate
from medcal_tui.workflow.sync.place import Entries, News
from storage import merge, schema, spans
from storage.facts import Table, fact_of
from storage.spans import Entry
from storage.tables import TABLES

# The newest bundles are those that people open, and that a pulled stick spoils. They are checked every time.
_RECHECKED, _RECHECKED_FILES, _RECHECKED_BYTES, _LARGE_MANIFEST = 20, 200, 4_000_000, 50_000


class Folder:
    def __init__(self, path: Path, *, sending: bool) -> None:
        self._path, self._sending = path, sending
        self._allowance = _RECHECKED_FILES, _RECHECKED_BYTES
        self.name, self.lasting = str(path.absolute()), not is_bundle(path)
        if sending and not self.lasting:
            raise Refusal(
                "“{folder}” is itself a bundle. Give the folder that holds the bundles.", folder=path
            )

    def news(self, cursor: Sequence[str], damaged: Container[str]) -> News:
        """The cursor is the names seen so far, since bundles are copied in in any order."""
        known = set(cursor)
        absent = self._sending and not self._path.exists()
        names = [] if absent else find_bundles(self._path, deeper=not self._sending, known=known)
        earlier = [name for name in names if name in known and name not in damaged]
        if not (known.issubset(names) and self._still_sound(earlier)):
            return News(names, names, afresh=True)
        return News([name for name in names if name not in known], names, earlier=earlier)

    def _still_sound(self, names: list[str]) -> bool:
        # Once for each sync.
        (files, allowance), self._allowance = self._allowance, (0, 0)
        try:
            for name in heapq.nlargest(_RECHECKED, names, key=lambda name: name.rpartition("/")[2]):
                if not files:
                    break
                with reading(MANIFEST):
                    if (self._path / name / MANIFEST).stat().st_size > _LARGE_MANIFEST:
                        continue
                manifest = self.manifest(name)
                size = sum(file.bytes for file in manifest.files)
                if size <= allowance and len(manifest.files) <= files:
                    files, allowance = files - len(manifest.files), allowance - size
                    self.check(name, manifest)
        except BadBundle:
            return False
        return True

    def manifest(self, name: str) -> Manifest:
        return read_manifest(self._path / name, schema.version())

    def check(self, name: str, manifest: Manifest) -> None:
        check_files(self._path / name, manifest)

    def entries(self, name: str, manifest: Manifest) -> Entries:
        tables = read_tables(self._path / name, manifest.files)
        yield from spans.in_order(merge.from_text(table, rows) for table, rows in tables.items())

    def add(self, manifest: Manifest, entries: Iterable[Entry], unprinted: list[Exception]) -> Path:
        resources = {name: _resource(table) for name, table in TABLES.items()} | {RESULTS: RESULTS_RESOURCE}
        with new_bundle(self._path, manifest, resources) as bundle:
            for table, row in entries:
                bundle.add_row(table.name, row)
                if table.name == "certificates":
                    try:
                        add_certificate(bundle, fact_of(table, row))
                    except Refusal as error:  # a later medcal issued it; the records must still get out
                        unprinted.append(error)
        return self._path / manifest.name

    def close(self) -> None:
        pass


def _resource(table: Table) -> Resource:
    # Readings are strings too: as numbers they would lose their trailing zeros.
    return Resource(
        f"records/{table.name}.csv",
        table.description,
        [Field(c.name, "integer" if c.integer else "string", c.description) for c in table.all_columns],
        key="id",
    )
