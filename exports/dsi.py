"""Units as the D-SI writes them."""

import re

_PREFIXES = {
    "p": "pico",
    "n": "nano",
    "µ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "h": "hecto",
    "k": "kilo",
    "M": "mega",
    "G": "giga",
}
_PREFIXED = {
    "m": "metre",
    "g": "gram",
    "s": "second",
    "A": "ampere",
    "K": "kelvin",
    "Hz": "hertz",
    "N": "newton",
    "Pa": "pascal",
    "J": "joule",
    "W": "watt",
    "V": "volt",
    "Ω": "ohm",
    "L": "litre",
    "Gy": "gray",
    "Sv": "sievert",
    "T": "tesla",
    "rad": "radian",
    "lx": "lux",
    "lm": "lumen",
    "cd": "candela",
}
_PLAIN = {
    "kg": "kilogram",
    "°C": "degreecelsius",
    "dB": "decibel",
    "°": "degree",
    "min": "minute",
    "h": "hour",
    "%": "percent",
    "%RH": "percent",
    "ppm": "ppm",
    "分": "minute",
    "分钟": "minute",
}
_COUNTS = ("1", "次", "TVL")
_FACTOR = re.compile(r"([*/]?)([^*/^]+)(?:\^(-?\d+))?")


def unit(symbol: str) -> str | None:
    r"""`mL/h` is `\milli\litre\hour\tothe{-1}`. None for a unit that is foreign to the SI, or not known."""
    parts = []
    for sign, name, exponent in _FACTOR.findall(symbol):
        power = int(exponent or 1) * (-1 if sign == "/" else 1)
        if name == "bpm":
            name, power = "min", -power
        if name in _COUNTS:
            continue
        if word := _PLAIN.get(name) or _PREFIXED.get(name):
            parts.append(rf"\{word}")
        elif name[0] in _PREFIXES and name[1:] in _PREFIXED:
            parts.append(rf"\{_PREFIXES[name[0]]}\{_PREFIXED[name[1:]]}")
        else:
            return None
        parts.append(rf"\tothe{{{power}}}" * (power != 1))
    return "".join(parts) or r"\one"
