"""A job's results as its procedure's certificate lays them out, in the current language."""

import re
from typing import NamedTuple

from medcal_tui.i18n import _
from medcal_tui.metrology.rounding import figure
from medcal_tui.procedures.evaluation.outcome import Evaluation, Result
from medcal_tui.procedures.kinds import worded
from medcal_tui.procedures.model import PLACEHOLDER, Cell, Section

NOTHING = "/"  # as Chinese forms mark a cell that is empty on purpose


class Block(NamedTuple):
    """A table, or else a sentence in `text`. All of it is plain text."""

    title: str
    header: list[str]
    rows: list[list[str]]
    text: str = ""


def result_blocks(evaluation: Evaluation) -> list[Block]:
    """Every result is shown: those that no section names are listed at the end."""
    blocks, shown, kind = [], set[str](), evaluation.procedure.kind
    examined = evaluation.results
    if kind == "verification" and any(result.failed for result in examined):
        # It may stop at the first failure.
        examined = [result for result in examined if result.status != "incomplete"]
    for section in evaluation.procedure.certificate:
        names = [*section.results, *(cell.result for cell in section.columns)]
        names += [name for name, _part in PLACEHOLDER.findall(str(section.text))]
        shown.update(names)
        results = [r for name in dict.fromkeys(names) for r in examined if r.id == name]
        if section.results and results:
            blocks.append(_listed(kind, str(section.title), results))
        elif section.columns and results:
            blocks.append(_by_point(evaluation, section, results))
        elif results or not names:
            blocks.append(_sentence(section, {result.id: result for result in results}))
    if rest := [result for result in examined if result.id not in shown]:
        blocks.append(_listed(kind, _("Other results") if blocks else "", rest))
    return blocks


def coverage_text(result: Result) -> str:
    """`k = 2`, or `k = 2.92, p = 99 %`."""
    return f"k = {result.k_text}" + (
        f", p = {figure(100 * result.coverage, 6)} %" if result.coverage and result.covers else ""
    )


def _shared_coverage(results: list[Result]) -> str:
    texts = {coverage_text(result) for result in results if result.U is not None}
    return texts.pop() if len(texts) == 1 else ""


def _heading(label: str, note: str) -> str:
    return _("{label} ({note})", label=label, note=note) if note else label


def _uncertainty(result: Result | None, shared: str = "") -> str:
    if result is None or result.U is None:
        return NOTHING
    if result.by_interval:
        return _("see the Monte Carlo interval")
    return result.U_text if shared else _heading(result.U_text, coverage_text(result))


def _listed(kind: str, title: str, results: list[Result]) -> Block:
    shared = _shared_coverage(results)
    header = [
        worded(kind, "Calibration item"),
        worded(kind, "Calibration result"),
        _heading(_("Expanded uncertainty U"), shared),
    ]
    rows = [[str(result.label), result.value_text, _uncertainty(result, shared)] for result in results]
    if all(result.U is None for result in results):
        header, rows = header[:2], [row[:2] for row in rows]
    if kind != "calibration":
        header += [_("Limit"), _("Verdict")]
        rows = [row + _judgement(result) for row, result in zip(rows, results, strict=True)]
    return Block(title, header, rows)


def _judgement(result: Result | None) -> list[str]:
    """The page need not show what a percentage is of, so the limit is worked out."""
    limit = result.limit if result else None
    return [(limit.worked or limit.text) if limit else NOTHING, str((result and result.verdict) or NOTHING)]


def _by_point(evaluation: Evaluation, section: Section, results: list[Result]) -> Block:
    points = list(dict.fromkeys(result.point for result in results))
    columns = [_column(evaluation, cell, points) for cell in section.columns]
    judged = dict.fromkeys(result.id for result in results if result.verdict and evaluation.procedure.rule)
    for name in judged:
        found = {result.point: result for result in results if result.id == name}
        note = str(evaluation.procedure.results[name].short) * (len(judged) > 1)
        heads = [_heading(_("Limit"), note), _heading(_("Verdict"), note)]
        columns += map(list, zip(heads, *(_judgement(found.get(point)) for point in points), strict=True))
    header, *rows = map(list, zip(*columns, strict=True))
    return Block(str(section.title), header, rows)


def _column(evaluation: Evaluation, cell: Cell, points: list[str | None]) -> list[str]:
    """Its heading, then its cells."""
    measurand = evaluation.procedure.results[cell.result]
    found = {result.point: result for result in evaluation.results if result.id == cell.result}
    if cell.show == "U":
        shared = _shared_coverage(list(found.values()))
        note = ", ".join(filter(None, (measurand.unit, shared))) if shared else ""
        texts = {
            p: (r.reported_U or NOTHING) if shared and not r.by_interval else _uncertainty(r)
            for p, r in found.items()
        }
        return [_heading(str(cell.label), note), *(texts.get(point, NOTHING) for point in points)]
    if cell.show == "point":
        defined = evaluation.procedure.tables[measurand.per].points if measurand.per else None
        return [
            _heading(str(cell.label), defined.unit if defined else ""),
            *(defined.cell(point) if defined and point else NOTHING for point in points),
        ]
    cells = (found[point].number_text if point in found else NOTHING for point in points)
    return [_heading(str(cell.label), measurand.unit), *cells]


def _sentence(section: Section, results: dict[str, Result]) -> Block:
    def filled(match: re.Match[str]) -> str:
        result = results.get(match[1])
        return _uncertainty(result) if match[2] or result is None else result.value_text

    return Block(str(section.title), [], [], PLACEHOLDER.sub(filled, str(section.text)))
