"""A result against its limit, and figures precise enough to bear the outcome out."""

from collections.abc import Mapping
from decimal import Decimal

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.decisions import Rule, decide, uncertainty_ratio
from medcal_tui.metrology.limits import Interval, Limit, NeedsLevel, Span, Term
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.rounding import figure, significant, to_place
from medcal_tui.metrology.units import is_ratio, with_unit
from medcal_tui.procedures.evaluation.outcome import AppliedLimit, Result
from medcal_tui.procedures.model import Measurand

_MOST_DIGITS = 31


def applied_limit(
    measurand: Measurand, limit: Limit, own: bool, level: Term | None, value: Decimal | None
) -> AppliedLimit | None:
    """None outside every band. It has no interval while what it refers to is not known."""
    informative, symbol = measurand.informative and not own, measurand.unit
    try:
        if (span := limit.span(level)) is None:
            return None
        interval = span.interval(symbol, level, span.symmetric or measurand.kind != "temperature")
    except (NeedsLevel, Refusal):
        text = limit.describe(symbol, measurand.reference_unit)
        return AppliedLimit(text=text, short=limit.text, informative=informative, own=own)
    text = span.describe(symbol)
    short = text.removesuffix(f" {symbol}")
    worked = ""
    if span.of_level and is_ratio(symbol):
        # Beside a result in %, the limit as written would read as a plain sum.
        short = _worked_out(span, interval)
        text = f"{with_unit(short, symbol)} [{text}]"
    elif span.has_percentage and not is_ratio(symbol):
        worked = with_unit(_worked_out(span, interval), symbol)
    within = None if value is None else interval.holds(value)
    return AppliedLimit(
        text=text,
        short=short,
        worked=worked,
        informative=informative,
        own=own,
        interval=interval,
        within=within,
    )


def _worked_out(span: Span, interval: Interval) -> str:
    low, high = (None if end is None else ((Term(Decimal(figure(end, 7)), ""),),) for end in interval[:2])
    return span._replace(low=low, high=high).describe("")


def judge(
    result: Result, value: Decimal, expanded: Decimal | None, interval: Interval, rule: Rule | None
) -> None:
    if ratio := uncertainty_ratio(interval, expanded):
        result.tur = float(ratio)
    if rule:
        result.verdict = decide(value, expanded, interval, rule)

    def outcome(x: Decimal, U: Decimal | None) -> object:
        return interval.holds(x), rule and decide(x, U, interval, rule).outcome

    real = outcome(value, expanded)
    shown = Decimal(result.reported_value or 0)
    shown_U = None if expanded is None else Decimal(result.reported_U or 0)
    if outcome(shown, shown_U) == real:
        return
    result.close_call = True
    if expanded and outcome(value, shown_U) != real:
        longer = (significant(expanded, digits) for digits in range(2, _MOST_DIGITS))
        shown_U = next((U for U in longer if outcome(value, U) == real), expanded)
        result.deciding_U = plain(shown_U)
    place = int(shown.as_tuple().exponent)
    finer = [shown, *(to_place(value, place - more) for more in range(_MOST_DIGITS))]
    result.reported_value = plain(next((x for x in finer if outcome(x, shown_U) == real), value))


def worked_limit(
    ends: Mapping[str, Decimal], unit: str, informative: bool, value: Decimal | None
) -> AppliedLimit:
    """From the values of the formulas `within`, `at_least` and `at_most`."""
    margin = ends.get("within")
    low, high = (ends.get("at_least"), ends.get("at_most")) if margin is None else (-margin, margin)
    interval = Interval(low, high)
    short = _worked_out(Span(None, None, symmetric=margin is not None), interval)
    within = None if value is None else interval.holds(value)
    return AppliedLimit(
        text=with_unit(short, unit),
        short=short,
        informative=informative,
        own=False,
        interval=interval,
        within=within,
    )
