"""Printing an evaluation, for `evaluate` and `job show`."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from medcal_tui.cli.common import print_json, print_table, say, show
from medcal_tui.i18n import N_, Refusal, _
from medcal_tui.metrology.decisions import OUTCOMES
from medcal_tui.procedures.evaluation import budget_text
from medcal_tui.procedures.evaluation.monte_carlo import (
    SEED,
    TRIALS,
    histogram,
    simulate_result,
    simulation_json,
    simulation_lines,
    simulation_title,
)
from medcal_tui.procedures.evaluation.outcome import Evaluation, Result

if TYPE_CHECKING:
    from medcal_tui.metrology.montecarlo import Simulation


class MonteCarlo(NamedTuple):
    trials: int
    seed: int


def monte_carlo_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds --monte-carlo, --trials and --seed, which reach the command as one argument, `monte_carlo`."""

    @click.option("--monte-carlo", is_flag=True, help=N_("Check each uncertainty by Monte Carlo (JCGM 101)."))
    @click.option("--trials", type=int, metavar="N", help=N_("Monte Carlo trials: a million unless given."))
    @click.option(
        "--seed", type=click.IntRange(0), metavar="N", help=N_("The Monte Carlo seed: 1 unless given.")
    )
    @wraps(command)
    def with_options(monte_carlo: bool, trials: int | None, seed: int | None, **others: Any) -> None:
        chosen = MonteCarlo(TRIALS if trials is None else trials, SEED if seed is None else seed)
        command(monte_carlo=chosen if monte_carlo or (trials, seed) != (None, None) else None, **others)

    return with_options


def print_evaluation(
    evaluation: Evaluation,
    as_json: bool = False,
    monte_carlo: MonteCarlo | None = None,
    extra: Mapping[str, object] | None = None,
) -> None:
    """As JSON, with the `extra` keys; or as text, with the warnings on standard error."""
    runs = _simulate(evaluation, monte_carlo) if monte_carlo else {}
    if as_json:
        data = evaluation.to_json()
        for result, entry in zip(evaluation.results, data["results"], strict=True) if monte_carlo else ():
            run = runs.get(result.key)
            entry["monte_carlo"] = run and simulation_json(run)
        print_json({**data, **(extra or {})})
        return
    _print_results(evaluation.results)
    for result in evaluation.results:
        if result.close_call:
            show(budget_text.close_call_text(result))
    if conclusion := evaluation.conclusion:
        show(_("Conclusion: {conclusion}", conclusion=_(OUTCOMES.get(conclusion, N_("not yet reached")))))
    for result in evaluation.results:
        if result.budget or result.reason:
            _print_budget(result, runs.get(result.key))
    for flag in evaluation.warnings:
        say(_("Warning: {message}", message=flag.message))


def _simulate(evaluation: Evaluation, monte_carlo: MonteCarlo) -> dict[str, "Simulation"]:
    from medcal_tui.metrology.montecarlo import check_trials

    check_trials(monte_carlo.trials)
    runs = {}
    for result in evaluation.results:
        if result.model is not None:
            try:
                runs[result.key] = simulate_result(result, evaluation.digits, *monte_carlo)
            except Refusal as cause:
                say(_("{name}: {cause}", name=result.label, cause=cause))
    return runs


def _print_results(results: list[Result]) -> None:
    header = [_("Result"), _("Value"), "U", "k", _("Limit"), "", ""]
    rows = [
        [
            *(str(result.label), result.value_text, result.U_text, result.k_text),
            *(
                str(result.limit or ""),
                budget_text.outcome_text(result),
                _("provisional") * result.provisional,
            ),
        ]
        for result in results
    ]
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    print_table(
        [header[i] for i in used],
        ([row[i] for i in used] for row in rows),
        "".join("<>>>><<"[i] for i in used),
    )


def _print_budget(result: Result, run: "Simulation | None") -> None:
    show()
    show(str(result.label))
    if result.reason:
        show(str(result.reason))
        return
    print_table(
        budget_text.budget_header(), map(budget_text.budget_cells, result.budget), budget_text.BUDGET_ALIGN
    )
    lines = budget_text.budget_notes(result)
    if run:
        lines += [simulation_title(run), *histogram(run, 72, 4)]
        lines += simulation_lines(run, result.unit)
    for line in lines:
        show(line.rstrip())
