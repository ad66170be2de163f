"""Ranges and limits, read from the text that a specification would print. A standard's MPE is a limit too."""

import re
from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from medcal_tui.i18n import Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.numbers import narrow, plain, split_number
from medcal_tui.metrology.rounding import WORKING, settled

MAX_LENGTH = 400
_SIGNS = {"<=": "≤", ">=": "≥", "+/-": "±", "+-": "±", "⩽": "≤", "⩾": "≥", "【": "[", "】": "]"}
FULL_SCALE, DIGITS = "%FS", ("digit", "digits", "dgt", "字", "个字")
# How makers write the terms of an instrument's accuracy.
_WORDS = {
    r"% ?(?:F[.·]? ?S\.?|of full scale|(?:满量程|量程))": FULL_SCALE,
    r"% ?(?:rdg|rd|of reading|读数|示值)": "%",
}
_TO = r"\s*(?:\.\.\.?|…|~|\bto\b|至)\s*"
_DASH = r"(?<=[^\seE^(,+])\s*-\s*(?=[\d.])"  # as in 20-50, but not 1e-3
_BRACKETS = re.compile(r"([\[(])([^,]+),([^,]+?)([\])])\s*([^\d\s,].*)?")


class NeedsLevel(Exception):
    """A percentage or a band was met, and the value that it refers to is not known."""


class Term(NamedTuple):
    number: Decimal
    unit: str  # empty for the unit of whatever is limited
    of_level: bool = False  # a percentage beside a bare number, as in ±(8 % + 0.43)

    def __str__(self) -> str:
        return units.with_unit(plain(self.number), self.unit)

    def size(self, unit: str, level: "Term | None", difference: bool) -> Decimal:
        """In `unit`. A percentage is of `level`, unless it stands alone and `unit` is a percentage too."""
        # A relative error at 10 mL/h is already a percentage of its level.
        of_level = self.of_level and difference and (level is None or units.is_ratio(level.unit))
        relative = units.is_ratio(self.unit) and (of_level or not units.is_ratio(unit))
        if not self.unit or (units.compatible(self.unit, unit) and not relative):
            return units.convert(self.number, self.unit or unit, unit, difference=difference)
        own, wanted = units.unit(self.unit), units.unit(unit)
        if relative and unit == "%RH":
            raise Refusal("“{text}” is ambiguous for humidity: write %RH.", text=str(self))
        if not (relative or units.is_ratio(unit)):
            raise Refusal("“{text}” is not a value in {unit}.", text=str(self), unit=unit or "1")
        if level is None:
            raise NeedsLevel
        if relative:
            whole = units.convert(abs(level.number), level.unit, unit, difference=True)
            return WORKING.multiply(self.number * own.scale, whole)
        if not level.number:
            raise Refusal("“{text}” cannot be a percentage of zero.", text=str(self))
        part = units.convert(self.number, self.unit, level.unit, difference=True)
        return WORKING.divide(part, abs(level.number) * wanted.scale)


# The largest of some sums of terms.
Amount = tuple[tuple[Term, ...], ...]


class Interval(NamedTuple):
    """Numbers between two ends, either of which may be missing or excluded."""

    low: Decimal | None
    high: Decimal | None
    low_open: bool = False
    high_open: bool = False

    def holds(self, value: Decimal) -> bool:
        value = settled(value)
        if self.low is not None and (value <= self.low if self.low_open else value < self.low):
            return False
        return self.high is None or (value < self.high if self.high_open else value <= self.high)

    def widened(self, margin: Decimal) -> "Interval":
        return self._replace(
            low=None if self.low is None else settled(WORKING.subtract(self.low, margin)),
            high=None if self.high is None else settled(WORKING.add(self.high, margin)),
        )


