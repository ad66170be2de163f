"""Choosing a standard for a job."""

from collections.abc import Callable, Sequence
from functools import partial

from medcal_tui.i18n import Message
from medcal_tui.procedures.model import Role
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.workflow.jobs.changes import require_unissued
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.job_standards import choose_standard, options, standard_problems


def pick_standard(shell: Shell, session: JobSession, role_id: str) -> None:
    lab, procedure = session.lab, session.job.procedure
    role = procedure.standards[role_id]

    def choose(reference: str) -> None:
        session.job = choose_standard(lab, session.job, role_id, reference)
        if reference:
            warn()

    def warn() -> None:
        if problem := next((p for p in standard_problems(lab, session.job) if p.role == role_id), None):
            shell.say(problem.message, "bad" if problem.blocks else "warn")

    def use(standard: Entry) -> None:
        choose_standard(lab, session.job, role_id, standard.id)

    def saved(standard: Entry) -> None:
        session.reload()
        warn()

    def add() -> None:
        from medcal_tui.ui.registers.forms import standard_form

        # The role's range and MPE are what it asks for, not facts about this standard: they are only shown.
        values = {"name": str(role.label), "unit": role.unit}
        shell.open(standard_form(lab, values, saved, _requirements(role), use))

    require_unissued(session.job.state)
    offered = dict(options(lab, procedure, role_id, session.job.date))
    rows: list[tuple[Sequence[object], Callable[[], None]]] = [
        ([label], partial(choose, identity)) for identity, label in offered.items()
    ]
    rows.append(([Message("Add a new standard…")], add))
    rows.append(([Message("none") if role.optional else Message("none (assumed)")], partial(choose, "")))
    picker = Picker(role.label, rows, lambda run: run())
    if held := session.job.standards.get(role_id):
        # A stray Enter must not swap the job's standard for another.
        picker.index = list(offered).index(held["id"]) if held["id"] in offered else len(offered)
    shell.open(picker)


def _requirements(role: Role) -> Message | str:
    mpe = f"MPE {role.required_mpe.describe(role.unit)}" if role.required_mpe else ""
    asked = "; ".join(filter(None, (role.range_text, mpe)))
    return asked and Message("The procedure asks for: {figures}", figures=asked)
