"""The screen of one job: its tabs, and what they have in common."""

from typing import TYPE_CHECKING, cast

from medcal_tui.i18n import N_, Refusal, _
from medcal_tui.ui.capture.running import running_in
from medcal_tui.ui.certificates.actions import ending_actions
from medcal_tui.ui.jobs.readings_tab import ReadingsTab
from medcal_tui.ui.jobs.undoing import undo_actions
from medcal_tui.ui.kit.form import FieldList
from medcal_tui.ui.kit.tabs import Tabs
from medcal_tui.ui.kit.text import Cell, clean, clickable, join, pressing
from medcal_tui.ui.kit.view import Action, View
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.changes import require_unissued
from medcal_tui.workflow.jobs.clock import clock_warning
from medcal_tui.workflow.jobs.details import unrecorded
from medcal_tui.workflow.jobs.findings.explaining import flag_explanation
from medcal_tui.workflow.jobs.job import AS_FOUND, AS_LEFT, OPEN, RUNS, STATES, Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.visits.scanning import scanned_in_job

if TYPE_CHECKING:
    from medcal_tui.ui.jobs.details_tab import DetailsTab

DETAILS, READINGS, BUDGET, CERTIFICATE = range(4)
_NAMES = (N_("Details"), N_("Readings"), N_("Budget"), N_("Certificate"))
_POLL_SECONDS = 1.0
_ROOM_FOR_ID = 64


