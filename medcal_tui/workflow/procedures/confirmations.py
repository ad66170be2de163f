"""Who has compared a procedure's exact text with the laboratory's own copy of the specification."""

from datetime import date

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.stored import digest_of, store_procedure
from medcal_tui.workflow.text import tidy
from storage.facts import Fact

_TABLE = "confirmations"


def confirmations(lab: Lab, procedure: Procedure) -> list[Fact]:
    """Those that stand, oldest first. One changed character makes another text, with none."""
    return [fact for fact in lab.store.current(_TABLE, digest=digest_of(procedure)) if not fact["withdrawn"]]


def awaits_confirmation(lab: Lab, procedure: Procedure) -> bool:
    return procedure.unconfirmed and not confirmations(lab, procedure)


def confirm(lab: Lab, procedure: Procedure, person: str, note: str = "") -> Message:
    if not (name := tidy(person)):
        raise Refusal("Give a name: the record shows it.")
    with lab.store.transaction():
        key = {"digest": store_procedure(lab, procedure), "person": name}
        earlier = [fact.id for fact in lab.store.current(_TABLE, **key)]
        lab.store.append(_TABLE, {**key, "date": date.today().isoformat(), "note": tidy(note)}, earlier)
    return Message(
        "{person} has confirmed this text of {name}. A changed text needs confirming again.",
        person=name,
        name=procedure.id,
    )


def withdraw_confirmations(lab: Lab, procedure: Procedure, person: str, reason: str) -> Message:
    if not (tidy(person) and tidy(reason)):
        raise Refusal("Give a name and a reason: the record shows them.")
    with lab.store.transaction():
        if not (standing := confirmations(lab, procedure)):
            raise Refusal("Nobody has confirmed this text of {name}.", name=procedure.id)
        for confirmer in dict.fromkeys(fact["person"] for fact in standing):
            key = {"digest": digest_of(procedure), "person": confirmer}
            row = {**key, "date": date.today().isoformat(), "note": f"{tidy(person)}: {tidy(reason)}"}
            earlier = [fact.id for fact in lab.store.current(_TABLE, **key)]
            lab.store.append(_TABLE, {**row, "withdrawn": 1}, earlier)
    return Message("This text of {name} is no longer confirmed.", name=procedure.id)


def confirmed_by(lab: Lab, procedure: Procedure) -> tuple[tuple[str, str], ...]:
    """Each person, with the date."""
    return tuple({fact["person"]: fact["date"] for fact in confirmations(lab, procedure)}.items())
