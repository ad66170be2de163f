"""The names under which a job's details are stored. No other module builds or splits one.

Each detail is its own fact, so two laptops that change different details never conflict. Released databases
hold these names, so none may change.
"""

import json
from collections.abc import Mapping
from typing import Any, Self, overload


class Family:
    """The details named `PREFIX.MEMBER`."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix

    def name(self, *member: str) -> str:
        return ".".join((self.prefix, *member))

    def member(self, name: str) -> str:
        """Empty if the detail is not of this family."""
        prefix, _dot, rest = name.partition(".")
        return rest if prefix == self.prefix else ""

    def among(self, fields: Mapping[str, str]) -> dict[str, str]:
        return {member: value for name, value in fields.items() if (member := self.member(name))}


PARAMETER = Family("parameter")
LIMIT = Family("limit")  # by result
STANDARD = Family("standard")  # by role: JSON, a copy of the chosen standard
EXPLANATION = Family("explanation")  # by run and key: why a finding may stand
REUSED = Family("reused")  # by run and column: the job that a repeatability study came from
CONDITIONS = {"start": Family("start"), "end": Family("end")}
_POINT = Family("point")

# Checking, returning, issuing, amending and closing write these. They are no part of what is checked.
STATE, NUMBER, AMENDMENT, OUTCOME, RETURNED = LIFE_FIELDS = (
    "state",
    "number",
    "amendment",
    "outcome",
    "returned",
)


def point_name(table: str, point: str) -> str:
    """It holds "yes" for a set point that the technician added."""
    return _POINT.name(f"{table}@{point}")


def point_of(name: str) -> tuple[str, str] | None:
    """The table and the set point, if the detail is one."""
    table, _at, point = _POINT.member(name).partition("@")
    return (table, point) if point else None


def sharing(origin: str, time: str) -> str:
    """The `source` of a condition that was measured at `time`, for the job or the visit `origin`."""
    return f"{origin} {time}"


def shared_from(source: str) -> tuple[str, str] | None:
    origin, _space, time = source.partition(" ")
    return (origin, time) if time else None


class _Text:
    """On a job, the detail's text. On the class, `.name` is its stored name."""

    def __init__(self, name: str = "") -> None:
        self.name = name

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    @overload
    def __get__(self, details: None, owner: type) -> Self: ...
    @overload
    def __get__(self, details: "StoredDetails", owner: type) -> str: ...
    def __get__(self, details: "StoredDetails | None", owner: type) -> Self | str:
        return self if details is None else details.field(self.name)


class StoredDetails:
    """A job's details by their meaning. One that is not given is empty."""

    serial = _Text()
    given_device = _Text("device")
    model = _Text()
    maker = _Text()
    customer = _Text()
    customer_address = _Text()
    customer_contact = _Text()
    place = _Text()
    given_date = _Text("date")
    last_date = _Text()
    received = _Text()
    given_calibrator = _Text("calibrator")
    adjusted = _Text()
    other_conditions = _Text()
    language = _Text()
    rule = _Text()
    digits = _Text()
    rounding = _Text()
    monte_carlo = _Text()
    deviations = _Text()
    remarks = _Text()
    interval_agreed = _Text()
    interval_months = _Text()  # of a verification
    number = _Text(NUMBER)
    amendment = _Text(AMENDMENT)
    outcome = _Text(OUTCOME)  # why a closed job was not calibrated
    returned = _Text(RETURNED)  # a checker's comment
    asset = _Text()
    visit = _Text()

    def __init__(self, fields: Mapping[str, str]) -> None:
        self.fields = fields

    def field(self, name: str) -> str:
        """For forms and listings, which treat every detail alike."""
        return self.fields.get(name, "")

    def conditions(self, moment: str) -> dict[str, str]:
        return CONDITIONS[moment].among(self.fields)

    @property
    def parameters(self) -> dict[str, str]:
        return PARAMETER.among(self.fields)

    @property
    def limits(self) -> dict[str, str]:
        return LIMIT.among(self.fields)

    @property
    def standards(self) -> dict[str, dict[str, Any]]:
        """The copies of the chosen standards, by role."""
        return {role: json.loads(text) for role, text in STANDARD.among(self.fields).items()}

    @property
    def points(self) -> dict[str, list[str]]:
        """The set points that were added, by table."""
        found: dict[str, list[str]] = {}
        for member in _POINT.among(self.fields):
            table, _at, point = member.partition("@")
            found.setdefault(table, []).append(point)
        return found
