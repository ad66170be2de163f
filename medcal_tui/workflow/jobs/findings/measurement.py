"""Findings on a job's readings, results and conditions."""

import json
import re
from collections.abc import Iterator

from medcal_tui.i18n import Message
from medcal_tui.procedures.evaluation.outcome import BudgetRow, Evaluation, Flag
from medcal_tui.workflow.jobs.detail_names import CONDITIONS, PARAMETER, REUSED
from medcal_tui.workflow.jobs.findings.finding import Finding, listed
from medcal_tui.workflow.jobs.job import AS_FOUND, AS_LEFT, Job
from medcal_tui.workflow.text import folded


def measurement_findings(job: Job) -> Iterator[Finding]:
    for run in job.runs:
        evaluation = job.evaluation(run)
        yield from (*_gaps(evaluation, run), *_flags(job, run), *_not_computable(evaluation, run))
    yield from (*_unrecorded_conditions(job), *_assumed(job), *_other_model(job))


def unused_roles(job: Job) -> set[str]:
    """The standards from which nothing was read, once leaving out their tables has been explained."""
    series, evaluations = job.procedure.series, {run: job.evaluation(run) for run in job.runs}
    names = [reading.series for reading in job.effective]
    names += (
        gap.series for run, e in evaluations.items() for gap in _gaps(e, run) if not _gap_explained(job, gap)
    )
    tables = {series[name.partition("@")[0]].table for name in names if name}
    idle = {role for s in series.values() for role in (s.standard, s.source)} - {""}
    idle -= {role for s in series.values() if s.table in tables for role in (s.standard, s.source)}
    # A formula may also name a standard by itself.
    sources = {str(row.label) for row in _budget_rows(job)}
    return {role for role in idle if str(job.procedure.standards[role].label) not in sources}


def _gap_explained(job: Job, gap: Finding) -> bool:
    return bool(gap.explanation(job, lambda earlier: _gaps(earlier.evaluation(gap.run), gap.run)))


def _budget_rows(job: Job) -> Iterator[BudgetRow]:
    return (row for run in job.runs for result in job.evaluation(run).results for row in result.budget)


def _gaps(evaluation: Evaluation, run: str) -> Iterator[Finding]:
    """One for each table, however many of its columns are short."""
    short = {flag.series or "": flag for flag in evaluation.warnings if flag.code == "incomplete"}
    if evaluation.procedure.kind == "verification" and any(r.failed for r in evaluation.results):
        # It may stop at the first failure. Only an item that was left half done needs a word.
        begun = {name for r in evaluation.results if r.provisional for name in r.columns}
        short = {name: flag for name, flag in short.items() if name in begun}
    for grid in evaluation.grids:
        names = [column.name for column in grid.columns] or list(grid.table.series)
        flags = [short[name] for name in names if name in short]
        count = sum(cell is not None for name in names for cell in evaluation.readings.get(name, ()))
        # After an adjustment, only what it affects need be measured again.
        if not flags or (run == AS_LEFT and not count):
            continue
        message: object = flags[0].message
        if not grid.columns:
            message = Message("{label}: not measured.", label=grid.label)
        elif len(flags) > 1:
            needed = (grid.table.rows or grid.table.min_rows) * len(names)
            message = Message(
                "{label}: {count} of {rows} readings.", label=grid.label, count=count, rows=needed
            )
        keys = tuple(flag.key for flag in flags)
        yield Finding(
            "incomplete", run, f"incomplete:{grid.id}", message, flags[0].series or "", spellings=keys
        )


def _flags(job: Job, run: str) -> Iterator[Finding]:
    # Conditions and standards belong to the whole job, so their flags are explained once.
    shared = {f.key for f in job.evaluation(AS_FOUND).warnings if not f.series} if run == AS_LEFT else ()
    for flag in job.evaluation(run).warnings:
        if flag.needs_explanation and flag.key not in shared:
            about = tuple(_judged(job, run, flag))
            yield Finding(flag.code, run, flag.key, flag.message, flag.series or "", flag.row, about=about)


