"""Ties. Where a formula picks among equal values, its sensitivities depend on which it picks.

One imagined nudge of the inputs breaks every tie of a result, so `max` and `min` of the same values pick
different ones, as if they differed slightly. Of the nudges tried, the one with the largest uc counts.
"""

import math
import random
from decimal import Decimal
from itertools import product

from medcal_tui.metrology.quantity import (
    ONE,
    ZERO,
    Input,
    Quantity,
    correlations,
    derive,
    in_order,
    inputs_of,
    picked,
)

_STARTS, _PASSES = 128, 3
_MAX_WORK = 200_000  # operations replayed in the search
Choices = dict[Quantity, int]  # the argument picked; for `abs`, the sign


def untied(model: Quantity) -> Quantity:
    steps = in_order(model)
    if not any(step.tied for step in steps):
        return model
    search = _Search(steps)
    sources = sorted(inputs_of(steps), key=lambda source: (-source.u, source.dof))
    draw, trials, reach = random.Random(1), _MAX_WORK // len(steps), 1e3
    starts = {}
    for _start in range(max(1, min(_STARTS, 3 ** len(sources) * 2, trials // 2))):
        nudge = {s: draw.choice((1, -1)) * math.exp(draw.uniform(-3, 3)) * float(s.u) for s in sources}
        starts[tuple(search.choices(nudge).items())] = nudge
    chosen = max(starts, key=lambda choices: search.doubt(dict(choices)))
    nudge, best = starts[chosen], dict(chosen)
    doubt = search.doubt(best)
    # Then each input in turn is pushed past all the others.
    for _pass in range(_PASSES):
        before = doubt
        for source, sign in product(sources, (1, -1)):
            if (trials := trials - 1) < 0:
                break
            trial = nudge | {source: sign * reach * float(source.u)}
            choices = search.choices(trial)
            if choices != best and (found := search.doubt(choices)) > doubt:
                nudge, best, doubt, reach = trial, choices, found, min(reach * 4, 1e12)
        if doubt == before:
            break
    return model if search.doubt({}) == doubt else _rebuilt(steps, best)


class _Search:
    def __init__(self, steps: list[Quantity]) -> None:
        self.steps = steps
        self.slopes = {step: [float(slope) for slope in step.slopes] for step in steps}
        self.r = correlations(inputs_of(steps))

    def _slopes(self, step: Quantity, choices: Choices) -> list[float]:
        if step not in choices:
            return self.slopes[step]
        if step.op == "abs":
            return [choices[step]]
        return [index == choices[step] for index in range(len(step.args))]

    def choices(self, nudge: dict[Input, float]) -> Choices:
        moved: dict[Quantity, float] = {}
        choices: Choices = {}
        for step in self.steps:
            moves = [moved[arg] for arg in step.args]
            if step.tied:
                choices[step] = _choice(step, moves)
            moved[step] = (
                nudge[next(iter(step.terms))]
                if step.op == "input"
                else sum(c * move for c, move in zip(self._slopes(step, choices), moves, strict=True))
            )
        return choices

    def doubt(self, choices: Choices) -> tuple[float, float]:
        """The variance, and then how few its degrees of freedom are."""
        weights = dict.fromkeys(self.steps, 0.0) | {self.steps[-1]: 1.0}
        signed = dict.fromkeys(self.r, 0.0)
        for step in reversed(self.steps):
            if step.op == "input":
                source = next(iter(step.terms))
                signed[source] += weights[step] * float(source.u)
            for arg, slope in zip(step.args, self._slopes(step, choices), strict=True):
                weights[arg] += weights[step] * slope
        parts = {
            source: own * (own + sum(float(r) * signed[other] for other, r in self.r[source].items()))
            for source, own in signed.items()
        }
        fewness = sum(part * part / source.dof for source, part in parts.items())
        return float(f"{sum(parts.values()):.11e}"), float(f"{fewness:.11e}")


def _choice(step: Quantity, moves: list[float]) -> int:
    if step.op == "abs":
        return -1 if moves[0] < 0 else 1
    if step.op == "worst" and not step.value:
        return max(step.tied, key=lambda index: abs(moves[index]))
    sign = -1 if step.op == "min" or (step.op == "worst" and step.value < 0) else 1
    return max(step.tied, key=lambda index: sign * moves[index])


def _rebuilt(steps: list[Quantity], choices: Choices) -> Quantity:
    new: dict[Quantity, Quantity] = {}
    for step in steps:
        args = [new[arg] for arg in step.args]
        if not args:
            new[step] = step
        elif step.op in ("max", "min", "worst"):
            new[step] = picked(step.op, args, step.places, choices.get(step, step.slopes.index(ONE)))
        elif step in choices:
            new[step] = derive(step.op, ZERO, args, [Decimal(choices[step])])
        else:
            new[step] = derive(step.op, step.value, args, step.slopes)
    return new[steps[-1]]
