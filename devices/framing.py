"""Cutting a byte stream into frames. How the bytes were chunked never changes the result."""

import re
from functools import reduce
from operator import xor
from typing import Literal

from msgspec import Struct

from devices.profile import Framing

_ENDS = {
    # A final CR waits for the next byte, or for a pause: an LF may follow.
    "any": re.compile(rb"\r\n|\n|\r(?=[^\n])"),
    "lf": re.compile(rb"\n"),
    "cr": re.compile(rb"\r"),
    "nul": re.compile(rb"\0"),
    "silence": re.compile(rb"(?!)"),
}
_ANY_OR_NUL = re.compile(_ENDS["any"].pattern + rb"|\0")
_THREE_NULS = re.compile(rb"\0?(?:[^\0\r\n]++\0){3}")
_STX, _ETX = b"\x02", b"\x03"
_TAIL = 32


class Frame(Struct, frozen=True):
    raw: bytes
    body: bytes = b""
    flaw: Literal["", "long", "rest", "check"] = ""


class Framer:
    """Text frames, ended as the profile says.

    Noise also turns digits into NUL. So unless the profile names it, NUL ends a frame only where nothing
    else has, and is padding only once it has come straight after a line and before a lull.
    """

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        self._buffer = b""
        self._broken = False
        self._prompt = framing.prompt.strip().encode()
        self._ending: Literal["", "line", "nul"] = "" if framing.terminator == "any" else "line"
        self._padded = self._just_ended = False

    @property
    def pending(self) -> bytes:
        """The frame that has begun and not ended."""
        rest = self._buffer.removeprefix(b"\0" * self._padded).strip(b"\r\n")
        return self._buffer if rest and rest.strip() != (self._prompt or None) else b""

    def wrap(self, body: bytes) -> bytes:
        return body + self.framing.send.encode(self.framing.encoding)

    def feed(self, data: bytes) -> list[Frame]:
        buffer, start, frames = self._buffer + data, 0, []
        if not self._ending and _THREE_NULS.match(buffer):
            self._ending = "nul"
        for end in (_ANY_OR_NUL if self._ending == "nul" else _ENDS[self.framing.terminator]).finditer(
            buffer
        ):
            if start < end.start() and end[0] != b"\0":
                # A line's end shows that the NUL before it was damage.
                self._broken |= self._ending == "nul"
                self._ending = "line"
            elif self._ending == "line" and end[0] == b"\0" and self.framing.terminator != "nul":
                continue
            self._just_ended = True
            frames += self._close(buffer[start : end.end()])
            start = end.end()
        self._buffer = buffer[start:]
        if not self._broken and len(self._buffer) > self.framing.limit:
            frames.append(Frame(self._buffer[: self.framing.limit], flaw="long"))
            self._broken = True
        if self._broken:
            self._buffer = self._buffer[-_TAIL:]
        return frames

    def lull(self) -> None:
        """A read brought nothing."""
        if self._just_ended and self._buffer == b"\0":
            self._buffer, self._padded = b"", True
        self._just_ended = False

    def idle(self) -> list[Frame]:
        """The line has paused."""
        terminator = self.framing.terminator
        if not self._ending and self._buffer.endswith(b"\0") and self._buffer.strip(b"\0"):
            self._ending = "nul"
            return self.feed(b"")
        if self._buffer and (
            terminator == "silence" or (terminator == "any" and self._buffer.endswith(b"\r"))
        ):
            raw, self._buffer, self._ending = self._buffer, b"", "line"
            return self._close(raw)
        return []

    def abandon(self) -> bytes:
        """Give up the unfinished frame, and return it. Its other half, whenever it comes, is no reading."""
        half = b"" if self._broken else self.pending
        self._broken = self._broken or bool(half)
        if not self._ending:
            # These must not turn into frames later.
            self._buffer = self._buffer.replace(b"\0", b"?")
        return half

    def _close(self, raw: bytes) -> list[Frame]:
        if self._broken:
            self._broken = False
            return [Frame(raw[-_TAIL:], flaw="rest")]
        if len(raw) > self.framing.limit:
            return [Frame(raw[: self.framing.limit], flaw="long"), Frame(raw[-_TAIL:], flaw="rest")]
        body = raw.removeprefix(b"\0" * self._padded).removesuffix(b"\r\0\n").removesuffix(b"\0")
        body = body.strip().removeprefix(self._prompt).strip()
        return [Frame(raw, body)] if body else []


class BswaFramer(Framer):
    """STX, address, body, ETX, XOR of all those, CR LF. The check byte may itself be CR or LF."""

    def wrap(self, body: bytes) -> bytes:
        block = _STX + bytes([self.framing.address]) + body + _ETX
        return block + bytes([reduce(xor, block)]) + b"\r\n"

    def feed(self, data: bytes) -> list[Frame]:
        buffer, frames = self._buffer + data, []
        while (start := buffer.find(_STX)) >= 0:
            buffer = buffer[start:]
            end = buffer.find(_ETX, 3, self.framing.limit)
            if end < 0 and len(buffer) >= self.framing.limit:
                frame = Frame(buffer[: self.framing.limit], flaw="long")
            elif end < 0 or len(buffer) < end + 4:
                break
            elif buffer.startswith(whole := self.wrap(buffer[2:end])):
                frame = Frame(whole, buffer[2:end])
            else:
                frame = Frame(buffer[: end + 4], flaw="check")
            frames.append(frame)
            buffer = buffer[1 if frame.flaw else len(frame.raw) :]
        self._buffer = buffer if start >= 0 else buffer[-_TAIL:]
        return frames

    def abandon(self) -> bytes:
        half, self._buffer = self._buffer, b""
        return half if half.startswith(_STX) else b""


def make_framer(framing: Framing) -> Framer:
    return BswaFramer(framing) if framing.terminator == "bswa" else Framer(framing)
