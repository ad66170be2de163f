"""Whether a standard can play a role in a procedure, and what it adds to a budget."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.limits import Limit, NeedsLevel, Term, parse_limit
from medcal_tui.metrology.quantity import DIVISORS, Input
from medcal_tui.metrology.standards import Figures
from medcal_tui.procedures.evaluation.outcome import Setting
from medcal_tui.procedures.model import Procedure, Role


def check_standard(procedure: Procedure, role_id: str, figures: Figures) -> None:
    """Refuse a standard that measures something else. One that is merely too coarse gets a warning later."""
    role = procedure.standards[role_id]
    if not role.uses(figures):
        return
    # A time base's relative error serves a duration and a rate alike.
    timing = all(
        units.compatible(one, "s") or units.compatible(one, "Hz") for one in (figures.unit, role.unit)
    )
    measures = bool(units.unit(figures.unit).dimension or figures.range)
    if measures and not (units.compatible(figures.unit, role.unit) or timing):
        raise Refusal(
            "This standard measures in {found}, and “{role}” needs {unit}.",
            found=figures.unit,
            role=role.label,
            unit=role.unit,
        )
    figures.check(role.unit)


def assumed_figures(role: Role, setting: Setting) -> Figures:
    text = setting.text
    return Figures(role.unit, mpe=text) if role.mpe else Figures(role.unit, U=text, k=str(role.k))


def half_width(limit: Limit, unit: str, level: Term | None) -> Decimal:
    """In `unit`. Limits that are not symmetric count by their farther end, since no shift is applied."""
    span = limit.span(level)
    if span is None:
        raise Refusal("No band of “{text}” covers {value}.", text=limit.text, value=str(level))
    interval = span.interval(unit, level, True)
    return max(abs(interval.low or Decimal(0)), abs(interval.high or Decimal(0)))


def errors(
    role: Role,
    figures: Figures,
    unit: str,
    level: Term | None,
    corrected: bool,
    assumed: bool,
    step: Term | None = None,
) -> Iterator[Input]:
    """The standard's components, for a reading of `level` in `unit`."""
    own = units.unit(unit)

    def size(text: str) -> Decimal:
        return half_width(figures.limit(text, step), unit, level) * own.scale

    if figures.U and (corrected or not figures.error_limit):
        yield Input(role.label, size(figures.U) / Decimal(figures.k), own, assumed=assumed)
    else:
        yield Input(
            role.label,
            size(figures.error_limit) / DIVISORS["rectangular"],
            own,
            "rectangular",
            assumed=assumed,
        )
    if figures.drift:
        label = Message("{standard}: drift", standard=role.label)
        yield Input(label, size(figures.drift) / DIVISORS["rectangular"], own, "rectangular")


def shortcomings(role: Role, figures: Figures) -> Iterator[tuple[str, Message]]:
    """Where a standard falls short of what the procedure asks of it."""
    if not units.compatible(figures.unit, role.unit):
        return
    needed = role.range.bounds(role.unit) if role.range else None
    ends = [end for end in (needed.low, needed.high) if end is not None] if needed else []
    if figures.range:
        own = parse_limit(figures.range).in_unit(figures.unit).bounds(role.unit)
        if not all(map(own._replace(low_open=False, high_open=False).holds, ends)):
            yield (
                "range",
                Message(
                    "{role}: the standard's range, {found}, does not cover {range}.",
                    role=role.label,
                    found=figures.range_text(),
                    range=role.range_text,
                ),
            )
    if role.required_mpe and figures.sized:
        stated = figures.limit(figures.error_limit or figures.U, Term(Decimal(0), role.unit))
        levels: list[Term | None] = [Term(end, role.unit) for end in ends]
        for level in levels or [None]:
            with suppress(Refusal, NeedsLevel):
                if half_width(stated, role.unit, level) > half_width(role.required_mpe, role.unit, level):
                    yield (
                        "mpe",
                        Message(
                            "{role}: the standard has {found}, and the procedure asks for {needed}.",
                            role=role.label,
                            found=figures.accuracy_text(),
                            needed=role.required_mpe.describe(role.unit),
                        ),
                    )
                    return
