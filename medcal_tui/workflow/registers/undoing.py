"""Taking back a job's entries, together with what the registers learnt from them."""

from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.undoing import Undone, reverse_step
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import prefill


def undo(lab: Lab, job: Job, *, redo: bool = False, keep_captured: bool = False) -> Undone:
    """As `reverse_step`. A serial number that is taken back leaves the register too."""
    return reverse_step(
        lab, job, lambda changed: prefill.remember(lab, changed), redo=redo, keep_captured=keep_captured
    )
