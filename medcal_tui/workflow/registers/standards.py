"""A standard's certificates, and which of them counts on a day."""

import json
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import msgspec

from medcal_tui.i18n import Message, Refusal, _, describe
from medcal_tui.metrology.corrections import EVERY_CHANNEL, parse_correction
from medcal_tui.metrology.limits import parse_limit
from medcal_tui.metrology.numbers import parse_number
from medcal_tui.metrology.standards import Figures, class_in, parse_figures
from medcal_tui.metrology.units import unit
from medcal_tui.workflow.dates import parse_date
from medcal_tui.workflow.jobs.details import Detail
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import STANDARDS, parse_given
from medcal_tui.workflow.text import folded
from storage.facts import Fact

WARNING_DAYS = 30
REQUIRED = ("number", "valid_until")
_TABLE = "standard_certificates"
_DAY = timedelta(days=1)


def _date(text: str) -> str:
    return parse_date(text).isoformat()


def _limit(text: str) -> str:
    parse_limit(text)
    return text


def _mpe(text: str) -> str:
    return text if class_in(text) else _limit(text)


def _class(text: str) -> str:
    if not (found := class_in(text) or class_in(f"class {text}")):
        raise Refusal("“{text}” is not a class such as 0.25, 2 or F1.", text=text)
    return found


def _expanded(text: str) -> str:
    """Certificates write `(0.03 ~ 0.05)` for a U that grows with the reading, without saying how."""
    if any(span.low is not None and not span.symmetric for _band, span in parse_limit(text).bands):
        raise Refusal(
            "“{text}” is a range of uncertainties. Give the largest, or one for each band.", text=text
        )
    return text


def _unit(text: str) -> str:
    return unit(text).symbol


CERTIFICATE = {
    detail.name: detail
    for detail in (
        Detail("number", "certificate", Message("Certificate number")),
        Detail("issuer", "certificate", Message("Issuing body")),
        Detail(
            "date",
            "certificate",
            Message("Calibrated on"),
            Message("The first day on which it is valid, as 2026-03-15, if known."),
            check=_date,
        ),
        Detail(
            "valid_until",
            "certificate",
            Message("Valid until"),
            Message("The last day on which it is valid."),
            check=_date,
        ),
        Detail(
            "unit", "figures", Message("Unit"), Message("Of each figure below that names none."), check=_unit
        ),
        Detail(
            "range",
            "figures",
            Message("Measuring range"),
            Message("For example {examples}", examples="20 ~ 50;  25 µJ ~ 10 J"),
            check=_limit,
        ),
        Detail(
            "mpe",
            "figures",
            Message("MPE"),
            Message("Give this, or U and k. For example ±0.2;  ±1 %;  ±(0.5 % + 0.02);  ±0.5 %FS"),
            check=_mpe,
        ),
        Detail(
            "accuracy_class",
            "figures",
            Message("Accuracy class"),
            Message("With its range, a pressure gauge's or an electrical meter's class gives the MPE."),
            check=_class,
        ),
        Detail(
            "U", "figures", "U", Message("The expanded uncertainty. For example 0.05;  3 %"), check=_expanded
        ),
        Detail("k", "figures", "k", Message("The coverage factor of U."), check=parse_number),
        Detail(
            "drift",
            "figures",
            Message("Drift limit"),
            Message("The most that it moves between calibrations, if known. For example ±0.02"),
            check=_limit,
        ),
        Detail(
            "corrections",
            "figures",
            Message("Corrections"),
            Message(
                "Added to readings: 0.02, or by channel 1=0.02; M=-0.01, or by level 1=20: 0.02, 40: 0.05"
            ),
        ),
    )
}


