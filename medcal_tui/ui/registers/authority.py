"""A member of staff's authorisations, and the accredited scope."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, _, describe
from medcal_tui.procedures.model import Procedure
from medcal_tui.ui.kit import fields
from medcal_tui.ui.kit.fields import Choice, Field
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Listing, Picker, matches
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.text import Cell, wrap
from medcal_tui.ui.kit.view import REMOVING, Action
from medcal_tui.workflow.dates import parse_date
from medcal_tui.workflow.paths import typed_path
from medcal_tui.workflow.procedures.library import available_procedures, find_procedure
from medcal_tui.workflow.registers import authorisations, entries, scope
from medcal_tui.workflow.registers.authorisations import ROLES, Authorisation
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.scope import Capability


class AuthorisationsPage(Listing[Authorisation]):
    flexible = (1,)
    searchable = False

    def __init__(self, person: Entry) -> None:
        super().__init__()
        self._person = person
        self._titles: dict[str, object] = {}

    def title(self) -> str:
        return _("{label}: {value}", label=_("Authorisations"), value=self._person.label)

    def help(self) -> str:
        return _("Once anyone has an authorisation, a name without the right one is pointed out.")

    def empty(self) -> str:
        return _("Press F5 to record what this person may do.")

    def fetch(self, query: str, limit: int) -> Sequence[Authorisation]:
        self._titles = self._titles or entries.procedure_titles(self.shell.lab)
        return authorisations.authorisations(self.shell.lab, self._person)

    def header(self) -> Sequence[Cell]:
        return [*map(describe, authorisations.header())]

    def cells(self, item: Authorisation) -> Sequence[Cell]:
        return [*map(describe, item.cells(self._titles))]

    def choose_label(self) -> str:
        return _("Edit")

    def choose(self, item: Authorisation) -> None:
        self._form(item, [])

    def actions(self) -> list[Action]:
        revoke = Action(_("Withdraw this authorisation"), self._revoke, "f8", _("Withdraw"), words=REMOVING)
        add = Action(_("Add an authorisation"), self._add, "f5", _("Add"))
        return [*super().actions(), add, *[revoke] * bool(self.items)]

    def _add(self) -> None:
        rows: list[Field] = [
            Choice("role", Message("Role"), [(role, Message(label)) for role, label in ROLES.items()]),
            Choice(
                "procedure", Message("Procedure"), [("", Message("all procedures")), *self._titles.items()]
            ),
        ]
        self._form(Authorisation("", "", "", ""), rows)

    def _form(self, item: Authorisation, rows: list[Field]) -> None:
        def submit(values: dict[str, str]) -> None:
            role, procedure = values.get("role", item.role), values.get("procedure", item.procedure)
            days = values["first"], values["last"]
            authorisations.authorise(
                self.shell.lab, self._person, [role], [procedure] * bool(procedure), *days
            )

        day = partial(fields.Entry, hint=Message("May stay empty."), check=lambda text: str(parse_date(text)))
        rows += [
            day("first", Message("Valid from"), item.valid_from),
            day("last", Message("Valid until"), item.valid_until),
        ]
        self.shell.open(Form(Message("Authorisations"), rows, submit, intro=self._person.label))

    def _revoke(self) -> None:
        item = self.items[self.index]

        def revoke() -> None:
            authorisations.revoke(self.shell.lab, self._person, [item.role], [item.procedure])
            self.reload()

        self.shell.open(Confirm(Message("Withdraw this authorisation"), item, revoke))


class ScopePage(Listing[Capability]):
    flexible = (0, 1)

    def __init__(self) -> None:
        super().__init__()
        self._procedures: dict[str, Procedure] = {}

    def shown(self) -> None:
        self._procedures = self._procedures or {p.id: p for p in available_procedures(self.shell.lab)[0]}
        super().shown()

    def title(self) -> str:
        return _("Scope")

    def help(self) -> str:
        return _(
            "Once a scope is recorded, the laboratory's authorisation prints only on a certificate whose "
            "results all lie within it, and a U below the CMC must be explained."
        )

    def empty(self) -> str:
        return _("F5 adds a result to the accredited scope, and F7 imports a list.") + "\n\n" + self.help()

    def fetch(self, query: str, limit: int) -> Sequence[Capability]:
        return [row for row in scope.capabilities(self.shell.lab) if matches(query, self.cells(row))]

    def header(self) -> Sequence[Cell]:
        return [*map(describe, scope.header())]

    def cells(self, item: Capability) -> Sequence[Cell]:
        cells = item.cells()
        if procedure := self._procedures.get(item.procedure):
            result = procedure.results.get(item.result)
            cells[:2] = procedure.title, result.label if result else cells[1]
        return [*map(describe, cells)]

    def detail(self, item: Capability, width: int) -> list[Text]:
        return wrap(" · ".join(filter(None, map(describe, item.cells()))), width, "dim")

    def choose_label(self) -> str:
        return _("Edit")

    def choose(self, item: Capability) -> None:
        self._form(item, item.procedure)

    def actions(self) -> list[Action]:
        remove = Action(_("Take this out of the scope"), self._remove, "f8", _("Withdraw"), words=REMOVING)
        return [
            *super().actions(),
            Action(_("Add to the scope"), self._add, "f5", _("Add")),
            Action(_("Import from a CSV or Excel file"), self._import, "f7", _("Import")),
            *[remove] * bool(self.items),
        ]

    def _add(self) -> None:
        options = [((procedure.title, name), name) for name, procedure in self._procedures.items()]
        self.shell.open(Picker(Message("Procedure"), options, partial(self._form, None)))

    def _form(self, item: Capability | None, name: str) -> None:
        lab = self.shell.lab
        procedure, old = find_procedure(lab, name), item or Capability(name, "", "", "")
        results = [*((r.id, r.label) for r in procedure.results.values()), ("", Message("other results"))]
        rows = [
            Choice("result", Message("Result"), results, old.result if item else results[0][0]),
            fields.Entry("range", Message("Measuring range"), old.range, Message("Such as 20 ~ 50 °C.")),
            fields.Entry("cmc", "CMC", old.cmc, Message("The smallest U, such as 0.2 °C, 2 % or 1 % + 0.2.")),
        ]

        def submit(values: dict[str, str]) -> None:
            scope.record(lab, {"procedure": name, **values}, item)

        self.shell.open(Form(Message("Scope"), rows, submit, intro=procedure.title))

    def _remove(self) -> None:
        item = self.items[self.index]

        def remove() -> None:
            scope.withdraw(self.shell.lab, item)
            self.reload()

        question = " · ".join(filter(None, map(describe, item.cells())))
        self.shell.open(Confirm(Message("Take this out of the scope"), question, remove))

    def _import(self) -> None:
        def submit(values: dict[str, str]) -> None:
            from medcal_tui.workflow.importing.scope import import_scope

            self.shell.say(import_scope(self.shell.lab, typed_path(values["file"])), "good")

        intro = Message("Add rows from a CSV or Excel file: procedure, result, range, cmc.")
        file = fields.Entry("file", Message("File"), required=True)
        self.shell.open(Form(Message("Scope"), [file], submit, Message("Import"), intro))
