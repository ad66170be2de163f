"""The Details tab: everything about a job but its readings. Each change is saved on leaving its field."""

from functools import partial
from itertools import groupby

from rich.text import Text

from medcal_tui.i18n import Message, Refusal, _, language
from medcal_tui.procedures.kinds import Termed
from medcal_tui.ui.jobs.detail_fields import field_for
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.fields import Button, Field, Heading
from medcal_tui.ui.kit.form import FieldList
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.text import Cell
from medcal_tui.ui.kit.view import Key
from medcal_tui.ui.registers.standards import pick_standard
from medcal_tui.workflow.jobs.changes import require_unissued
from medcal_tui.workflow.jobs.detail_names import CONDITIONS, PARAMETER, STANDARD
from medcal_tui.workflow.jobs.details import SECTIONS, details
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.registers import job_standards
from medcal_tui.workflow.registers.new_jobs import revise_job


class DetailsTab(FieldList):
    def __init__(self, session: JobSession) -> None:
        self._session = session
        super().__init__(self._rows())

    def _rows(self) -> list[Field | Heading]:
        self._job, self._language = self._session.job, language()
        job = self._job
        rows: list[Field | Heading] = []
        # A standard's own figure has taken the place of these. One that is set stays, to be cleared.
        moot = {
            PARAMETER.name(p.id) for p in job.procedure.parameters.values() if p.standard in job.standards
        }
        listed = (d for d in details(job.procedure).values() if d.name not in moot or job.field(d.name))
        for section, group in groupby(listed, lambda detail: detail.section):
            rows.append(Heading(Termed(job.procedure.kind, SECTIONS[section])))
            # The closing figures come first, so that Enter leads from them through the rest.
            ordered = sorted(group, key=lambda detail: not CONDITIONS["end"].member(detail.name))
            rows += (field_for(self._session.lab, detail, job.field(detail.name)) for detail in ordered)
            if section == "work" and job.procedure.standards:
                rows += [Heading(Message("Standards used")), *map(self._standard, job.procedure.standards)]
        return rows

    def _standard(self, role_id: str) -> Field:
        role, copy = self._job.procedure.standards[role_id], self._job.standards.get(role_id)
        missing = _("none") if role.optional else _("none: figures assumed")
        pick = partial(pick_standard, self.shell, self._session, role_id)
        button = Button(
            role.label,
            job_standards.copy_label(copy) if copy else missing,
            pick,
            Message("Enter chooses a standard from the register."),
        )
        button.name = STANDARD.name(role_id)
        return button

    def help(self) -> str:
        return _(
            "The arrows and Enter move between details, and each is saved as you leave it. Typing replaces "
            "the text; ← and Backspace edit it; Esc puts back what was saved. Faint text is the default. "
            "Earlier values stay in the record."
        )

    def shown(self) -> None:
        if not self.unsaved():
            self.set_rows(self._rows())

    def focus_closing(self) -> None:
        """Go to the first closing condition that is still to be recorded."""
        known = details(self._job.procedure)
        closing = [f for f in self.fields if f.name in known and known[f.name].section == "end"]
        self.focus(next((field for field in closing if not field.value), closing[0]).name)

    def _follow(self) -> None:
        """An instrument, a dialog or somebody else may change the details at any time."""
        if (
            len(self._job.field_history) != len(self._session.job.field_history)
            or self._language != language()
        ):
            self.shown()

    def draw(self, width: int, height: int) -> list[Text]:
        self._follow()
        return super().draw(width, height)

    def note(self) -> Cell:
        usual = _("Each is saved as you leave it. F4: readings. F3: certificate.")
        if default := self._assumed():
            return Text(
                _("{value} is assumed. Enter confirms it; or type your own figure.", value=default), "dim"
            )
        return Text(self.field.advice() or usual, "dim")

    def _assumed(self) -> str:
        """The default under the cursor, if it stands for equipment that only the technician can vouch for."""
        parameter = self._job.procedure.parameters.get(PARAMETER.member(self.field.name))
        open_ = not (self.field.value or self.field.changed or self._job.state == "issued")
        return (
            parameter.default
            if open_ and parameter and parameter.equipment and not parameter.standard
            else ""
        )

    def leave(self, field: Field) -> None:
        if not field.changed:
            return
        if self._job.state == "issued":
            self.set_rows(self._rows())
            require_unissued(self._job.state)
        value = self.checked(field)
        if field.name == Job.serial.name and self._job.history and value != field.saved:
            field.refuse()
            question = Message(
                "This job has readings of “{old}”. Change its serial number to “{new}”?",
                old=field.saved,
                new=value,
            )
            save = partial(self._save, field.name, value)
            self.shell.open(Confirm(Message("Change the serial number"), question, save))
            raise Refusal("The serial number is not changed yet.")
        self._save(field.name, value)

    def _save(self, name: str, value: str) -> None:
        # Against the job as it was shown, so that somebody else's change is not overwritten unseen.
        revise_job(self._session.lab, self._job, {name: value}, {})
        self._session.reload()
        self.set_rows(self._rows())

    def leaving(self) -> None:
        self.leave(self.field)

    def press(self, key: Key) -> bool:
        self._follow()
        if key.name in ("escape", "ctrl+z") and self.unsaved():
            self.set_rows(self._rows())
            return True
        if key.name == "enter" and (default := self._assumed()):
            said = Message(
                "{label}: {value} is confirmed. ^Z takes that back.", label=self.field.label, value=default
            )
            self._save(self.field.name, default)
            self.shell.say(said, "good")
        used = super().press(key)
        if used and self.unsaved() and self._job.state == "issued":
            self.set_rows(self._rows())
            require_unissued(self._job.state)
        return used
