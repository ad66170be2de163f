"""Asking for numbers, handing them out, giving them up, and carrying on after a restore."""

import re
from datetime import date

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering import identity, supply
from medcal_tui.workflow.numbering.identity import OFFICE
from medcal_tui.workflow.numbering.pattern import MOST_SERIALS, pattern_of, required_pattern
from medcal_tui.workflow.text import folded, tidy
from storage import serials
from storage.facts import Value, new_id

LARGEST_BLOCK = 100_000


class Holder(msgspec.Struct, frozen=True):
    id: str
    name: str
    here: bool
    asking: bool
    left: int | None  # in this year's series, as far as syncs have told; the office has no end
    blocks: list[str]

    @property
    def label(self) -> object:
        return Message("Office ({name})", name=self.name) if self.id == OFFICE else self.name

    @property
    def mark(self) -> object:
        return Message("this database") if self.here else Message("asks for numbers") if self.asking else ""


def holders(lab: Lab) -> list[Holder]:
    if (pattern := pattern_of(lab)) is None:
        return []
    found, token, series = {}, identity.own(lab).token, pattern.series(date.today().year)
    for fact in lab.store.current("number_holders"):
        holder = fact["holder"]
        blocks = lab.store.current("number_blocks", holder=holder)
        left = sum(last - first + 1 for first, last in supply.free(lab, holder, series))
        found[holder] = Holder(
            holder,
            fact["name"],
            here=fact["token"] == token and not identity.displaced(lab),
            asking=bool(fact["wants"]) and all(block.clock < fact.clock for block in blocks),
            left=None if holder == OFFICE else left,
            blocks=[pattern.shown(block["series"], block["first"], block["last"]) for block in blocks],
        )
    return sorted(found.values(), key=lambda holder: (holder.id != OFFICE, folded(holder.name)))


def outlook(lab: Lab) -> object:
    """The next number, or why there is none."""
    try:
        pattern, today = required_pattern(lab), date.today()
        number = pattern.number(today, supply.upcoming(lab, pattern, today))
    except Refusal as problem:
        return problem
    return Message("The next certificate here is {number}.", number=number)


def find_holder(lab: Lab, reference: str) -> Holder:
    every, wanted = holders(lab), folded(reference)
    found = [h for h in every if folded(h.id) == wanted]
    found = found or [h for h in every if h.id != OFFICE and folded(h.name) == wanted]
    if not found:
        raise Refusal(
            "No laptop “{name}” has asked for numbers. On it, run “medcal numbers request NAME”, then sync.",
            name=reference,
        )
    if len(found) > 1:
        names = "; ".join(holder.id for holder in found)
        raise Refusal("“{text}” fits several entries: {names}.", text=reference, names=names)
    return found[0]


def request(lab: Lab, name: str) -> Message:
    """A block goes to one database, under a random id, so no two laptops can mistake it for theirs."""
    series, name = required_pattern(lab).series(date.today().year), tidy(name)
    if not name:
        raise Refusal("Give this laptop a name, so that the office knows it.")
    with lab.store.transaction():
        mine = identity.own(lab)
        if not mine.holder or supply.doubt(lab):
            identity.become(lab, new_id(6), name, series)
        elif mine.holder == OFFICE:
            raise Refusal("This database is the office, and needs no block.")
        else:
            row = {"holder": mine.holder, "name": name, "token": mine.token, "wants": series}
            lab.store.append("number_holders", row, [f.id for f in identity.versions(lab, mine.holder)])
    identity.settle(lab)
    return Message(
        "Now sync with the office. It gives {name} a block, which the next sync brings.", name=name
    )


def _whole(text: str, least: int, most: int) -> int:
    if not (re.fullmatch(r"[0-9]{1,9}", narrow(text)) and least <= int(narrow(text)) <= most):
        raise Refusal(
            "“{text}” is not a whole number from {least} to {most}.", text=text, least=least, most=most
        )
    return int(narrow(text))


def give(lab: Lab, laptop: str, count: str, year: str = "") -> str:
    """Hand out the next numbers. Returns them as a run."""
    pattern, size, now = required_pattern(lab), _whole(count, 1, LARGEST_BLOCK), date.today().year
    series = pattern.series(_whole(year, now, now + 1) if year else now)
    with lab.store.transaction():
        if problem := supply.doubt(lab):
            raise problem
        if identity.own(lab).holder != OFFICE:
            raise Refusal("Only the office hands out numbers. “medcal numbers show” says which that is.")
        if (holder := find_holder(lab, laptop).id) == OFFICE:
            raise Refusal("This database is the office, and needs no block.")
        first = supply.top(lab, series) + 1
        last = _whole(str(first + size - 1), 1, MOST_SERIALS)
        lab.store.append("number_blocks", {"series": series, "first": first, "last": last, "holder": holder})
        identity.advance(lab, series, last)
    identity.settle(lab)
    return pattern.shown(series, first, last)


def resume(lab: Lab, after: str, as_holder: str = "") -> object:
    """Say that this database alone carries on, and that numbers up to `after` may be in use."""
    series, serial = required_pattern(lab).locate(after)
    with lab.store.transaction():
        seen = identity.witness(lab)
        holder = seen.holder if seen.count > identity.own(lab).count else identity.own(lab).holder
        if as_holder:
            holder = OFFICE if folded(as_holder) == OFFICE else find_holder(lab, as_holder).id
        if not holder:
            raise Refusal("This database never had numbers. Say whose it takes over, with --as.")
        reached = dict(seen.reached) if seen.holder == holder else {}
        reached[series] = max(serial, reached.get(series, 0))
        names = [fact["name"] for fact in identity.versions(lab, holder) if holder != OFFICE]
        identity.become(lab, holder, names[-1] if names else identity.computer())
        for each, end in reached.items():
            for first, last in supply.free(lab, holder, each):
                if first <= end:
                    lab.store.put("numbers_skipped", {"series": each, "first": first, "last": min(last, end)})
            if end:
                identity.advance(lab, each, end)
    identity.settle(lab)
    return outlook(lab)


def skip(lab: Lab, first: str, last: str, reason: str) -> str:
    """Give up numbers for good, or say why they were never used. Returns them as a run."""
    pattern = required_pattern(lab)
    (series, low), (other, high) = pattern.locate(first), pattern.locate(last or first)
    if not tidy(reason):
        raise Refusal("Give a reason: the record shows it.")
    if series != other or not 0 < low <= high:
        raise Refusal("Give the first number and then the last, both of one year.")
    with lab.store.transaction():
        if used := serials.highest_used(lab.store, series, low, high):
            raise Refusal("{number} was issued, so it is no gap.", number=pattern.shown(series, used))
        if high > supply.top(lab, series):
            raise Refusal("The count has not reached {number} yet.", number=pattern.shown(series, high))
        row: dict[str, Value] = {"series": series, "first": low, "last": high, "reason": tidy(reason)}
        earlier = lab.store.current("numbers_skipped", series=series, first=low, last=high)
        lab.store.append("numbers_skipped", row, [f.id for f in earlier])
    return pattern.shown(series, low, high)
