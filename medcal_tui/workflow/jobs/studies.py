"""Reusing a repeatability study from an earlier job on the same model."""

import msgspec

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.layout import Column, resolve
from medcal_tui.workflow.jobs.changes import write_fields
from medcal_tui.workflow.jobs.detail_names import REUSED
from medcal_tui.workflow.jobs.job import ENDED, Job, Reading
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab

_JOBS_SEARCHED = 200


class Study(msgspec.Struct, frozen=True):
    job: Job
    readings: list[Reading]


def earlier_studies(lab: Lab, job: Job, column: Column) -> list[Study]:
    """Whole studies of this column that were measured on this model, newest first."""
    _require_model(job)
    others = lab.store.jobs(procedure=job.procedure.id, model=job.model, limit=_JOBS_SEARCHED)
    studies = (_study(job, load_job(lab, other.job), column) for other in others if other.job != job.id)
    return [study for study in studies if study]


def reuse_study(lab: Lab, job: Job, run: str, name: str, source: Job) -> Job:
    """Copy the study into the job, so that a later change to the source changes nothing here."""
    column = resolve(job.procedure, name)
    if not column.table.study:
        raise Refusal("“{name}” is not a repeatability study.", name=name)
    _require_model(job)
    study = _study(job, source, column)
    if study is None:
        raise Refusal(
            "Job {job} has no whole study of {name} measured on the model “{model}”.",
            job=source.id,
            name=column.name,
            model=job.model,
        )
    copies = (
        NewReading(column.name, row, reading.value, "reused", port=source.id)
        for row, reading in enumerate(study.readings, 1)
    )
    with lab.store.transaction():
        return write_fields(lab, record(lab, job, run, copies), {REUSED.name(run, column.name): source.id})


def _require_model(job: Job) -> None:
    if not job.model:
        raise Refusal("Give the device's model in the job's details first: a study serves one model.")


def _study(job: Job, source: Job, column: Column) -> Study | None:
    series = source.procedure.series.get(column.series.id)
    if (
        (source.procedure.id, source.model) != (job.procedure.id, job.model)
        or series is None
        or series.unit != column.series.unit
        or source.conflicted
        or source.state in ENDED
        or (source.simulated and not job.simulated)
    ):
        return None
    for run in reversed(source.runs):
        own = [
            r for r in source.readings(run) if r.series == column.name and r.counts and r.origin != "reused"
        ]
        if len(own) >= (column.table.rows or column.table.min_rows):
            return Study(source, sorted(own, key=lambda reading: reading.row))
    return None
