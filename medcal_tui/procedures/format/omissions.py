"""What a valid procedure leaves out, or will get wrong. It may be meant, so it is not refused."""

from collections.abc import Iterator

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.formula import Node
from medcal_tui.metrology.units import is_ratio
from medcal_tui.procedures.format.decoding import Problems
from medcal_tui.procedures.format.formula_types import reached
from medcal_tui.procedures.model import MAX_ROWS, Measurand, Procedure


def omissions(procedure: Procedure) -> list[Message]:
    """Each with its line."""
    found, used = Problems(), set()
    for result in procedure.results.values():
        if (
            result.limit
            and is_ratio(result.unit)
            and result.reference_unit is None
            and any(span.of_level for _band, span in result.limit.bands)
        ):
            problem = Refusal(
                "The percentage in “{text}” is of a reference value. Add reference = ….",
                text=result.limit.text,
            )
            found.add(("results", result.id, "limit"), problem)
        if procedure.rule and result.limits and result.limits[-1].when:
            problem = Refusal(
                "Where none of these applies, the item has no verdict. Leave out the last when."
            )
            found.add(("results", result.id, "limits"), problem)
        if not result.uncertainty:
            continue
        nodes = reached(procedure, result.value)
        for problem in (*_only_scatter(procedure, result, nodes), *_out_of_depth(procedure, nodes)):
            found.add(("results", result.id, "value"), problem)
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
    read = {result.reading for result in procedure.results.values()}
    for item in procedure.series.values():
        if item.kind == "check" and item.id not in read:
            problem = Refusal(
                "No result reads “{name}”, so it gets no verdict. Add one with reading = ….", name=item.id
            )
            found.add(("tables", item.table, "series", item.id), problem)
    return found.located(procedure.source)


def _only_scatter(procedure: Procedure, result: Measurand, nodes: list[Node]) -> Iterator[Refusal]:
    series = [procedure.series[name] for name in result.series]
    if any(one.known_s for one in series) or any(
        (node.kind == "call" and node.name in ("standard", "corrected", "resolution"))
        or (node.kind == "name" and node.name in procedure.components)
        for node in nodes
    ):
        return
    yield Refusal(
        "Only scatter is counted, so identical readings would give U = 0. Add the display's resolution."
    )
    rows = [procedure.tables[one.table].rows or MAX_ROWS for one in series]
    pooled = any(one.repeatability == "pooled" for one in series)
    usual_k = not procedure.coverage.probability and procedure.coverage.k in (None, 2)
    if usual_k and not pooled and sum(rows) - len(rows) < 9:
        yield Refusal(
            "These readings have too few degrees of freedom for k = 2. Add a study or a coverage probability."
        )


def _out_of_depth(procedure: Procedure, nodes: list[Node]) -> Iterator[Refusal]:
    def is_zero(node: Node) -> bool:
        if node.kind == "name":
            return node.name in procedure.components and not procedure.components[node.name].value
        if node.name in ("+", "-"):
            return all(map(is_zero, node.args))
        return node.kind == "call" and node.name in ("standard", "repeatability", "scatter", "resolution")

    for node in (node for node in nodes if node.args):
        first, last = node.args[0], node.args[-1]
        curved = (
            node.name == "cos"
            or (node.name == "^" and last.value > 1)
            or (node.name == "*" and is_zero(last))
        )
        if curved and is_zero(first):
            yield Refusal(
                "“{text}” has no slope at zero, so first order leaves it out. Check it by Monte Carlo.",
                text=node.text,
            )
        series = procedure.series.get(first.name) if node.name == "slope" else None
        if series and (procedure.tables[series.table].rows or MAX_ROWS) < 3:
            yield Refusal("“{text}” needs three rows to have an uncertainty.", text=node.text)


def _uncounted(procedure: Procedure, nodes: list[Node]) -> Iterator[tuple[str, str]]:
    """The roles that the formula reads from without counting their errors, each with one of its series."""
    named = [procedure.series.get(node.name) for node in nodes if node.kind == "name"]
    read = {series.standard: series.id for series in named if series and series.standard}
    for node in nodes:
        if node.kind == "call" and node.name == "standard":
            name = node.args[0].name
            read.pop(name if len(node.args) == 2 else procedure.series[name].standard, None)
    return ((role, series) for role, series in read.items() if not procedure.standards[role].optional)
