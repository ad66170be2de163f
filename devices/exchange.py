"""Text protocols: listening, query and reply, sequences, and replies of several lines."""

import re
import time
from collections import deque
from collections.abc import Container, Mapping, Sequence

from devices.errors import OutOfStep, PortError, Rejected, Shared, quote
from devices.framing import Frame, make_framer
from devices.patterns import Fields, match, split_numbers
from devices.profile import MAX_CHANNELS, Profile, Step
from devices.samples import SIMULATED, Sample, Value, check_value, flagged
from devices.wire import Stopped, Wire, garbled, silence

PAUSE = 0.1
LINGER = 0.02
QUIET_LISTENER = 5.0
OPTIONAL_TIMEOUT = 0.7
IDENTIFY_TIMEOUT = 2.0
MAX_RAW = 65536
_PROMPT = re.compile(rb"[ -/:-~]{0,15}[>$#]")


class TextExchange:
    def __init__(self, profile: Profile, wire: Wire) -> None:
        self.profile, self.wire = profile, wire
        self.owed = 0  # replies asked for and not yet seen
        self.unit = ""  # of bare numbers, as the instrument gave it when asked
        self._idle: set[int] = set()
        self._spoke = 0.0
        self._prompt = b""  # one that the profile does not know
        self._framer = make_framer(profile.framing)
        self._frames: deque[tuple[Frame, float]] = deque()
        self._heard = self._began = self._started = time.monotonic()
        self._sent: deque[bytes] = deque(maxlen=16)
        self._told: deque[bytes] = deque(maxlen=16)  # commands that await no reply
        self._raw = b""

    def discard(self, seconds: float) -> bytes:
        """Drop all that has arrived or arrives in this time. Returns the start of it."""
        deadline, dropped = time.monotonic() + seconds, b""
        while True:
            # The last read begins after the deadline, in case this thread was held up.
            last = time.monotonic() >= deadline
            self._pump()
            for frame, _ in self._frames:
                if not self._ignored(frame):
                    self.owed = max(0, self.owed - (frame.flaw != "long"))
                    dropped = (dropped + frame.raw)[:256]
            self._frames.clear()
            if last:
                if half := self._framer.abandon():
                    self._prompt = half if _PROMPT.fullmatch(half.strip()) else b""
                return (dropped + half)[:256]

    def settle(self) -> None:
        """Drop the echoes and answers of commands that await none: a later reply may read the same."""
        self.discard(PAUSE)
        self._told.clear()

    def identify(self) -> str:
        found = [self.attempt(step, IDENTIFY_TIMEOUT) for step in self.profile.identify]
        return ", ".join(text.strip('" ') for fields in found for name, text in fields if name == "text")

    def measure(self, wanted: Container[int] = ()) -> Sample | None:
        """None if there is nothing new. `wanted` are the channels in use, if that is known."""
        profile, asked = self.profile, time.monotonic()
        fields: Fields = []
        absent: dict[int, Rejected] = {}
        self._raw = b""
        for index, step in enumerate(profile.measure):
            if profile.pulses or (profile.timing.period and index == 0):
                found = self.once(step)
            elif step.channel:
                found = self._channel(step, wanted, absent)
            else:
                found = self.run(step, profile.timing.timeout)
            if found is None:
                return None
            if profile.listens and index == 0:
                asked = self._started
            fields += found
        if profile.listens:
            self._look_ahead()
        elif extra := self.discard(LINGER):
            raise OutOfStep(
                "More replies than questions: “{data}”. None was used.", data=quote(self._raw + extra)
            )
        return self._sample(fields, asked, absent)

    def _channel(self, step: Step, wanted: Container[int], absent: dict[int, Rejected]) -> Fields:
        """A channel without a probe holds up no other: it is waited for once, unless it is in use."""
        found, timeout = None, self.profile.timing.timeout
        if wanted and step.channel in wanted:
            return self.run(step, timeout)
        if not wanted:
            found = self.once(step) if step.channel in self._idle else self._until_new(step, timeout)
            self._idle = self._idle - {step.channel} if found else self._idle | {step.channel}
        if found is None:
            absent[step.channel] = Rejected("It was not in use.") if wanted else nothing_new(step)
        return found or [("value", "0")]

    def _look_ahead(self) -> None:
        """Bytes that go missing just after a line show that some may be missing from it."""
        try:
            if not self._frames:
                self._pump()
        except Shared:
            raise
        except (PortError, Stopped):
            pass  # the line is whole, and the next read fails again

    def attempt(self, step: Step, timeout: float) -> Fields:
        owed = self.owed
        try:
            return self.run(step, min(timeout, self.profile.timing.timeout))
        except Rejected:
            self.discard(PAUSE)
            # An instrument that lacks a command never answers it.
            self.owed = owed
            return []

    def run(self, step: Step, timeout: float) -> Fields:
        if (fields := self._until_new(step, timeout)) is None:
            raise nothing_new(step)
        return fields

    def _until_new(self, step: Step, timeout: float) -> Fields | None:
        deadline, before = time.monotonic() + self.profile.timing.timeout, self._raw
        while (fields := self.once(step, timeout)) is None:
            self._raw = before
            if time.monotonic() > deadline:
                break
            self.discard(PAUSE)
        return fields

    def once(self, step: Step, timeout: float | None = None) -> Fields | None:
        """Send, and read the reply. None if it says "not yet"."""
        if step.send:
            time.sleep(max(self._spoke + self.profile.timing.gap - time.monotonic(), 0))
            self._spoke = time.monotonic()
            command = step.send.encode(self.profile.framing.encoding)
            (self._sent if step.lines else self._told).append(command)
            self.wire.write(self._framer.wrap(command))
            self.owed += len(step.lines)
        fields: Fields = []
        for number, pattern in enumerate(step.lines):
            text = self._line(timeout or self.profile.timing.timeout)
            for rule in self.profile.reject:
                if match(rule.reply, text) is not None:
                    raise flagged(rule.reason, text[:60])
            if (found := match(pattern, text)) is None:
                if step.wait and match(step.wait, text) is not None:
                    self.owed = max(0, self.owed - (len(step.lines) - number - 1))
                    return None
                raise unexpected(text)
            fields += found
        until = time.monotonic() + step.pause
        while time.monotonic() < until:
            self._pump()
        return fields

    def _line(self, timeout: float) -> str:
        frame = self._next(timeout)
        self.owed = max(0, self.owed - (frame.flaw != "long"))
        self._raw = self._raw[-MAX_RAW:] + frame.raw
        data = quote(frame.raw)
        if frame.flaw == "rest" and self._prompt:
            raise _unfinished(self._prompt, self.profile)
        if frame.flaw == "rest":
            raise OutOfStep("Dropped the end of a broken line: “{data}”.", data=data)
        if frame.flaw == "check":
            raise OutOfStep(
                "Wrong checksum or address: “{data}”. Check the cable and the settings.", data=data
            )
        if (text := self._decode(frame.body or frame.raw)) is None:
            raise garbled(frame.raw, self.profile.line)
        if frame.flaw == "long":
            raise OutOfStep("A line is longer than {limit} bytes: “{data}”.", limit=len(frame.raw), data=data)
        return text.translate(dict.fromkeys(map(ord, self.profile.framing.drop)))

    def _decode(self, body: bytes) -> str | None:
        try:
            text = body.decode(self.profile.framing.encoding).removesuffix(SIMULATED).strip()
        except UnicodeDecodeError:
            return None
        # A checked frame cannot be line noise, and may use control codes.
        checked = self.profile.framing.terminator == "bswa"
        return text if checked or "".join(text.split()).isprintable() else None

    def _ignored(self, frame: Frame) -> bool:
        """An echo of a command, or an acknowledgement."""
        if frame.flaw:
            return False
        text = self._decode(frame.body) if self.profile.ignore else None
        acknowledged = text is not None and any(match(p, text) is not None for p in self.profile.ignore)
        return acknowledged or frame.body in self._sent or frame.body in self._told

    def _next(self, timeout: float) -> Frame:
        listens = self.profile.listens
        deadline = time.monotonic() + (max(timeout, QUIET_LISTENER) if listens else timeout)
        while True:
            while self._frames:
                frame, self._started = self._frames.popleft()
                if not self._ignored(frame):
                    return frame
            now = time.monotonic()
            self._pump()
            if not self._frames or all(self._ignored(frame) for frame, _ in self._frames):
                pending = self._framer.pending
                if now > (self._began + timeout if listens and pending else deadline):
                    raise self._timed_out(pending)

    def _timed_out(self, pending: bytes) -> OutOfStep:
        self._framer.abandon()
        self._began = time.monotonic()
        if not pending:
            return silence(self.profile.line)
        return _unfinished(pending, self.profile)

    def _pump(self) -> None:
        waiting = bool(self._framer.pending)
        try:
            data, now = self.wire.read(), time.monotonic()
        except Shared:
            raise
        except PortError:
            # A last line that ends in CR is whole. The next read fails again.
            if not (self._framer.pending.endswith(b"\r") and (frames := self._framer.idle())):
                raise
            self._frames.extend((frame, self._began) for frame in frames)
            return
        if data:
            self._heard = now
            self._began = self._began if waiting else now
            frames = self._framer.feed(data)
        else:
            self._framer.lull()
            frames = self._framer.idle() if now - self._heard > PAUSE else []
        for frame in frames:
            self._frames.append((frame, self._began))
            self._began = now

    def _sample(self, fields: Sequence[tuple[str, str]], at: float, absent: Mapping[int, Rejected]) -> Sample:
        profile = self.profile
        items: list[tuple[str, str]] = []
        for name, text in fields:
            if name == "value":
                items.append((text, ""))
            elif name == "unit" and items:
                items[-1] = (items[-1][0], text)
            elif name == "values":
                if not (numbers := split_numbers(text, profile.framing.comma, profile.units)):
                    raise unexpected(text)
                items += numbers
        if not 0 < len(items) <= MAX_CHANNELS or (profile.channels and len(items) != len(profile.channels)):
            raise OutOfStep(
                "Wrong number of values ({count}): “{data}”.", count=len(items), data=quote(self._raw)
            )
        values = (
            Value(problem=absent[i + 1])
            if i + 1 in absent
            else check_value(profile, i, text, unit or self.unit)
            for i, (text, unit) in enumerate(items)
        )
        return Sample(tuple(values), self._raw, at)


def nothing_new(step: Step) -> Rejected:
    return Rejected("No new value in reply to “{command}”. Is it measuring?", command=step.send)


def unexpected(text: str) -> OutOfStep:
    return OutOfStep("Not a reading that this profile knows: “{text}”.", text=text[:60])


def _unfinished(data: bytes, profile: Profile) -> OutOfStep:
    if not data.isascii():
        return garbled(data, profile.line)
    if _PROMPT.fullmatch(data.strip()):
        return OutOfStep(
            "“{data}” looks like a prompt. Give it as “prompt” in the profile.", data=quote(data.strip())
        )
    return OutOfStep(
        "A line never ended: “{data}”. Check the terminator and the baud rate ({line}).",
        data=quote(data),
        line=profile.line,
    )
