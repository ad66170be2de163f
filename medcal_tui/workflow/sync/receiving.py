"""Merging the bundles of a place, in the order in which they build on each other."""

from collections.abc import Iterator
from contextlib import closing, nullcontext, suppress

from msgspec import Struct

from exports.bundle_manifest import BadBundle, Manifest
from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.attention.listing import Item, certificates_in_doubt, gap_items
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync import gaps
from medcal_tui.workflow.sync.place import Entries, Place, outline_of
from medcal_tui.workflow.sync.places import Where, open_place
from medcal_tui.workflow.sync.reading import Progress, counted, label, sound, unwatched
from medcal_tui.workflow.sync.receipts import is_office
from medcal_tui.workflow.sync.reports import Imported, Refused
from storage import gaps as lost
from storage import merge, places, ranges, receipts, shedding
from storage.connection import explained
from storage.errors import StorageError
from storage.places import Memory, Reading
from storage.ranges import Ranges
from storage.spans import BadFacts, Entry, Outline

_CARRIED = "carried"
_SHORTEST_PREFIX = 4


class Wishes(Struct, frozen=True):
    accept_gaps: str | None = None  # the reason
    visit: str | None = None  # take this visit, and from now on only visits
    everything: bool = False  # take all again, even what was shed
    recheck: bool = False


class _Arrival(Struct, frozen=True):
    """A bundle at the place, or with no manifest one that was set aside earlier."""

    bundle: str
    outline: Outline
    name: str = ""  # at the place
    manifest: Manifest | None = None


class _Rehearsed(Exception):
    """Rolls a dry run back."""


def carried_visits(lab: Lab) -> list[str]:
    """Those asked for by name. If there are any, this database takes nothing but visits."""
    return list(lab.store.setting(_CARRIED) or [])


def import_bundles(
    lab: Lab,
    where: Where,
    progress: Progress = unwatched,
    dry_run: bool = False,
    wishes: Wishes | None = None,
) -> Imported:
    """Merge each sound bundle there. One that is refused does not hold up the others."""
    wishes, result = wishes or Wishes(), Imported(where, dry_run)
    if wishes.everything and wishes.visit is not None:
        raise Refusal("Ask for one visit or for everything, not for both.")
    reason = "" if wishes.accept_gaps is None else gaps.reason_for(wishes.accept_gaps)
    with explained(lab.path), closing(open_place(where, sending=False)) as place:
        receiver = _Receiver(lab, place, result, progress, wishes, reason)
        receiver.look()
        with suppress(_Rehearsed), lab.store.transaction() if dry_run else nullcontext():
            receiver.change_course()
            receiver.merge_all()
            receiver.conclude()
            if dry_run:
                raise _Rehearsed
    return result


