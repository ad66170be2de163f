"""From a procedure and a job's inputs to results, budgets and warnings."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import groupby

from msgspec.structs import replace

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.budget import combine
from medcal_tui.metrology.decisions import Rule, Verdict, parse_rule
from medcal_tui.metrology.limits import Term
from medcal_tui.metrology.linearity import missed_uncertainty
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.quantity import Dropped, Input, Quantity
from medcal_tui.metrology.rounding import WORKING, report, settled, to_place
from medcal_tui.metrology.student import coverage_factor
from medcal_tui.metrology.ties import untied
from medcal_tui.metrology.units import unit
from medcal_tui.procedures.evaluation.doubts import result_flags
from medcal_tui.procedures.evaluation.flags import find_flags, still_waiting
from medcal_tui.procedures.evaluation.input_quantities import Incomplete, NotApplicable
from medcal_tui.procedures.evaluation.inputs import JobData
from medcal_tui.procedures.evaluation.interpreter import FAILURES, Interpreter
from medcal_tui.procedures.evaluation.judging import applied_limit, judge
from medcal_tui.procedures.evaluation.outcome import BudgetRow, Evaluation, Inputs, Result
from medcal_tui.procedures.layout import Grid, arrange, at_point, parse_each, require_known
from medcal_tui.procedures.model import Measurand, Procedure


def evaluate(procedure: Procedure, inputs: Inputs) -> Evaluation:
    """Everything that can be worked out so far. Only an invalid input is refused."""
    with localcontext(WORKING):
        data = JobData(procedure, inputs)
        interpreter = Interpreter(data)
        laid_out = arrange(procedure, data.points, interpreter.applicable)
        reporter = _Reporter(interpreter, laid_out)
        summaries = {name: numbers.summary for name, numbers in data.numbers.items()}
        for name, summary in summaries.items():
            if term := data.correction(data.columns[name]):
                summaries[name] = replace(summary, correction=str(term))
        missing = [r for r in procedure.standards.values() if not r.optional and r.id not in inputs.standards]
        warnings, results = find_flags(interpreter, laid_out), list(reporter.results())
        return Evaluation(
            procedure=procedure,
            readings=data.readings,
            grids=laid_out,
            warnings=[
                *warnings,
                *result_flags(data, laid_out, results, warnings),
                *still_waiting(results, warnings),
            ],
            results=results,
            summaries=summaries,
            parameters={name: one for name, one in data.settings.items() if name not in data.superseded},
            missing_standards=tuple(role.id for role in missing),
            digits=reporter.digits,
            rounding=reporter.rounding,
            judged=reporter.rule is not None,
        )


class _Reporter:
    def __init__(self, interpreter: Interpreter, laid_out: list[Grid]) -> None:
        self.columns = [column for grid in laid_out for column in grid.columns]
        self.interpreter, self.data, self.procedure = interpreter, interpreter.data, interpreter.procedure
        inputs, policy = self.data.inputs, self.procedure.rounding
        self.digits, self.rounding = inputs.digits or policy.digits, inputs.rounding or policy.direction
        require_known(str(self.digits), ("1", "2"))
        require_known(self.rounding, ("nearest", "up"))
        self.limits = parse_each(inputs.limits, self.procedure.results, Measurand.parse_limit)
        self.rule = parse_rule(inputs.rule)

    def results(self) -> Iterator[Result]:
        """In the file's order, except that neighbours with the same points go point by point."""
        for table, group in groupby(self.procedure.results.values(), lambda measurand: measurand.per):
            measurands = list(group)
            points: Sequence[str | None] = self.data.points.get(table, ())
            for point in points or [None]:
                for measurand in measurands:
                    if all(self._begun(name, point) for name in measurand.optional_tables):
                        yield self._result(measurand, point)

    def _begun(self, table: str, point: str | None) -> bool:
        columns = (self.data.columns[name] for name in self.data.readings)
        return any(c.table.id == table and (point is None or c.point in (None, point)) for c in columns)

    def _result(self, measurand: Measurand, point: str | None) -> Result:
        label, short = measurand.label, measurand.short
        if point is not None:
            label, short = (
                at_point(text, self.procedure.tables[measurand.per], point) for text in (label, short)
            )
        blank = Result(id=measurand.id, point=point, label=label, short=short, unit=measurand.unit)
        blank.columns = tuple(
            column.name
            for column in self.columns
            if column.series.id in measurand.series
            and (column.table.points_of != measurand.per or column.point == point)
        )
        result = replace(blank, plus_minus=measurand.plus_minus)
        value = expanded = None
        self.interpreter.provisional = False
        try:
            value, expanded = (
                self._as_read(measurand, result) if measurand.reading else self._compute(measurand, result)
            )
            result.provisional = self.interpreter.provisional
        except FAILURES as failure:
            result = blank
            result.status, result.reason = _status(failure)
        if result.status != "not_applicable" and result.kind == "number":
            self._judge(measurand, result, value, expanded)
        elif self.rule and result.kind == "check":
            result.verdict = Verdict("pass" if result.reported_value == "yes" else "fail", Rule("simple"))
        return result

    def _as_read(self, measurand: Measurand, result: Result) -> tuple[Decimal | None, None]:
        read = self.interpreter.result(measurand.id, result.point)
        column = self.data.column(measurand.reading, result.point)
        if isinstance(read, str):
            result.kind, result.reported_value = column.series.kind, read
            return None, None
        value = settled(read.value / unit(measurand.unit).scale)
        result.value = float(value)
        result.reported_value = plain(to_place(value, self.data.numbers[column.name].step.adjusted()))
        return value, None

    def _compute(self, measurand: Measurand, result: Result) -> tuple[Decimal, Decimal | None]:
        if measurand.uncertainty:
            quantity = untied(self.interpreter.result(measurand.id, result.point))
        else:
            quantity = self.interpreter.without_u(lambda one: one.result(measurand.id, result.point))
        scale = unit(measurand.unit).scale
        value = settled(quantity.value / scale)
        result.value = float(value) + 0.0
        if quantity.where:
            result.label, result.short = (
                result.label.qualified(quantity.where),
                result.short.qualified(quantity.where),
            )
        if measurand.decimals is not None:
            result.reported_value = plain(to_place(value, -measurand.decimals))
            return value, None
        budget, coverage = combine(quantity), self.procedure.coverage
        k = coverage.k or Decimal(2)
        if coverage.probability:
            result.coverage = float(coverage.probability)
            k = Decimal(coverage_factor(result.coverage, budget.dof))
        expanded = settled(k * budget.uc / scale)
        result.uc, result.dof, result.k, result.U = (
            float(budget.uc / scale),
            budget.dof,
            float(k),
            float(expanded),
        )
        result.reported_value, result.reported_U = report(value, expanded, self.digits, self.rounding)
        result.model, result.correlated = quantity, budget.correlated
        result.budget, result.dropped = _rows(quantity, budget.shares, scale)
        if (missed := missed_uncertainty(quantity)) is not None:
            result.missed_u = missed / float(scale)
            result.by_interval = self.data.inputs.monte_carlo and missed < math.inf
        return value, expanded

    def _level(self, measurand: Measurand, point: str | None) -> Term | None:
        """What the limit's bands and percentages refer to."""
        symbol = measurand.reference_unit
        if symbol is None or not measurand.reference:
            return None if symbol is None or point is None else Term(Decimal(point), symbol)
        try:
            level = self.interpreter.without_u(lambda one: one.formula(measurand.reference, point, symbol))
            return Term(settled(level.value / unit(symbol).scale), symbol)
        except FAILURES:
            return None

    def _judge(
        self, measurand: Measurand, result: Result, value: Decimal | None, expanded: Decimal | None
    ) -> None:
        own = measurand.id in self.limits
        if (limit := self.limits.get(measurand.id, measurand.limit)) is None:
            return
        result.limit = applied_limit(measurand, limit, own, self._level(measurand, result.point), value)
        if result.limit and result.limit.interval and value is not None:
            judge(result, value, expanded, result.limit.interval, self.rule)


