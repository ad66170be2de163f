"""The short forms for a job's conditions: as its device is started, and after its last reading."""

from medcal_tui.i18n import Message, _
from medcal_tui.ui.jobs.detail_fields import field_for
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.fields import Choice, Field
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.text import Cell, clean
from medcal_tui.ui.kit.view import Action, Key
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.changes import require_unissued, set_details
from medcal_tui.workflow.jobs.detail_names import CONDITIONS
from medcal_tui.workflow.jobs.details import SECTIONS, asked_at, describing
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.registers.prefill import likely_choices
from medcal_tui.workflow.visits.rooms import Measured, last_measured, share

_OWN_KEYS = ("f1", "f3", "ctrl+l", "ctrl+q")


class ConditionsForm(Form):
    """It begins on a choice. If it came `unasked`, a number or a job's key passes through it to the job."""

    def __init__(self, session: JobSession, moment: str, *, unasked: bool = False) -> None:
        job = session.job
        require_unissued(job.state)
        rows = [field_for(session.lab, detail, job.field(detail.name)) for detail in asked_at(job, moment)]
        self._conditions, self._offered = list(rows), dict[str, str]()
        if moment == "start" and not job.effective:
            likely = likely_choices(session.lab, job)
            for detail in describing(job.procedure):
                rows.append(field := field_for(session.lab, detail, job.field(detail.name)))
                if not field.value and likely.get(detail.name, detail.default) != detail.default:
                    field.value = self._offered[detail.name] = likely[detail.name]
        self._session, self._moment, self._passing = session, moment, unasked
        self._room, self._taken = last_measured(session.lab, job), dict[str, Measured]()
        offer = Message("F7 takes the room's: {offer}", offer=self._room.offer()) if self._room else ""
        title = Message("{label} ({note})", label=Message(SECTIONS[moment]), note=job.serial)
        super().__init__(title, rows, self._save, intro=offer)
        self.dialog = True

    def unsaved(self) -> bool:
        return any(field.changed and field.value != self._offered.get(field.name) for field in self.fields)

    def note(self) -> Cell:
        if self._passing:
            return clean(_("← → choose, then Enter. Esc skips this, and so does typing a reading."), "dim")
        return super().note()

    def press(self, key: Key) -> bool:
        own = key.name in _OWN_KEYS or (key.name == "f7" and self._room)
        for_job = key.name.startswith(("f", "ctrl+")) and not own
        if self._passing and (key.char.strip() or (for_job and not key.char)):
            self.shell.close(self)
            self.shell.pass_on(key)
            return True
        self._passing &= key.name in ("f1", "ctrl+l")
        if key.name == "f3":
            # On the way to Details, where these would have been.
            numbers = [field for field in self.fields if CONDITIONS[self._moment].member(field.name)]
            self.focus(next((field.name for field in numbers if not field.value), ""))
            return True
        return super().press(key)

    def paste(self, text: str) -> None:
        if self._passing:
            self.shell.close(self)
            self.shell.views[-1].paste(text)
        else:
            super().paste(text)

    def _move(self, index: int) -> None:
        self._passing = False
        super()._move(index)

    def actions(self) -> list[Action]:
        take = Action(_("Take the room's last measured conditions"), self._take, "f7", _("Room"))
        return [take, *super().actions()] if self._room else super().actions()

    def _take(self) -> None:
        """What was typed or recorded stays."""
        self._passing, family = False, CONDITIONS[self._moment]
        self.leave(self.field)
        for field in self.fields:
            measured = self._room.conditions.get(family.member(field.name)) if self._room else None
            if measured and not field.value:
                field.value, self._taken[family.member(field.name)] = measured.value, measured
                self.edited(field, "")
        if empty := next((field for field in self.fields if not field.value and self._needed(field)), None):
            self.focus(empty.name)
        else:
            self.field.enter()
            self.finish()

    def _needed(self, field: Field) -> bool:
        return field in self._conditions or not isinstance(field, Choice)

    def _save(self, values: dict[str, str]) -> None:
        lab, family = self._session.lab, CONDITIONS[self._moment]
        changed = {field.name: values[field.name] for field in self.fields if field.changed}
        shared = {
            name: each for name, each in self._taken.items() if changed.get(family.name(name)) == each.value
        }
        typed = {name: value for name, value in changed.items() if family.member(name) not in shared}
        with lab.store.transaction():
            # An instrument may have stored readings while the form stood open.
            job = share(
                lab, set_details(lab, load_job(lab, self._session.job.id), typed), self._moment, shared
            )
        if doubt := self._session.accept(job):
            self.shell.say(doubt, "warn")
        if not (job.effective or self._session.editor.text):
            # A choice may have changed the tables, and nothing was meant for the old ones.
            self._session.move(progress.resume(job, self._session.run, self._session.aid.fills))
