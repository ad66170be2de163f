"""A pattern such as `YL{year}-{serial:04}`. It is data: only the fields named here are ever filled in."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import date

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.lab import Lab

LONGEST = 40
MOST_SERIALS = 999_999_999
_FIELD = re.compile(r"\{([^{}]*)\}")
_SERIAL = re.compile(r"serial(?::0([1-9])d?)?")
_DIGITS = {"year": 4, "yy": 2, "month": 2, "day": 2}


class Pattern:
    """Its own text is kept in capitals, as numbers are looked up, and holds only what any file name can."""

    def __init__(self, text: str) -> None:
        # Text and fields alternate.
        pieces = _FIELD.split(unicodedata.normalize("NFKC", narrow(text)))
        self._parts = [p.strip().lower() if at % 2 else p.upper() for at, p in enumerate(pieces)]
        fields = self._parts[1::2]
        if unknown := [name for name in fields if name not in _DIGITS and not _SERIAL.fullmatch(name)]:
            raise Refusal(
                "“{text}” is not one of: {choices}.",
                text=f"{{{unknown[0]}}}",
                choices="{year}, {yy}, {month}, {day}, {serial}, {serial:04}",
            )
        if odd := re.search(r"[^\w.-]", "".join(self._parts[::2])):
            raise Refusal(
                "A number names files, so it cannot hold “{text}”. Use letters, digits, “-”, “_” or “.”.",
                text=odd[0],
            )
        if len(serials := [*filter(None, map(_SERIAL.fullmatch, fields))]) != 1:
            raise Refusal(
                "The pattern needs {field} once, as in {example}.",
                field="{serial}",
                example="YL{year}-{serial:04}",
            )
        self._width = int(serials[0][1] or 1)
        sample = self.number(date(2000, 1, 1), 1)
        if len(sample.encode()) > LONGEST:
            raise Refusal("“{text}” is too long for a certificate's number.", text=sample[:LONGEST])
        if not (sample[0].isalnum() and sample[-1].isalnum()):
            raise Refusal("A number must start and end with a letter or a digit.")

    def __str__(self) -> str:
        return self._filled({name: f"{{{name}}}" for name in self._parts[1::2]}, "")

    @property
    def yearly(self) -> bool:
        return not {"year", "yy"}.isdisjoint(self._parts[1::2])

    def _filled(self, fields: Mapping[str, str], serial: str) -> str:
        return "".join(fields.get(p, serial) if at % 2 else p for at, p in enumerate(self._parts))

    def number(self, day: date, serial: int) -> str:
        fields = {**_years(day.year), "month": f"{day.month:02}", "day": f"{day.day:02}"}
        return self._filled(fields, str(serial).zfill(self._width))

    def series(self, year: int) -> str:
        """Names the numbers that count together. The month and the day do not start the count again."""
        return self._filled({**_years(year), "month": "mm", "day": "dd"}, "#")

    def shown(self, series: str, first: int, last: int = 0) -> str:
        """One number of a series or a run of them, whether or not they were ever issued."""
        ends = dict.fromkeys((first, last or first))
        return " ~ ".join(series.replace("#", str(end).zfill(self._width)) for end in ends)

    def locate(self, text: str) -> tuple[str, int]:
        """The series and the serial of a whole number. A bare serial is one of this year."""
        wanted, this_year = narrow(text).upper(), date.today().year
        shapes = {name: f"([0-9]{{{digits}}}|MM|DD)" for name, digits in _DIGITS.items()}
        shape = "".join(
            shapes.get(p, "([0-9]{1,9})") if at % 2 else re.escape(p) for at, p in enumerate(self._parts)
        )
        if match := re.fullmatch(shape, wanted):
            found = {name.partition(":")[0]: match[at] for at, name in enumerate(self._parts[1::2], 1)}
            year = found.get("year") or "20" + found.get("yy", "00")
            if year.isdigit():
                return self.series(int(year)), int(found["serial"])
        if re.fullmatch(r"[0-9]{1,9}", wanted):
            return self.series(this_year), int(wanted)
        raise Refusal(
            "“{text}” is not a number such as {example}.", text=text, example=self.number(date.today(), 1)
        )


def _years(year: int) -> dict[str, str]:
    return {"year": f"{year:04}", "yy": f"{year % 100:02}"}


def pattern_of(lab: Lab) -> Pattern | None:
    """None while the laboratory's numbers are random."""
    facts = lab.store.current("laboratory", entry="laboratory", name="numbering")
    return Pattern(facts[-1]["value"]) if facts and facts[-1]["value"] else None


def required_pattern(lab: Lab) -> Pattern:
    if (pattern := pattern_of(lab)) is None:
        raise Refusal(
            "Numbers are random until the office sets a pattern: {command}",
            command="medcal lab set --set numbering='YL{year}-{serial:04}'",
        )
    return pattern
