"""A job's results against the accredited scope: which lie outside it, and which claim a U below the CMC."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.limits import NeedsLevel, Term, parse_limit
from medcal_tui.metrology.numbers import shortest
from medcal_tui.metrology.units import compatible, convert, with_unit
from medcal_tui.procedures.evaluation.outcome import Result
from medcal_tui.procedures.layout import resolve
from medcal_tui.workflow.jobs.findings.finding import Finding
from medcal_tui.workflow.jobs.job import Job
from storage.facts import Fact


def level(job: Job, run: str, result: Result, unit: str) -> Decimal | None:
    """Where on a scale in `unit` the result was measured: its set point, or else its value.

    An error or a spread is small wherever it is measured, so the largest mean of its readings counts too.
    """
    procedure, measurand = job.procedure, job.procedure.results[result.id]
    points = procedure.tables[measurand.per].points if measurand.per else None
    if points and points.unit and result.point and compatible(points.unit, unit):
        with suppress(ArithmeticError):  # a point may be a name
            return convert(Decimal(result.point), points.unit, unit)
    found = []
    if result.value is not None and compatible(result.unit, unit):
        value = Decimal(result.reported_value or repr(result.value))
        found.append(convert(value, result.unit, unit, difference=measurand.kind == "difference"))
    summaries = job.evaluation(run).summaries
    for column in (resolve(procedure, name) for name in result.columns if name in summaries):
        if compatible(column.series.unit, unit) and not column.table.study:
            found.append(convert(summaries[column.name].mean, column.series.unit, unit))
    return max(found, key=abs, default=None)


def _covering(job: Job, run: str, result: Result) -> Iterator[tuple[Fact, Decimal | None]]:
    """Each row of the scope that covers the result, with its CMC there."""
    rows = [row for row in job.scope if row["result"] == result.id]
    for row in rows or [row for row in job.scope if not row["result"]]:
        # A row that no longer fits the procedure's units covers nothing.
        with suppress(Refusal, NeedsLevel):
            if not row["range"] or _holds(job, run, result, row["range"]):
                yield row, _capability(job, run, result, row["cmc"]) if row["cmc"] else None


def _holds(job: Job, run: str, result: Result, text: str) -> bool:
    span = parse_limit(text)
    unit = next(iter(span.units()), result.unit)
    at = level(job, run, result, unit)
    return at is not None and span.bounds(unit).holds(at)


def _capability(job: Job, run: str, result: Result, text: str) -> Decimal | None:
    at = Term(level(job, run, result, result.unit) or Decimal(0), result.unit)
    span = parse_limit(text).span(at)
    return span.interval(result.unit, at, True).high if span else None


def _measured(job: Job) -> Iterator[tuple[str, Result]]:
    """A check or a text is no measurement, and so is in no scope."""
    for run in job.runs:
        yield from ((run, result) for result in job.evaluation(run).results if result.value is not None)


def outside(job: Job) -> list[Result]:
    return [result for run, result in _measured(job) if not any(_covering(job, run, result))]


def scope_findings(job: Job) -> Iterator[Finding]:
    for run, result in _measured(job) if job.scope else ():
        # Where two ranges meet, or two laptops disagree, the larger CMC holds.
        cmc = max((cmc for _row, cmc in _covering(job, run, result) if cmc), default=None)
        if cmc and result.reported_U and Decimal(result.reported_U) < cmc:
            message = Message(
                "{label}: U = {U} is below the laboratory's accredited capability (CMC), {cmc}.",
                label=result.label,
                U=result.U_text,
                cmc=with_unit(shortest(cmc), result.unit),
            )
            finding = Finding("cmc", run, f"cmc:{result.key}", message)
            # A scope that was recorded after issue asks nothing of that certificate.
            if job.state != "issued" or finding.last_explanation(job):
                yield finding
