"""Choosing between the versions that two laptops made of one thing."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, Refusal, _
from medcal_tui.ui.kit.fields import Choice, Entry, Field
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Listing, matches
from medcal_tui.ui.kit.text import Cell, fit, sentences, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.sync.conflicts import Conflict, choose, choose_laptop, open_conflicts


class ConflictsPage(Listing[Conflict]):
    flexible = (0, 1, 2)

    def __init__(self, job: str | None = None) -> None:
        super().__init__()
        self._job = job
        self._all: list[Conflict] = []

    def title(self) -> str:
        return _("Conflicts")

    def help(self) -> str:
        return _(
            "Two laptops changed each of these differently. Nothing is decided by the clock: "
            "a person chooses. Every version stays in the record, and the choice goes out with the next "
            "bundle."
        )

    def shown(self) -> None:
        self._all = open_conflicts(self.shell.lab, self._job)
        super().shown()

    def fetch(self, query: str, limit: int) -> Sequence[Conflict]:
        return [conflict for conflict in self._all if matches(query, self.cells(conflict))]

    def header(self) -> Sequence[Cell]:
        return _("Serial number"), _("What differs"), _("Versions")

    def cells(self, item: Conflict) -> Sequence[Cell]:
        versions = " / ".join(version.text for version in item.versions)
        return item.job.serial if item.job else "", item.subject, versions

    def empty(self) -> str:
        return _("There are no conflicts. Esc goes back.")

    def detail(self, item: Conflict, width: int) -> list[Text]:
        where = (item.job.job, item.job.customer) if item.job else ()
        lines = [fit(" · ".join(filter(None, (item.subject, *where))), width, style="strong")]
        for number, version in enumerate(item.versions, 1):
            lines += wrap(f"{number}  {version.text}", width, indent=3)[:3]
            lines.append(fit(f"   {version.source}  {version.reason}", width, style="dim"))
        return lines

    def choose_label(self) -> str:
        return _("Choose")

    def actions(self) -> list[Action]:
        if not (item := self.current):
            return []
        every = partial(self.choose, item, every=True)
        return [
            *super().actions(),
            Action(_("Keep one laptop's versions in the whole job"), every, "f9", _("Whole job")),
        ]

    def choose(self, item: Conflict, every: bool = False) -> None:
        def submit(values: dict[str, str]) -> None:
            if not values["version"]:
                raise Refusal("Choose a version with ← and →.")
            version = item.versions[int(values["version"]) - 1]
            chosen = (self.shell.lab, item, version, values.get("reason", ""))
            said = choose_laptop(*chosen) if every else [choose(*chosen)]
            self.shell.say(sentences(*map(str, said)), "good")

        numbered = list(enumerate(item.versions, 1))
        # No version is the default, so that a stray Enter decides nothing.
        options = [
            ("", Message("not chosen")),
            *((str(n), f"{n}  {v.laptop if every else v.text}") for n, v in numbered),
        ]
        fields: list[Field] = [Choice("version", Message("Keep"), options)]
        if item.takes_reason:
            fields.append(Entry("reason", Message("Reason")))
        intro = "\n".join(f"{n}  {v.text}  [{v.source}]" for n, v in numbered)
        self.shell.open(
            Form(
                Message("Keep one laptop's versions in the whole job") if every else item.subject,
                fields,
                submit,
                Message("Keep"),
                intro,
            )
        )
