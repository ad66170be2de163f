"""The dialogs that send records to a folder or a server, and fetch them from one."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from medcal_tui.i18n import Message, Refusal, Translatable
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.view import View
from medcal_tui.ui.sync.conflicts import ConflictsPage
from medcal_tui.ui.sync.task import Line, Outcome, Task
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync import bundles
from medcal_tui.workflow.sync.bundles import Progress, Wishes
from medcal_tui.workflow.sync.places import Where, typed_place
from medcal_tui.workflow.sync.reports import Exported, Imported
from medcal_tui.workflow.visits.visit import list_visits

_EXPORT, _IMPORT, _BOTH, _VISIT = "sync_export", "sync_import", "sync_both", "sync_visit"
Next = tuple[object, Callable[[], object]] | None


def _no_folder(path: Path) -> Refusal:
    return Refusal("There is no folder “{path}”. Is the stick plugged in?", path=path)


def with_folder(shell: Shell, path: Path, start: Callable[[Path], object]) -> None:
    if path.exists():
        start(path)
    else:  # otherwise a stick that is not plugged in would become a folder on this laptop
        shell.open(Confirm(Message("Create the folder"), _no_folder(path), partial(start, path)))


class Transfers:
    def __init__(self, page: View) -> None:
        self._page = page
        self._typed: dict[str, Where] = {}  # an address keeps its password here, until the page closes

    @property
    def _shell(self) -> Shell:
        return self._page.shell

    def _place(self, text: str) -> Where:
        return self._typed.get(text) or typed_place(text)

    def _ask(
        self,
        title: Message,
        purpose: str,
        then: Callable[[Where, dict[str, str]], object],
        more: Sequence[Entry] = (),
        intro: object = "",
    ) -> None:
        lab = self._shell.lab

        def submit(values: dict[str, str]) -> None:
            def start(where: Where) -> None:
                self._typed[str(where)] = where
                bundles.remember_place(lab, purpose, where)
                then(where, values)

            where = self._place(values["place"].strip())
            if not isinstance(where, Path):
                start(where)
            elif purpose == _IMPORT and not where.exists():
                raise _no_folder(where)
            else:
                with_folder(self._shell, where, start)

        # Where one visit went is never offered for everything, nor the other way round.
        usual = (purpose,) if purpose == _VISIT else (purpose, _BOTH, _IMPORT, _EXPORT)
        hint = Message(
            "A USB stick's or a shared folder's path, or a postgresql:// address. It is remembered."
        )
        text = next(filter(None, map(lab.preference, usual)), "")
        place = Entry("place", Message("Folder or server"), text, hint, required=True)
        self._shell.open(Form(title, [*more, place], submit, Message("Start"), intro=intro))

    def both(self) -> None:
        """With no question, once it knows where."""
        remembered = self._shell.lab.preference(_BOTH)
        where = self._place(remembered) if remembered else None
        if where is None or (isinstance(where, Path) and not where.exists()):
            self.ask_both()
        else:
            self._exchange(where)

    def ask_both(self) -> None:
        self._ask(Message("Sync both ways"), _BOTH, lambda where, values: self._exchange(where))

    def _exchange(self, where: Where) -> None:
        title = Message("Sync both ways")

        def work(lab: Lab, progress: Progress) -> tuple[list[Line], Next]:
            lines: list[Line] = []
            action: Next = None
            try:
                # In first, so that the office's receipts cover what has just come.
                if not isinstance(where, Path) or where.exists():
                    lines, action = self._told(bundles.import_bundles(lab, where, progress), Wishes())
                return [*lines, *_sent(bundles.export_bundle(lab, where, progress))], action
            except Exception as error:
                if not isinstance(error, Translatable):
                    raise
                return [*lines, (error, "bad")], (Message("Try again"), self.ask_both)

        self._shell.open(Task(title, work, lambda told: self._shell.open(Outcome(title, *told))))

    def ask_export(self) -> None:
        title = Message("Export a bundle")
        self._ask(title, _EXPORT, lambda where, values: self._export(title, where, None))

    def ask_to_send_visit(self) -> None:
        title = Message("Send one visit to a laptop")

        def picked(visit: str) -> None:
            self._ask(title, _VISIT, lambda where, values: self._export(title, where, visit))

        visits = [([v.customer, v.order, v.created, v.id], v.id) for v in list_visits(self._shell.lab)]
        self._shell.open(Picker(title, visits, picked))

    def _export(self, title: Message, where: Where, visit: str | None) -> None:
        self._shell.open(
            Task(
                title,
                lambda lab, progress: bundles.export_bundle(lab, where, progress, visit=visit),
                lambda result: self._shell.open(Outcome(title, _sent(result))),
            )
        )

    def ask_import(self) -> None:
        self._ask(Message("Import bundles"), _IMPORT, lambda where, values: self._import(where, Wishes()))

    def ask_to_take_visit(self) -> None:
        hint = Message("Its id, or the start of it, as the office gives it.")
        self._ask(
            Message("Take one visit, and from now on only visits"),
            _IMPORT,
            lambda where, values: self._import(where, Wishes(visit=values["visit"])),
            [Entry("visit", Message("Visit"), hint=hint, required=True)],
        )

    def ask_for_everything(self) -> None:
        wishes = Wishes(everything=True)
        self._ask(
            Message("Take all records again"), _IMPORT, lambda where, values: self._import(where, wishes)
        )

    def ask_to_accept(self) -> None:
        self._ask(
            Message("Accept a gap"),
            _IMPORT,
            lambda where, values: self._import(where, Wishes(accept_gaps=values["reason"])),
            [Entry("reason", Message("Reason"), hint=Message("Why, for the record."), required=True)],
            Message("Only if the earlier bundle is lost for good. The gap stays on record."),
        )

    def _import(self, where: Where, wishes: Wishes, dry_run: bool = True) -> None:
        title = Message("Import bundles")
        self._shell.open(
            Task(
                title,
                lambda lab, progress: bundles.import_bundles(lab, where, progress, dry_run, wishes),
                lambda result: self._shell.open(Outcome(title, *self._told(result, wishes))),
            )
        )

    def _told(self, result: Imported, wishes: Wishes) -> tuple[list[Line], Next]:
        lines: list[Line] = [(message, "") for message in result.summary()]
        lines += [(message, "warn") for message in result.warnings()]
        lines += [(item.message, "bad") for item in result.refused]
        action: Next = None
        if result.conflicts:
            lines.append((Message("Conflicts to settle: {count}.", count=result.conflicts), "warn"))
            action = (Message("Settle conflicts"), lambda: self._shell.open(ConflictsPage()))
        if result.dry_run and (result.merged or result.waiting or wishes.visit or wishes.everything):
            action = (Message("Import now"), partial(self._import, result.folder, wishes, dry_run=False))
        return lines, action


def _sent(result: Exported) -> list[Line]:
    return [(result.summary(), "good"), *((message, "warn") for message in result.warnings())]
