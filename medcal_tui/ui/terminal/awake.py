"""Asking the system not to sleep. A closed lid or a flat battery still overrules it."""

import subprocess
import sys
from contextlib import suppress

# ES_CONTINUOUS, then ES_SYSTEM_REQUIRED and ES_DISPLAY_REQUIRED: Modern Standby follows a dark screen.
_CONTINUOUS, _SYSTEM_AND_DISPLAY = 0x80000000, 0x3
# Each lasts until `cat` loses its input, so a kill ends it too. Over SSH the first may be refused.
_INHIBIT = " || ".join(
    f"systemd-inhibit --what={what} --who=medcal --why='A measurement is running' cat"
    for what in ("sleep:idle", "idle")
)


class Awake:
    """Use it from one thread: Windows keeps the request by thread."""

    def __init__(self) -> None:
        self.held = False
        self._inhibitors: list[subprocess.Popen[bytes]] = []

    def hold(self, wanted: bool) -> None:
        """Never waits, and never fails: where the system cannot be asked, nothing happens."""
        if wanted == self.held:
            return
        self.held = wanted
        if sys.platform == "win32":
            import ctypes

            state = _CONTINUOUS | _SYSTEM_AND_DISPLAY * wanted
            ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint32(state))
        elif sys.platform == "linux":
            self._inhibit(wanted)

    def _inhibit(self, wanted: bool) -> None:
        for process in self._inhibitors:
            if process.stdin:
                process.stdin.close()
        self._inhibitors = [process for process in self._inhibitors if process.poll() is None]
        if wanted:
            with suppress(OSError):
                # Without a terminal of its own, it cannot ask for a password over the screen.
                process = subprocess.Popen(
                    ["/bin/sh", "-c", _INHIBIT],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
                self._inhibitors.append(process)
