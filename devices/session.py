"""Taking samples from one open connection, and getting back in step after a fault."""

import re
import time
from collections import deque
from collections.abc import Callable, Container, Iterator
from itertools import pairwise

from msgspec.structs import replace

from devices.errors import OutOfStep, Rejected, WrongSetUp, quote
from devices.exchange import PAUSE, TextExchange, nothing_new
from devices.modbus import ModbusExchange
from devices.profile import Profile
from devices.samples import Sample
from devices.set_up import Restores, SetUp
from devices.wire import Wire

BACKLOG = 5.0  # the longest that a server's old lines are waited out
HALF_LINE = 2.0  # the longest that a line which was under way on opening is waited for
HANDS_OFF = 2.0  # the panel is free for this long after a refused set-up


class Rhythm:
    """Notices a line that may have lost its beginning in a break of a regular stream.

    A cable pulled at the instrument's end leaves the port open, and may be put back in the middle of a line.
    """

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=5)
        self._first = 0.0
        self._line = b""

    def cut_short(self, line: bytes, now: float) -> bool:
        before, self._line = self._line, line
        return self._broken_at(now) and len(line) < len(before) and _shape(line) != _shape(before)

    def _broken_at(self, now: float) -> bool:
        times = self._times
        gaps = [later - earlier for earlier, later in pairwise(times)]
        regular = len(gaps) == 4 and times[-1] - self._first >= 2 and max(gaps) <= max(2 * min(gaps), 0.5)
        broken = regular and now - times[-1] > max(2.5 * max(gaps), 1)
        if broken or not times:
            times.clear()
            self._first = now
        times.append(now)
        return broken


def _shape(line: bytes) -> bytes:
    """The same for 36.5 and 35.25, but not for 6.5 or 25."""
    return re.sub(rb"\.[0-9]+", b".", re.sub(rb"[0-9]", b"9", line.rstrip()))


