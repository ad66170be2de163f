"""Units of measurement: their dimensions, and exact conversion between them."""

import re
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from medcal_tui.i18n import Refusal

# Base symbols with their powers, sorted. Empty for a pure number.
Dimension = tuple[tuple[str, Fraction], ...]

_WIDE = Context(prec=100)
_PREFIXES = {"p": -12, "n": -9, "µ": -6, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "M": 6, "G": 9}
# Symbol: the prefixes it takes, a factor, and the unit that the factor multiplies.
_DEFINITIONS = {
    "m": ("pnµmcdk", "1", ""),
    "g": ("nµmk", "1", ""),
    "s": ("pnµm", "1", ""),
    "A": ("pnµmk", "1", ""),
    "Hz": ("mkMG", "1", "1/s"),
    "N": ("mk", "1", "kg*m/s^2"),
    "Pa": ("hkM", "1", "N/m^2"),
    "J": ("pnµmkM", "1", "N*m"),
    "W": ("pnµmkM", "1", "J/s"),
    "V": ("nµmk", "1", "W/A"),
    "Ω": ("µmkMG", "1", "V/A"),
    "L": ("nµmd", "0.001", "m^3"),
    "Gy": ("nµmc", "1", "J/kg"),
    "Sv": ("nµm", "1", ""),
    "T": ("nµm", "1", "V*s/m^2"),
    "bar": ("m", "100000", "Pa"),
    "rad": ("m", "1", ""),
    "min": ("", "60", "s"),
    "h": ("", "3600", "s"),
    "次": ("", "1", "1"),
    "分": ("", "1", "min"),
    "分钟": ("", "1", "min"),
    "bpm": ("", "1", "1/min"),
    "mmHg": ("", "133.322387415", "Pa"),
    "cmH2O": ("", "98.0665", "Pa"),
    "%": ("", "0.01", "1"),
    "ppm": ("", "0.000001", "1"),
    "°": ("", "0.017453292519943295769236907684886127134428718885417", "rad"),
}
_SPELLINGS = {
    **dict.fromkeys(("C", "°c", "degC", "oC", "摄氏度"), "°C"),
    **dict.fromkeys(("°f", "degF"), "°F"),
    **dict.fromkeys(("dB(A)", "dBA", "db", "DB", "dba", "db(a)", "分贝"), "dB"),
    **dict.fromkeys(("%rh", "RH%"), "%RH"),
    **dict.fromkeys(("khz", "KHz", "KHZ"), "kHz"),
    **dict.fromkeys(("kpa", "KPa", "KPA"), "kPa"),
    **dict.fromkeys(("mmhg", "MMHG", "毫米汞柱"), "mmHg"),
    "BPM": "bpm",
    "hz": "Hz",
    "HZ": "Hz",
    "hr": "h",
    "sec": "s",
    "tvl": "TVL",
    # In small letters an m is milli beyond doubt. In capitals, as in MW, it is not.
    **{prefix + base.lower(): prefix + base for base in "JLVW" for prefix in ("", "n", "µ", "m", "k")},
    "ohm": "Ω",
    "kohm": "kΩ",
    "Mohm": "MΩ",
    "deg": "°",
}
_LOOKALIKES = str.maketrans(
    {"μ": "µ", "℃": "°C", "℉": "°F", "º": "°", "˚": "°", "\u2126": "Ω", "\u212a": "K", "％": "%", "·": "*"}
    | {"⁻": "^-", "¹": "1", "²": "^2", "³": "^3", "₂": "2", "（": "(", "）": ")", "／": "/"}
    # The squared symbols that Chinese input methods offer, such as ㎜.
    | {chr(code): normalize("NFKC", chr(code)).replace("μ", "µ") for code in range(0x3380, 0x33C2)}
)
# The size of a degree in kelvins, and the reading at 0 °C. Each scale is a dimension of its own, so that a
# formula has to show whether what it converts is a temperature or a difference of two.
_TEMPERATURES = {
    "°C": (Fraction(1), Fraction(0)),
    "K": (Fraction(1), Fraction("273.15")),
    "mK": (Fraction(1, 1000), Fraction(273150)),
    "°F": (Fraction(5, 9), Fraction(32)),
}
_FACTOR = re.compile(r"([*/]?)(dB\(A\)|db\(a\)|cmH2O|RH%|[%°]?[^\W\d_]+|[%°1])(?:\^(-?\d))?")


