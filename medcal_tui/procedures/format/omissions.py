"""What a valid procedure leaves out of its budgets. It may be meant, so it is pointed out, not refused."""

from collections.abc import Iterator

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.formula import Node
from medcal_tui.procedures.format.decoding import Problems
from medcal_tui.procedures.format.formula_types import reached
from medcal_tui.procedures.model import Procedure


def omissions(procedure: Procedure) -> list[Message]:
    """Each with its line. Either kind makes a U too small with no other sign."""
    found, used = Problems(), set()
    for result in procedure.results.values():
        if not result.uncertainty:
            continue
        nodes = reached(procedure, result.value)
        used |= {node.name for node in nodes if node.kind == "name"}
        for role, series in _uncounted(procedure, nodes):
            problem = Refusal(
                "The budget leaves out the error of “{role}”. Unless that is meant, add standard({series}).",
                role=role,
                series=series,
            )
            found.add(("results", result.id, "value"), problem)
    for name in procedure.components.keys() - used:
        problem = Refusal("“{name}” is in no budget. Add it to a result's formula, or delete it.", name=name)
        found.add(("components", name), problem)
    return found.located(procedure.source)


def _uncounted(procedure: Procedure, nodes: list[Node]) -> Iterator[tuple[str, str]]:
    """The roles that the formula reads from without counting their errors, each with one of its series."""
    named = [procedure.series.get(node.name) for node in nodes if node.kind == "name"]
    read = {series.standard: series.id for series in named if series and series.standard}
    for node in nodes:
        if node.kind == "call" and node.name == "standard":
            name = node.args[0].name
            read.pop(name if len(node.args) == 2 else procedure.series[name].standard, None)
    return ((role, series) for role, series in read.items() if not procedure.standards[role].optional)
