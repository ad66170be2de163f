"""Warnings: what is missing, and what looks like a mistake."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache

from medcal_tui.i18n import Message
from medcal_tui.metrology import outliers, units
from medcal_tui.metrology.limits import Limit, parse_limit
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.standards import Figures
from medcal_tui.procedures.evaluation.input_quantities import not_given
from medcal_tui.procedures.evaluation.inputs import JobData
from medcal_tui.procedures.evaluation.interpreter import FAILURES, Interpreter
from medcal_tui.procedures.evaluation.outcome import Flag, Result
from medcal_tui.procedures.evaluation.roles import shortcomings
from medcal_tui.procedures.evaluation.steadiness import steady_seconds
from medcal_tui.procedures.layout import Column, Grid, at_point
from medcal_tui.procedures.text import Text


def find_flags(interpreter: Interpreter, grids: list[Grid]) -> list[Flag]:
    """Mistakes come first, and what is merely missing last."""
    data = interpreter.data
    columns = [column for grid in grids for column in grid.columns]
    flags: list[Flag] = []
    for column in columns:
        if column.name in data.numbers:
            flags += [*_outliers(interpreter, column), *_out_of_range(data, column)]
    flags += [*_checks(interpreter), *_conditions(data), *_steadiness(data), *_standards(data, columns)]
    flags += [*_implausible(data), *_coarse(data, columns), *_superseded(data)]
    return [*flags, *_surplus(interpreter), *_unset(interpreter), *_incomplete(data, grids)]


def still_waiting(results: list[Result], flags: list[Flag]) -> Iterator[Flag]:
    """For results that lack something although their columns are full, as one reading lacks a scatter."""
    short = {flag.series for flag in flags if flag.code == "incomplete"}
    if None in short:  # a parameter is missing, and its own warning says so
        return
    for result in results:
        if result.status == "incomplete" and result.columns and short.isdisjoint(result.columns):
            message = result.reason or Message(
                "{label} needs another reading, a study, or an ambient condition.", label=result.label
            )
            yield _flag("incomplete", result.columns[0], None, message, result.key)


def _flag(code: str, series: str | None, row: int | None, message: Message | Text, *cause: object) -> Flag:
    key = ":".join(str(part) for part in (code, series, row, *cause) if part is not None)
    return Flag(
        code=code, series=series, row=row, message=message, key=key, needs_explanation=code != "incomplete"
    )


def _unset(interpreter: Interpreter) -> Iterator[Flag]:
    for name, parameter in interpreter.procedure.parameters.items():
        if parameter.required and name not in interpreter.data.settings and interpreter.holds(parameter.when):
            yield _flag("incomplete", None, None, not_given(parameter), name)


def _incomplete(data: JobData, grids: list[Grid]) -> Iterator[Flag]:
    for grid in grids:
        table = grid.table
        if table.optional and not any(map(data.count, grid.columns)):
            continue
        if not grid.columns:
            for series in table.series.values():
                yield _flag(
                    "incomplete", series.id, None, Message("{label}: no set point yet.", label=series.label)
                )
        points, least = data.points.get(table.id, ()), data.least.get(table.id, 0)
        if 0 < len(points) < least and grid.columns[0].point == points[0]:
            message = Message(
                "{label}: {count} set points, where at least {least} are needed.",
                label=table.label,
                count=len(points),
                least=least,
            )
            yield _flag("incomplete", grid.columns[0].name, None, message, "points")
        for column in filter(data.is_short, grid.columns):
            count, rows = data.count(column), table.rows or table.min_rows
            message = Message(
                "{label}: {count} of {rows} readings.", label=column.label, count=count, rows=rows
            )
            yield _flag("incomplete", column.name, None, message)


def _surplus(interpreter: Interpreter) -> Iterator[Flag]:
    data = interpreter.data
    for name, column in data.columns.items():
        count, rows = data.count(column), column.table.rows
        if count and column.series.id not in interpreter.applicable:
            message = Message(
                "{label} does not apply to this device, so its readings are not used.", label=column.label
            )
            yield _flag("surplus", name, None, message, "unused")
        elif rows and count > rows and not column.table.more_rows:
            message = Message(
                "{label}: {count} readings, where the procedure asks for {rows}.",
                label=column.label,
                count=count,
                rows=rows,
            )
            yield _flag("surplus", name, None, message, count)


@lru_cache(maxsize=256)
def _suspects(
    cells: tuple[Decimal | None, ...], step: float, nominal: float | None
) -> list[tuple[int, bool]]:
    """Each doubtful row's index, and whether its decimal point seems to have slipped."""
    values = {row: float(cell) for row, cell in enumerate(cells) if cell is not None}
    slipped = [list(values)[i] for i in outliers.slipped_points(list(values.values()), step, nominal)]
    rest = [row for row in values if row not in slipped]
    strays = [rest[i] for i in outliers.outliers([values[row] for row in rest], step)]
    return [(row, row in slipped) for row in sorted(slipped + strays)]


