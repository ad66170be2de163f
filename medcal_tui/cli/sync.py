"""`medcal sync`: bundles out and in, receipts, gaps, conflicts, and handing out procedures."""

from typing import TYPE_CHECKING

import click

from medcal_tui.cli.common import json_option, open_lab, print_json, print_table, progress_line, say, show
from medcal_tui.i18n import N_, Message, _

if TYPE_CHECKING:
    from medcal_tui.workflow.sync.places import Where
    from medcal_tui.workflow.sync.reports import Exported, Imported

_recheck = click.option(
    "--recheck", is_flag=True, help=N_("Check every record there again, not only the new bundles.")
)


def _place(text: str) -> "Where":
    from medcal_tui.workflow.sync.places import parse_place

    return parse_place(text)


@click.group(
    "sync", help=N_("Exchange records with the office and other laptops, through a folder or PostgreSQL.")
)
def sync_command() -> None:
    pass


@sync_command.command(
    "export",
    help=N_(
        "Write what DESTINATION, a folder or a postgresql:// address, lacks as a bundle, and print its path."
    ),
)
@click.argument("destination")
@click.option("--visit", metavar="VISIT", help=N_("Send only this visit, and nothing of other customers."))
@_recheck
def export(destination: str, visit: str | None, recheck: bool) -> None:
    from medcal_tui.workflow.sync.bundles import export_bundle

    with progress_line() as progress:
        result = export_bundle(open_lab(), _place(destination), progress, visit=visit, recheck=recheck)
    _exported(result)


def _exported(result: "Exported") -> None:
    for message in (*result.warnings(), result.summary()):
        say(message)
    if result.bundle:
        show(str(result.bundle))


@sync_command.command(
    "import",
    help=N_("Merge every bundle in SOURCE, a folder or a postgresql:// address, each wholly or not at all."),
)
@click.argument("source")
@click.option("--dry-run", is_flag=True, help=N_("Say what would change, and change nothing."))
@click.option("--accept-gaps", metavar="REASON", help=N_("Merge the bundles that wait for a lost one."))
@click.option("--visit", metavar="VISIT", help=N_("Take this visit, and from now on only visits."))
@click.option("--everything", is_flag=True, help=N_("Take all records again, even those that were shed."))
@_recheck
@json_option
def import_(
    source: str,
    dry_run: bool,
    accept_gaps: str | None,
    visit: str | None,
    everything: bool,
    recheck: bool,
    as_json: bool,
) -> None:
    from medcal_tui.workflow.sync.bundles import Wishes, import_bundles

    wishes = Wishes(accept_gaps, visit, everything, recheck)
    with progress_line() as progress:
        result = import_bundles(open_lab(), _place(source), progress, dry_run, wishes)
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
    _imported(result)
    if result.refused:
        raise click.exceptions.Exit(1)


def _imported(result: "Imported") -> None:
    # A refusal with nothing else to tell is one plain message.
    for message in (*(result.summary() if result.merged or not result.refused else ()), *result.warnings()):
        say(message)
    if result.conflicts:
        say(Message("Conflicts: {count}. “medcal sync conflicts” lists them.", count=result.conflicts))
    for item in result.refused:
        say(f"medcal: {item.message}")


@sync_command.command("both", help=N_("Import from SOURCE, then export to it."))
@click.argument("source")
def both(source: str) -> None:
    from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles

    lab, where = open_lab(), _place(source)
    with progress_line() as progress:
        imported = import_bundles(lab, where, progress)
    _imported(imported)
    with progress_line() as progress:
        exported = export_bundle(lab, where, progress)
    _exported(exported)
    if imported.refused:
        raise click.exceptions.Exit(1)


@sync_command.command("status", help=N_("List the jobs that are only here, or sent and not yet confirmed."))
@json_option
def status(as_json: bool) -> None:
    from medcal_tui.workflow.sync import bundles, receipts
    from medcal_tui.workflow.sync.reports import waiting_messages

    lab = open_lab()
    jobs, sent, state = bundles.unexported_jobs(lab), receipts.unconfirmed_jobs(lab), bundles.status(lab)
    if as_json:
        unexported = [job.job for job in jobs]
        print_json({"unexported": unexported, "waiting": state.waiting, "conflicts": state.conflicts})
        return
    if jobs or sent:
        header = (_("Job"), _("Serial number"), _("Customer"), _("Sync"))
        print_table(
            header, ((j.job, j.serial, j.customer, receipts.whereabouts_text(lab, j)) for j in (*jobs, *sent))
        )
    say(
        Message(
            "Jobs not yet exported: {jobs}; conflicts: {conflicts}.",
            jobs=len(jobs),
            conflicts=state.conflicts,
        )
    )
    for message in (*state.remarks(), *waiting_messages(state.waiting)):
        say(message)


@sync_command.command("office", help=N_("Make this the office's database, whose exports carry receipts."))
@click.option("--undo", is_flag=True, help=N_("It is no longer the office's."))
def office(undo: bool) -> None:
    from medcal_tui.workflow.sync.receipts import set_office

    say(set_office(open_lab(), not undo))


@sync_command.command(
    "shed", help=N_("Remove finished visits that the office has confirmed: those named, or else all.")
)
@click.argument("visits", metavar="[VISIT]...", nargs=-1)
@click.option("--dry-run", is_flag=True, help=N_("Say what would change, and change nothing."))
def shed(visits: tuple[str, ...], dry_run: bool) -> None:
    from medcal_tui.workflow.sync.shedding import shed_visits

    result = shed_visits(open_lab(), visits, dry_run)
    for visit in result.visits:
        show(visit.id)
    for message in (*result.kept, result.summary(), *result.cautions):
        say(message)


@sync_command.command("gaps", help=N_("List every gap that was accepted, and the jobs that may rest on it."))
@json_option
def gaps(as_json: bool) -> None:
    from medcal_tui.workflow.sync.gaps import all_gaps

    found = all_gaps(open_lab())
    if as_json:
        print_json([gap.to_json() for gap in found])
        return
    for gap in found:
        show("\n  ".join(map(str, gap.lines())))
    if not found:
        say(_("No gap was ever accepted."))


@sync_command.command("review", help=N_("Take a gap, or a job that may rest on one, off the attention list."))
@click.argument("reference", metavar="JOB|BUNDLE")
@click.option("--reason", required=True, metavar="TEXT", help=N_("Why, for the record."))
def review(reference: str, reason: str) -> None:
    from medcal_tui.workflow.sync import gaps

    say(gaps.review(open_lab(), reference, reason))


@sync_command.command(
    "prepare", help=N_("Make medcal's tables and views on a PostgreSQL server, and let roles in.")
)
@click.argument("address")
@click.option(
    "--writer", multiple=True, metavar="ROLE", help=N_("A role that may read and add, but not alter.")
)
@click.option("--reader", multiple=True, metavar="ROLE", help=N_("A role that may only query the views."))
def prepare(address: str, writer: tuple[str, ...], reader: tuple[str, ...]) -> None:
    from medcal_tui.workflow.sync.places import prepare_server

    say(prepare_server(_place(address), writer, reader))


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
