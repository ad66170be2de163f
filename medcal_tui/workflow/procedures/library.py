"""The procedures that a new job can use. Those that the office hands out travel like any other record."""

from medcal_tui import folders
from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures import loader
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.stored import store_procedure


def library(lab: Lab) -> dict[str, str]:
    """Each procedure's text by its id. One that is in conflict is left out until a person chooses."""
    entries = lab.store.current("procedure_library")
    names = [entry["name"] for entry in entries]
    return {
        entry["name"]: stored["text"]
        for entry in entries
        if entry["digest"] and names.count(entry["name"]) == 1
        for stored in lab.store.current("procedures", digest=entry["digest"])
    }


def check_settled(lab: Lab, name: str) -> None:
    """A new job must not quietly fall back on a built-in procedure of the same id."""
    if len(lab.store.current("procedure_library", name=name)) > 1:
        raise Refusal(
            "Two versions of “{name}” were handed out. Choose one under Sync, Conflicts.", name=name
        )


def hand_out(lab: Lab, name: str) -> Message:
    """`name` is a file's path, or the id of one in the user's folder. Jobs already started keep their own."""
    procedure = loader.load(name, folders.home() / "procedures")
    with lab.store.transaction():
        lab.store.put("procedure_library", {"name": procedure.id, "digest": store_procedure(lab, procedure)})
    return Message(
        "{name}, version {version}, goes out with the next bundle.",
        name=procedure.id,
        version=procedure.version,
    )


def withdraw(lab: Lab, name: str) -> Message:
    if not any(entry["digest"] for entry in lab.store.current("procedure_library", name=name)):
        raise Refusal("The procedure “{name}” has not been handed out.", name=name)
    lab.store.put("procedure_library", {"name": name, "digest": ""})
    return Message("{name} is withdrawn. The next bundle tells the laptops.", name=name)


def find_procedure(lab: Lab, name: str) -> Procedure:
    """By id or path, among those handed out by the office too."""

    check_settled(lab, name)
    text = library(lab).get(name)
    return loader.parse(text) if text else loader.load(name, folders.home() / "procedures")


def available_procedures(lab: Lab) -> tuple[list[Procedure], list[Refusal]]:
    """Those that a new job can use, and what is wrong with the files that it cannot."""
    found, problems = loader.available(folders.home() / "procedures")
    procedures = {procedure.id: procedure for procedure in found}
    for name, text in library(lab).items():
        try:
            procedures[name] = loader.parse(text)
        except Refusal as cause:
            problems.append(Refusal("{name}: {cause}", name=name, cause=cause))
    return list(procedures.values()), problems
