"""Whether this computer's clock can be believed: it should never be behind a stored record."""

import time
from datetime import datetime

import msgspec

from medcal_tui.i18n import Message
from medcal_tui.workflow.lab import Lab

# Laptops that sync differ by some minutes.
TOLERANCE = 3600
_EXCUSED = "excused clock"
_DAY = 86400


class Horizon(msgspec.Struct, frozen=True):
    """In seconds: the time of the newest record, and a record's time that is known to be too late."""

    newest: float = 0
    excused: float = 0

    def precedes(self, moment: float, record: float) -> bool:
        # Records written after a mistimed one count on from it, so they are excused with it.
        return record - moment > TOLERANCE and not self.excused - _DAY < record < self.excused + _DAY

    @property
    def behind(self) -> bool:
        return self.precedes(time.time(), self.newest)


def horizon(lab: Lab) -> Horizon:
    return Horizon(lab.store.newest_clock() / 1000, lab.store.setting(_EXCUSED, 0))


def day_of(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).date().isoformat()


def clock_warning(lab: Lab) -> Message | None:
    if not (found := horizon(lab)).behind:
        return None
    return Message(
        "This computer's clock says {now}, but the newest record is of {then}. Set the clock first.",
        now=f"{datetime.fromtimestamp(time.time()):%Y-%m-%d %H:%M}",
        then=f"{datetime.fromtimestamp(found.newest):%Y-%m-%d %H:%M}",
    )


def trust_clock(lab: Lab) -> None:
    """This clock is right, and the one that wrote the newest record was ahead."""
    lab.store.set_setting(_EXCUSED, horizon(lab).newest)
