"""What a standard's certificate says, in the form that reaches a budget."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import msgspec

from medcal_tui.i18n import Refusal, _
from medcal_tui.metrology import units
from medcal_tui.metrology.corrections import EVERY_CHANNEL, Correction, by_channel, parse_correction
from medcal_tui.metrology.limits import DIGITS, FULL_SCALE, Limit, Term, parse_limit
from medcal_tui.metrology.numbers import narrow, parse_number

_CLASS = re.compile(r"(?:class|cl\.) ?([\w.]{1,8})|([A-Za-z0-9.ⅠⅡⅢ]{1,8}) ?级", re.IGNORECASE)
# Pressure gauges and electrical meters.
_CLASS_IS_OF_FULL_SCALE = ("Pa", "V", "A")


class Figures(msgspec.Struct, frozen=True, omit_defaults=True):
    """A standard's figures, all as text. Build them with `parse_figures`; store `to_json()`.

    Where both `mpe` and `U` are given, U is used for readings that were corrected, and the MPE for the rest.
    """

    unit: str = ""  # of every figure that names no unit of its own
    range: str = ""  # "20 ~ 50", "25 µJ ~ 10 J"
    mpe: str = ""  # any limit: "±0.2", "±1 %", "±(0.5 % + 0.02)", bands
    U: str = ""  # expanded uncertainty: "0.05", "3 %", or any shape of an MPE
    k: str = ""  # goes with U
    drift: str = ""  # the most it moves between calibrations, as a limit
    corrections: dict[str, str] = {}  # added to readings, by channel; "*" is every channel
    accuracy_class: str = ""  # "0.25", "2", "F1"

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = msgspec.to_builtins(self)
        return data

    def range_text(self) -> str:
        """For a certificate: `20 ~ 50 °C`."""
        return parse_limit(self.range).describe(self.unit) if self.range else ""

    def accuracy_text(self) -> str:
        """For a certificate: `MPE ±0.2 °C`, `U = 3 % (k = 2)`, `class 0.25`."""
        parts = [_("class {name}", name=self.accuracy_class)] if self.accuracy_class else []
        if self.mpe:
            parts.append(f"MPE {parse_limit(self.mpe).describe(self.unit)}")
        if self.U:
            parts.append(f"U = {parse_limit(self.U).describe(self.unit).replace('±', '')} (k = {self.k})")
        return "; ".join(parts)

    @property
    def error_limit(self) -> str:
        """The MPE, or what the class stands for. A sound level meter's or a weight's is no percentage."""
        if self.mpe or not (self.range and re.fullmatch(r"\d+(\.\d+)?", self.accuracy_class)):
            return self.mpe
        by_full_scale = any(units.compatible(self.unit, one) for one in _CLASS_IS_OF_FULL_SCALE)
        return f"±{self.accuracy_class} {FULL_SCALE}" if by_full_scale else ""

    @property
    def sized(self) -> bool:
        """Whether it has a figure for a budget."""
        return bool(self.error_limit or self.U)

    def limit(self, text: str, step: Term | None = None) -> Limit:
        """One of its figures, with %FS and digits worked out. `step` is the last digit of its readings."""

        def plain(term: Term) -> Term:
            # A standard may measure in one of these, as in any other unit.
            if term.unit == self.unit or term.unit not in (FULL_SCALE, *DIGITS):
                return term._replace(unit=term.unit or self.unit)
            if term.unit == FULL_SCALE:
                return Term(term.number * self._full_scale(text) / 100, self.unit)
            if step is None:
                raise Refusal("“{text}” counts digits, and nothing is read from this standard.", text=text)
            return Term(term.number * step.number, step.unit)

        return parse_limit(text).changed(plain)

    def _full_scale(self, text: str) -> Decimal:
        """Makers mean the span or the upper limit. Where they differ, the larger is the cautious reading."""
        low, high = parse_limit(self.range).bounds(self.unit)[:2] if self.range else (None, None)
        if high is None:
            raise Refusal("“{text}” is of the full scale, so the measuring range is needed.", text=text)
        return max(high - (low or 0), abs(high), abs(low or Decimal(0)))

    def correction(self, *channels: str) -> Correction | None:
        """The correction under the first of these names that has one."""
        known = {name.casefold(): text for name, text in self.corrections.items()}
        for channel in (*channels, EVERY_CHANNEL):
            if text := known.get(channel.casefold()):
                return parse_correction(text, self.unit)
        return None

    def check(self, unit: str) -> None:
        """Refuse figures that cannot apply to readings in `unit`."""
        level = Term(Decimal(1), unit)
        for text in filter(None, (self.error_limit, self.U, self.drift)):
            limit = self.limit(text, level)
            limit.check(unit, unit)
            for _band, span in limit.bands:
                if span.high is None or (span.low is None and not span.symmetric):
                    raise Refusal("“{text}” needs both ends, as in ±0.2 or -0.1 ~ 0.3.", text=text)
        for text in self.corrections.values():
            correction = parse_correction(text, self.unit)
            for term in correction.terms:
                term.size(unit, level, True)
            for term in correction.levels:
                units.convert(term.number, term.unit, unit)


def class_in(text: str) -> str:
    """`0.25` from `0.25级` or `class 0.25`. Empty for any other text."""
    found = _CLASS.fullmatch(narrow(text))
    return found[1] or found[2] if found else ""


def parse_figures(data: Mapping[str, object]) -> Figures:
    """Validate figures, typed or stored. `corrections` is a mapping, or text: `1=0.02; M=-0.01`."""
    if unknown := data.keys() - set(Figures.__struct_fields__):
        raise Refusal("“{name}” is not one of a standard's figures.", name=min(unknown))
    texts = {key: "" if value is None else str(value).strip() for key, value in data.items()}
    texts.pop("corrections", None)
    if found := class_in(texts.get("mpe", "")):
        texts |= {"mpe": "", "accuracy_class": found}
    elif found := class_in(texts.get("accuracy_class", "")):
        texts["accuracy_class"] = found
    if not (texts.get("mpe") or texts.get("U") or texts.get("accuracy_class")):
        raise Refusal("A standard needs its MPE, or its U and k.")
    if texts.get("U"):
        if not texts.get("k"):
            raise Refusal("U “{text}” needs its coverage factor k.", text=texts["U"])
        texts["k"] = parse_number(texts["k"])
        if not 1 <= Decimal(texts["k"]) <= 20:
            raise Refusal("The coverage factor “{text}” is not from 1 to 20.", text=texts["k"])
    else:
        texts["k"] = ""
    limits = [parse_limit(texts[key]) for key in ("range", "mpe", "U", "drift") if texts.get(key)]
    named = [symbol for limit in limits for symbol in limit.units() if units.unit(symbol).dimension]
    named = [symbol for symbol in named if symbol not in (FULL_SCALE, *DIGITS)]
    if not texts.get("unit") and len(set(named)) > 1 and any("" in limit.units(True) for limit in limits):
        raise Refusal("The figures name several units, so each number needs its own.")
    texts["unit"] = units.unit(texts.get("unit") or next(iter(named), "")).symbol
    figures = Figures(**texts, corrections=by_channel(data.get("corrections") or {}))
    bare = any("" in limit.units(True) for limit in limits)
    terms = (
        term for text in figures.corrections.values() for part in parse_correction(text) for term in part
    )
    if not figures.unit and (bare or any(not term.unit for term in terms)):
        raise Refusal("The standard's figures need a unit, as in ±0.2 °C.")
    if figures.range:
        parse_limit(figures.range).bounds(figures.unit)
    figures.check(figures.unit)
    return figures
