"""The demonstration's scratch database."""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX, _NAME = "medcal-demo-", "demo.db"


@contextmanager
def scratch_database() -> Iterator[Path]:
    if sys.platform == "win32":
        _sweep()
    with tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as folder:
        yield Path(folder) / _NAME


def _sweep() -> None:
    """Windows never empties its temporary folder of what a killed demonstration left."""
    for database in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_NAME}"):
        with suppress(OSError):
            # A young one may be starting. One that is in use cannot be deleted there, and keeps its folder.
            if time.time() - database.stat().st_mtime > 60:
                database.unlink()
                shutil.rmtree(database.parent)
