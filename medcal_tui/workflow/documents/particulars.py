"""What a job's documents say besides the job itself: the laboratory, the people and the issue."""

from collections.abc import Mapping

import msgspec

from medcal_tui.i18n import language
from medcal_tui.workflow.documents.house import House
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers.entries import laboratory

# What a certificate says about one thing: its label and its value, in each language.
Statement = dict[str, tuple[str, str]]


class Person(msgspec.Struct, frozen=True):
    name: str = ""
    position: str = ""
    date: str = ""


class Amendment(msgspec.Struct, frozen=True):
    replaces: tuple[str, ...]
    reason: str
    earlier: dict[str, Statement]


class Particulars(msgspec.Struct, frozen=True, kw_only=True):
    """Without a `number`, the documents are a draft."""

    language: str
    laboratory: Mapping[str, str]
    house: House
    calibrator: Person
    checker: Person = Person()
    approver: Person = Person()
    number: str = ""
    amendment: Amendment | None = None
    confirmed_by: tuple[tuple[str, str], ...] = ()  # who confirmed the procedure, and when
    within_scope: bool = True  # so accreditation may be claimed; true too while no scope is recorded

    def of_laboratory(self, name: str) -> str:
        """In the current language, or else in the other."""
        texts = (self.laboratory.get(f"{name}_{code}") for code in (language(), "zh", "en"))
        return next(filter(None, texts), "")


def plain_particulars(lab: Lab, wanted: str = "") -> Particulars:
    """For a document that is of no job. `wanted` is a language that goes before the laboratory's."""
    own = laboratory(lab)
    code = wanted or own["language"] or language()
    return Particulars(language=code, laboratory=own.values, house=House(lab), calibrator=Person())
