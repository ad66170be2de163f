"""Importing devices or standards: choose the file, see what it would change, then import."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from rich.text import Text

from medcal_tui.i18n import Message, Refusal, _, describe
from medcal_tui.ui.importing.chooser import FileChooser
from medcal_tui.ui.kit.listing import Listing, Picker, matches
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import Cell, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.importing.registers.ledger import is_unclear_date
from medcal_tui.workflow.importing.registers.merging import (
    OUTCOMES,
    Change,
    Merged,
    import_register,
    register_header,
)
from medcal_tui.workflow.importing.registers.rows import LedgerOptions, register_sheets
from medcal_tui.workflow.lab import Lab

_NOTE_LINES = 5


class RegisterImportPage(FileChooser):
    """`kind` is "device" or "standard"."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self._kind = kind

    def title(self) -> str:
        return _("Import devices") if self._kind == "device" else _("Import standards")

    def blank(self) -> tuple[str, list[str]]:
        return f"{self._kind}s", register_header(self._kind)

    def picked(self, path: Path) -> None:
        def choose(names: list[str]) -> None:
            if len(names) > 1:
                self.shell.open(
                    Picker(Message("Sheet"), [((n,), n) for n in names], partial(self._try, path))
                )
            else:
                self._try(path, "")

        self.load(lambda: register_sheets(self._kind, path, self.encoding), choose)

    def _try(self, path: Path, sheet: str, dates: str = "") -> None:
        options = LedgerOptions(sheet, {}, self.encoding, dates)
        database, operator = self.shell.lab.path, self.shell.lab.operator

        def merge(dry_run: bool) -> Merged:
            with Lab.open(database, operator) as lab:
                return import_register(lab, self._kind, path, options, dry_run=dry_run)

        def finished(merged: Merged) -> None:
            self.shell.close(self)
            self.shell.say(merged.summary, "good")

        def confirmed() -> None:
            self.load(partial(merge, False), finished, stoppable=False)

        def rehearse() -> Merged | Refusal:
            try:
                return merge(True)
            except Refusal as problem:
                if not is_unclear_date(problem):
                    raise
                return problem

        def show(outcome: Merged | Refusal) -> None:
            if isinstance(outcome, Merged):
                self.shell.open(_Changes(f"{self.title()} · {path.name}", outcome, confirmed))
                return
            orders = [
                ((_("Day first"), "04/03/2026 = 2026-03-04"), "dmy"),
                ((_("Month first"), "04/03/2026 = 2026-04-03"), "mdy"),
            ]
            self.shell.open(Picker(Message("Order of dates"), orders, partial(self._try, path, sheet)))
            self.shell.say(outcome, "warn")

        self.load(rehearse, show)


class _Changes(Listing[Change]):
    flexible = (1, 2, 3, 4)

    def __init__(self, title: str, merged: Merged, confirmed: Callable[[], object]) -> None:
        super().__init__()
        self._title, self._merged, self._confirmed = title, merged, confirmed
        self._summary = merged.summary

    def title(self) -> str:
        return self._title

    def state(self) -> Cell:
        return _("not imported yet")

    def above(self, width: int) -> list[Text]:
        notes = wrap(" ".join(map(describe, self._merged.notes)), width)
        if len(notes) > _NOTE_LINES:
            notes[_NOTE_LINES - 1 :] = [Text(_("… F7 shows the rest."), "warn")]
        return [*wrap(describe(self._summary), width, "strong"), *notes]

    def _notes(self, width: int) -> list[Text]:
        return [line for note in self._merged.notes for line in wrap(describe(note), width)]

    def header(self) -> Sequence[Cell]:
        return "", _("Serial number"), _("Name"), _("Model"), _("Maker")

    def fetch(self, query: str, limit: int) -> Sequence[Change]:
        return [row for row in self._merged.rows if not query or matches(query, self.cells(row))]

    def cells(self, item: Change) -> Sequence[Cell]:
        entry, outcome, _certificate = item
        return _(OUTCOMES[outcome]), entry["serial"], entry["name"], entry["model"], entry["maker"]

    def detail(self, item: Change, width: int) -> list[Text]:
        entry, _outcome, certificate = item
        details = entry.register.details.values()
        shown = [f"{describe(d.label)}: {d.display(entry[d.name])}" for d in details if entry[d.name]]
        lines = wrap(" · ".join(shown), width)[:3]
        if certificate:
            figures = certificate.figures
            parts = (*certificate.heading().values(), figures.range_text(), figures.accuracy_text())
            lines += wrap(" · ".join(filter(None, parts)), width)
        return lines

    def actions(self) -> list[Action]:
        return [
            Action(_("Import"), self._import, "f9", _("Import")),
            Action(_("Read the notes"), lambda: self.shell.open(Reader(self._title, self._notes)), "f7"),
        ]

    def _import(self) -> None:
        self.shell.close(self)
        self._confirmed()
