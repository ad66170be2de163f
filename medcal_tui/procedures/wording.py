"""Formulas for people who do not write them."""

from medcal_tui.i18n import N_, _
from medcal_tui.metrology.formula import Node
from medcal_tui.procedures.model import Procedure

# Those functions whose names do not tell a reader enough.
FUNCTIONS = {
    "mean": N_("The mean of the corrected readings, with u = s/√n. A repeatability study, if any, gives s."),
    "repeatability": N_("Zero, with the u of the mean."),
    "scatter": N_("Zero, with u = s. A repeatability study, if any, gives s."),
    "standard": N_(
        "Zero, with the standard's u: U/k if the readings are corrected or it has no MPE, otherwise MPE/√3; "
        "and any drift limit/√3."
    ),
    "corrected": N_("What the standard gives at that setting: with its correction, if any, and its u."),
    "resolution": N_("Zero, with u = half the last digit/√3."),
    "exact": N_("The value without its uncertainty."),
    "larger": N_("The sum, with only the largest of the uncertainties."),
    "worst": N_("The value farthest from zero, with its sign."),
    "spread": N_("The greatest value less the least."),
    "stdev": N_("The standard deviation s, by Bessel's formula."),
    "stdev_range": N_("The range divided by 1.69 for three readings, 2.33 for five, and so on."),
    "each": N_("The values at all set points."),
    "nominal": N_("The set point."),
}


def in_words(procedure: Procedure, condition: str) -> str:
    """`Kind of pump: Syringe pump`, in the current language. What is no choice stays as it is written."""

    def said(node: Node, outer: str) -> str:
        if node.kind == "name" and node.name in procedure.quantities:
            return said(procedure.formulas[procedure.quantities[node.name]], outer)
        if node.name in ("and", "or") and node.kind == "operator":
            one, other = (said(arg, node.name) for arg in node.args)
            both = _(
                "{one}, and {other}" if node.name == "and" else "{one}, or {other}", one=one, other=other
            )
            return both if outer in ("", node.name) else f"({both})"
        if node.name in ("==", "!="):
            name, text = sorted(node.args, key=lambda arg: arg.kind)
            if (parameter := procedure.parameters.get(name.name)) and text.kind == "text":
                keys = [key for key in parameter.choices if (key == text.name) == (node.name == "==")]
                chosen = " / ".join(str(parameter.choices[key]) for key in keys)
                return _("{label}: {value}", label=parameter.label, value=chosen)
        return node.text

    return said(procedure.formulas[condition], "") if condition else ""
