"""What goes into an evaluation, and what comes out."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import msgspec

from medcal_tui.i18n import N_, Message, _
from medcal_tui.metrology.decisions import Verdict
from medcal_tui.metrology.limits import Interval
from medcal_tui.metrology.rounding import figure
from medcal_tui.metrology.standards import Figures
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.layout import Grid
from medcal_tui.procedures.model import Parameter, Procedure, is_compound
from medcal_tui.procedures.text import Text

STATUSES = {
    "ok": N_("computed"),
    "incomplete": N_("too few readings"),
    "not_applicable": N_("not applicable"),
    "not_computable": N_("not computable"),
}
# What a study of ten readings gives. With fewer, k = 2 covers too little to be called about 95 %.
ENOUGH_DOF = 9
DISTRIBUTIONS = {
    "normal": N_("normal"),
    "rectangular": N_("rectangular"),
    "triangular": N_("triangular"),
    "arcsine": N_("arcsine"),
    "t": N_("Student t"),
}


class Inputs(msgspec.Struct, frozen=True, kw_only=True):
    """Everything that a result depends on. Bad values are refused by `evaluate`."""

    readings: Mapping[str, Sequence[str | None]] = {}  # by column name; None is a gap or an excluded reading
    points: Mapping[str, Sequence[str]] = {}  # by table id; points that have readings need no declaring
    parameters: Mapping[str, str] = {}
    conditions_start: Mapping[str, str] = {}  # by condition id; ids that the procedure lacks are ignored
    conditions_end: Mapping[str, str] = {}
    standards: Mapping[str, Figures] = {}  # by role id
    limits: Mapping[str, str] = {}  # the laboratory's own, by result id
    rule: str = ""  # see decisions.parse_rule
    digits: int | None = None  # None: as the procedure says
    rounding: str | None = None  # "nearest" or "up"
    monte_carlo: bool = False  # the certificate carries the Monte Carlo intervals
    warm_up: Sequence[tuple[float, str]] = ()  # elapsed seconds, and the steadiness series' value


class BudgetRow(msgspec.Struct, frozen=True, kw_only=True):
    label: Text | Message
    type: str  # "A" or "B"
    distribution: str  # a key of DISTRIBUTIONS
    u: float
    unit: str  # of u
    sensitivity: float  # the result's unit per `unit`
    contribution: float  # |c| u, in the result's unit
    dof: float  # may be math.inf
    share: float  # of the variance, 0 to 1; correlation can take it outside
    assumed: bool  # a default stands in for a figure of the laboratory's equipment

    def to_json(self) -> dict[str, Any]:
        row = msgspec.structs.asdict(self)
        return {"source": str(row.pop("label")), **row, "dof": _finite(self.dof)}


class AppliedLimit(msgspec.Struct, frozen=True, kw_only=True):
    text: str  # "±0.8 °C", the band in force; also its str()
    short: str  # "±0.8"
    worked: str = ""  # "±4 /min", where `text` is "±(5 % + 1 /min)"
    informative: bool
    own: bool  # the laboratory's, not the procedure's
    interval: Interval | None = None  # in the result's unit
    within: bool | None = None  # None until there is a value

    def __str__(self) -> str:
        return self.text


class Result(msgspec.Struct, kw_only=True):
    id: str
    point: str | None
    label: Text  # with its point, or where the worst case lies: "Uniformity (disc 3)"
    short: Text  # the same, for a narrow list
    unit: str
    columns: tuple[str, ...] = ()  # the names of those that it reads, studies too
    status: str = "ok"  # a key of STATUSES
    reason: Message | None = None  # why it is not computable, or why its U is not
    provisional: bool = False  # some of its readings are still to come
    value: float | None = None  # None too for a check, a text or a bound, which only has `reported_value`
    uc: float | None = None
    dof: float | None = None  # may be math.inf
    k: float | None = None
    coverage: float | None = None  # the probability, where k comes from one
    U: float | None = None
    reported_value: str | None = None
    reported_U: str | None = None
    kind: str = "number"  # or "check", "text", or "bound" for one such as >100
    plus_minus: bool = False
    limit: AppliedLimit | None = None
    tur: float | None = None
    verdict: Verdict | None = None  # only where a rule was asked for
    budget: tuple[BudgetRow, ...] = ()
    dropped: tuple[BudgetRow, ...] = ()  # left out by the larger-of rule; their share is 0
    correlated: bool = False
    model: Any = None  # for Monte Carlo
    simulation: Any = None  # the certificate's own run, once it is made
    missed_u: float | None = None  # the real u, where first order misses much of it
    by_interval: bool = False  # so the certificate gives the Monte Carlo interval in place of U
    close_call: bool = False  # the usual rounding would seem to contradict the outcome
    deciding_U: str | None = None  # U with enough digits to bear the verdict out, if `reported_U` has too few

    @property
    def few_dof(self) -> bool:
        return self.k == 2 and self.coverage is None and (self.dof or math.inf) < ENOUGH_DOF - 1e-9

    @property
    def covers(self) -> bool:
        """Whether U bears the coverage probability that goes with its k."""
        return bool(self.U) and self.missed_u is None and not self.few_dof

    @property
    def tur_text(self) -> str:
        """Never rounded up to the 3 at which JJF 1094 changes its rule."""
        if self.tur is None:
            return ""
        texts = (figure(self.tur, digits) for digits in range(2, 18))
        return next(text for text in texts if (float(text) < 3) == (self.tur < 3))

    @property
    def key(self) -> str:
        return self.id if self.point is None else f"{self.id}@{self.point}"

    @property
    def number_text(self) -> str:
        """`-0.79`, `±1.3`, `yes`, or the status in words."""
        if self.reported_value is None:
            return _(STATUSES[self.status])
        if self.kind == "check":
            return _("yes") if self.reported_value == "yes" else _("no")
        return "±" * self.plus_minus + self.reported_value

    @property
    def value_text(self) -> str:
        """`-0.79 °C`, or the status in words."""
        return with_unit(self.number_text, self.unit_text)

    @property
    def unit_text(self) -> str:
        return "" if self.value is None and self.kind != "bound" else self.unit

    @property
    def failed(self) -> bool:
        """For good: no reading still to come could change it."""
        failing = self.verdict is not None and self.verdict.outcome in ("fail", "conditional_fail")
        return failing and (self.kind == "check" or not self.provisional)

    @property
    def U_text(self) -> str:
        """`0.31 °C`, or nothing."""
        return "" if self.reported_U is None else with_unit(self.reported_U, self.unit)

    @property
    def k_text(self) -> str:
        return "" if self.k is None else figure(self.k)

    def to_json(self) -> dict[str, Any]:
        limit, verdict = self.limit, self.verdict
        return {
            "id": self.id,
            "point": self.point,
            "label": str(self.label),
            "unit": self.unit,
            "status": self.status,
            "reason": self.reason and str(self.reason),
            "provisional": self.provisional,
            "value": self.value,
            "uc": self.uc,
            "dof": _finite(self.dof),
            "k": int(self.k) if self.k is not None and self.k.is_integer() else self.k,
            "coverage": self.coverage,
            "U": self.U,
            "reported": {"value": self.reported_value, "U": self.reported_U},
            "limit": limit and {"text": limit.text, "informative": limit.informative, "within": limit.within},
            "tur": self.tur,
            "verdict": verdict and {"outcome": verdict.outcome, "rule": verdict.rule.text},
            "budget": [row.to_json() for row in self.budget],
            "dropped": [row.to_json() for row in self.dropped],
        }


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    """A column of numbers as read, before any correction."""

    n: int
    mean: Decimal
    mean_text: str  # one decimal more than the readings have
    s: float | None  # by Bessel's formula; None for one reading
    correction: str = ""  # what the standard's certificate adds to each reading: "0.02 °C"


class Flag(msgspec.Struct, frozen=True, kw_only=True):
    """A warning. Nothing is ever dropped because of one."""

    code: str  # incomplete, surplus, outlier, out_of_range, conditions, not_steady, standard, or a check's
    series: str | None  # a column's name
    row: int | None  # from 1
    message: Message | Text
    key: str  # stays the same while the cause does, so that a job can keep an explanation under it
    needs_explanation: bool = True  # False for `incomplete`, and for what the certificate itself makes plain

    def to_json(self) -> dict[str, Any]:
        return {"code": self.code, "series": self.series, "row": self.row, "message": str(self.message)}


class Setting(msgspec.Struct, frozen=True):
    """A parameter in force. Those that a chosen standard supersedes are not in force."""

    parameter: Parameter
    value: str
    default: bool
    assumed: bool  # a default that stands in for a figure of the laboratory's equipment

    @property
    def text(self) -> str:
        choices = self.parameter.choices
        if self.parameter.any_limit and is_compound(self.value, self.parameter.unit):
            return self.value
        return str(choices[self.value]) if choices else with_unit(self.value, self.parameter.unit)


class Evaluation(msgspec.Struct, frozen=True, kw_only=True):
    procedure: Procedure
    readings: dict[str, list[str | None]]  # under the columns' one spelling, with no gaps at the end
    grids: list[Grid]
    results: list[Result]  # those of an optional table appear once it has a reading
    summaries: dict[str, Summary]  # for each column that has a number
    warnings: list[Flag]
    parameters: dict[str, Setting]
    missing_standards: tuple[str, ...]  # the roles, not optional, for which no standard is chosen
    digits: int
    rounding: str
    judged: bool = False  # a decision rule was given

    @property
    def conclusion(self) -> str | None:
        """`pass`, `fail` or `incomplete`; None where no verdict is asked for."""
        if not self.judged:
            return None
        outcomes = {result.verdict.outcome for result in self.results if result.verdict}
        # A verification is not failed by an item that is half read.
        final = any(result.failed for result in self.results) or not self.procedure.rule
        if outcomes & {"fail", "conditional_fail"} and final:
            return "fail"
        waiting = any(flag.code in ("incomplete", "limit", "answered_no") for flag in self.warnings) or any(
            result.status in ("incomplete", "not_computable") for result in self.results
        )
        return "pass" if outcomes == {"pass"} and not waiting else "incomplete"

    @property
    def advice(self) -> list[Flag]:
        """The warnings that need neither readings nor an explanation."""
        return [flag for flag in self.warnings if not flag.needs_explanation and flag.code != "incomplete"]

    def result(self, id: str, point: str | None = None) -> Result:
        return {(result.id, result.point): result for result in self.results}[id, point]

    def to_json(self) -> dict[str, Any]:
        return {
            "procedure": self.procedure.id,
            "readings": self.readings,
            "results": [result.to_json() for result in self.results],
            "warnings": [flag.to_json() for flag in self.warnings],
            "kind": self.procedure.kind,
            "conclusion": self.conclusion,
            "parameters": {
                name: {"value": setting.value, "unit": setting.parameter.unit, "assumed": setting.assumed}
                for name, setting in self.parameters.items()
            },
            "rounding": {"digits": self.digits, "direction": self.rounding},
        }


def _finite(dof: float | None) -> float | None:
    return None if dof is None or math.isinf(dof) else dof
