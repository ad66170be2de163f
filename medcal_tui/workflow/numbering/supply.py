"""Taking the next number. The office counts on from all that it knows; a laptop keeps to its blocks."""

from collections.abc import Iterable, Iterator
from datetime import date

from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering import identity
from medcal_tui.workflow.numbering.identity import OFFICE
from medcal_tui.workflow.numbering.pattern import MOST_SERIALS, Pattern, pattern_of
from storage import serials
from storage.facts import new_id

Run = tuple[int, int]  # the first serial and the last
# 40 random bits, which need no agreement between laptops.
_RANDOM_CHARACTERS = 8


class NoNumber(Refusal):
    """No job can be issued here until it is mended."""


def runs(lab: Lab, table: str, series: str) -> list[Run]:
    return [(fact["first"], fact["last"]) for fact in lab.store.current(table, series=series)]


def without(run: Run, holes: Iterable[Run]) -> Iterator[Run]:
    first, last = run
    for low, high in sorted(holes):
        if first < low and first <= last:
            yield first, min(low - 1, last)
        first = max(first, high + 1)
    if first <= last:
        yield first, last


def top(lab: Lab, series: str) -> int:
    """The highest serial that was used, handed out or skipped."""
    ends = (
        last for table in ("number_blocks", "numbers_skipped") for _first, last in runs(lab, table, series)
    )
    return max([serials.highest_used(lab.store, series), *ends])


def free(lab: Lab, holder: str, series: str) -> list[Run]:
    if holder == OFFICE:
        return [*without((top(lab, series) + 1, MOST_SERIALS), ())]
    found: list[Run] = []
    taken = runs(lab, "numbers_skipped", series)
    for block in lab.store.current("number_blocks", series=series):
        first, last = block["first"], block["last"]
        if block["holder"] == holder:
            start = max(first, serials.highest_used(lab.store, series, first, last) + 1)
            found += without((start, last), taken)
        # If two offices handed out the same numbers, the earlier block has them.
        taken.append((first, last))
    return sorted(found)


def doubt(lab: Lab) -> NoNumber | None:
    """Why this database cannot be trusted with the numbers that it had."""
    with lab.store.reading():
        mine, displaced = identity.own(lab), identity.displaced(lab)
        tokens = [fact["token"] for fact in identity.versions(lab, mine.holder)]
    if displaced:
        return NoNumber(
            "This database was copied, moved or restored, so its next number may be in use. If it replaces "
            "the original, import the newest bundles and run “medcal numbers resume --after NUMBER”. If it "
            "is another laptop, run “medcal numbers request NAME”. Both are under Registers, Laboratory."
        )
    if len(tokens) > 1:
        return NoNumber("Two databases claim the same certificate numbers. Choose one under Sync, Conflicts.")
    if mine.holder and tokens != [mine.token]:
        return NoNumber(
            "Another database has taken over this one's certificate numbers. Ask the office for a block with "
            "“medcal numbers request NAME”, or under Registers, Laboratory."
        )
    return None


def require_holder(lab: Lab) -> str:
    if problem := doubt(lab):
        raise problem
    if not (holder := identity.own(lab).holder):
        raise NoNumber(
            "This laptop has no block of certificate numbers. Run “medcal numbers request NAME” (Registers, "
            "Laboratory), and sync with the office, which gives it one. Or sync, and issue at the "
            "office."
        )
    return holder


def upcoming(lab: Lab, pattern: Pattern, day: date) -> int:
    holder, series = require_holder(lab), pattern.series(day.year)
    for first, last in free(lab, holder, series):
        for serial in range(first, last + 1):
            # Another pattern may have spelt the same number.
            number = pattern.number(day, serial)
            if not any(lab.store.current(table, number=number) for table in ("certificates", "numbers_used")):
                return serial
    held = {block["series"] for block in lab.store.current("number_blocks", holder=holder)}
    if series in held or holder == OFFICE:
        cause = Message("This laptop's block of certificate numbers is used up.")
    else:
        cause = Message("This laptop has no block of the numbers {series} yet.", series=series)
    raise NoNumber(
        "{cause} At the office, run “medcal numbers give {holder} --count N” (Registers, Laboratory), then "
        "sync. Or sync, and issue at the office.",
        cause=cause,
        holder=holder,
    )


def shortage(lab: Lab) -> NoNumber | None:
    """What `take` would say now."""
    try:
        if pattern := pattern_of(lab):
            upcoming(lab, pattern, date.today())
    except NoNumber as problem:
        return problem
    return None


def take(lab: Lab, prefix: str, day: date) -> str:
    """In the transaction that stores the certificate. Call `identity.settle` after it."""
    if (pattern := pattern_of(lab)) is None:
        return _random(lab, prefix, day)
    serial, series = upcoming(lab, pattern, day), pattern.series(day.year)
    number = pattern.number(day, serial)
    row = {"series": series, "number": number, "token": identity.own(lab).token}
    lab.store.append("numbers_used", {**row, "serial": serial})
    identity.advance(lab, series, serial)
    return number


def _random(lab: Lab, prefix: str, day: date) -> str:
    while True:
        number = "-".join(filter(None, (prefix, f"{day:%Y%m%d}", new_id(_RANDOM_CHARACTERS))))
        if not lab.store.current("certificates", number=number):
            return number