class Certificate(msgspec.Struct, frozen=True):
    """Both days are included. `facts` are several if laptops disagree about it."""

    number: str
    issuer: str
    valid_from: date | None
    valid_until: date
    figures: Figures
    facts: tuple[str, ...] = ()
    # In the register: the day on which it was entered, and the day from which it counts before older ones.
    entered: date = date.min
    begins: date = date.min

    @classmethod
    def from_json(cls, data: Mapping[str, Any], figures: Mapping[str, Any]) -> "Certificate":
        first = date.fromisoformat(data["date"]) if data["date"] else None
        last = date.fromisoformat(data["valid_until"])
        return cls(data["number"], data["issuer"], first, last, msgspec.convert(figures, Figures))

    @property
    def conflicted(self) -> bool:
        return len(self.facts) > 1

    def heading(self) -> dict[str, str]:
        """All but the figures."""
        days = {"date": str(self.valid_from or ""), "valid_until": self.valid_until.isoformat()}
        return {"number": self.number, "issuer": self.issuer, **days}

    def texts(self) -> dict[str, str]:
        """Each detail as it would be typed."""
        figures = msgspec.structs.asdict(self.figures)
        figures["corrections"] = "; ".join(f"{name}={text}" for name, text in figures["corrections"].items())
        return self.heading() | figures

    def figures_text(self) -> str:
        parts = [self.figures.range_text(), self.figures.accuracy_text(), *self.adjustments()]
        return " · ".join(filter(None, parts))

    def adjustments(self) -> list[str]:
        """The drift limit and the corrections, with their labels and units."""
        figures = self.figures
        corrections = (
            f"{name}={parse_correction(text, figures.unit)}" for name, text in figures.corrections.items()
        )
        texts = {
            "drift": figures.drift and parse_limit(figures.drift).describe(figures.unit),
            "corrections": "; ".join(corrections).removeprefix(f"{EVERY_CHANNEL}="),
        }
        return [
            _("{label}: {value}", label=CERTIFICATE[n].label, value=text) for n, text in texts.items() if text
        ]

    def to_json(self) -> dict[str, object]:
        return {**self.heading(), "figures": self.figures.to_json(), "conflicted": self.conflicted}

    def agrees(self, other: "Certificate") -> bool:
        def substance(c: Certificate) -> tuple[object, ...]:
            return folded(c.number), c.issuer, c.valid_from, c.valid_until, c.figures

        return substance(self) == substance(other)

    def status(self, day: date) -> str:
        """One of "valid", "expiring", "expired" and "early"."""
        if self.valid_from and day < self.valid_from:
            return "early"
        left = (self.valid_until - day).days
        return "expired" if left < 0 else "expiring" if left <= WARNING_DAYS else "valid"

    def validity(self, day: date) -> Message:
        status, last = self.status(day), self.valid_until.isoformat()
        if status == "early":
            return Message("NOT VALID before {date}", date=str(self.valid_from))
        if status == "expired":
            return Message("EXPIRED after {date}", date=last)
        return Message("expires soon: {date}" if status == "expiring" else "valid until {date}", date=last)


def certificates(lab: Lab, standard: str) -> list[Certificate]:
    """Newest first, without those that were withdrawn."""
    versions: dict[str, list[Fact]] = {}
    for fact in lab.store.current(_TABLE, entry=standard):
        versions.setdefault(fact["folded"], []).append(fact)
    found = []
    for facts in versions.values():
        if standing := [fact for fact in facts if not fact["withdrawn"]]:
            shown = Certificate.from_json(standing[-1].values, json.loads(standing[-1]["figures"]))
            entered = date.fromisoformat(standing[-1].time[:10])
            found.append(msgspec.structs.replace(shown, facts=tuple(f.id for f in facts), entered=entered))
    found.sort(key=lambda c: (c.valid_until, c.number))
    history = [
        msgspec.structs.replace(c, begins=_beginning(c, before))
        for before, c in zip([None, *found], found, strict=False)
    ]
    return sorted(history, key=lambda c: c.begins)[::-1]


def _beginning(certificate: Certificate, before: Certificate | None) -> date:
    """One with no date takes over when the one before runs out, or when it was entered, if sooner."""
    if certificate.valid_from or before is None:
        return certificate.valid_from or date.min
    return min(before.valid_until, certificate.entered - _DAY) + _DAY


def in_force(history: Sequence[Certificate], day: date) -> Certificate | None:
    """The newest that had begun by `day`, even if it has run out; failing that, the first to come."""
    return next((c for c in history if c.begins <= day), history[-1] if history else None)


def certificate_header() -> list[str]:
    """The headings for `Certificate.heading()`."""
    return [describe(detail.label) for detail in CERTIFICATE.values() if detail.section == "certificate"]


