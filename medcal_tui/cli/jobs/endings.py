"""`medcal job cancel` and `medcal job close`."""

import click

from medcal_tui.cli.common import open_lab, say
from medcal_tui.cli.jobs.changes import job_argument
from medcal_tui.i18n import N_, _
from medcal_tui.workflow.jobs.job import OUTCOMES
from medcal_tui.workflow.jobs.loading import find_job

_reason_option = click.option("--reason", metavar="TEXT", help=N_("Why. The record shows it."))
_undo_option = click.option("--undo", is_flag=True, help=N_("Reopen the job."))


@click.command("cancel", help=N_("Cancel a job that should not have been started. Its record stays."))
@job_argument
@_reason_option
@_undo_option
def cancel(reference: str, reason: str | None, undo: bool) -> None:
    from medcal_tui.workflow.certificates import endings

    if reason is None and not undo:
        raise click.UsageError(_("Give {option}.", option="--reason"))
    lab = open_lab()
    if undo:
        endings.reopen(lab, find_job(lab, reference), "cancelled", reason or "")
    else:
        endings.cancel(lab, find_job(lab, reference), reason or "")


@click.command("close", help=N_("Close a job whose device could not be calibrated."))
@job_argument
@click.option("--outcome", type=click.Choice(list(OUTCOMES)), help=N_("What stood in the way."))
@_reason_option
@_undo_option
def close(reference: str, outcome: str | None, reason: str | None, undo: bool) -> None:
    from medcal_tui.workflow.certificates import endings

    if not (outcome or undo):
        raise click.UsageError(_("Give {option}.", option="--outcome"))
    lab = open_lab()
    if undo:
        endings.reopen(lab, find_job(lab, reference), "closed", reason or "")
    else:
        job = endings.close(lab, find_job(lab, reference), outcome or "", reason or "")
        say(_("“medcal export {job} --to DIR” writes the notice for the ward.", job=job.id))


COMMANDS = (cancel, close)
