"""The summary of a visit for the customer: one line for each device."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import msgspec

from exports.document import Document, Section
from medcal_tui.i18n import N_, _
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.layout import at_point
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.documents.particulars import Particulars
from medcal_tui.workflow.documents.sections import fields, noted, paragraphs, plain_document, table
from medcal_tui.workflow.jobs.job import OPEN, OUTCOMES, RUNS
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.stored import stored_procedure
from medcal_tui.workflow.questions.due import next_due
from medcal_tui.workflow.questions.issued import Issued, live_number, standing
from medcal_tui.workflow.visits.visit import Visit

_OUTCOMES = OUTCOMES | {
    "calibrated": N_("calibrated"),
    "verified": N_("verified"),
    "failed": N_("failed"),
    "tested": N_("tested"),
    "void": N_("void"),
    "open": N_("not finished"),
    "cancelled": N_("cancelled"),
}
_DONE = {"calibration": "calibrated", "verification": "verified", "test": "tested"}
_COLUMNS = (
    "serial",
    "asset",
    "device",
    "model",
    "place",
    "outcome",
    "certificate",
    "out_of_limits",
    "next_due",
)


class Line(msgspec.Struct, frozen=True):
    job: JobSummary
    procedure: Procedure
    outcome: str  # a key of _OUTCOMES
    number: str
    issued: Issued | None
    due: date | None

    @property
    def simulated(self) -> bool:
        return self.issued.simulated if self.issued else self.job.simulated

    def cells(self, outcome: str) -> list[str]:
        job = self.job
        about = [job.serial, job.asset, job.device or str(self.procedure.title), job.model, job.place]
        outcome = noted(outcome, _("SIMULATED") * self.simulated)
        return [*about, outcome, self.number, "; ".join(self._outside()), str(self.due or "")]

    def _outside(self) -> Iterator[str]:
        """As certified."""
        runs = self.issued.results if self.issued else {}
        for run, results in runs.items():
            for result in filter(_is_outside, results):
                measurand = self.procedure.results[result["id"]]
                label = measurand.label
                if result["point"] and measurand.per:
                    label = at_point(label, self.procedure.tables[measurand.per], result["point"])
                reported = result["reported"]["value"]
                value = (
                    _("no")
                    if reported == "no"
                    else with_unit("±" * measurand.plus_minus + reported, result["unit"])
                )
                yield noted(_("{label}: {value}", label=label, value=value), _(RUNS[run]) * (len(runs) > 1))


def _is_outside(result: dict[str, Any]) -> bool:
    verdict = (result["verdict"] or {}).get("outcome")
    within = (result["limit"] or {}).get("within")
    return within is False or verdict in ("fail", "conditional_fail") or result["reported"]["value"] == "no"


def summary_line(lab: Lab, job: JobSummary) -> Line:
    number, procedure = live_number(lab, job), stored_procedure(lab, job.digest)
    if issued := standing(lab, job.job, number):
        return Line(
            job,
            procedure,
            "failed" if issued.failed else _DONE[issued.kind],
            number,
            issued,
            None if issued.simulated else next_due(lab, job, number),
        )
    outcome = (
        "open" if job.state in OPEN else {"issued": "void", "closed": job.outcome}.get(job.state, job.state)
    )
    return Line(job, procedure, outcome, job.number, None, None)


def summary_rows(lines: Sequence[Line]) -> list[list[str]]:
    """For scripts: the headings and outcomes are the same in every language."""
    return [[*_COLUMNS], *(line.cells(line.outcome) for line in lines)]


def summary_document(visit: Visit, lines: Sequence[Line], particulars: Particulars) -> Document:
    header = [_("Serial number"), _("Asset number"), _("Device name"), _("Model"), _("Place")]
    header += [_("Outcome"), _("Certificate number"), _("Out of limits"), _("Next due")]
    rows = (line.cells(_(_OUTCOMES.get(line.outcome, line.outcome))) for line in lines)
    days = sorted({line.issued.date for line in lines if line.issued})
    about = fields(
        (_("Customer"), particulars.house.customer(visit.customer)),
        (_("Order number"), visit.order or None),
        (_("Calibration date"), " ~ ".join(dict.fromkeys([*days[:1], *days[-1:]])) or None),
        (_("Number of devices"), str(len(lines))),
    )
    caution = _(
        "This summary is no certificate. A result that is out of limits is a verdict only where its "
        "certificate says so."
    )
    body = Section("summary", _("Customer and device"), [about, table(header, rows), *paragraphs(caution)])
    simulated = any(line.simulated for line in lines)
    title, number = _("Summary of the Visit"), (_("Visit"), visit.id)
    return plain_document(
        "summary", title, number, max(days, default=visit.created), simulated, particulars, [body]
    )
