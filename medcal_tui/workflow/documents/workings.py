"""How the record's results follow from its readings: the formulas, their symbols, and each budget."""

import re
from collections.abc import Iterator

from exports.document import Block, Section
from medcal_tui.i18n import N_, _
from medcal_tui.metrology.rounding import figure
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.evaluation.budget_text import (
    BUDGET_ALIGN,
    budget_cells,
    budget_header,
    budget_notes,
)
from medcal_tui.procedures.evaluation.outcome import Result
from medcal_tui.procedures.model import Component, Procedure
from medcal_tui.workflow.documents.results import in_full, run_name
from medcal_tui.workflow.documents.sections import fields, noted, paragraphs, table
from medcal_tui.workflow.jobs.job import Job

_UNROUNDED = 7
# Those functions whose names do not tell a reader enough.
_FUNCTIONS = {
    "mean": N_("The mean of the corrected readings, with u = s/√n. A repeatability study, if any, gives s."),
    "repeatability": N_("Zero, with the u of the mean."),
    "scatter": N_("Zero, with u = s. A repeatability study, if any, gives s."),
    "standard": N_(
        "Zero, with the standard's u: U/k if the readings are corrected or it has no MPE, otherwise MPE/√3; "
        "and any drift limit/√3."
    ),
    "exact": N_("The value without its uncertainty."),
    "larger": N_("The sum, with only the largest of the uncertainties."),
    "worst": N_("The value farthest from zero, with its sign."),
    "spread": N_("The greatest value less the least."),
    "nominal": N_("The set point."),
}


def formulas(job: Job) -> Section:
    procedure = job.procedure
    measured = {r.id for run in job.runs for r in job.evaluation(run).results if r.value is not None}
    shown = [result for result in procedure.results.values() if result.value and result.id in measured]
    if not shown:
        return Section("formulas", "", [])
    definitions = [(noted(result.label, result.id), result.value) for result in shown]
    definitions += procedure.quantities.items()
    sizes = (_size(component) for component in procedure.components.values())
    words = set(re.findall(r"\w+\(?", " ".join([*(text for _name, text in definitions), *sizes])))
    symbols = [row for row in _symbols(procedure) if row[0] in words]
    symbols += ([f"{name}()", _(meaning)] for name, meaning in _FUNCTIONS.items() if f"{name}(" in words)
    blocks: list[Block] = [
        table([_("Quantity"), _("Formula")], ([name, " ".join(text.split())] for name, text in definitions)),
        table([_("Symbol"), _("Meaning")], symbols),
    ]
    return Section("formulas", _("Formulas and symbols"), blocks)


def _symbols(procedure: Procedure) -> Iterator[list[str]]:
    for series in procedure.series.values():
        role = procedure.standards.get(series.standard)
        yield [series.id, noted(series.label, role and role.label)]
    for part in (
        *procedure.standards.values(),
        *procedure.conditions.values(),
        *procedure.parameters.values(),
    ):
        yield [part.id, str(part.label)]
    for component in procedure.components.values():
        yield [component.id, _("{label}: {value}", label=component.label, value=_size(component))]


def _size(component: Component) -> str:
    """Its value and the figure from which its u follows. The budget names the distribution."""
    names = {"value": "x", "half_width": _("half-width"), "step": _("half-width") + " × 2"}
    given = {"value": "0", **component.formulas} | ({"k": str(component.k)} if component.k else {})
    return ", ".join(f"{names.get(key, key)} = {' '.join(text.split())}" for key, text in given.items())


def budgets(job: Job) -> Section:
    blocks: list[Block] = []
    for run in job.runs:
        for result in job.evaluation(run).results:
            if result.budget:
                caption = noted(result.label, run_name(job, run))
                blocks += [
                    table(budget_header(), map(budget_cells, result.budget), BUDGET_ALIGN, caption),
                    _figures(result),
                    *paragraphs(*(note.replace("   ", "; ") for note in budget_notes(result))),
                ]
    return Section("budgets", _("Uncertainty budgets"), blocks)


def _figures(result: Result) -> Block:
    value, expanded = (with_unit(figure(x or 0, _UNROUNDED), result.unit) for x in (result.value, result.U))
    return fields((_("Unrounded"), f"{value}, U = {expanded}"), (_("Reported"), in_full(result)))
