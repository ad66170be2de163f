"""Readings beyond an instrument's range, such as `>100`: known on one side only."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from medcal_tui.metrology.limits import Interval
from medcal_tui.metrology.numbers import narrow

_SIGN = re.compile(r"(>=|<=|[<>≥≤])(.*)")
_FAR = Decimal("Infinity")


class Bounds(NamedTuple):
    """Where a value may lie. Both ends are the same for an ordinary reading."""

    low: Decimal
    high: Decimal


def split_bound(text: str) -> tuple[str, str]:
    """The sign, if there is one, and the rest."""
    found = _SIGN.fullmatch(narrow(text))
    return ({">=": "≥", "<=": "≤"}.get(found[1], found[1]), found[2].strip()) if found else ("", text)


def is_bound(stored: str | None) -> bool:
    return bool(stored and stored[0] in "<>≥≤")


def extreme(cells: Iterable[tuple[str, Decimal]], largest: bool) -> tuple[str, Decimal, Bounds]:
    """The largest or the smallest of readings, each a sign and a number: its sign, number and bounds."""
    pick, given = max if largest else min, list(cells)
    low = pick(-_FAR if sign in ("<", "≤") else x for sign, x in given)
    high = pick(_FAR if sign in (">", "≥") else x for sign, x in given)
    if low == high:
        return "", low, Bounds(low, high)
    above = high == _FAR or (not largest and low != -_FAR)
    end, strict = (low, ">") if above else (high, "<")
    signs = {sign for sign, x in given if x == end}
    # The end itself is ruled out if one reading pushes past it, or if all that reach it stop short.
    ruled_out = strict in signs if above == largest else signs == {strict}
    return strict if ruled_out else "≥" if above else "≤", end, Bounds(low, high)


def within(sign: str, bounds: Bounds, limit: Interval) -> bool | None:
    """Whether all that the reading could be lies within the limit, or none of it. None if some does."""
    low = -_FAR if limit.low is None else limit.low
    high = _FAR if limit.high is None else limit.high
    past_low, short_of_high = sign == ">", sign == "<"
    if bounds.low > high or (bounds.low == high and (past_low or limit.high_open)):
        return False
    if bounds.high < low or (bounds.high == low and (short_of_high or limit.low_open)):
        return False
    above = bounds.low > low or (bounds.low == low and (past_low or not limit.low_open))
    below = bounds.high < high or (bounds.high == high and (short_of_high or not limit.high_open))
    return True if above and below else None
