"""A procedure's method sheet, from which a person confirms it."""

from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, _, language
from medcal_tui.procedures.model import Procedure
from medcal_tui.ui.certificates.preview import preview
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.text import Cell
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.documents.method_sheet import method_sheet
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures import confirmations
from medcal_tui.workflow.procedures.library import available_procedures
from medcal_tui.workflow.registers.prefill import suggestions


class SheetPage(Reader):
    def __init__(self, lab: Lab, procedure: Procedure) -> None:
        super().__init__(
            Message("{label}: {value}", label=Message("Method Sheet"), value=procedure.title), self._lines
        )
        self._lab, self._procedure = lab, procedure
        self._pages: dict[tuple[int, str], list[Text]] = {}
        self._confirmed = bool(confirmations.confirmations(lab, procedure))

    def _lines(self, width: int) -> list[Text]:
        key = (width, language())
        if key not in self._pages:
            self._pages[key] = preview(method_sheet(self._lab, self._procedure, language()), width)
        return self._pages[key]

    def state(self) -> Cell:
        return _("confirmed") if self._confirmed else _("unconfirmed") * self._procedure.unconfirmed

    def help(self) -> str:
        return _(
            "Compare every item, point, formula and limit with the laboratory's own copy of the "
            "specification. If anything differs, do not confirm: copy the procedure with "
            "“medcal procedure new”, and correct it."
        )

    def actions(self) -> list[Action]:
        actions = [Action(_("Confirm this procedure"), self._confirm, "f9", _("Confirm this procedure"))]
        if self._confirmed:
            actions.append(Action(_("Withdraw the confirmation"), self._withdraw))
        return actions

    def _person(self, label: Message) -> Entry:
        # Never filled in beforehand: a held-down F9 must confirm nothing.
        return Entry("name", label, required=True, suggest=partial(suggestions, self._lab, "calibrator"))

    def _changed(self, message: Message) -> None:
        self._confirmed, self._pages = bool(confirmations.confirmations(self._lab, self._procedure)), {}
        self.shell.say(message, "good")

    def _confirm(self) -> None:
        def submit(values: dict[str, str]) -> None:
            self._changed(confirmations.confirm(self._lab, self._procedure, values["name"], values["note"]))

        intro = Message(
            "This person has compared the sheet with the laboratory's own copy of the specification."
        )
        rows = [self._person(Message("Confirmed by")), Entry("note", Message("Remarks"))]
        verb = Message("Confirm this procedure")
        self.shell.open(Form(verb, rows, submit, verb, intro))

    def _withdraw(self) -> None:
        def submit(values: dict[str, str]) -> None:
            name, reason = values["name"], values["reason"]
            self._changed(confirmations.withdraw_confirmations(self._lab, self._procedure, name, reason))

        rows = [self._person(Message("Decided by")), Entry("reason", Message("Reason"), required=True)]
        self.shell.open(Form(Message("Withdraw the confirmation"), rows, submit))


def choose_sheet(shell: Shell) -> None:
    lab = shell.lab
    options = [
        ([p.title, p.code, Message("unconfirmed") if confirmations.awaits_confirmation(lab, p) else ""], p)
        for p in available_procedures(lab)[0]
    ]
    shell.open(
        Picker(Message("Method Sheet"), options, lambda procedure: shell.open(SheetPage(lab, procedure)))
    )
