"""Dates that a user types or brings in a file."""

import calendar
from datetime import date

from devices.errors import DeviceError
from devices.sheets import dates
from medcal_tui.i18n import Refusal


def parse_date(text: str) -> date:
    """2024-09-19, 2024/9/19, 2024年9月19日, 19 Sep 2024 and the like. 01/02/2024 is refused."""
    try:
        return dates.parse_date(text)
    except DeviceError as error:
        raise Refusal(error.template, **error.values) from None


def add_months(day: date, months: int) -> date:
    """The same day of the month, or the last where there is no such day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if year > date.max.year:
        return date.max
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