class Session:
    """Use it in a `with`: leaving puts the instrument back as it was."""

    def __init__(
        self,
        profile: Profile,
        wire: Wire,
        identify: bool = True,
        wanted: Callable[[], Container[int]] = tuple,
        restores: Restores | None = None,
    ) -> None:
        """`wanted` gives the channels in use. `restores` outlives a connection, as the changes do."""
        self.profile, self.wire = profile, wire
        self.identity = ""
        self._exchange = (
            ModbusExchange(profile, profile.modbus, wire) if profile.modbus else TextExchange(profile, wire)
        )
        self._set_up = (
            SetUp(self._exchange, {} if restores is None else restores)
            if isinstance(self._exchange, TextExchange)
            else None
        )
        self._identify, self._wanted = identify, wanted
        self._renewed = time.monotonic()
        self._whole_after = 0.0
        self._rhythm = Rhythm()
        self._prepared = False
        self._in_step = self._took = 0.0
        self._polled: float | None = None  # when the new-pulse flag was last known to be clear

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self._leave()
        finally:
            # Ctrl+C may have come in the middle.
            self._leave()

    def _leave(self) -> None:
        self._prepared = False
        if self._set_up:
            self._set_up.leave()

    def _drop_old(self) -> bytes:
        """What comes straight after opening is old, or half a line. If nothing does, nothing is lost."""
        began, wire, timing = time.monotonic(), self.wire, self.profile.timing
        old, counted = self._exchange.discard(timing.settle), 0
        # A server hands over its backlog faster than the serial line could have brought it.
        flood = max(256, 2 * PAUSE * self.profile.line.baud / 10)
        while wire.remote and wire.received - counted > flood and time.monotonic() < began + BACKLOG:
            counted = wire.received
            self._exchange.discard(PAUSE)
        if wire.purged and not wire.received:
            self._whole_after = began + min(timing.timeout, HALF_LINE)
        return old

    def events(self) -> Iterator[Sample | Rejected | None]:
        """Samples and rejections for ever. None says that all is well but there is nothing new."""
        old = self._drop_old()
        yield Rejected("Dropped “{data}”, sent before the port was ready.", data=quote(old)) if old else None
        timing = self.profile.timing
        while True:
            pause = timing.interval
            try:
                yield self._listen() if self.profile.listens else self._ask()
            except OutOfStep as problem:
                # The true answer may still be on its way.
                pause = max(pause, 0 if self._exchange.owed else self._usual())
                yield problem
            except WrongSetUp as problem:
                self._leave()
                pause, self._polled = max(pause, HANDS_OFF), None
                yield problem
            except Rejected as problem:
                yield problem
            if not self.profile.listens:
                self._exchange.discard(pause)

    def _prepare(self) -> None:
        if not self._prepared:
            if self._identify:
                self.identity = self._exchange.identify()
            if self._set_up:
                self._set_up.enter()
            self._prepared = True

    def _measure(self) -> Sample | None:
        sample = self._exchange.measure(self._wanted())
        timing, now = self.profile.timing, time.monotonic()
        if sample:
            self._renewed = now
            if self._set_up:
                self._set_up.check()
        elif timing.period and now > self._renewed + timing.period + timing.timeout:
            raise nothing_new(self.profile.measure[0])
        return sample

    def _listen(self) -> Sample | None:
        self._prepare()
        whole_after, self._whole_after = self._whole_after, 0.0
        sample = self._exchange.measure()
        if sample and sample.at < whole_after:
            raise Rejected("Dropped “{data}”, sent before the port was ready.", data=quote(sample.raw))
        if sample and not self.profile.pulses and self._rhythm.cut_short(sample.raw, sample.at):
            raise Rejected("Dropped the end of a broken line: “{data}”.", data=quote(sample.raw))
        return self._stamped(sample)

    def _ask(self) -> Sample | None:
        in_doubt = self._exchange.owed > 0
        if not in_doubt:
            self._in_step = time.monotonic()
        try:
            self._prepare()
            sample = self._measure()
        except OutOfStep:
            # It may have been switched off and on, and have forgotten its set-up.
            self._prepared = False
            raise
        except Rejected as problem:
            if in_doubt:
                self._catch_up()
                if isinstance(problem, WrongSetUp):
                    # A late reply may have stood in for the answer: ask afresh before believing it.
                    self._prepared = False
                    raise OutOfStep(problem.template, **problem.values) from None
            raise
        took = time.monotonic() - sample.at if sample else self._took
        if in_doubt:
            sample = self._after_silence(sample, took)
        self._took = took
        if self.profile.pulses:
            since, self._polled = self._polled, self._in_step
            # A pulse that was waiting at the start could be of any age.
            sample = replace(sample, at=since) if sample and since is not None else None
        return self._stamped(sample)

    def _usual(self) -> float:
        """The time within which this instrument answers when all is well."""
        return min(self.profile.timing.timeout, 0.3 + 2 * self._took)

    def _after_silence(self, sample: Sample | None, took: float) -> Sample | None:
        """A reply that is prompt and alone is good: the one before it was lost, not late."""
        followed, bus = self._catch_up(), self.profile.modbus
        # Among several replies, a late one could stand in for another channel's.
        replies = len(bus.registers) if bus else sum(len(step.lines) for step in self.profile.measure)
        several = replies > 1 or self.profile.check or (bus and (bus.connected is not None or bus.modes))
        if sample and (followed or several or took > self._usual()):
            raise Rejected(
                "Dropped “{data}”: it may answer an earlier question. If this recurs, raise “timeout”.",
                data=quote(sample.raw),
            )
        # Dated by the unanswered question all the same, so that no later row can take it.
        return sample and replace(sample, at=self._in_step)

    def _catch_up(self) -> bool:
        """Wait for the replies still owed, as long as the last one may have taken. Did any come?"""
        heard = start = time.monotonic()
        patience = min(start - self._in_step, 3 * self.profile.timing.timeout) + 2 * PAUSE
        while self._exchange.owed and time.monotonic() < min(heard + patience, start + 4 * patience):
            if self._exchange.discard(PAUSE):
                heard = time.monotonic()
        self._exchange.owed = 0
        return heard > start

    def _stamped(self, sample: Sample | None) -> Sample | None:
        return sample and Sample(sample.values, sample.raw, sample.at, self.identity, self.wire.simulated)
