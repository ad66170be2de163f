"""Where today's evaluation of an issued job differs from what was certified, since medcal has been corrected.

The certificate stays as it is. Only an amendment replaces it.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from medcal_tui.i18n import Message
from medcal_tui.metrology.decisions import OUTCOMES
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.evaluation.outcome import STATUSES
from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.jobs.job import RUNS, Job
from medcal_tui.workflow.lab import Lab

Stated = Mapping[str, Any]  # a result's JSON


def differences(lab: Lab, job: Job) -> list[Message]:
    """One for each result. Ask only of a job that is as issued: otherwise its inputs may be the cause."""
    rows = lab.store.current("certificates", number=job.number, job=job.id)
    return list(_differences(job, frozen.issued_data(rows[0])["results"])) if rows else []


def _differences(job: Job, certified: Mapping[str, list[Stated]]) -> Iterator[Message]:
    for run in job.runs:
        before = {(stated["id"], stated["point"]): stated for stated in certified.get(run, ())}
        for result in job.evaluation(run).results:
            old, new = before.get((result.id, result.point)), result.to_json()
            if old and _differ(old, new):
                note = Message("{label} ({note})", label=result.label, note=Message(RUNS[run]))
                yield Message(
                    "{label} was certified as {old}, and this medcal works it out as {new}. "
                    "Certificate {number} stands until it is amended.",
                    label=note if len(job.runs) > 1 else result.label,
                    old=_in_words(old),
                    new=_in_words(new),
                    number=job.number,
                )


def _outcome(stated: Stated) -> str:
    return stated["verdict"]["outcome"] if stated["verdict"] else ""


def _differ(old: Stated, new: Stated) -> bool:
    """A figure counts if it has really moved, and far enough to print otherwise."""
    # A yes that once had no verdict now passes, which contradicts nothing.
    answered_yes = new["value"] is None and not old["verdict"] and _outcome(new) == "pass"
    if old["status"] != new["status"] or (_outcome(old) != _outcome(new) and not answered_yes):
        return True
    return any(
        old["reported"][key] != new["reported"][key] and not math.isclose(old[key] or 0, new[key] or 0)
        for key in ("value", "U")
    )


def _in_words(stated: Stated) -> object:
    value, expanded = stated["reported"]["value"], stated["reported"]["U"]
    if value is None:
        return Message(STATUSES[stated["status"]])
    words: object = with_unit(value, stated["unit"])
    if stated["value"] is None and value in ("yes", "no"):
        words = Message("yes") if value == "yes" else Message("no")
    if expanded is not None:
        words = Message("{list}, {item}", list=words, item=f"U = {with_unit(expanded, stated['unit'])}")
    if outcome := _outcome(stated):
        words = Message("{label} ({note})", label=words, note=Message(OUTCOMES[outcome]))
    return words
