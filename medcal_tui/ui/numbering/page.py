"""Who holds which certificate numbers, and the gaps between them."""

from collections.abc import Sequence
from datetime import date

from rich.text import Text

from medcal_tui.i18n import Message, Refusal, _, describe
from medcal_tui.ui.kit.fields import Choice, Entry, Field
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Listing, matches
from medcal_tui.ui.kit.text import Cell, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.numbering import blocks, identity, supply
from medcal_tui.workflow.numbering.blocks import Holder
from medcal_tui.workflow.numbering.gaps import Gap, gaps
from medcal_tui.workflow.numbering.identity import OFFICE
from medcal_tui.workflow.numbering.pattern import Pattern, pattern_of
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import LABORATORY


class NumbersPage(Listing[Holder]):
    flexible = (0, 2)
    searchable = False
    _outlook: object = ""
    _pattern: Pattern | None = None
    _office = False

    def title(self) -> str:
        return _("Numbers")

    def help(self) -> str:
        return _(
            "The office counts on by itself. A laptop asks for numbers and syncs; the office gives it a "
            "block, and the next sync brings that. So no two can issue the same number offline."
        )

    def fetch(self, query: str, limit: int) -> Sequence[Holder]:
        lab = self.shell.lab
        self._pattern, self._outlook = pattern_of(lab), blocks.outlook(lab)
        self._office = identity.own(lab).holder == OFFICE and not supply.doubt(lab)
        return blocks.holders(lab)

    def above(self, width: int) -> list[Text]:
        style = "warn" if isinstance(self._outlook, Refusal) else "good"
        return [*wrap(describe(self._outlook), width, style), Text()] if self._pattern else []

    def empty(self) -> str:
        return "" if self._pattern else _("Numbers are random. For consecutive ones, press F2 at the office.")

    def header(self) -> Sequence[Cell]:
        return _("Computer"), _("Numbers left"), _("Blocks"), ""

    def cells(self, item: Holder) -> Sequence[Cell]:
        left = "" if item.left is None else str(item.left)
        return describe(item.label), left, "".join(item.blocks[-1:]), describe(item.mark)

    def detail(self, item: Holder, width: int) -> list[Text]:
        return wrap(", ".join((item.id, *reversed(item.blocks))), width, "dim")

    def choose_label(self) -> str:
        return _("Give a block") if self._office and self.current and self.current.id != OFFICE else ""

    def choose(self, item: Holder) -> None:
        if not self.choose_label():
            return

        def submit(values: dict[str, str]) -> None:
            given = blocks.give(self.shell.lab, item.id, values["count"], values.get("year", ""))
            self.shell.say(Message("The next sync takes {numbers} to the laptop.", numbers=given), "good")

        rows: list[Field] = [Entry("count", Message("How many"), "100", required=True)]
        if self._pattern and self._pattern.yearly:
            years = [str(date.today().year + ahead) for ahead in (0, 1)]
            rows.append(Choice("year", Message("Year"), [(year, year) for year in years]))
        self.shell.open(Form(Message("Give a block"), rows, submit, intro=item.label))

    def actions(self) -> list[Action]:
        actions = [*super().actions(), Action(_("Set the pattern of numbers"), self._set, "f2", _("Pattern"))]
        if self._pattern:
            request = Action(_("Ask the office for numbers"), self._request, "f5", _("Ask"))
            actions += [request] * (not self._office)
            actions += [
                Action(_("Gaps in the numbers"), lambda: self.shell.open(GapsPage()), "f6", _("Gaps")),
                Action(_("Carry on after a restore or a move"), self._resume, "f7", _("Carry on")),
            ]
        return actions

    def _set(self) -> None:
        lab, detail = self.shell.lab, LABORATORY.details["numbering"]
        entry = entries.laboratory(lab)
        field = Entry(detail.name, detail.label, entry[detail.name], detail.hint, check=detail.parse)
        intro = Message("The database in which a pattern is first set becomes the office.")
        title = Message("Set the pattern of numbers")
        self.shell.open(Form(title, [field], lambda values: entries.change(lab, entry, values), intro=intro))

    def _request(self) -> None:
        def submit(values: dict[str, str]) -> None:
            self.shell.say(blocks.request(self.shell.lab, values["name"]), "good")

        name = next((holder.name for holder in self.items if holder.here), identity.computer())
        field = Entry("name", Message("This laptop's name"), name, required=True)
        self.shell.open(Form(Message("Ask the office for numbers"), [field], submit, Message("Ask")))

    def _resume(self) -> None:
        def submit(values: dict[str, str]) -> None:
            blocks.resume(self.shell.lab, values["after"], values["holder"])

        options = {holder.id: holder.label for holder in self.items}
        options.setdefault(OFFICE, Message("Office ({name})", name=identity.computer()))
        hint = Message("The last number issued or handed out, or 0 for none.")
        rows = [
            Choice("holder", Message("In place of"), [*options.items()], identity.own(self.shell.lab).holder),
            Entry("after", Message("Last number"), hint=hint, required=True),
        ]
        intro = Message("Only if the original is never used again. Import the newest bundles first.")
        title = Message("Carry on after a restore or a move")
        self.shell.open(Form(title, rows, submit, Message("Carry on"), intro))


class GapsPage(Listing[Gap]):
    flexible = (2,)
    align = "<><"
    _gaps: Sequence[Gap] = ()

    def title(self) -> str:
        return _("Gaps in the numbers")

    def help(self) -> str:
        return _("List the numbers that are unused, void or used twice, and why.")

    def shown(self) -> None:
        self._gaps = gaps(self.shell.lab)
        super().shown()

    def fetch(self, query: str, limit: int) -> Sequence[Gap]:
        return [gap for gap in self._gaps if matches(query, self.cells(gap))]

    def empty(self) -> str:
        return _("There is no gap in the numbers.")

    def header(self) -> Sequence[Cell]:
        return _("Numbers"), _("How many"), _("Reason")

    def cells(self, item: Gap) -> Sequence[Cell]:
        return item.numbers, str(item.last - item.first + 1), str(item.message)

    def detail(self, item: Gap, width: int) -> list[Text]:
        return wrap(str(item.message), width)

    def choose_label(self) -> str:
        return _("Give up") if self.current and self.current.code not in ("void", "twice") else ""

    def choose(self, item: Gap) -> None:
        if not self.choose_label():
            return

        def submit(values: dict[str, str]) -> None:
            blocks.skip(self.shell.lab, values["first"], values["last"], values["reason"])

        ends = item.numbers.split(" ~ ")
        rows = [
            Entry("first", Message("First number"), ends[0], required=True),
            Entry("last", Message("Last number"), ends[-1], required=True),
            Entry("reason", Message("Reason"), required=True),
        ]
        intro = Message("Give up unused numbers for good, or say why they were never used.")
        self.shell.open(Form(Message("Give up"), rows, submit, intro=intro))
