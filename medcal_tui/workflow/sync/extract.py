"""What a laptop needs for one visit, and nothing of any other customer."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.jobs.detail_names import StoredDetails
from medcal_tui.workflow.jobs.job import OPEN
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.device_jobs import jobs_with
from medcal_tui.workflow.registers.kinds import CUSTOMERS, DEVICES
from medcal_tui.workflow.text import folded
from medcal_tui.workflow.visits.visit import Visit
from storage import extracts, ranges, receipts
from storage.facts import Fact
from storage.job_index import JobSummary
from storage.ranges import Ranges


class Extract:
    """`jobs` are the visit's own, and `others` the rest of the customer's."""

    def __init__(self, lab: Lab, visit: Visit) -> None:
        self.lab, self.visit = lab, visit
        self.jobs = lab.store.jobs(visit=visit.id)
        self.customers = entries.having(lab, CUSTOMERS, "name", visit.customer)
        self.names = {folded(visit.customer), *self._former_names()} - {""}
        self.devices = sorted(
            {device.id for name in self.names for device in entries.having(lab, DEVICES, "customer", name)}
        )
        self.others = [
            job
            for name in sorted(self.names)
            for job in jobs_with(lab, "customer", name)
            if job.visit != visit.id
        ]
        serials = {folded(job.serial) for job in self.jobs}
        self.on_its_devices = [job for job in self.others if folded(job.serial) in serials]

    @cached_property
    def history(self) -> list[JobSummary]:
        """All the work on the visit's devices, and for the customer's others what gives their due dates."""
        last = {
            (folded(job.serial), folded(job.model), job.procedure): job
            for job in sorted(self.others, key=lambda job: (job.date, job.created))
            if job.number and not (job.void or job.simulated)
        }
        found = {job.job: job for job in (*self.on_its_devices, *last.values())}
        return [job for job in found.values() if not self.names_another(job)]

    @property
    def finished(self) -> bool:
        return bool(self.jobs) and not any(job.state in OPEN for job in self.jobs)

    def _former_names(self) -> Iterator[str]:
        for customer in self.customers:
            for fact in self.lab.store.history(CUSTOMERS.table, entry=customer.id, name="name"):
                if not entries.having(self.lab, CUSTOMERS, "name", fact["value"]):
                    yield fact["folded"]

    def _foreign(self, fact: Fact) -> bool:
        return fact["name"] == StoredDetails.customer.name and folded(fact["value"]) not in {"", *self.names}

    def names_another(self, job: JobSummary) -> bool:
        """Now or before a correction. A job can only go whole: its check covers all its history."""
        named = self.lab.store.history("job_fields", job=job.job, name=StoredDetails.customer.name)
        return any(map(self._foreign, named))

    def visit_names_another(self) -> bool:
        return any(map(self._foreign, self.lab.store.history("visits", visit=self.visit.id)))

    def facts(self) -> dict[str, Ranges]:
        db, jobs = self.lab.store.db, [*self.jobs, *self.history]
        ids = [
            *extracts.shared_ids(db),
            *extracts.number_ids(db, (job.job for job in jobs)),
            *self._procedures(jobs),
            *self._assets(jobs),
            *extracts.ids_of(db, extracts.OF_VISITS, [self.visit.id]),
            *extracts.ids_of(db, extracts.OF_JOBS, (job.job for job in jobs)),
            *extracts.ids_of(db, [CUSTOMERS.table], (customer.id for customer in self.customers)),
            *(fact.id for device in self.devices for fact in self._since_acquired(device)),
        ]
        return ranges.of_ids([*ids, *receipts.ids_for(db, ranges.of_ids(ids))])

    def _procedures(self, jobs: Iterable[JobSummary]) -> Iterator[str]:
        store = self.lab.store
        handed_out = (fact["digest"] for fact in store.current("procedure_library"))
        for digest in {*handed_out, *(job.digest for job in jobs)}:
            yield from (fact.id for fact in store.history("procedures", digest=digest))

    def _assets(self, jobs: Iterable[JobSummary]) -> Iterator[str]:
        """Not all of them: some hold the formulas of other customers' procedures."""
        store = self.lab.store
        digests = {fact["image"].partition(".")[0] for fact in store.history("images")}
        for digest in digests.union(*(frozen.assets_of(self.lab, job.job) for job in jobs)):
            yield from (fact.id for fact in store.history("assets", digest=digest))

    def _since_acquired(self, device: str) -> list[Fact]:
        """A device that has changed hands goes without what was replaced since its last owner had it."""
        history = self.lab.store.history(DEVICES.table, entry=device)
        foreign = [fact for fact in history if self._foreign(fact)]
        if not foreign:
            return history
        own = [
            fact.clock for fact in history if fact["name"] == "customer" and fact.clock > foreign[-1].clock
        ]
        replaced = {old for fact in history for old in fact.replaces}
        return [
            fact
            for fact in history
            if fact not in foreign and (fact.id not in replaced or (own and fact.clock >= own[0]))
        ]