def _status(failure: Exception) -> tuple[str, Message | None]:
    if isinstance(failure, Incomplete | NotApplicable):
        return "incomplete" if isinstance(failure, Incomplete) else "not_applicable", None
    if isinstance(failure, Refusal):
        return "not_computable", Message(failure.template, **failure.values)
    if isinstance(failure, ZeroDivisionError):
        return "not_computable", Message("The formula divides by zero.")
    return "not_computable", Message("The formula has no finite value for these readings.")


def _rows(
    quantity: Quantity, shares: dict[Input, float], scale: Decimal
) -> tuple[tuple[BudgetRow, ...], tuple[BudgetRow, ...]]:
    """The budget's rows, and those that the larger-of rule dropped."""
    repeated = [
        source for source in quantity.terms if isinstance(source.label, Message) and source.type == "A"
    ]
    names = Counter(str(source.label) for source in quantity.terms)
    rows: tuple[list[BudgetRow], list[BudgetRow]] = [], []
    for source, sensitivity in quantity.terms.items():
        label = Message("Repeatability") if [source] == repeated else source.label
        if source.column and names[str(label)] > 1:
            label = Message("{label} ({note})", label=label, note=source.column)
        row = BudgetRow(
            label=label,
            type=source.type,
            distribution=source.distribution,
            u=float(source.u / source.unit.scale),
            unit=source.unit.symbol,
            sensitivity=float(sensitivity * source.unit.scale / scale) + 0.0,
            contribution=float(abs(sensitivity) * source.u / scale),
            dof=source.dof,
            share=shares.get(source, 0.0),
            assumed=source.assumed,
        )
        rows[isinstance(source, Dropped)].append(row)
    return tuple(rows[0]), tuple(rows[1])
