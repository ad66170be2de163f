"""The set points at which a table is repeated: numbers, several numbers together, or names."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import ClassVar

import msgspec

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.limits import Limit, Term
from medcal_tui.metrology.numbers import narrow, parse_number, shortest, split_number
from medcal_tui.metrology.units import brief, with_unit
from medcal_tui.procedures.text import Text


def require_within(value: Decimal, allowed: Limit | None, unit: str, text: str) -> None:
    if allowed and not allowed.bounds(unit).holds(value):
        raise Refusal("“{text}” is outside the range {range}.", text=text, range=allowed.describe(unit))


class PointPart(msgspec.Struct, kw_only=True):
    """One of the values of a set point such as 150/100."""

    label: Text
    unit: str = ""
    range: Limit | None = None


class LeastWhen(msgspec.Struct, kw_only=True):
    when: str
    least: int


class Points(msgspec.Struct, kw_only=True):
    """A point is held as the text that stands in a column's name: "2.5", "150/100" or "II"."""

    since: ClassVar[dict[str, int]] = dict.fromkeys(("parts", "names", "least", "least_when", "listed"), 2)
    label: Text
    unit: str = ""
    fixed: tuple[str, ...] = ()  # always measured
    suggested: tuple[str, ...] = ()  # offered, and laid out only to make up `least`
    add: bool = True  # whether the technician may add others
    range: Limit | None = None
    side_by_side: bool = False  # the points are channels: one grid holds them all
    customer: bool = False  # the nominal values are the customer's data
    parts: dict[str, PointPart] = {}
    names: dict[str, Text] = {}
    least: int = 0
    least_when: tuple[LeastWhen, ...] = ()
    listed: bool = False  # one reading at each: one grid holds them all, a line to a point

    @property
    def numeric(self) -> bool:
        """Whether a point is one number."""
        return not (self.parts or self.names)

    def parse(self, text: str, *, decimal_mark: str | None = None) -> str:
        """The point's one spelling: `2.50` and `2500 µJ` are both "2.5"."""
        point = self.read(text, decimal_mark)
        if not self.add and point not in (choices := self.fixed + self.suggested):
            raise Refusal("“{text}” is not one of: {choices}.", text=text, choices=", ".join(choices))
        ranges = [part.range for part in self.parts.values()] or [self.range]
        for allowed, value in zip(ranges, self.values(point), strict=False):
            require_within(value.number, allowed, value.unit, text)
        return point

    def read(self, text: str, decimal_mark: str | None = None) -> str:
        if self.names:
            for name, label in self.names.items():
                if narrow(text).casefold() in (narrow(x).casefold() for x in (name, label.en, label.zh)):
                    return name
            raise Refusal("“{text}” is not one of: {choices}.", text=text, choices=", ".join(self.names))
        symbols = [part.unit for part in self.parts.values()] or [self.unit]
        texts = re.split(r"\s*(?:/|, )\s*(?=[-+.\d])", narrow(text)) if self.parts else [text]
        if len(texts) != len(symbols):
            example = "/".join(str(part.label) for part in self.parts.values())
            raise Refusal("Write this as {example}.", example=example)
        if len(symbols) > 1 and len(set(symbols)) == 1:
            # In 20/13.3 kPa, the unit is of both.
            shared = split_number(texts[-1], decimal_mark=decimal_mark)[1]
            texts = [x if split_number(x, decimal_mark=decimal_mark)[1] else f"{x} {shared}" for x in texts]
        numbers = (parse_number(x, y, decimal_mark=decimal_mark) for x, y in zip(texts, symbols, strict=True))
        return "/".join(shortest(Decimal(number)) for number in numbers)

    def values(self, point: str) -> list[Term]:
        """One, one for each part, or none for a name."""
        symbols = [] if self.names else [part.unit for part in self.parts.values()] or [self.unit]
        return [Term(Decimal(x), symbol) for x, symbol in zip(point.split("/"), symbols, strict=False)]

    def value(self, point: str, part: str = "") -> Term:
        return self.values(point)[list(self.parts).index(part) if part else 0]

    def text(self, point: str) -> Text:
        """For a person: `2.5 mJ`, `150/100 mmHg`, `10 mm/mV, 1 mV` or `Lead II`."""
        if self.names:
            return self.names[point]
        values = self.values(point)
        if len(values) > 1 and len({value.unit for value in values}) == 1:
            numbers = "/".join(brief(number, values[0].unit) for number in point.split("/"))
            return Text(with_unit(numbers, values[0].unit))
        if not self.parts:
            return Text(str(values[0]))
        # A count has no unit to say what it is.
        pairs = list(zip(self.parts.values(), values, strict=True))
        en = (str(value) if part.unit else f"{part.label.en.lower()} {value}" for part, value in pairs)
        zh = (str(value) if part.unit else f"{part.label.zh} {value}" for part, value in pairs)
        return Text(", ".join(en), "，".join(zh))

    def cell(self, point: str) -> str:
        """Under a heading that has the unit."""
        return brief(point, self.unit) if self.numeric else str(self.text(point))

    def ordered(self, points: Collection[str]) -> list[str]:
        """Numbers rise. Any others stand as the file lists them."""
        if self.numeric:
            return sorted(points, key=Decimal)
        known = [
            point for point in dict.fromkeys((*self.names, *self.fixed, *self.suggested)) if point in points
        ]
        return known + sorted(set(points) - set(known), key=self.values)

    def made_up(self, chosen: Collection[str], least: int) -> list[str]:
        """With suggested points, up to `least`. A point of the technician's own displaces the nearest."""
        usual = self.suggested[: max(least - len(self.fixed), 0)]
        spare = [point for point in usual if point not in chosen]
        for own in self.ordered([point for point in chosen if point not in self.fixed + usual]):
            if spare and not self.names and len(chosen) + len(spare) > least:
                level = self.value(own).number
                spare.remove(min(spare, key=lambda point: abs(self.value(point).number - level)))
        return self.ordered([*chosen, *spare[: max(least - len(chosen), 0)]])