def _outliers(interpreter: Interpreter, column: Column) -> Iterator[Flag]:
    series, points, numbers = column.series, column.table.points, interpreter.data.numbers[column.name]
    if not series.outliers:
        return
    step, nominal = units.display_step(numbers.cells, numbers.step, series.unit), None
    if series.resolution:
        with suppress(*FAILURES):
            step = max(step, interpreter.size(series.resolution) / units.unit(series.unit).scale)
    if points and column.point and points.numeric and not points.side_by_side:
        alike = units.compatible(points.unit, series.unit)
        nominal = float(units.convert(Decimal(column.point), points.unit, series.unit)) if alike else None
    suspects = _suspects(numbers.cells, float(step), nominal)
    every = sum(slipped for _index, slipped in suspects) == numbers.summary.n > 1
    if points and every and not _suspects(numbers.cells, float(step), None):
        message = Message(
            "{label}: the readings agree with each other, but not with the set point. Is {point} right?",
            label=column.label,
            point=units.with_unit(column.point, points.unit),
        )
        yield _flag("outlier", column.name, None, message, "point", column.point)
        return
    for index, slipped in suspects:
        message = Message(
            "{label}, row {row}: has the decimal point of {value} slipped?"
            if slipped
            else "{label}, row {row}: {value} is far from the other readings.",
            label=column.label,
            row=index + 1,
            value=units.with_unit(numbers.texts[index], series.unit),
        )
        yield _flag("outlier", column.name, index + 1, message, numbers.texts[index])


def _standard_range(data: JobData, column: Column) -> Limit | None:
    """The chosen standard's range, or else the one that the procedure asks of it."""
    role = data.procedure.standards.get(column.series.standard)
    figures = data.inputs.standards.get(column.series.standard)
    if figures and figures.range and units.compatible(figures.unit, column.series.unit):
        return parse_limit(figures.range).in_unit(figures.unit)
    return role.range.in_unit(role.unit) if role and role.range else None


def _out_of_range(data: JobData, column: Column) -> Iterator[Flag]:
    if (allowed := _standard_range(data, column)) is None:
        return
    bounds = allowed.bounds(column.series.unit)
    for row, cell in enumerate(data.numbers[column.name].cells, 1):
        if cell is not None and not bounds.holds(cell):
            message = Message(
                "{label}, row {row}: {value} is outside the standard's range, {range}.",
                label=column.label,
                row=row,
                value=units.with_unit(plain(cell), column.series.unit),
                range=allowed.describe(),
            )
            yield _flag("out_of_range", column.name, row, message, plain(cell))


def _checks(interpreter: Interpreter) -> Iterator[Flag]:
    data = interpreter.data
    for check in data.procedure.checks.values():
        for point in data.points[check.per] if check.per else [None]:
            if interpreter.holds(check.when, point) and not interpreter.holds(check.require, point):
                series = data.column(check.series, point).name if check.series else None
                message = (
                    at_point(check.message, data.procedure.tables[check.per], point)
                    if point
                    else check.message
                )
                yield _flag(check.code or check.id, series, None, message, check.id, point)


def _conditions(data: JobData) -> Iterator[Flag]:
    for at_end, recorded in enumerate(data.conditions):
        for name, value in recorded.items():
            condition = data.procedure.conditions[name]
            if condition.range and not condition.range.bounds(condition.unit).holds(value):
                message = Message(
                    "{label} at the end, {value}, is outside {range}."
                    if at_end
                    else "{label} at the start, {value}, is outside {range}.",
                    label=condition.label,
                    value=units.with_unit(plain(value), condition.unit),
                    range=condition.range_text,
                )
                yield _flag(
                    "conditions", None, None, message, name, "end" if at_end else "start", plain(value)
                )


def _implausible(data: JobData) -> Iterator[Flag]:
    """A procedure's own range takes the place of the likely one."""
    for name, condition in data.procedure.conditions.items():
        values = [recorded.get(name) for recorded in data.conditions]
        if (bounds := condition.plausible) is None or values == [None, None]:
            continue
        own, unit = condition.range, condition.unit
        allowed = bounds.possible if own else bounds.likely or bounds.possible
        for moment, value in zip(("start", "end"), values, strict=True):
            if (
                value is None
                or allowed.bounds(unit).holds(value)
                or (own and not own.bounds(unit).holds(value))
            ):
                continue
            message = Message(
                "{label} at the end, {value}, is outside medcal's own plausibility bound, {range}."
                if moment == "end"
                else "{label} at the start, {value}, is outside medcal's own plausibility bound, {range}.",
                label=condition.label,
                value=units.with_unit(plain(value), unit),
                range=allowed.describe(),
            )
            yield _flag("conditions", None, None, message, name, moment, plain(value))
        start, end = values
        if own or start is None or end is None or bounds.change is None:
            continue
        if units.convert(abs(end - start), unit, bounds.unit, difference=True) > bounds.change:
            message = Message(
                "{label} went from {start} to {end}, more than medcal's own plausibility bound, {change}.",
                label=condition.label,
                start=units.with_unit(plain(start), unit),
                end=units.with_unit(plain(end), unit),
                change=units.with_unit(bounds.change, bounds.unit),
            )
            yield _flag("conditions", None, None, message, name, "change")


