"""The forms for what a visit agrees and carries, and for a room's conditions."""

from collections.abc import Callable, Sequence

from medcal_tui.i18n import Message
from medcal_tui.procedures.model import Procedure
from medcal_tui.ui.jobs.detail_fields import field_for
from medcal_tui.ui.kit.fields import Choice, Entry, Field, Heading
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.text import sentences
from medcal_tui.workflow.jobs.detail_names import CONDITIONS, STANDARD
from medcal_tui.workflow.jobs.details import SECTIONS, details
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import available_procedures
from medcal_tui.workflow.procedures.stored import stored_procedure
from medcal_tui.workflow.registers import job_standards
from medcal_tui.workflow.visits.giving import new_visit, set_visit
from medcal_tui.workflow.visits.rooms import note_room, ward_of
from medcal_tui.workflow.visits.visit import ORDER, Visit, jobs_of

_CUSTOMER = (Job.customer.name, Job.customer_address.name, Job.customer_contact.name)
_AGREED = (Job.rule.name, Job.interval_agreed.name, Job.interval_months.name, Job.language.name)


def _rows(lab: Lab, visit: Visit, procedures: Sequence[Procedure], limits: bool) -> list[Field | Heading]:
    known = {
        name: detail for procedure in reversed(procedures) for name, detail in details(procedure).items()
    }

    def fields(names: Sequence[str]) -> list[Field]:
        return [field_for(lab, known[name], visit.details.get(name, "")) for name in names if name in known]

    customer, *contact = fields(_CUSTOMER)
    rows: list[Field | Heading] = [customer, Entry(ORDER, Message("Order number"), visit.order), *contact]
    rows += [Heading(Message("Agreed with the customer")), *fields(_AGREED)]
    offered: dict[str, tuple[object, dict[str, object]]] = {}
    for procedure in procedures:
        for role in procedure.standards.values():
            if options := job_standards.options(lab, procedure, role.id):
                offered.setdefault(role.id, (role.label, {"": Message("choose later")}))[1].update(options)
    rows += [Heading(Message("Standards carried"))] * bool(offered)
    for role_id, (label, choices) in offered.items():
        rows.append(
            Choice(STANDARD.name(role_id), label, [*choices.items()], visit.standards.get(role_id, ""))
        )
    for procedure in procedures if limits else ():
        named = {row.name for row in rows if isinstance(row, Field)}
        own = [
            name
            for name, detail in details(procedure).items()
            if detail.section == "limits" and name not in named
        ]
        title = Message("{name}: {cause}", name=procedure.title, cause=Message(SECTIONS["limits"]))
        rows += [Heading(title), *fields(own)] if own else []
    return rows


def _changes(
    rows: Sequence[Field | Heading], values: dict[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    changed = {row.name: values[row.name] for row in rows if isinstance(row, Field) and row.changed}
    return {n: v for n, v in changed.items() if not STANDARD.member(n)}, STANDARD.among(changed)


def new_visit_form(lab: Lab, started: Callable[[Visit], object]) -> Form:
    rows = _rows(lab, Visit("", ()), available_procedures(lab)[0], limits=False)
    intro = Message("Only the customer is needed now: F9 starts at any time.")
    return Form(
        Message("New visit"),
        rows,
        lambda values: started(new_visit(lab, *_changes(rows, values))),
        Message("Start"),
        intro,
    )


def visit_form(shell: Shell, visit: Visit) -> Form:
    lab = shell.lab
    digests = dict.fromkeys(job.digest for job in jobs_of(lab, visit))
    procedures = [stored_procedure(lab, digest) for digest in digests]
    rows = _rows(lab, visit, procedures or available_procedures(lab)[0], limits=bool(procedures))

    def submit(values: dict[str, str]) -> None:
        given = set_visit(lab, visit, *_changes(rows, values))
        shell.say(sentences(*given.messages()), "warn" if given.kept or given.unfit else "good")

    intro = Message("A change reaches the unissued jobs, except those with a value of their own.")
    return Form(Message("The visit's details"), rows, submit, intro=intro)


def room_form(lab: Lab, job: Job) -> Form:
    known, family = details(job.procedure), CONDITIONS["start"]
    rows = [field_for(lab, known[family.name(name)]) for name in job.procedure.conditions]
    intro = Message("As measured now. Each device in this room is then offered them.")
    title = Message("Conditions in {place}", place=ward_of(job.place))
    return Form(
        title,
        rows,
        lambda values: note_room(lab, job.visit, job.place, job.procedure, family.among(values)),
        intro=intro,
    )
