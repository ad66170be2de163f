"""One open connection: its traffic log, and a way to stop waiting on it."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from msgspec import Struct

from devices.errors import OutOfStep, Silence, quote
from devices.ports import Link
from devices.profile import Line
from devices.samples import SIMULATED

_MARK = SIMULATED.encode()


class Stopped(Exception):
    """The caller no longer wants to wait."""


class Traffic(Struct, frozen=True):
    time: float
    sent: bool
    data: bytes


class Wire:
    def __init__(self, link: Link, stop: Callable[[], bool], log: deque[Traffic] | None = None) -> None:
        self._link, self._stop = link, stop
        self._log = deque(maxlen=0) if log is None else log
        self.recent = b""
        self.received = 0
        self.simulated = False
        self.remote: bool = getattr(link, "remote", False)
        self.purged: bool = getattr(link, "purged", False)

    @contextmanager
    def unstoppable(self) -> Iterator[None]:
        """For the last words to an instrument, which follow the request to stop."""
        stop, self._stop = self._stop, lambda: False
        try:
            yield
        finally:
            self._stop = stop

    def read(self) -> bytes:
        if self._stop():
            raise Stopped
        if data := self._link.read():
            self.received += len(data)
            seen = self.recent + data
            self.simulated = self.simulated or _MARK in seen
            self.recent = seen[-60:]
            self._note(False, data)
        return data

    def write(self, data: bytes) -> None:
        self._note(True, data)
        self._link.write(data)

    def _note(self, sent: bool, data: bytes) -> None:
        now = time.time()
        # Bytes come a few at a time; the log joins them into lines that a person can read.
        last = self._log[-1] if self._log else None
        joins = last and last.sent == sent and 0 <= now - last.time < 0.1 and not last.data.endswith(b"\n")
        if last and joins and len(last.data) < 256:
            self._log[-1] = Traffic(last.time, sent, last.data + data)
        else:
            self._log.append(Traffic(now, sent, data))


def silence(line: Line) -> Silence:
    return Silence(
        "Nothing from the instrument. Check its power, its output setting, the cable (it may need a "
        "null-modem one) and the line settings ({line}).",
        line=line,
    )


def garbled(data: bytes, line: Line) -> OutOfStep:
    """Why bytes are not text, as far as they show it."""
    parities = {byte.bit_count() % 2 for byte in data}
    stripped = bytes(byte & 0x7F for byte in data).decode().strip()
    if (
        len(data) > 3
        and len(parities) == 1
        and not data.isascii()
        and "".join(stripped.split()).isprintable()
    ):
        return OutOfStep(
            "Wrong parity, it seems: “{data}”. Try 7 data bits with parity “{parity}”.",
            data=quote(data, 24),
            parity="odd" if parities == {1} else "even",
        )
    return OutOfStep(
        "Unreadable bytes: “{data}”. Check the baud rate and parity ({line}), and the encoding.",
        data=quote(data, 24),
        line=line,
    )
