"""`medcal procedure sheet` and `medcal procedure confirm`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from medcal_tui.cli.common import open_lab, say, show
from medcal_tui.i18n import N_, Refusal, language
from medcal_tui.procedures.model import Procedure

if TYPE_CHECKING:
    from medcal_tui.workflow.lab import Lab

_job_option = click.option("--job", metavar="JOB", help=N_("The text that this job was started with."))


def _text(lab: "Lab", name: str, job: str | None) -> Procedure:
    from medcal_tui.workflow.jobs.loading import find_job
    from medcal_tui.workflow.procedures.library import find_procedure

    if job is None:
        return find_procedure(lab, name)
    if (procedure := find_job(lab, job).procedure).id != name:
        raise Refusal("That job follows {found}, not {name}.", found=procedure.id, name=name)
    return procedure


@click.command(
    "sheet", help=N_("Print a procedure's method sheet: items, points, formulas, limits and budget.")
)
@click.argument("name", metavar="PROCEDURE")
@click.option(
    "--to",
    "path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help=N_("Write it to this .md or .pdf file."),
)
@_job_option
def sheet_command(name: str, path: Path | None, job: str | None) -> None:
    from medcal_tui.workflow.documents.method_sheet import sheet_file, write_sheet

    lab = open_lab()
    procedure = _text(lab, name, job)
    if path is None:
        show(sheet_file(lab, procedure, language(), "md").decode().rstrip())
    else:
        write_sheet(lab, procedure, language(), path)
        show(str(path))


@click.command(
    "confirm", help=N_("Record that a person has compared this exact procedure with the specification.")
)
@click.argument("name", metavar="PROCEDURE")
@click.option("--by", "person", required=True, metavar="NAME", help=N_("Who compared them."))
@click.option(
    "--note", default="", metavar="TEXT", help=N_("A remark for the record, such as which copy was used.")
)
@click.option("--undo", is_flag=True, help=N_("Withdraw the confirmation. --note gives the reason."))
@_job_option
def confirm_command(name: str, person: str, note: str, undo: bool, job: str | None) -> None:
    from medcal_tui.workflow.procedures.confirmations import confirm, withdraw_confirmations

    lab = open_lab()
    say((withdraw_confirmations if undo else confirm)(lab, _text(lab, name, job), person, note))
