"""The contract of a place where databases meet. A folder is one, and a PostgreSQL server another."""

from collections.abc import Container, Generator, Iterable, Sequence
from pathlib import Path
from typing import Protocol

from msgspec import Struct, convert

from exports.bundle_manifest import Manifest
from storage.spans import Entry, Outline

Entries = Generator[Entry, None, None]


class News(Struct, frozen=True):
    names: list[str]  # of the bundles that came after the cursor
    cursor: list[str]
    afresh: bool = False  # the cursor no longer holds, so `names` are all that there are
    earlier: list[str] = []  # those before the cursor; a server names only the last few
    unnamed: int = 0  # how many more


class Place(Protocol):
    """It holds bundles, each whole or not at all, and never changes one.

    A fault of one bundle raises BadBundle or BadFacts. Any other error is the place's, and ends the sync.
    """

    name: str  # to show and to remember it by: never with a password
    lasting: bool  # whether it is worth remembering

    def news(self, cursor: Sequence[str], damaged: Container[str]) -> News:
        """The work must not grow with the size of earlier bundles. `damaged` were reported before."""

    def manifest(self, name: str) -> Manifest: ...

    def check(self, name: str, manifest: Manifest) -> None:
        """Whatever can be checked without reading the records."""

    def entries(self, name: str, manifest: Manifest) -> Entries:
        """In the order of their ids. The caller checks their hashes, and closes it before the next call."""

    def add(self, manifest: Manifest, entries: Iterable[Entry], unprinted: list[Exception]) -> Path:
        """Returns the new bundle's path or name. A certificate that cannot be read goes as a record only."""

    def close(self) -> None: ...


def outline_of(manifest: Manifest) -> Outline:
    return convert(manifest, Outline, from_attributes=True)
