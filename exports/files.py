"""Writing files so that a reader finds each one whole or not at all, and nothing is replaced unasked."""

import hashlib
import os
import re
import secrets
import shutil
import time
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from exports.errors import ExportError

_RESERVED = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$)", re.IGNORECASE)
# Windows' errors for a file that another program holds: access denied, and sharing and lock violations.
_HELD = (5, 32, 33)
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


class WouldOverwrite(ExportError):
    """A file is already there, with other content."""


def safe_name(text: str, limit: int = 60) -> str:
    """One part of a path that Windows, Linux and a FAT stick all accept, at most `limit` bytes of UTF-8."""
    name = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFKC", text)).strip("._-")
    name = name.encode()[: limit - 1].decode(errors="ignore").rstrip("._-")
    return f"_{name}" if not name or _RESERVED.match(name) else name


def checksums(files: Mapping[str, bytes]) -> bytes:
    """A list that `sha256sum -c` checks."""
    return "".join(
        f"{hashlib.sha256(content).hexdigest()}  {name}\n" for name, content in files.items()
    ).encode()


def write_file(path: Path, content: bytes, *, overwrite: bool = False) -> None:
    write_files(path.parent, {path.name: content}, overwrite=overwrite)


def write_files(
    folder: Path, files: Mapping[str, bytes], *, overwrite: bool = False, replacing: Collection[str] = ()
) -> list[Path]:
    """Write all of `files` or none. A file that already holds the same bytes is left as it is.

    Those named in `replacing` may be overwritten in any case.
    """
    wanted = {folder / name: content for name, content in files.items()}
    with _explained(folder):
        changed = {path: content for path, content in wanted.items() if not _holds(path, content)}
        for path in changed:
            if os.path.lexists(path) and not (overwrite or path.name in replacing):
                raise _taken(path)
        if changed:
            folder.mkdir(parents=True, exist_ok=True)
            _install(changed, overwrite or bool(replacing))
            _sync_folder(folder)
    return list(wanted)


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Fill a hidden folder, which takes the name `path` only when the block ends well and all is on disk."""
    staging = _hidden(path)
    with _explained(path):
        try:
            staging.mkdir(parents=True)
            yield staging
            for item in (*staging.rglob("*"), staging):
                if item.is_dir():
                    _sync_folder(item)
                else:
                    _sync_file(item)
            if os.path.lexists(path):
                raise _taken(path)
            _patiently(staging.rename, path)
            _sync_folder(path.parent)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _install(files: Mapping[Path, bytes], overwrite: bool) -> None:
    # Everything that needs room on the disk is done before the first name changes.
    staged = {path: _hidden(path) for path in files}
    kept = {path: _hidden(path) for path in files if overwrite and os.path.lexists(path)}
    try:
        for path, content in files.items():
            staged[path].write_bytes(content)
            _sync_file(staged[path])
        for path, copy in kept.items():
            with _replacing(path):
                shutil.copy2(path, copy, follow_symlinks=False)
        with ExitStack() as undo:
            for path in files:
                if path in kept:
                    with _replacing(path):
                        _patiently(staged[path].replace, path)
                    undo.callback(_patiently, kept[path].replace, path)
                else:
                    _claim(staged[path], path)
                    undo.callback(_patiently, Path.unlink, path)
            undo.pop_all()
    finally:
        for leftover in (*staged.values(), *kept.values()):
            with suppress(OSError):
                _patiently(Path.unlink, leftover)


def _claim(staged: Path, path: Path) -> None:
    """Take a free name. A hard link fails if another writer got there first; FAT has none."""
    try:
        os.link(staged, path)
    except OSError:
        if os.path.lexists(path):
            raise _taken(path) from None
        _patiently(staged.rename, path)


def _patiently(step: Callable[[Path], object], path: Path) -> None:
    """On Windows a virus scanner opens each new file for a moment, and nothing can rename it meanwhile."""
    for pause in _PAUSES:
        try:
            step(path)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _HELD:
                raise
        time.sleep(pause)
    step(path)


def _holds(path: Path, content: bytes) -> bool:
    if not path.is_file():
        return False
    with _replacing(path):
        return path.stat().st_size == len(content) and path.read_bytes() == content


def _hidden(path: Path) -> Path:
    return path.with_name(f".medcal-{secrets.token_hex(6)}.part")


def _taken(path: Path) -> WouldOverwrite:
    return WouldOverwrite("“{path}” already exists, with other content. Nothing was written.", path=str(path))


def _sync_file(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    # Windows and some network drives cannot sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _replacing(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise ExportError(
            "Cannot replace “{path}”: {cause}. If it is open in Excel or another program, close it and try"
            " again. Nothing was written.",
            path=str(path),
            cause=_cause(error),
        ) from error


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).rstrip(".。")


@contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except FileExistsError as error:
        raise ExportError("“{path}” is a file, not a folder.", path=str(error.filename)) from error
    except OSError as error:
        raise ExportError(
            "Could not write to “{path}”: {cause}. Nothing was written.",
            path=str(place),
            cause=_cause(error),
        ) from error
