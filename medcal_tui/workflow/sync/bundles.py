"""Sync as users ask for it: out, in, or both ways; and how things stand."""

from contextlib import suppress

from msgspec import Struct

from medcal_tui.i18n import Message
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.places import Where
from medcal_tui.workflow.sync.reading import Progress as Progress
from medcal_tui.workflow.sync.reading import unwatched as unwatched
from medcal_tui.workflow.sync.receipts import is_office
from medcal_tui.workflow.sync.receiving import Wishes as Wishes
from medcal_tui.workflow.sync.receiving import carried_visits
from medcal_tui.workflow.sync.receiving import import_bundles as import_bundles
from medcal_tui.workflow.sync.sending import export_bundle as export_bundle
from storage import gaps, merge
from storage.errors import StorageError
from storage.job_index import JobSummary


class Status(Struct, frozen=True):
    unexported: int
    conflicts: int
    waiting: list[str]
    last_export: list[str] | None  # its time and place
    gaps: list[str]  # the bundles after those that are open
    office: bool
    only_visits: bool

    def remarks(self) -> list[Message]:
        """What sets this database apart from most."""
        said = [
            (self.office, Message("This is the office's database.")),
            (self.only_visits, Message("This database takes only the visits that are sent to it.")),
            (self.gaps, Message("Gaps that are still open: {count}.", count=len(self.gaps))),
        ]
        return [message for holds, message in said if holds]


def status(lab: Lab) -> Status:
    store = lab.store
    return Status(
        store.unexported_count(),
        store.conflict_count(),
        list(merge.waiting(store)),
        store.setting("last_export"),
        [gap.bundle for gap in gaps.everything(store) if gap.open],
        is_office(lab),
        bool(carried_visits(lab)),
    )


def unexported_jobs(lab: Lab, search: str = "", limit: int | None = None) -> list[JobSummary]:
    return lab.store.jobs(search, unexported=True, limit=limit)


def remember_place(lab: Lab, purpose: str, where: Where) -> None:
    # A laptop whose disk is full or failing must still be able to get its records out.
    with suppress(StorageError):
        lab.prefer(purpose, str(where))
