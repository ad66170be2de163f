"""The registers, as tabs of one page."""

from collections.abc import Sequence
from datetime import date

from rich.text import Text

from medcal_tui.i18n import Message, _, describe
from medcal_tui.ui.kit.listing import Listing
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.tabs import Tabs
from medcal_tui.ui.kit.text import Cell, clean, fit, join, width_of, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.ui.numbering.page import NumbersPage
from medcal_tui.ui.questions.pages import DriftPage, DueTab, ask_usage
from medcal_tui.ui.registers import forms
from medcal_tui.ui.registers.authority import AuthorisationsPage, ScopePage
from medcal_tui.ui.registers.certificates import CertificatesPage, describe_certificate, validity
from medcal_tui.ui.registers.images import ImagesPage
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.authorisations import authorisations
from medcal_tui.workflow.registers.entries import CONFLICT, Entry
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES, LABORATORY, STAFF, STANDARDS, Register
from medcal_tui.workflow.registers.standards import Certificate, certificates, in_force


class RegistersPage(Tabs):
    def __init__(self) -> None:
        customers = EntriesTab(
            CUSTOMERS,
            Message("Customers"),
            Message("Add a customer"),
            Message("There are no customers yet. Each job adds its own, or press F5."),
        )
        super().__init__([StandardsTab(), DevicesTab(), customers, StaffTab(), LaboratoryTab(), DueTab()])

    def title(self) -> str:
        return _("Registers")


class EntriesTab(Listing[Entry]):
    def __init__(self, register: Register, title: Message, adding: Message, advice: Message) -> None:
        super().__init__()
        self.register, self._title, self._adding, self._advice = register, title, adding, advice
        self.flexible = range(len(register.columns))
        self.titles: dict[str, object] = {}

    def title(self) -> str:
        return str(self._title)

    def help(self) -> str:
        return _(
            "Typing searches. Nothing is ever deleted: edit an entry and mark it retired, and it is no "
            "longer offered. A change here never alters a job or a certificate."
        )

    def empty(self) -> str:
        return str(self._advice)

    def fetch(self, query: str, limit: int) -> Sequence[Entry]:
        return entries.search(self.shell.lab, self.register, query, limit)

    def header(self) -> Sequence[Cell]:
        return [*self.register.header(), ""]

    def cells(self, item: Entry) -> Sequence[Cell]:
        mark = clean(item.mark, "bad" if item.conflicted else "dim")
        return [*item.cells(self.titles), mark]

    def facts(self, item: Entry, width: int) -> list[Text]:
        known = (pair for name, pair in item.described(self.titles).items() if item[name])
        shown = (_("{label}: {value}", label=label, value=text) for label, text in known)
        return wrap(" · ".join(shown), width, "dim")

    def detail(self, item: Entry, width: int) -> list[Text]:
        return [*(wrap(str(CONFLICT), width, "bad") if item.conflicted else ()), *self.facts(item, width)]

    def choose_label(self) -> str:
        return _("Edit")

    def choose(self, item: Entry) -> None:
        self._edit()

    def actions(self) -> list[Action]:
        edit = Action(_("Edit this entry"), self._edit, "f2", _("Edit"))
        opening = [a._replace(short="") if a.short == edit.short else a for a in super().actions()]
        return [*opening, *[edit] * bool(self.items), Action(str(self._adding), self.add, "f5", _("Add"))]

    def add(self) -> None:
        self.shell.open(forms.new_entry_form(self.shell.lab, self.register, self._adding, self.saved))

    def _edit(self) -> None:
        entry = self.items[self.index]
        self.shell.open(forms.entry_form(self.shell.lab, entry, entry.label, self.saved))

    def saved(self, entry: Entry) -> None:
        """Put the cursor on the entry, searching for it if it is not among those listed."""
        self.reload()
        if all(item.id != entry.id for item in self.items):
            self.search.reset(entry[self.register.identity])
            self.reload()
        self.index = next((at for at, item in enumerate(self.items) if item.id == entry.id), 0)
        self.shell.say(_("Saved: {name}", name=entry.label), "good")

    def import_action(self) -> Action:
        def run() -> None:
            from medcal_tui.ui.importing.registers import RegisterImportPage

            self.shell.open(RegisterImportPage(self.register.kind))

        return Action(_("Import from a CSV or Excel file"), run, "f7", _("Import"))


