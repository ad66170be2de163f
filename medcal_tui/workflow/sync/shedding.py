"""Taking finished visits off a laptop, once the office has confirmed all their records."""

from collections.abc import Iterable, Sequence

from msgspec import Struct, field

from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.attention.listing import forget_doubts
from medcal_tui.workflow.jobs.job import OPEN
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES
from medcal_tui.workflow.sync.extract import Extract
from medcal_tui.workflow.sync.receipts import is_office
from medcal_tui.workflow.text import folded
from medcal_tui.workflow.visits.visit import Visit, find_visit, list_visits
from storage import extracts, merge, places, receipts, shedding
from storage.errors import StorageError


class Shed(Struct):
    dry_run: bool
    visits: list[Visit] = field(default_factory=list)
    jobs: int = 0
    kept: list[Message] = field(default_factory=list)  # why each of the others stays
    cautions: list[Message] = field(default_factory=list)

    def summary(self) -> Message:
        if not self.visits:
            return Message("No visit here is both finished and confirmed by the office.")
        return Message(
            "To be shed: visits {visits}, jobs {jobs}. The office has confirmed all their records."
            if self.dry_run
            else "Shed: visits {visits}, jobs {jobs}. The office has confirmed all their records.",
            visits=len(self.visits),
            jobs=self.jobs,
        )


def shed_visits(lab: Lab, references: Sequence[str] = (), dry_run: bool = False) -> Shed:
    """Those named, all or none; or else every one that can go."""
    if is_office(lab):
        raise Refusal("This is the office's database. It sheds nothing.")
    store, result = lab.store, Shed(dry_run)
    with store.transaction():
        named = {visit.id for visit in (find_visit(lab, reference) for reference in references)}
        going, staying = list[Extract](), list[Visit]()
        for visit in list_visits(lab):
            extract = Extract(lab, visit) if not named or visit.id in named else None
            if extract and not (cause := _obstacle(extract)):
                going.append(extract)
                continue
            staying.append(visit)
            if extract:
                name = " ".join((visit.id, visit.customer))
                result.kept.append(Message("Visit {visit} stays: {cause}", visit=name, cause=cause))
        if named and result.kept:
            raise Refusal("Nothing was shed. {cause}", cause=result.kept[0])
        owners = _owners(lab, going, staying)
        result.visits, result.jobs = [extract.visit for extract in going], len(owners["jobs"])
        if dry_run or not going:
            return result
        shedding.shed(store, owners)
        # All of these count rows, and the numbers of the last rows may now be used again.
        forget_doubts(lab)
        receipts.rewind(store)
        places.rewind(store, exports=True)
    if merge.waiting(store):
        result.cautions.append(
            Message("A bundle that waits to be merged may still hold some of their records.")
        )
    try:
        shedding.compact(store)
    except StorageError as error:
        result.cautions.append(
            Message("The file could not be compacted, and may keep traces: {cause}", cause=error)
        )
    return result


def _obstacle(extract: Extract) -> Message | None:
    lab = extract.lab
    if not extract.finished:
        return Message("it is not finished.")
    if extract.visit.conflicted or any(job.conflicted for job in extract.jobs):
        return Message("it has a conflict to settle.")
    if not (
        _confirmed(lab, extracts.OF_VISITS, [extract.visit.id])
        and _confirmed(lab, extracts.OF_JOBS, [job.job for job in extract.jobs])
    ):
        return Message("the office has not confirmed all of it.")
    return None


def _confirmed(lab: Lab, tables: Iterable[str], owners: Iterable[str]) -> bool:
    return receipts.confirmed(lab.store.db, extracts.ids_of(lab.store.db, tables, owners))


def _owners(lab: Lab, going: list[Extract], staying: list[Visit]) -> dict[str, list[str]]:
    """By table. What a visit that stays needs, or the office has not confirmed, is left."""
    names = {name for extract in going for name in extract.names}
    neighbours = [Extract(lab, visit) for visit in staying if folded(visit.customer) in names]
    kept_visits, needed = {visit.id for visit in staying}, {job.job for e in neighbours for job in e.history}
    jobs = {job.job for extract in going for job in extract.jobs}
    jobs -= {job.job for extract in neighbours for job in extract.on_its_devices}
    # The customer's history goes too: with only its older part left, due dates here would be wrong.
    jobs |= {
        job.job
        for extract in going
        for job in extract.others
        if not (job.visit in kept_visits or job.job in needed or job.state in OPEN or job.conflicted)
        and _confirmed(lab, extracts.OF_JOBS, [job.job])
    }
    busy = {folded(job.customer) for job in lab.store.jobs() if job.job not in jobs}
    busy |= {folded(visit.customer) for visit in staying}
    idle = [extract for extract in going if busy.isdisjoint(extract.names)]
    registers = {
        CUSTOMERS.table: {customer.id for extract in idle for customer in extract.customers},
        DEVICES.table: {device for extract in idle for device in extract.devices},
    }
    return {
        **{name: sorted(jobs) for name in extracts.OF_JOBS},
        **{name: [extract.visit.id for extract in going] for name in extracts.OF_VISITS},
        **{name: [e for e in sorted(own) if _confirmed(lab, [name], [e])] for name, own in registers.items()},
    }
