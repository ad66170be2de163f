"""Setting a source to the point under the cursor. A point that it did not accept takes no reading."""

from decimal import Decimal
from fractions import Fraction

import msgspec

from devices.commands import can_set, commands
from devices.errors import Rejected
from devices.source import Order
from medcal_tui.i18n import Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.limits import Term
from medcal_tui.procedures.layout import Column
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.instrument import Instrument, raw_text
from medcal_tui.workflow.capture.mapping import fits
from medcal_tui.workflow.jobs.readings import NewReading


class Driving:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._now: tuple[Instrument, dict[str, Term], Order] | None = None

    def source_for(self, column: Column | None) -> Instrument | None:
        """The instrument that can make every setting of this column."""
        settings = column.settings if column else {}
        for instrument in self._bench.instruments.values():
            own = instrument.profile.settings
            if can_set(instrument.profile, set(settings)) and all(
                term.unit == own[name] or fits(term.unit, own[name]) for name, term in settings.items()
            ):
                return instrument
        return None

    def follow(self, column: Column | None, *, again: bool = False) -> Order | None:
        """Set the source for this column, unless it is. With nothing to set, its panel is free."""
        source = self.source_for(column)
        if not (source and column):
            self.release()
            return None
        now = self._now
        # Another job may have had the source meanwhile.
        if now and now[:2] == (source, column.settings) and not again and source.reader.order is now[2]:
            return now[2]
        if now and now[0] is not source:
            self.release()
        own = source.profile.settings
        try:
            order = Order(commands(source.profile, {n: _in(t, own[n]) for n, t in column.settings.items()}))
        except Rejected as problem:
            order = Order((), problem)
        self._now, source.reader.order = (source, column.settings, order), order
        return order

    def release(self) -> None:
        if self._now and self._now[0].reader.order is self._now[2]:
            self._now[0].reader.order = None
        self._now = None

    def vouched(self, column: Column, reading: NewReading) -> NewReading:
        """A typed reading, with what shows that its point was set."""
        order, source = self.follow(column), self.source_for(column)
        if not (order and source):
            return reading
        if not order.accepted:
            raise Refusal(
                "{port} has not been set to this point, so the value is not saved. Read it again once it is.",
                port=source.port,
            )
        return msgspec.structs.replace(
            reading,
            origin="simulated" if order.simulated else reading.origin,
            entered=reading.value,
            raw=raw_text(order.traffic),
            port=source.port,
            profile=source.setup.profile,
            instrument=source.reader.identity,
        )


def _in(term: Term, unit: str) -> Decimal:
    value = units.convert(term.number, term.unit, unit)
    exact = Fraction(term.number) * units.unit(term.unit).ratio / units.unit(unit).ratio
    if not units.is_temperature(unit) and Fraction(value) != exact:
        raise Rejected("The instrument cannot be set to exactly {value}.", value=str(term))
    return value
