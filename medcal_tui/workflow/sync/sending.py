"""Sending a place the facts that it lacks: all of them, or those of one visit."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import datetime

from msgspec import convert, to_builtins

from exports.bundle_manifest import PREFIX, Manifest, Segment
from medcal_tui import __version__
from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.extract import Extract
from medcal_tui.workflow.sync.place import Place, outline_of
from medcal_tui.workflow.sync.places import Where, open_place
from medcal_tui.workflow.sync.reading import Progress, counted, sound, unwatched
from medcal_tui.workflow.sync.receipts import is_office
from medcal_tui.workflow.sync.reports import Exported, Refused
from medcal_tui.workflow.visits.visit import Visit, find_visit, load_visit
from storage import gaps, receipts, schema, spans
from storage.connection import explained
from storage.errors import StorageError
from storage.facts import new_id
from storage.places import Memory, Reading
from storage.spans import BadFacts, Entry, Outline

_MOST_OWN = 200


def export_bundle(
    lab: Lab, where: Where, progress: Progress = unwatched, *, visit: str | None = None, recheck: bool = False
) -> Exported:
    """Write what the sound bundles there do not already hold. `recheck` trusts nothing seen before."""
    # An empty name, as from a script's unset variable, must not send everything.
    chosen = None if visit is None else find_visit(lab, visit)
    with explained(lab.path), closing(open_place(where, sending=True)) as place:
        sender = _Sender(lab, place, Exported(where), progress)
        sender.survey(recheck)
        sender.give_receipts()
        clock = lab.store.newest_clock()
        if chosen:
            sender.finish(clock, sender.send_visit(chosen, sender.result))
        else:
            sender.send_everything()
            sender.finish(clock, None)
    return sender.result


class _Sender:
    def __init__(self, lab: Lab, place: Place, result: Exported, progress: Progress) -> None:
        self.lab, self.place, self.result, self.progress = lab, place, result, progress
        self.memory = Memory(lab.store, place.name)

    def survey(self, recheck: bool = False, written: Manifest | None = None) -> None:
        """Bring the memory of what the place holds up to date. A bundle counts once those before it do."""
        memory, before = self.memory, self.memory.notes.surveyed
        news = self.place.news([] if recheck else before.cursor, before.retry)
        names = news.names if news.afresh or recheck else [*before.retry, *news.names]
        # One that vanishes as soon as it is written would otherwise never be missed.
        if news.afresh or recheck or (written and written.name not in names):
            memory.start_over()
        refused: list[Refused] = []
        unread = [name for name in names if not written or name != written.name]
        left = {n: outline_of(m) for n, m in sound(self.place, unread, refused, self.progress, recheck)}
        if written and written.name in names:
            left[written.name] = outline_of(written)
        while left:
            count = len(left)
            for name, outline in list(left.items()):
                if outline.follows(memory.anywhere):
                    memory.add(left.pop(name))
            if len(left) == count:
                break
        forgotten = written and not news.afresh and written.name not in names
        retry = sorted({*left, *(item.name for item in refused)})
        memory.notes.surveyed = Reading() if forgotten else Reading(news.cursor, retry)
        if not written:
            self.result.unusable = refused

    def give_receipts(self) -> None:
        if is_office(self.lab):
            try:
                receipts.write(self.lab.store)
            except StorageError as error:  # a full disk must not keep the records in
                self.result.cautions.append(Message("No receipts were given: {cause}", cause=error))

    def send_everything(self) -> None:
        with self.lab.store.reading():
            outline, after = self.memory.lacking()
        changed, self.memory.notes = after.sent != self.memory.notes.sent, after
        self._send(outline, self.result)
        for identity in list(after.visits) if changed else ():
            visit, aside = load_visit(self.lab, identity), Exported(self.result.folder)
            if visit.facts:
                self.send_visit(visit, aside)
            else:
                self.memory.notes.visits.remove(identity)
            self.result.visits += [identity] * bool(aside.bundle)

    def send_visit(self, visit: Visit, result: Exported) -> list[str]:
        """Returns the jobs that went, now or before."""
        store, memory = self.lab.store, self.memory
        with store.reading():
            extract = Extract(self.lab, visit)
            outline = spans.outline_of(
                store.db, extract.facts(), lambda s: memory.held(s).get(visit.id, []), {}
            )
        self._send(Outline(outline.spans, outline.requires, outline.omits, visit.id), result)
        others = [other for other in memory.notes.visits if other != visit.id]
        memory.notes.visits = sorted(others + [visit.id] * (not extract.finished))
        result.cautions += _cautions(extract)
        return [job.job for job in (*extract.jobs, *extract.history)]

    def _send(self, outline: Outline, result: Exported) -> None:
        if not outline.spans:
            return
        now = datetime.now().astimezone()
        manifest = Manifest(
            schema=schema.version(),
            name=f"{PREFIX}{now:%Y%m%d-%H%M%S}-{new_id(6)}",
            created=now.isoformat(timespec="seconds"),
            operator=self.lab.operator,
            software=__version__,
            requires=outline.requires,
            omits=outline.omits,
            visit=outline.visit,
            spans=convert(to_builtins(outline.spans), list[Segment]),
        )
        entries = counted(spans.read(self.lab.store, outline), 0, outline.size, self.progress)
        try:
            result.bundle = self.place.add(manifest, _tallied(entries, result), result.unprinted)
        except BadFacts as error:
            raise Refusal(
                "Nothing was exported: {cause}. Run “medcal verify” to see more.", cause=error
            ) from error
        self.survey(written=manifest)
        self.memory.notes.own = [*self.memory.notes.own, manifest.name][-_MOST_OWN:]

    def finish(self, clock: int, jobs: list[str] | None) -> None:
        store = self.lab.store
        try:
            with store.transaction():
                self.memory.save()
                receipts.mark_exported(store, clock, jobs)
                if is_office(self.lab):
                    receipts.expect_none(store)
                if self.result.bundle:
                    store.set_setting("last_export", [f"{datetime.now():%Y-%m-%d %H:%M}", self.place.name])
        except StorageError as error:
            self.result.unmarked = error


def _tallied(entries: Iterable[Entry], result: Exported) -> Iterator[Entry]:
    jobs = set()
    for table, row in entries:
        if "job" in table.payload:
            jobs.add(row[table.names.index("job")])
        result.records += 1
        result.certificates += table.name == "certificates"
        yield table, row
    result.jobs = len(jobs)


def _cautions(extract: Extract) -> Iterator[Message]:
    if extract.visit_names_another():
        yield Message("The visit once named another customer, and its history says so.")
    for job in extract.jobs:
        if extract.names_another(job):
            yield Message("Job {job} names another customer, or once did. It went whole.", job=job.job)
        if gaps.under(extract.lab.store, job.job):
            yield Message("Job {job} may rest on lost records. The laptop will not know that.", job=job.job)
