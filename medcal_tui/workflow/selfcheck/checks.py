"""Each figure of examples.toml, computed afresh and compared."""

import tomllib
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.rounding import to_place
from medcal_tui.procedures import loader
from medcal_tui.procedures.evaluation.engine import evaluate
from medcal_tui.procedures.evaluation.monte_carlo import simulate_result
from medcal_tui.procedures.evaluation.outcome import Evaluation, Inputs, Result
from medcal_tui.procedures.model import Procedure
from medcal_tui.procedures.text import NO_TEXT, Text

EXAMPLES = Path(__file__).parent / "examples.toml"
_NUMBERS = ("value", "uc", "dof", "k", "U", "low", "high", "s")


class Figure(msgspec.Struct, kw_only=True):
    label: Text
    of: str  # value, uc, dof, k, U, reported, verdict, low, high, validated, s or outliers
    printed: str  # empty where the source prints none
    reference: str
    computed: str
    passed: bool  # the engine still gives the reference value
    differs: bool  # from what is printed
    cause: Text


class Example(msgspec.Struct, kw_only=True):
    title: Text
    note: Text
    procedure: Procedure
    figures: list[Figure]


def run_checks() -> list[Example]:
    data = tomllib.loads(EXAMPLES.read_text(encoding="utf-8"))
    causes = {name: Text(**text) for name, text in data["causes"].items()}
    return [_example(example, causes) for example in data["examples"]]


def _example(example: dict[str, Any], causes: dict[str, Text]) -> Example:
    name = example["procedure"]
    procedure = loader.load(name if name in loader.BUILT_IN_IDS else loader.EXAMPLES / f"{name}.toml")
    readings = {column: text.split() for column, text in example.get("readings", {}).items()}
    simulated = cache(
        lambda key: simulate_result(_result(evaluate(procedure, Inputs(readings=readings)), key), 2)
    )
    figures = []
    for entry in example["figures"]:
        inputs = {"parameters": example.get("parameters", {}), **entry.get("with", {})}
        evaluation = evaluate(procedure, Inputs(readings=readings, **inputs))
        key, of = entry["result"], entry["of"]
        if of in ("low", "high", "validated"):
            value = getattr(simulated(key), of)
        else:
            value = _computed(evaluation, key, of)
        label = _label(evaluation, key, of)
        if "case" in entry:
            label = label.qualified(entry["case"]) if name != "stated" else Text(entry["case"])
        figures.append(
            _compared(entry, label, value, causes[entry["cause"]] if "cause" in entry else NO_TEXT)
        )
    return Example(
        title=Text(**example["title"]),
        note=Text(**example.get("note", {})),
        procedure=procedure,
        figures=figures,
    )


def _result(evaluation: Evaluation, key: str) -> Result:
    name, _at, point = key.partition("@")
    return evaluation.result(name, point or None)


def _computed(evaluation: Evaluation, key: str, of: str) -> object:
    if of == "s":
        return evaluation.summaries[key].s
    if of == "outliers":
        return (
            " ".join(str(f.row) for f in evaluation.warnings if (f.code, f.series) == ("outlier", key)) or "-"
        )
    result = _result(evaluation, key)
    if of == "reported":
        return " ± ".join(filter(None, (result.reported_value, result.reported_U)))
    return result.verdict and result.verdict.outcome if of == "verdict" else getattr(result, of)


def _label(evaluation: Evaluation, key: str, of: str) -> Text:
    if of in ("s", "outliers"):
        return next(
            column.label for grid in evaluation.grids for column in grid.columns if column.name == key
        )
    result = _result(evaluation, key)
    unit = result.unit if of not in ("dof", "k", "validated") else ""
    return Text(*(f"{text} / {unit}" if unit else text for text in (result.short.en, result.short.zh)))


def _compared(entry: dict[str, Any], label: Text, value: object, cause: Text) -> Figure:
    printed, reference = entry.get("printed", ""), entry["reference"]
    if entry["of"] in _NUMBERS and isinstance(value, float | int):
        exact, place = Decimal(repr(value)), int(Decimal(reference).as_tuple().exponent)
        # The reference is itself rounded, so the margin is one unit in its last place, unless it is stated.
        passed = abs(exact - Decimal(reference)) <= Decimal(entry.get("within", f"1e{place}"))
        computed = plain(to_place(exact, place))
        differs = bool(printed) and to_place(exact, int(Decimal(printed).as_tuple().exponent)) != Decimal(
            printed
        )
    else:
        computed = ("yes" if value else "no") if isinstance(value, bool) else str(value)
        passed, differs = computed == reference, bool(printed) and computed != printed
    return Figure(
        label=label,
        of=entry["of"],
        printed=printed,
        reference=reference,
        computed=computed,
        passed=passed,
        differs=differs,
        cause=cause if differs else NO_TEXT,
    )
