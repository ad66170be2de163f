"""A simulated instrument, made from its profile alone, with faults on request."""

import random
import struct
import time
from collections import deque
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, cycle

from msgspec.structs import replace

from devices.commands import is_command_of
from devices.errors import DeviceError
from devices.framing import make_framer
from devices.modbus import REPORT_SERVER_ID, with_crc
from devices.patterns import PLACEHOLDER
from devices.ports import POLL, lost
from devices.profile import ALTERNATIVE, WORDS, Modbus, Profile, Step
from devices.samples import SIMULATED

FAULTS = ("split", "junk", "garbled", "overload", "late", "silence", "disconnect")
Row = Sequence[Decimal]


class Unplugged(Exception):
    """The simulator wants its cable pulled."""


class Simulator:
    """Bytes in, bytes out. Every `every`-th measurement suffers the next of `faults`."""

    def __init__(
        self,
        profile: Profile,
        rows: Sequence[Row] = (),
        interval: float | None = None,
        faults: Sequence[str] = (),
        every: int = 5,
    ) -> None:
        self.profile = profile
        self.interval = interval or profile.simulator.interval
        width = profile.width
        for row in rows:
            if width and len(row) != width:
                raise DeviceError("This profile sends {count} values at a time.", count=width)
        self._rows = cycle(rows) if rows else _noisy(profile, width)
        self._plan = chain.from_iterable([""] * (every - 1) + [fault] for fault in cycle(faults or [""]))
        self._framing = replace(profile.framing, send=_ending(profile))
        self._row: deque[Decimal] = deque()
        self._fault = ""
        self._channel = 0  # the last that was asked for by itself
        self._units = cycle(profile.simulator.units or ["C"])
        self.reset()

    def reset(self) -> None:
        """A new connection."""
        commands = self._framing.terminator if self._framing.terminator == "bswa" else "any"
        nul = self.profile.framing.send.endswith("\0")
        self._commands = make_framer(replace(self._framing, terminator="nul" if nul else commands))
        self._request = b""
        self._out: deque[tuple[float, bytes | None]] = deque()
        self._next = time.monotonic() + max(self.interval, 2 * self.profile.timing.settle)
        self._row.clear()

    def receive(self, data: bytes) -> None:
        if self.profile.modbus:
            self._modbus(self.profile.modbus, data)
            return
        for frame in self._commands.feed(data) + (self._commands.idle() if self._framing.send else []):
            self._answer(frame.body.decode(self._framing.encoding, "replace"))

    def output(self) -> bytes:
        """What is due to be sent by now."""
        now = time.monotonic()
        if self.profile.listens and now >= self._next and not self._out:
            self._next = max(self._next + self.interval, now - POLL)
            for step in self.profile.measure:
                self._reply(step)
        if not self._out or self._out[0][0] > now:
            return b""
        if (data := self._out.popleft()[1]) is None:
            raise Unplugged
        return data

    def _answer(self, command: str) -> None:
        profile = self.profile
        setup = sorted(profile.setup, key=lambda step: bool(step.restore))
        steps = (*profile.measure, *profile.check, *setup, *profile.identify, *profile.leave)
        step = next((s for s in steps if s.send == command), None)
        if step and profile.pulses and step.wait and step in profile.measure:
            if time.monotonic() < self._next:
                self._send(self._frame(step.wait))
                return
            self._next = time.monotonic() + self.interval
        if step:
            self._reply(step)
        elif step := next((s for s in profile.set if is_command_of(s, command)), None):
            self._fault = next(self._plan)
            refusal = next((rule.reply for rule in profile.reject if self._fault == "overload"), "")
            for pattern in (refusal,) if refusal else step.lines:
                self._send(self._frame(pattern, f" {SIMULATED}"), self._fault)

    def _reply(self, step: Step) -> None:
        if step.units:
            self._send(self._frame(step.units.get(self.profile.each.unit, next(iter(step.units.values())))))
        if step.channel:
            skipped = step.channel - self._channel - 1
            if skipped < 0 or not self._row:
                self._measure()
                skipped = step.channel - 1
            self._row, self._channel = deque(list(self._row)[skipped:]), step.channel
        for pattern in step.lines:
            if "{value" not in pattern:
                self._send(self._frame(pattern))
                continue
            if not self._row:
                self._measure()
            overload = next((rule.reply for rule in self.profile.reject if rule.reason == "overload"), None)
            if self._fault == "overload" and overload:
                pattern = overload
            elif self._fault == "overload":
                self._row = deque(Decimal("9.9E37") for _ in self._row)
            self._send(self._frame(pattern, f" {SIMULATED}"), self._fault)
            if self._fault:
                self._row.clear()

    def _measure(self) -> None:
        self._fault = next(self._plan)
        self._row = deque(next(self._rows))
        self._units = cycle(self.profile.simulator.units or ["C"])

    def _frame(self, pattern: str, mark: str = "") -> bytes:
        text = PLACEHOLDER.sub(lambda found: self._field(found[1]), pattern.split(ALTERNATIVE)[0])
        return make_framer(self._framing).wrap((text + mark).encode(self._framing.encoding, "replace"))

    def _field(self, name: str) -> str:
        if name in ("value", "values") and self._row:
            text = ", ".join(
                str(self._row.popleft()) for _ in range(1 if name == "value" else len(self._row))
            )
            return text.replace(", ", "; ").replace(".", ",") if self._framing.comma == "decimal" else text
        if name == "unit":
            return next(self._units)
        return "medcal simulator" if name == "text" else "0"

    def _send(self, data: bytes, fault: str = "") -> None:
        now, half = time.monotonic(), min(3, len(data) // 2)
        match fault:
            case "split":
                self._out += [(now, data[:half]), (now + 0.3, data[half:])]
            case "junk":
                self._out.append((now, b"\xaa\x65\xd1\xb9\xf1" + data))
            case "garbled":
                self._out.append((now, bytes(byte ^ 0x95 for byte in data[:-2]) + data[-2:]))
            case "late":
                self._out.append((now + 1.5 * self.profile.timing.timeout, data))
            case "disconnect":
                self._out += [(now, data[:half]), (now + 0.1, None)]
            case "silence":
                pass
            case _:
                self._out.append((now, data))

    def _modbus(self, bus: Modbus, data: bytes) -> None:
        self._request += data
        while len(self._request) >= (size := 4 if self._request[1:2] == bytes([REPORT_SERVER_ID]) else 8):
            request = self._request[:size]
            good = with_crc(request[:-2]) == request
            self._request = self._request[size if good else 1 :]
            if good and request[0] == bus.address:
                self._fault = ""
                reply = with_crc(request[:1] + self._registers(bus, request))
                self._send(request * bus.echo + reply, self._fault)

    def _registers(self, bus: Modbus, request: bytes) -> bytes:
        function = request[1]
        if function == REPORT_SERVER_ID:
            return bytes([function, len(SIMULATED)]) + SIMULATED.encode()
        if function != bus.function:
            return bytes([function | 0x80, 1])
        start, count = struct.unpack(">HH", request[2:6])
        if start == bus.registers[0].start or not self._row:
            self._measure()
        table = _register_table(bus, self._row, self._fault == "overload")
        words = [table.get(address) for address in range(start, start + min(count, 126))]
        if None in words or not 0 < count < 126:
            return bytes([function | 0x80, 2])
        return bytes([function, 2 * count]) + b"".join(filter(None, words))


def _register_table(bus: Modbus, row: Row, overload: bool) -> dict[int, bytes]:
    table = {} if bus.connected is None else {bus.connected: b"\0\0" if overload else b"\xff\xff"}
    if bus.modes:
        table |= {bus.modes.start + index: bus.modes.allowed[0].to_bytes(2) for index in range(len(row))}
    values = iter(row)
    for block in bus.registers:
        for index in range(block.count):
            number, real = next(values) / block.scale, block.type == "float32"
            broken = b"\x7f\xc0\0\0" if real else b"\x80\0\0\0"[: 2 * block.width]
            try:
                data = struct.pack(">" + WORDS[block.type], float(number) if real else round(number))
            except (struct.error, OverflowError):
                data = broken
            data = block.arrange(broken if overload else data)
            for word in range(block.width):
                table[block.start + index * block.width + word] = data[2 * word : 2 * word + 2]
    return table


def _ending(profile: Profile) -> str:
    return {"cr": "\r", "nul": "\0", "silence": ""}.get(profile.framing.terminator, "\r\n")


def _noisy(profile: Profile, width: int) -> Iterator[Row]:
    given, noise = profile.simulator.values or (Decimal("1.00"),), profile.simulator.noise
    centres = [given[index % len(given)] for index in range(width or len(given))]
    chance = random.Random(1)
    while True:
        yield [centre + noise * round(chance.gauss(0, 1)) for centre in centres]


class SimulatedLink:
    """A simulator in this process, where there is no pty and no need of a socket."""

    def __init__(self, name: str, simulator: Simulator) -> None:
        self._name, self._simulator = name, simulator
        simulator.reset()

    def read(self) -> bytes:
        try:
            if not (data := self._simulator.output()):
                time.sleep(POLL)
        except Unplugged:
            raise lost(self._name) from None
        return data

    def write(self, data: bytes) -> None:
        self._simulator.receive(data)

    def close(self) -> None:
        self._simulator.reset()
