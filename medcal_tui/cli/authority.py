"""`medcal scope`, and the authorisations of `medcal staff`."""

from pathlib import Path

import click
import msgspec

from medcal_tui.cli.common import json_option, open_lab, print_json, print_table, say, show
from medcal_tui.i18n import N_, _, describe
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import authorisations, entries, scope
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import STAFF

Names = tuple[str, ...]
_ROLE = N_("calibrator, checker or approver. May be repeated.")
_procedures = click.option(
    "--procedure", "procedures", multiple=True, metavar="ID", help=N_("By default all. May be repeated.")
)


def _each(given: Names) -> list[str]:
    return [name.strip() for text in given for name in text.split(",")]


def show_authorisations(lab: Lab, person: Entry) -> None:
    if held := authorisations.authorisations(lab, person):
        show()
        print_table([*map(describe, authorisations.header())], ([*map(describe, a.cells({}))] for a in held))


@click.command(help=N_("Record what someone may do. Doing it again changes the days."))
@click.argument("name")
@click.option("--role", "roles", multiple=True, required=True, metavar="ROLE", help=_ROLE)
@_procedures
@click.option("--from", "first", default="", metavar="DATE", help=N_("The first day."))
@click.option("--until", "last", default="", metavar="DATE", help=N_("The last day."))
def authorise(name: str, roles: Names, procedures: Names, first: str, last: str) -> None:
    lab = open_lab()
    authorisations.authorise(
        lab, entries.find(lab, STAFF, name), _each(roles), _each(procedures), first, last
    )


@click.command(help=N_("Withdraw someone's authorisations: all, or those of a role or a procedure."))
@click.argument("name")
@click.option("--role", "roles", multiple=True, metavar="ROLE", help=_ROLE)
@_procedures
def revoke(name: str, roles: Names, procedures: Names) -> None:
    lab = open_lab()
    authorisations.revoke(lab, entries.find(lab, STAFF, name), _each(roles), _each(procedures))


@click.group("scope", help=N_("The accredited scope, with its CMC by result and range."))
def scope_command() -> None:
    pass


@scope_command.command("list", help=N_("List the scope."))
@json_option
def list_scope(as_json: bool) -> None:
    rows = scope.capabilities(open_lab())
    if as_json:
        print_json(msgspec.to_builtins(rows))
    elif rows:
        print_table([*map(describe, scope.header())], ([*map(describe, row.cells())] for row in rows))
    else:
        say(_("There are no entries. “medcal {kind} add” adds one.", kind="scope"))


_range = click.option("--range", "span", default="", metavar="RANGE", help=N_("Such as 20 ~ 50 °C."))


@scope_command.command(
    help=N_("Add a result, or change its CMC. Without RESULT: every result that has no row.")
)
@click.argument("procedure")
@click.argument("result", default="")
@_range
@click.option("--cmc", default="", metavar="U", help=N_("The smallest U, such as 0.2 °C, 2 % or 1 % + 0.2."))
def add(procedure: str, result: str, span: str, cmc: str) -> None:
    scope.record(open_lab(), {"procedure": procedure, "result": result, "range": span, "cmc": cmc})


@scope_command.command(help=N_("Take a procedure, a result or one range out of the scope."))
@click.argument("procedure")
@click.argument("result", default="")
@_range
def remove(procedure: str, result: str, span: str) -> None:
    say(_("Rows taken out of the scope: {count}.", count=scope.remove(open_lab(), procedure, result, span)))


@scope_command.command("import", help=N_("Add rows from a CSV or Excel file: procedure, result, range, cmc."))
@click.argument("file", type=click.Path(path_type=Path, readable=False))
def import_scope(file: Path) -> None:
    from medcal_tui.workflow.importing.scope import import_scope

    say(import_scope(open_lab(), file))
