"""Dates as people write them. One that can be read two ways is refused."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from devices.errors import DeviceError

_MONTHS = "january february march april may june july august september october november december"
_TIME = r"(?:(?:t|,? )?(?:上午|下午)? ?(?<!\d)\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|[+-]\d\d:?\d\d)?)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_FORMS = (
    r"(?P<year>\d{4}) ?[-/.年] ?(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?) ?[日号.]?",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    _DAY + r"[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4})",
    r"(?P<month>[a-z]{3,9})[-/. ]*" + _DAY + r"[-/., ]+(?P<year>\d{4})",
    r"(?P<day>\d\d?) ?(?P<either>[-/.]) ?(?P<month>\d\d?) ?[-/.] ?(?P<year>\d{4})",
)
_NUMERALS = str.maketrans("〇○零一二三四五六七八九。‐‑–—−", "000123456789.-----")


def parse_date(text: str, order: str = "") -> date:
    """`order` is "dmy" or "mdy", if it is known which comes first where the year is last."""
    return _date(_matched(text), text, order)


def shown_order(texts: Iterable[str]) -> str:
    """The order that dates such as 15.05.2026 show, or "mixed", or nothing."""
    orders = set()
    for text in texts:
        with suppress(DeviceError):
            found = _matched(text)
            if "either" in found.re.groupindex and (int(found["day"]) > 12) != (int(found["month"]) > 12):
                orders.add("dmy" if int(found["day"]) > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else "mixed" if orders else ""


def _matched(text: str) -> re.Match[str]:
    plain = " ".join(unicodedata.normalize("NFKC", text).lower().split()).translate(_NUMERALS)
    plain = re.sub(r"(\d?)十(\d?)", lambda tens: (tens[1] or "1") + (tens[2] or "0"), plain)
    for form in _FORMS:
        if found := re.fullmatch(form + _TIME, plain, re.ASCII):
            return found
    if re.fullmatch(r"[3-6]\d{4}(\.\d+)?", plain):
        # Day 0 is in 1899 or in 1904, and the number does not say which.
        raise DeviceError(
            "“{text}” looks like a spreadsheet's day number. Format the cell as a date, such as 2024-09-19.",
            text=text,
        )
    raise DeviceError("“{text}” is not a full date. Write it year first, as in 2024-09-19.", text=text[:60])


def _date(found: re.Match[str], text: str, order: str) -> date:
    year, month, day = int(found["year"]), _month(found["month"]), int(found["day"])
    if "either" in found.re.groupindex and order in ("dmy", "mdy"):
        if order == "mdy":
            month, day = day, month
    elif "either" in found.re.groupindex:
        if day != month and 1 <= day <= 12 and 1 <= month <= 12:
            raise DeviceError(
                "“{text}” could be {first} or {second}. Write it year first.",
                text=text,
                first=f"{year}-{month:02}-{day:02}",
                second=f"{year}-{day:02}-{month:02}",
            )
        if month > 12:
            month, day = day, month
    try:
        if not 1900 <= year <= 2199:
            raise ValueError(year)
        return date(year, month, day)
    except ValueError:
        raise DeviceError("“{text}” is not a day between the years 1900 and 2199.", text=text) from None


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    return next((number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(word)), 0)
