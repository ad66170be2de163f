"""Writing an issued certificate's files, sealed or not, so that doing it again is safe."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from exports import seal
from exports.files import checksums, write_files
from exports.seal import Key, read_key_file

__all__ = ["Key", "available", "deliver", "read_key_file"]

PASSWORD = "MEDCAL_SIGN_PASSWORD"
_SEALED = ("-certificate.pdf", "-record.pdf")
_MOST_ADDED = 1_000_000  # bytes, by a seal


def available() -> bool:
    return seal.available()


def deliver(
    folder: Path,
    stem: str,
    files: Mapping[str, bytes],
    *,
    listing: str = "",
    beside: Mapping[str, bytes] | None = None,
    key: Key | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """`listing` names the file of checksums, if one is wanted. What goes `beside` is not in it."""
    files, replaced = dict(files), dict[str, bytes]()
    for name in (name for name in files if name.endswith(_SEALED)):
        original = files[name]
        there = _read(folder / name, len(original) + _MOST_ADDED)
        signer = seal.sealed_by(there, original) if seal.available() else None
        # No two signatures are alike, so a sound one stays.
        if signer and (signer == key.signer if key else not overwrite):
            files[name] = there
            continue
        files[name] = key.seal(original) if key else original
        if there and there != files[name] and (overwrite or there == original):
            replaced[name] = there
    lists = _updated_lists(folder, stem, replaced, files)
    if listing:
        files[listing] = checksums(files)
    replacing = [*replaced, *(name for name, text in lists.items() if files.get(name, text) == text)]
    every = files | dict(beside or {})
    write_files(folder, lists | every, overwrite=overwrite, replacing=replacing)
    return [folder / name for name in every]


def _read(path: Path, most: int) -> bytes:
    try:
        return path.read_bytes() if path.is_file() and path.stat().st_size <= most else b""
    except OSError:
        return b""  # writing will say what is wrong


def _updated_lists(
    folder: Path, stem: str, replaced: Mapping[str, bytes], files: Mapping[str, bytes]
) -> dict[str, bytes]:
    """The checksums of earlier exports follow a file that gains or loses its seal."""
    lists: dict[str, bytes] = {}
    for path in folder.iterdir() if replaced else ():
        if path.name.startswith(stem) and path.suffix == ".sha256":
            text = before = _read(path, _MOST_ADDED)
            for name, old in replaced.items():
                text = text.replace(_digest(old), _digest(files[name]))
            lists |= {path.name: text} if text != before else {}
    return lists


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()
