"""`medcal certificate`: from draft to issue, and amendment."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from medcal_tui.cli.common import json_option, open_lab, print_json, print_table, say, show
from medcal_tui.cli.documents import advising_overwrite, language_option, overwrite_option
from medcal_tui.i18n import N_, Refusal, _, language
from medcal_tui.workflow.jobs.detail_names import STANDARD

if TYPE_CHECKING:
    from medcal_tui.workflow.certificates.blockers import Blocker
    from medcal_tui.workflow.certificates.standing import Standing
    from medcal_tui.workflow.lab import Lab

job_argument = click.argument("reference", metavar="JOB")


def _standing(reference: str) -> "Standing":
    from medcal_tui.workflow.certificates.standing import Standing
    from medcal_tui.workflow.jobs.loading import find_job

    lab = open_lab()
    return Standing(lab, find_job(lab, reference))


@click.group("certificate", help=N_("Check, issue, amend and void certificates."))
def certificate_command() -> None:
    pass


@certificate_command.command("status", help=N_("Show where a job stands, and what still blocks issue."))
@job_argument
@json_option
def status(reference: str, as_json: bool) -> None:
    standing = _standing(reference)
    if as_json:
        print_json(standing.to_json())
        return
    show(str(standing.summary()))
    for blocker in standing.blockers:
        show(f"- {blocker.message}")
        for command in _remedies(standing.job.id, blocker):
            show(f"    medcal {command}")
    for caution in standing.cautions:
        show(f"! {caution}")


def _remedies(job: str, blocker: "Blocker") -> list[str]:
    from medcal_tui.workflow.jobs.job import AS_FOUND

    commands = {
        "conflict": "sync conflicts",
        "laboratory_conflict": "sync conflicts",
        "laboratory": f"lab set --set name_{language()}=... --set address_{language()}=...",
        "amendment": f"certificate amend {job} --reason ...",
        "check_date": f"certificate check {job}",
        "checker": f"certificate check {job} --by ...",
        "calibrator": "staff authorise ... --role calibrator",
        "no_results": f"open {job}",
    }
    found = [commands[blocker.code]] if blocker.code in commands else []
    if role := STANDARD.member(blocker.field):
        found.append(f"job set {job} --standard {role}=...")
    elif blocker.field:
        found.append(f"job set {job} --set {blocker.field}=...")
    if finding := blocker.finding:
        found += [f"open {job}"] if finding.series else []
        run = "" if finding.run == AS_FOUND else f" --run {finding.run}"
        found.append(f'job explain {job} "{finding.key}" ...{run}')
    return found


@certificate_command.command(
    "check", help=N_("Record that a job has been checked. Any later change undoes it.")
)
@job_argument
@click.option("--by", metavar="NAME", help=N_("The checker. By default the operator."))
def check(reference: str, by: str | None) -> None:
    from medcal_tui.workflow.certificates import steps
    from medcal_tui.workflow.certificates.standing import Standing

    standing = _standing(reference)
    lab = standing.lab
    checked = Standing(lab, steps.check(lab, standing.job, lab.operator if by is None else by))
    for message in (checked.summary(), *checked.cautions):
        say(message)


@certificate_command.command("issue", help=N_("Issue a checked job's certificate, and print its number."))
@job_argument
@click.option("--by", metavar="NAME", help=N_("The approver. By default the operator."))
@language_option
def issue(reference: str, by: str | None, code: str | None) -> None:
    from medcal_tui.workflow.certificates import steps
    from medcal_tui.workflow.certificates.standing import Standing

    standing = _standing(reference)
    lab = standing.lab
    job = steps.issue(lab, standing.job, lab.operator if by is None else by, code or "")
    show(job.number)
    for caution in Standing(lab, job).cautions:
        say(caution)


@certificate_command.command("amend", help=N_("Reopen an issued job, to check and issue a replacement."))
@job_argument
@click.option("--reason", metavar="TEXT", help=N_("Why. The new certificate shows it."))
@click.option("--cancel", is_flag=True, help=N_("Close the job again, if nothing in it has changed."))
def amend(reference: str, reason: str | None, cancel: bool) -> None:
    from medcal_tui.workflow.certificates import steps

    if cancel == (reason is not None):
        raise click.UsageError(_("Give either --reason or --cancel."))
    standing = _standing(reference)
    if reason is None:
        steps.cancel_amendment(standing.lab, standing.job)
    else:
        steps.amend(standing.lab, standing.job, reason)
        say(_("Reopened. Make the changes, then check and issue again."))


def _which(command: Callable[..., None]) -> Callable[..., None]:
    """One certificate, or all that relied on a standard."""

    @click.argument("number", required=False)
    @click.option(
        "--standard", metavar="STANDARD", help=N_("In place of NUMBER: all that relied on this standard.")
    )
    @click.option("--from", "first", default="", metavar="DATE", help=N_("The first calibration date."))
    @click.option("--to", "last", default="", metavar="DATE", help=N_("The last calibration date."))
    @click.option("--reason", required=True, metavar="TEXT", help=N_("Why. The record shows it."))
    @click.option("--by", metavar="NAME", help=N_("Who decided. By default the operator."))
    def chosen(
        number: str | None, standard: str | None, first: str, last: str, reason: str, by: str | None
    ) -> None:
        from medcal_tui.workflow.questions import usage
        from medcal_tui.workflow.registers import entries
        from medcal_tui.workflow.registers.kinds import STANDARDS

        if not ((number and not (standard or first or last)) or (standard and first and last and not number)):
            raise click.UsageError(_("Give either NUMBER, or --standard with --from and --to."))
        lab, numbers = open_lab(), [number]
        if standard:
            period = usage.parse_period(first, last)
            numbers = [*usage.in_force(usage.usage(lab, entries.find(lab, STANDARDS, standard), *period))]
        if not numbers:
            raise Refusal("No certificate in force relied on this standard in that period.")
        command(lab, numbers, reason, lab.operator if by is None else by, bool(standard))

    return chosen


@certificate_command.command("void", help=N_("Make certificates void, for good, and print their numbers."))
@_which
def void(lab: "Lab", numbers: list[str], reason: str, by: str, _several: bool) -> None:
    from medcal_tui.workflow.certificates import voiding

    for number in voiding.void(lab, numbers, reason, by):
        show(number)
    say(_("“medcal export NUMBER --to DIR” writes the notice for the customer."))


@certificate_command.command("uphold", help=N_("Record that certificates on the attention list stand."))
@_which
def uphold(lab: "Lab", numbers: list[str], reason: str, by: str, several: bool) -> None:
    from medcal_tui.workflow.attention import listing

    if several:
        doubted = {item.number for item in listing.certificates_in_doubt(lab) if item.upholdable}
        numbers = [number for number in numbers if number in doubted]
    listing.uphold(lab, numbers, reason, by)
    say(_("Certificates upheld: {count}.", count=len(numbers)))


@certificate_command.command("list", help=N_("List issued certificates, of one job or of all, newest first."))
@click.argument("reference", metavar="[JOB]", required=False)
@json_option
def list_issued(reference: str | None, as_json: bool) -> None:
    import msgspec

    from medcal_tui.workflow.certificates.frozen import issues

    found = (issues(open_lab()) if reference is None else _standing(reference).issues)[::-1]
    if as_json:
        print_json(msgspec.to_builtins(found))
    elif found:
        print_table(
            [
                _("Certificate number"),
                _("Date of issue"),
                _("Job"),
                _("Approved by"),
                _("State"),
                _("Replaced by"),
            ],
            ([i.number, i.date, i.job, i.approver, str(i.status), ", ".join(i.replaced_by)] for i in found),
        )
    else:
        say(_("No certificate has been issued."))


@certificate_command.command(
    "verify",
    help=N_(
        "Tell whether a certificate is current, replaced, void, unknown or altered. Give the text of its QR "
        "code, its number, or an exported file. Exits with 1 unless it is current."
    ),
)
@click.argument("given", metavar="FILE.pdf|CODE|NUMBER")
@json_option
def verify(given: str, as_json: bool) -> None:
    from medcal_tui.workflow.certificates.authenticity import examine

    answer = examine(open_lab(), given)
    if as_json:
        print_json(answer.to_json())
    else:
        show(str(answer.summary()))
        print_table([], answer.facts())
        if caveat := answer.caveat():
            say(caveat)
    if answer.status != "current":
        click.get_current_context().exit(1)


@certificate_command.command("templates", help=N_("Copy out the built-in templates, to edit them."))
@click.option(
    "--to",
    "folder",
    metavar="DIR",
    type=click.Path(path_type=Path, readable=False),
    help=N_("By default the data folder's templates/, where they take effect."),
)
@overwrite_option
def templates(folder: Path | None, overwrite: bool) -> None:
    from medcal_tui.workflow.documents.exporting import copy_templates
    from medcal_tui.workflow.documents.house import template_folder

    with advising_overwrite():
        for path in copy_templates(folder or template_folder(), overwrite=overwrite):
            show(str(path))