class Unit(NamedTuple):
    symbol: str
    ratio: Fraction  # to the base units
    dimension: Dimension
    scale: Decimal  # the ratio, for arithmetic


def multiply(a: Dimension, b: Dimension, power: Fraction | int = 1) -> Dimension:
    """The dimension of a × b ** power."""
    powers: dict[str, Fraction] = dict(a)
    for base, exponent in b:
        powers[base] = powers.get(base, 0) + exponent * power
    return tuple(sorted(item for item in powers.items() if item[1]))


@lru_cache(maxsize=512)
def unit(text: str) -> Unit:
    """Read a unit such as `mL/h`. A symbol that is not known, such as TVL, converts only to itself."""
    spelled = re.sub(r"(?<=[%°]) | ?([*/]) ?", r"\1", text.translate(_LOOKALIKES).strip())
    spelled = spelled.replace("^-^", "^-")
    ratio, symbol, position = Fraction(1), "", 0
    dimension: Dimension = ()
    while position < len(spelled):
        match = _FACTOR.match(spelled, position)
        # A rate may begin with its stroke, as /min does.
        if not match or match[1] not in (("*", "/") if position else ("", "/")) or len(spelled) > 30:
            raise Refusal("“{text}” is not a unit.", text=text)
        name = match[2]
        if name[0] == "u" and _SPELLINGS.get(name[1:], name[1:]) in _DEFINITIONS:
            name = "µ" + name[1:]
        name = _SPELLINGS.get(name, name)
        power = int(match[3] or 1) * (-1 if match[1] == "/" else 1)
        factor, base = _simple(name)
        ratio, dimension = ratio * factor**power, multiply(dimension, base, power)
        symbol += match[1] + name + (f"^{match[3]}" if match[3] else "")
        position = match.end()
    return Unit(symbol, ratio, dimension, _WIDE.divide(ratio.numerator, ratio.denominator))


def _simple(name: str) -> tuple[Fraction, Dimension]:
    if name == "1":
        return Fraction(1), ()
    if name in _TEMPERATURES:
        return _TEMPERATURES[name][0], ((name.removeprefix("m"), Fraction(1)),)
    if name in _DEFINITIONS:
        _, factor, definition = _DEFINITIONS[name]
        if definition:
            return Fraction(factor) * unit(definition).ratio, unit(definition).dimension
    elif name[1:] in _DEFINITIONS and name[0] in _DEFINITIONS[name[1:]][0]:
        ratio, dimension = _simple(name[1:])
        return ratio * Fraction(10) ** _PREFIXES[name[0]], dimension
    return Fraction(1), ((name, Fraction(1)),)


def is_known(name: str) -> bool:
    return name in _SPELLINGS or name in _DEFINITIONS or _simple(name)[1] != ((name, Fraction(1)),)


def is_ratio(symbol: str) -> bool:
    return symbol in ("%", "ppm")


def is_temperature(symbol: str) -> bool:
    return symbol in _TEMPERATURES


def is_scale(dimension: Dimension) -> bool:
    """Whether this is plain °C, K or °F."""
    return len(dimension) == 1 and dimension[0][0] in _TEMPERATURES and dimension[0][1] == 1


def has_degrees(dimension: Dimension) -> bool:
    return any(base in _TEMPERATURES for base, _power in dimension)


def in_kelvins(dimension: Dimension) -> Dimension:
    """The same for °C/min and K/min."""
    if not has_degrees(dimension):
        return dimension
    return multiply((), tuple(("K" if base in _TEMPERATURES else base, power) for base, power in dimension))


