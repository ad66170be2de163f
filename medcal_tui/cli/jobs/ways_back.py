"""`medcal job`: taking entries back, and moving readings to where they belong."""

import click

from medcal_tui.cli.common import open_lab, say
from medcal_tui.cli.jobs.changes import SIGNED, job_argument, reason_option, run_option
from medcal_tui.i18n import N_
from medcal_tui.procedures.layout import resolve
from medcal_tui.workflow.jobs import loading, moving
from medcal_tui.workflow.registers import undoing


@click.command("undo", help=N_("Take back your last entry in a job. The record keeps the value."))
@job_argument
@click.option("--redo", is_flag=True, help=N_("Put back what was last taken back."))
def undo(reference: str, redo: bool) -> None:
    lab = open_lab()
    say(undoing.undo(lab, loading.find_job(lab, reference), redo=redo).message)


@click.command("shift", help=N_("Shift the readings from a cell onwards by one cell, in its row or column."))
@job_argument
@click.argument("series")
@click.argument("row", type=int)
@click.argument("direction", type=click.Choice(list(moving.DIRECTIONS)))
@click.option("--wrap", is_flag=True, help=N_("Go on through the following rows, in the order of typing."))
@reason_option
@run_option
def shift(reference: str, series: str, row: int, direction: str, wrap: bool, reason: str, run: str) -> None:
    lab = open_lab()
    moving.shift(lab, loading.find_job(lab, reference), (run, series, row), direction, reason, wrap=wrap)


@click.command("empty", help=N_("Empty a cell. The record keeps the value."))
@job_argument
@click.argument("series")
@click.argument("row", type=int)
@reason_option
@run_option
def empty(reference: str, series: str, row: int, reason: str, run: str) -> None:
    lab = open_lab()
    moving.empty_cell(lab, loading.find_job(lab, reference), (run, series, row), reason)


@click.command(
    "move-point",
    help=N_("Change a set point, keeping its readings. SERIES names the old one, as in energy@25."),
    context_settings=SIGNED,
)
@job_argument
@click.argument("series")
@click.argument("point")
@reason_option
def move_point(reference: str, series: str, point: str, reason: str) -> None:
    lab = open_lab()
    job = loading.find_job(lab, reference)
    column = resolve(job.procedure, series)
    moving.move_point(lab, job, column.table, column.point or "", point, reason)


COMMANDS = (undo, shift, empty, move_point)