def standing_today(certificate: Certificate, history: Sequence[Certificate]) -> str:
    today = date.today()
    if certificate.conflicted:
        return _("conflict")
    if today < certificate.begins:
        return _("not yet valid")
    if certificate is not in_force(history, today):
        return _("superseded")
    return _("expired") if today > certificate.valid_until else _("in force")


def find_certificate(lab: Lab, standard: Entry, number: str) -> Certificate:
    for certificate in certificates(lab, standard.id):
        if folded(certificate.number) == folded(number):
            return certificate
    raise Refusal("“{name}” has no certificate “{number}”.", name=standard.label, number=number)


def parse_certificate(given: Mapping[str, str]) -> Certificate:
    """Validate the details in `CERTIFICATE` as the user wrote them."""
    values = parse_given(
        CERTIFICATE, REQUIRED, dict.fromkeys(("issuer", "date", *REQUIRED), "") | dict(given)
    )
    if values["valid_until"] < values["date"]:
        raise Refusal(
            "The certificate cannot end on {last}, before it begins on {first}.",
            first=values["date"],
            last=values["valid_until"],
        )
    figures = {name: text for name, text in values.items() if CERTIFICATE[name].section == "figures"}
    return Certificate.from_json(values, parse_figures(figures).to_json())


def add_certificate(lab: Lab, standard: Entry, given: Mapping[str, str]) -> bool:
    """False if the standard already has exactly this one. The same number with other details is refused."""
    new = parse_certificate(given)
    with lab.store.transaction():
        held = lab.store.current(_TABLE, entry=standard.id, folded=folded(new.number))
        if all(fact["withdrawn"] for fact in held):
            _append(lab, standard, new, [fact.id for fact in held])
            return True
        if not find_certificate(lab, standard, new.number).agrees(new):
            raise Refusal(
                "“{name}” already has a certificate “{number}” with other details. Correct that one instead.",
                name=standard.label,
                number=new.number,
            )
    return False


def correct_certificate(lab: Lab, standard: Entry, old: Certificate, given: Mapping[str, str]) -> None:
    """Mend what was entered wrongly. Jobs keep the copies that they have."""
    texts = old.texts() | dict(given)
    new = parse_certificate(texts)
    with lab.store.transaction():
        if folded(new.number) != folded(old.number):
            withdraw_certificate(lab, standard, old)
            add_certificate(lab, standard, texts)
        elif new.texts() != old.texts():
            _append(lab, standard, new, old.facts)


def withdraw_certificate(lab: Lab, standard: Entry, certificate: Certificate) -> None:
    _append(lab, standard, certificate, certificate.facts, withdrawn=True)


def split_details(given: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """A standard's own details, and its certificate's."""
    own = {name: text for name, text in given.items() if name not in CERTIFICATE}
    return own, {name: text for name, text in given.items() if name in CERTIFICATE and text.strip()}


def add_standard(lab: Lab, given: Mapping[str, str]) -> Entry:
    """With its first certificate, if `given` has any of one's details."""
    own, certificate = split_details(given)
    with lab.store.transaction():
        standard = entries.add(lab, STANDARDS, own)
        if certificate:
            add_certificate(lab, standard, certificate)
    return standard


def merge_standard(lab: Lab, given: Mapping[str, str]) -> tuple[Entry, str]:
    """As `entries.merge`, with a certificate too."""
    own, certificate = split_details(given)
    with lab.store.transaction():
        standard, outcome = entries.merge(lab, STANDARDS, own)
        certified = bool(certificate) and add_certificate(lab, standard, certificate)
    return standard, "changed" if certified and outcome == "unchanged" else outcome


def _append(
    lab: Lab, standard: Entry, certificate: Certificate, replaces: Sequence[str], withdrawn: bool = False
) -> None:
    row: dict[str, str | int] = {
        "entry": standard.id,
        "folded": folded(certificate.number),
        **certificate.heading(),
        "figures": json.dumps(certificate.figures.to_json(), ensure_ascii=False, sort_keys=True),
        "withdrawn": int(withdrawn),
    }
    lab.store.append(_TABLE, row, replaces)
