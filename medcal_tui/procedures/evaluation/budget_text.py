"""A result's budget in words and figures, the same on the screen and on the command line."""

import math

from medcal_tui.i18n import _
from medcal_tui.metrology.rounding import figure
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.evaluation.doubts import real_coverage
from medcal_tui.procedures.evaluation.outcome import DISTRIBUTIONS, BudgetRow, Result
from medcal_tui.procedures.evaluation.result_tables import coverage_text

BUDGET_ALIGN = "<<<>>>>>"


def _dof(dof: float) -> str:
    return "> 9999" if 9999 < dof < math.inf else figure(dof)


def budget_header() -> list[str]:
    return [_("Source"), _("Type"), _("Distribution"), "u", "c", "|c|u", _("dof"), _("Share")]


def budget_cells(row: BudgetRow) -> list[str]:
    return [
        str(row.label) + " *" * row.assumed,
        row.type,
        _(DISTRIBUTIONS[row.distribution]),
        with_unit(figure(row.u), row.unit),
        figure(row.sensitivity),
        figure(row.contribution),
        _dof(row.dof),
        f"{row.share * 100:z.0f} %",
    ]


def budget_notes(result: Result) -> list[str]:
    """What stands under a budget: its totals, its limit, and what to bear in mind."""
    notes = []
    if result.uc is not None and result.dof is not None and result.U is not None:
        dof = f"= {_dof(result.dof)}".replace("= >", ">")
        uc, expanded = (with_unit(figure(x), result.unit) for x in (result.uc, result.U))
        notes.append(f"uc = {uc}   {_('dof')} {dof}   {coverage_text(result)}   U = {expanded}")
    if result.limit:
        parts = [
            limit_text(result),
            outcome_text(result),
            f"TUR = {result.tur_text}" if result.tur else "",
        ]
        notes.append("   ".join(filter(None, parts)))
    if result.close_call:
        notes.append(close_call_text(result))
    if result.few_dof:
        notes.append(str(real_coverage(result)))
    for row in result.dropped:
        u = with_unit(figure(row.u), row.unit)
        notes.append(_("Left out as the smaller of two: {source}, u = {u}.", source=row.label, u=u))
    if result.correlated:
        notes.append(_("Some inputs are correlated. Each share includes half of its covariances."))
    if any(row.assumed for row in result.budget):
        notes.append(_("* Assumed: the procedure's default, not your own equipment's figure."))
    return notes


def close_call_text(result: Result) -> str:
    figures = result.value_text + (
        f", U = {with_unit(result.deciding_U, result.unit)}" if result.deciding_U else ""
    )
    return _(
        "{label}: the unrounded figures decide, so more digits are shown: {figures}.",
        label=result.label,
        figures=figures,
    )


def limit_text(result: Result) -> str:
    if result.limit and result.limit.informative:
        return _("Reference limit {limit}", limit=result.limit)
    return _("Limit {limit}", limit=result.limit)


def outcome_text(result: Result) -> str:
    """The verdict with its rule, or else merely whether the value is within the limit."""
    if result.verdict:
        return _("{label} ({note})", label=result.verdict, note=result.verdict.rule)
    if result.limit is None or result.limit.within is None:
        return ""
    return _("within") if result.limit.within else _("OUTSIDE")
