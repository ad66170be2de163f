"""What the air of a room can be. These bounds are medcal's own, and come from no specification."""

import re
from decimal import Decimal
from typing import NamedTuple

from medcal_tui.metrology import units
from medcal_tui.metrology.limits import Limit, parse_limit

_OF_THE_ROOM = re.compile(r"ambient|room|atmos|baro|环境|室温|大气", re.IGNORECASE)


class Plausible(NamedTuple):
    possible: Limit
    likely: Limit | None = None
    change: Decimal | None = None  # the most that is likely from start to end, in `unit`
    unit: str = ""


def plausible(name: str, labels: str, unit: str) -> Plausible | None:
    """For a condition, known by its unit and its name. A bath or a gas line has only physics to bound it."""
    of_the_room = name.lower() in ("t", "temp", "temperature", "pressure") or _OF_THE_ROOM.search(
        f"{name} {labels}"
    )
    if unit == "%RH" or (unit == "%" and re.search("humid|湿度", f"{name} {labels}", re.IGNORECASE)):
        return Plausible(parse_limit(f"0 ~ 100 {unit}"), parse_limit(f"5 ~ 95 {unit}"), Decimal(30), unit)
    if units.is_temperature(unit):
        if of_the_room:
            return Plausible(parse_limit("-60 ~ 70 °C"), parse_limit("5 ~ 40 °C"), Decimal(5), "°C")
        return Plausible(parse_limit(">= -273.15 °C"))
    if of_the_room and units.compatible(unit, "kPa"):
        return Plausible(parse_limit("30 ~ 120 kPa"), parse_limit("55 ~ 110 kPa"), Decimal(3), "kPa")
    return Plausible(parse_limit(">= 0 m/s")) if units.compatible(unit, "m/s") else None
