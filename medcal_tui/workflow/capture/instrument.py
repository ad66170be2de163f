"""A connected instrument as one job sees it: live values, their trend, and their conversion for a column."""

import time
from collections import deque
from decimal import Decimal
from itertools import pairwise
from statistics import fmean

from devices.errors import Rejected, quote
from devices.samples import Sample
from devices.wire import Traffic
from medcal_tui.i18n import N_, Refusal
from medcal_tui.metrology.units import with_unit
from medcal_tui.workflow.capture import profiles
from medcal_tui.workflow.capture.mapping import Target
from medcal_tui.workflow.capture.rack import Connection
from medcal_tui.workflow.capture.setups import Use

__all__ = ["Instrument", "Sample", "Traffic", "origin_of", "raw_text", "steadiness"]

STALE = 5.0
_TREND = 60


def raw_text(data: bytes) -> str:
    """Every byte, as printable ASCII with backslash escapes."""
    return quote(data, len(data))


def origin_of(sample: Sample | None) -> str:
    return "simulated" if sample and sample.simulated else "serial"


class Instrument:
    def __init__(self, connection: Connection) -> None:
        self.connection, self.setup, self.port = connection, connection.setup, connection.setup.port
        self.profile, self.reader = connection.profile, connection.reader
        self.new: list[Sample] = []
        """The samples that the last `poll` brought."""
        self.history: deque[Sample] = deque(maxlen=_TREND)
        """Every pulse, or a sample a second."""
        self._tap, self._use, self._since = connection.tap(), Use(), time.monotonic()

    @property
    def use(self) -> Use:
        return self._use

    @use.setter
    def use(self, use: Use) -> None:
        if self._use.width and not use.channels.items() <= self._use.channels.items():
            # Until now, these channels may have measured another device.
            self._since, self.new = time.monotonic(), []
            self.history.clear()
        self._use, self._tap.channels = use, frozenset(use.channels.values())

    def close(self) -> None:
        self.connection.untap(self._tap)

    def poll(self) -> None:
        self.connection.poll()
        self.new = [sample for sample in self._tap.inbox if sample.at >= self._since]
        self._tap.inbox.clear()
        for sample in self.new:
            if self.profile.pulses or not self.history or sample.at >= self.history[-1].at + 0.95:
                self.history.append(sample)

    def units(self) -> list[str]:
        """Of each channel, once a good sample is new. No pulse is spent on it if the profile says."""
        profile = self.profile
        for sample in reversed(self.new):
            if not all(value.problem for value in sample.values):
                return [value.unit or profile.channel(i).unit for i, value in enumerate(sample.values)]
        given = [profile.channel(index).unit for index in range(profile.width)]
        return given if profile.pulses and all(given) else []

    @property
    def live(self) -> Sample | None:
        """What the instrument shows now. A pulse stands until the next."""
        age, timing = time.monotonic() - self.reader.arrived, self.profile.timing
        fresh = age < max(STALE, timing.timeout + timing.period)
        if self.profile.pulses:
            fresh = self.reader.arrived >= self._since
        return self.reader.latest if fresh and self.reader.problem is None else None

    def sent(self, sample: Sample, channel: int) -> str:
        """A channel's value with the instrument's own unit, or a dash."""
        value = sample.values[channel - 1]
        return "-" if value.problem else with_unit(value.number, value.unit)

    def value(self, sample: Sample, channel: int, target: Target) -> str:
        """Exact decimal text in the target's unit, or a refusal."""
        if self.use.width and len(sample.values) != self.use.width:
            # With a value missing, the others would land in the wrong columns.
            raise Refusal(
                "{count} values came, but {width} are mapped. Check the instrument, or map them again.",
                count=len(sample.values),
                width=self.use.width,
            )
        if problem := profiles.channel_problem(sample, channel, target.unit):
            raise problem
        if target.unit and not (sample.values[channel - 1].unit or self.profile.assume_unit):
            raise Refusal("The instrument sends no unit. Give it in the instrument's settings.")
        return target.parse(self.sent(sample, channel))

    def problem(self, sample: Sample, channel: int, target: Target) -> Exception | None:
        try:
            self.value(sample, channel, target)
        except (Refusal, Rejected) as problem:
            return problem
        return None

    def trend(self, channel: int) -> list[Decimal]:
        """The channel's recent values, back to a change of unit or a gap."""
        values: list[Decimal] = []
        last = None
        for sample in reversed(self.history):
            value = sample.values[channel - 1] if channel <= len(sample.values) else None
            if value is None or value.problem:
                continue
            if last and (value.unit != last[0] or (not self.profile.pulses and last[1] - sample.at > _TREND)):
                break
            values.append(Decimal(value.number))
            last = value.unit, sample.at
        return values[::-1]


def steadiness(values: list[Decimal]) -> str:
    """Steady while the newer half's mean is within the noise, or two digits, of the older half's."""
    if len(values) < 6:
        return N_("watching")
    numbers, half = [float(value) for value in values], len(values) // 2
    drift = fmean(numbers[half:]) - fmean(numbers[:half])
    noise = fmean(abs(b - a) for a, b in pairwise(numbers))
    digit = 10.0 ** min(int(value.as_tuple().exponent) for value in values)
    if abs(drift) <= max(1.5 * noise, 2 * digit):
        return N_("steady")
    return N_("rising") if drift > 0 else N_("falling")
