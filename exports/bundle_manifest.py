"""A bundle's manifest, and the check that a folder is a whole, unaltered bundle."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from itertools import filterfalse, pairwise
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from exports.errors import ExportError

FORMAT = "medcal-bundle"
VERSION = 2
PREFIX = "medcal-"
MANIFEST = "manifest.json"
CHECKSUM = "manifest.sha256"
MAX_MANIFEST = 100_000_000
_NAME = re.compile(rf"{PREFIX}[0-9]{{8}}-[0-9]{{6}}-")
_PATH = re.compile(r"datapackage\.json|records/[a-z_]+\.csv|certificates/\w[\w.-]*")
# What file managers, spreadsheets and sync tools leave in a folder that was only looked at or copied.
_LITTER = re.compile(r"[.~@].*|thumbs\.db|desktop\.ini|.*:zone\.identifier", re.IGNORECASE)

SegmentId = Annotated[str, Meta(pattern=r"\A[0-9A-Z]{14}\Z")]
Count = Annotated[int, Meta(ge=0, lt=100_000_000)]


class BadBundle(ExportError):
    """Its text completes the sentence "Bundle X was refused: "."""


class Segment(Struct, frozen=True):
    segment: SegmentId
    start: Count
    end: Count
    previous_hash: str
    hash: str


class File(Struct, frozen=True):
    path: str
    bytes: int
    sha256: str


class _Versions(Struct, frozen=True):
    format: str
    version: int
    schema: int = 0


class Manifest(Struct, frozen=True, kw_only=True):
    format: str = FORMAT
    version: int = VERSION
    schema: int
    name: str
    created: str
    operator: str
    software: str
    requires: dict[SegmentId, Count]
    omits: dict[SegmentId, list[tuple[Count, Count]]] = {}
    visit: str = ""
    spans: list[Segment]
    files: list[File] = []


def find_bundles(folder: Path, *, deeper: bool = False, known: Container[str] = ()) -> list[str]:
    """The bundles in `folder`, whole or not, and if asked in its subfolders; or "." if it is one itself.

    Each is a path from `folder`. Those `known` to be bundles are not looked at.
    """
    return ["."] if is_bundle(folder) else _inside(folder, "", deeper, known)


def _inside(folder: Path, prefix: str, deeper: bool, known: Container[str]) -> list[str]:
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (a Path for each of thousands is slow)
    except OSError as error:
        raise ExportError(
            "Cannot read the folder “{path}”: {cause}", path=folder, cause=error.strerror
        ) from error
    found = []
    for name in names:
        if prefix + name in known or (not name.startswith(".") and is_bundle(folder / name)):
            found.append(prefix + name)
        elif deeper and not name.startswith("."):
            with suppress(ExportError):  # a stick also holds files, and folders that only its system may read
                found += _inside(folder / name, f"{name}/", False, known)
    return found


def is_bundle(path: Path) -> bool:
    # By name too: a half-copied bundle may have nothing in it yet.
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where it may not look)
        return False
    marks = (CHECKSUM, "records/segments.csv")
    return bool(_NAME.match(path.name)) or any(os.path.lexists(path / mark) for mark in marks)


def describe_file(folder: Path, path: str) -> File:
    with (folder / path).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        return File(path, file.tell(), digest)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    text = msgspec.json.format(msgspec.json.encode(manifest), indent=1) + b"\n"
    (folder / MANIFEST).write_bytes(text)
    (folder / CHECKSUM).write_bytes(_checksum(text))


def _checksum(manifest: bytes) -> bytes:
    return f"{hashlib.sha256(manifest).hexdigest()}  {MANIFEST}\n".encode()


def check_files(folder: Path, manifest: Manifest) -> None:
    """Every file that the manifest lists must be there and unchanged, and there may be no other."""
    inside: set[str] = set()
    for file in manifest.files:
        if not _PATH.fullmatch(file.path):
            raise BadBundle("its manifest lists “{file}”, which is no place in a bundle", file=file.path)
        with reading(file.path):
            size = _plain_file(folder, file.path, inside).stat().st_size
            if size < file.bytes:
                raise BadBundle(
                    "“{file}” is cut short or was saved over: it has {size} of {bytes} bytes",
                    file=file.path,
                    size=size,
                    bytes=file.bytes,
                )
            if size > file.bytes or describe_file(folder, file.path) != file:
                raise _altered(file.path)
    listed = {_folded(name) for name in (MANIFEST, CHECKSUM, *(file.path for file in manifest.files))}
    for name in _contents(folder):
        if _folded(name) not in listed:
            raise BadBundle("“{file}” was added to it; move that out of the bundle", file=name)


def _contents(folder: Path) -> Iterator[str]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(filterfalse(_LITTER.fullmatch, folders))
        for name in sorted(filterfalse(_LITTER.fullmatch, files)):
            yield Path(parent, name).relative_to(folder).as_posix()


def _folded(name: str) -> str:
    """A file system may give a name back in another case, or with its accents apart."""
    return unicodedata.normalize("NFC", name).casefold()


def read_manifest(folder: Path, schema: int) -> Manifest:
    text = _small_file(folder, MANIFEST)
    manifest = _decoded(text, schema)
    if _small_file(folder, CHECKSUM) != _checksum(text):
        raise BadBundle(
            "“{file}” or “{other}” is cut short or has been altered", file=MANIFEST, other=CHECKSUM
        )
    return _sound(manifest)


def parse_manifest(text: str, schema: int) -> Manifest:
    """One that is kept elsewhere than in a folder."""
    return _sound(_decoded(text.encode(), schema))


def _sound(manifest: Manifest) -> Manifest:
    spans = manifest.spans
    ordered = all((one.segment, one.end) < (other.segment, other.start) for one, other in pairwise(spans))
    if manifest.format != FORMAT or not ordered or any(span.start >= span.end for span in spans):
        raise _altered(MANIFEST)
    return manifest


def _decoded(text: bytes, schema: int) -> Manifest:
    try:
        found = msgspec.json.decode(text, type=_Versions)
        if found.version > VERSION or found.schema > schema:
            raise too_new(found.version, found.schema)
        return msgspec.json.decode(text, type=Manifest)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise malformed(MANIFEST, error) from error


def _small_file(folder: Path, name: str) -> bytes:
    with reading(name):
        path = _plain_file(folder, name, {""})
        if path.stat().st_size > MAX_MANIFEST:
            raise BadBundle("“{file}” is larger than {limit} bytes", file=name, limit=MAX_MANIFEST)
        return path.read_bytes()


def _plain_file(folder: Path, name: str, inside: set[str]) -> Path:
    """`inside` holds the subfolders already found not to lead out of the bundle."""
    path, parent = folder / name, name.rpartition("/")[0]
    astray = parent not in inside and _leads_out(folder, parent)
    if astray or path.is_symlink() or (not path.is_file() and path.exists()):
        raise BadBundle("“{file}” is a link, or not a plain file", file=name)
    inside.add(parent)
    return path


def _leads_out(folder: Path, name: str) -> bool:
    return not Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder))


def too_new(version: int, schema: int) -> BadBundle:
    return BadBundle(
        "it is from a newer medcal (format version {version}, schema {schema}); upgrade medcal",
        version=version,
        schema=schema,
    )


def _altered(name: str) -> BadBundle:
    return BadBundle("“{file}” has been altered", file=name)


def malformed(name: str, error: Exception) -> BadBundle:
    return BadBundle("“{file}” is cut short or malformed ({detail})", file=name, detail=error)


@contextmanager
def reading(name: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise BadBundle("“{file}” is missing; the copy may not have finished", file=name) from error
    except OSError as error:
        raise BadBundle("“{file}” cannot be read ({cause})", file=name, cause=error.strerror) from error
