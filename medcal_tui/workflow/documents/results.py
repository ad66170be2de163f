"""A job's results as its procedure lays them out, and any statement of conformity."""

from collections.abc import Iterator
from itertools import groupby

from msgspec.structs import replace

from exports.document import Block, Section
from medcal_tui.i18n import _
from medcal_tui.procedures.evaluation.budget_text import close_call_text
from medcal_tui.procedures.evaluation.outcome import Evaluation, Result
from medcal_tui.procedures.evaluation.result_tables import coverage_text, result_blocks
from medcal_tui.procedures.kinds import worded
from medcal_tui.workflow.documents.coverage import coverage
from medcal_tui.workflow.documents.sections import fields, noted, paragraphs, table
from medcal_tui.workflow.jobs.job import AS_FOUND, AS_LEFT, RUNS, Job


def results(job: Job) -> Section:
    # A step or a tolerance matters only to the budget; the rest say how the device was set.
    settings = [
        (str(setting.parameter.label), setting.text)
        for setting in job.evaluation().parameters.values()
        if not (setting.parameter.standard or setting.parameter.difference)
    ]
    blocks: list[Block] = [fields(*settings)] if settings else []
    if AS_LEFT in job.runs and job.procedure.rule:
        blocks += (block for run in job.runs for block in _judged_run(job, run))
    else:
        blocks += [_side_by_side(job)] if AS_LEFT in job.runs else _as_laid_out(job.evaluation())
    notes = [
        *coverage(job),
        *paragraphs(*_worked_limits(job), *_remarks(job), _customers_data(job.evaluation())),
    ]
    return Section("results", worded(job.procedure.kind, "Calibration results"), blocks + notes)


def _as_laid_out(evaluation: Evaluation) -> Iterator[Block]:
    for kind, group in groupby(result_blocks(evaluation), lambda b: "table" if b.header else bool(b.title)):
        if kind == "table":
            yield from (
                table(b.header, b.rows, "^" if b.rows[0][0][:1].isdigit() else "<^", b.title) for b in group
            )
        elif kind:
            yield fields(*((block.title, block.text) for block in group))
        else:
            yield from paragraphs(*(block.text for block in group))


def _judged_run(job: Job, run: str) -> Iterator[Block]:
    """A verification's or a test's items, before or after an adjustment."""
    evaluation = job.evaluation(run)
    measured = [result for result in evaluation.results if result.status != "incomplete"]
    for block in result_blocks(replace(evaluation, results=measured)):
        if block.header:
            yield table(block.header, block.rows, "<^", " · ".join(filter(None, (_(RUNS[run]), block.title))))


def _side_by_side(job: Job) -> Block:
    found, left = (
        {result.key: result for result in job.evaluation(run).results} for run in (AS_FOUND, AS_LEFT)
    )
    rows = []
    for key in found | left:
        pair = [r if r and r.status != "incomplete" else None for r in (found.get(key), left.get(key))]
        # The worst case may lie elsewhere after the adjustment, and the label names it.
        labels = dict.fromkeys(str(r.label) for r in pair if r) or [str((found | left)[key].label)]
        cells = (text for r in pair for text in ((r.value_text, _expanded(r)) if r else ("", "")))
        rows.append([" → ".join(labels), *cells])
    header = [_("Calibration item"), _("As found"), "U", _("As left"), "U"]
    return table(header, rows, "<^", _("Before and after adjustment or repair"))


def _expanded(result: Result) -> str:
    if result.by_interval:
        return _("see the Monte Carlo interval")
    return result.U_text and f"{result.U_text} ({coverage_text(result)})"


def in_full(result: Result) -> str:
    """`-0.79 °C, U = 0.31 °C (k = 2)`, and any verdict with its limit."""
    verdict = noted(result.verdict, result.limit) if result.verdict else ""
    expanded = _expanded(result) if result.by_interval else result.U_text and f"U = {_expanded(result)}"
    return ", ".join(filter(None, (result.value_text, expanded, verdict)))