class Span(NamedTuple):
    """One stretch of a limit, with its ends as they were written."""

    low: Amount | None
    high: Amount | None
    low_open: bool = False
    high_open: bool = False
    symmetric: bool = False

    @property
    def of_level(self) -> bool:
        return any(term.of_level for end in (self.high, self.low) if end for terms in end for term in terms)

    @property
    def has_percentage(self) -> bool:
        ends = (end for end in (self.high, self.low) if end)
        return any(units.is_ratio(term.unit) for end in ends for terms in end for term in terms if term.unit)

    def interval(self, unit: str, level: Term | None, difference: bool) -> Interval:
        def size(amount: Amount | None) -> Decimal | None:
            if amount is None:
                return None
            sums = (sum((t.size(unit, level, difference) for t in terms), Decimal(0)) for terms in amount)
            return settled(max(sums))

        low, high = size(self.low), size(self.high)
        if self.symmetric and high is not None:
            low = high.copy_negate()
        if low is not None and high is not None and low > high:
            raise Refusal("“{text}” starts above its end.", text=self.describe(unit))
        return Interval(low, high, self.low_open, self.high_open)

    def units(self) -> list[str]:
        return [term.unit for end in (self.high, self.low) if end for terms in end for term in terms]

    def describe(self, unit: str) -> str:
        low, high = (_describe(end, unit) if end else "" for end in (self.low, self.high))
        if self.symmetric:
            return f"±{high}"
        if not (low and high):
            return (
                f"{'>' if self.low_open else '≥'} {low}"
                if low
                else f"{'<' if self.high_open else '≤'} {high}"
            )
        first, _, symbol = low.partition(" ")
        shared = symbol == high.partition(" ")[2]
        if self.low_open or self.high_open:
            ends = f"{first}, {high.partition(' ')[0]}" if shared else f"{low}, {high}"
            return units.with_unit(
                "[("[self.low_open] + ends + "])"[self.high_open], symbol if shared else ""
            )
        return f"{first if shared else low} ~ {high}"


def _describe(amount: Amount, unit: str) -> str:
    if units.is_ratio(unit) and any(term.of_level for terms in amount for term in terms):
        unit = ""
    sums = [" + ".join(str(Term(term.number, term.unit or unit)) for term in terms) for terms in amount]
    if len(sums) > 1:
        return f"max({', '.join(sums)})"
    return f"({sums[0]})" if len(amount[0]) > 1 else sums[0]


class Limit:
    """`±0.8`, `±2 %`, `±(1 % + 0.2)`, `±max(2 %, 0.1)`, `< 80`, `-1 ~ 2`, or bands: `[5, 20): ±6 %; …`."""

    __slots__ = ("_bounds", "bands", "text")

    def __init__(self, text: str, bands: tuple[tuple[Span | None, Span], ...]) -> None:
        self.text, self.bands = text, bands
        self._bounds: dict[str, Interval] = {}

    def span(self, level: Term | None) -> Span | None:
        """The stretch that applies at `level`; None if no band covers it."""
        for band, span in self.bands:
            if band is None:
                return span
            if level is None:
                raise NeedsLevel
            if band.interval(level.unit, None, False).holds(level.number):
                return span
        return None

    def bounds(self, unit: str) -> Interval:
        """The ends of a plain range, in `unit`."""
        if unit not in self._bounds:
            with localcontext(WORKING):
                self._bounds[unit] = self._plain_range(unit)
        return self._bounds[unit]

    def _plain_range(self, unit: str) -> Interval:
        try:
            # A lone number would read as ± that number.
            if (span := self.span(None)) and (not span.symmetric or re.match(r"±|\+", self.text)):
                return span.interval(unit, None, False)
        except NeedsLevel:
            pass
        raise Refusal("“{text}” is not a plain range such as 20 ~ 50.", text=self.text)

    def check(self, unit: str, level_unit: str | None, difference: bool = True) -> None:
        """Refuse a limit that could never apply to `unit`, or whose bands overlap."""
        level = None if level_unit is None else Term(Decimal(1), level_unit)
        try:
            for _, span in self.bands:
                # Released files may have such a limit with no reference. Its result gets a warning instead.
                stand_in = Term(Decimal(1), unit) if span.of_level and units.is_ratio(unit) else None
                span.interval(unit, level or stand_in, difference)
            if level is None:
                self.span(None)
            bands = [band.interval(level_unit or "", None, False) for band, _ in self.bands if band]
        except NeedsLevel:
            raise Refusal(
                "“{text}” needs a set point or a reference value, and has none.", text=self.text
            ) from None
        bands.sort(key=lambda band: Decimal("-Infinity") if band.low is None else band.low)
        for before, after in pairwise(bands):
            apart = before.high is not None and after.low is not None and before.high <= after.low
            if not apart or (before.high == after.low and not (before.high_open or after.low_open)):
                raise Refusal("The bands of “{text}” overlap.", text=self.text)

    def describe(self, unit: str = "", level_unit: str | None = None) -> str:
        """In full, with `unit` wherever the text gave none."""
        return "; ".join(
            (f"{band.describe(unit if level_unit is None else level_unit)}: " if band else "")
            + span.describe(unit)
            for band, span in self.bands
        )

    def units(self, bare: bool = False) -> list[str]:
        """The units that the text names; with `bare`, also "" for each number that has none."""
        return [
            symbol
            for pair in self.bands
            for span in pair
            if span
            for symbol in span.units()
            if symbol or bare
        ]

    def in_unit(self, unit: str) -> "Limit":
        """The same limit, with `unit` on every number that has none."""
        return self.changed(lambda term: term._replace(unit=term.unit or unit))

    def changed(self, change: Callable[[Term], Term]) -> "Limit":
        def amount(end: Amount | None) -> Amount | None:
            return end and tuple(tuple(map(change, terms)) for terms in end)

        def filled(span: Span) -> Span:
            return span._replace(low=amount(span.low), high=amount(span.high))

        return Limit(self.text, tuple((band and filled(band), filled(span)) for band, span in self.bands))


