"""In words, what two laptops dispute about numbers, authorisations or the scope."""

from collections.abc import Sequence

from medcal_tui.i18n import Message
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering.identity import OFFICE
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.authorisations import ROLES
from medcal_tui.workflow.registers.kinds import STAFF
from storage.facts import Fact


def described(lab: Lab, table: str, facts: Sequence[Fact]) -> tuple[object, list[list[object]]] | None:
    """The subject, and a phrase for each version. None for any other table."""
    first = facts[0]
    if table == "number_holders":
        name = Message("the office") if first["holder"] == OFFICE else first["name"]
        subject = Message("Which database uses the certificate numbers of {name}", name=name)
        return subject, [[fact["name"], fact["token"]] for fact in facts]
    if table == "authorisations":
        subject = Message(
            "{name} as {role} for {procedure}",
            name=entries.load(lab, STAFF, first["entry"]).label,
            role=Message(ROLES.get(first["role"], "?")),
            procedure=first["procedure"] or Message("all procedures"),
        )
        return subject, [
            _unless_withdrawn(f, f"{f['valid_from'] or '…'} ~ {f['valid_until'] or '…'}") for f in facts
        ]
    if table == "scope":
        row = " ".join(filter(None, (first[name] for name in ("procedure", "result", "range"))))
        subject = Message("{name}: {cause}", name=Message("Accredited scope"), cause=row)
        return subject, [_unless_withdrawn(fact, f"CMC {fact['cmc'] or '-'}") for fact in facts]
    return None


def _unless_withdrawn(fact: Fact, text: str) -> list[object]:
    return [Message("withdrawn") if fact["withdrawn"] else text]