def _judged(job: Job, run: str, flag: Flag) -> Iterator[str]:
    """What a flag rests on, where its message may not say."""
    if flag.code == "standard":
        role = next((part for part in flag.key.split(":")[1:] if part in job.standards), "")
        yield json.dumps(job.standards.get(role, {}).get("figures"), sort_keys=True)
    for check in job.procedure.checks.values():
        if flag.code == (check.code or check.id) and check.id in flag.key.split(":")[1:]:
            names = _reached(job, check.require)
            cells = sorted((r.series, r.row, r.value) for r in job.readings(run) if r.counts)
            yield from (f"{name}={value}" for name, _row, value in cells if name.partition("@")[0] in names)
            for settings in (job.parameters, job.conditions("start")):
                yield from (f"{name}={value}" for name, value in sorted(settings.items()) if name in names)


def _reached(job: Job, formula: str) -> set[str]:
    """The names in a formula, and in those of the results that it names."""
    names = set(re.findall(r"\w+", formula))
    while True:
        results = (result for result in job.procedure.results.values() if result.id in names)
        if not (more := {name for r in results for name in re.findall(r"\w+", r.value)} - names):
            return names
        names |= more


def _not_computable(evaluation: Evaluation, run: str) -> Iterator[Finding]:
    for result in evaluation.results:
        if result.status == "not_computable":
            message = Message("{name}: {cause}", name=result.label, cause=result.reason or result.value_text)
            yield Finding(result.status, run, f"{result.status}:{result.key}", message)


def _unrecorded_conditions(job: Job) -> Iterator[Finding]:
    for moment in ("start", "end"):
        missing = [
            c for c in job.procedure.conditions.values() if not job.field(CONDITIONS[moment].name(c.id))
        ]
        if missing:
            message = Message(
                "Not recorded at the start: {conditions}."
                if moment == "start"
                else "Not recorded at the end: {conditions}.",
                conditions=listed(condition.label for condition in missing),
            )
            yield Finding(
                "unrecorded",
                AS_FOUND,
                f"unrecorded:{moment}",
                message,
                about=tuple(c.id for c in missing),
                field=CONDITIONS[moment].name(missing[0].id),
            )


def _assumed(job: Job) -> Iterator[Finding]:
    """Defaults in a budget that stand for equipment, where no standard from the register can replace them."""
    sources = {str(row.label) for row in _budget_rows(job) if row.assumed}
    components = (c for c in job.procedure.components.values() if str(c.label) in sources)
    used = {name for component in components for name in component.parameters}
    for name, setting in job.evaluation().parameters.items():
        if name in used and setting.assumed and not setting.parameter.standard:
            message = Message(
                "{label} is assumed to be {value}.", label=setting.parameter.label, value=setting.text
            )
            yield Finding("assumed", AS_FOUND, f"assumed:{name}", message, field=PARAMETER.name(name))


def reused_from(job: Job, run: str, column: str) -> tuple[str, str]:
    """The job that a study came from, if any, and the model that both jobs named at the time."""
    for reuse in job.field_versions.get(REUSED.name(run, column), [])[-1:]:
        models = [f["value"] for f in job.field_history if f["name"] == "model" and f.clock < reuse.clock]
        return reuse["value"], models[-1] if models else ""
    return "", ""


def _other_model(job: Job) -> Iterator[Finding]:
    reused = (
        (r.run, r.series) for run in job.runs for r in job.readings(run) if r.origin == "reused" and r.counts
    )
    for model in dict.fromkeys(reused_from(job, *study)[1] for study in dict.fromkeys(reused)):
        if folded(model) != folded(job.model):
            message = Message("A repeatability study was reused from another model, “{model}”.", model=model)
            yield Finding(
                "other_model",
                AS_FOUND,
                "other_model",
                message,
                field="model",
                about=(folded(model), folded(job.model)),
            )
