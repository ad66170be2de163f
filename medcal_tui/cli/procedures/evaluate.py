"""`medcal evaluate`: results from a readings file, with nothing stored."""

from pathlib import Path

import click

from medcal_tui.cli.common import json_option, parse_assignments, say, set_option
from medcal_tui.cli.importing import file_options, file_progress
from medcal_tui.cli.procedures.files import named_procedure
from medcal_tui.cli.procedures.results import MonteCarlo, monte_carlo_options, print_evaluation
from medcal_tui.i18n import N_, _
from medcal_tui.procedures.evaluation.engine import evaluate
from medcal_tui.procedures.evaluation.outcome import Inputs
from medcal_tui.procedures.layout import parse_each
from medcal_tui.procedures.model import Condition
from medcal_tui.workflow.importing.readings import Selection, read_readings


@click.command("evaluate", help=N_("Work out the results of a readings file. Nothing is stored."))
@click.argument("procedure")
@click.argument("file", required=False, type=click.Path(path_type=Path, readable=False))
@set_option
@click.option("--digits", type=click.Choice(["1", "2"]), help=N_("Significant digits of U."))
@click.option("--rounding", type=click.Choice(["up", "nearest"]), help=N_("How U is rounded."))
@click.option(
    "--condition",
    "conditions",
    multiple=True,
    metavar="NAME=VALUE",
    help=N_("An ambient condition, such as temperature=23. May be repeated."),
)
@click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="RESULT=LIMIT",
    help=N_("The laboratory's own limit for a result, such as uniformity=±1.5. May be repeated."),
)
@click.option(
    "--rule",
    default="",
    metavar="RULE",
    help=N_("Give verdicts by this rule: simple, jjf1094, guard or guard4."),
)
@monte_carlo_options
@click.option(
    "--run",
    type=click.Choice(["as-found", "as-left"]),
    help=N_("Of a readings.csv that medcal exported, the run to take."),
)
@file_options
@json_option
def evaluate_command(
    procedure: str,
    file: Path | None,
    assignments: tuple[str, ...],
    digits: str | None,
    rounding: str | None,
    conditions: tuple[str, ...],
    limits: tuple[str, ...],
    rule: str,
    monte_carlo: MonteCarlo | None,
    run: str | None,
    selection: Selection,
    as_json: bool,
) -> None:
    chosen = named_procedure(procedure)
    parameters, own_limits = parse_assignments(assignments), parse_assignments(limits)
    ambient = parse_each(parse_assignments(conditions), chosen.conditions, Condition.parse)
    if file is None and chosen.series:
        raise click.MissingParameter(param_hint="'FILE'", param_type="argument")
    with file_progress():
        found = read_readings(chosen, file, selection, run or "") if file else None
    inputs = Inputs(
        readings=found.readings if found else {},
        parameters=parameters,
        conditions_start=ambient,
        limits=own_limits,
        rule=rule,
        digits=int(digits) if digits else None,
        rounding=rounding,
    )
    evaluation = evaluate(chosen, inputs)
    print_evaluation(evaluation, as_json, monte_carlo)
    for note in found.notes if found else ():
        say(note)
    if rule and not any(result.limit or result.verdict for result in evaluation.results):
        say(_("No result has a limit, so there is no verdict. Give one with --limit."))
