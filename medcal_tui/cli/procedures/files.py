"""`medcal procedures` and `medcal procedure`: list, start and check procedure files."""

import sys
from pathlib import Path
from typing import Any

import click

from medcal_tui import folders
from medcal_tui.cli.common import json_option, open_lab, print_json, print_table, say, show
from medcal_tui.cli.procedures.confirming import confirm_command, sheet_command
from medcal_tui.i18n import N_, Message, Refusal, _
from medcal_tui.procedures import loader
from medcal_tui.procedures.format.omissions import omissions
from medcal_tui.procedures.model import Procedure


def _has_database() -> bool:
    """Procedures that the office handed out are kept there. None is created just to look."""
    database: Path = click.get_current_context().obj.database
    return database.is_file()


def named_procedure(name: str) -> Procedure:
    """The first built-in ones and files need no database."""
    try:
        found = loader.load(name, folders.home() / "procedures")
        # One that the office handed out goes before a later built-in one of its id.
        if name not in loader.BUILT_IN_IDS or name in loader.RESERVED_IDS or not _has_database():
            return found
    except Refusal:
        if Path(name).suffix or not _has_database():
            raise
    from medcal_tui.workflow.procedures.library import find_procedure

    return find_procedure(open_lab(), name)


@click.command("procedures", help=N_("List the procedures."))
@json_option
def procedures_command(as_json: bool) -> None:
    if _has_database():
        from medcal_tui.workflow.procedures.library import available_procedures

        procedures, problems = available_procedures(open_lab())
    else:
        procedures, problems = loader.available(folders.home() / "procedures")
    if as_json:
        print_json([_described(procedure) for procedure in procedures])
    else:
        rows = ([one.id, str(one.title), str(one.code)] for one in procedures)
        print_table(["id", _("Title"), _("Specification")], rows)
    for problem in problems:
        say(problem)


def _described(procedure: Procedure) -> dict[str, Any]:
    tables = procedure.tables
    return {
        "id": procedure.id,
        "version": procedure.version,
        "title": str(procedure.title),
        "kind": procedure.kind,
        "specification": f"{procedure.code} {procedure.specification}".strip(),
        "series": [
            {
                "name": series.id,
                "label": str(series.label),
                "unit": series.unit,
                "rows": tables[series.table].rows,
                "points": tables[series.table].points is not None,
                "optional": tables[series.table].optional,
            }
            for series in procedure.series.values()
        ],
        "parameters": [
            {
                "name": p.id,
                "label": str(p.label),
                "unit": p.unit,
                "default": p.default,
                "choices": list(p.choices),
            }
            for p in procedure.parameters.values()
        ],
        "results": [{"id": r.id, "label": str(r.label), "unit": r.unit} for r in procedure.results.values()],
    }


@click.group("procedure", help=N_("Write, check, read and confirm procedures."))
def procedure_command() -> None:
    pass


procedure_command.add_command(sheet_command)
procedure_command.add_command(confirm_command)


@procedure_command.command(
    "new",
    help=N_(
        "Start a procedure from a commented template. NAME is its id, or a file to write. "
        "Without NAME, print the text."
    ),
)
@click.argument("name", required=False)
@click.option(
    "--from",
    "model",
    default="template",
    metavar="PROCEDURE",
    help=N_("Copy this procedure instead, or the tutorial's infusion-pump."),
)
def new_command(name: str | None, model: str) -> None:
    from medcal_tui.workflow.procedures.authoring import new_procedure, starting_text

    if name is None:
        show(starting_text(model).rstrip())
        return
    show(str(new_procedure(name, model)))
    say(_("Edit it, then check it with “medcal procedure check”."))


@procedure_command.command("check", help=N_("Report every error in a procedure file, with its line."))
@click.argument("file")
def check_command(file: str) -> None:
    try:
        procedure = loader.load(file, folders.home() / "procedures")
    except loader.InvalidProcedure as invalid:
        for problem in invalid.problems:
            say(_("{name}: {cause}", name=file, cause=problem))
        sys.exit(1)
    cautions = omissions(procedure)
    if procedure.id in loader.RESERVED_IDS and procedure.source != loader.load(procedure.id).source:
        cautions.append(
            Message("“{id}” is a built-in id, so this would not be listed. Change it.", id=procedure.id)
        )
    for caution in cautions:
        say(_("Warning: {message}", message=caution))
    show(
        _(
            "{name} has no errors. Series: {series}. Results: {results}.",
            name=procedure.id,
            series=", ".join(procedure.series) or "-",
            results=", ".join(procedure.results),
        )
    )
