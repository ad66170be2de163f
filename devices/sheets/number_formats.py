"""A workbook's number as text. Its format adds zeros and a unit, but never rounds a digit away."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from devices.sheets.grid import Numeric

_PRECISION = 15  # what a spreadsheet keeps: any further digit is the noise of binary arithmetic
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|[0#?,.]*[0#?][0#?,.]*(?:E[-+][0#]+)?|.', re.I)


class _Layout(NamedTuple):
    prefix: str = ""
    suffix: str = ""
    whole: int = 1
    decimals: int = 0
    shift: int = 0
    scientific: bool = False


def number_text(value: float, number_format: str) -> Numeric:
    layout = _layout(number_format)
    if not layout.shift and not layout.scientific and 1e-4 <= abs(value) < 1e14:  # the usual case, quickly
        return _laid_out(f"{abs(value):.{_PRECISION}g}", value < 0, layout.decimals, layout)
    number = Decimal(f"{value:.{_PRECISION}g}").scaleb(layout.shift)
    if not number.is_finite() or abs(number.adjusted()) >= _PRECISION:
        return Numeric(f"{layout.prefix}{number.normalize():E}{layout.suffix}".strip())
    decimals = layout.decimals - (number.adjusted() if layout.scientific else 0)
    return _laid_out(f"{abs(number):f}", number < 0, decimals, layout)


def _laid_out(size: str, negative: bool, decimals: int, layout: _Layout) -> Numeric:
    whole, _point, fraction = size.partition(".")
    fraction = fraction.rstrip("0").ljust(decimals, "0")
    digits = whole.zfill(layout.whole) + (f".{fraction}" if fraction else "")
    return Numeric(f"{layout.prefix}{'-' if negative else ''}{digits}{layout.suffix}".strip())


@lru_cache(maxsize=256)
def _layout(number_format: str) -> _Layout:
    tokens = _TOKEN.findall(number_format)
    if ";" in tokens:
        tokens = tokens[: tokens.index(";")]
    places = [i for i, token in enumerate(tokens) if re.match(r"[,.]*[0#?]|General", token, re.I)]
    if len(places) != 1:
        return _Layout()
    (place,) = places
    pattern, scientific, _exponent = tokens[place].partition("E")
    whole, _point, fraction = pattern.partition(".")
    thousands = len(pattern) - len(pattern.rstrip(","))
    return _Layout(
        prefix="".join(map(_literal, tokens[:place])),
        suffix="".join(map(_literal, tokens[place + 1 :])),
        whole=whole.count("0"),
        decimals=min(fraction.count("0"), _PRECISION),
        shift=2 * tokens.count("%") - 3 * thousands,
        scientific=bool(scientific),
    )


def _literal(token: str) -> str:
    if token[0] in "_*[":  # padding, colours and conditions
        return ""
    return token.strip('"').removeprefix("\\")
