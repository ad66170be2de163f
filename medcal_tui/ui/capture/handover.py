"""Asking before channels pass from one job to another."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from medcal_tui.i18n import Message
from medcal_tui.ui.capture.status import short_port
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.workflow.capture import handover
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.handover import Offer


def _named(port: str, channels: Iterable[int]) -> Message:
    return Message("{port}, channel {channels}", port=short_port(port), channels=handover.spans(channels))


def confirm(
    shell: Shell, bench: Bench, port: str, channels: Mapping[str, int], take: Callable[[], object]
) -> None:
    """Run `take`, after a question if another job still needs any of these channels."""
    if not (serials := [job.serial for job, needs in handover.losers(bench, port, channels) if needs]):
        take()
        return
    question = Message(
        "{channels}: {names} has not finished with them, and will get nothing more from them. "
        "Are the probes on this device now?",
        channels=_named(port, channels.values()),
        names=", ".join(serials),
    )
    shell.open(Confirm(Message("Take the channels over"), question, take))


def offer(shell: Shell, bench: Bench, serial: str, names: Iterable[str]) -> bool:
    """Let the technician choose channels for these targets. False if there are none to choose from."""

    def take(chosen: Offer) -> None:
        handover.take(bench, chosen)
        named = _named(chosen.instrument.port, chosen.channels.values())
        said = Message("{channels}: now for {serial}. Check the values.", channels=named, serial=serial)
        shell.say(said, "good")

    def picked(chosen: Offer) -> None:
        confirm(shell, bench, chosen.instrument.port, chosen.channels, partial(take, chosen))

    ranked = []
    for one in handover.offers(bench, names):
        losers = handover.losers(bench, one.instrument.port, one.channels)
        needed, serials = any(needs for _job, needs in losers), ", ".join(job.serial for job, _n in losers)
        if needed:
            state = Message("in use for {names}", names=serials), "warn"
        else:
            state = Message("last used for {names}", names=serials) if losers else Message("free"), "dim"
        ranked.append((needed, ((_named(one.instrument.port, one.channels.values()), state), one)))
    if ranked:
        options = [option for _needed, option in sorted(ranked, key=lambda pair: pair[0])]
        picker = Picker(Message("Which probes are on {serial}?", serial=serial), options, picked)
        # A reading typed in haste must not choose one.
        picker.searchable = False
        shell.open(picker)
    return bool(ranked)
