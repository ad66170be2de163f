"""A job that one technician ended while another was measuring its device."""

from datetime import datetime

from medcal_tui.i18n import Message
from medcal_tui.workflow.jobs.detail_names import STATE
from medcal_tui.workflow.jobs.job import ENDED, Job


def measured_meanwhile(job: Job) -> Message | None:
    """Reopening the job and ending it once more says that it was meant."""
    endings = [fact for fact in job.field_history if fact["name"] == STATE and fact["value"] in ENDED]
    if job.state not in ENDED or not endings:
        return None
    ending = max(endings, key=lambda fact: fact.clock)
    # Offline, the order of two laptops' work is not known. But a device that was measured was found.
    lost = job.outcome == "not-found" and not any(fact.clock < ending.clock for fact in endings)
    ended = datetime.fromisoformat(ending.time)
    for reading in (reading for reading in job.effective if reading.operator != ending.operator):
        later = len(endings) == 1 and datetime.fromisoformat(reading.time) > ended
        if lost or later or reading.clock >= ending.clock:
            return Message(
                "{name} ended this job without a certificate, but {other} took readings. Reopen it.",
                name=ending.operator,
                other=reading.operator,
            )
    return None
