"""`medcal lab`, `staff`, `customer`, `device`, `standard` and `due`."""

from collections.abc import Callable
from datetime import date

import click
import msgspec

from medcal_tui.cli.authority import authorise, revoke, show_authorisations
from medcal_tui.cli.common import (
    json_option,
    open_lab,
    parse_assignments,
    print_json,
    print_table,
    say,
    set_option,
    show,
)
from medcal_tui.cli.importing import register_commands
from medcal_tui.cli.questions import drift_command, due_command, usage_command
from medcal_tui.i18n import N_, Refusal, _
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering.blocks import outlook
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.authorisations import any_recorded, authorisations
from medcal_tui.workflow.registers.entries import CONFLICT, Entry
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES, STAFF, STANDARDS, Register

__all__ = ["due_command"]

Assignments = tuple[str, ...]


def _changes(assignments: Assignments) -> dict[str, str]:
    if not assignments:
        raise click.UsageError(_("Say what to change, with --set NAME=VALUE."))
    return parse_assignments(assignments)


def _to_json(lab: Lab, entry: Entry) -> dict[str, object]:
    if entry.register is STAFF and any_recorded(lab):
        return entry.to_json() | {"authorisations": msgspec.to_builtins(authorisations(lab, entry))}
    if entry.register is not STANDARDS:
        return entry.to_json()
    return entry.to_json() | {"certificates": [c.to_json() for c in standards.certificates(lab, entry.id)]}


def _show(lab: Lab, entry: Entry, as_json: bool) -> None:
    if entry.conflicted:
        say(CONFLICT)
    if as_json:
        print_json(_to_json(lab, entry))
        return
    titles = entries.procedure_titles(lab) if entry.register is DEVICES else {}
    rows = [[name, *pair] for name, pair in entry.described(titles).items()]
    print_table(["id", "", entry.id] if entry.register.identity else [], rows)
    if entry.register is STAFF:
        show_authorisations(lab, entry)
    history = standards.certificates(lab, entry.id) if entry.register is STANDARDS else []
    if history:
        show()
        rows = [
            [*c.heading().values(), standards.standing_today(c, history), c.figures_text()] for c in history
        ]
        print_table([*standards.certificate_header(), "", ""], rows)


def _state(lab: Lab, entry: Entry) -> str:
    if entry.mark or entry.register is not STANDARDS:
        return entry.mark
    certificate = standards.in_force(standards.certificates(lab, entry.id), date.today())
    return str(certificate.validity(date.today())) if certificate else _("no certificate")


