"""The due list, a page at a time. Devices' dates are kept, and worked out again only where facts are new."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date

from medcal_tui import __version__
from medcal_tui.i18n import N_
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.questions.due import Due, devices_due, in_order, standards_due
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import DEVICES
from medcal_tui.workflow.text import folded
from storage import due_index
from storage.due_index import DATED, FAILED, UNDATED, Row
from storage.errors import StorageError
from storage.verify import Finding

_MOST_SINGLY = 2000  # with more serial numbers than this, one pass over everything is quicker


def due_page(
    lab: Lab, today: date, limit: int | None = None, days: int | None = None
) -> tuple[list[Due], int]:
    """The start of `due_dates`, and how many in all have no date. `days` leaves out all but the pressing."""
    standards = standards_due(lab, today)
    if _caught_up(lab):
        end = "" if days is None else date.fromordinal(min(today.toordinal() + days, date.max.toordinal()))
        devices = [_due(lab, row) for row in due_index.first(lab.store, limit, str(end))]
        undated = due_index.count_undated(lab.store)
    else:
        devices = devices_due(lab)
        undated = sum(item.due is None for item in devices)
    found = [item for item in in_order([*standards, *devices]) if days is None or item.pressing(today, days)]
    return found[:limit], undated + sum(item.due is None for item in standards)


def _caught_up(lab: Lab) -> bool:
    """False on a full or read-only disk, or if another program got there first."""
    store = lab.store
    old, new = due_index.stamp(store), due_index.present(store, __version__)
    if old == new:
        return True
    serials = due_index.serials_touched(store, old) if old and old.leads_to(new) else None
    if serials and len(serials) > _MOST_SINGLY:
        serials = None
    # Outside the transaction, so that nobody's reading waits. What comes meanwhile is after `new`.
    rows = _rows(devices_due(lab, serials))
    with suppress(StorageError), store.transaction():
        if due_index.stamp(store) == old and new.leads_to(due_index.present(store, __version__)):
            due_index.replace(store, None if serials is None else map(folded, serials), rows, new)
    return due_index.stamp(store) == new


def check_due_index(lab: Lab) -> Iterator[Finding]:
    """Rows that newer facts have outdated are never shown, and so are not judged."""
    store = lab.store
    with store.reading():
        stamp = due_index.stamp(store)
        if not (stamp and stamp.leads_to(due_index.present(store, __version__))):
            return
        stored = due_index.first(store)
    differing = {row.serial for row in {*stored} ^ {*_rows(devices_due(lab))}}
    if differing - {*map(folded, due_index.serials_touched(store, stamp))}:
        yield Finding("index", N_("The list of due dates does not match the records."), {})


def _rows(items: Iterable[Due]) -> list[Row]:
    return [
        Row(
            FAILED if item.failed else DATED if item.due else UNDATED,
            str(item.due or ""),
            folded(item.entry["serial"]),
            item.entry.id,
            str(item.last or ""),
            item.certificate,
            item.interval,
            item.unissued,
            item.verified,
        )
        for item in items
    ]


def _due(lab: Lab, row: Row) -> Due:
    due, last = (date.fromisoformat(day) if day else None for day in (row.due, row.last))
    entry, failed = entries.load(lab, DEVICES, row.device), row.rank == FAILED
    return Due(entry, due, last, row.certificate, row.interval, row.unissued, bool(row.verified), failed)
