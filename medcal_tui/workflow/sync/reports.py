"""What an export or an import did, in words."""

from pathlib import Path

from msgspec import Struct, field

from medcal_tui.i18n import Message
from medcal_tui.workflow.attention.listing import Item, waiting_message
from medcal_tui.workflow.sync.places import Where
from storage import extracts, merge

_NAMED = 20
_REGISTERS = {*extracts.SHARED, *extracts.ENTRY_TABLES} - {"procedure_library"}


class Refused(Struct, frozen=True):
    bundle: str
    cause: Exception
    name: str = ""  # at its place

    @property
    def message(self) -> Message:
        return Message("The bundle “{bundle}” was refused: {cause}.", bundle=self.bundle, cause=self.cause)


class Exported(Struct):
    folder: Where
    bundle: Path | None = None  # on a server, only its name; None if the place lacked nothing
    records: int = 0
    jobs: int = 0
    certificates: int = 0
    unusable: list[Refused] = field(default_factory=list)
    unprinted: list[Exception] = field(default_factory=list)  # certificates that went as records only
    unmarked: Exception | None = None
    visits: list[str] = field(default_factory=list)  # sent there earlier, and now brought up to date
    cautions: list[Message] = field(default_factory=list)

    def summary(self) -> Message:
        if self.bundle is None and self.visits:
            return Message("Visits brought up to date: {count}.", count=len(self.visits))
        if self.bundle is None:
            return Message("“{folder}” already has everything. Nothing was written.", folder=self.folder)
        return Message(
            "Exported to {bundle}. Jobs: {jobs}; certificates: {certificates}; records: {records}.",
            bundle=self.bundle.name,
            jobs=self.jobs,
            certificates=self.certificates,
            records=self.records,
        )

    def warnings(self) -> list[Message]:
        lines = [
            Message("The bundle “{bundle}” does not count: {cause}.", bundle=item.bundle, cause=item.cause)
            for item in self.unusable
        ]
        lines += (Message("Exported without its Markdown: {cause}", cause=cause) for cause in self.unprinted)
        if self.unmarked:
            lines.append(
                Message("The jobs are exported, but still listed as not: {cause}", cause=self.unmarked)
            )
        return [*lines, *self.cautions]


class Imported(Struct):
    folder: Where
    dry_run: bool
    merged: list[str] = field(default_factory=list)
    known: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    refused: list[Refused] = field(default_factory=list)
    gained: merge.Merged = field(default_factory=merge.Merged)
    doubted: list[Item] = field(default_factory=list)  # certificates that this import puts in doubt
    conflicts: int = 0  # all that are open afterwards
    unnamed: int = 0  # how many more a server holds that were imported before
    passed_over: int = 0  # by a database that takes only its visits
    accepted: list[str] = field(default_factory=list)  # the bundles merged over a gap
    closed: list[str] = field(default_factory=list)  # those whose gap this import has closed
    confirmed: int = 0  # jobs sent from here that the office now holds

    def summary(self) -> list[Message]:
        lines = [Message("Dry run: nothing was changed. An import would do this:")] if self.dry_run else []
        facts, old = self.gained.facts, len(self.known) + self.unnamed
        if self.passed_over:
            lines.append(
                Message(
                    "This database takes only its visits. Bundles passed over: {count}.",
                    count=self.passed_over,
                )
            )
        if not self.merged:
            if self.waiting or self.refused or (self.passed_over and not old):
                return [*lines, Message("Nothing was merged.")]
            if not self.known:
                return [Message("There are no bundles in “{folder}”.", folder=self.folder)]
            return [*lines, Message("Nothing new. Bundles imported before: {count}.", count=old)]
        lines += [
            Message("Bundles merged: {new}; imported before: {old}.", new=len(self.merged), old=old),
            Message(
                "New jobs: {new}; changed: {changed}; readings: {readings}; certificates: {certificates}.",
                new=len(self.gained.new_jobs),
                changed=len(self.gained.changed_jobs),
                readings=facts["readings"],
                certificates=facts["certificates"],
            ),
            Message(
                "Changes to the registers: {entries}; procedures handed out: {procedures}.",
                entries=sum(facts[name] for name in _REGISTERS),
                procedures=facts["procedure_library"],
            ),
        ]
        if self.confirmed:
            lines.append(Message("Jobs now held by the office: {count}.", count=self.confirmed))
        return lines + [Message("The gap before “{bundle}” is closed.", bundle=name) for name in self.closed]

    def warnings(self) -> list[object]:
        doubted: list[object] = [
            Message("Job {job}, {problem}", job=item.job, problem=item) if item.job else item
            for item in self.doubted[:_NAMED]
        ]
        if self.doubted:
            doubted.append(Message("New on the attention list: {count}.", count=len(self.doubted)))
        return [*waiting_messages(self.waiting), *doubted]


def waiting_messages(bundles: list[str]) -> list[Message]:
    advice = Message(
        "It is kept, but its work does not show until then. Import the whole folder that it came from, or "
        "export from that computer to an empty folder and import that. If the earlier one is lost for good, "
        "accept the gap."
    )
    return [*map(waiting_message, bundles), advice] if bundles else []
