"""`medcal sync`: bundles out and in, conflicts, and handing out procedures."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from medcal_tui.cli.common import json_option, open_lab, print_json, print_table, progress_line, say, show
from medcal_tui.i18n import N_, Message, _

if TYPE_CHECKING:
    pass

_folder = click.argument("folder", metavar="DIR", type=click.Path(path_type=Path, readable=False))


@click.group("sync", help=N_("Exchange records with the office and other laptops, through folders."))
def sync_command() -> None:
    pass


@sync_command.command("export", help=N_("Write what DIR does not yet have as a bundle, and print its path."))
@_folder
def export(folder: Path) -> None:
    from medcal_tui.workflow.sync.bundles import export_bundle

    with progress_line() as progress:
        result = export_bundle(open_lab(), folder, progress)
    for message in (*result.warnings(), result.summary()):
        say(message)
    if result.bundle:
        show(str(result.bundle))


@sync_command.command("import", help=N_("Merge every bundle in DIR, each wholly or not at all."))
@_folder
@click.option("--dry-run", is_flag=True, help=N_("Say what would change, and change nothing."))
@json_option
def import_(folder: Path, dry_run: bool, as_json: bool) -> None:
    from medcal_tui.workflow.sync.bundles import import_bundles

    with progress_line() as progress:
        result = import_bundles(open_lab(), folder, progress, dry_run)
    if as_json:
        print_json(
            {
                "merged": result.merged,
                "known": result.known,
                "waiting": result.waiting,
                "refused": [{"bundle": item.bundle, "message": str(item.message)} for item in result.refused],
                "new_jobs": sorted(result.gained.new_jobs),
                "changed_jobs": sorted(result.gained.changed_jobs),
                "conflicts": result.conflicts,
            }
        )
    # A refusal with nothing else to tell is one plain message.
    for message in result.summary() if result.merged or not result.refused else ():
        say(message)
    for message in result.warnings():
        say(message)
    if result.conflicts:
        say(Message("Conflicts: {count}. “medcal sync conflicts” lists them.", count=result.conflicts))
    for item in result.refused:
        say(f"medcal: {item.message}")
    if result.refused:
        raise click.exceptions.Exit(1)


@sync_command.command("status", help=N_("List the jobs that are not yet exported."))
@json_option
def status(as_json: bool) -> None:
    from medcal_tui.workflow.sync import bundles
    from medcal_tui.workflow.sync.reports import waiting_messages

    lab = open_lab()
    jobs, state = bundles.unexported_jobs(lab), bundles.status(lab)
    waiting, conflicts = state.waiting, state.conflicts
    if as_json:
        print_json({"unexported": [job.job for job in jobs], "waiting": waiting, "conflicts": conflicts})
        return
    if jobs:
        header = (_("Job"), _("Serial number"), _("Customer"))
        print_table(header, ((job.job, job.serial, job.customer) for job in jobs))
    say(
        Message("Jobs not yet exported: {jobs}; conflicts: {conflicts}.", jobs=len(jobs), conflicts=conflicts)
    )
    for message in waiting_messages(waiting):
        say(message)


@sync_command.command("conflicts", help=N_("List what two laptops changed differently, with each version."))
@json_option
def conflicts(as_json: bool) -> None:
    from medcal_tui.workflow.sync.conflicts import open_conflicts

    found = open_conflicts(open_lab())
    if as_json:
        print_json([conflict.to_json() for conflict in found])
        return
    for conflict in found:
        job = f"{conflict.job.job} {conflict.job.serial}: " if conflict.job else ""
        show(f"{job}{conflict.subject}")
        for version in conflict.versions:
            show(f"  {version.fact.id}  {version.text}  [{version.source}] {version.reason}".rstrip())
    say(
        Message(
            "Keep a version with “medcal sync choose ID”. --all settles the whole job for that laptop."
            if found
            else "There are no conflicts."
        )
    )


@sync_command.command("choose", help=N_("Settle a conflict by keeping the version with this ID."))
@click.argument("reference", metavar="ID")
@click.option("--reason", default="", metavar="TEXT", help=N_("Why, for the record."))
@click.option(
    "--all", "every", is_flag=True, help=N_("Keep that laptop's version in all of the job's conflicts.")
)
def choose(reference: str, reason: str, every: bool) -> None:
    from medcal_tui.workflow.sync import conflicts

    lab = open_lab()
    chosen = (lab, *conflicts.find_version(lab, reference), reason)
    for message in conflicts.choose_laptop(*chosen) if every else [conflicts.choose(*chosen)]:
        say(message)


@sync_command.command("hand-out", help=N_("Send a procedure file to the laptops with the next bundle."))
@click.argument("procedure")
@click.option("--withdraw", is_flag=True, help=N_("Stop offering the procedure with this id."))
def hand_out(procedure: str, withdraw: bool) -> None:
    from medcal_tui.workflow.procedures import library

    say((library.withdraw if withdraw else library.hand_out)(open_lab(), procedure))
