"""Checking, issuing and amending. Each step is one transaction, on the job as the person saw it."""

from datetime import date

import msgspec

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.certificates.signers import require_allowed
from medcal_tui.workflow.certificates.standing import CHECK_AGAIN, Standing
from medcal_tui.workflow.documents.dossier import compile_dossier
from medcal_tui.workflow.jobs.changes import change_job, require_unissued, set_state
from medcal_tui.workflow.jobs.detail_names import AMENDMENT, NUMBER, RETURNED
from medcal_tui.workflow.jobs.job import ENDED, OPEN, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering import identity, supply
from medcal_tui.workflow.text import tidy


def check(lab: Lab, job: Job, checker: str) -> Job:
    name = person_name(checker)
    with lab.store.transaction():
        standing = _unchanged(lab, job)
        require_ready(standing)
        require_allowed(standing.signers.of_checker(name, date.today().isoformat()))
        key = {"job": job.id, "digest": standing.digest, "checker": name}
        earlier = [fact.id for fact in lab.store.current("checks", **key)]
        lab.store.append("checks", {**key, "date": date.today().isoformat()}, earlier)
        set_state(lab, job, "checked")
        if standing.job.returned:
            _set(lab, job, RETURNED, "")
        return load_job(lab, job.id)


def send_back(lab: Lab, job: Job, comment: str) -> Job:
    """The checker returns a job to the technician. The comment stays with it until it is checked."""
    if not tidy(comment):
        raise Refusal("Say what is to be mended.")
    return change_job(lab, job, lambda: _set(lab, job, RETURNED, tidy(comment)))


def issue(lab: Lab, job: Job, approver: str, language: str = "") -> Job:
    """Number the certificate and freeze its documents. The job's field `number` then names it."""
    name, today = person_name(approver), date.today().isoformat()
    with lab.store.transaction():
        standing = _unchanged(lab, job)
        require_checked(standing)
        draft = standing.particulars(language)
        require_allowed(standing.signers.of_approver(name, today, draft.checker.name))
        number = supply.take(lab, draft.laboratory.get("prefix", ""), date.fromisoformat(today))
        particulars = msgspec.structs.replace(draft, number=number, approver=standing.person(name, today))
        dossier = compile_dossier(standing.job, particulars)
        dossier.require_printable()
        people = {"calibrator": draft.calibrator.name, "checker": draft.checker.name, "approver": name}
        row = {"job": job.id, "number": number, "date": today, **people}
        row |= {"amends": " ".join(standing.replaces), "reason": standing.job.amendment}
        lab.store.append("certificates", row | {"content": frozen.freeze(lab, dossier)})
        _set(lab, job, NUMBER, number)
        issued = _close(lab, standing.job)
    identity.settle(lab)
    return issued


def amend(lab: Lab, job: Job, reason: str) -> Job:
    """Reopen an issued job. Its certificate stands until the next one is issued."""
    if not tidy(reason):
        raise Refusal("Give a reason: the new certificate shows it.")
    with lab.store.transaction():
        standing = _unchanged(lab, job)
        if standing.state in ENDED:
            require_unissued(standing.state)
        if not standing.replaces:
            raise Refusal("This job has no certificate to amend.")
        _set(lab, job, AMENDMENT, tidy(reason))
        set_state(lab, job, "draft")
        return load_job(lab, job.id)


def cancel_amendment(lab: Lab, job: Job) -> Job:
    with lab.store.transaction():
        standing = _unchanged(lab, job)
        if standing.state not in OPEN or not standing.replaces:
            raise Refusal("No amendment of this job is under way.")
        if not standing.as_issued:
            raise Refusal("The job has changed since issue, so the amendment must be checked and issued.")
        return _close(lab, standing.job)


def require_ready(standing: Standing) -> None:
    if standing.state == "issued":
        raise Refusal("This job is already issued, as {number}.", number=standing.job.number)
    require_unissued(standing.state)
    if blockers := [blocker for blocker in standing.blockers if blocker.code not in CHECK_AGAIN]:
        raise Refusal("Not ready ({count} to mend): {first}", count=len(blockers), first=blockers[0].message)


def require_checked(standing: Standing) -> None:
    require_ready(standing)
    if standing.blockers:
        raise Refusal("Not ready ({count} to mend): {first}", count=1, first=standing.blockers[0].message)
    if standing.check is None:
        raise Refusal("The job must be checked before issue, and again after any change.")


def _unchanged(lab: Lab, job: Job) -> Standing:
    fresh = Standing(lab, load_job(lab, job.id))
    if fresh.digest != Standing(lab, job).digest:
        raise Refusal("The job has changed in the meantime. Look at it again first.")
    return fresh


def person_name(text: str) -> str:
    if not tidy(text):
        raise Refusal("Give a name: the certificate shows it.")
    return tidy(text)


def _set(lab: Lab, job: Job, name: str, value: str) -> None:
    lab.store.put("job_fields", {"job": job.id, "name": name, "value": value})


def _close(lab: Lab, job: Job) -> Job:
    if job.amendment:
        _set(lab, job, AMENDMENT, "")
    set_state(lab, job, "issued")
    return load_job(lab, job.id)