def _group(register: Register, summary: str) -> click.Group:
    group = click.Group(register.kind, help=summary)
    reference = click.argument("reference", metavar=register.identity.upper())

    def asset(text: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
        return (
            click.option("--asset", metavar="NUMBER", help=text)
            if register is DEVICES
            else lambda command: command
        )

    set_asset = asset(N_("The customer's asset number."))

    @group.command("list", help=N_("List the entries, or those in which each of WORDS occurs."))
    @click.argument("words", nargs=-1)
    @asset(N_("Only the device with this asset number."))
    @json_option
    def list_(words: tuple[str, ...], as_json: bool, asset: str | None = None) -> None:
        lab = open_lab()
        found = entries.search(lab, register, " ".join(words))
        if asset is not None:
            numbered = {entry.id for entry in entries.having(lab, register, "asset", asset)}
            found = [entry for entry in found if entry.id in numbered]
        if as_json:
            print_json([_to_json(lab, entry) for entry in found])
        elif found:
            titles = entries.procedure_titles(lab) if register is DEVICES else {}
            rows = ([e.id, *e.cells(titles), _state(lab, e)] for e in found)
            print_table(["id", *register.header(), ""], rows)
        else:
            say(
                _("There are no entries. “medcal {kind} add” adds one.", kind=register.kind)
                if not (words or asset)
                else _("Nothing matches.")
            )

    @group.command("show", help=N_("Show one entry."))
    @reference
    @json_option
    def show_(reference: str, as_json: bool) -> None:
        lab = open_lab()
        _show(lab, entries.find(lab, register, reference), as_json)

    @group.command("add", help=N_("Add an entry, and print its id."))
    @reference
    @set_option
    @set_asset
    def add(reference: str, assignments: Assignments, asset: str | None = None) -> None:
        assignments += () if asset is None else (f"asset={asset}",)
        lab, given = open_lab(), _with(assignments, register.identity, reference)
        added = (
            standards.add_standard(lab, given) if register is STANDARDS else entries.add(lab, register, given)
        )
        show(added.id)

    @group.command("set", help=N_("Change an entry. An empty value clears a detail; retired=yes retires it."))
    @reference
    @set_option
    @set_asset
    def set_(reference: str, assignments: Assignments, asset: str | None = None) -> None:
        assignments += () if asset is None else (f"asset={asset}",)
        lab, given = open_lab(), _changes(assignments)
        if register is STANDARDS and (names := given.keys() & standards.CERTIFICATE):
            raise Refusal(
                "“{name}” belongs to a certificate: see “medcal standard certificate”.", name=min(names)
            )
        entries.change(lab, entries.find(lab, register, reference), given)

    for command in register_commands(register.kind) if register in (DEVICES, STANDARDS) else ():
        group.add_command(command)
    return group


def _with(assignments: Assignments, name: str, argument: str) -> dict[str, str]:
    return parse_assignments((f"{name}={argument}", *assignments))


staff_command = _group(
    STAFF, N_("The staff.\n\nDetails: name, position, each also with _zh or _en, retired.")
)
customer_command = _group(
    CUSTOMERS, N_("The customers.\n\nDetails: name, address, each also with _zh or _en, contact, retired.")
)
device_command = _group(
    DEVICES,
    N_(
        "The customers' devices.\n\nDetails: serial, name, model, maker, asset, customer, place, procedure, "
        "interval (in months), retired. An id or an asset number serves in place of SERIAL."
    ),
)
standard_command = _group(
    STANDARDS,
    N_(
        "The measurement standards.\n\nDetails: serial, name, name_zh, name_en, model, maker, retired;"
        " “add” also takes those "
        "of a certificate. An id serves in place of SERIAL."
    ),
)
staff_command.add_command(authorise)
staff_command.add_command(revoke)
device_command.add_command(drift_command)
standard_command.add_command(usage_command)


@standard_command.group(
    "certificate",
    help=N_(
        "A standard's certificates.\n\nDetails: number, issuer, date, valid_until, unit, range, mpe, U, k, "
        "drift, corrections."
    ),
)
def certificate() -> None:
    pass


@certificate.command("add", help=N_("Add a certificate, after a recalibration."))
@click.argument("serial")
@click.argument("number")
@set_option
def add_certificate(serial: str, number: str, assignments: Assignments) -> None:
    lab = open_lab()
    standards.add_certificate(lab, entries.find(lab, STANDARDS, serial), _with(assignments, "number", number))


@certificate.command("set", help=N_("Correct a certificate that was entered wrongly."))
@click.argument("serial")
@click.argument("number")
@set_option
def correct_certificate(serial: str, number: str, assignments: Assignments) -> None:
    lab, given = open_lab(), _changes(assignments)
    standard = entries.find(lab, STANDARDS, serial)
    standards.correct_certificate(lab, standard, standards.find_certificate(lab, standard, number), given)


@certificate.command("withdraw", help=N_("Withdraw a certificate that was entered in error."))
@click.argument("serial")
@click.argument("number")
def withdraw_certificate(serial: str, number: str) -> None:
    lab = open_lab()
    standard = entries.find(lab, STANDARDS, serial)
    standards.withdraw_certificate(lab, standard, standards.find_certificate(lab, standard, number))


@click.group(
    "lab",
    help=N_(
        "The laboratory.\n\nDetails: name_zh, name_en, address_zh, address_en, contact, authorisation_zh, "
        "authorisation_en, prefix, language (zh, en or both), "
        "numbering, block_unauthorised, block_two_roles, "
        "country."
    ),
)
def lab_command() -> None:
    pass


@lab_command.command("show", help=N_("Show the laboratory's details."))
@json_option
def show_laboratory(as_json: bool) -> None:
    lab = open_lab()
    _show(lab, entries.laboratory(lab), as_json)


@lab_command.command("set", help=N_("Change the laboratory's details."))
@set_option
def set_laboratory(assignments: Assignments) -> None:
    lab, given = open_lab(), _changes(assignments)
    entries.change(lab, entries.laboratory(lab), given)
    if given.get("numbering"):
        say(outlook(lab))
