"""From a procedure and a job's inputs to results, budgets and warnings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import groupby

from msgspec.structs import replace

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.budget import combine
from medcal_tui.metrology.decisions import decide, parse_rule, uncertainty_ratio
from medcal_tui.metrology.limits import NeedsLevel, Term
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.quantity import Dropped, Input, Quantity
from medcal_tui.metrology.rounding import WORKING, report, settled, to_place
from medcal_tui.metrology.student import coverage_factor
from medcal_tui.metrology.units import unit
from medcal_tui.procedures.evaluation.flags import find_flags, still_waiting
from medcal_tui.procedures.evaluation.input_quantities import Incomplete, NotApplicable
from medcal_tui.procedures.evaluation.inputs import JobData
from medcal_tui.procedures.evaluation.interpreter import FAILURES, Interpreter
from medcal_tui.procedures.evaluation.outcome import AppliedLimit, BudgetRow, Evaluation, Inputs, Result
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
            warnings=[*warnings, *still_waiting(results, warnings)],
            results=results,
            summaries=summaries,
            parameters={name: one for name, one in data.settings.items() if name not in data.superseded},
            missing_standards=tuple(role.id for role in missing),
            digits=reporter.digits,
            rounding=reporter.rounding,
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
        quantity, scale = self.interpreter.result(measurand.id, result.point), unit(measurand.unit).scale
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
        return value, expanded

    def _level(self, measurand: Measurand, point: str | None) -> Term | None:
        """What the limit's bands and percentages refer to."""
        symbol = measurand.reference_unit
        if symbol is None or not measurand.reference:
            return None if symbol is None or point is None else Term(Decimal(point), symbol)
        try:
            return Term(
                settled(self.interpreter.formula(measurand.reference, point).value / unit(symbol).scale),
                symbol,
            )
        except FAILURES:
            return None

    def _judge(
        self, measurand: Measurand, result: Result, value: Decimal | None, expanded: Decimal | None
    ) -> None:
        own = measurand.id in self.limits
        if (limit := self.limits.get(measurand.id, measurand.limit)) is None:
            return
        level, informative = self._level(measurand, result.point), measurand.informative and not own
        try:
            if (span := limit.span(level)) is None:
                return
            interval = span.interval(measurand.unit, level, True)
        except (NeedsLevel, Refusal):
            text = limit.describe(measurand.unit, measurand.reference_unit)
            result.limit = AppliedLimit(text=text, short=limit.text, informative=informative, own=own)
            return
        text = span.describe(measurand.unit)
        result.limit = AppliedLimit(
            text=text,
            short=text.removesuffix(f" {measurand.unit}"),
            informative=informative,
            own=own,
            interval=interval,
            within=None if value is None else interval.holds(value),
        )
        if ratio := uncertainty_ratio(interval, expanded):
            result.tur = float(ratio)
        if self.rule and value is not None:
            result.verdict = decide(value, expanded, interval, self.rule)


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
