"""A job as it stood when it was loaded, and its results."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import cached_property

import msgspec

from medcal_tui.i18n import N_
from medcal_tui.metrology.standards import parse_figures
from medcal_tui.procedures.evaluation.engine import evaluate
from medcal_tui.procedures.evaluation.outcome import Evaluation, Inputs
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.jobs.clock import Horizon
from medcal_tui.workflow.jobs.detail_names import STATE, StoredDetails
from storage.facts import Fact, versions
from storage.tables import TABLES

AS_FOUND, AS_LEFT = "as-found", "as-left"
RUNS = {AS_FOUND: N_("as found"), AS_LEFT: N_("as left")}
STATES = {
    "draft": N_("draft"),
    "checked": N_("checked"),
    "issued": N_("issued"),
    "closed": N_("closed"),
    "cancelled": N_("cancelled"),
}
OPEN, ENDED = ("draft", "checked"), ("closed", "cancelled")
OUTCOMES = {"in-use": N_("in use"), "faulty": N_("faulty"), "not-found": N_("not found")}
REMOVED = "removed"
STATUSES = {"excluded": N_("excluded"), "missed": N_("missed"), "late": N_("late"), REMOVED: N_("removed")}
ORIGINS = {
    "typed": N_("typed"),
    "serial": N_("instrument"),
    "imported": N_("imported"),
    "reused": N_("reused"),
    "simulated": N_("simulated"),
}


class Reading(msgspec.Struct, frozen=True):
    """One version of one cell. `series` is a column's name, such as `energy@2.5`."""

    id: str
    time: str
    operator: str
    clock: int
    replaces: tuple[str, ...]
    job: str
    run: str
    series: str
    row: int
    value: str
    status: str
    reason: str
    origin: str
    entered: str
    raw: str
    port: str
    profile: str
    instrument: str
    source: str

    @classmethod
    def of(cls, fact: Fact) -> "Reading":
        return cls(fact.id, fact.time, fact.operator, fact.clock, fact.replaces, **fact.values)

    def fact(self) -> Fact:
        values = msgspec.structs.asdict(self)
        stamp = [values.pop(name) for name in ("id", "time", "operator", "clock", "replaces")]
        return Fact(*stamp, values=values)  # type: ignore[misc]

    @property
    def counts(self) -> bool:
        """Whether it enters the results."""
        return bool(self.value) and self.status not in ("excluded", "missed")


def _all_removed(versions: Iterable[Reading]) -> bool:
    return all(reading.status == REMOVED for reading in versions)


