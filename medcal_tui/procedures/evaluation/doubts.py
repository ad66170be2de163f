"""Warnings about the results themselves: where the engine is out of its depth, and what was answered no."""

import math
from collections.abc import Iterator

from medcal_tui.i18n import Message
from medcal_tui.metrology.rounding import figure
from medcal_tui.metrology.student import tail
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.evaluation.inputs import JobData
from medcal_tui.procedures.evaluation.outcome import Flag, Result
from medcal_tui.procedures.layout import Grid


def result_flags(
    data: JobData, grids: list[Grid], results: list[Result], flags: list[Flag]
) -> Iterator[Flag]:
    doubtful = {flag.series for flag in flags if flag.code == "outlier"}
    if data.procedure.rule and data.inputs.rule not in ("", data.procedure.rule):
        message = Message("This procedure fixes its own decision rule, so the one given is not used.")
        yield Flag(code="rule", series=None, row=None, message=message, key="rule", needs_explanation=False)
    for result in results:
        if result.missed_u is not None:
            # A slipped point is one mistake, and its own warning already asks for the explanation.
            blocks = not _mended(result) and doubtful.isdisjoint(result.columns)
            yield _about(result, "second_order", _second_order(result), blocks)
        elif result.U == 0:
            message = Message(
                "{label} has U = 0, so its budget lacks something: usually the display's resolution.",
                label=result.label,
            )
            yield _about(result, "zero_uncertainty", message)
        elif result.few_dof:
            yield _about(result, "low_dof", _low_dof(data, result), needs_explanation=False)
        if result.value is not None and result.limit and result.limit.interval is None:
            message = Message(
                "{label} is not judged: its limit, {limit}, needs a reference value that it does not have.",
                label=result.label,
                limit=result.limit.text,
            )
            yield _about(result, "limit", message, bool(data.inputs.rule or data.procedure.rule))
    judged = {name for result in results if result.verdict for name in result.columns}
    for column in (column for grid in grids for column in grid.columns if column.series.kind == "check"):
        cells = data.readings.get(column.name, [])
        if "no" in cells and column.name not in judged:
            yield Flag(
                code="answered_no",
                series=column.name,
                row=cells.index("no") + 1,
                message=Message("{label}: the answer is no.", label=column.label),
                key=f"answered_no:{column.name}",
                needs_explanation=False,
            )


def _about(result: Result, code: str, message: Message, needs_explanation: bool = True) -> Flag:
    return Flag(
        code=code,
        series=next(iter(result.columns), None),
        row=None,
        message=message,
        key=f"{code}:{result.key}",
        needs_explanation=needs_explanation,
    )


def _mended(result: Result) -> bool:
    """The interval takes U's place on the certificate, but not in a guard band."""
    return result.by_interval and (result.verdict is None or result.verdict.rule.id == "simple")


def _second_order(result: Result) -> Message:
    if result.missed_u == math.inf:
        return Message(
            "{label}: for some likely inputs the formula has no value, so its U cannot be trusted.",
            label=result.label,
        )
    return Message(
        "{label}: the formula is far from linear here, so u is about {real}, where the budget gives {uc}. "
        "Monte Carlo gives the interval, which a job's certificate can carry.",
        label=result.label,
        real=with_unit(figure(result.missed_u or 0, 2), result.unit),
        uc=with_unit(figure(result.uc or 0, 2), result.unit),
    )


def real_coverage(result: Result) -> Message:
    covered = 1 - 2 * tail(result.k or 2, result.dof or math.inf)
    return Message(
        "{label}: with effective degrees of freedom of {dof}, k = 2 covers only about {percent} %.",
        label=result.label,
        dof=figure(result.dof or 0, 2),
        percent=round(100 * covered),
    )


def _low_dof(data: JobData, result: Result) -> Message:
    series = data.procedure.series
    studies = [
        series[name] for name in sorted(data.procedure.results[result.id].series) if series[name].serves
    ]
    if studies:
        return Message("{finding} Fill in “{study}”.", finding=real_coverage(result), study=studies[0].label)
    return Message(
        "{finding} It takes more readings, or a repeatability study, to cover more.",
        finding=real_coverage(result),
    )
