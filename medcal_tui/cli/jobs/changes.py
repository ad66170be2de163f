"""`medcal job`: the commands that change a job."""

from collections.abc import Sequence

import click

from medcal_tui.cli.common import open_lab, parse_assignments, set_option
from medcal_tui.i18n import N_, _
from medcal_tui.workflow.jobs import loading, readings, studies
from medcal_tui.workflow.jobs.findings import explaining
from medcal_tui.workflow.jobs.job import AS_FOUND, RUNS
from medcal_tui.workflow.jobs.readings import NewReading
from medcal_tui.workflow.registers.new_jobs import revise_job

job_argument = click.argument("reference", metavar="JOB")
run_option = click.option(
    "--run",
    type=click.Choice(list(RUNS)),
    default=AS_FOUND,
    help=N_("Whether the readings were taken before or after an adjustment."),
)
standard_option = click.option(
    "--standard",
    "standards",
    multiple=True,
    metavar="ROLE=STANDARD",
    help=N_("Use a standard from the register, by its id or serial number. May be repeated."),
)
reason_option = click.option("--reason", required=True, metavar="TEXT", help=N_("Why. The record shows it."))
# So that a negative VALUE is not taken for an option.
SIGNED = {"ignore_unknown_options": True}


@click.command("set", help=N_("Change a job's details, parameters or standards. An empty value clears one."))
@job_argument
@set_option
@standard_option
@click.option("--reason", default="", metavar="TEXT", help=N_("Why. The record shows it."))
def set_details(reference: str, assignments: Sequence[str], standards: Sequence[str], reason: str) -> None:
    if not (assignments or standards):
        raise click.UsageError(_("Give --set or --standard."))
    lab = open_lab()
    job = loading.find_job(lab, reference)
    revise_job(lab, job, parse_assignments(assignments), parse_assignments(standards, "--standard"), reason)


@click.command(
    "correct",
    help=N_("Put a new value in a cell. The old one stays in the record."),
    context_settings=SIGNED,
)
@job_argument
@click.argument("series")
@click.argument("row", type=int)
@click.argument("value")
@reason_option
@run_option
def correct(reference: str, series: str, row: int, value: str, reason: str, run: str) -> None:
    lab = open_lab()
    readings.correct(lab, loading.find_job(lab, reference), run, NewReading(series, row, value), reason)


@click.command("exclude", help=N_("Leave a reading out of the results. It stays in the record."))
@job_argument
@click.argument("series")
@click.argument("row", type=int)
@reason_option
@click.option("--undo", is_flag=True, help=N_("Count an excluded reading again."))
@run_option
def exclude(reference: str, series: str, row: int, reason: str, undo: bool, run: str) -> None:
    lab = open_lab()
    readings.exclude(lab, loading.find_job(lab, reference), run, series, row, reason, undo=undo)


@click.command("explain", help=N_("Say why a warning may stand. “job show” gives each one's KEY."))
@job_argument
@click.argument("key")
@click.argument("text")
@run_option
def explain(reference: str, key: str, text: str, run: str) -> None:
    lab = open_lab()
    explaining.explain(lab, loading.find_job(lab, reference), run, key, text)


@click.command(
    "reuse",
    help=N_("Copy a repeatability study, such as energy_study@2.5, from an earlier job on the same model."),
)
@job_argument
@click.argument("series")
@click.option("--from", "source", required=True, metavar="JOB", help=N_("The earlier job."))
@run_option
def reuse(reference: str, series: str, source: str, run: str) -> None:
    lab = open_lab()
    studies.reuse_study(lab, loading.find_job(lab, reference), run, series, loading.find_job(lab, source))


COMMANDS = (set_details, correct, exclude, explain, reuse)
