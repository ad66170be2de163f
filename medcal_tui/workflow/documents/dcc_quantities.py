"""Results and conditions as the quantities of a Digital Calibration Certificate."""

import math
import re
from collections.abc import Callable
from decimal import Decimal

from exports import dsi
from exports.dcc import Child, Element, Texts, node, real, words
from medcal_tui.i18n import Refusal, _
from medcal_tui.metrology import units
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.rounding import figure
from medcal_tui.metrology.student import tail
from medcal_tui.procedures.evaluation import monte_carlo
from medcal_tui.procedures.evaluation.outcome import Evaluation, Result
from medcal_tui.workflow.documents.results import in_full

Said = Callable[[Callable[[], object]], Texts]
"""Writes a text in each of the certificate's languages."""

CONFORMITY = {
    "pass": "pass",
    "fail": "fail",
    "conditional_pass": "conditionalPass",
    "conditional_fail": "conditionalFail",
}
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?([eE][-+]?\d+)?")
# Of an uncertainty's figures, those that have no unit.
_RATIOS = ("coverageFactor", "coverageProbability")
Figures = list[tuple[str, str]]


def measure(value: str, symbol: str, kind: str = "", figures: Figures | None = None) -> Child:
    """None if the D-SI cannot hold it."""
    known, figures = units.unit(symbol), figures or []
    if not _NUMBER.fullmatch(value):
        return None
    if spelt := dsi.unit(known.symbol):
        return real(value, spelt, kind, figures)
    pascal = units.unit("Pa")
    if known.dimension != pascal.dimension:
        return None

    def in_pascals(text: str) -> str:
        return f"{float(Decimal(text) * known.scale / pascal.scale):.12g}"

    # The D-SI admits another unit only after the same quantity in the SI.
    converted = [(name, text if name in _RATIOS else in_pascals(text)) for name, text in figures]
    own = "\\" + known.symbol if known.symbol in ("mmHg", "bar") else f"|{known.symbol}"
    return node(
        "si:hybrid", real(in_pascals(value), r"\pascal", kind, converted), real(value, own, kind, figures)
    )


def quantity(name: Texts, value: str, symbol: str, kind: str = "") -> Element:
    held = measure(value, symbol)
    stated = words("noQuantity", units.with_unit(value, symbol)) if held is None else held
    return node("quantity", words("name", name), stated, refType=kind)


def _uncertainty(result: Result, digits: int) -> tuple[str, Figures]:
    if result.reported_U is None or result.k is None:
        return "", []
    if result.by_interval:
        try:
            run = monte_carlo.certified_run(result, digits)
        except Refusal:
            return "", []
        low, high = monte_carlo.interval_text(run, "").strip("[]").split(", ")
        ends = [("intervalMin", low), ("intervalMax", high), ("coverageProbability", f"{run.probability:g}")]
        return "coverageIntervalMU", [("valueStandardMU", f"{run.u:.3g}"), *ends]
    if result.k < 1:
        return "standardMU", [("valueStandardMU", f"{result.uc:.3g}")]
    return "expandedMU", [
        ("valueExpandedMU", result.reported_U),
        ("coverageFactor", result.k_text),
        ("coverageProbability", _probability(result, result.k)),
    ]


def _probability(result: Result, k: float) -> str:
    """The schema demands one even where the certificate claims none."""
    if result.missed_u is not None:
        return "NaN"
    if result.coverage:
        return figure(result.coverage, 6)
    if k == 2 and not result.few_dof:
        return "0.95"
    return f"{math.floor(1000 * (1 - 2 * tail(k, result.dof or math.inf))) / 1000:g}"


def _verdict(result: Result, said: Said) -> Child:
    if result.verdict is None:
        return None
    verdict, interval = result.verdict, result.limit.interval if result.limit else None
    ends = {"Lower": interval.low, "Upper": interval.high} if interval else {}
    name = said(lambda: _("Limit"))
    limits = [
        quantity(name, plain(end), result.unit, f"basic_toleranceLimit{side}")
        for side, end in ends.items()
        if end is not None
    ]
    outcome = CONFORMITY.get(verdict.outcome)
    stated = node(
        "metaData",
        node("convention", verdict.rule.text),
        words("declaration", said(lambda: _("{label} ({note})", label=verdict, note=verdict.rule))),
        node("conformity", outcome) if outcome else None,
        node("data", *limits) if limits else None,
        refType="basic_conformity",
    )
    return node("measurementMetaData", stated)


def result_of(result: Result, evaluation: Evaluation, said: Said) -> Element:
    """With the figures as the certificate prints them."""
    stated = None
    if result.value is not None and result.reported_value is not None:
        stated = measure(result.reported_value, result.unit, *_uncertainty(result, evaluation.digits))
    in_words = said(lambda: in_full(result))
    kind = "basic_measurementError" if "error" in result.id.split("_") else "basic_measuredValue"
    found = node(
        "quantity",
        words("description", in_words) if result.plus_minus and stated is not None else None,
        words("noQuantity", in_words) if stated is None else stated,
        _verdict(result, said),
        refType=kind,
    )
    table = evaluation.procedure.tables.get(evaluation.procedure.results[result.id].per)
    point = None
    if result.point and table and (points := table.points):
        point = quantity(said(lambda: points.label), result.point, points.unit, "basic_nominalValue")
    name = words("name", said(lambda: result.label))
    return node("result", name, node("data", found, point), refType=f"medcal_{result.id}")
