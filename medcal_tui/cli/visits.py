"""`medcal visit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from medcal_tui.cli.common import (
    json_option,
    open_lab,
    parse_assignments,
    print_json,
    print_table,
    progress_line,
    say,
    set_option,
    show,
)
from medcal_tui.cli.documents import advising_overwrite, folder_option, formats_option, overwrite_option
from medcal_tui.cli.importing import (
    column_mapping,
    dates_option,
    encoding_option,
    heading_option,
    sheet_option,
)
from medcal_tui.cli.jobs.changes import standard_option
from medcal_tui.cli.jobs.listing import job_json, print_jobs
from medcal_tui.cli.sealing import sign_option, unlock
from medcal_tui.i18n import N_, _
from medcal_tui.workflow.jobs.loading import list_jobs
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import STANDARDS
from medcal_tui.workflow.visits.giving import new_visit, set_visit
from medcal_tui.workflow.visits.visit import Visit, find_visit, jobs_of, list_visits, tally

if TYPE_CHECKING:
    from medcal_tui.workflow.visits.finishing import Finished

_visit_argument = click.argument("reference", metavar="VISIT")


def _open(reference: str) -> tuple[Lab, Visit]:
    lab = open_lab()
    return lab, find_visit(lab, reference)


@click.group(
    "visit", help=N_("Work through a customer's devices together. VISIT is an id or an order number.")
)
def visit_command() -> None:
    pass


@visit_command.command(
    "new", help=N_("Start a visit, and print its id. --set takes order, and a job's details.")
)
@click.option("--customer", required=True, metavar="TEXT", help=N_("The customer's name."))
@set_option
@standard_option
def new(customer: str, assignments: Sequence[str], standards: Sequence[str]) -> None:
    given = parse_assignments([f"customer={customer}", *assignments])
    show(new_visit(open_lab(), given, parse_assignments(standards, "--standard")).id)


@visit_command.command(
    "add", help=N_("Add a job for each device in a ledger, or else in the register, and print the new ids.")
)
@_visit_argument
@click.argument("file", required=False, type=click.Path(path_type=Path, readable=False))
@click.option(
    "--procedure",
    default="",
    metavar="ID",
    help=N_("For a ledger's rows that name none. Without a ledger, only its devices."),
)
@click.option("--due", is_flag=True, help=N_("The customer's devices that are overdue or due soon."))
@sheet_option
@heading_option
@encoding_option
@dates_option
def add(
    reference: str,
    file: Path | None,
    procedure: str,
    due: bool,
    sheet: str,
    columns: Sequence[str],
    encoding: str,
    dates: str | None,
) -> None:
    from medcal_tui.workflow.importing.registers.rows import LedgerOptions
    from medcal_tui.workflow.procedures.library import find_procedure
    from medcal_tui.workflow.visits import adding

    (lab, visit), outcomes = _open(reference), []
    if procedure:
        find_procedure(lab, procedure)
    with progress_line() as progress:
        if file:
            options = LedgerOptions(sheet, column_mapping(columns), encoding, dates or "")
            outcomes.append(adding.add_ledger(lab, visit, file, options, procedure, progress))
        if due or not file:
            outcomes.append(adding.add_registered(lab, visit, due=due, procedure=procedure))
    for added in outcomes:
        for job in added.jobs:
            show(job)
        for message in added.messages():
            say(message)
    if any(added.left_out for added in outcomes):
        raise click.exceptions.Exit(1)


@visit_command.command(
    "set", help=N_("Give details or standards to the unissued jobs. Their own values stay.")
)
@_visit_argument
@click.option("--place", default="", metavar="TEXT", help=N_("Only to the jobs in this place or ward."))
@set_option
@standard_option
def set_details(reference: str, place: str, assignments: Sequence[str], standards: Sequence[str]) -> None:
    if not (assignments or standards):
        raise click.UsageError(_("Give --set or --standard."))
    chosen = parse_assignments(standards, "--standard")
    for message in set_visit(*_open(reference), parse_assignments(assignments), chosen, place).messages():
        say(message)


def _about(lab: Lab, visit: Visit) -> dict[str, object]:
    done, devices = tally(jobs_of(lab, visit))
    about = {
        "id": visit.id,
        "customer": visit.customer,
        "order": visit.order or None,
        "created": visit.created,
    }
    return {**about, "devices": devices, "done": done}


@visit_command.command("show", help=N_("Show a visit, what was agreed, and its jobs."))
@_visit_argument
@json_option
def show_visit(reference: str, as_json: bool) -> None:
    lab, visit = _open(reference)
    jobs = list_jobs(lab, visit=visit.id)
    standards = {role: entries.load(lab, STANDARDS, each)["serial"] for role, each in visit.standards.items()}
    if as_json:
        more = {
            "details": visit.details,
            "standards": standards,
            "jobs": [job_json(lab, job) for job in jobs],
        }
        print_json({**_about(lab, visit), **more})
        return
    print_table(
        (),
        [
            (_("Visit"), visit.id),
            (_("Order number"), visit.order),
            *visit.details.items(),
            *standards.items(),
        ],
    )
    show()
    print_jobs(jobs)


@visit_command.command("list", help=N_("List visits, newest first."))
@json_option
def list_all(as_json: bool) -> None:
    lab = open_lab()
    rows = [_about(lab, visit) for visit in list_visits(lab)]
    if as_json:
        print_json(rows)
        return
    header = _("Visit"), _("Customer"), _("Order number"), _("Date"), _("Done")
    names = ("id", "customer", "order", "created")
    print_table(
        header, ([*(str(row[n] or "") for n in names), f"{row['done']}/{row['devices']}"] for row in rows)
    )


def _report(finished: "Finished", total: str) -> None:
    for message in (total, *finished.cautions, *finished.refused):
        say(message)
    if finished.refused:
        raise click.exceptions.Exit(1)


@visit_command.command("check", help=N_("Check every job that is ready, and name each that is not."))
@_visit_argument
@click.option("--by", metavar="NAME", help=N_("The checker. By default the operator."))
def check(reference: str, by: str | None) -> None:
    from medcal_tui.workflow.visits.finishing import check_visit

    lab, visit = _open(reference)
    with progress_line() as progress:
        finished = check_visit(lab, visit, lab.operator if by is None else by, progress)
    _report(finished, _("Jobs checked: {count}.", count=len(finished.done)))


@visit_command.command("issue", help=N_("Issue every job that is checked, and print the numbers."))
@_visit_argument
@click.option("--by", metavar="NAME", help=N_("The approver. By default the operator."))
def issue(reference: str, by: str | None) -> None:
    from medcal_tui.workflow.visits.finishing import issue_visit

    lab, visit = _open(reference)
    with progress_line() as progress:
        finished = issue_visit(lab, visit, lab.operator if by is None else by, progress)
    for job in finished.done:
        show(job.number)
    _report(finished, _("Certificates issued: {count}.", count=len(finished.done)))


@visit_command.command(
    "export", help=N_("Write the customer's folder: certificates and notices by ward, and a summary.")
)
@_visit_argument
@folder_option
@formats_option
@click.option("--records", is_flag=True, help=N_("Also write the raw records and their data."))
@sign_option
@overwrite_option
def export(
    reference: str, folder: Path, formats: list[str], records: bool, key_file: Path | None, overwrite: bool
) -> None:
    from medcal_tui.workflow.visits.folder import export_visit

    lab, visit = _open(reference)
    key = unlock(key_file) if key_file else None
    with advising_overwrite(), progress_line() as progress:
        written = export_visit(
            lab, visit, folder, formats, progress, records=records, overwrite=overwrite, key=key
        )
    for path in written.paths:
        show(str(path))
    for message in (written.summary(), *written.cautions):
        say(message)
