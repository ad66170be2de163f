"""Sending facts out as a bundle, and merging the bundles of others."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from datetime import datetime
from pathlib import Path

from msgspec import Struct, convert, to_builtins

from exports.bundle import Field, Resource, new_bundle, read_tables
from exports.bundle_manifest import PREFIX, BadBundle, Manifest, Segment, check_bundle, find_bundles
from medcal_tui import __version__
from medcal_tui.i18n import Refusal
from medcal_tui.workflow.attention.listing import certificates_in_doubt
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.certificates import RESULTS, RESULTS_RESOURCE, add_certificate
from medcal_tui.workflow.sync.reports import Exported, Imported, Refused
from storage import merge, schema, spans
from storage.errors import StorageError
from storage.facts import Table, fact_of, new_id
from storage.job_index import JobSummary
from storage.spans import BadFacts, Entry, Outline
from storage.tables import TABLES

Progress = Callable[[int, int], None]
"""Told how many records are done, and of how many. Raising from it stops the work cleanly."""


def unwatched(done: int, total: int) -> None:
    """Progress that nobody looks at."""


class Status(Struct, frozen=True):
    unexported: int
    conflicts: int
    waiting: list[str]
    last_export: list[str] | None  # its time and folder


def status(lab: Lab) -> Status:
    store = lab.store
    return Status(
        store.unexported_count(),
        store.conflict_count(),
        list(merge.waiting(store)),
        store.setting("last_export"),
    )


def unexported_jobs(lab: Lab, search: str = "", limit: int | None = None) -> list[JobSummary]:
    return lab.store.jobs(search, unexported=True, limit=limit)


def remember_folder(lab: Lab, purpose: str, folder: Path) -> None:
    # A laptop whose disk is full or failing must still be able to get its records out.
    with suppress(StorageError):
        lab.prefer(purpose, str(folder))


def export_bundle(lab: Lab, folder: Path, progress: Progress = unwatched) -> Exported:
    """Write what the sound bundles in `folder` do not already hold."""
    result = Exported(folder)
    present = find_bundles(folder) if folder.exists() else []
    if present == [folder]:
        raise Refusal("“{folder}” is itself a bundle. Give the folder that holds the bundles.", folder=folder)
    theirs = spans.reach(_outline(manifest) for _, manifest in _checked(present, result.unusable, progress))
    outline, clock = spans.lacking(lab.store, theirs)
    if outline.spans:
        try:
            _write(lab, outline, result, progress)
        except BadFacts as error:
            raise Refusal(
                "Nothing was exported: {cause}. Run “medcal verify” to see more.", cause=error
            ) from error
    try:
        with lab.store.transaction():
            spans.mark_exported(lab.store, clock)
            if result.bundle:
                lab.store.set_setting(
                    "last_export", [f"{datetime.now():%Y-%m-%d %H:%M}", str(folder.absolute())]
                )
    except StorageError as error:
        result.unmarked = error
    return result


def _write(lab: Lab, outline: Outline, result: Exported, progress: Progress) -> None:
    now = datetime.now().astimezone()
    manifest = Manifest(
        schema=schema.version(),
        name=f"{PREFIX}{now:%Y%m%d-%H%M%S}-{new_id(6)}",
        created=now.isoformat(timespec="seconds"),
        operator=lab.operator,
        software=__version__,
        requires=outline.requires,
        spans=convert(to_builtins(outline.spans), list[Segment]),
    )
    resources = {name: _resource(table) for name, table in TABLES.items()} | {RESULTS: RESULTS_RESOURCE}
    jobs = set()
    with new_bundle(result.folder, manifest, resources) as bundle:
        for table, row in _counted(spans.read(lab.store, outline), 0, outline.size, progress):
            bundle.add_row(table.name, row)
            if "job" in table.payload:
                jobs.add(row[table.names.index("job")])
            if table.name == "certificates":
                result.certificates += 1
                try:
                    add_certificate(bundle, fact_of(table, row))
                except Refusal as error:  # a later medcal issued it; the records must still get out
                    result.unprinted.append(error)
    result.bundle, result.records, result.jobs = result.folder / manifest.name, outline.size, len(jobs)


def _resource(table: Table) -> Resource:
    # Readings are strings too: as numbers they would lose their trailing zeros.
    return Resource(
        f"records/{table.name}.csv",
        table.description,
        [Field(c.name, "integer" if c.integer else "string", c.description) for c in table.all_columns],
        key="id",
    )


class _Arrival(Struct, frozen=True):
    """A bundle in the folder, or with no path one that was set aside earlier."""

    name: str
    outline: Outline
    path: Path | None = None
    manifest: Manifest | None = None


def import_bundles(lab: Lab, folder: Path, progress: Progress = unwatched, dry_run: bool = False) -> Imported:
    """Merge each sound bundle in `folder`. One that is refused does not hold up the others."""
    paths = find_bundles(folder, deeper=True)
    result = Imported(folder, dry_run)
    arrivals = {name: _Arrival(name, outline) for name, outline in merge.waiting(lab.store).items()}
    for path, manifest in _checked(paths, result.refused, progress):
        arrivals[manifest.name] = _Arrival(manifest.name, _outline(manifest), path, manifest)
    with suppress(_Rehearsed), lab.store.transaction() if dry_run else nullcontext():
        doubted = certificates_in_doubt(lab) if arrivals else []
        _merge_all(lab, list(arrivals.values()), result, progress)
        result.doubted = [
            item
            for item in (certificates_in_doubt(lab) if result.merged else ())
            if item not in doubted and item.code != "amendment"
        ]
        result.conflicts = lab.store.conflict_count()
        if dry_run:
            raise _Rehearsed
    return result


class _Rehearsed(Exception):
    """Rolls a dry run back."""


def _merge_all(lab: Lab, arrivals: list[_Arrival], result: Imported, progress: Progress) -> None:
    store, held = lab.store, merge.held(lab.store)
    done, total = 0, sum(arrival.outline.size for arrival in arrivals)
    while arrivals:
        ready = next((arrival for arrival in arrivals if arrival.outline.follows(held)), None)
        arrivals.remove(arrival := ready or arrivals[0])
        entries = _counted(_entries(lab, arrival), done, total, progress)
        name = arrival.path.name if arrival.path else arrival.name
        try:
            if ready:
                gained = merge.merge(store, arrival.name, arrival.outline, entries)
                arrival.outline.add_to(held)
                result.gained.add(gained)
                (result.merged if gained.facts else result.known).append(name)
            else:
                merge.set_aside(store, arrival.name, arrival.outline, entries)
                result.waiting.append(name)
        except (BadBundle, BadFacts) as error:
            result.refused.append(Refused(name, error))
            if not arrival.path:
                merge.forget(store, arrival.name)
        done += arrival.outline.size
    progress(total, total)


def _entries(lab: Lab, arrival: _Arrival) -> Iterator[Entry]:
    if not (arrival.path and arrival.manifest):
        return merge.waiting_entries(lab.store, arrival.name)
    tables = read_tables(arrival.path, arrival.manifest.files)
    return spans.in_order(merge.from_text(name, rows) for name, rows in tables.items())


def _checked(
    paths: list[Path], refused: list[Refused], progress: Progress
) -> Iterator[tuple[Path, Manifest]]:
    for path in paths:
        progress(0, 0)
        try:
            yield path, check_bundle(path, schema.version())
        except BadBundle as error:
            refused.append(Refused(path.name, error))


def _outline(manifest: Manifest) -> Outline:
    return convert(manifest, Outline, from_attributes=True)


def _counted(entries: Iterable[Entry], start: int, total: int, progress: Progress) -> Iterator[Entry]:
    for done, entry in enumerate(entries):
        if done % 500 == 0:
            progress(start + done, total)
        yield entry
