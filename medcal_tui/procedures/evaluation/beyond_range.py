"""Results that come from readings such as `>100`. They can be reported, compared and judged, but no more."""

from medcal_tui.metrology.bounds import Bounds, extreme, is_bound, split_bound
from medcal_tui.metrology.limits import parse_term
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.units import brief
from medcal_tui.procedures.evaluation.interpreter import Interpreter
from medcal_tui.procedures.model import Measurand

_MIRRORED = str.maketrans("<>≤≥", "><≥≤")


def bounded(interpreter: Interpreter, measurand: Measurand, point: str | None) -> tuple[str, Bounds] | None:
    """Its text and where it lies, if it is a reading or the max or min of series, and one is a bound.

    The series may all stand in `abs`.
    """
    procedure, data = interpreter.procedure, interpreter.data
    if not any(procedure.series[name].beyond_range for name in measurand.series):
        return None
    names, largest, unsigned = [measurand.reading], True, False
    if not measurand.reading:
        node = procedure.formulas[measurand.value]
        if (
            node.kind == "call"
            and node.name in ("last", "max", "min")
            and node.args[0].name in ("max", "min")
        ):
            # The outer function only makes one value of the rows.
            one_row = all(procedure.tables[procedure.series[s].table].rows == 1 for s in measurand.series)
            node = (
                node.args[0] if len(node.args) == 1 and (one_row or node.name == node.args[0].name) else node
            )
        unsigned = all(arg.kind == "call" and arg.name == "abs" for arg in node.args)
        args = [arg.args[0] if unsigned else arg for arg in node.args]
        names, largest = [arg.name for arg in args], node.name == "max"
        plain_series = all(arg.kind == "name" and arg.name in procedure.series for arg in args)
        if node.kind != "call" or node.name not in ("max", "min") or not plain_series:
            return None
    if not interpreter.holds(measurand.when, point):
        return None
    columns = [interpreter.column(name, point) for name in names]
    cells = [(column, text) for column in columns for text in data.readings.get(column.name, ()) if text]
    if not any(is_bound(text) for _column, text in cells):
        return None
    numbers = []
    for column, text in cells:
        sign, number = split_bound(text)
        term = parse_term(number, column.series.unit)
        if not sign and (correction := data.correction(column)):
            term = term._replace(number=term.number + correction.at(term.number, term.unit))
        size = term.size(measurand.unit, None, False)
        if unsigned and size < 0:
            # A meter's <-500 is beyond 500 in size, and its >-1 is under 1.
            sign, size = sign.translate(_MIRRORED), -size
        numbers.append((sign, size))
    sign, end, bounds = extreme(numbers, largest)
    return sign + brief(plain(end), measurand.unit), bounds