class Job(StoredDetails):
    """Read-only: each change in the workflow returns a new one.

    `history` holds every version of every reading, oldest first, and `field_history` the same for details.
    """

    def __init__(
        self,
        record: Fact,
        procedure: Procedure,
        field_history: list[Fact],
        reading_facts: list[Fact],
        warm_up: list[Fact],
        horizon: Horizon,
        scope: list[Fact],
    ) -> None:
        self.scope = scope  # the laboratory's accredited scope for this procedure
        self.id: str = record["job"]
        self.record, self.procedure, self.horizon = record, procedure, horizon
        self.field_history, self.warm_up = field_history, warm_up
        self.history = [Reading.of(fact) for fact in reading_facts]
        self._by_id = {reading.id: reading for reading in self.history}
        # More than one version of a thing is a conflict that came with a sync.
        self.field_versions: dict[str, list[Fact]] = {}
        self._cells: dict[tuple[str, str, int], list[Reading]] = {}
        for fact, *_agreeing in versions(TABLES["job_fields"], field_history):
            self.field_versions.setdefault(fact["name"], []).append(fact)
        for group in versions(TABLES["readings"], reading_facts):
            reading = self._by_id[group[0].id]
            self._cells.setdefault((reading.run, reading.series, reading.row), []).append(reading)
        self._emptied = {key: held for key, held in self._cells.items() if _all_removed(held)}
        for key in self._emptied:
            del self._cells[key]
        self._evaluations: dict[str, Evaluation] = {}
        super().__init__(
            {n: facts[-1]["value"] for n, facts in self.field_versions.items() if facts[-1]["value"]}
        )

    @property
    def state(self) -> str:
        states = {fact["value"] for fact in self.field_versions.get(STATE, ())}
        return "issued" if "issued" in states else self.field(STATE) or "draft"

    @property
    def device(self) -> str:
        return self.given_device or str(self.procedure.title)

    @property
    def date(self) -> date:
        """The calibration date; today, until a reading or the user sets it."""
        return date.fromisoformat(self.given_date) if self.given_date else date.today()

    @property
    def calibrator(self) -> str:
        """Unless one is named, those who took the readings. Correcting one makes nobody a calibrator."""
        return self.given_calibrator or ", ".join(dict.fromkeys(r.operator for r in self.taken))

    @property
    def taken(self) -> list[Reading]:
        """Each value as it was first recorded: no correction, and no missed row."""
        missed = {reading.id for reading in self.effective if not reading.value}
        runs = self.runs
        return [r for r in self.effective if r.value and missed.issuperset(r.replaces) and r.run in runs]

    @cached_property
    def effective(self) -> list[Reading]:
        """The history, had each reading been put where it now stands and nothing been taken back."""
        moved = any(reading.source or reading.status == REMOVED for reading in self.history)
        return self._retraced() if moved else self.history

    def _retraced(self) -> list[Reading]:
        replaced = {old for reading in self.history for old in reading.replaces}
        waiting = [(reading.id, reading) for reading in self.history if reading.id not in replaced]
        found: dict[str, Reading] = {}
        while waiting:
            identity, now = waiting.pop()
            reading = self._by_id.get(identity)
            if reading and reading.status != REMOVED and identity not in found:
                replaces = () if self.is_first(reading) else reading.replaces
                # Moved to another column, a typed value may have been converted to its unit.
                value = now.value if self.as_entered(now) is reading else reading.value
                found[identity] = msgspec.structs.replace(
                    reading, series=now.series, row=now.row, value=value, replaces=replaces
                )
                waiting += ((old, now) for old in ([reading.source] if reading.source else replaces))
        return [found[reading.id] for reading in self.history if reading.id in found and not reading.source]

    def is_first(self, reading: Reading) -> bool:
        """Whether it was entered in an empty cell, and so changes nothing."""
        before = (self._by_id[old] for old in reading.replaces if old in self._by_id)
        return not reading.source and reading.status != REMOVED and _all_removed(before)

    def as_entered(self, reading: Reading) -> Reading:
        """The version that was moved or put back to give this one, or else itself."""
        seen = {reading.id}
        while reading.source in self._by_id and reading.source not in seen:
            seen.add(reading.source)
            reading = self._by_id[reading.source]
        return reading

    @property
    def simulated(self) -> bool:
        """True for good once any value came from a simulator, even one that was corrected later."""
        origins = {reading.origin for reading in self.history} | {fact["origin"] for fact in self.warm_up}
        return bool(self.record["simulated"]) or "simulated" in origins

    @property
    def conflicted(self) -> bool:
        return max((0, *map(len, self._cells.values()), *map(len, self.field_versions.values()))) > 1

    @property
    def runs(self) -> tuple[str, ...]:
        """An as-left run lasts while the job says "adjusted", or any of its readings counts."""
        left = (held for (run, _series, _row), held in self._cells.items() if run == AS_LEFT)
        adjusted = self.adjusted or any(reading.counts for held in left for reading in held)
        return (AS_FOUND, AS_LEFT) if adjusted else (AS_FOUND,)

    def versions(self, run: str, series: str, row: int) -> list[Reading]:
        """What a cell holds: nothing, one reading, or several in conflict."""
        return self._cells.get((run, series, row), [])

    def heads(self, run: str, series: str, row: int) -> list[Reading]:
        """What a cell's next version replaces. That includes the fact that emptied it."""
        return self.versions(run, series, row) or self._emptied.get((run, series, row), [])

    def cell(self, run: str, series: str, row: int) -> Reading | None:
        versions = self.versions(run, series, row)
        return versions[-1] if versions else None

    def readings(self, run: str) -> list[Reading]:
        """The current readings, excluded ones too, in the order they were stored."""
        return [versions[-1] for (of, _series, _row), versions in self._cells.items() if of == run]

    def last_row(self, run: str, columns: Iterable[str]) -> int:
        names = set(columns)
        return max((row for of, series, row in self._cells if of == run and series in names), default=0)

    def inputs(self, run: str = AS_FOUND) -> Inputs:
        columns: dict[str, list[str | None]] = defaultdict(list)
        for (of, series, row), (reading, *rivals) in self._cells.items():
            # No result may rest on a value that nobody has chosen yet.
            if (
                of == run
                and reading.counts
                and not any(r.value != reading.value or not r.counts for r in rivals)
            ):
                column = columns[series]
                column += [None] * (row - len(column))
                column[row - 1] = reading.value
        newest_log = [fact for fact in self.warm_up if fact["log"] == self.warm_up[-1]["log"]]
        watched = self.procedure.steadiness and self.procedure.steadiness.series
        return Inputs(
            readings=columns,
            points=self.points,
            parameters=self.parameters,
            conditions_start=self.conditions("start"),
            conditions_end=self.conditions("end"),
            standards={role: parse_figures(copy["figures"]) for role, copy in self.standards.items()},
            limits=self.limits,
            rule=self.rule,
            digits=int(self.digits or 0) or None,
            rounding=self.rounding or None,
            monte_carlo=bool(self.monte_carlo),
            warm_up=[(fact["elapsed"], fact["value"]) for fact in newest_log if fact["series"] == watched],
        )

    def as_of(self, clock: int) -> "Job":
        """As it stood at that point of the audit trail."""
        details = [fact for fact in self.field_history if fact.clock <= clock]
        history = [reading.fact() for reading in self.history if reading.clock <= clock]
        warm_up = [fact for fact in self.warm_up if fact.clock <= clock]
        return Job(self.record, self.procedure, details, history, warm_up, self.horizon, self.scope)

    def evaluation(self, run: str = AS_FOUND) -> Evaluation:
        if run not in self._evaluations:
            self._evaluations[run] = evaluate(self.procedure, self.inputs(run))
        return self._evaluations[run]
