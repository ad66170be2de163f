"""`medcal export` and `medcal form`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from medcal_tui.cli.common import open_lab, parse_assignments, say, set_option, show
from medcal_tui.cli.sealing import sign_option, unlock
from medcal_tui.i18n import N_, Refusal, _

_FORMATS = ("md", "csv", "pdf", "xlsx", "dcc", "label")

language_option = click.option(
    "--language",
    "code",
    type=click.Choice(["zh", "en", "both"]),
    help=N_("The documents' language. By default the job's, then the laboratory's, then that of --lang."),
)
folder_option = click.option(
    "--to",
    "folder",
    required=True,
    metavar="DIR",
    type=click.Path(path_type=Path, readable=False),
    help=N_("The folder to write into."),
)
overwrite_option = click.option("--overwrite", is_flag=True, help=N_("Replace files that differ."))


@contextmanager
def advising_overwrite() -> Iterator[None]:
    from medcal_tui.workflow.documents import WouldOverwrite

    try:
        yield
    except WouldOverwrite as error:
        raise Refusal("{problem} Add --overwrite to replace it.", problem=error) from None


def parse_formats(ctx: click.Context, param: click.Parameter, text: str) -> list[str]:
    names = [name.strip() for name in text.lower().replace("，", ",").split(",")]
    if unknown := [name for name in names if name not in _FORMATS]:
        choices = ", ".join(_FORMATS)
        raise click.BadParameter(_("“{text}” is not one of: {choices}.", text=unknown[0], choices=choices))
    return names


formats_option = click.option(
    "--format",
    "formats",
    default="md,csv",
    metavar="LIST",
    callback=parse_formats,
    help=N_("Any of md, csv, pdf, xlsx, dcc and label, with commas between. By default md,csv."),
)


@click.command(
    "export",
    help=N_("Write a job's certificate, raw record and CSV files. JOB may be a certificate's number."),
)
@click.argument("reference", metavar="JOB")
@folder_option
@formats_option
@language_option
@sign_option
@overwrite_option
def export_command(
    reference: str, folder: Path, formats: list[str], code: str | None, key_file: Path | None, overwrite: bool
) -> None:
    from medcal_tui.workflow.certificates.handover import handover
    from medcal_tui.workflow.certificates.standing import Standing
    from medcal_tui.workflow.jobs.loading import find_job

    lab = open_lab()
    standing = Standing(lab, find_job(lab, reference))
    issue = standing.named(reference)
    files = handover(standing, issue.number if issue else "", code or "")
    if key_file:
        files.require_sealable()
    with advising_overwrite():
        for path in files.write(
            folder, formats, overwrite=overwrite, key=unlock(key_file) if key_file else None
        ):
            show(str(path))
    for reason in files.left_out(formats).values():
        say(reason)
    if files.notice and files.dossier:
        say(_("Certificate {number} is void.", number=files.dossier.number))
    elif files.notice:
        say(standing.summary())
    elif issue and issue.replaced_by:
        say(_("This certificate has been replaced by {number}.", number=", ".join(issue.replaced_by)))
    elif standing.state == "issued":
        for caution in standing.cautions:
            say(caution)
    elif not issue:
        say(_("The job is not issued, so the documents are marked DRAFT."))


@click.command("form", help=N_("Write a blank record form of a procedure, to print."))
@click.argument("name", metavar="PROCEDURE")
@folder_option
@click.option(
    "--format", "ending", type=click.Choice(["pdf", "md"]), help=N_("By default pdf, if it is installed.")
)
@click.option(
    "--point",
    "points",
    multiple=True,
    metavar="SERIES@VALUE",
    help=N_("Lay out columns at a set point, such as energy@2.5. May be repeated."),
)
@set_option
@language_option
@overwrite_option
def form_command(
    name: str,
    folder: Path,
    ending: str | None,
    points: tuple[str, ...],
    assignments: tuple[str, ...],
    code: str | None,
    overwrite: bool,
) -> None:
    from medcal_tui.workflow.documents.blank_form import write_blank_form
    from medcal_tui.workflow.procedures.library import find_procedure

    lab = open_lab()
    with advising_overwrite():
        show(
            str(
                write_blank_form(
                    lab,
                    find_procedure(lab, name),
                    folder,
                    ending or "",
                    code or "",
                    points,
                    parameters=parse_assignments(assignments),
                    overwrite=overwrite,
                )
            )
        )
