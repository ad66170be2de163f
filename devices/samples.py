"""What an instrument measured, and the checks that each number must pass."""

from decimal import Decimal, InvalidOperation

from msgspec import Struct

from devices.errors import Rejected
from devices.profile import Profile, Reason

OVERLOAD = Decimal("9E37")
# Ends every measurement that a medcal simulator sends as text, and is its name over Modbus.
SIMULATED = "#medcal-simulator"


class Value(Struct, frozen=True):
    """One channel: exact decimal text and its unit, or else the reason why there is none."""

    number: str = ""
    unit: str = ""
    problem: Rejected | None = None
    suspect: str = ""  # if the number is in a unit of this kind, it may mean "no result"


class Sample(Struct, frozen=True):
    values: tuple[Value, ...]
    raw: bytes
    at: float  # on the monotonic clock: when it was asked for, or began to arrive
    identity: str = ""
    simulated: bool = False


def check_value(
    profile: Profile, index: int, text: str, unit: str = "", scale: Decimal | None = None
) -> Value:
    channel = profile.channel(index)
    try:
        number = Decimal(text)
    except InvalidOperation:  # an exponent too long to hold
        number = Decimal("Infinity")
    if number.is_nan() or number in profile.sentinels:
        return Value(problem=flagged("no-result", text))
    if number.copy_abs() >= OVERLOAD:
        return Value(problem=flagged("overload", text))
    if number.adjusted() < -30 or len(text) > 40:
        return Value(problem=Rejected("“{text}” is not a plausible reading.", text=text[:60]))
    suspect = next((one for one in profile.suspects if one.number == number), None)
    for factor in (scale, channel.scale):
        number = number if factor is None else number * factor
    if (channel.min is not None and number < channel.min) or (
        channel.max is not None and number > channel.max
    ):
        return Value(problem=Rejected("“{text}” is not a plausible reading.", text=f"{number:f}"))
    # A limit beyond it says that such a value can be true.
    if (channel.min if number < 0 else channel.max) not in (None, number):
        suspect = None
    if suspect and not suspect.unit:
        return Value(problem=suspected(text))
    unit = profile.units.get(unit, unit) or channel.unit
    return Value(f"{number:f}", unit, suspect=suspect.unit if suspect else "")


def suspected(text: str) -> Rejected:
    return Rejected(
        "“{text}” usually means an overload or an unplugged sensor. If it is true, set “min” or “max” "
        "beyond it.",
        text=text,
    )


def flagged(reason: Reason, text: str) -> Rejected:
    """The instrument's own word that there is no good value."""
    match reason:
        case "overload":
            return Rejected("Overload or open input: “{text}”. Check the sensor and the range.", text=text)
        case "under-range":
            return Rejected("Under range: “{text}”. Choose a lower range.", text=text)
        case "unstable":
            return Rejected("Not stable yet: “{text}”.", text=text)
        case "no-result":
            return Rejected("No result: “{text}”. Check the sensor and the signal.", text=text)
        case "setting":
            return Rejected("The instrument is set to measure something else: “{text}”.", text=text)
        case "error":
            return Rejected("The instrument reports an error: “{text}”.", text=text)