class JobPage(Tabs):
    def __init__(self, lab: Lab, job: Job, *, starting: bool = False) -> None:
        """If its device is `starting`, the start conditions are asked for."""
        self._running = running_in(self.shell)
        self.work = self._running.work_for(lab, job)
        self.session = session = self.work.session
        self._run_found = session.run
        # A lone job that was merely opened keeps its results in view, and offers the form on Enter.
        self._starting, self._asked = starting, not (starting or job.visit)
        self.passing = False
        """Whether it was opened only to take a row, and so closes on going to the next."""
        # The other tabs are made when first wanted, which keeps their imports out of the start-up.
        self._tabs = [View(), ReadingsTab(session), View(), View()]
        self._compared: tuple[Job, bool] | None = None
        super().__init__(self._tabs, READINGS)

    def select(self, index: int) -> None:
        index %= len(self._tabs)
        if type(self._tabs[index]) is View:
            self._tabs[index] = self._make(index)
        done = (self.index, index) == (READINGS, DETAILS) and self.session.complete
        super().select(index)
        if done:
            cast("DetailsTab", self.tab).focus_closing()
        # Whoever comes from another tab looks where the cursor is.
        self.session.displaced &= bool(self.session.editor.text)

    def _make(self, index: int) -> View:
        if index == DETAILS:
            from medcal_tui.ui.jobs.details_tab import DetailsTab

            return DetailsTab(self.session)
        if index == BUDGET:
            from medcal_tui.ui.jobs.budget_tab import BudgetTab

            return BudgetTab(self.session)
        from medcal_tui.ui.certificates.tab import CertificateTab

        return CertificateTab(self.session)

    def name(self, index: int) -> str:
        return _(_NAMES[index])

    def title(self) -> str:
        job = self.session.job
        return " · ".join(filter(None, (job.serial, job.device, job.place)))

    def state(self) -> Cell:
        job = self.session.job
        parts = [_("SIMULATED")] if job.simulated else []
        if len(job.runs) > 1:
            parts.append(_(RUNS[self.session.run]))
        failed = self.session.editor.refused or self.session.aid.unsaved()
        saved = _("not saved") if failed else _("typing") if self.unsaved() else _("saved")
        return " · ".join([*parts, _(STATES[job.state]), saved])

    def aside(self) -> Cell:
        session = self.session
        if session.job.conflicted:
            return clickable(join(("^O ", "key"), (_("sync conflict"), "bad")), self._conflicts)
        if session.job.state == "issued" and self._differs():
            return clickable(
                clean(_("differs from its certificate"), "bad"), lambda: self.select(CERTIFICATE)
            )
        flags = [flag for flag in session.evaluation.warnings if flag.needs_explanation]
        if count := sum(not flag_explanation(session.job, session.run, flag) for flag in flags):
            return clickable(
                join(("^F ", "key"), (_("warnings: {count}", count=count), "warn")), self._warnings
            )
        if (advice := session.evaluation.advice) and session.complete and session.job.state != "issued":
            text = _("cautions under Certificate: {count}", count=len(advice))
            return clickable(clean(text, "warn"), lambda: self.select(CERTIFICATE))
        if moment := self._to_record():
            reminder = _("start conditions") if moment == "start" else _("closing conditions")
            return pressing(join(("F10 ", "key"), (reminder, "warn")), "f10")
        if len(session.job.runs) > 1:
            other = self._other_run
            return clickable(join(("^R ", "key"), (_("other run"), "dim")), lambda: self._switch_run(other))
        return clean(session.job.id, "dim") if self.shell.size.width >= _ROOM_FOR_ID else ""

    def _differs(self) -> bool:
        """Whether the results on the screen are not those that were certified."""
        from medcal_tui.workflow.certificates.standing import Standing

        job = self.session.job
        if self._compared is None or self._compared[0] is not job:
            self._compared = job, bool(Standing(self.session.lab, job).recomputed)
        return self._compared[1]

    @property
    def _other_run(self) -> str:
        return AS_LEFT if self.session.run == AS_FOUND else AS_FOUND

    def actions(self) -> list[Action]:
        job, other = self.session.job, self._other_run
        switch = (
            _("Show the {run} run", run=_(RUNS[other]))
            if other in job.runs
            else _("Start an as-left run, after an adjustment or repair")
        )
        actions = [
            *super().actions(),
            *undo_actions(self, self.session),
            Action(_("Record the start or closing conditions"), self._record_conditions, "f10"),
            Action(_("See and explain the warnings"), self._warnings, "ctrl+f"),
            Action(
                switch,
                lambda: self._switch_run(other),
                "ctrl+r" if other in job.runs else "",
                words="adjust repair remeasure 调整 调修 复测",
            ),
            Action(_("Import readings from a file"), self._import),
            Action(_("Next device: a new job like this one"), self._next_device, "ctrl+d"),
            *ending_actions(self.shell, job.id, job.state, job.number, self._settle),
        ]
        if job.conflicted:
            actions.append(Action(_("Choose between conflicting versions"), self._conflicts, "ctrl+o"))
        return actions

    def shown(self) -> None:
        session, work = self.session, self.work
        self._lead()
        if first := self not in work.pages:
            self._run_found = session.run
        work.pages[self] = lambda: self.index == READINGS
        if work.begun:
            session.reload()
        self._running.arrived(work)
        work.begin()
        if first and session.job.returned:
            from medcal_tui.workflow.certificates.glance import still_returned

            if session.job.state == "draft" and (comment := still_returned(session.job)):
                self.shell.say(_("Returned: {comment}", comment=comment), "warn")
        if first and session.job.horizon.behind:
            self.shell.say(clock_warning(session.lab), "warn")
        super().shown()
        starting, self._starting = self._starting, False
        if starting and self._to_record() == "start" and not self.session.job.effective:
            self._ask("start", unasked=True)

    def closed(self) -> None:
        super().closed()
        session = self.session
        for page in self.work.pages:
            if isinstance(page, JobPage) and page is not self:
                # A form that was left open over it still means the run that it was opened in.
                page._lead()
                if session.run != self._run_found and self._run_found in session.job.runs:
                    session.run = self._run_found
                    session.move(progress.resume(session.job, session.run, session.aid.fills))
        self._running.left(self.work, self)

    def _lead(self) -> None:
        """Be the page that the session's dialogs turn."""
        session = self.session
        session.show_field, session.show_readings = self._show_field, lambda: self.select(READINGS)
        session.settle, session.completed = self._settle, self._completed
        session.scanned = self._scanned

    def interval(self) -> float | None:
        intervals = (super().interval(), self.work.interval(), _POLL_SECONDS)
        return min(filter(None, intervals)) if self.work.in_front else None

    def tick(self) -> None:
        if self.session.lab.changed():
            self.session.reload()
            self.session.aid.changed()
        self.work.tick()
        super().tick()

    def _to_record(self) -> str:
        missing = unrecorded(self.session.job) if self.session.job.state in OPEN else ()
        if "end" in missing and self.session.finished:
            return "end"
        return "start" if "start" in missing else ""

    def _record_conditions(self) -> None:
        self._settle()
        self._ask(self._to_record() or ("end" if self.session.job.effective else "start"))

    def _ask(self, moment: str, unasked: bool = False) -> None:
        from medcal_tui.ui.jobs.conditions import ConditionsForm

        self.shell.open(ConditionsForm(self.session, moment, unasked=unasked))

    def _completed(self, again: bool) -> None:
        # A doubt about the last reading comes first, and so does the next set point.
        wait = self._asked or self.shell.message or self.session.extensible in self.session.choosing
        if self._to_record() == "end" and (again or not wait):
            self._asked = True
            self._ask("end", unasked=True)

    def _scanned(self, text: str) -> bool:
        """Whoever scans the next device without going back to the board means no reading."""
        lab, editor = self.session.lab, self.session.editor
        found = scanned_in_job(lab, self.session.job.visit, text)
        # Digits alone could be a reading after all, so they are held, and a second Enter saves them.
        doubtful = text.isdecimal() and int(text[0]) > 0
        if not found or (doubtful and editor.refused):
            return False
        if doubtful:
            editor.refuse()
            raise Refusal(
                "“{text}” is the number of {serial}. Enter saves it as a reading; Esc clears it.",
                text=text,
                serial=found[0].serial,
            )
        editor.reset()
        if len(found) > 1 or found[0].job == self.session.job.id:
            several = _("Several devices have this number.")
            self.shell.say(several if len(found) > 1 else _("That is this device's number."), "warn")
        else:
            self._replace(load_job(lab, found[0].job))
        return True

    def _replace(self, job: Job) -> None:
        self.shell.close(self)
        self.shell.open(JobPage(self.session.lab, job, starting=True))

    def _show_field(self, name: str) -> None:
        self.select(DETAILS)
        if isinstance(self.tab, FieldList):
            self.tab.focus(name)

    def _settle(self) -> None:
        """Save or refuse what is typed, before doing something else."""
        self.tab.leaving()
        self.session.require_clear()

    def _switch_run(self, run: str) -> None:
        session = self.session
        self._settle()
        new = run not in session.job.runs
        session.job = progress.begin_run(session.lab, session.job, run)
        if new:
            self.select(READINGS)
            self.shell.say(_("Measure again what the adjustment affects. ^R switches runs."), "good")
        session.run = run
        session.move(progress.resume(session.job, run, session.aid.fills))
        self.tab.shown()

    def _warnings(self) -> None:
        from medcal_tui.ui.jobs.warnings import WarningsPage

        self.shell.open(WarningsPage(self.session))

    def _conflicts(self) -> None:
        from medcal_tui.ui.sync.conflicts import ConflictsPage

        self.shell.open(ConflictsPage(self.session.job.id))

    def _import(self) -> None:
        from medcal_tui.ui.importing.page import ImportPage

        require_unissued(self.session.job.state)
        self._settle()
        self.shell.open(ImportPage(self.session))

    def _next_device(self) -> None:
        from medcal_tui.ui.jobs.new_job import NextDeviceForm

        self._settle()
        self.shell.open(NextDeviceForm(self.session.lab, self.session.job, self._replace))
