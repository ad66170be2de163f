"""Starting a job. Only the serial number is needed; the rest can wait for the Details tab."""

from collections.abc import Callable, Sequence
from itertools import groupby

from medcal_tui.i18n import Message
from medcal_tui.procedures.model import Procedure
from medcal_tui.ui.jobs.detail_fields import field_for
from medcal_tui.ui.kit.fields import Choice, Field, Heading
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.operator import operator_field
from medcal_tui.workflow.jobs.detail_names import PARAMETER, STANDARD
from medcal_tui.workflow.jobs.details import SECTIONS, details
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.loading import JobSummary, load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures import library
from medcal_tui.workflow.registers import job_standards, prefill
from medcal_tui.workflow.registers.device_jobs import in_the_way
from medcal_tui.workflow.registers.new_jobs import begin_job

_ASKED = ("serial", "model", "maker", "customer", "customer_address", "place")


class StartForm(Form):
    """Fills in a returning device and a known customer, leaving alone whatever was typed."""

    visit = ""

    def __init__(
        self,
        lab: Lab,
        procedure: Procedure,
        title: object,
        rows: Sequence[Field | Heading],
        begin: Callable[[dict[str, str]], object],
        opened: Callable[[Job], object],
    ) -> None:
        super().__init__(title, rows, begin, Message("Start"))
        self._lab, self._procedure, self._opened = lab, procedure, opened
        self._insisted = ""
        self._recalled: dict[str, str] = {}

    def leave(self, field: Field) -> None:
        super().leave(field)
        if field.name in ("serial", "customer") and field.value != self._recalled.get(field.name, ""):
            self._recall(field)

    def _recall(self, source: Field) -> None:
        if source.name == "serial":
            known = prefill.known_device(self._lab, source.value, self._procedure)
            others = [field for field in self.fields if field is not source]
        else:
            known = prefill.known_customer(self._lab, source.value)
            others = [field for field in self.fields if field.name.startswith("customer_")]
        for field in others:
            if field.value == self._recalled.get(field.name, field.saved):
                field.value = self._recalled[field.name] = known.get(field.name, field.saved)
        self._recalled[source.name] = source.value
        if source.name == "serial" and (found := self._in_the_way()):
            self.shell.say(found[0][1], "warn")
        elif known and source.name == "serial":
            self.shell.say(Message("A returning device: its details are filled in."), "good")

    def finish(self) -> None:
        self.leave(self.field)
        found = self._in_the_way()
        if not found or found[0][0].job == self._insisted:
            super().finish()
            return
        other, message = found[0]

        def resume() -> None:
            self.shell.close(self)
            self._opened(load_job(self._lab, other.job))

        def insist() -> None:
            self._insisted = other.job
            self.finish()

        if other.visit and other.visit == self.visit and not other.date:
            resume()  # the visit has it ready
            return
        ways = [([Message("Open that job")], resume), ([Message("Start another job")], insist)]
        self.shell.open(Picker(other.serial, ways, lambda run: run()))
        self.shell.say(message, "warn")

    def _in_the_way(self) -> list[tuple[JobSummary, Message]]:
        return in_the_way(self._lab, self._procedure.id, {field.name: field.value for field in self.fields})


class NewJobForm(StartForm):
    def __init__(self, lab: Lab, procedure: Procedure, started: Callable[[Job], object]) -> None:
        assumed = {PARAMETER.name(p.id) for p in procedure.parameters.values() if p.standard or p.optional}
        asked = [
            detail
            for detail in details(procedure).values()
            if detail.name in _ASKED
            or (detail.section in ("start", "parameters") and detail.name not in assumed)
        ]
        roles = {STANDARD.name(role): role for role, part in procedure.standards.items() if part.asked}
        rows: list[Field | Heading] = []
        for section, group in groupby(asked, lambda detail: detail.section):
            rows += [Heading(Message(SECTIONS[section])), *(field_for(lab, detail) for detail in group)]
            if section == "work":
                rows.append(operator_field(lab))
            if section == "work" and roles:
                rows.append(Heading(Message("Standards used")))
                rows += (_standard(lab, procedure, name, role) for name, role in roles.items())

        def begin(values: dict[str, str]) -> None:
            standards = {role: chosen for name, role in roles.items() if (chosen := values.pop(name))}
            if (operator := values.pop("operator")) != lab.operator:
                lab.change_operator(operator)
            started(begin_job(lab, procedure, values, standards))

        super().__init__(
            lab, procedure, Message("New job: {procedure}", procedure=procedure.title), rows, begin, started
        )
        self.dialog = False
        self.intro = Message("Only the serial number is needed now: F9 starts at any time.")


def _standard(lab: Lab, procedure: Procedure, name: str, role: str) -> Choice:
    options = [("", Message("choose later")), *job_standards.options(lab, procedure, role)]
    hint = Message("The Details tab can add one to the register.")
    return Choice(name, procedure.standards[role].label, options, hint=hint)


class NextDeviceForm(StartForm):
    def __init__(self, lab: Lab, previous: Job, started: Callable[[Job], object]) -> None:
        known = details(previous.procedure)
        rows = [field_for(lab, known["serial"])]
        rows += (field_for(lab, known[name], previous.field(name)) for name in ("model", "maker", "place"))

        def begin(values: dict[str, str]) -> None:
            started(prefill.next_device(lab, previous, values))

        super().__init__(lab, previous.procedure, Message("Next device"), rows, begin, started)
        self.visit = previous.visit
        self.intro = Message("The procedure, customer, set points, standards and instruments carry over.")


def pick_procedure(shell: Shell, title: object, picked: Callable[[Procedure], object], last: str) -> None:
    procedures, problems = library.available_procedures(shell.lab)
    picker = Picker(title, [((p.title, (p.code, "dim"), (p.id, "dim")), p) for p in procedures], picked)
    picker.flexible = (1, 2)
    picker.index = next((index for index, procedure in enumerate(procedures) if procedure.id == last), 0)
    shell.open(picker)
    if problems:
        shell.say(problems[0], "warn")
