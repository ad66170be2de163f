"""The conclusion of a verification or a test, and the title that follows from it."""

from exports.document import Fields, Section
from medcal_tui.i18n import _
from medcal_tui.metrology.decisions import parse_rule
from medcal_tui.procedures.evaluation.result_tables import NOTHING
from medcal_tui.procedures.kinds import worded
from medcal_tui.workflow.jobs.conclusion import conclusion, failed_items, final_results, valid_until
from medcal_tui.workflow.jobs.job import Job


def is_failure_notice(job: Job) -> bool:
    return job.procedure.kind == "verification" and conclusion(job) == "fail"


def certificate_title(job: Job) -> str:
    if is_failure_notice(job):
        return _("Notice of Verification Failure")
    return worded(job.procedure.kind, "Calibration Certificate")


def number_label(job: Job) -> str:
    if job.procedure.kind == "test":
        return _("Report number")
    return _("Notice number") if is_failure_notice(job) else _("Certificate number")


def conclusion_section(job: Job) -> Section:
    """Empty for a calibration, whose verdicts are a statement of conformity."""
    procedure, outcome = job.procedure, conclusion(job)
    if procedure.kind == "calibration":
        return Section("conclusion", "", [])
    words = {"pass": _("Passed"), "fail": _("Failed")}.get(outcome or "", _("not yet reached"))
    rows = [(_("Conclusion"), words)]
    if outcome == "fail":
        rows.append((_("Failed items"), "; ".join(str(result.label) for result in failed_items(job))))
        left_out = [result.id for result in final_results(job) if result.status == "incomplete"]
        if names := dict.fromkeys(str(procedure.results[name].label) for name in left_out):
            rows.append((_("Not examined in full"), "; ".join(names)))
    elif procedure.kind == "verification":
        rows.append((_("Valid until"), str(valid_until(job) or NOTHING)))
    rows.append((_("Decision rule"), str(parse_rule(procedure.rule))))
    return Section("conclusion", _("Conclusion"), [Fields([*rows])])
