"""The instruments as one job sees them, or as a test without a job does."""

import time
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from devices.errors import DeviceError
from devices.ports import pty_stamp
from medcal_tui.i18n import Refusal
from medcal_tui.procedures.model import Procedure, Table
from medcal_tui.workflow.capture import claims, profiles, running, setups
from medcal_tui.workflow.capture.claims import Claim, own, shared
from medcal_tui.workflow.capture.instrument import Instrument
from medcal_tui.workflow.capture.mapping import Target, default_channels, targets
from medcal_tui.workflow.capture.rack import Rack, adapter_on
from medcal_tui.workflow.capture.setups import Setup, Use
from medcal_tui.workflow.lab import Lab

_RENEWED = 600.0


class Bench:
    """What a job gets from a port is its own claim, or else the procedure's mapping, if that is free.

    The job in front claims that mapping at once. A finished one only borrows it, until `serve`.
    """

    def __init__(
        self, lab: Lab, procedure: Procedure | None = None, job: str = "", rack: Rack | None = None
    ) -> None:
        self.lab, self.procedure, self.job = lab, procedure, job
        self.rack, self._shares_rack = rack or Rack(), rack is not None
        self.targets: dict[str, Target] = targets(procedure) if procedure else {}
        self.instruments: dict[str, Instrument] = {}
        self.claims: list[Claim] = []
        """Every job's, as they last stood."""
        self.in_front = True
        self._took = False
        self._gained: set[str] = set()
        self._considered: set[Instrument] = set()
        self._tested: set[str] = set()  # connected without a job
        self._problems: list[DeviceError] = []

    def connect_remembered(self) -> list[DeviceError]:
        """Returns why some could not be: a profile may have been removed or spoilt since."""
        self.refresh()
        return self._problems

    def refresh(self) -> None:
        """Bring the instruments and their mappings into line with what is stored."""
        if self not in self.rack.benches:
            self.rack.benches.append(self)
        known, self.claims, self._problems = setups.remembered(self.lab), claims.stored(self.lab), []
        uses = self._uses(known)
        for port in self.instruments.keys() - uses.keys():
            self._drop(port)
        for port, use in uses.items():
            try:
                connection = self.rack.connect(known[port], known.values())
            except DeviceError as problem:
                self._problems.append(problem)
                self._drop(port)
                continue
            if port not in self.instruments or self.instruments[port].connection is not connection:
                self._drop(port)
                self.instruments[port] = Instrument(connection)
            self.instruments[port].setup, self.instruments[port].use = known[port], use
        if self._took:
            self._took = False
            self.rack.refresh()

    def _uses(self, known: Mapping[str, Setup]) -> dict[str, Use]:
        """For each port that this job listens to."""
        if not self.procedure:
            return {port: Use() for port in known if port in self.rack.connections or port in self._tested}
        usual = {port: self.usual(setup) for port, setup in known.items() if self._is_usual(setup)}
        uses = {c.port: self._valid(c.use) for c in self.claims if c.job == self.job and c.port in known}
        for port, use in usual.items():
            if port not in uses and self.in_front:
                mine = {name for other in uses.values() if other.on for name in other.channels}
                twins = {name for at, other in usual.items() if at != port for name in own(other.channels)}
                uses[port] = self._lent(port, use, mine, twins)
        return {port: use for port, use in uses.items() if use.on and (self.in_front or use.channels)}

    def _lent(self, port: str, use: Use, mine: set[str], twins: set[str]) -> Use:
        """`mine` are filled already. `twins` are also in another port's mapping: either could be meant."""
        wanted, room = own(use.channels), {n: at for n, at in shared(use.channels).items() if n not in mine}
        clear = not wanted.keys() & (mine | twins)
        if not wanted or (clear and claims.may_follow(self.lab, self.job, self._of, port, wanted)):
            use = replace(use, channels=wanted | room)
            if wanted and not claims.is_spent(self.lab, claims.job_of(self.lab, self.job), wanted):
                self._claim(port, use)
                self._took = True
                self._gained |= wanted.keys()
            return use
        # For good: when the other job ends, the probes are still on its device.
        self._claim(port, withheld := replace(use, channels=room))
        return withheld

    @property
    def _of(self) -> str:
        return self.procedure.id if self.procedure else ""

    def _is_usual(self, setup: Setup) -> bool:
        return self._of in setup.uses and setup.uses[self._of].on

    def usual(self, setup: Setup) -> Use:
        """The mapping that was remembered for the procedure."""
        return self._valid(setup.uses.get(self._of, Use()))

    def _valid(self, use: Use) -> Use:
        # The procedure may have been edited since.
        return replace(use, channels={name: at for name, at in use.channels.items() if name in self.targets})

    def holders(self, port: str, channels: Iterable[int] | None = None) -> list[Claim]:
        """The other jobs that hold any of these channels, or any at all."""
        others = [c for c in self.claims if c.port == port and c.job != self.job and c.held]
        wanted = None if channels is None else set(channels)
        return [claim for claim in others if wanted is None or wanted & set(claim.held.values())]

    def set_up(self, port: str, profile: str, settings: Mapping[str, str], old: Setup | None = None) -> None:
        """Remember an instrument, in place of `old`, and connect it."""
        profiles.checked_port(port)
        if port in setups.remembered(self.lab) and not (old and old.port == port):
            raise Refusal("{port} is already set up. Change or forget that set-up.", port=port)
        profiles.load(profile, settings)
        usual = profiles.settings_of(profiles.load(profile))
        changes = {name: value for name, value in settings.items() if value != usual[name]}
        same = old is not None and old.profile == profile
        # While the old port still works, the new one is another instrument, not the same under a new name.
        working = old and (link := self.rack.connections.get(old.port)) and link.reader.connected
        follows = same and not (working and old and old.port != port)
        if old and not follows:
            self._require_idle(old.port)
        mine = self._mine(old.port) if old and same else None
        setup = Setup(port, profile, changes, old.uses if old and same else {})
        with self.lab.store.transaction():
            claims.move(self.lab, old.port if old else port, port if follows else None)
            if mine:
                self._claim(port, mine)
            setups.remember(self.lab, old.port if old else port, setup)
        if old:
            self.rack.disconnect(old.port)
        self.connect(setup)

    def connect(self, setup: Setup) -> None:
        setup = replace(setup, pty=pty_stamp(setup.port), usb=adapter_on(setup.port))
        self.claims = claims.stored(self.lab)
        port, usual = setup.port, self.usual(setup)
        with self.lab.store.transaction():
            setups.remember(self.lab, port, self._with(setup, replace(usual, on=True)))
            if self.procedure:
                self._claim(port, self._free(port, self._mine(port) or usual))
        if not self.procedure and port not in self.rack.connections:
            self._tested.add(port)
        self.rack.connect(setup, setups.remembered(self.lab).values())
        self._changed()

    def _free(self, port: str, use: Use) -> Use:
        """Less what another instrument fills here, and the channels that another job has."""
        elsewhere = (one for one in self.instruments.values() if one.port != port)
        filled = {name for one in elsewhere for name in one.use.channels}
        channels = {name: at for name, at in use.channels.items() if name not in filled}
        wanted = own(channels)
        if self.holders(port, wanted.values()) and not claims.may_follow(
            self.lab, self.job, self._of, port, wanted
        ):
            channels = shared(channels)
        return Use(True, use.width, channels)

    def _mine(self, port: str) -> Use | None:
        """This job's claim, if it maps anything."""
        uses = (c.use for c in self.claims if (c.port, c.job) == (port, self.job) and c.use.on)
        return next((self._valid(use) for use in uses if use.channels), None)

    def disconnect(self, setup: Setup) -> None:
        """For this job. The port stays open while another has channels on it."""
        port = setup.port
        if not self.procedure:
            self._require_idle(port)
        needed = self.procedure and any(self._is_running(claim) for claim in self.holders(port))
        if self.procedure:
            with self.lab.store.transaction():
                if not needed:
                    setups.remember(self.lab, port, self._with(setup, replace(self.usual(setup), on=False)))
                self._claim(port, Use(False))
        self._tested.discard(port)
        if not needed:
            self.rack.disconnect(port)
        self._changed()

    def forget(self, setup: Setup) -> None:
        self._require_idle(setup.port)
        with self.lab.store.transaction():
            claims.move(self.lab, setup.port, None)
            setups.remember(self.lab, setup.port, None)
        self.rack.disconnect(setup.port)
        self._changed()

    def _is_running(self, claim: Claim) -> bool:
        return claim.job in running.noted(self.lab)

    def _require_idle(self, port: str) -> None:
        for claim in filter(self._is_running, self.holders(port)):
            if job := claims.job_of(self.lab, claim.job):
                raise Refusal("{serial} is using {port}. Stop it there first.", serial=job.serial, port=port)

    def assign(self, instrument: Instrument, channels: Mapping[str, int], width: int) -> None:
        """Channels that another job has are taken from it: ask first, by `handover.losers`."""
        for name in channels:
            if (other := self.source(name)) and other is not instrument:
                label = self.targets[name].label
                raise Refusal("“{name}” is already filled from {port}.", name=label, port=other.port)
        port, use = instrument.port, Use(True, width, dict(channels))
        with self.lab.store.transaction():
            if instrument.use.channels:
                self._claim(port, instrument.use)
            self._claim(port, use)
            # A scanner's second device, or one that gives its channels up, leaves the usual mapping alone.
            beside = any(claim.recent for claim in self.holders(port))
            if not (beside and self.usual(instrument.setup).channels):
                setups.remember(self.lab, port, self._with(instrument.setup, use))
        self._changed()

    def source(self, target: str) -> Instrument | None:
        return next((one for one in self.instruments.values() if target in one.use.channels), None)

    def serve(self, names: Iterable[str]) -> None:
        """Note that the instruments of these targets now measure this job's device."""
        sources = {source for name in names if (source := self.source(name))}
        held = {c.port: c for c in self.claims if c.job == self.job and time.time() - c.time < _RENEWED}
        if not (stale := [source for source in sources if source.port not in held]):
            return
        # Another medcal may have handed them on meanwhile.
        self.refresh()
        for source in stale:
            if self.instruments.get(source.port) is source:
                self._claim(source.port, source.use)
        self._changed()

    def holds(self, names: Iterable[str]) -> bool:
        """Whether any of these targets has a channel that was this job's own before it was opened."""
        wanted = set(names) - self._gained
        return any(claim.job == self.job and wanted & claim.held.keys() for claim in self.claims)

    def wants(self, port: str, channels: Iterable[int]) -> bool:
        """Whether this job is in front, and might be the next to use these channels."""
        instrument = self.instruments.get(port)
        if not (self.in_front and self.procedure and instrument) or own(instrument.use.channels):
            return False
        usual = own(self.usual(instrument.setup).channels)
        return not all(map(self.source, usual)) and bool(set(usual.values()) & set(channels))

    def poll(self, table: Table | None = None) -> None:
        """Collect new samples. An instrument gets its default mapping as soon as its units are known."""
        for instrument in list(self.instruments.values()):
            instrument.poll()
            unmapped = not instrument.use.width and instrument not in self._considered
            if self.procedure and self.in_front and unmapped and (units := instrument.units()):
                self._considered.add(instrument)
                found = default_channels(self.procedure, units, table)
                if channels := {name: at for name, at in found.items() if not self.source(name)}:
                    self._map_by_default(instrument, Use(True, len(units), channels))

    def _map_by_default(self, instrument: Instrument, use: Use) -> None:
        port, self.claims = instrument.port, claims.stored(self.lab)
        with self.lab.store.transaction():
            setups.remember(self.lab, port, self._with(instrument.setup, use))
            if any((claim.port, claim.job) == (port, self.job) for claim in self.claims):
                self._claim(port, self._free(port, use))
        self._changed()

    def close(self) -> None:
        """Its connections stay open for the next job, except those of a test."""
        for port in list(self.instruments):
            self._drop(port)
        if self in self.rack.benches:
            self.rack.benches.remove(self)
        for port, connection in list(self.rack.connections.items()):
            if not connection.taps and (port in self._tested or not self._shares_rack):
                self.rack.disconnect(port)

    def _with(self, setup: Setup, use: Use) -> Setup:
        return replace(setup, uses={**setup.uses, self._of: use}) if self.procedure else setup

    def _claim(self, port: str, use: Use) -> None:
        claims.put(self.lab, Claim(port, self.job, self._of, use, time.time()))
        self.claims = claims.stored(self.lab)

    def _changed(self) -> None:
        if self not in self.rack.benches:
            self.rack.benches.append(self)
        self.rack.refresh()

    def _drop(self, port: str) -> None:
        if instrument := self.instruments.pop(port, None):
            instrument.close()
            self._considered.discard(instrument)
