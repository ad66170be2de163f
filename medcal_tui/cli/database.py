"""`medcal verify` and `medcal backup`."""

from pathlib import Path

import click

from medcal_tui.cli.common import json_option, open_lab, print_json, say, show
from medcal_tui.i18n import N_, describe


@click.command("verify", help=N_("Check the database against its audit trail."))
@click.option(
    "--rebuild", is_flag=True, help=N_("First make the indexes and triggers anew. No record is changed.")
)
@json_option
def verify_command(rebuild: bool, as_json: bool) -> None:
    from medcal_tui.workflow.database import rebuild_indexes, verify_database

    lab = open_lab()
    if rebuild:
        rebuild_indexes(lab)
    verdict = verify_database(lab)
    if as_json:
        problems = [
            {"kind": finding.kind, "id": finding.values.get("id"), "message": describe(finding)}
            for finding in verdict.findings
        ]
        print_json({"records": verdict.records, "fingerprint": verdict.fingerprint, "problems": problems})
    elif not verdict.problems:
        show(str(verdict.summary()))
    if verdict.problems:
        for message in (*verdict.findings, verdict.summary()):
            say(message)
        raise click.exceptions.Exit(1)


@click.command(
    "backup",
    help=N_(
        "Copy the database, even while it is in use, and print the copy's path. TARGET is a new file or a "
        "folder; by default, backups/ beside the database."
    ),
)
@click.argument("target", required=False, type=click.Path(path_type=Path, readable=False))
def backup_command(target: Path | None) -> None:
    from medcal_tui.workflow.database import back_up

    show(str(back_up(open_lab(), target)))
