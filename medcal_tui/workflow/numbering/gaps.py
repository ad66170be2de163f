"""Every break in the laboratory's numbers, with its cause, for an assessor."""

from collections import Counter
from collections.abc import Iterator

import msgspec

from medcal_tui.i18n import Message
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering import supply
from medcal_tui.workflow.numbering.pattern import Pattern, pattern_of
from storage import serials
from storage.chain import is_partial


class Gap(msgspec.Struct, frozen=True):
    series: str
    first: int
    last: int
    code: str
    message: Message
    numbers: str = ""

    def to_json(self) -> dict[str, object]:
        return msgspec.structs.asdict(self) | {"message": str(self.message)}


def gaps(lab: Lab) -> list[Gap]:
    # The series stay on the list when the laboratory goes back to random numbers.
    pattern = pattern_of(lab) or Pattern("{serial}")
    with lab.store.reading():
        found = [gap for series in serials.every_series(lab.store) for gap in _of(lab, series)]
        found += _void(lab)
    found.sort(key=lambda gap: (gap.series, gap.first))
    return [
        msgspec.structs.replace(g, numbers=g.numbers or pattern.shown(g.series, g.first, g.last))
        for g in found
    ]


def _of(lab: Lab, series: str) -> Iterator[Gap]:
    store, used = lab.store, Counter(serials.used(lab.store, series))
    for serial in (serial for serial, count in used.items() if count > 1):
        yield Gap(series, serial, serial, "twice", Message("Issued by two databases."))
    causes = [
        (fact, "skipped", _skipped(fact["reason"], fact.operator, fact.time[:10]))
        for fact in sorted(store.current("numbers_skipped", series=series), key=lambda fact: -fact.clock)
    ]
    for block in store.current("number_blocks", series=series):
        name = "/".join(fact["name"] for fact in store.current("number_holders", holder=block["holder"]))
        message = Message(
            "Handed to {name} on {date}: unused, or not synced yet.", name=name, date=block.time[:10]
        )
        causes.append((block, "held", message))
    told = [(serial, serial) for serial in used]
    for fact, code, message in causes:
        run = (fact["first"], fact["last"])
        yield from [Gap(series, *part, code, message) for part in supply.without(run, told)]
        told.append(run)
    for part in supply.without((1, supply.top(lab, series)), told):
        if is_partial(store.db):
            yield Gap(series, *part, "elsewhere", Message("This database holds only a part of the records."))
        else:
            yield Gap(series, *part, "unexplained", Message("No record says what became of it."))


def _skipped(reason: str, name: str, day: str) -> Message:
    cause = reason or Message("possibly used before this database took over the count")
    return Message("Skipped by {name} on {date}: {reason}", name=name, date=day, reason=cause)


def _void(lab: Lab) -> Iterator[Gap]:
    for void in lab.store.current("voids"):
        message = Message("Void since {date}: {reason}", date=void["date"], reason=void["reason"])
        for use in lab.store.current("numbers_used", number=void["number"])[:1]:
            yield Gap(use["series"], use["serial"], use["serial"], "void", message, void["number"])
