"""What each member of staff may do: in which role, by which procedures, and between which days."""

from collections.abc import Sequence

import msgspec

from medcal_tui.i18n import N_, Message, Refusal, describe
from medcal_tui.procedures.layout import suggestion
from medcal_tui.workflow.dates import parse_date
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.entries import Entry

CALIBRATOR, CHECKER, APPROVER = "calibrator", "checker", "approver"
ROLES = {CALIBRATOR: N_("calibrator"), CHECKER: N_("checker"), APPROVER: N_("approver")}


class Authorisation(msgspec.Struct, frozen=True):
    """An empty procedure or day sets no bound."""

    role: str
    procedure: str
    valid_from: str
    valid_until: str
    disputed: bool = False

    def covers(self, role: str, procedure: str, first: str, last: str) -> bool:
        timely = self.valid_from <= first and last <= (self.valid_until or last)
        return timely and role == self.role and self.procedure in ("", procedure) and not self.disputed

    def __str__(self) -> str:
        role, procedure, first, last, mark = map(describe, self.cells({}))
        days = f"{first} ~ {last}".strip() if first or last else ""
        return " · ".join(filter(None, (role, procedure, days, mark)))

    def cells(self, titles: dict[str, object]) -> list[object]:
        return [
            Message(ROLES.get(self.role, "?")),
            titles.get(self.procedure, self.procedure) or Message("all procedures"),
            self.valid_from,
            self.valid_until,
            Message("conflict") if self.disputed else "",
        ]


def header() -> list[Message | str]:
    return [Message("Role"), Message("Procedure"), Message("Valid from"), Message("Valid until"), ""]


def authorisations(lab: Lab, person: Entry) -> list[Authorisation]:
    facts = lab.store.current("authorisations", entry=person.id)
    keys = [(fact["role"], fact["procedure"]) for fact in facts]
    return [
        Authorisation(*key, fact["valid_from"], fact["valid_until"], keys.count(key) > 1)
        for key, fact in zip(keys, facts, strict=True)
        if not fact["withdrawn"]
    ]


def any_recorded(lab: Lab) -> bool:
    """Withdrawing the last authorisation must not authorise everyone."""
    return bool(lab.store.current("authorisations"))


def _role(text: str) -> str:
    if (role := text.strip().lower()) not in ROLES:
        raise Refusal("“{text}” is not one of: {choices}.", text=text, choices=", ".join(ROLES))
    return role


def authorise(
    lab: Lab, person: Entry, roles: Sequence[str], procedures: Sequence[str], first: str = "", last: str = ""
) -> None:
    """Each role for each procedure, or for all if none is named. Doing it again changes the days."""
    first, last = (day and parse_date(day).isoformat() for day in (first.strip(), last.strip()))
    if "" < last < first:
        raise Refusal("The authorisation ends before it starts.")
    known = entries.procedure_titles(lab) if procedures else {}
    for name in (name for name in procedures if name not in known):
        raise Refusal("No procedure has the id “{name}”. {hint}", name=name, hint=suggestion(name, known))
    with lab.store.transaction():
        for role in map(_role, roles):
            for procedure in procedures or [""]:
                row = {"entry": person.id, "role": role, "procedure": procedure}
                lab.store.put("authorisations", row | {"valid_from": first, "valid_until": last})


def revoke(lab: Lab, person: Entry, roles: Sequence[str] = (), procedures: Sequence[str] = ()) -> None:
    """Those of these roles and procedures; with none named, all."""
    wanted = [*map(_role, roles)] or [*ROLES]
    with lab.store.transaction():
        found = [
            each
            for each in authorisations(lab, person)
            if each.role in wanted and (not procedures or each.procedure in procedures)
        ]
        if not found:
            raise Refusal(
                "{name} has no such authorisation. One for all procedures is withdrawn as a whole.",
                name=person["name"],
            )
        for each in found:
            row = {"entry": person.id, "role": each.role, "procedure": each.procedure}
            lab.store.put("authorisations", {**row, "withdrawn": 1})
