"""A visit as it stood when it was loaded, and finding one."""

from collections.abc import Iterable

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.jobs.detail_names import STANDARD, Family, StoredDetails
from medcal_tui.workflow.jobs.job import OPEN
from medcal_tui.workflow.jobs.loading import JobSummary, list_jobs
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import folded
from storage.facts import Fact

ORDER, DAY = "order", "created"
ROOM = Family("room")  # by a random id: JSON, the conditions measured in one ward
_SHORTEST_PREFIX = 4


class Visit:
    """`details` are those that it gives to its jobs, and `standards` the ids of those carried, by role."""

    def __init__(self, identity: str, facts: Iterable[Fact]) -> None:
        self.id, self.facts = identity, list(facts)
        values = {fact["name"]: fact["value"] for fact in self.facts if fact["value"]}
        self.order, self.created = values.pop(ORDER, ""), values.pop(DAY, "")
        self.customer = values.get(StoredDetails.customer.name, "")
        self.standards = STANDARD.among(values)
        self.details = {n: v for n, v in values.items() if not (STANDARD.member(n) or ROOM.member(n))}

    @property
    def conflicted(self) -> bool:
        return len({fact["name"] for fact in self.facts}) < len(self.facts)


def load_visit(lab: Lab, identity: str) -> Visit:
    return Visit(identity, lab.store.current("visits", visit=identity))


def list_visits(lab: Lab, limit: int | None = None) -> list[Visit]:
    """Newest first."""
    return [load_visit(lab, fact["visit"]) for fact in lab.store.current("visits", name=DAY)[::-1][:limit]]


def find_visit(lab: Lab, reference: str) -> Visit:
    """By its id, the start of its id, or its order number."""
    wanted = narrow(reference).upper()
    if (visit := load_visit(lab, wanted)).facts:
        return visit
    ids = (fact["visit"] for fact in lab.store.current("visits", name=DAY))
    found = {identity for identity in ids if len(wanted) >= _SHORTEST_PREFIX and identity.startswith(wanted)}
    orders = lab.store.current("visits", name=ORDER)
    found |= {fact["visit"] for fact in orders if wanted and folded(fact["value"]) == folded(reference)}
    if not found:
        raise Refusal("There is no visit “{visit}”. “medcal visit list” shows them.", visit=reference)
    if len(found) > 1:
        raise Refusal(
            "“{text}” fits several entries: {names}.", text=reference, names=", ".join(sorted(found))
        )
    return load_visit(lab, found.pop())


def jobs_of(lab: Lab, visit: Visit) -> list[JobSummary]:
    """One for each device, in the order in which they were added. A cancelled job yields to another."""
    jobs = list_jobs(lab, visit=visit.id)[::-1]
    kept = {folded(job.serial) for job in jobs if job.state != "cancelled"}
    return [job for job in jobs if job.state != "cancelled" or folded(job.serial) not in kept]


def tally(jobs: Iterable[JobSummary]) -> tuple[int, int]:
    """How many devices are issued or closed, and of how many."""
    states = [job.state for job in jobs if job.state != "cancelled"]
    return sum(state not in OPEN for state in states), len(states)
