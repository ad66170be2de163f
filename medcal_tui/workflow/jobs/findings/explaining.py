"""All of a job's findings, and saying why one may stand."""

from weakref import WeakKeyDictionary

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.evaluation.outcome import Flag
from medcal_tui.procedures.layout import suggestion
from medcal_tui.workflow.jobs.changes import change_job
from medcal_tui.workflow.jobs.detail_names import EXPLANATION
from medcal_tui.workflow.jobs.findings.dates import date_findings
from medcal_tui.workflow.jobs.findings.finding import Finding
from medcal_tui.workflow.jobs.findings.measurement import measurement_findings
from medcal_tui.workflow.jobs.findings.scope import scope_findings
from medcal_tui.workflow.jobs.findings.standards import standard_findings
from medcal_tui.workflow.jobs.job import AS_FOUND, Job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import tidy

_known: WeakKeyDictionary[Job, dict[Finding, str]] = WeakKeyDictionary()


def _find(job: Job) -> list[Finding]:
    return [*measurement_findings(job), *standard_findings(job), *date_findings(job), *scope_findings(job)]


def findings(job: Job) -> dict[Finding, str]:
    """Each with its explanation, which is empty if there is none or it has lapsed."""
    if job not in _known:
        _known[job] = {finding: finding.explanation(job, _find) for finding in _find(job)}
    return _known[job]


def finding_for(job: Job, run: str, key: str) -> Finding | None:
    """What concerns the whole job is listed under the first run, and serves the other too."""
    named = [finding for finding in findings(job) if key in (finding.key, *finding.spellings)]
    shared = (finding for finding in named if finding.run == AS_FOUND and not finding.series)
    return next((finding for finding in named if finding.run == run), None) or next(shared, None)


def flag_explanation(job: Job, run: str, flag: Flag) -> str:
    # Most jobs explain nothing, and this is asked at every key.
    finding = finding_for(job, run, flag.key) if EXPLANATION.among(job.fields) else None
    return findings(job)[finding] if finding else ""


def explain(lab: Lab, job: Job, run: str, key: str, text: str) -> Job:
    """Say why the finding with this key may stand, as its figures now are."""
    if (finding := finding_for(job, run, key)) is None:
        keys = [other.key for other in findings(job) if other.run == run]
        raise Refusal("The job has no warning “{key}”. {hint}", key=key, hint=suggestion(key, keys))
    name, text = EXPLANATION.name(finding.run, finding.key), tidy(text)
    held = job.field_versions.get(name, [])
    if text == findings(job)[finding] == finding.last_explanation(job) and len(held) < 2:
        return job
    row = {"job": job.id, "name": name, "value": text, "basis": finding.basis}
    return change_job(lab, job, lambda: lab.store.append("job_fields", row, [fact.id for fact in held]))
