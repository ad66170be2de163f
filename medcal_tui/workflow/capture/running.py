"""The jobs that are timed or capturing on this computer, noted so that they carry on after a restart."""

import os
import sys
import zlib
from contextlib import suppress

from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.lab import Lab

_SETTING = "running"


def noted(lab: Lab) -> dict[str, str]:
    """Each job's procedure, by the job's id."""
    return dict(lab.store.setting(_SETTING, {}))


def note(lab: Lab, job: Job, running: bool) -> None:
    with lab.store.transaction():
        jobs = {other: procedure for other, procedure in noted(lab).items() if other != job.id}
        lab.store.set_setting(_SETTING, jobs | ({job.id: job.procedure.id} if running else {}))


class Locks:
    """Keeps a second medcal from running the same job: finding the port busy, it would mark rows as missed.

    Each job has a byte of an empty file beside the database. The system lets go when a process is killed.
    """

    def __init__(self, lab: Lab) -> None:
        self._path = f"{lab.path}.running"
        self._file: int | None = None
        self._held: set[str] = set()

    def take(self, job: str) -> bool:
        """False only if another process has it. Where files cannot be locked, nothing is kept out."""
        if job not in self._held:
            with suppress(OSError):
                if self._file is None:
                    self._file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
                try:
                    _lock(self._file, job, True)
                except (BlockingIOError, PermissionError):
                    return False
                self._held.add(job)
        return True

    def release(self, job: str) -> None:
        if job in self._held and self._file is not None:
            self._held.remove(job)
            with suppress(OSError):
                _lock(self._file, job, False)

    def close(self) -> None:
        for job in list(self._held):
            self.release(job)
        if self._file is not None:
            os.close(self._file)
            self._file = None


def _lock(file: int, job: str, wanted: bool) -> None:
    offset = zlib.crc32(job.encode()) >> 2
    if sys.platform == "win32":
        import msvcrt

        os.lseek(file, offset, os.SEEK_SET)
        msvcrt.locking(file, msvcrt.LK_NBLCK if wanted else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB if wanted else fcntl.LOCK_UN, 1, offset)