class StaffTab(EntriesTab):
    def __init__(self) -> None:
        advice = Message("Press F5 to add those who calibrate, check and approve, with their positions.")
        super().__init__(STAFF, Message("Staff"), Message("Add a member of staff"), advice)

    def facts(self, item: Entry, width: int) -> list[Text]:
        held = authorisations(self.shell.lab, item)
        lines = (line for each in held for line in wrap(str(each), width, "dim"))
        return [*super().facts(item, width), *lines]

    def actions(self) -> list[Action]:
        def show() -> None:
            self.shell.open(AuthorisationsPage(self.items[self.index]))

        action = Action(_("What this person may sign"), show, "f6", _("Authorisations"))
        return [*super().actions(), *[action] * bool(self.items)]


class DevicesTab(EntriesTab):
    def __init__(self) -> None:
        advice = Message(
            "There are no devices yet. Each job adds its own. F5 adds one, and F7 imports a list."
        )
        super().__init__(DEVICES, Message("Devices"), Message("Add a device"), advice)

    def shown(self) -> None:
        self.titles = entries.procedure_titles(self.shell.lab)
        super().shown()

    def choose_label(self) -> str:
        return _("Drift")

    def choose(self, item: Entry) -> None:
        self.shell.open(DriftPage(item))

    def actions(self) -> list[Action]:
        return [*super().actions(), self.import_action()]


class StandardsTab(EntriesTab):
    def __init__(self) -> None:
        advice = Message(
            "There are no standards yet. F5 adds one with its certificate, and F7 imports a list.\n\nUntil a "
            "job has its standards, the budgets assume the procedure's figures and it cannot be issued."
        )
        super().__init__(STANDARDS, Message("Standards"), Message("Add a standard"), advice)
        self._in_force: dict[str, Certificate | None] = {}

    def fetch(self, query: str, limit: int) -> Sequence[Entry]:
        found = super().fetch(query, limit)
        self._in_force = {s.id: in_force(certificates(self.shell.lab, s.id), date.today()) for s in found}
        return found

    def header(self) -> Sequence[Cell]:
        return [*self.register.header(), _("Certificate")]

    def cells(self, item: Entry) -> Sequence[Cell]:
        *identity, mark = super().cells(item)
        return [*identity, mark if item.mark else validity(self._in_force[item.id])]

    def facts(self, item: Entry, width: int) -> list[Text]:
        certificate = self._in_force[item.id]
        return [
            *super().facts(item, width),
            *(describe_certificate(certificate, width) if certificate else ()),
        ]

    def choose_label(self) -> str:
        return _("Certificates")

    def choose(self, item: Entry) -> None:
        self.shell.open(CertificatesPage(item))

    def add(self) -> None:
        self.shell.open(forms.standard_form(self.shell.lab, {}, self.saved))

    def actions(self) -> list[Action]:
        label = _("Which certificates relied on this standard")
        usage = Action(label, lambda: ask_usage(self.shell, self.items[self.index]), "f6", _("Used in"))
        return [*super().actions(), *[usage] * bool(self.items), self.import_action()]


class LaboratoryTab(Reader):
    def __init__(self) -> None:
        super().__init__(Message("Laboratory"), self._lines)
        self._entry = Entry(LABORATORY, "")

    def shown(self) -> None:
        self._entry = entries.laboratory(self.shell.lab)

    def help(self) -> str:
        return _("These details head each certificate. One that is issued keeps those that it had.")

    def _lines(self, width: int) -> list[Text]:
        lines = wrap(str(CONFLICT), width, "bad") if self._entry.conflicted else []
        if not self._entry.values:
            lines = wrap(_("Press F2 to enter the name and address that head each certificate."), width)
        margin = max(width_of(describe(detail.label)) for detail in LABORATORY.details.values())
        lines.append(Text())
        for label, text in self._entry.described().values():
            for at, line in enumerate(wrap(text or "·", max(width - margin - 4, 8))):
                lines.append(join("  ", fit("" if at else label, margin, style="dim"), "  ", line))
        return lines

    def actions(self) -> list[Action]:
        def edit() -> None:
            self.shell.open(forms.laboratory_form(self.shell.lab))

        return [
            Action(_("Edit the laboratory's details"), edit, "f2", _("Edit")),
            Action(_("Edit"), edit, "enter"),
            Action(_("Certificate numbers"), lambda: self.shell.open(NumbersPage()), "f5", _("Numbers")),
            Action(_("Accredited scope"), lambda: self.shell.open(ScopePage()), "f6", _("Scope")),
            Action(_("Logo, seal and signatures"), lambda: self.shell.open(ImagesPage()), "f7", _("Images")),
        ]
