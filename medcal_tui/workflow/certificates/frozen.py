"""Issued certificates, read back as they were stored."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.lab import Lab
from storage import issued
from storage.facts import Fact

T = TypeVar("T")


class Issue(msgspec.Struct, frozen=True):
    number: str
    job: str
    date: str
    calibrator: str
    checker: str
    approver: str
    reason: str
    amends: list[str]
    replaced_by: list[str]
    void: bool

    @property
    def live(self) -> bool:
        return not (self.replaced_by or self.void)

    @property
    def status(self) -> Message:
        return Message("void") if self.void else Message("replaced" if self.replaced_by else "in force")


# Parts of a dossier that can be read without the rest.
class _Texts(msgspec.Struct):
    format: Literal[1]
    stem: str
    texts: dict[str, str]


class _Data(msgspec.Struct):
    format: Literal[1]
    data: dict[str, Any]


def issues(lab: Lab, job: str = "") -> list[Issue]:
    """The certificates of one job or of all, oldest first."""
    found = {}
    for row in issued.headings(lab.store, job):
        amends = row.pop("amends").split()
        found[row["job"], row["number"]] = Issue(**row, amends=amends, replaced_by=[])
    for issue in found.values():
        for key in found.keys() & {(issue.job, number) for number in issue.amends}:
            found[key].replaced_by.append(issue.number)
    return list(found.values())


def content(lab: Lab, number: str, kind: type[T], job: str = "") -> T:
    """`job` tells two certificates apart, should two databases have issued one number."""
    found = [fact for fact in lab.store.current("certificates", number=number) if job in ("", fact["job"])]
    if not found:
        raise Refusal(
            "Certificate {number} is missing from the database. Run “medcal verify”.", number=number
        )
    return _thaw(found[0].values, kind)


def certified(lab: Lab, number: str, job: str = "") -> dict[str, Any]:
    return content(lab, number, _Data, job).data


def issued_markdown(row: Mapping[str, Any]) -> dict[str, bytes]:
    """The certificate and the record, by file name."""
    part = _thaw(row, _Texts)
    return {f"{part.stem}-{name}": text.encode() for name, text in part.texts.items() if name.endswith(".md")}


def issued_data(row: Fact) -> dict[str, Any]:
    """The date, serial number, customer, standards and results that were certified."""
    return _thaw(row.values, _Data).data


def _thaw(row: Mapping[str, Any], kind: type[T]) -> T:
    try:
        return msgspec.json.decode(row["content"], type=kind)
    except msgspec.DecodeError:
        raise Refusal(
            "Certificate {number} cannot be read. Update medcal, or run “medcal verify”.",
            number=row["number"],
        ) from None
