"""Setting a text instrument up, reading its set-up back, and leaving it as it was found."""

from collections import deque
from contextlib import suppress

from devices.errors import OutOfStep, PortError, Rejected, Silence, WrongSetUp
from devices.exchange import OPTIONAL_TIMEOUT, PAUSE, TextExchange, unexpected
from devices.patterns import match
from devices.profile import ALTERNATIVE, Step

Restores = dict[str, str]
"""For each query whose setting medcal has changed, the command that puts it back."""


class SetUp:
    def __init__(self, exchange: TextExchange, restores: Restores) -> None:
        self._exchange, self._profile, self._restores = exchange, exchange.profile, restores
        self._begun = False
        self._leaving: deque[Step] = deque()
        self._checks = self._profile.check

    def enter(self) -> None:
        exchange, self._begun = self._exchange, True
        exchange.unit = ""
        for step in self._profile.setup:
            if step.restore:
                self._borrow(step)
            elif step.optional:
                exchange.attempt(step, OPTIONAL_TIMEOUT)
            else:
                exchange.run(step, self._profile.timing.timeout)
        if any(not step.lines for step in self._profile.setup):
            # An acknowledgement or a complaint must not pass for the first measurement.
            exchange.settle()
        self._checks = tuple(step for step in self._profile.check if self._holds(step, step.optional))

    def check(self) -> None:
        """Anyone may have turned a knob since, so every sample is followed by this."""
        unit = self._exchange.unit
        for step in self._checks:
            self._holds(step, optional=False)
        if self._exchange.unit != unit:
            raise Rejected("The unit changed during a measurement, which was dropped.")

    def leave(self) -> None:
        """Does nothing twice, and carries on where an interrupted call stopped."""
        if self._begun:
            restores = (Step(command) for command in reversed(self._restores.values()))
            self._leaving, self._begun = deque((*restores, *self._profile.leave)), False
        if not self._leaving:
            return
        with suppress(PortError), self._exchange.wire.unstoppable():
            while self._leaving:
                self._exchange.attempt(self._leaving[0], OPTIONAL_TIMEOUT)
                self._leaving.popleft()
            # Closing at once could cut the last command short.
            self._exchange.settle()
            self._restores.clear()

    def _borrow(self, step: Step) -> None:
        """A setting is changed only once it is known how to put it back."""
        text = self._ask(step, step.optional)
        if text is None or (step.unless and match(step.unless, text) is not None):
            return
        if (fields := match(step.lines[0], text)) is not None:
            if self._exchange.discard(PAUSE):
                raise unexpected(text)  # it answered an earlier question, and must not be put back
            was = dict(fields).get("text", "")
            self._restores.setdefault(step.send, step.restore.replace("{text}", was))
            for command in step.changes:
                self._exchange.once(Step(command))
            self._exchange.settle()

    def _holds(self, step: Step, optional: bool) -> bool:
        """False if the instrument lacks an optional query."""
        if (text := self._ask(step, optional)) is None:
            return False
        given = self._profile.units.get(self._profile.each.unit, self._profile.each.unit)
        fitting = {unit: reply for unit, reply in step.units.items() if given in ("", unit)}
        wanted = ALTERNATIVE.join(fitting.values()) if step.units else step.lines[0]
        if wanted and match(wanted, text) is not None:
            found = (unit for unit, reply in fitting.items() if match(reply, text) is not None)
            self._exchange.unit = next(found, self._exchange.unit)
            return True
        if self._exchange.discard(PAUSE):
            raise unexpected(text)  # it answered an earlier question
        if step.units:
            raise WrongSetUp(
                "The instrument is not measuring in {unit}: “{command}” gives “{text}”. "
                "Change its mode, or the unit in its settings.",
                unit=given or ", ".join(step.units),
                command=step.send,
                text=text[:60],
            )
        raise WrongSetUp(
            "The instrument is set up for something else: “{command}” gives “{text}”, not “{wanted}”. "
            "Change it on its panel.",
            command=step.send,
            text=text[:60],
            wanted=wanted.split(ALTERNATIVE)[0].replace("{any}", "…"),
        )

    def _ask(self, step: Step, optional: bool) -> str | None:
        exchange, timeout = self._exchange, self._profile.timing.timeout
        owed, query = exchange.owed, Step(step.send, "{any}")
        try:
            return exchange.run(query, min(OPTIONAL_TIMEOUT, timeout) if optional else timeout)[0][1]
        except Rejected as problem:
            # A damaged answer is still an answer: only silence or an error says that there is no such query.
            if not optional or (isinstance(problem, OutOfStep) and not isinstance(problem, Silence)):
                raise
            if late := exchange.discard(PAUSE):
                raise unexpected(late.decode("latin-1").strip()) from None
            exchange.owed = owed
            return None