def _worked_limits(job: Job) -> Iterator[str]:
    """A verification's or a test's tables give each limit as a figure."""
    items: dict[str, dict[str, None]] = {}
    for result in (r for run in job.runs for r in job.evaluation(run).results if job.procedure.rule):
        if result.limit and result.limit.worked:
            items.setdefault(result.limit.text, {})[str(job.procedure.results[result.id].label)] = None
    for limit, names in items.items():
        yield _("{items}: each limit is worked out from {limit}.", items="; ".join(names), limit=limit)


def _remarks(job: Job) -> Iterator[str]:
    """What a reader could miss or misread in the tables."""
    for run in job.runs:
        evaluation = job.evaluation(run)
        texts = [str(flag.message) for flag in evaluation.warnings if flag.code == "answered_no"]
        texts += (close_call_text(result) for result in evaluation.results if result.close_call)
        yield from (noted(text, run_name(job, run)) for text in texts)


def _customers_data(evaluation: Evaluation) -> str:
    given = [f"{s.parameter.label} {s.text}" for s in evaluation.parameters.values() if s.parameter.customer]
    given += dict.fromkeys(
        f"{points.label} {points.text(column.point)}"
        for grid in evaluation.grids
        for column in grid.columns
        if (points := column.table.points) and points.customer and column.point
    )
    if not given:
        return ""
    return _(
        "Supplied by the customer: {data}. The laboratory has not verified these data, and the results "
        "depend on them.",
        data="; ".join(given),
    )


def conformity(job: Job) -> Section:
    """Empty unless a calibration asks for a verdict. Any other job has its verdicts beside its results."""
    if job.procedure.rule:
        return Section("conformity", "", [])
    blocks: list[Block] = []
    judged = {run: [r for r in job.evaluation(run).results if r.verdict] for run in job.runs}
    for run, group in judged.items():
        if group:
            header = [_("Calibration item"), _("Calibration result"), _("Limit"), "TUR", _("Verdict")]
            blocks.append(table(header, map(_verdict, group), "<^", run_name(job, run)))
    if every := [result for group in judged.values() for result in group]:
        blocks = [fields(*_rules(every), *_limit_sources(job, every)), *blocks]
        blocks += paragraphs(_("The statement of conformity covers only the results listed with a verdict."))
    return Section("conformity", _("Statement of conformity"), blocks)


def run_name(job: Job, run: str) -> str:
    """Empty where there is only one."""
    return _(RUNS[run]) if len(job.runs) > 1 else ""


def _verdict(result: Result) -> list[str]:
    return [
        str(result.label),
        result.value_text,
        str(result.limit or ""),
        result.tur_text,
        str(result.verdict),
    ]


def _covering(label: str, groups: dict[str, list[Result]]) -> Iterator[tuple[str, str]]:
    """Where the results differ in this, say which each text applies to."""
    for text, group in groups.items():
        names = "; ".join(dict.fromkeys(str(result.label) for result in group))
        yield label, text if len(groups) == 1 else _("{name}: {cause}", name=text, cause=names)


def _rules(judged: list[Result]) -> Iterator[tuple[str, str]]:
    groups: dict[str, list[Result]] = {}
    for result in judged:
        groups.setdefault(str(result.verdict and result.verdict.rule), []).append(result)
    return _covering(_("Decision rule"), groups)


def _limit_sources(job: Job, judged: list[Result]) -> Iterator[tuple[str, str]]:
    specification = str(job.procedure.code or job.procedure.specification or job.procedure.title)
    groups: dict[str, list[Result]] = {}
    for result in judged:
        source = specification
        if result.limit and result.limit.own:
            source = _("Set by the laboratory")
        elif result.limit and result.limit.informative:
            source = noted(specification, _("which gives them for reference only"))
        groups.setdefault(source, []).append(result)
    return _covering(_("Source of the limits"), groups)
