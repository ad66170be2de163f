"""What this database remembers of each folder or server, so that a sync looks only at what is new.

All of it can be forgotten: the next sync then reads the whole place again.
"""

import json
from contextlib import suppress

import msgspec
from msgspec import Struct, field

from storage import chain, marks, ranges, spans
from storage.ranges import Ranges
from storage.spans import Outline
from storage.store import Store

_MOST_PLACES = 16


class Reading(Struct):
    """How far the place's bundles were read."""

    cursor: list[str] = []  # only the place knows what it means
    retry: list[str] = []  # those that were damaged, or came too early


class Notes(Struct):
    imported: Reading = field(default_factory=Reading)
    own: list[str] = []  # written from here since the last import, which need not read them
    surveyed: Reading = field(default_factory=Reading)  # for exports
    sent: marks.Marks = {}  # the place has every fact that was stored here before these
    frontier: dict[str, int] = {}  # the ends of segments that stand for all those facts
    last: str = ""  # the last fact written here at that time
    visits: list[str] = []  # sent there, and to be kept up to date


class Memory:
    """Nothing is written until `save`, so a database on a full disk can still export."""

    def __init__(self, store: Store, place: str) -> None:
        self.store, self.place = store, place
        row = store.db.execute("SELECT notes FROM places WHERE place = ?", (place,)).fetchone()
        self._stored, self.notes, self._wiped = row[0] if row else "", Notes(), True
        with suppress(msgspec.DecodeError, TypeError):
            self.notes, self._wiped = msgspec.json.decode(self._stored, type=Notes), False
        self._held: dict[str, dict[str, Ranges]] = {}
        self._changed: set[tuple[str, str]] = set()

    def start_over(self) -> None:
        """The place has lost a bundle, or is another one under the same name."""
        self.notes = Notes(self.notes.imported, self.notes.own, visits=self.notes.visits)
        self._held, self._changed, self._wiped = {}, set(), True

    def held(self, segment: str) -> dict[str, Ranges]:
        """What the place holds of a segment, by the visit of the bundle. Most bundles have none."""
        if segment not in self._held:
            sql = "SELECT visit, ranges FROM place_holds WHERE place = ? AND segment = ?"
            rows = () if self._wiped else self.store.db.execute(sql, (self.place, segment))
            self._held[segment] = {visit: ranges.union(json.loads(text)) for visit, text in rows}
        return self._held[segment]

    def anywhere(self, segment: str) -> Ranges:
        return ranges.union(*self.held(segment).values())

    def add(self, outline: Outline) -> None:
        for segment, carried in outline.carried().items():
            held = self.held(segment)
            held[outline.visit] = ranges.union(held.get(outline.visit, ()), carried)
            self._changed.add((segment, outline.visit))

    def lacking(self) -> tuple[Outline, Notes]:
        """What the place lacks, and the notes that will be true once it has that."""
        db, notes = self.store.db, self.notes
        changed = marks.since(db, notes.sent) if notes.sent else chain.heads(db)
        ours = {name: held for name in changed if (held := chain.held(db, name))}

        def theirs(segment: str) -> Ranges:
            # A visit's bundle spares only those who hold no more than such an extract themselves.
            return self.anywhere(segment) if ours[segment][0][0] else self.held(segment).get("", [])

        last = chain.trail(db)[1]
        # Whoever holds a fact written here since then holds all that was here before it.
        frontier = (notes.frontier if last == notes.last else {}) | {n: own[-1][1] for n, own in ours.items()}
        after = msgspec.structs.replace(
            notes, sent=marks.take(db), frontier=spans.newest(db, frontier), last=last
        )
        return spans.outline_of(db, ours, theirs, notes.frontier), after

    def save(self) -> None:
        """Writes nothing if nothing has changed."""
        text, db = msgspec.json.encode(self.notes).decode(), self.store.db
        if text == self._stored and not (self._changed or self._wiped):
            return
        with self.store.transaction():
            if self._wiped:
                db.execute("DELETE FROM place_holds WHERE place = ?", (self.place,))
            db.executemany(
                "INSERT OR REPLACE INTO place_holds VALUES (?, ?, ?, ?)",
                ((self.place, *key, json.dumps(self._held[key[0]][key[1]])) for key in sorted(self._changed)),
            )
            db.execute("INSERT OR REPLACE INTO places VALUES (?, ?)", (self.place, text))
            stale = db.execute(
                "SELECT place FROM places ORDER BY rowid DESC LIMIT -1 OFFSET ?", (_MOST_PLACES,)
            )
            for row in stale.fetchall():
                for table in ("places", "place_holds"):
                    db.execute(f"DELETE FROM {table} WHERE place = ?", row)
        self._stored, self._changed, self._wiped = text, set(), False


def rewind(store: Store, *, imports: bool = False, exports: bool = False) -> None:
    """Make the next import read every bundle again, or the next export consider every fact."""
    with store.transaction():
        for (place,) in store.db.execute("SELECT place FROM places ORDER BY rowid").fetchall():
            memory = Memory(store, place)
            if imports:
                memory.notes.imported, memory.notes.own = Reading(), []
            if exports:
                memory.notes.sent = {}
            memory.save()
