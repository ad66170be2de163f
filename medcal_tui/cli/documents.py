"""`medcal export`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from medcal_tui.cli.common import open_lab, say, show
from medcal_tui.i18n import N_, Refusal, _

_FORMATS = ("md", "csv", "pdf")

language_option = click.option(
    "--language",
    "code",
    type=click.Choice(["zh", "en", "both"]),
    help=N_("The documents' language. By default the job's, then the laboratory's, then that of --lang."),
)
overwrite_option = click.option("--overwrite", is_flag=True, help=N_("Replace files that differ."))


@contextmanager
def advising_overwrite() -> Iterator[None]:
    from medcal_tui.workflow.documents import WouldOverwrite

    try:
        yield
    except WouldOverwrite as error:
        raise Refusal("{problem} Add --overwrite to replace it.", problem=error) from None


def _formats(ctx: click.Context, param: click.Parameter, text: str) -> list[str]:
    names = [name.strip() for name in text.lower().replace("，", ",").split(",")]
    if unknown := [name for name in names if name not in _FORMATS]:
        choices = ", ".join(_FORMATS)
        raise click.BadParameter(_("“{text}” is not one of: {choices}.", text=unknown[0], choices=choices))
    return names


@click.command(
    "export",
    help=N_("Write a job's certificate, raw record and CSV files. JOB may be a certificate's number."),
)
@click.argument("reference", metavar="JOB")
@click.option(
    "--to",
    "folder",
    required=True,
    metavar="DIR",
    type=click.Path(path_type=Path, readable=False),
    help=N_("The folder to write into."),
)
@click.option(
    "--format",
    "formats",
    default="md,csv",
    metavar="LIST",
    callback=_formats,
    help=N_("Any of md, csv and pdf, with commas between. By default md,csv."),
)
@language_option
@overwrite_option
def export_command(
    reference: str, folder: Path, formats: list[str], code: str | None, overwrite: bool
) -> None:
    from medcal_tui.workflow.certificates.handover import handover
    from medcal_tui.workflow.certificates.standing import Standing
    from medcal_tui.workflow.jobs.loading import find_job

    lab = open_lab()
    standing = Standing(lab, find_job(lab, reference))
    issue = standing.named(reference)
    files = handover(standing, issue.number if issue else "", code or "")
    with advising_overwrite():
        for path in files.write(folder, formats, overwrite=overwrite):
            show(str(path))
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
