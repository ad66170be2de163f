"""Which other program has a port open. Only Linux tells, and only of the programs that we may look at."""

import os
import stat
from contextlib import suppress
from pathlib import Path


def other_reader(port: str) -> str:
    """Its name, or nothing. No lock keeps out a program that came first, and it would take half the bytes."""
    device = os.path.realpath(port)
    for process in Path("/proc").glob("[0-9]*") if device.startswith("/dev/") else ():
        with suppress(OSError):
            held = _open_for_reading(process) if process.name != str(os.getpid()) else set()
            # Whoever made a pty holds both of its ends, and plays the instrument.
            maker = device.startswith("/dev/pts/") and held & {"/dev/ptmx", "/dev/pts/ptmx"}
            if device in held and not maker:
                return (process / "comm").read_text(encoding="utf-8", errors="replace").strip()
    return ""


def _open_for_reading(process: Path) -> set[str]:
    held = set()
    for link in (process / "fd").iterdir():
        with suppress(OSError):  # closed meanwhile
            if link.lstat().st_mode & stat.S_IRUSR:
                held.add(str(link.readlink()))
    return held