def _coarse(data: JobData, columns: list[Column]) -> Iterator[Flag]:
    """One for each standard. In a reading or two, a missing last digit may only be a zero left off."""
    for role in data.procedure.standards.values():
        for column in columns if role.resolution else ():
            if column.series.standard != role.id or data.count(column) < 3 or column.name not in data.numbers:
                continue
            numbers, unit = data.numbers[column.name], column.series.unit
            step = units.display_step(numbers.cells, numbers.step, unit)
            if units.convert(step, unit, role.unit, difference=True) > (role.resolution or 0):
                message = Message(
                    "{label} is read to {found}, and the procedure asks for {needed}.",
                    label=column.label,
                    found=units.with_unit(plain(step), unit),
                    needed=units.with_unit(role.resolution, role.unit),
                )
                yield _flag("resolution", column.name, None, message)
                break


def _steadiness(data: JobData) -> Iterator[Flag]:
    if (rule := data.procedure.steadiness) is None:
        return
    series = data.procedure.series[rule.series]
    band = units.with_unit(f"±{rule.within}", series.unit)
    if data.inputs.warm_up and (seconds := steady_seconds(rule, data.inputs.warm_up)) < rule.seconds:
        message = Message(
            "Not yet steady: {label} has stayed within {band} for {minutes} of {needed} minutes.",
            label=series.label,
            band=band,
            minutes=int(seconds // 60),
            needed=f"{rule.seconds / 60:.3g}",
        )
        yield _flag("not_steady", series.id, None, message, "warm-up")
    cells = data.numbers[series.id].cells if series.id in data.numbers else ()
    values = [(row, cell) for row, cell in enumerate(cells, 1) if cell is not None]
    if row := next((row for row, cell in values if abs(cell - values[0][1]) > rule.within), None):
        message = Message(
            "Not steady: by row {row}, {label} had moved more than {band}.",
            row=row,
            label=series.label,
            band=band,
        )
        yield _flag("not_steady", series.id, row, message)


def _standards(data: JobData, columns: list[Column]) -> Iterator[Flag]:
    for name, figures in data.inputs.standards.items():
        role = data.procedure.standards[name]
        if problem := data.unfit.get(name):
            yield _flag(
                "standard", None, None, Message("{name}: {cause}", name=role.label, cause=problem), name
            )
            continue
        for what, message in shortcomings(role, figures):
            yield _flag("standard", None, None, message, name, what)
        yield from _beyond_source(
            name, figures, [c for c in columns if c.series.source == name and data.count(c)]
        )
        for column in columns if figures.corrections else ():
            if column.series.standard != name or not data.count(column) or data.correction(column):
                continue
            if cause := data.uncorrectable(column):
                message = Message(
                    "{label} is not corrected, and the MPE is used: {cause}", label=column.label, cause=cause
                )
                yield _flag("standard", column.name, None, message, name, "level")
            else:
                message = Message(
                    "{label} is not corrected: the standard has no correction for channel “{channel}”.",
                    label=column.label,
                    channel=column.series.channel or column.name,
                )
                yield _flag("standard", column.name, None, message, name)


def _beyond_source(role: str, figures: Figures, columns: list[Column]) -> Iterator[Flag]:
    """Set points that the source cannot give, or for which it has no correction."""
    correction = figures.correction(role)
    for column in columns:
        points = column.table.points
        if not (points and column.point and points.numeric and units.compatible(points.unit, figures.unit)):
            continue
        if not units.compatible(column.series.unit, points.unit):
            continue  # as with the frequency of a trace whose height is read
        value = Decimal(column.point)
        if figures.range and not figures.limit(figures.range).bounds(points.unit).holds(value):
            message = Message(
                "{label}: the set point is outside the standard's range, {range}.",
                label=column.label,
                range=figures.range_text(),
            )
            yield _flag("out_of_range", column.name, None, message, "point")
        elif correction and figures.error_limit and not correction.covers(value, points.unit):
            cause = correction.beyond(value, points.unit)
            message = Message(
                "{label} is not corrected, and the MPE is used: {cause}", label=column.label, cause=cause
            )
            yield _flag("standard", column.name, None, message, role, "level")


def _superseded(data: JobData) -> Iterator[Flag]:
    for name in data.superseded:
        if (setting := data.settings.get(name)) and not setting.default:
            message = Message(
                "{label} is set to {value}, but the chosen standard's figures are used. Clear the setting.",
                label=setting.parameter.label,
                value=setting.text,
            )
            yield _flag("standard", None, None, message, "superseded", name)
