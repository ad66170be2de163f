"""How the record's results follow from its readings: the formulas, their symbols, and each budget."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from msgspec.structs import replace

from exports.document import Block, Section, Table
from medcal_tui.i18n import _
from medcal_tui.metrology.rounding import figure
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.evaluation.budget_text import (
    BUDGET_ALIGN,
    budget_cells,
    budget_header,
    budget_notes,
    outcome_text,
)
from medcal_tui.procedures.evaluation.outcome import DISTRIBUTIONS, Result
from medcal_tui.procedures.model import Component, Procedure
from medcal_tui.procedures.wording import FUNCTIONS
from medcal_tui.workflow.documents.notation import Notation, Term, letter, listed, row, sign, upright
from medcal_tui.workflow.documents.results import in_full, run_name
from medcal_tui.workflow.documents.sections import fields, noted, paragraphs, table
from medcal_tui.workflow.jobs.job import Job

_UNROUNDED = 7
# With more set points than this, an item's budgets share one table, if their sources fit across the page.
_MOST_TABLES, _MOST_SOURCES = 3, 6
_SIZES = {"half_width": "a", "step": "d"}


def formulas(job: Job) -> Section:
    procedure = job.procedure
    measured = {r.id for run in job.runs for r in job.evaluation(run).results if r.value is not None}
    shown = [result for result in procedure.results.values() if result.value and result.id in measured]
    if not shown:
        return Section("formulas", "", [])
    notation = Notation(procedure)
    models = {
        str(i): (str(r.label), _is(notation.result(r.id), notation.of(r.value))) for i, r in enumerate(shown)
    }
    symbols: list[tuple[str, Term]] = []
    # A definition may bring in further names.
    done = {("result", result.id) for result in shown}
    while waiting := [key for key in notation.names if key not in done]:
        for kind, name in waiting:
            done.add((kind, name))
            symbol = notation.names[kind, name]
            if kind == "result":
                symbols.append((str(procedure.results[name].label), symbol))
            elif name in procedure.quantities:
                models[name] = (_("Intermediate value"), _is(symbol, notation.of(procedure.quantities[name])))
            elif component := procedure.components.get(name):
                models[name] = (str(component.label), _sized(component, symbol, notation))
            elif meaning := _meaning(procedure, name):
                symbols.append((meaning, symbol))
    sizes = {key for name, c in procedure.components.items() if name in models for key in c.formulas}
    symbols += [(_("The half-width of the distribution."), letter("a"))] * ("half_width" in sizes)
    symbols += [(_("The step of the display, which is twice the half-width."), letter("d"))] * (
        "step" in sizes
    )
    for name, example in notation.functions.items():
        if (function := name.removesuffix("()")) in FUNCTIONS:
            symbols.append((_(FUNCTIONS[function]), example))
    blocks: list[Block] = [_typeset([_("Quantity"), _("Formula")], [*models.values()])]
    if symbols:
        blocks.append(_typeset([_("Symbol"), _("Meaning")], [pair[::-1] for pair in symbols]))
    return Section("formulas", _("Formulas and symbols"), blocks)


def _is(symbol: Term, value: Term) -> Term:
    return row(symbol, sign("="), value)


def _typeset(header: list[str], rows: Sequence[Sequence[str | Term]]) -> Table:
    made = table(
        header, ([cell.text if isinstance(cell, Term) else cell for cell in cells] for cells in rows)
    )
    made.formulas = [[cell.tree if isinstance(cell, Term) else None for cell in cells] for cells in rows]
    return made


def _meaning(procedure: Procedure, name: str) -> str:
    if series := procedure.series.get(name):
        role = procedure.standards.get(series.standard)
        return noted(series.label, role and role.label)
    parts = (
        part for table in procedure.tables.values() if table.points for part in table.points.parts.items()
    )
    kinds = (procedure.parameters, procedure.conditions, procedure.standards, dict(parts))
    return next((str(kind[name].label) for kind in kinds if name in kind), "")


def _sized(component: Component, symbol: Term, notation: Notation) -> Term:
    """Its value and the figure from which its u follows. The budget names the distribution."""
    given = {"value": "0", **component.formulas} | ({"k": str(component.k)} if component.k else {})
    names = {key: letter(name) if len(name := _SIZES.get(key, key)) == 1 else upright(key) for key in given}
    return listed(_is(symbol if key == "value" else names[key], notation.of(given[key])) for key in given)


def budgets(job: Job) -> Section:
    blocks: list[Block] = []
    for run in job.runs:
        stated = [result for result in job.evaluation(run).results if result.budget]
        order = list(job.procedure.results)
        for name, item in groupby(sorted(stated, key=lambda r: order.index(r.id)), lambda result: result.id):
            group = list(item)
            if len(group) > _MOST_TABLES and len(_sources(group)) <= _MOST_SOURCES:
                caption = noted(job.procedure.results[name].label, run_name(job, run))
                blocks += _together(job.procedure, group, caption)
            else:
                blocks += (block for result in group for block in _alone(result, run_name(job, run)))
    return Section("budgets", _("Uncertainty budgets"), blocks)


def _alone(result: Result, run: str) -> Iterator[Block]:
    value, expanded = (with_unit(figure(x or 0, _UNROUNDED), result.unit) for x in (result.value, result.U))
    yield table(budget_header(), map(budget_cells, result.budget), BUDGET_ALIGN, noted(result.label, run))
    yield fields((_("Unrounded"), f"{value}, U = {expanded}"), (_("Reported"), in_full(result)))
    yield from paragraphs(*(note.replace("   ", "; ") for note in budget_notes(result)))


def _by_source(result: Result) -> dict[tuple[str, int], str]:
    """Each source's c × u, under its heading and a number that tells namesakes apart."""
    cells: dict[tuple[str, int], str] = {}
    for part in (*result.budget, *result.dropped):
        about = ", ".join(filter(None, (part.type, _(DISTRIBUTIONS[part.distribution]), part.unit)))
        heading = noted(f"{part.label}{' *' * part.assumed}", about)
        product = f"{figure(part.sensitivity)} × {figure(part.u)}"
        count = sum(key[0] == heading for key in cells)
        cells[heading, count] = f"[{product}]" if len(cells) >= len(result.budget) else product
    return cells


