"""What sending and receiving share: opening a place's bundles, and telling how far the work has got."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path

from exports.bundle_manifest import BadBundle, Manifest
from medcal_tui.workflow.sync.place import Place, outline_of
from medcal_tui.workflow.sync.reports import Refused
from storage import spans
from storage.spans import BadFacts, Entry

Progress = Callable[[int, int], None]
"""Told how many records are done, and of how many. Raising from it stops the work cleanly."""


def unwatched(done: int, total: int) -> None:
    """Progress that nobody looks at."""


def counted(entries: Iterable[Entry], start: int, total: int, progress: Progress) -> Iterator[Entry]:
    for done, entry in enumerate(entries):
        if done % 500 == 0:
            progress(start + done, total)
        yield entry


def label(place: Place, name: str) -> str:
    """A bundle as its user knows it, without the folders that it lies in."""
    return Path(place.name).name if name == "." else name.rpartition("/")[2]


def sound(
    place: Place,
    names: Iterable[str],
    refused: list[Refused],
    progress: Progress,
    thorough: bool = False,
    wanted: Callable[[Manifest], bool] = bool,
) -> Iterator[tuple[str, Manifest]]:
    """The bundles that are wanted and pass their checks. If `thorough`, each record is checked too."""
    for name in names:
        progress(0, 0)
        try:
            if wanted(manifest := place.manifest(name)):
                place.check(name, manifest)
                if thorough:
                    with closing(place.entries(name, manifest)) as entries:
                        deque(counted(spans.checked(outline_of(manifest), entries), 0, 0, progress), maxlen=0)
                yield name, manifest
        except (BadBundle, BadFacts) as error:
            refused.append(Refused(label(place, name), error, name))
