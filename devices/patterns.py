"""Reply patterns such as `S S {value} {unit}`, and lines that hold a list of numbers."""

import re
from collections.abc import Container
from functools import lru_cache
from itertools import pairwise

from devices.errors import DeviceError, Rejected
from devices.profile import ALTERNATIVE, Comma

# Possessive, so that a number is never split in two to make a pattern fit.
NUMBER = r"[+-]?+(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
# A balance puts the sign in the first column, apart from the digits.
VALUE = rf"(?:(?:[+-] ++(?=[0-9.]))?{NUMBER}(?!\.)|[+-]?(?i:nan|inf(?:inity)?)\b)"
FIELDS = {
    "value": VALUE,
    "unit": r"[^\s\d,;.+-][^\s,;]*+",
    "values": ".+",
    "text": ".+",
    "skip": r"[^\s,;]++",
    "any": ".*",
}
PLACEHOLDER = re.compile(r"\{(\w*)\}")

_KNOWN_UNIT = re.compile(
    r"[pnuµμmchkMG]?(?:[JWsmgLlΩN]|[VA](?:AC|DC)?|Hz|Pa|bar|Gy|Sv)(?:/(?:s|min|h|c?m[2²]))?|[℃℉K%]"
    r"|(?i:(?:[°ºo]|deg)[CF]|%RH|RH%|dB(?:[ACZm]|\([ACZ]\))?|k?Hz|kPa|[km]?ohms?|mmHg|cmH2O|psi|ppm|[rb]pm|lu?x)"
)
_ITEM = re.compile(
    rf"(?:[A-Za-z][A-Za-z0-9_]*+\s*+[=:]\s*+)?({VALUE})"
    r"(?:\s*+(?![A-Za-z][A-Za-z0-9_]*+\s*+[=:]|(?i:nan|inf))([^\s0-9,;.+-][^\s,;]*+))?"
    r"(?: *+[,;\t] *+| ++|$)"
)
_MINUS = ("-", "\N{MINUS SIGN}", "\N{EN DASH}", "\N{FULLWIDTH HYPHEN-MINUS}")
_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")

Fields = list[tuple[str, str]]


@lru_cache(maxsize=512)
def compile_pattern(pattern: str) -> tuple[tuple[re.Pattern[str], tuple[str, ...]], ...]:
    """Each alternative as an expression, with the names of its fields."""
    compiled = []
    for alternative in pattern.split(ALTERNATIVE):
        pieces = PLACEHOLDER.split(alternative)
        names = tuple(pieces[1::2])
        if unknown := set(names) - set(FIELDS):
            raise DeviceError(
                "“{name}” in “{pattern}” is not one of {known}",
                name=min(unknown),
                pattern=pattern,
                known=", ".join(FIELDS),
            )
        # More would be slow to match, and could not say which part is which.
        if sum(FIELDS[name].startswith(".") for name in names) > 1:
            raise DeviceError("“{pattern}” has more than one of values, text and any", pattern=pattern)
        parts = [
            f"({FIELDS[piece]})" if index % 2 else r"\s*+".join(map(re.escape, re.findall(r"\w+|\S", piece)))
            for index, piece in enumerate(pieces)
            if piece.strip()
        ]
        # Nothing may stop in the middle of a number: `{any}{value}` would keep only its last digit.
        joint = r"(?!(?<=[0-9.+-])[0-9.]|(?<=[0-9.][eE])[+-]?[0-9])\s*+"
        compiled.append((re.compile(joint.join(parts)), names))
    return tuple(compiled)


def match(pattern: str, text: str) -> Fields | None:
    """The fields in order, if the whole text has the pattern's shape."""
    for expression, names in compile_pattern(pattern):
        if found := expression.fullmatch(text):
            return _signed(pattern, names, found)
    return None


def _signed(pattern: str, names: tuple[str, ...], found: re.Match[str]) -> Fields | None:
    """Gives each value the minus sign that a neighbour took. None if it cannot be told whose that is."""
    fields, text = [], found.string
    for group, name in enumerate(names, 1):
        field, before = found[group], text[: found.start(group)].rstrip()
        if name in ("value", "values") and before.endswith(_MINUS):
            in_field = group > 1 and found.end(group - 1) >= len(before) > found.start(group - 1)
            # The pattern's own dash is a separator, unless it comes first or has a plus as its alternative.
            if in_field or len(before) == 1 or re.search(r"\+\s*\{value", pattern):
                if field[0] in "+-" or re.search(r"[\w-]", before[-2:-1]):
                    return None
                field = "-" + field
        after = group < len(names) and found.start(group + 1) == found.end(group)
        if name == "value" and after and re.match(r"-(?![0-9. ]*[0-9])", found[group + 1]):
            return None  # 0.012-
        fields.append((name, field.replace(" ", "") if name == "value" else field))
    return fields


def split_numbers(text: str, comma: Comma, units: Container[str]) -> list[tuple[str, str]] | None:
    """Each number with its unit, if the text holds nothing else. Labels such as `T1=` are passed over."""
    if comma == "decimal":
        if re.search(r"[0-9]\.[0-9]|,[0-9]+,[0-9]", text):
            return None
        text = _COMMA.sub(".", text)
    elif comma == "refuse" and "," in text and _ambiguous(text):
        raise Rejected(
            "“{text}”: a comma here could be a decimal mark or a separator. "
            "Set “comma” to “decimal” or “separator”.",
            text=text[:60],
        )
    items, position = [], 0
    while position < len(text):
        if not (found := _ITEM.match(text, position)):
            return None
        number, unit = found[1], found[2] or ""
        # Any other word may be a status, such as OVLD.
        if unit and unit not in units and not _KNOWN_UNIT.fullmatch(unit):
            return None
        if " " in number and not _stands_alone(found):
            return None
        items.append((number.replace(" ", ""), unit))
        position = found.end()
    return items


def _stands_alone(item: re.Match[str]) -> bool:
    """Among values that only spaces separate, a loose dash may be a range or a missing value."""
    before, after = item.string[: item.start(1)].rstrip(" "), item.string[item.end(1) :].lstrip(" ")
    if before.endswith(("=", ":")):
        return True
    return before[-1:] in ",;\t" and (bool(item[2]) or after[:1] in ",;\t")


def _ambiguous(text: str) -> bool:
    for run in re.findall(r"[0-9.]++(?:[eE][+-]?[0-9]++)?(?:,[0-9][0-9.]*+(?:[eE][+-]?[0-9]++)?)*+", text):
        parts = run.split(",")
        # Whole numbers may pair up as 35,41,36,22 or be one number, as 1,234,567.
        if "." not in run and (len(parts) % 2 == 0 or re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+", run)):
            return True
        for left, right in pairwise(parts):
            if re.fullmatch(r"[1-9][0-9]{0,2}", left) and re.fullmatch(r"[0-9]{3}(\..*)?", right):
                return True  # 1,234.5
            if re.fullmatch(r"[1-9][0-9]{0,2}(\.[0-9]{3})+", left) and right.isdigit():
                return True  # 1.234,5
    return False
