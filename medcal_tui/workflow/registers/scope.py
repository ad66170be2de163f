"""The accredited scope: for which results and ranges, and with what CMC."""

from collections.abc import Mapping
from decimal import Decimal

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.limits import Term, parse_limit
from medcal_tui.metrology.units import compatible
from medcal_tui.procedures.layout import suggestion
from medcal_tui.procedures.model import Measurand, Procedure
from medcal_tui.workflow.jobs.findings.finding import listed
from medcal_tui.workflow.jobs.findings.scope import outside
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.text import tidy

COLUMNS = ("procedure", "result", "range", "cmc")


class Capability(msgspec.Struct, frozen=True, order=True):
    procedure: str
    result: str  # empty for every result that has no row of its own
    range: str
    cmc: str

    def cells(self) -> list[object]:
        return [
            self.procedure,
            self.result or Message("other results"),
            self.range or Message("any"),
            self.cmc,
        ]


def header() -> list[object]:
    return [Message("Procedure"), Message("Result"), Message("Measuring range"), "CMC"]


def capabilities(lab: Lab) -> list[Capability]:
    rows = (row for row in lab.store.current("scope") if not row["withdrawn"])
    return sorted(Capability(*(row[name] for name in COLUMNS)) for row in rows)


def exclusion(lab: Lab, job: Job) -> Message | None:
    """Why the job's certificate is outside the scope. Withdrawing the last row does not accredit all."""
    if not job.scope:
        what: object = job.procedure.title if lab.store.current("scope") else ""
    else:
        labels = {str(result.label): result.short for result in outside(job)}
        what = listed(labels.values()) if labels else ""
    if not what:
        return None
    return Message("Outside the accredited scope, so no accreditation is printed: {what}.", what=what)


def record(lab: Lab, given: Mapping[str, str], replacing: Capability | None = None) -> Capability:
    """Add a row, or change the CMC of the one with that result and range."""
    name, result, span, cmc = (tidy(given.get(column, "")) for column in COLUMNS)
    procedure = find_procedure(lab, name)
    if result:
        measurand = _measurand(procedure, result)
        span, cmc = span and _range(procedure, measurand, span), cmc and _cmc(measurand, cmc)
    elif span or cmc:
        raise Refusal(
            "A range or a CMC belongs to one result. Name it: {names}.", names=", ".join(procedure.results)
        )
    row = Capability(procedure.id, result, span, cmc)
    with lab.store.transaction():
        if replacing and replacing != row:
            withdraw(lab, replacing)
        lab.store.put("scope", msgspec.structs.asdict(row))
    return row


def withdraw(lab: Lab, row: Capability) -> None:
    lab.store.put("scope", {**msgspec.structs.asdict(row), "withdrawn": 1})


def remove(lab: Lab, procedure: str, result: str = "", span: str = "") -> int:
    """The rows of a procedure, of one result, or of one range. Returns how many."""
    found = [row for row in capabilities(lab) if row.procedure == procedure and result in ("", row.result)]
    if span and result and found:
        loaded = find_procedure(lab, procedure)
        span = _range(loaded, _measurand(loaded, result), span)
    if not (found := [row for row in found if span in ("", row.range)]):
        raise Refusal("The scope has no such row. “medcal scope list” shows what it has.")
    with lab.store.transaction():
        for row in found:
            withdraw(lab, row)
    return len(found)


def _measurand(procedure: Procedure, name: str) -> Measurand:
    if name not in procedure.results:
        raise Refusal(
            "{procedure} has no result “{name}”. {hint}",
            procedure=procedure.id,
            name=name,
            hint=suggestion(name, procedure.results),
        )
    return procedure.results[name]


def _range(procedure: Procedure, measurand: Measurand, text: str) -> str:
    span = parse_limit(text)
    unit = next(iter(span.units()), measurand.unit)
    span.bounds(unit)
    tables = procedure.tables.values()
    scales = [measurand.unit]
    scales += (table.points.unit for table in tables if table.points and table.id == measurand.per)
    scales += (s.unit for table in tables for name, s in table.series.items() if name in measurand.series)
    if not any(compatible(scale, unit) for scale in scales):
        raise Refusal("“{text}” is not a value in {unit}.", text=text, unit=measurand.unit)
    return span.describe(unit)


def _cmc(measurand: Measurand, text: str) -> str:
    limit = parse_limit(text)
    (band, span), *_others = limit.bands
    if (
        band
        or not span.symmetric
        or not span.interval(measurand.unit, Term(Decimal(1), measurand.unit), True).high
    ):
        raise Refusal("“{text}” is not a CMC such as 0.2, 2 % or 1 % + 0.2.", text=text)
    return limit.describe(measurand.unit).removeprefix("±")
