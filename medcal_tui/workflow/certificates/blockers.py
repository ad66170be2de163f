"""What stands between a job and its certificate."""

from collections.abc import Iterator
from datetime import date

import msgspec

from medcal_tui.i18n import N_, Message
from medcal_tui.procedures.evaluation.input_quantities import not_given
from medcal_tui.procedures.kinds import Termed
from medcal_tui.workflow.certificates.signers import Signers
from medcal_tui.workflow.jobs.conclusion import conclusion, interval_months
from medcal_tui.workflow.jobs.detail_names import PARAMETER, STANDARD
from medcal_tui.workflow.jobs.findings.explaining import findings
from medcal_tui.workflow.jobs.findings.finding import Finding
from medcal_tui.workflow.jobs.findings.measurement import unused_roles
from medcal_tui.workflow.jobs.job import AS_FOUND, AS_LEFT, Job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.confirmations import awaits_confirmation
from medcal_tui.workflow.registers import images
from medcal_tui.workflow.registers.entries import laboratory
from medcal_tui.workflow.registers.job_standards import standard_problems
from storage import gaps

_REQUIRED = {
    "customer": N_("The customer is not named."),
    "place": N_("The place of calibration is not given."),
    "date": N_("The calibration date is not given."),
    "condition_before": N_("The device's condition at the start is not recorded."),
    "condition_after": N_("The device's condition at the end is not recorded."),
}


class Blocker(msgspec.Struct, frozen=True):
    """It is mended at the job's detail `field`, or at a reading, or where its `code` says.

    One that has a `finding` may be explained instead.
    """

    code: str
    message: object
    field: str = ""
    run: str = AS_FOUND
    finding: Finding | None = None

    def to_json(self) -> dict[str, object]:
        finding = self.finding
        return {
            "code": self.code,
            "message": str(self.message),
            "field": self.field or None,
            "run": finding and finding.run,
            "series": (finding and finding.series) or None,
            "row": finding and finding.row,
            "key": finding and finding.key,
        }


def blockers(lab: Lab, job: Job) -> list[Blocker]:
    """In the order in which to mend them: what needs the device comes before what can wait for the office."""
    conflict = Blocker(
        "conflict", Message("Two laptops disagree about this job. Choose between the versions.")
    )
    unexplained = [
        Blocker(finding.code, _unexplained(job, finding), finding.field, finding.run, finding)
        for finding, explanation in findings(job).items()
        if not explanation
    ]
    unused = unused_roles(job)
    standards = [
        Blocker(f"standard_{problem.code}", problem.message, STANDARD.name(problem.role))
        for problem in standard_problems(lab, job)
        if problem.blocks and problem.role not in unused
    ]
    return [
        *([conflict] if job.conflicted else []),
        *_gap(lab, job),
        *_empty_runs(job),
        *unexplained,
        *_unconcluded(job, unexplained),
        *standards,
        *(Blocker("detail", message, name) for name, message in _details(job)),
        *(
            Blocker("calibrator", o.message, "calibrator")
            for o in Signers(lab, job).of_calibrators()
            if o.blocks
        ),
        *_laboratory(lab),
        *_unconfirmed(lab, job),
    ]


def _gap(lab: Lab, job: Job) -> Iterator[Blocker]:
    if gaps.under(lab.store, job.id):
        message = Message(
            "Some of this job's records may have been lost in a sync. Find the bundle, or review the job "
            "against its sources."
        )
        yield Blocker("gap", message)


def _unconcluded(job: Job, unexplained: list[Blocker]) -> Iterator[Blocker]:
    """No explanation stands in for an item of a verification or a test."""
    told = any(blocker.code == "incomplete" for blocker in unexplained)
    if job.procedure.rule and conclusion(job) == "incomplete" and not told:
        yield Blocker(
            "conclusion",
            Message("There is no conclusion yet: every item needs its readings and a clear verdict."),
        )


def _unconfirmed(lab: Lab, job: Job) -> Iterator[Blocker]:
    if awaits_confirmation(lab, job.procedure):
        message = Message(
            "The figures of {name} are second-hand. A named person must compare its method sheet with the "
            "specification, and confirm it.",
            name=job.procedure.id,
        )
        yield Blocker("unconfirmed", message)


def _unexplained(job: Job, finding: Finding) -> object:
    if finding.last_explanation(job):
        return Message("{problem} This has changed since it was explained.", problem=finding.described(job))
    return finding.described(job)


def _empty_runs(job: Job) -> Iterator[Blocker]:
    """No explanation makes up for having no result at all."""
    measured = {run for run in job.runs if any(r.status == "ok" for r in job.evaluation(run).results)}
    if AS_LEFT in job.runs and AS_LEFT not in measured:
        yield Blocker("no_results", Message("The as-left run has no result yet."), run=AS_LEFT)
    elif not measured:
        yield Blocker("no_results", Message("The job has no result yet."))


def _details(job: Job) -> Iterator[tuple[str, object]]:
    yield from (
        (name, Termed(job.procedure.kind, text)) for name, text in _REQUIRED.items() if not job.field(name)
    )
    if not (job.customer_address or job.customer_contact):
        yield "customer_address", Message("The customer has no address or contact.")
    for name in ("date", "last_date"):
        if job.field(name) > date.today().isoformat():
            yield (
                name,
                Termed(
                    job.procedure.kind,
                    N_("The calibration date, {date}, is in the future."),
                    date=job.field(name),
                ),
            )
    if "" < job.last_date < job.given_date:
        yield "last_date", Termed(job.procedure.kind, N_("The last day of calibration is before the first."))
    if job.received > job.date.isoformat():
        yield "received", Termed(job.procedure.kind, N_("The date received is after the calibration date."))
    for name, parameter in job.procedure.parameters.items():
        if any(flag.key == f"incomplete:{name}" and not flag.series for flag in job.evaluation().warnings):
            yield PARAMETER.name(name), not_given(parameter)
    if job.procedure.kind == "verification":
        if not interval_months(job) and conclusion(job) != "fail":
            yield (
                "interval_months",
                Message("The verification's interval is not given, so it has no last valid day."),
            )
    elif job.procedure.interval_months and not job.interval_agreed:
        yield "interval_agreed", Message("Ask whether the customer wants an interval recommended.")
    if job.rule and not any(r.limit or r.verdict for run in job.runs for r in job.evaluation(run).results):
        yield "rule", Message("A decision rule is chosen, but no result has a limit.")


def _laboratory(lab: Lab) -> Iterator[Blocker]:
    entry = laboratory(lab)
    if not all(entry[f"{name}_zh"] or entry[f"{name}_en"] for name in ("name", "address")):
        yield Blocker("laboratory", Message("The laboratory's name and address are not both given."))
    if entry.conflicted or images.disputed(lab):
        yield Blocker("laboratory_conflict", Message("Two laptops disagree about the laboratory's details."))
