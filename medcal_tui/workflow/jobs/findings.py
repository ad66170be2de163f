"""What is amiss in a job, and may stand only with an explanation."""

from collections.abc import Iterable, Iterator
from functools import reduce

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.procedures.evaluation.outcome import BudgetRow, Evaluation
from medcal_tui.procedures.layout import suggestion
from medcal_tui.workflow.jobs.changes import write_fields
from medcal_tui.workflow.jobs.detail_names import CONDITIONS, EXPLANATION, PARAMETER, REUSED
from medcal_tui.workflow.jobs.job import AS_FOUND, AS_LEFT, RUNS, Job
from medcal_tui.workflow.jobs.period import period_text, stray_days
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import folded, tidy

# These concern readings and budgets, which only the record shows. The rest are departures from the method.
_RECORD_ONLY = ("outlier", "surplus", "dates", "assumed", "other_model")


class Finding(msgspec.Struct, frozen=True):
    """It is mended at a reading (`series`, `row`) or at a detail of the job (`field`)."""

    code: str
    run: str
    key: str
    message: object
    series: str = ""
    row: int | None = None
    field: str = ""

    @property
    def departs(self) -> bool:
        return self.code not in _RECORD_ONLY

    def explanation(self, job: Job) -> str:
        return job.explanation(self.run, self.key)

    def described(self, job: Job) -> object:
        """The message, with its run where the job has two."""
        if len(job.runs) == 1 or self.field:
            return self.message
        return Message("{label} ({note})", label=self.message, note=Message(RUNS[self.run]))


def findings(job: Job) -> list[Finding]:
    found = []
    for run in job.runs:
        evaluation = job.evaluation(run)
        found += [*_gaps(evaluation, run), *_flags(job, run), *_not_computable(evaluation, run)]
    return [*found, *_unrecorded_conditions(job), *_dates(job), *_assumed(job), *_other_model(job)]


def unused_roles(job: Job) -> set[str]:
    """The standards from which nothing was read, once leaving out their tables has been explained."""
    series, evaluations = job.procedure.series, {run: job.evaluation(run) for run in job.runs}
    names = [reading.series for reading in job.history]
    names += (
        gap.series for run, e in evaluations.items() for gap in _gaps(e, run) if not gap.explanation(job)
    )
    tables = {series[name.partition("@")[0]].table for name in names if name}
    idle = {s.standard for s in series.values()} - {""}
    idle -= {s.standard for s in series.values() if s.table in tables}
    # A formula may also name a standard by itself.
    sources = {str(row.label) for row in _budget_rows(job)}
    return {role for role in idle if str(job.procedure.standards[role].label) not in sources}


def _budget_rows(job: Job) -> Iterator[BudgetRow]:
    return (row for run in job.runs for result in job.evaluation(run).results for row in result.budget)


def _gaps(evaluation: Evaluation, run: str) -> Iterator[Finding]:
    """One for each table, however many of its columns are short."""
    short = {flag.series or "": flag for flag in evaluation.warnings if flag.code == "incomplete"}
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
        yield Finding("incomplete", run, f"incomplete:{grid.id}", message, flags[0].series or "")


def _flags(job: Job, run: str) -> Iterator[Finding]:
    # Conditions and standards belong to the whole job, so their flags are explained once.
    shared = {f.key for f in job.evaluation(AS_FOUND).warnings if not f.series} if run == AS_LEFT else ()
    for flag in job.evaluation(run).warnings:
        if flag.needs_explanation and flag.key not in shared:
            yield Finding(flag.code, run, flag.key, flag.message, flag.series or "", flag.row)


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
                conditions=_listed(condition.label for condition in missing),
            )
            yield Finding(
                "unrecorded",
                AS_FOUND,
                f"unrecorded:{moment}",
                message,
                field=CONDITIONS[moment].name(missing[0].id),
            )


def _dates(job: Job) -> Iterator[Finding]:
    if days := stray_days(job):
        message = Message(
            "The calibration date is {date}, but readings were recorded on {days}.",
            date=period_text(job),
            days=_listed(days),
        )
        # Readings on yet another day need an explanation of their own.
        key = "dates:" + ",".join(days)
        yield Finding(
            "dates", AS_FOUND, key, message, field="date" if days[0] < job.given_date else "last_date"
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
            yield Finding("other_model", AS_FOUND, "other_model", message, field="model")


def _listed(items: Iterable[object]) -> object:
    return reduce(lambda listed, item: Message("{list}, {item}", list=listed, item=item), items)


def explain(lab: Lab, job: Job, run: str, key: str, text: str) -> Job:
    """Say why the flag with this key may stand."""
    keys = [flag.key for flag in job.evaluation(run).warnings if flag.needs_explanation]
    keys += [finding.key for finding in findings(job) if finding.run == run]
    if key not in keys:
        raise Refusal("The job has no warning “{key}”. {hint}", key=key, hint=suggestion(key, keys))
    return write_fields(lab, job, {EXPLANATION.name(run, key): tidy(text)})
