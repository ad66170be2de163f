"""What needs attention in the laboratory's own numbers."""

from collections.abc import Iterable, Iterator

from medcal_tui.i18n import Message
from medcal_tui.workflow.attention.doubts import Doubt
from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering import blocks, identity, supply
from medcal_tui.workflow.numbering.pattern import pattern_of


def collisions(lab: Lab, repeated: Iterable[str]) -> Iterator[tuple[str, Doubt]]:
    """Each job whose certificate shares its number with another that is in force too."""
    for number in sorted(repeated):
        # One job issued twice under one number is a sync conflict, and is listed as that.
        jobs = dict.fromkeys(fact["job"] for fact in lab.store.current("certificates", number=number))
        live = [job for job in jobs if any(i.live and i.number == number for i in frozen.issues(lab, job))]
        for job in live if len(live) > 1 else ():
            message = Message(
                "Two databases issued the number {number} (jobs {jobs}). Both certificates are kept. "
                "Amend one, which gives it a new number.",
                number=number,
                jobs=", ".join(live),
            )
            yield job, Doubt("collision", number, message)


def supply_problems(lab: Lab) -> Iterator[object]:
    if pattern_of(lab) is None:
        return
    if problem := supply.doubt(lab):
        yield problem
    elif identity.own(lab).holder == identity.OFFICE:
        for holder in (holder for holder in blocks.holders(lab) if holder.asking):
            yield Message("{name} asks for a block of certificate numbers.", name=holder.name)
