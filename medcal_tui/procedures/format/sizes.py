"""How the formula for a component's size is read: it gives a difference, and never has a sign."""

from medcal_tui.metrology import units
from medcal_tui.metrology.formula import Node
from medcal_tui.procedures.format.formula_types import is_bare
from medcal_tui.procedures.model import Procedure

_BUILDING = ("+", "*", "/", "^", "max", "min", "mean", "sum", "worst", "if", "sqrt", "abs")


def builds_size(procedure: Procedure, node: Node) -> bool:
    """Whether the parts of this part of a size are sizes too. Those of a subtraction keep their signs."""
    if node.kind == "name":
        return node.name in procedure.quantities
    return bool(node.args) and node.name in _BUILDING


def _factors(node: Node) -> list[Node]:
    if node.kind == "operator" and node.name in "*/":
        return [factor for arg in node.args for factor in _factors(arg)]
    return _factors(node.args[0]) if node.kind == "call" and node.name == "negative" else [node]


def _is_percentage(procedure: Procedure, node: Node) -> bool:
    parameter = procedure.parameters.get(node.name) if node.kind == "name" else None
    return units.is_ratio(parameter.unit if parameter else node.name)


def is_share(procedure: Procedure, node: Node) -> bool:
    """Whether this is a part of some value, as `3 % * mean(x)` and `0.03 * mean(x)` are."""
    factors = _factors(node)
    if len(factors) < 2:
        return False
    if any(_is_percentage(procedure, factor) for factor in factors):
        return True
    # In `0.1 + 0.02 * (t - 20 °C)`, the sign is meant.
    return not any(f.name == "-" for f in factors) and any(f.dimension for f in factors)


def mark_differences(procedure: Procedure, text: str) -> None:
    """A parameter that sizes something converts without an offset, unless the size is a small share of it."""
    nodes, seen = [procedure.formulas[text]], set()
    for node in nodes:
        if node.kind == "name" and node.name in procedure.parameters:
            procedure.parameters[node.name].no_offset = True
        elif builds_size(procedure, node) and node not in seen:
            seen.add(node)
            if node.kind == "name":
                nodes.append(procedure.formulas[procedure.quantities[node.name]])
            elif node.name == "if":
                nodes += node.args[1:]
            elif node.name != "*" or not any(_is_small(procedure, factor) for factor in _factors(node)):
                nodes += node.args


def _is_small(procedure: Procedure, factor: Node) -> bool:
    return _is_percentage(procedure, factor) or (is_bare(factor) and 0 < 10 * factor.value < 1)
