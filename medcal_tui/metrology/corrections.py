"""A standard's corrections: one figure, or figures by level, interpolated and never extrapolated."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from medcal_tui.i18n import Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.limits import Term, parse_term
from medcal_tui.metrology.numbers import narrow, plain
from medcal_tui.metrology.rounding import WORKING

EVERY_CHANNEL = "*"
MAX_LEVELS = 100


class Correction(NamedTuple):
    """What is added to a reading. `levels` rise, and are empty where one term serves them all."""

    levels: tuple[Term, ...]
    terms: tuple[Term, ...]

    def __str__(self) -> str:
        if not self.levels:
            return str(self.terms[0])
        return ", ".join(f"{level}: {term}" for level, term in zip(self.levels, self.terms, strict=True))

    def covers(self, value: Decimal, unit: str) -> bool:
        return not self.levels or _pairs(self, unit)[0][0] <= value <= _pairs(self, unit)[-1][0]

    def at(self, value: Decimal, unit: str) -> Decimal:
        """For a reading of `value`; both are in `unit`."""
        if not self.levels:
            return _size(self.terms[0], value, unit)
        for (low, below), (high, above) in pairwise(_pairs(self, unit)):
            if low <= value <= high:
                return below + WORKING.divide((above - below) * (value - low), high - low)
        raise self.beyond(value, unit)

    def beyond(self, value: Decimal, unit: str) -> Refusal:
        return Refusal(
            "{value} is outside the standard's corrections, {range}, which are not extrapolated.",
            value=units.with_unit(plain(value), unit),
            range=f"{self.levels[0]} ~ {self.levels[-1]}",
        )


@lru_cache(maxsize=256)
def _pairs(correction: Correction, unit: str) -> list[tuple[Decimal, Decimal]]:
    """Each level and its correction, in `unit`."""
    levels = (level.size(unit, None, False) for level in correction.levels)
    return [(x, _size(term, x, unit)) for x, term in zip(levels, correction.terms, strict=True)]


def _size(term: Term, value: Decimal, unit: str) -> Decimal:
    if units.is_ratio(term.unit) and not units.is_ratio(unit):
        return WORKING.multiply(term.number * units.unit(term.unit).scale, value)
    return term.size(unit, None, True)


@lru_cache(maxsize=256)
def parse_correction(text: str, unit: str = "") -> Correction:
    """`0.02`, or `10: -0.07, 50: 0.12`. `unit` is that of each number that names none."""
    if ":" not in text:
        return Correction((), (parse_term(text, unit),))
    parts = [part.split(":") for part in re.split(r",\s+|,(?=[-+]?\d+\.)|(?<=\D),", text)]
    if any(len(part) != 2 for part in parts) or not 2 <= len(parts) <= MAX_LEVELS:
        raise Refusal(
            "“{text}” needs 2 to {count} levels, each with its correction, as in 10: -0.07, 50: 0.12.",
            text=text[:60],
            count=MAX_LEVELS,
        )
    pairs = [(parse_term(level, unit), parse_term(term, unit)) for level, term in parts]
    if unit:
        pairs.sort(key=lambda pair: pair[0].size(unit, None, False))
        for (one, _), (other, _) in pairwise(pairs):
            if one.size(unit, None, False) == other.size(unit, None, False):
                raise Refusal("The level {level} has two corrections.", level=str(one))
    return Correction(*zip(*pairs, strict=True))


def by_channel(given: object) -> dict[str, str]:
    """From a mapping, or text: `1=0.02; M=10: -0.07, 50: 0.12`."""
    if isinstance(given, Mapping):
        pairs = [(narrow(str(channel)), narrow(str(text))) for channel, text in given.items()]
    else:
        pairs = []
        for part in filter(str.strip, narrow(str(given)).split(";")):
            channel, _, text = part.rpartition("=")
            if not channel and ":" in text and pairs and ":" in pairs[-1][1]:
                # Levels may be parted by semicolons too.
                pairs[-1] = pairs[-1][0], f"{pairs[-1][1]}, {text}"
            else:
                pairs.append((channel.strip() or EVERY_CHANNEL, text))
    corrections: dict[str, str] = {}
    for channel, text in pairs:
        if channel.casefold() in map(str.casefold, corrections):
            raise Refusal("Channel “{channel}” has two corrections.", channel=channel)
        corrections[channel] = str(parse_correction(text))
    return corrections
