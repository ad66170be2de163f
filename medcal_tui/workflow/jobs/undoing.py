"""Taking back a job's last entries, by new facts that restore what was there before."""

from collections.abc import Callable
from typing import NamedTuple

from medcal_tui.i18n import Message, Refusal, _
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.layout import resolve
from medcal_tui.workflow.jobs.cells import Address, put_cell
from medcal_tui.workflow.jobs.changes import change_job, require_unissued
from medcal_tui.workflow.jobs.detail_names import LIFE_FIELDS, STANDARD, point_of
from medcal_tui.workflow.jobs.details import details
from medcal_tui.workflow.jobs.job import REMOVED, Job, Reading
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.steps import Step, load_steps, save_steps, step_so_far
from medcal_tui.workflow.lab import Lab

_DATE = Job.given_date.name


class Undone(NamedTuple):
    """The job afterwards, and the cells and details that changed."""

    job: Job
    cells: list[Address]
    fields: list[str]
    message: Message


class _Change:
    """One step, as what each cell and detail held before it and after it."""

    def __init__(self, job: Job, step: Step) -> None:
        self.job, (first, last) = job, step
        self.cells: dict[Address, tuple[list[Reading], Reading]] = {}
        self.fields: dict[str, tuple[list[str], str]] = {}
        readings = {reading.id: reading for reading in job.history}
        for r in (r for r in job.history if first <= r.id <= last):
            before = [readings[old] for old in r.replaces]
            address = (r.run, r.series, r.row)
            self.cells[address] = (self.cells.get(address, (before,))[0], r)
        values = {fact.id: fact["value"] for fact in job.field_history}
        for fact in job.field_history:
            if first <= fact.id <= last and fact["name"] not in LIFE_FIELDS:
                held = [values[old] for old in fact.replaces] or [""]
                self.fields[fact["name"]] = (self.fields.get(fact["name"], (held,))[0], fact["value"])
        if self.cells and _DATE in self.fields and not self._owns_date():
            del self.fields[_DATE]

    def _owns_date(self) -> bool:
        """The first reading sets the date. It goes with that reading, unless others have come since."""
        others = any((r.run, r.series, r.row) not in self.cells for r in self.job.taken)
        return not others and self.job.given_date == self.fields[_DATE][1]

    @property
    def captured(self) -> bool:
        origins = {after.origin for _before, after in self.cells.values() if not after.reason}
        return bool(origins) and origins <= {"serial", "simulated"}

    @property
    def intact(self) -> bool:
        """Whether all is as the step left it, and what it replaced was not in dispute."""
        job = self.job
        return all(
            {*map(_held, job.heads(*address))} == {_held(after)} and len({*map(_held, before)}) < 2
            for address, (before, after) in self.cells.items()
        ) and all(
            [fact["value"] for fact in job.field_versions[name]] == [after] and len(set(before)) < 2
            for name, (before, after) in self.fields.items()
        )

    def reverse(self, lab: Lab, reason: str) -> None:
        job = self.job
        for address, (before, _after) in self.cells.items():
            put_cell(lab, job, address, next((r for r in before if r.status != REMOVED), None), reason)
        for name, (held, _value) in self.fields.items():
            row = {"job": job.id, "name": name, "value": held[0], "reason": reason}
            lab.store.append("job_fields", row, [fact.id for fact in job.field_versions[name]])

    def subject(self) -> object:
        procedure = self.job.procedure
        if len(self.cells) > 1:
            return Message("{count} cells", count=len(self.cells))
        for (_run, name, row), (before, after) in self.cells.items():
            column, value = resolve(procedure, name), after.value or before[0].value
            shown = with_unit(column.series.display(value), column.series.unit) if value else "-"
            place = Message("{series}, row {row}", series=column.label, row=row)
            return Message("{label} ({note})", label=place, note=shown)
        name = next(iter(self.fields))
        if detail := details(procedure).get(name):
            value = self.fields[name][1] or self.fields[name][0][0]
            return Message("{label} ({note})", label=detail.label, note=detail.display(value))
        if role := procedure.standards.get(STANDARD.member(name)):
            return role.label
        return Message("a set point") if point_of(name) else Message("an explanation")


def _held(reading: Reading) -> tuple[str, str, str]:
    return reading.value, reading.status, reading.origin


def reverse_step(
    lab: Lab, job: Job, revised: Callable[[Job], object], *, redo: bool = False, keep_captured: bool = False
) -> Undone:
    """Take back the operator's last step, or with `redo` the last taking back.

    `revised` is called inside the transaction if it was a change of details.
    `keep_captured` passes over what instruments gave: a row on a running schedule cannot be taken again.
    """
    with lab.store.transaction():
        job, steps = load_job(lab, job.id), load_steps(lab, job)
        require_unissued(job.state)
        source, target = (steps.undone, steps.done) if redo else (steps.done, steps.undone)
        changes = ((step, _Change(job, step)) for step in reversed(source))
        step, change = next((c for c in changes if not (keep_captured and c[1].captured)), (None, None))
        if step is None or change is None or not (change.cells or change.fields):
            raise Refusal(
                "There is nothing to put back." if redo else "You have no entry to take back in this job."
            )
        source.remove(step)
        if intact := change.intact:
            job = change_job(
                lab, job, lambda: change.reverse(lab, _("Put back") if redo else _("Taken back"))
            )
            target += filter(None, [step_so_far(lab, job)])
            if change.fields and not change.cells:
                revised(job)
        # A step that can never be reversed is dropped, or it would bar the way to those before it.
        save_steps(lab, job, steps)
    if not intact:
        raise Refusal("Somebody else has changed this too, so it stays: {what}", what=change.subject())
    said = Message("Put back: {what}" if redo else "Taken back: {what}", what=change.subject())
    return Undone(job, list(change.cells), list(change.fields), said)
