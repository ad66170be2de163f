"""The connections of one medcal. Each stays open from job to job, and may serve several at once."""

import time
from collections import deque
from collections.abc import Iterable
from typing import Protocol

from msgspec.structs import replace

from devices.errors import PortError
from devices.ports import Link, SerialLink, check_same_pty
from devices.reader import KEPT, Reader
from devices.samples import Sample
from devices.simulator import SimulatedLink, Simulator
from medcal_tui.workflow.capture import profiles
from medcal_tui.workflow.capture.setups import SIMULATOR, Setup
from medcal_tui.workflow.jobs.sleep import SleepWatch

_DRAIN = 1.0


def adapter_on(port: str) -> str:
    """Its maker, product and serial number, as far as it gives them."""
    return next((found.usb for found in profiles.list_ports() if found.port == port), "")


class Tap:
    """One job's share of a connection."""

    def __init__(self) -> None:
        self.inbox: deque[Sample] = deque(maxlen=KEPT)
        self.channels: frozenset[int] = frozenset()


class Connection:
    """Connects at once, and again whenever the port is lost."""

    def __init__(self, setup: Setup, foreign: set[str]) -> None:
        self.setup = setup
        self.profile = profiles.load(setup.profile, setup.settings)
        self.foreign = foreign
        """The USB adapters that were set up on other ports."""
        self.taps: tuple[Tap, ...] = ()  # replaced whole, since the reader's thread looks at it
        self._watch, self._awake_from = SleepWatch(), 0.0
        self.reader = Reader(self.profile, self._connect, self._wanted)

    def _connect(self) -> Link:
        port = self.setup.port
        if port == SIMULATOR:
            return SimulatedLink(port, Simulator(self.profile))
        check_same_pty(port, self.setup.pty)
        # Linux numbers adapters as they are plugged in, so two thermometers can swap names.
        if self.foreign and adapter_on(port) in self.foreign:
            raise PortError(
                "{port} is now another instrument's adapter. Plug both in again, in their first order.",
                port=port,
            )
        return SerialLink(port, self.profile.line)

    def _wanted(self) -> set[int]:
        return {channel for tap in self.taps for channel in tap.channels}

    def serves(self, setup: Setup) -> bool:
        return replace(self.setup, uses={}) == replace(setup, uses={})

    def tap(self) -> Tap:
        if not self.taps:
            self._watch = SleepWatch()
        self.taps += (tap := Tap(),)
        return tap

    def untap(self, tap: Tap) -> None:
        self.taps = tuple(other for other in self.taps if other is not tap)

    def poll(self) -> None:
        if self.reader.crash:
            raise self.reader.crash
        if self._watch.slept() and not self.profile.pulses:
            # Lines that waited in the port through a sleep arrive now, and would pass for new.
            self._awake_from = time.monotonic() + _DRAIN
        new = [sample for sample in self.reader.take() if sample.at >= self._awake_from]
        for tap in self.taps:
            tap.inbox += new


class User(Protocol):
    """A bench, as the other benches see it."""

    def refresh(self) -> None: ...
    def wants(self, port: str, channels: Iterable[int]) -> bool: ...


class Rack:
    def __init__(self) -> None:
        self.connections: dict[str, Connection] = {}
        self.benches: list[User] = []

    def connect(self, setup: Setup, known: Iterable[Setup]) -> Connection:
        foreign = {other.usb for other in known} - {"", setup.usb}
        if (old := self.connections.get(setup.port)) and not old.serves(setup):
            self.disconnect(setup.port)
        if setup.port not in self.connections:
            self.connections[setup.port] = Connection(setup, foreign)
        self.connections[setup.port].foreign = foreign
        return self.connections[setup.port]

    def disconnect(self, port: str) -> None:
        if connection := self.connections.pop(port, None):
            connection.reader.stop()

    def refresh(self) -> None:
        """Set-ups or claims have changed."""
        for bench in list(self.benches):
            bench.refresh()

    def close(self) -> None:
        for port in list(self.connections):
            self.disconnect(port)
