"""The channels that a job could be given, and the jobs that would lose them."""

from collections.abc import Iterable, Mapping

import msgspec

from medcal_tui.workflow.capture import claims, running
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.claims import own, shared
from medcal_tui.workflow.capture.instrument import Instrument
from medcal_tui.workflow.jobs.job import Job


class Offer(msgspec.Struct, frozen=True):
    instrument: Instrument
    channels: dict[str, int]
    width: int


def offers(bench: Bench, names: Iterable[str]) -> list[Offer]:
    """Mappings that would fill some of these targets, none of which is filled now. Free ones come first."""
    wanted = set(names)
    if any(map(bench.source, wanted)):
        return []
    found: list[Offer] = []
    for instrument in bench.instruments.values():
        usual, of = bench.usual(instrument.setup), bench.procedure and bench.procedure.id
        others = [claim.held for claim in bench.holders(instrument.port) if claim.procedure == of]
        blocks = {
            tuple(sorted(free.items())): free
            for block in (*_repeated(own(usual.channels), usual.width), *others)
            if wanted & (free := {n: at for n, at in block.items() if _is_open(bench, n)}).keys()
        }
        found += (Offer(instrument, block, usual.width) for block in blocks.values())
    return sorted(
        found, key=lambda offer: bool(bench.holders(offer.instrument.port, offer.channels.values()))
    )


def _is_open(bench: Bench, name: str) -> bool:
    return name in bench.targets and not bench.source(name)


def _repeated(block: dict[str, int], width: int) -> list[dict[str, int]]:
    """A scanner's devices are wired one after another: 1 to 5, 6 to 10."""
    used = set(block.values())
    if len(used) < 2:
        return [block]
    first, span = min(used), max(used) - min(used) + 1
    starts = range((first - 1) % span + 1, width - span + 2, span)
    return [{name: at - first + start for name, at in block.items()} for start in starts]


def take(bench: Bench, offer: Offer) -> None:
    instrument = offer.instrument
    kept = {n: at for n, at in own(instrument.use.channels).items() if at not in offer.channels.values()}
    bench.assign(instrument, shared(instrument.use.channels) | kept | offer.channels, offer.width)


def losers(bench: Bench, port: str, channels: Mapping[str, int]) -> list[tuple[Job, bool]]:
    """The jobs that have any of these channels, each with whether it still needs them."""
    bench.refresh()
    lab, found = bench.lab, []
    for claim in bench.holders(port, own(channels).values()):
        if job := claims.job_of(lab, claim.job):
            current = claim.recent or claim.job in running.noted(lab)
            found.append((job, current and not claims.is_spent(lab, job, claim.held)))
    return found


def spans(channels: Iterable[int]) -> str:
    """Such as 1–5, 8."""
    runs: list[list[int]] = []
    for channel in sorted(set(channels)):
        if runs and runs[-1][-1] == channel - 1:
            runs[-1].append(channel)
        else:
            runs.append([channel])
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)
