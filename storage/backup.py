"""Consistent copies of a database that may be in use."""

import os
import time
from contextlib import closing, suppress
from pathlib import Path

from storage.connection import check_pages, connect, explained
from storage.errors import StorageError
from storage.facts import new_id


def copy_database(source: Path, target: Path) -> None:
    """The copy gets its name only once it is whole and on the disk."""
    partial = target.with_name(f".{new_id()}.partial")
    try:
        with explained(source), closing(connect(source)) as db:
            check_pages(db, source)
            target.parent.mkdir(parents=True, exist_ok=True)
            partial.touch()
            with explained(target):
                db.execute("VACUUM INTO CAST(? AS TEXT)", (os.fsencode(partial.absolute()),))
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        _rename(partial, target)
    except OSError as error:
        raise StorageError(
            "Cannot write the backup “{path}”: {detail}", path=target, detail=error.strerror
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _rename(partial: Path, target: Path) -> None:
    """On Windows a virus scanner holds a new file for a moment."""
    for _attempt in range(30 if os.name == "nt" else 0):
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(0.1)
    partial.replace(target)
