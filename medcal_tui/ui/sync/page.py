"""The jobs that the office does not have yet, and everything that moves or guards the records."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from rich.text import Text

from medcal_tui.i18n import Message, _
from medcal_tui.ui.jobs.rows import JobRows
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker, matches
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.text import Cell, fit, rule, wrap
from medcal_tui.ui.kit.view import REMOVING, Action
from medcal_tui.ui.sync.conflicts import ConflictsPage
from medcal_tui.ui.sync.task import Line, Outcome, Task
from medcal_tui.ui.sync.transfers import Transfers, with_folder
from medcal_tui.workflow import database
from medcal_tui.workflow.attention.listing import waiting_message
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.paths import typed_path
from medcal_tui.workflow.procedures import library
from medcal_tui.workflow.sync import bundles, gaps, receipts
from medcal_tui.workflow.sync.shedding import Shed, shed_visits

_SERVER = "postgres postgresql server database 服务器"


class SyncPage(JobRows):
    def __init__(self) -> None:
        super().__init__()
        self._transfers = Transfers(self)

    def title(self) -> str:
        return _("Sync")

    def shown(self) -> None:
        self._status, self._sent = bundles.status(self.shell.lab), receipts.unconfirmed_jobs(self.shell.lab)
        super().shown()

    def find(self, query: str, limit: int) -> Sequence[JobSummary]:
        sent = [job for job in self._sent if matches(query, (job.job, job.serial, job.customer, job.number))]
        return [*bundles.unexported_jobs(self.shell.lab, query, limit), *sent][:limit]

    def choose_label(self) -> str:
        return ""

    def empty(self) -> str:
        return _("Every job has been exported. F6 brings in what the office has sent.")

    def above(self, width: int) -> list[Text]:
        status, lines = self._status, []
        if status.last_export:
            when, folder = status.last_export
            lines.append(
                fit(_("Last export: {time}, to {folder}", time=when, folder=folder), width, style="dim")
            )
        lines += (fit(str(remark), width, style="dim") for remark in status.remarks())
        if status.conflicts:
            lines += wrap(
                "! " + _("Conflicts: {count}. F7 shows them.", count=status.conflicts), width, "warn"
            )
        for name in status.waiting[:2]:
            lines += wrap(f"! {waiting_message(name)}", width, "warn", 2)
        counts = [_("Not yet exported: {count}", count=status.unexported)]
        if self._sent:
            counts.append(_("Sent, with no receipt yet: {count}", count=len(self._sent)))
        return [*lines, rule(width, " · ".join(counts))]

    def note(self) -> Cell:
        return Text(_("F8 verifies, F9 backs up, F2 hands out a procedure, F3 moves one visit."), "dim")

    def help(self) -> str:
        return _(
            "F4 imports and then exports, with a folder or a postgresql:// address. Export writes a bundle "
            "of whatever is not there yet. Import first shows what would change. Doing either twice is "
            "harmless. In a list of jobs, ↑ marks one that is only here, and ● one that the office holds."
        )

    def actions(self) -> list[Action]:
        status, transfers = self._status, self._transfers
        return [
            Action(_("Sync both ways"), transfers.both, "f4", _("Sync"), _SERVER),
            Action(_("Export a bundle"), transfers.ask_export, "f5", _("Export")),
            Action(_("Import bundles"), transfers.ask_import, "f6", _("Import")),
            Action(_("Settle conflicts"), self._open_conflicts, "f7", _("Conflicts")),
            Action(_("Verify the database"), self._verify, "f8", _("Verify")),
            Action(_("Back up the database"), self._ask_backup, "f9"),
            Action(_("Hand out a procedure"), self._ask_procedure, "f2"),
            Action(_("Send, take or shed a visit"), self._visit_menu, "f3", words=REMOVING),
            Action(_("Sync with another folder or server"), transfers.ask_both, words=_SERVER),
            Action(_("Withdraw a procedure"), self._ask_withdraw),
            Action(
                _("Stop being the office") if status.office else _("Make this the office's database"),
                self._ask_office,
                words="receipt 回执",
            ),
            *([Action(_("Accept a gap"), transfers.ask_to_accept)] if status.waiting else []),
            Action(_("List the accepted gaps"), self._list_gaps),
        ]

    def _visit_menu(self) -> None:
        transfers = self._transfers
        ways: list[tuple[Sequence[object], Callable[[], None]]] = [
            ([Message("Send one visit to a laptop")], transfers.ask_to_send_visit),
            ([Message("Take one visit, and from now on only visits")], transfers.ask_to_take_visit),
            ([Message("Shed finished visits")], partial(self._shed, (), dry_run=True)),
            ([Message("Take all records again")], transfers.ask_for_everything),
        ]
        self.shell.open(Picker(Message("Send, take or shed a visit"), ways, lambda run: run()))

    def _shed(self, visits: Sequence[str], dry_run: bool) -> None:
        title = Message("Shed finished visits")

        def done(result: Shed) -> None:
            lines: list[Line] = [(result.summary(), "" if dry_run else "good")]
            lines += [(f"{visit.id} {visit.customer} {visit.order}", "") for visit in result.visits]
            lines += [(message, "warn") for message in (*result.cautions, *result.kept)]
            shed = partial(self._shed, [visit.id for visit in result.visits], dry_run=False)
            self.shell.open(
                Outcome(title, lines, (Message("Shed"), shed) if dry_run and result.visits else None)
            )

        self.shell.open(Task(title, lambda lab, progress: shed_visits(lab, visits, dry_run), done))

    def _ask_office(self) -> None:
        def change(wanted: bool) -> None:
            self.shell.say(receipts.set_office(self.shell.lab, wanted), "good")
            self.shown()

        if self._status.office:
            change(False)
            return
        question = Message("Laptops may shed what this database confirms. Is it the one that is backed up?")
        self.shell.open(Confirm(Message("Make this the office's database"), question, partial(change, True)))

    def _list_gaps(self) -> None:
        lines: list[Line] = [
            (line, "dim" if at else "warn" * each.gap.open)
            for each in gaps.all_gaps(self.shell.lab)
            for at, line in enumerate(each.lines())
        ]
        self.shell.open(
            Outcome(Message("List the accepted gaps"), lines or [(Message("No gap was ever accepted."), "")])
        )

    def _open_conflicts(self) -> None:
        self.shell.open(ConflictsPage())

    def _verify(self) -> None:
        title = Message("Verify the database")

        def done(verdict: database.Verdict) -> None:
            summary = (verdict.summary(), "bad" if verdict.problems else "good")
            self.shell.open(Outcome(title, [summary, *((finding, "warn") for finding in verdict.findings)]))

        self.shell.open(Task(title, database.verify_database, done))

    def _ask_backup(self) -> None:
        title = Message("Back up the database")

        def start(folder: Path) -> None:
            bundles.remember_place(self.shell.lab, "backup", folder)
            self.shell.open(Task(title, lambda lab, progress: database.back_up_into(lab, folder), done))

        def done(copy: Path) -> None:
            self.shell.open(Outcome(title, [(Message("Backed up to {path}", path=copy), "good")]))

        def submit(values: dict[str, str]) -> None:
            with_folder(self.shell, typed_path(values["folder"]), start)

        usual = self.shell.lab.preference("backup") or str(database.backup_folder(self.shell.lab))
        hint = Message("The path of a USB stick or a shared folder. It is remembered.")
        self.shell.open(
            Form(
                title,
                [Entry("folder", Message("Folder"), usual, hint, required=True)],
                submit,
                Message("Start"),
            )
        )

    def _ask_procedure(self) -> None:
        def submit(values: dict[str, str]) -> None:
            self.shell.say(library.hand_out(self.shell.lab, values["file"]), "good")

        hint = Message("A procedure file's path, or the id of one in your procedures folder.")
        entry = Entry("file", Message("Procedure"), hint=hint, required=True)
        self.shell.open(Form(Message("Hand out a procedure"), [entry], submit))

    def _ask_withdraw(self) -> None:
        lab = self.shell.lab
        self.shell.open(
            Picker(
                Message("Withdraw a procedure"),
                [([name], name) for name in library.library(lab)],
                lambda name: self.shell.say(library.withdraw(lab, name), "good"),
            )
        )
