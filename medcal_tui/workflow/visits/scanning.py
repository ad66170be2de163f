"""Which of a visit's devices a scanned number means."""

import re
from collections.abc import Sequence

from medcal_tui.workflow.jobs.loading import JobSummary, jobs_numbered, list_jobs
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import folded
from medcal_tui.workflow.visits.visit import Visit, jobs_of

# A device may be numbered 120, but whoever types that in a grid means a heart rate.
_A_READING = re.compile(r".{0,2}|[+-]?[1-9]\d{0,3}|[+-]?\d*[.,。]\d*")


def scanned_serial(lab: Lab, text: str) -> str:
    """A label or a cover holds a certificate's number, most often last year's. Anything else is itself."""
    from medcal_tui.workflow.documents.look import parse_code

    code = parse_code(text)
    certified = jobs_numbered(lab, code.number if code else text.strip())
    return list_jobs(lab, job=certified[0])[0].serial if len(certified) == 1 else text


def scanned_jobs(lab: Lab, jobs: Sequence[JobSummary], text: str) -> list[JobSummary]:
    """By serial number or asset number, or else by a certificate's number."""
    if not (wanted := folded(text)):
        return []
    own = [job for job in jobs if wanted in (folded(job.serial), folded(job.asset))]
    if own or (own := [job for job in jobs if wanted == folded(job.number)]):
        return own
    serial = folded(scanned_serial(lab, text))
    return [job for job in jobs if folded(job.serial) == serial]


def scanned_in_job(lab: Lab, visit: str, text: str) -> list[JobSummary]:
    """The visit's devices with this number, where a reading was expected."""
    if not visit or _A_READING.fullmatch(folded(text)):
        return []
    return scanned_jobs(lab, jobs_of(lab, Visit(visit, ())), text)
