"""From a procedure and a job's inputs to results, budgets and warnings."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import groupby

from msgspec.structs import replace

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.bounds import Bounds, within
from medcal_tui.metrology.budget import combine
from medcal_tui.metrology.decisions import Rule, Verdict, parse_rule
from medcal_tui.metrology.limits import Term
from medcal_tui.metrology.linearity import missed_uncertainty
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.quantity import Dropped, Input, Quantity
from medcal_tui.metrology.rounding import WORKING, report, settled, to_place
from medcal_tui.metrology.student import coverage_factor
from medcal_tui.metrology.ties import untied
from medcal_tui.metrology.units import unit, with_unit
from medcal_tui.procedures.evaluation.beyond_range import bounded
from medcal_tui.procedures.evaluation.doubts import result_flags
from medcal_tui.procedures.evaluation.flags import find_flags, still_waiting
from medcal_tui.procedures.evaluation.input_quantities import Incomplete, NotApplicable
from medcal_tui.procedures.evaluation.inputs import JobData
from medcal_tui.procedures.evaluation.interpreter import FAILURES, Interpreter
from medcal_tui.procedures.evaluation.judging import applied_limit, judge, worked_limit
from medcal_tui.procedures.evaluation.outcome import AppliedLimit, BudgetRow, Evaluation, Inputs, Result
from medcal_tui.procedures.layout import Grid, arrange, at_point, parse_each, require_known
from medcal_tui.procedures.model import Measurand, Procedure


def evaluate(procedure: Procedure, inputs: Inputs) -> Evaluation:
    """Everything that can be worked out so far. Only an invalid input is refused."""
    with localcontext(WORKING):
        data = JobData(procedure, inputs)
        interpreter = Interpreter(data)
        if least := _least(interpreter):
            data.lay_out(least)
        laid_out = arrange(procedure, data.points, interpreter.applicable)
        reporter = _Reporter(interpreter, laid_out)
        summaries = {name: numbers.summary for name, numbers in data.numbers.items()}
        for name, summary in summaries.items():
            if data.inputs.standards and (text := _correction_text(data, name)):
                summaries[name] = replace(summary, correction=text)
        missing = [r for r in procedure.standards.values() if not r.optional and r.id not in inputs.standards]
        warnings, results = find_flags(interpreter, laid_out), list(reporter.results())
        in_force = {name: one for name, one in data.settings.items() if interpreter.holds(one.parameter.when)}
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
            parameters={name: one for name, one in in_force.items() if name not in data.superseded},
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
        if self.limits and self.procedure.kind == "verification":
            raise Refusal("A verification's limits are those of its regulation, and cannot be changed.")
        self.rule = parse_rule(self.procedure.rule or inputs.rule)

    def results(self) -> Iterator[Result]:
        """In the file's order, except that neighbours with the same points go point by point."""
        omit, applicable = self.procedure.not_applicable == "omit", self.interpreter.applicable
        for table, group in groupby(self.procedure.results.values(), lambda measurand: measurand.per):
            measurands = [m for m in group if not (omit and m.series and m.series.isdisjoint(applicable))]
            points: Sequence[str | None] = self.data.points.get(table, ())
            for point in points or [None]:
                for measurand in measurands:
                    if all(self._begun(name, point) for name in measurand.optional_tables):
                        result = self._result(measurand, point)
                        if not (omit and result.status == "not_applicable"):
                            yield result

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
            if found := bounded(self.interpreter, measurand, point):
                result.reported_value, bounds = found
                result.provisional = self.interpreter.provisional
                if bounds.low != bounds.high:
                    result.kind = "bound"
                    self._judge_bound(measurand, result, bounds)
                else:
                    result.value = float(bounds.low)
                    self._judge(measurand, result, bounds.low, None)
                return result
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
        unknown = self.interpreter.sources.unknown
        if lacking := next((source for source in quantity.terms if source in unknown), None):
            # The rest of the budget only says where to round.
            result.reported_value = report(value, expanded, self.digits, self.rounding)[0]
            result.reason = Message("U needs the MPE or the U of “{role}”.", role=lacking.label)
            return value, None
        result.uc, result.dof, result.k, result.U = (
            float(budget.uc / scale),
            budget.dof,
            float(k),
            float(expanded),
        )
        result.reported_value, result.reported_U = report(value, expanded, self.digits, self.rounding)
        result.model, result.correlated = quantity, budget.correlated
        result.budget, result.dropped = _rows(quantity, budget.shares, scale)
        if (missed := missed_uncertainty(quantity, budget)) is not None:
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
        result.limit = self._limit(measurand, result.point, value)
        if result.limit and result.limit.interval and value is not None:
            judge(result, value, expanded, result.limit.interval, self._rule_for(result.limit))

    def _judge_bound(self, measurand: Measurand, result: Result, bounds: Bounds) -> None:
        result.limit = limit = self._limit(measurand, result.point, None)
        if limit and limit.interval:
            inside = within((result.reported_value or "")[:1], bounds, limit.interval)
            result.limit = replace(limit, within=inside)
            if self._rule_for(limit):
                outcome = {True: "pass", False: "fail", None: "undetermined"}[inside]
                result.verdict = Verdict(outcome, Rule("simple"))

    def _rule_for(self, limit: AppliedLimit) -> Rule | None:
        """A verification does not fail on a limit that it gives for reference."""
        return None if self.procedure.rule and limit.informative else self.rule

    def _limit(self, measurand: Measurand, point: str | None, value: Decimal | None) -> AppliedLimit | None:
        own = self.limits.get(measurand.id)
        if not own and measurand.limit_formulas:
            return self._worked_limit(measurand, point, value)
        try:
            cases = (case.limit for case in measurand.limits if self._applies(case.when, point))
            limit = own or measurand.limit or next(cases, None)
        except FAILURES:
            return _unknown(measurand, " / ".join(case.limit.text for case in measurand.limits))
        return (
            applied_limit(measurand, limit, bool(own), self._level(measurand, point), value)
            if limit
            else None
        )

    def _applies(self, condition: str, point: str | None) -> bool:
        return not condition or bool(self.interpreter.without_u(lambda one: one.formula(condition, point)))

    def _worked_limit(self, measurand: Measurand, point: str | None, value: Decimal | None) -> AppliedLimit:
        def end(key: str, text: str) -> Decimal:
            if key == "within":
                return self.interpreter.size(text, point)
            found: Quantity = self.interpreter.without_u(lambda one: one.formula(text, point, measurand.unit))
            return found.value

        scale, formulas = unit(measurand.unit).scale, measurand.limit_formulas
        try:
            ends = {key: settled(end(key, text) / scale) for key, text in formulas.items()}
        except FAILURES:
            return _unknown(measurand, " ~ ".join(formulas.values()))
        return worked_limit(ends, measurand.unit, measurand.informative, value)


