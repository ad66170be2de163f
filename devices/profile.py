"""The instrument profile format: what a TOML file may say about an instrument."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct

FORMAT = 2
MAX_CHANNELS = 64
ALTERNATIVE = " | "

Seconds = Annotated[float, Meta(gt=0, le=600)]
Register = Annotated[int, Meta(ge=0, le=65535)]
Reason = Literal["overload", "under-range", "unstable", "no-result", "setting", "error"]
Comma = Literal["refuse", "separator", "decimal"]
WORDS = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Wording(Section, frozen=True):
    en: str = ""
    zh: str = ""

    def in_language(self, code: str) -> str:
        return (self.zh if code == "zh" else self.en) or self.en or self.zh


class Line(Section, frozen=True):
    baud: Annotated[int, Meta(ge=50, le=4_000_000)] = 9600
    bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop: Literal[1, 2] = 1
    flow: Literal["none", "xonxoff", "rtscts"] = "none"
    dtr: bool = True
    rts: bool = True

    def __str__(self) -> str:
        return f"{self.baud} {self.bits}{self.parity[0].upper()}{self.stop}"


class Framing(Section, frozen=True):
    terminator: Literal["any", "lf", "cr", "nul", "silence", "bswa"] = "any"
    send: str = "\r\n"
    prompt: str = ""
    drop: str = ""
    encoding: Literal["utf-8", "ascii", "latin-1", "gb18030"] = "utf-8"
    comma: Comma = "refuse"
    limit: Annotated[int, Meta(ge=64, le=4096)] = 1024
    address: Annotated[int, Meta(ge=1, le=255)] = 1


class Timing(Section, frozen=True):
    timeout: Seconds = 2.0
    interval: Seconds = 0.25
    settle: Seconds = 0.25
    gap: Annotated[float, Meta(ge=0, le=1)] = 0.0
    period: Annotated[float, Meta(ge=0, le=3600)] = 0.0


class Step(Section, frozen=True):
    send: str = ""
    reply: str | tuple[str, ...] = ()
    wait: str = ""
    optional: bool = False
    channel: Annotated[int, Meta(ge=0, le=MAX_CHANNELS)] = 0
    units: dict[str, str] = {}
    unless: str = ""
    change: str | tuple[str, ...] = ()
    restore: str = ""
    pause: Annotated[float, Meta(ge=0, le=60)] = 0.0
    after: str = ""

    @property
    def changes(self) -> tuple[str, ...]:
        return (self.change,) if isinstance(self.change, str) else self.change

    @property
    def lines(self) -> tuple[str, ...]:
        return (self.reply,) if isinstance(self.reply, str) else self.reply


class Reject(Section, frozen=True):
    reply: str
    reason: Reason


class Suspect(Section, frozen=True):
    """A number that means "no result" but could also be true."""

    number: Decimal
    unit: str = ""


class Channel(Section, frozen=True):
    unit: str = ""
    min: Decimal | None = None
    max: Decimal | None = None
    scale: Decimal | None = None


class Registers(Section, frozen=True):
    start: Register = 0
    count: Annotated[int, Meta(ge=1, le=62)] = 1
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    scale: Decimal = Decimal(1)

    @property
    def width(self) -> int:
        """Registers to a value."""
        return 1 if self.type.endswith("16") else 2

    def arrange(self, data: bytes) -> bytes:
        """One value's bytes, from wire order to high byte first, or back again."""
        return bytes(data["ABCD".index(letter)] for letter in self.order) if self.width == 2 else data


class Modes(Section, frozen=True):
    start: Register
    allowed: Annotated[tuple[Register, ...], Meta(min_length=1)]


class Modbus(Section, frozen=True):
    registers: Annotated[tuple[Registers, ...], Meta(min_length=1)]
    address: Annotated[int, Meta(ge=1, le=247)] = 1
    function: Literal[3, 4] = 3
    echo: bool = False
    connected: Register | None = None
    modes: Modes | None = None
    saturates: bool = False


class Simulation(Section, frozen=True):
    values: tuple[Decimal, ...] = ()
    units: tuple[str, ...] = ()
    noise: Decimal = Decimal(0)
    interval: Seconds = 0.5


class Profile(Section, frozen=True, kw_only=True):
    format: int
    title: Wording
    source: str = ""
    note: Wording = Wording()
    tested: bool = False
    pulses: bool = False
    assume_unit: bool = False
    each: Channel = Channel()
    channels: Annotated[tuple[Channel, ...], Meta(max_length=MAX_CHANNELS)] = ()
    units: dict[str, str] = {}
    sentinels: tuple[Decimal, ...] = ()
    suspects: tuple[Suspect, ...] = ()
    ignore: tuple[str, ...] = ()
    line: Line = Line()
    framing: Framing = Framing()
    timing: Timing = Timing()
    identify: tuple[Step, ...] = ()
    setup: tuple[Step, ...] = ()
    check: tuple[Step, ...] = ()
    measure: tuple[Step, ...] = ()
    settings: dict[str, str] = {}
    set: tuple[Step, ...] = ()
    leave: tuple[Step, ...] = ()
    reject: tuple[Reject, ...] = ()
    modbus: Modbus | None = None
    simulator: Simulation = Simulation()

    @property
    def listens(self) -> bool:
        """The instrument sends unasked."""
        return self.modbus is None and not self.set and not any(step.send for step in self.measure)

    @property
    def width(self) -> int:
        """How many values make a sample, or 0 if any number will do."""
        if self.modbus:
            return sum(block.count for block in self.modbus.registers)
        text = "".join(line.split(ALTERNATIVE)[0] for step in self.measure for line in step.lines)
        return len(self.channels) if "{values}" in text else text.count("{value}")

    def channel(self, index: int) -> Channel:
        return self.channels[index] if index < len(self.channels) else self.each
