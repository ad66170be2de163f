"""Modbus RTU through minimalmodbus, over a connection that medcal keeps and logs."""

import struct
import time
from collections.abc import Container

from devices.errors import OutOfStep, Rejected, Silence
from devices.profile import WORDS, Modbus, Profile, Registers
from devices.samples import Sample, Value, check_value, flagged
from devices.wire import Wire, silence

REPORT_SERVER_ID = 0x11
_ENDS = {
    "int16": (-(2**15), 1 - 2**15, 2**15 - 1),
    "int32": (-(2**31), 1 - 2**31, 2**31 - 1),
    "uint16": (2**16 - 1,),
    "uint32": (2**32 - 1,),
}


def with_crc(message: bytes) -> bytes:
    import minimalmodbus

    return message + bytes(minimalmodbus._calculate_crc(message))


class _Port:
    """What minimalmodbus needs of a port. Reads one whole reply, and does not wait out an exception."""

    is_open, port, timeout = True, None, 0.0

    def __init__(self, profile: Profile, bus: Modbus, wire: Wire) -> None:
        self.baudrate, self._deadline = profile.line.baud, profile.timing.timeout
        self._wire, self._echo = wire, bus.echo
        self.request = self.received = self.reply = b""

    def open(self) -> None:
        """The wire is opened and closed by its owner."""

    close = open

    def write(self, request: bytes) -> None:
        self.request, self.received, self.reply = request, b"", b""
        self._wire.write(request)

    def read(self, size: int = 0) -> bytes:
        deadline = time.monotonic() + self._deadline
        while len(self.received) < 512:
            late = time.monotonic() > deadline
            self.received += self._wire.read()
            # An RS-485 driver can make a zero as it switches, and no address is zero.
            reply = self.received.lstrip(b"\0")
            if self._echo and (reply.startswith(self.request) or self.request.startswith(reply)):
                reply = reply[len(self.request) :].lstrip(b"\0")
            length = 5 if len(reply) < 3 or reply[1] & 0x80 else size or 5 + reply[2]
            self.reply = reply[:length]
            if late or len(reply) >= length:
                break
        return self.reply


class ModbusExchange:
    def __init__(self, profile: Profile, bus: Modbus, wire: Wire) -> None:
        import minimalmodbus

        self.profile, self.bus, self.wire = profile, bus, wire
        self.owed = 0
        self._port = _Port(profile, bus, wire)
        self._client = minimalmodbus.Instrument(self._port, bus.address)
        self._client.clear_buffers_before_each_transaction = False
        self._raw = b""

    def discard(self, seconds: float) -> bytes:
        deadline, dropped = time.monotonic() + seconds, b""
        while True:
            last = time.monotonic() >= deadline
            dropped = (dropped + self.wire.read())[:256]
            if last:
                return dropped

    def identify(self) -> str:
        """Few modules answer this standard request, but a medcal simulator always does."""
        self._port.write(with_crc(bytes([self.bus.address, REPORT_SERVER_ID])))
        reply = self._port.read()
        self.discard(0.05)
        good = len(reply) > 5 and reply[1] == REPORT_SERVER_ID and with_crc(reply[:-2]) == reply
        name = bytes(byte for byte in reply[3:-2] if 32 <= byte < 127).decode() if good else ""
        return f"Modbus {self.bus.address} {name}".strip()

    def measure(self, wanted: Container[int] = ()) -> Sample:
        """A block of registers costs the same however few are `wanted`."""
        asked, self._raw = time.monotonic(), b""
        values: list[Value] = []
        for block in self.bus.registers:
            data, size = self._read(block.start, block.count * block.width), 2 * block.width
            for offset in range(0, len(data), size):
                values.append(self._value(len(values), block, data[offset : offset + size]))
        if self.bus.connected is not None:
            mask = int.from_bytes(self._read(self.bus.connected, 1))
            unplugged = Value(problem=Rejected("No sensor is connected."))
            values = [value if mask >> index & 1 else unplugged for index, value in enumerate(values)]
        if modes := self.bus.modes:
            for index, (mode,) in enumerate(struct.iter_unpack(">H", self._read(modes.start, len(values)))):
                if mode not in modes.allowed:
                    values[index] = Value(problem=flagged("setting", f"[{modes.start + index}] = {mode}"))
        return Sample(tuple(values), self._raw, asked)

    def _value(self, index: int, block: Registers, data: bytes) -> Value:
        code, data = ">" + WORDS[block.type], block.arrange(data)
        (number,) = struct.unpack(code, data)
        # Manuals give a sentinel such as 8000h as unsigned even where the register is signed.
        if block.width == 1 and int.from_bytes(data) in self.profile.sentinels:
            return Value(problem=flagged("no-result", str(int.from_bytes(data))))
        if self.bus.saturates and number in _ENDS.get(block.type, ()):
            return Value(problem=flagged("overload", str(number)))
        text = _shortest(number) if block.type == "float32" else str(number)
        return check_value(self.profile, index, text, scale=block.scale)

    def _read(self, start: int, count: int) -> bytes:
        import minimalmodbus

        try:
            words = self._client.read_registers(start, count, self.bus.function)
        except minimalmodbus.ModbusException as error:
            problem = self._explain()
            self.owed += isinstance(problem, Silence)
            raise problem from error
        self._raw += self._port.reply
        if extra := self._port.received.partition(self._port.reply)[2].strip(b"\0"):
            raise OutOfStep("More replies than questions: “{data}”. None was used.", data=extra.hex(" ")[:60])
        return struct.pack(f">{count}H", *words)

    def _explain(self) -> Rejected:
        request, reply = self._port.request, self._port.reply
        data = reply.hex(" ").upper()[:60]
        if not reply:
            return silence(self.profile.line)
        if len(reply) >= 7 and request.startswith(reply[:8]):
            return OutOfStep("The request came back as an echo: “{data}”. Set “echo” to “true”.", data=data)
        if reply[:2] != bytes([request[0], request[1] | 0x80]) or with_crc(reply[:3]) != reply:
            return OutOfStep(
                "Wrong checksum or address: “{data}”. Check the cable and the settings.", data=data
            )
        match reply[2]:
            case 1:
                return Rejected("Modbus: illegal function (“{data}”). Try the other of 3 and 4.", data=data)
            case 2:
                return Rejected("Modbus: illegal address (“{data}”). Register 40001 is start 0.", data=data)
            case 10 | 11:
                return Rejected("Modbus: no such unit (“{data}”). Check the address.", data=data)
        return Rejected("Modbus: the module reports exception {code} (“{data}”).", code=reply[2], data=data)


def _shortest(number: float) -> str:
    """The fewest digits that name this 32-bit float: 36.52, not 36.52000045776367."""
    if abs(number) < 1e38:
        for digits in range(1, 9):
            if struct.pack(">f", float(text := f"{number:.{digits}g}")) == struct.pack(">f", number):
                return text
    return f"{number:.9g}"
