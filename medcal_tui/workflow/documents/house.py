"""What the registers add to a document: the laboratory's images, and names in the document's language."""

import re
from collections.abc import Iterable
from pathlib import Path

import msgspec

from exports import templates
from exports.document import Document
from exports.templates import Templates
from medcal_tui import folders
from medcal_tui.i18n import language
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries, images
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import CUSTOMERS, STAFF, STANDARDS, Register
from medcal_tui.workflow.text import folded

_BETWEEN_NAMES = re.compile(r"(\s*[,，、;；]\s*)")


def template_folder() -> Path:
    return folders.home() / "templates"


class House:
    """It asks the database, so it is for the thread that opened that."""

    def __init__(self, lab: Lab) -> None:
        self.lab = lab

    def _entry(self, register: Register, name: str) -> Entry | None:
        found = entries.having(self.lab, register, "name", name)
        return found[0] if len(found) == 1 else None

    def translated(self, register: Register, name: str, detail: str, text: str) -> str:
        """`text` is a detail of the entry called `name`."""
        return _translated(self._entry(register, name), detail, text)

    def customer(self, name: str) -> str:
        return self.translated(CUSTOMERS, name, "name", name)

    def standard(self, identity: str, name: str) -> str:
        return _translated(entries.load(self.lab, STANDARDS, identity), "name", name)

    def _split(self, names: str) -> list[str]:
        """Each name, with what stands between them. A registered name may itself hold a comma."""
        return [names] if self._entry(STAFF, names) else _BETWEEN_NAMES.split(names)

    def staff(self, names: str) -> str:
        return "".join(self.translated(STAFF, name, "name", name) for name in self._split(names))

    def image(self, place: str) -> str:
        return images.slot(self.lab, place).image

    def signatures(self, names: str) -> list[str]:
        found = (self._entry(STAFF, name) for name in self._split(names)[::2] if name)
        own = (entry and images.slot(self.lab, images.SIGNATURE, entry).image for entry in found)
        return [name for each in own if (name := each or self.image(images.SIGNATURE))]

    def layout(self, documents: Iterable[Document]) -> Templates:
        """This laptop's templates, with the images that these documents show."""
        names = {name for document in documents if document.look for name in document.look.images()}
        shown = {name: images.content(self.lab, name) for name in sorted(names)}
        return msgspec.structs.replace(templates.load(template_folder()), images=shown)


def _translated(entry: Entry | None, detail: str, text: str) -> str:
    """A job may say otherwise than the register, and then the register's translation is of something else."""
    if entry is None or folded(entry[detail]) != folded(text):
        return text
    return entry[f"{detail}_{language()}"] or text
