"""The jobs that are not yet exported, and everything that moves or guards the records."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from rich.text import Text

from medcal_tui.i18n import Message, Refusal, _
from medcal_tui.ui.jobs.rows import JobRows
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.text import Cell, fit, rule, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.ui.sync.conflicts import ConflictsPage
from medcal_tui.ui.sync.task import Line, Outcome, Task
from medcal_tui.workflow import database
from medcal_tui.workflow.attention.listing import waiting_message
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.paths import typed_path
from medcal_tui.workflow.procedures import library
from medcal_tui.workflow.sync import bundles
from medcal_tui.workflow.sync.reports import Exported, Imported


class SyncPage(JobRows):
    def title(self) -> str:
        return _("Sync")

    def shown(self) -> None:
        self._status = bundles.status(self.shell.lab)
        super().shown()

    def find(self, query: str, limit: int) -> Sequence[JobSummary]:
        return bundles.unexported_jobs(self.shell.lab, query, limit)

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
        if status.conflicts:
            lines += wrap(
                "! " + _("Conflicts: {count}. F7 shows them.", count=status.conflicts), width, "warn"
            )
        for name in status.waiting[:2]:
            lines += wrap(f"! {waiting_message(name)}", width, "warn", 2)
        return [*lines, rule(width, _("Not yet exported: {count}", count=status.unexported))]

    def note(self) -> Cell:
        return Text(_("F9 backs up the database. F2 hands out a procedure."), "dim")

    def help(self) -> str:
        return _(
            "Export writes a bundle of whatever the folder does not yet have. Carry the folder on a USB "
            "stick, or let rsync or Syncthing copy it. Import first shows what would change. Doing either "
            "twice is harmless."
        )

    def actions(self) -> list[Action]:
        return [
            Action(_("Export a bundle"), self._ask_export, "f5", _("Export")),
            Action(_("Import bundles"), self._ask_import, "f6", _("Import")),
            Action(_("Settle conflicts"), self._open_conflicts, "f7", _("Conflicts")),
            Action(_("Verify the database"), self._verify, "f8", _("Verify")),
            Action(_("Back up the database"), self._ask_backup, "f9", _("Back up")),
            Action(_("Hand out a procedure"), self._ask_procedure, "f2"),
            Action(_("Withdraw a procedure"), self._ask_withdraw),
        ]

    def _ask_folder(
        self, title: Message, purpose: str, fallback: str, then: Callable[[Path], object]
    ) -> None:
        lab = self.shell.lab

        def submit(values: dict[str, str]) -> None:
            path = typed_path(values["folder"])
            if path.exists():
                start(path)
            elif purpose == "sync_import":
                raise Refusal("There is no folder “{path}”. Is the stick plugged in?", path=path)
            else:
                # Otherwise a stick that is not plugged in would become a folder on this laptop.
                question = Message("There is no folder “{path}”. Is the stick plugged in?", path=path)
                self.shell.open(Confirm(Message("Create the folder"), question, partial(start, path)))

        def start(path: Path) -> None:
            bundles.remember_folder(lab, purpose, path)
            then(path)

        hint = Message("The path of a USB stick or a shared folder. It is remembered.")
        folder = Entry("folder", Message("Folder"), lab.preference(purpose) or fallback, hint, required=True)
        self.shell.open(Form(title, [folder], submit, Message("Start")))

    def _ask_export(self) -> None:
        title = Message("Export a bundle")

        def start(folder: Path) -> None:
            self.shell.open(
                Task(title, lambda lab, progress: bundles.export_bundle(lab, folder, progress), done)
            )

        def done(result: Exported) -> None:
            warnings = [(message, "warn") for message in result.warnings()]
            self.shell.open(Outcome(title, [(result.summary(), "good"), *warnings]))

        self._ask_folder(title, "sync_export", self.shell.lab.preference("sync_import"), start)

    def _ask_import(self) -> None:
        fallback = self.shell.lab.preference("sync_export")
        self._ask_folder(
            Message("Import bundles"), "sync_import", fallback, partial(self._import, dry_run=True)
        )

    def _import(self, folder: Path, dry_run: bool) -> None:
        self.shell.open(
            Task(
                Message("Import bundles"),
                lambda lab, progress: bundles.import_bundles(lab, folder, progress, dry_run),
                self._imported,
            )
        )

    def _imported(self, result: Imported) -> None:
        lines: list[Line] = [(message, "") for message in result.summary()]
        lines += [(message, "warn") for message in result.warnings()]
        lines += [(item.message, "bad") for item in result.refused]
        action: tuple[object, Callable[[], object]] | None = None
        if result.conflicts:
            lines.append((Message("Conflicts to settle: {count}.", count=result.conflicts), "warn"))
            action = (Message("Settle conflicts"), self._open_conflicts)
        if result.dry_run and (result.merged or result.waiting):
            action = (Message("Import now"), partial(self._import, result.folder, dry_run=False))
        self.shell.open(Outcome(Message("Import bundles"), lines, action))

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
            self.shell.open(Task(title, lambda lab, progress: database.back_up_into(lab, folder), done))

        def done(copy: Path) -> None:
            self.shell.open(Outcome(title, [(Message("Backed up to {path}", path=copy), "good")]))

        self._ask_folder(title, "backup", str(database.backup_folder(self.shell.lab)), start)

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
