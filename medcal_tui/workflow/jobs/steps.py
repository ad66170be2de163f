"""Which facts each of an operator's changes to a job wrote, so that they can be taken back in turn.

The list is this database's own note. What came with a sync is somebody else's to take back.
"""

import msgspec

from medcal_tui.workflow.jobs.detail_names import LIFE_FIELDS
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.lab import Lab

MOST_STEPS = 200
Step = tuple[str, str]
"""The ids of a transaction's first and last fact. Those between them sort between them."""


class Steps(msgspec.Struct):
    done: list[Step] = []
    undone: list[Step] = []


def load_steps(lab: Lab, job: Job) -> Steps:
    try:
        return msgspec.convert(lab.store.setting(_name(lab, job), {}), Steps)
    except msgspec.ValidationError:
        return Steps()


def save_steps(lab: Lab, job: Job, steps: Steps) -> None:
    lab.store.set_setting(_name(lab, job), {"done": steps.done[-MOST_STEPS:], "undone": steps.undone})


def step_so_far(lab: Lab, job: Job) -> Step | None:
    """What the open transaction has entered in the job. Starting it is no entry, nor is missing a row."""
    committed = lab.store.newest_clock()
    details = [f for f in job.field_history if f.clock > committed and f["name"] not in LIFE_FIELDS]
    readings = [reading for reading in job.history if reading.clock > committed]
    missed = readings and all(reading.status == "missed" and not reading.source for reading in readings)
    if missed or job.record.clock > committed:
        return None
    ids = [*(fact.id for fact in details), *(reading.id for reading in readings)]
    return (min(ids), max(ids)) if ids else None


def note_step(lab: Lab, job: Job) -> None:
    """One transaction is one step, however many changes it is made of."""
    if step := step_so_far(lab, job):
        earlier = [other for other in load_steps(lab, job).done if other[0] != step[0]]
        save_steps(lab, job, Steps([*earlier, step]))


def _name(lab: Lab, job: Job) -> str:
    """A certificate ends the list, so an amendment starts a new one."""
    return f"steps:{job.id}:{job.number}:{lab.operator}"
