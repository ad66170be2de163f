"""How a device's results have moved from one calibration to the next."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import msgspec

from medcal_tui.i18n import _
from medcal_tui.procedures.layout import at_point
from medcal_tui.procedures.model import Measurand, Procedure
from medcal_tui.procedures.text import Text
from medcal_tui.workflow.jobs.job import AS_FOUND, OPEN, RUNS
from medcal_tui.workflow.jobs.loading import JobSummary, load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.stored import stored_procedure
from medcal_tui.workflow.questions.issued import live_number, standing
from medcal_tui.workflow.registers.device_jobs import jobs_on
from medcal_tui.workflow.registers.entries import Entry


class Observation(msgspec.Struct):
    """One result of one run of one job."""

    job: str
    date: str
    run: str
    number: str | None  # of the certificate; None if the job is not issued
    simulated: bool
    value: float
    U: float | None
    k: float | None
    reported: dict[str, str | None]  # "value" and "U"
    change: str | None = None  # of the reported value, since the last issued job left the device


class Track(msgspec.Struct):
    """One result of one procedure, over time."""

    procedure: str
    id: str
    point: str | None
    unit: str
    label: Text
    plus_minus: bool
    observations: list[Observation] = []

    @property
    def title(self) -> str:
        parts = (str(self.label), self.unit, _("SIMULATED") * self.plotted[0].simulated)
        return " · ".join(filter(None, parts))

    @property
    def plotted(self) -> list[Observation]:
        """Simulated values share no plot with real ones."""
        return [item for item in self.observations if not item.simulated] or self.observations

    def rows(self) -> list[list[str]]:
        """Under `drift_header()`."""
        adjusted = {item.job for item in self.observations if item.run != AS_FOUND}
        return [
            [
                item.date,
                f"{'±' * self.plus_minus}{item.reported['value']}",
                item.reported["U"] or "-",
                f"{item.k:.3g}" if item.k else "-",
                item.change or "-",
                item.number or _("not issued"),
                ", ".join([_("SIMULATED")] * item.simulated + [_(RUNS[item.run])] * (item.job in adjusted)),
            ]
            for item in self.observations
        ]

    def to_json(self) -> dict[str, object]:
        about = {name: getattr(self, name) for name in ("procedure", "id", "point", "unit")}
        return {**about, "label": str(self.label), "observations": msgspec.to_builtins(self.observations)}


DRIFT_ALIGN = "<>>>>"


def drift_header() -> list[str]:
    return [_("Date"), _("Value"), "U", "k", _("Since last"), _("Certificate"), ""]


def drift(lab: Lab, device: Entry) -> list[Track]:
    """A track for each numerical result, oldest observation first.

    An issued job gives the results on its certificate. Any other gives those whose readings are complete.
    """
    tracks: dict[tuple[object, ...], Track] = {}
    for job in reversed([*jobs_on(lab, device)]):
        procedure = stored_procedure(lab, job.digest)
        for result, observation in _observations(lab, job):
            measurand, point = procedure.results[result["id"]], result["point"]
            key = (procedure.id, measurand.id, point, measurand.unit)
            track = tracks.setdefault(
                key, Track(*key, _label(procedure, measurand, point), measurand.plus_minus)
            )
            track.observations.append(observation)
    for track in tracks.values():
        track.observations.sort(key=lambda item: item.date)
        _note_changes(track.observations)
    return list(tracks.values())


def _label(procedure: Procedure, measurand: Measurand, point: str | None) -> Text:
    return at_point(measurand.label, procedure.tables[measurand.per], point) if point else measurand.label


def _observations(lab: Lab, summary: JobSummary) -> Iterator[tuple[dict[str, Any], Observation]]:
    number = live_number(lab, summary)
    if issued := standing(lab, summary.job, number):
        day, simulated, runs = issued.date, issued.simulated, issued.results
    elif summary.state not in OPEN:
        return
    else:
        job = load_job(lab, summary.job)
        day, simulated = job.date.isoformat(), job.simulated
        runs = {
            run: [result.to_json() for result in job.evaluation(run).results if not result.provisional]
            for run in job.runs
        }
    for run in RUNS:
        for result in runs.get(run, ()):
            if result["value"] is not None:
                figures = (result["value"], result["U"], result["k"], result["reported"])
                yield result, Observation(summary.job, day, run, number or None, simulated, *figures)


def _note_changes(observations: list[Observation]) -> None:
    """An adjustment is no drift, so each as-found value is set against the last value left behind."""
    left: Decimal | None = None
    for item in (item for item in observations if not item.simulated):
        value = Decimal(item.reported["value"] or "")
        if left is not None and item.run == AS_FOUND:
            item.change = f"{value - left:+f}" if value != left else f"{abs(value - left):f}"
        if item.number:
            left = value