def _sources(group: list[Result]) -> list[tuple[str, int]]:
    return list(dict.fromkeys(key for result in group for key in _by_source(result)))


def _together(procedure: Procedure, group: list[Result], caption: str) -> Iterator[Block]:
    points, sources = procedure.tables[procedure.results[group[0].id].per].points, _sources(group)
    assert points
    header = [str(points.label), _("Unrounded"), *(heading for heading, _count in sources)]
    header += ["uc", _("dof"), "k", "U", _("Limit")]
    rows, notes = [], [_("Under each source stands its sensitivity c times its u.")]
    for result in group:
        cells, tur = _by_source(result), f"TUR = {result.tur_text}" if result.tur else ""
        totals = (figure(x or 0) for x in (result.uc, result.dof, result.k))
        rows.append(
            [
                str(points.text(result.point or "")),
                figure(result.value or 0, _UNROUNDED),
                *(cells.get(source, "") for source in sources),
                *totals,
                figure(result.U or 0, _UNROUNDED),
                "; ".join(
                    filter(None, (result.limit.short if result.limit else "", outcome_text(result), tur))
                ),
            ]
        )
        notes += [_("One in square brackets is left out, as the smaller of two.")] * bool(result.dropped)
        # The first two notes, of the totals and the limit, are in the table.
        notes += budget_notes(replace(result, dropped=()))[1 + bool(result.limit) :]
    yield table(header, rows, "^", " / ".join(filter(None, (caption, group[0].unit))))
    yield from paragraphs(*dict.fromkeys(notes))