class _Receiver:
    def __init__(
        self, lab: Lab, place: Place, result: Imported, progress: Progress, wishes: Wishes, reason: str
    ) -> None:
        self.lab, self.store, self.place, self.result = lab, lab.store, place, result
        self.progress, self.wishes, self.reason = progress, wishes, reason
        self.carried = [] if wishes.everything else carried_visits(lab)
        self.arrivals = {name: _Arrival(name, outline) for name, outline in merge.waiting(lab.store).items()}
        self.asked = ""  # the visit that the wish names
        self.doubted: list[Item] | None = None  # as they were before the first merge
        self.early: list[str] = []
        self.gap, self.since_gap = "", merge.Merged()
        self.open_gaps = self._open_gaps()
        self.done = self.total = 0

    def _open_gaps(self) -> set[str]:
        return {gap.bundle for gap in lost.everything(self.store) if gap.open}

    def look(self) -> None:
        """Find the bundles that this database has not been through. It changes nothing."""
        wishes, notes, result = self.wishes, Memory(self.store, self.place.name).notes, self.result
        anew = wishes.recheck or wishes.everything or wishes.visit is not None
        self.news = news = self.place.news([] if anew else notes.imported.cursor, notes.imported.retry)
        anew = anew or news.afresh
        own = set() if anew else set(notes.own).intersection(news.names)
        self.unread = [
            name for name in ([] if anew else notes.imported.retry) + news.names if name not in own
        ]
        result.known = [label(self.place, name) for name in (*news.earlier, *sorted(own))]
        result.unnamed = news.unnamed
        if wishes.visit is not None:
            self.asked = self._visit_named(wishes.visit)
            self.carried = sorted({*self.carried, self.asked})
        found = sound(self.place, self.unread, result.refused, self.progress, wishes.recheck, self._wanted)
        for name, manifest in found:
            self.arrivals[manifest.name] = _Arrival(manifest.name, outline_of(manifest), name, manifest)

    def _visit_named(self, reference: str) -> str:
        if is_office(self.lab):
            raise Refusal("This is the office's database. It takes everything.")
        wanted, found = narrow(reference).upper(), set()
        for name in self.unread if len(wanted) >= _SHORTEST_PREFIX else ():
            self.progress(0, 0)
            with suppress(BadBundle):
                found.add(self.place.manifest(name).visit)
        found = {visit for visit in found if visit.startswith(wanted)}
        if len(found) > 1:
            raise Refusal(
                "“{text}” fits several entries: {names}.", text=reference, names=", ".join(sorted(found))
            )
        if not found:
            raise Refusal(
                "No visit with the id “{visit}” was sent to “{folder}”. The office sends one with "
                "“medcal sync export --visit”.",
                visit=reference,
                folder=self.result.folder,
            )
        return found.pop()

    def _wanted(self, manifest: Manifest) -> bool:
        visit = manifest.visit
        if not self.carried or visit in self.carried or (visit and self.store.current("visits", visit=visit)):
            return True
        self.result.passed_over += 1
        return False

    def change_course(self) -> None:
        if (self.asked or self.wishes.everything) and self.arrivals:
            with self.store.transaction():
                self.store.set_setting(_CARRIED, self.carried)
                shedding.want_again(self.store, self.asked)
                places.rewind(self.store, imports=True)

    def merge_all(self) -> None:
        left = list(self.arrivals.values())
        self.total = sum(arrival.outline.size for arrival in left)
        while left:
            stuck = []
            for arrival in left:
                if arrival.outline.follows(lost.excused(self.store)):
                    self._take(arrival, {})
                else:
                    stuck.append(arrival)
            if len(stuck) == len(left):
                if not self.reason:
                    break
                first, missing = self._first_after_a_gap(stuck)
                stuck.remove(first)
                self._take(first, missing)
            left = stuck
        for arrival in left:
            self._take(arrival, None)
        self.progress(self.total, self.total)

    def _first_after_a_gap(self, stuck: list[_Arrival]) -> tuple[_Arrival, dict[str, Ranges]]:
        """One that does not wait for another of these."""
        held, offered = lost.excused(self.store), dict[str, Ranges]()
        for arrival in stuck:
            for segment, carried in arrival.outline.carried().items():
                offered.setdefault(segment, []).extend(carried)
        wants = [(arrival, arrival.outline.missing(held)) for arrival in stuck]
        return min(
            wants, key=lambda want: any(ranges.common(own, offered.get(s, [])) for s, own in want[1].items())
        )

    def _take(self, arrival: _Arrival, missing: dict[str, Ranges] | None) -> None:
        """Merge it, accepting that `missing` is lost; or with None, set it aside."""
        result, shown = self.result, label(self.place, arrival.name) if arrival.manifest else arrival.bundle
        source = self._entries(arrival)
        entries = counted(source, self.done, self.total, self.progress)
        try:
            with closing(source):
                if missing is None:
                    merge.set_aside(self.store, arrival.bundle, arrival.outline, entries)
                    result.waiting.append(shown)
                    self.early += [arrival.name] * bool(arrival.manifest)
                else:
                    gained = self._merge(arrival, missing, entries)
                    result.gained.add(gained)
                    (result.merged if gained.facts else result.known).append(shown)
        except (BadBundle, BadFacts) as error:
            result.refused.append(Refused(shown, error, arrival.name))
            if not arrival.manifest:
                merge.forget(self.store, arrival.bundle)
        self.done += arrival.outline.size

    def _merge(self, arrival: _Arrival, missing: dict[str, Ranges], entries: Iterator[Entry]) -> merge.Merged:
        lab, outline = self.lab, arrival.outline
        with self.store.transaction():
            # The list notes how far it has looked. In here, that note goes if the bundle is refused.
            if self.doubted is None and outline.adds_to(lambda segment: shedding.had(self.store.db, segment)):
                self.doubted = [*certificates_in_doubt(lab), *gap_items(lab)]
            gaps.accept(lab, arrival.bundle, missing, self.reason)
            gained = merge.merge(self.store, arrival.bundle, outline, entries)
            if missing:
                self.gap, self.since_gap = arrival.bundle, merge.Merged()
                self.result.accepted.append(arrival.bundle)
            if gained.facts:
                self.since_gap.add(gained)
                gaps.note_dependants(lab, gained, self.gap, self.since_gap)
            if gained.facts["receipts"]:
                self.result.confirmed += receipts.settle(self.store)
        return gained

    def _entries(self, arrival: _Arrival) -> Entries:
        if arrival.manifest:
            return self.place.entries(arrival.name, arrival.manifest)
        return (entry for entry in merge.waiting_entries(self.store, arrival.bundle))

    def conclude(self) -> None:
        lab, result = self.lab, self.result
        if result.merged and self.doubted is not None:
            now = [*certificates_in_doubt(lab), *gap_items(lab)]
            result.doubted = [item for item in now if item not in self.doubted and item.code != "amendment"]
            result.closed = sorted(self.open_gaps - self._open_gaps())
        result.conflicts = self.store.conflict_count()
        refused = {item.name for item in result.refused} - {""}
        if self.place.lasting and set(self.unread) - refused:
            memory = Memory(self.store, self.place.name)
            memory.notes.imported = Reading(self.news.cursor, sorted({*refused, *self.early}))
            memory.notes.own = []
            with suppress(StorageError):  # the next import then only takes longer
                memory.save()
