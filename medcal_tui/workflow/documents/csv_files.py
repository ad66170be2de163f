"""A job as CSV tables, which are the same in every language."""

import io
import math
from collections.abc import Iterator

from exports.spreadsheet import Value, read_rows
from medcal_tui.i18n import LANGUAGES, speaking
from medcal_tui.procedures.layout import resolve
from medcal_tui.workflow.jobs.job import REMOVED, Job

Rows = Iterator[list[Value]]
_COMPUTED = ("row", "value", "uc", "dof", "k", "U", "u", "sensitivity", "contribution", "share")


def csv_tables(job: Job, number: str) -> dict[str, list[list[Value]]]:
    """By file name. Each row names its job, so that files of many jobs can be stacked."""
    identity: dict[str, Value] = {
        "job": job.id,
        "certificate": number or "DRAFT",
        "data": "SIMULATED" if job.simulated else "measured",
        "customer": job.customer,
        "serial": job.serial,
        "procedure": job.procedure.id,
        "date": job.given_date,
    }
    tables = {
        "readings.csv": _readings(job),
        "results.csv": _results(job, issued=bool(number)),
        "budgets.csv": _budgets(job),
    }
    return {
        name: [[*identity, *next(rows)], *([*identity.values(), *row] for row in rows)]
        for name, rows in tables.items()
    }


def typed_rows(name: str, text: str) -> list[list[Value]]:
    """One of the files, read back. Only computed figures become numbers: `0.600` stays text."""
    header, *rows = read_rows(io.StringIO(text.removeprefix("\ufeff"), newline=""))
    numeric = [title in _COMPUTED and (name, title) != ("readings.csv", "value") for title in header]
    typed: Rows = (
        [float(cell) if cell and number else cell for cell, number in zip(row, numeric, strict=True)]
        for row in rows
    )
    return [[*header], *typed]


def _readings(job: Job) -> Rows:
    stored = ("time", "operator", "origin", "reason", "entered", "raw", "port", "profile", "instrument", "id")
    yield ["run", "series", "row", "value", "unit", "status", *stored, "replaces"]
    replaced = {old for reading in job.history for old in reading.replaces}
    for r in job.history:
        rivals = job.versions(r.run, r.series, r.row)
        if r.id in replaced:
            status = "replaced"
        elif r not in rivals:
            status = REMOVED if r.status == REMOVED else "duplicate"
        else:
            status = "conflict" if len(rivals) > 1 else r.status or "ok"
        unit = resolve(job.procedure, r.series).series.unit
        rest = (getattr(r, name) for name in stored)
        yield [r.run, r.series, r.row, r.value, unit, status, *rest, " ".join(r.replaces)]


def _results(job: Job, *, issued: bool) -> Rows:
    yield [
        *("run", "result", "point", "label_en", "label_zh", "unit", "status"),
        *("value", "uc", "dof", "k", "U", "reported_value", "reported_U", "limit", "verdict", "rule"),
    ]
    for run in job.runs:
        for r in job.evaluation(run).results:
            status = "provisional" if r.provisional and r.status == "ok" and not issued else r.status
            yield [
                *(run, r.id, r.point, *_labels(r.label), r.unit, status),
                *(r.value, r.uc, _dof(r.dof), r.k, r.U, r.reported_value, r.reported_U),
                r.limit.text if r.limit else None,
                *((r.verdict.outcome, r.verdict.rule.text) if r.verdict else (None, None)),
            ]


def _budgets(job: Job) -> Rows:
    yield [
        *("run", "result", "point", "source_en", "source_zh", "type", "distribution", "u", "u_unit"),
        *("sensitivity", "contribution", "unit", "dof", "share", "counted", "assumed"),
    ]
    for run in job.runs:
        for result in job.evaluation(run).results:
            for counted, rows in ((1, result.budget), (0, result.dropped)):
                for r in rows:
                    yield [
                        *(run, result.id, result.point, *_labels(r.label), r.type, r.distribution),
                        *(r.u, r.unit, r.sensitivity, r.contribution, result.unit, _dof(r.dof), r.share),
                        *(counted, int(r.assumed)),
                    ]


def _labels(label: object) -> Iterator[str]:
    for code in LANGUAGES:
        with speaking(code):
            text = str(label)
        yield text


def _dof(dof: float | None) -> float | None:
    return None if dof is None or math.isinf(dof) else dof
