"""Asking for the key that seals PDFs."""

import os
from collections.abc import Callable

from rich.text import Text

from medcal_tui.i18n import Message
from medcal_tui.ui.kit.fields import Entry, Field
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.text import fit
from medcal_tui.ui.kit.view import Key
from medcal_tui.workflow.certificates import sealing
from medcal_tui.workflow.paths import typed_path

SEALED = "sealed"  # among a form's formats


class Secret(Field):
    """Never shown, and not held as its `value`, so no message, undo or saved form can carry it."""

    def __init__(self, label: object, hint: object = "") -> None:
        super().__init__("", label, hint=hint)
        self._typed = ""

    def take(self) -> str:
        typed, self._typed = self._typed, ""
        return typed

    def press(self, key: Key) -> bool:
        if key.char:
            self._typed += key.char
        elif key.name in ("backspace", "delete", "ctrl+u"):
            self._typed = self._typed[:-1] if key.name == "backspace" else ""
        else:
            return False
        return True

    def draw(self, width: int, active: bool) -> Text:
        return fit("*" * len(self._typed), width, style="selected" if active else "")


def sealed_choice(formats: str, label: str) -> list[tuple[str, object]]:
    """To add to a form's choice of files, where sealing is installed."""
    choice = (f"{formats},{SEALED}", Message("{label}, sealed", label=label))
    return [choice] if sealing.available() else []


def with_key(
    shell: Shell, formats: list[str], then: Callable[[list[str], sealing.Key | None], object]
) -> None:
    """Go on at once, unless the formats call for a seal."""
    if SEALED not in formats:
        then(formats, None)
        return

    def submit(values: dict[str, str]) -> None:
        path = typed_path(values["file"])
        key = sealing.Key(path, password.take() or os.environ.get(sealing.PASSWORD, ""))
        shell.lab.prefer("key file", str(path))
        then([name for name in formats if name != SEALED], key)

    known = shell.lab.preference("key file")
    file = Entry("file", Message("Key file"), known, Message("A PKCS#12 file: .p12 or .pfx."), required=True)
    password = Secret(Message("Password"), Message("It is used once, and never stored."))
    form = Form(Message("Seal the PDFs"), [file, password], submit, Message("Export"))
    form.index = int(bool(known))
    shell.open(form)
