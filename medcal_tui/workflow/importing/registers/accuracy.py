"""A standard's accuracy as certificates write it: `Urel = 3 % (k = 2)`, `U95 = 0.2`, `MPE ±0.2`."""

import re
from decimal import Decimal

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow, parse_number, shortest
from medcal_tui.metrology.standards import class_in
from medcal_tui.workflow.importing.registers.columns import Meaning

# GUM 4.3.4: an interval with a stated level of confidence is taken as normal.
NORMAL_K = {"95": "1.96", "99": "2.58"}
_U = r"U[_ ]?(?:rel|r)?[_ ,]?\(?(?:95|99)?%?\)?[_ ,]?(?:rel|r)?"
_EXPANDED = re.compile(rf"((?:{_U} *[=:≈] *)?[^=]{{1,100}}?)[ ,;(]+[kK](?:95|99|p)? *= *([\d.]+)\)?")
_NAMED = re.compile(rf"({_U} *[=:≈]|(?:MPE|最大允许误差|允差) *[=:]?) *(.+)")
_POWER = re.compile(r" *[×x*] *10\^?\(?([-⁻])([\d¹²³⁴⁵⁶⁷⁸⁹])\)?")
_LARGEST_FRACTION = Decimal("0.2")
_DIGITS = str.maketrans("¹²³⁴⁵⁶⁷⁸⁹", "123456789")


def read_accuracy(meaning: Meaning, cell: str) -> tuple[str, str, dict[str, str]]:
    """Which figure it is, its text, and its "k" or its level of confidence "p", if it has one."""
    name, text = meaning.detail.name, re.sub(r"\+ ?/? ?-", "±", narrow(cell))
    if found := class_in(text):
        return "accuracy_class", found, {}
    factor = re.fullmatch(r"k *= *(\S+)", meaning.unit)
    k, symbol = factor[1] if factor else "", meaning.symbol
    if expanded := _EXPANDED.fullmatch(text):
        name, text, k = "U", expanded[1], expanded[2]
    if named := _NAMED.fullmatch(text):
        name, text, symbol = "U" if named[1].startswith("U") else "mpe", named[2], named[1]
    elif meaning.mixed and not expanded and not (text.startswith("±") or re.search("(?i)%F.?S", text)):
        raise Refusal("“{text}” may be an MPE or a U. Write MPE ±0.2, or U = 0.2 (k = 2).", text=cell)
    if name == "mpe":
        return name, text, {}
    if "r" in symbol and not re.search("%|ppm", text + meaning.unit):
        text = _percent(text, cell)
    level = re.search("95|99", symbol)
    return name, text, {"k": k} if k else {"p": level[0]} if level else {}


def _percent(text: str, cell: str) -> str:
    """A relative uncertainty with no unit is a fraction."""
    text = _POWER.sub(lambda power: f"e-{int(power[2].translate(_DIGITS))}", text.lstrip("± "))
    fraction = Decimal(parse_number(text))
    if not 0 < fraction < _LARGEST_FRACTION:
        raise Refusal("“{text}” may be a fraction or a percentage. Write it with %.", text=cell)
    return f"{shortest(fraction * 100)} %"
