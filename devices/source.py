"""Driving a source, such as a patient simulator. It is under remote control only while there is an order."""

import time
from collections.abc import Callable, Iterator

from devices.errors import OutOfStep, Rejected, quote
from devices.exchange import LINGER, OPTIONAL_TIMEOUT, PAUSE, TextExchange
from devices.profile import Profile, Step
from devices.set_up import Restores, SetUp
from devices.wire import Wire

RETRY = 1.0


class Order:
    """The commands for one set point. Only the instrument's thread writes the outcome."""

    def __init__(self, steps: tuple[Step, ...], problem: Rejected | None = None) -> None:
        """One that could not be put into commands has no steps, and its `problem` from the start."""
        self.steps, self.problem = steps, problem
        self.accepted = False
        self.traffic = b""  # each command and its reply
        self.simulated = False


class SourceSession:
    """Use it in a `with`: leaving gives the panel back."""

    identity = ""

    def __init__(
        self, profile: Profile, wire: Wire, wanted: Callable[[], Order | None], restores: Restores
    ) -> None:
        self._profile, self._wire, self._wanted = profile, wire, wanted
        self._exchange = TextExchange(profile, wire)
        self._set_up = SetUp(self._exchange, restores)
        self._order: Order | None = None
        self._in_control = False

    def __enter__(self) -> "SourceSession":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._order:
            # Whatever is plugged in next has not been told.
            self._order.accepted = False
        self._set_up.leave()

    def events(self) -> Iterator[Rejected | None]:
        """For ever. None says that all is well."""
        exchange, again = self._exchange, 0.0
        exchange.discard(self._profile.timing.settle)
        while True:
            order = self._wanted()
            unanswered = order and isinstance(order.problem, OutOfStep) and time.monotonic() > again
            if order is not self._order or unanswered:
                if self._order:
                    self._order.accepted = False
                self._order = order
                self._carry_out(order)
                again = time.monotonic() + RETRY
            yield order.problem if order else None
            exchange.discard(LINGER)

    def _carry_out(self, order: Order | None) -> None:
        exchange, timeout = self._exchange, self._profile.timing.timeout
        if order is None or not order.steps:
            self._in_control = False
            self._set_up.leave()
            return
        try:
            # A late answer to an earlier command must not pass for this one's.
            exchange.discard(timeout if exchange.owed else 0)
            exchange.owed = 0
            if not self._in_control:
                self.identity = exchange.identify()
                self._set_up.enter()
                self._in_control = True
            order.traffic = b""
            for step in order.steps:
                self._wire.recent = b""
                if step.optional:
                    exchange.attempt(step, OPTIONAL_TIMEOUT)
                    exchange.discard(0 if self._wire.recent else PAUSE)
                else:
                    exchange.run(step, timeout)
                order.traffic += f"{step.send} ".encode() + self._wire.recent
            if extra := exchange.discard(LINGER):
                raise OutOfStep("More replies than questions: “{data}”. None was used.", data=quote(extra))
        except Rejected as problem:
            # It may have been switched off and on, or taken back by hand.
            self._in_control = False
            order.problem = problem.with_traceback(None)
            if not isinstance(problem, OutOfStep):
                # So that the point can be set by hand.
                self._set_up.leave()
        else:
            order.simulated, order.problem, order.accepted = self._wire.simulated, None, True
