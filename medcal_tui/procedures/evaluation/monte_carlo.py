"""Monte Carlo for one result of an evaluation, and how its outcome is shown."""

import math
from decimal import Decimal
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from medcal_tui.i18n import Refusal, _
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.rounding import figure, to_place
from medcal_tui.metrology.units import unit, with_unit
from medcal_tui.procedures.evaluation.outcome import Result

if TYPE_CHECKING:
    from medcal_tui.metrology.montecarlo import Simulation

TRIALS, SEED = 1_000_000, 1
_BLOCKS = " ▁▂▃▄▅▆▇█"


def simulate_result(result: Result, digits: int, trials: int = TRIALS, seed: int = SEED) -> "Simulation":
    """At the result's own coverage probability, or 95 % where k is fixed. `digits` is the evaluation's."""
    if result.model is None:
        raise Refusal("“{result}” has no uncertainty to propagate.", result=result.label)
    from medcal_tui.metrology.montecarlo import simulate

    scale, probability = unit(result.unit).scale, result.coverage or 0.95
    return simulate(result.model, scale, trials=trials, seed=seed, probability=probability, digits=digits)


def certified_run(result: Result, digits: int) -> "Simulation":
    """Made once, however many documents and languages show it."""
    run: Simulation = result.simulation or simulate_result(result, digits)
    result.simulation = run
    return run


def interval_text(run: "Simulation", symbol: str) -> str:
    """Rounded outwards, at the second digit of its half-width."""
    half = Decimal(run.high - run.low) / 2
    step = Decimal(1).scaleb(half.adjusted() - 1)
    low, high = math.floor(Decimal(run.low) / step) * step, math.ceil(Decimal(run.high) / step) * step
    return with_unit(f"[{plain(low)}, {plain(high)}]", symbol)


def simulation_json(run: "Simulation") -> dict[str, Any]:
    return {
        **{key: getattr(run, key) for key in ("trials", "seed", "probability", "mean", "u")},
        "interval": [run.low, run.high],
        "first_order_interval": [run.first_low, run.first_high],
        "tolerance": run.tolerance,
        "validated": run.validated,
        "decisive": run.decisive,
    }


def _shown(run: "Simulation", value: float) -> str:
    """To the decimal place of the tolerance, so that the verdict can be checked by eye."""
    if not run.tolerance:
        return figure(value, 6)
    return plain(to_place(Decimal(value), math.floor(math.log10(run.tolerance))))


def simulation_title(run: "Simulation") -> str:
    return _("Monte Carlo: {trials} trials, seed {seed}", trials=run.trials, seed=run.seed)


def simulation_lines(run: "Simulation", symbol: str) -> list[str]:
    """The two intervals, and last the verdict."""
    own, first = (
        with_unit(f"{_shown(run, low)} ~ {_shown(run, high)}", symbol)
        for low, high in ((run.low, run.high), (run.first_low, run.first_high))
    )
    percent, tolerance = figure(100 * run.probability, 6), with_unit(figure(run.tolerance), symbol)
    verdict = _(
        "First order is validated: both ends agree within {tolerance}."
        if run.validated
        else "First order is NOT validated: an end differs by more than {tolerance}.",
        tolerance=tolerance,
    )
    return [
        _("{percent} % interval [ ] {own}; first order ( ) {first}", percent=percent, own=own, first=first),
        verdict if run.decisive else f"{verdict} {_('This is close: more trials could change it.')}",
    ]


def histogram(run: "Simulation", width: int, height: int) -> list[str]:
    """`height` rows of bars, an axis that marks both intervals, and the values at its ends."""
    totals = [0, *accumulate(run.counts)]

    def below(column: int) -> float:
        whole, part = divmod(column * len(run.counts), width)
        return totals[whole] + (run.counts[whole] * part / width if part else 0)

    counts = [below(column + 1) - below(column) for column in range(width)]
    eighths = [round(8 * height * count / (max(counts) or 1)) for count in counts]
    rows = ["".join(_BLOCKS[min(8, max(0, n - 8 * row))] for n in eighths) for row in reversed(range(height))]
    axis = ["─"] * width
    for value, mark in ((run.first_low, "("), (run.first_high, ")"), (run.low, "["), (run.high, "]")):
        axis[min(width - 1, int((value - run.start) / (run.stop - run.start) * width))] = mark
    start, stop = _shown(run, run.start), _shown(run, run.stop)
    return [*rows, "".join(axis), start + stop.rjust(width - len(start))]