def _unknown(measurand: Measurand, text: str) -> AppliedLimit:
    return AppliedLimit(text=text, short="?", informative=measurand.informative, own=False)


def _least(interpreter: Interpreter) -> dict[str, int]:
    """How many set points each table needs for this device."""
    return {
        name: next((case.least for case in points.least_when if interpreter.holds(case.when)), points.least)
        for name, table in interpreter.procedure.tables.items()
        if (points := table.points) and (points.least or points.least_when)
    }


def _correction_text(data: JobData, name: str) -> str:
    """By level, it is the least and the greatest that the column's readings got."""
    column = data.columns[name]
    if (correction := data.correction(column)) is None or data.uncorrectable(column):
        return ""
    if not correction.levels:
        return str(correction)
    numbers, symbol = data.numbers[name], column.series.unit
    sizes = sorted(correction.at(cell, symbol) for cell in numbers.cells if cell is not None)
    ends = (plain(to_place(size, numbers.step.adjusted() - 1)) for size in (sizes[0], sizes[-1]))
    return with_unit(" ~ ".join(dict.fromkeys(ends)), symbol)


def _status(failure: Exception) -> tuple[str, Message | None]:
    if isinstance(failure, Incomplete | NotApplicable):
        return "incomplete" if isinstance(failure, Incomplete) else "not_applicable", next(
            iter(failure.args), None
        )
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
    names = [str(s.label) for s in quantity.terms] if any(s.column for s in quantity.terms) else []
    rows: tuple[list[BudgetRow], list[BudgetRow]] = [], []
    for source, sensitivity in quantity.terms.items():
        label = Message("Repeatability") if [source] == repeated else source.label
        if source.column and names.count(str(label)) > 1:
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
