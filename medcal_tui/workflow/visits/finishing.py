"""Checking or issuing a whole visit. Each job is one transaction, so it is safe to stop and to repeat."""

from collections.abc import Callable

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.glance import still_returned
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering.supply import NoNumber
from medcal_tui.workflow.visits.visit import Visit, jobs_of

Progress = Callable[[int, int], None]


class Finished(msgspec.Struct):
    done: list[Job] = []
    refused: list[Message] = []
    cautions: list[Message] = []


def to_check(lab: Lab, visit: Visit) -> list[Standing]:
    standings = (Standing(lab, load_job(lab, job.job)) for job in jobs_of(lab, visit) if job.state in OPEN)
    return [s for s in standings if s.state == "draft" and not (s.blockers or still_returned(s.job))]


def check_visit(lab: Lab, visit: Visit, checker: str, progress: Progress) -> Finished:
    name = steps.person_name(checker)

    def check(standing: Standing) -> Job | None:
        if comment := still_returned(standing.job):
            raise Refusal("Returned: {comment}", comment=comment)
        if standing.state == "checked" and not standing.blockers:
            return None
        return steps.check(lab, standing.job, name)

    return _each(lab, visit, check, progress)


def issue_visit(lab: Lab, visit: Visit, approver: str, progress: Progress) -> Finished:
    name = steps.person_name(approver)
    return _each(lab, visit, lambda standing: steps.issue(lab, standing.job, name), progress)


def _each(lab: Lab, visit: Visit, step: Callable[[Standing], Job | None], progress: Progress) -> Finished:
    jobs, finished = [job for job in jobs_of(lab, visit) if job.state in OPEN], Finished()
    said: set[str] = set()
    unnumbered: list[NoNumber] = []
    for done, summary in enumerate(jobs):
        progress(done, len(jobs))
        name = f"{summary.serial} ({summary.job})"
        try:
            job = step(Standing(lab, load_job(lab, summary.job)))
        except NoNumber as cause:
            unnumbered.append(cause)
            continue
        except Refusal as cause:
            finished.refused.append(Message("{name}: {cause}", name=name, cause=cause))
            continue
        if job:
            finished.done.append(job)
            # One expiring standard is said once, and not for each of sixty devices.
            for caution in Standing(lab, job).cautions:
                if str(caution) not in said:
                    said.add(str(caution))
                    finished.cautions.append(Message("{name}: {cause}", name=name, cause=caution))
    for last in unnumbered[-1:]:
        finished.refused.append(
            Message("Jobs still to issue: {count}. {cause}", count=len(unnumbered), cause=last)
        )
    return finished
