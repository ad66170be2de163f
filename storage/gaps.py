"""Stretches of the trail that were accepted as lost, and whether they have turned up since."""

from collections.abc import Callable
from functools import cache

from msgspec import Struct

from storage import extracts, ranges, shedding
from storage.connection import explained
from storage.facts import Fact
from storage.ranges import Ranges
from storage.store import Store
from storage.tables import TABLES


class Gap(Struct, frozen=True):
    """All that one bundle built on and that had not arrived."""

    bundle: str
    facts: list[Fact]  # the first version of each stretch's record
    missing: int  # records, at least: a lost segment hides those that it links to
    review: str

    @property
    def open(self) -> bool:
        return self.missing > 0


def everything(store: Store) -> list[Gap]:
    by_bundle: dict[str, list[Fact]] = {}
    for fact in store.history("gaps"):
        by_bundle.setdefault(fact["bundle"], []).append(fact)
    found = []
    with explained(store.path):
        for bundle, facts in by_bundle.items():
            lost = _stretches(facts)
            left = (ranges.minus(own, shedding.had(store.db, segment)) for segment, own in lost.items())
            missing = sum(end - start for own in left for start, end in own)
            found.append(Gap(bundle, [f for f in facts if not f.replaces], missing, _review(facts)))
    return found


def dependants(store: Store, bundle: str) -> dict[str, str]:
    """The jobs that may rest on a gap, each with what its review said, if it has had one."""
    by_job: dict[str, list[Fact]] = {}
    for fact in store.history("gap_jobs", bundle=bundle):
        by_job.setdefault(fact["job"], []).append(fact)
    return {job: _review(facts) for job, facts in by_job.items()}


def under(store: Store, job: str) -> list[Gap]:
    """The open gaps on which a job may rest, unless a person has since reviewed the job."""
    facts = store.history("gap_jobs", job=job)
    bundles = {fact["bundle"] for fact in facts} - {fact["bundle"] for fact in facts if fact["review"]}
    return [gap for gap in everything(store) if gap.open and gap.bundle in bundles] if bundles else []


def excused(store: Store) -> Callable[[str], Ranges]:
    """What no bundle need wait for: it is here, was shed, or was accepted as lost. Good until a merge."""
    lost = _stretches(store.history("gaps"))
    return cache(lambda segment: ranges.union(shedding.had(store.db, segment), lost.get(segment, ())))


def corrects_the_unknown(store: Store, job: str) -> bool:
    """Whether one of the job's facts replaces a fact that is not here."""
    for name in extracts.OF_JOBS:
        rows = store.db.execute(f'SELECT id, replaces FROM "{TABLES[name].name}" WHERE job = ?', (job,))
        replaces = dict(rows)
        if any(old not in replaces for text in replaces.values() for old in text.split()):
            return True
    return False


def _stretches(facts: list[Fact]) -> dict[str, Ranges]:
    found: dict[str, Ranges] = {}
    for fact in facts:
        found.setdefault(fact["segment"], []).append((fact["start"], fact["end"]))
    return found


def _review(facts: list[Fact]) -> str:
    return next((fact["review"] for fact in reversed(facts) if fact["review"]), "")