@lru_cache(maxsize=256)
def parse_limit(text: str) -> Limit:
    if len(text) > MAX_LENGTH:
        raise Refusal("“{text}…” is too long for a limit.", text=text[:20])
    spelled = narrow(text)
    for written, sign in _SIGNS.items():
        spelled = spelled.replace(written, sign)
    for pattern, word in _WORDS.items():
        spelled = re.sub(pattern, word, spelled, flags=re.IGNORECASE)
    parts = [part.strip() for part in spelled.split(";") if part.strip()]
    try:
        bands = tuple(map(_band, parts))
    except Refusal as cause:
        raise Refusal(
            "“{text}” is not a limit such as ±0.8, ±2 %, < 80 or 20 ~ 50. {cause}", text=text, cause=cause
        ) from None
    if not bands or (len(bands) > 1 and not all(band for band, _ in bands)):
        raise Refusal("“{text}” needs one limit, or bands such as [5, 20): ±6 %; [20, 200]: ±5 %.", text=text)
    return Limit(text.strip(), bands)


def _band(text: str) -> tuple[Span | None, Span]:
    if match := re.fullmatch(r"(.+):(.+)", text) or re.fullmatch(r"([\[(][^±]+[\])][^±]*)(±.+)", text):
        return _span(match[1].strip()), _span(match[2].strip())
    return None, _span(text)


def _span(text: str) -> Span:
    sign, rest = text[:1], text[1:].strip()
    if sign in ("<", "≤"):
        return Span(None, _amount(rest), high_open=sign == "<")
    if sign in (">", "≥"):
        return Span(_amount(rest), None, low_open=sign == ">")
    if sign != "±" and (match := _BRACKETS.fullmatch(text)) and not re.search(_TO, text):
        return Span(*_ends(match[2], match[3], match[5] or ""), match[1] == "(", match[4] == ")")
    inner = re.fullmatch(r"\((.+?)\)\s*([^\d\s].*)?", text)
    body, unit = (inner[1], inner[2] or "") if inner else (text, "")
    if sign != "±" and len(ends := re.split(_TO if re.search(_TO, body) else _DASH, body)) == 2:
        return Span(*_ends(ends[0], ends[1], unit))
    if sign != "±" and "±" in body:
        centre, margin = body.split("±", 1)
        return _about(centre, margin, unit)
    amount = _amount(text.removeprefix("±").strip())
    if any(term.number < 0 for terms in amount for term in terms):
        raise Refusal("“{text}” cannot be negative.", text=text)
    return Span(None, amount, symmetric=True)


def _about(centre: str, margin: str, unit: str) -> Span:
    """`(23 ± 2) °C`."""
    half = parse_term(margin, unit)
    middle = parse_term(centre, half.unit)
    if middle.unit != half.unit:
        raise Refusal("“{text}” is not a value in {unit}.", text=margin.strip(), unit=middle.unit)
    low, high = (Term(middle.number + sign * half.number, half.unit) for sign in (-1, 1))
    return Span(((low,),), ((high,),))


def _ends(low: str, high: str, unit: str) -> tuple[Amount, Amount]:
    last = parse_term(high, unit)
    return ((parse_term(low, unit or last.unit),),), ((last,),)


def _amount(text: str) -> Amount:
    match = re.fullmatch(r"(max)?\s*\((.+?)\)\s*([^\d\s()]*)", text)
    larger, inner, unit = match.groups("") if match else ("", text, "")
    if larger and re.search(r"\d,\d", inner):
        raise Refusal("“{text}” is ambiguous: put a space after each comma.", text=text)
    choices = inner.split(",") if larger else [inner]
    sums = [list(map(parse_term, re.split(r"(?<=[^eE])\+", choice.strip()))) for choice in choices]
    written = {term.unit for terms in sums for term in terms}

    def placed(term: Term) -> Term:
        of_level = units.is_ratio(term.unit) and (
            bool(written & {"", FULL_SCALE, *DIGITS}) or (term.unit == "%" and "ppm" in written)
        )
        return Term(term.number, term.unit or units.unit(unit).symbol, of_level)

    return tuple(tuple(map(placed, terms)) for terms in sums)


def parse_term(text: str, unit: str = "") -> Term:
    number, given = split_number(text.strip())
    return Term(number, units.unit(given or unit).symbol)
