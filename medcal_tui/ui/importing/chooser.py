"""Choosing a file, by walking through folders or by typing its path."""

import os
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

from rich.text import Text

from medcal_tui.i18n import N_, Message, _
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Listing, Picker, matches
from medcal_tui.ui.kit.text import Cell, wrap
from medcal_tui.ui.kit.view import Action, Key
from medcal_tui.workflow.importing.blank_files import write_blank
from medcal_tui.workflow.importing.sheets import watched
from medcal_tui.workflow.paths import typed_path

T = TypeVar("T")
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".dat", ".log")
_ENCODINGS = {
    "utf-8": N_("Unicode"),
    "gb18030": N_("Simplified Chinese"),
    "big5": N_("Traditional Chinese"),
    "cp1252": N_("Western European"),
    "cp1250": N_("Central European"),
    "cp1251": N_("Cyrillic"),
    "cp932": N_("Japanese"),
    "cp949": N_("Korean"),
}
_REMEMBERED = "import_folder"


class Item(NamedTuple):
    path: Path
    is_folder: bool
    modified: float = 0


class FileChooser(Listing[Item]):
    """Files come newest first, since the one wanted has usually just been saved."""

    def __init__(self) -> None:
        super().__init__()
        self.folder: Path | None = None
        self.encoding = ""
        self._busy = self._storing = False
        self._counts = (0, 0)

    @abstractmethod
    def picked(self, path: Path) -> None: ...

    @abstractmethod
    def blank(self) -> tuple[str, list[str]]:
        """A name for an empty file, and its header."""

    def shown(self) -> None:
        if self.folder is None:
            remembered = self.shell.lab.preference(_REMEMBERED)
            self.folder = Path(remembered) if remembered and Path(remembered).is_dir() else Path.cwd()
        super().shown()

    def load(self, work: Callable[[], T], done: Callable[[T], object], *, stoppable: bool = True) -> None:
        """Run `work` in the background. Leaving the page drops its outcome, unless it is not `stoppable`."""
        self._busy, self._storing = True, not stoppable
        self._counts = (0, 0)

        def hear(rows: int, total: int) -> None:
            self._counts = (rows, total)

        def watch() -> T:
            with watched(hear):
                return work()

        def end(_error: Exception | None = None) -> None:
            self._busy = self._storing = False

        def finished(outcome: T) -> None:
            end()
            if self in self.shell.views:
                done(outcome)

        self.shell.background(watch, finished, end)

    def _typed(self) -> tuple[Path, str]:
        """The folder to list, and the words to look for in it."""
        text = self.search.text.strip().strip("\"'")
        start, words = os.path.split(text)
        if start.startswith("~"):
            return typed_path(start), words
        return (self.folder or Path()) / start, words

    def fetch(self, query: str, limit: int) -> Sequence[Item]:
        folder, words = self._typed()
        items = []
        with suppress(OSError, ValueError), os.scandir(folder) as found:
            for one in found:
                with suppress(OSError):
                    usual = one.is_dir() or one.name.lower().endswith(_SUFFIXES)
                    listed = usual and not one.name.startswith((".", "~$")) and matches(words, [one.name])
                    if (listed or one.name == words) and (one.is_dir() or one.is_file()):
                        items.append(
                            Item(Path(one), one.is_dir(), 0 if one.is_dir() else one.stat().st_mtime)
                        )
        items.sort(key=lambda item: (item.path.name != words, -item.modified, item.path.name.casefold()))
        return items if query or folder.parent == folder else [*items, Item(folder / "..", True)]

    def cells(self, item: Item) -> Sequence[Cell]:
        if item.is_folder:
            return item.path.name + os.sep, ""
        return item.path.name, Text(
            f"{datetime.fromtimestamp(max(item.modified, 86400)):%Y-%m-%d %H:%M}", "dim"
        )

    def above(self, width: int) -> list[Text]:
        return wrap(str(self._typed()[0]), width, "heading")[-2:]

    def note(self) -> Cell:
        if not self._busy:
            return Text(_("Choose a file, or type its name or path."), "dim")
        done, total = self._counts
        return _("Rows: {done} of {total}", done=done, total=total) if total else _("Working…")

    def interval(self) -> float | None:
        return 0.25 if self._busy else None

    def help(self) -> str:
        return _(
            "Choose a CSV file or a workbook. Typing narrows the list; a typed or pasted path goes to any "
            "folder or drive, and ← goes up one folder. You see what the file holds before it is imported."
        )

    def actions(self) -> list[Action]:
        return [
            *super().actions(),
            Action(_("Write an empty file to fill"), self._ask_blank, "f5", _("Empty file")),
            Action(_("Name the encoding of text files"), self._ask_encoding, "f2", _("Encoding")),
        ]

    def press(self, key: Key) -> bool:
        if self._storing:
            return True
        if key.name == "left" and not self.search.text:
            self.choose(Item(self._typed()[0] / "..", True))
            return True
        return super().press(key)

    def choose(self, item: Item) -> None:
        if item.is_folder:
            self.folder, self.index = item.path.resolve(), 0
            self.search.reset()
            self.reload()
        elif not self._busy:
            with suppress(UnicodeError):
                self.shell.lab.prefer(_REMEMBERED, str(item.path.parent))
            self.picked(item.path)

    def _ask_encoding(self) -> None:
        def picked(name: str) -> None:
            self.encoding = name

        options = [(("-", _("as the file shows")), "")]
        options += [((name, _(script)), name) for name, script in _ENCODINGS.items()]
        self.shell.open(Picker(Message("Encoding"), options, picked))

    def state(self) -> Cell:
        return self.encoding

    def _ask_blank(self) -> None:
        name, header = self.blank()

        def write(values: dict[str, str]) -> None:
            path = typed_path(values["file"])
            write_blank(path, header)
            self.shell.say(Message("Wrote {path}. Fill it in, then import it.", path=path), "good")

        path = self._typed()[0] / f"{name}.xlsx"
        field = Entry("file", Message("File"), str(path), Message("End it in .xlsx or .csv."), required=True)
        self.shell.open(Form(Message("Write an empty file to fill"), [field], write))
