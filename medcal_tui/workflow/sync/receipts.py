"""Whether a job is only here, sent, or held by the office; and which database is the office's."""

from medcal_tui.i18n import N_, Message, _
from medcal_tui.workflow.lab import Lab
from storage import chain, receipts
from storage.job_index import JobSummary

HERE, SENT, OFFICE = "here", "sent", "office"
WHEREABOUTS = {HERE: N_("only here"), SENT: N_("sent"), OFFICE: N_("held by the office")}
_SETTING = "office"


def _identity(lab: Lab) -> list[str]:
    return [chain.computer(), str(lab.path.resolve())]


def is_office(lab: Lab) -> bool:
    """A copy of the office's file is not the office: a laptop is often set up that way."""
    stored = lab.store.setting(_SETTING)
    return bool(stored) and stored == _identity(lab)


def set_office(lab: Lab, wanted: bool) -> Message:
    lab.store.set_setting(_SETTING, _identity(lab) if wanted else None)
    if wanted:
        return Message("This database is the office's. Each export now tells the laptops what it holds.")
    return Message("This database is not the office's, and gives no receipts.")


def receipts_in_use(lab: Lab) -> bool:
    return is_office(lab) or receipts.any_receipt(lab.store)


def whereabouts(lab: Lab, job: JobSummary) -> str:
    """A key of `WHEREABOUTS`. It speaks of all of the job that is held here."""
    if is_office(lab) or receipts.job_confirmed(lab.store, job.job):
        return OFFICE
    return HERE if job.unexported else SENT


def whereabouts_text(lab: Lab, job: JobSummary) -> str:
    return _(WHEREABOUTS[whereabouts(lab, job)])


def unconfirmed_jobs(lab: Lab, limit: int = -1) -> list[JobSummary]:
    """Those worked on here that were sent and have no receipt. None where no office gives receipts."""
    if is_office(lab) or not receipts.any_receipt(lab.store):
        return []
    return [found for job in receipts.unconfirmed(lab.store, limit) for found in lab.store.jobs(job=job)]