def zero_of(scale: Dimension) -> Decimal:
    """Where a temperature scale's zero lies, in kelvins."""
    size, at_ice = _TEMPERATURES[scale[0][0]]
    zero = _TEMPERATURES["K"][1] - at_ice * size
    return _WIDE.divide(zero.numerator, zero.denominator)


@lru_cache(maxsize=512)
def compatible(a: str, b: str) -> bool:
    """Whether a value in unit `a` can be converted to `b`."""
    one, other = unit(a), unit(b)
    return in_kelvins(one.dimension) == in_kelvins(other.dimension)


def convert(value: Decimal, from_unit: str, to_unit: str, *, difference: bool = False) -> Decimal:
    """The same quantity in another unit, keeping its digits: 2360 µJ is 2.360 mJ.

    A `difference`, such as an uncertainty, takes no temperature offset. Where no decimal is exact, as from
    °F, the result keeps two digits more than the value had.
    """
    if from_unit == to_unit:
        return value
    source, target = unit(from_unit), unit(to_unit)
    if not compatible(from_unit, to_unit):
        raise Refusal("“{source}” cannot be converted to “{target}”.", source=from_unit, target=to_unit)
    ratio, offset = source.ratio / target.ratio, Fraction(0)
    if source.symbol in _TEMPERATURES and target.symbol in _TEMPERATURES:
        (size, zero), (new_size, new_zero) = _TEMPERATURES[source.symbol], _TEMPERATURES[target.symbol]
        ratio = size / new_size
        offset = Fraction(0) if difference else new_zero - zero * ratio
    if ratio == 1 and not offset:
        return value
    exact = Fraction(value) * ratio + offset
    result = _WIDE.divide(exact.numerator, exact.denominator)
    place = int(value.as_tuple().exponent) + _WIDE.divide(ratio.numerator, ratio.denominator).adjusted()
    if Fraction(result) != exact:
        place -= 2
    elif result:
        place = min(place, int(result.normalize(_WIDE).as_tuple().exponent))
    return result.quantize(Decimal(1).scaleb(place), context=_WIDE)


def with_unit(number: object, symbol: str) -> str:
    """A pressure that was converted from mmHg is rounded, and stands beside what was written."""
    text = str(number)
    if symbol and (written := as_written(text, symbol)):
        return f"{brief(text, symbol)} {symbol} ({written})"
    return f"{text} {symbol}" if symbol else text


def as_written(number: str, symbol: str) -> str:
    """`150 mmHg` for 19.99835811225 kPa, which is stored in full so that no verdict rests on a rounding."""
    if len(number) < 10 or not re.fullmatch(r"-?\d+\.\d+", number) or symbol == "mmHg":
        return ""
    if unit(symbol).dimension != unit("mmHg").dimension:
        return ""
    column = Fraction(number) * unit(symbol).ratio / unit("mmHg").ratio
    if not column or 1000 % column.denominator:
        return ""
    return f"{_WIDE.divide(column.numerator, column.denominator):f} mmHg"


def brief(number: str, symbol: str) -> str:
    """The number, without the digits that only a conversion from mmHg gave it."""
    if not (written := as_written(number, symbol)):
        return number
    step = convert(Decimal(1), "mmHg", symbol).adjusted() + int(Decimal(written[:-5]).as_tuple().exponent)
    return f"{Decimal(number).quantize(Decimal(1).scaleb(step - 1), context=_WIDE):f}"


def display_step(values: Iterable[Decimal | None], last_digit: Decimal, symbol: str) -> Decimal:
    """The last digit, unless the values all fall on the steps of a °F display, which `convert` hides."""
    if symbol not in _TEMPERATURES or symbol == "°F":
        return last_digit
    step, (size, zero), (f_size, f_zero) = (
        Fraction(last_digit) * 1000,
        _TEMPERATURES[symbol],
        _TEMPERATURES["°F"],
    )
    counts = (((Fraction(v) - zero) * size / f_size + f_zero) / step for v in values if v is not None)
    on_steps = step <= 1 and all(abs(count - round(count)) <= Fraction(1, 1000) for count in counts)
    return convert(last_digit * 1000, "°F", symbol, difference=True) if on_steps else last_digit
