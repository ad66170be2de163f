"""Checks that a procedure's tables, standards and parameters fit together, and fills in what they imply."""

import re
from contextlib import suppress
from decimal import Decimal

from medcal_tui.i18n import Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.decisions import parse_rule
from medcal_tui.metrology.formula import KEYWORDS, parse_formula
from medcal_tui.metrology.limits import parse_term
from medcal_tui.procedures.format.decoding import Problems
from medcal_tui.procedures.format.formula_types import is_bare
from medcal_tui.procedures.layout import require_known
from medcal_tui.procedures.model import MAX_POINTS, MAX_ROWS, Procedure, Role, Series, Table
from medcal_tui.procedures.points import Points
from medcal_tui.procedures.text import Text

STUDY_ROWS = 10
_STUDY = "Repeatability study", "重复性试验"
_STUDY_INSTRUCTION = Text(
    "Optional. Take ten readings under the same conditions. They set the repeatability, never the value.",
    "可选。在重复性条件下连续测量 10 次，仅用于评定重复性，不影响测量结果。",
)


def require_id(text: str) -> None:
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", text):
        raise Refusal("“{text}” cannot be an id: use small letters, digits and hyphens.", text=text)


def require_between(value: int | Decimal | None, low: int | str, high: int | str) -> None:
    if value is not None and not Decimal(low) <= value <= Decimal(high):
        raise Refusal("“{text}” is outside the range {range}.", text=value, range=f"{low} ~ {high}")


def require_one(part: object, *keys: str) -> None:
    if sum(bool(getattr(part, key)) for key in keys) != 1:
        raise Refusal("Give exactly one of: {choices}.", choices=", ".join(keys))


def check_structure(procedure: Procedure, problems: Problems) -> None:
    with problems.at("id"):
        require_id(procedure.id)
    with problems.at("interval_months"):
        require_between(procedure.interval_months, 1, 240)
    with problems.at("coverage"):
        require_between(procedure.coverage.k, 1, 20)
        require_between(procedure.coverage.probability, "0.5", "0.9999")
        if procedure.coverage.k:
            require_one(procedure.coverage, "k", "probability")
    with problems.at("rule"):
        _kind(procedure)
    _give_units(procedure)
    _index_series(procedure, problems)
    for table in procedure.tables.values():
        _table(procedure, table, problems)
    for role in procedure.standards.values():
        _role(procedure, role, problems)
    _ranges(procedure, problems)
    _names(procedure, problems)
    if rule := procedure.steadiness:
        with problems.at("steadiness"):
            tables = [table for table in procedure.tables.values() if not table.points]
            require_known(
                rule.series, [s.id for t in tables for s in t.series.values() if s.kind == "number"]
            )
            require_between(rule.seconds, 1, 86400)
            require_between(rule.within, 0, 1000000)


def _kind(procedure: Procedure) -> None:
    calibration = procedure.kind == "calibration"
    procedure.not_applicable = procedure.not_applicable or ("list" if calibration else "omit")
    if calibration and procedure.rule:
        raise Refusal("Only a verification or a test fixes its rule. A calibration's is agreed for each job.")
    if not calibration:
        procedure.rule = rule.text if (rule := parse_rule(procedure.rule)) else "simple"


def _give_units(procedure: Procedure) -> None:
    """`u = 1.5` is in the unit that stands beside it. Left bare, it would be 150 % where that unit is %."""
    for component in procedure.components.values():
        for key, text in component.formulas.items():
            setattr(component, key, _in_unit(text, component.unit))
    for table in procedure.tables.values():
        for series in table.series.values():
            series.known_s = _in_unit(series.known_s, series.unit)
            series.resolution = _in_unit(series.resolution, series.unit)
    for result in procedure.results.values():
        unit = result.unit if result.reference_unit is None else result.reference_unit
        result.reference = _in_unit(result.reference, unit)
        for key, text in result.limit_formulas.items():
            setattr(result, key, _in_unit(text, result.unit))


def _in_unit(text: str, unit: str) -> str:
    with suppress(Refusal):  # reported when the formula is checked
        if text and unit and is_bare(node := parse_formula(text)):
            return f"{node.text} [{unit}]" if node.kind == "number" else f"({text}) * 1 [{unit}]"
    return text


def _index_series(procedure: Procedure, problems: Problems) -> None:
    """A study that no table declares gets a table of its own, after the one that it serves."""
    declared = {name for table in procedure.tables.values() for name in table.series}
    tables = {}
    for table in procedure.tables.values():
        tables[table.id] = table
        table.points_of = table.id if table.points else ""
        for series in table.series.values():
            series.short = series.short or series.label
            if series.study and series.study not in declared:
                with problems.at("tables", table.id, "series", series.id, "study"):
                    if series.study in procedure.tables or not re.fullmatch(
                        r"[A-Za-z]\w*", series.study, re.ASCII
                    ):
                        raise Refusal(
                            "“{name}” cannot name a study. Try {other}.",
                            name=series.study,
                            other=f"{series.id}_study",
                        )
                    declared.add(series.study)
                    tables[series.study] = _study_table(table, series)
    procedure.tables = tables
    for table in tables.values():
        for series in table.series.values():
            series.table = table.id
            if procedure.series.setdefault(series.id, series) is not series:
                problems.add(
                    ("tables", table.id, "series", series.id),
                    Refusal("“{name}” is defined twice.", name=series.id),
                )


def _study_table(table: Table, served: Series) -> Table:
    label = Text(f"{served.label.en}: {_STUDY[0].lower()}", served.label.zh + _STUDY[1])
    study = Series(
        id=served.study,
        label=label,
        short=Text("Study", "重复性"),
        **{key: getattr(served, key) for key in ("unit", "standard", "channel", "resolution", "when")},
    )
    return Table(
        id=study.id,
        label=label,
        instruction=_STUDY_INSTRUCTION,
        rows=STUDY_ROWS,
        optional=True,
        when=table.when,
        points=table.points,
        points_of=table.points_of,
        series={study.id: study},
    )


def _table(procedure: Procedure, table: Table, problems: Problems) -> None:
    for key, most in (("rows", MAX_ROWS), ("min_rows", MAX_ROWS), ("interval", 86400)):
        with problems.at("tables", table.id, key):
            require_between(getattr(table, key), 1, most)
    if not table.series:
        problems.add(("tables", table.id, "series"), Refusal("A table needs at least one series."))
    if (points := table.points) and table.points_of == table.id:
        with problems.at("tables", table.id, "points"):
            _points(points, table)
    for series in table.series.values():
        place = ("tables", table.id, "series", series.id)
        with problems.at(*place, "standard"):
            if series.standard:
                require_known(series.standard, procedure.standards)
                _require_unit(series.unit, procedure.standards[series.standard].unit)
        with problems.at(*place, "source"):
            if series.source:
                require_known(series.source, procedure.standards)
        with problems.at(*place, "sets"):
            named = [*points.parts, *["point"] * points.numeric] if points else []
            for text in series.sets.values():
                if text[:1].isalpha():
                    require_known(text, named)
                else:
                    parse_term(text)
        with problems.at(*place, "study"):
            if series.study in procedure.series:
                _study(procedure, table, series)
        with problems.at(*place):
            require_between(series.known_dof, "0.5", 1000000000)
            ways = [series.known_s, series.study, table.simultaneous, series.repeatability == "pooled"]
            if sum(map(bool, ways)) > 1 or (table.simultaneous and series.repeatability == "range"):
                raise Refusal(
                    "Give only one source of repeatability: a study, known_s, pooled or simultaneous."
                )


def _points(points: Points, table: Table) -> None:
    if not points.numeric:
        require_one(points, "parts", "names", "unit", "range")
    for part in points.parts.values() or [points]:
        if part.range:
            part.range.bounds(part.unit)
    if points.names and not (points.fixed or points.suggested):
        points.fixed = tuple(points.names)
    points.fixed = tuple(map(points.read, points.fixed))
    points.suggested = tuple(
        point for point in map(points.read, points.suggested) if point not in points.fixed
    )
    points.add &= not points.names
    if not (points.add or points.fixed or points.suggested):
        raise Refusal("With add = false, list the points in fixed or suggested.")
    for point in points.fixed + points.suggested:
        points.parse(point)
    for least in (points.least, *(case.least for case in points.least_when)):
        require_between(least, 0, MAX_POINTS if points.add else len(points.fixed + points.suggested))
    if points.listed and (table.rows != 1 or points.side_by_side):
        raise Refusal("A listed table has rows = 1, and is not side by side.")


def _study(procedure: Procedure, table: Table, series: Series) -> None:
    study = procedure.series[series.study]
    home = procedure.tables[study.table]
    _require_unit(study.unit, series.unit)
    if study is series or study.kind != "number" or home.points_of not in ("", table.points_of):
        raise Refusal("“{name}” cannot name a study. Try {other}.", name=study.id, other=f"{series.id}_study")
    study.serves += (series.id,)
    home.study = True


def _require_unit(found: str, wanted: str) -> None:
    if not units.compatible(found, wanted):
        raise Refusal("“{source}” cannot be converted to “{target}”.", source=found, target=wanted)


def _role(procedure: Procedure, role: Role, problems: Problems) -> None:
    with problems.at("standards", role.id):
        require_between(role.k, 1, 20)
        require_between(role.resolution, "1e-15", "1e15")
        if not (role.asked or role.optional):
            raise Refusal("This key is missing: add {name} = …", name="optional")
        if role.required_mpe:
            role.required_mpe.check(role.unit, role.unit)
        if (role.optional or procedure.format > 1) and not (role.mpe or role.U):
            return
        require_one(role, "mpe", "U")
        if not (role.mpe or role.U)[0].isalpha():
            raise Refusal(
                "“{text}” should name a parameter: add [parameters.{name}] with this as its default.",
                text=role.mpe or role.U,
                name=f"{role.id}_{'mpe' if role.mpe else 'u'}",
            )
        require_known(role.mpe or role.U, [p.id for p in procedure.parameters.values() if not p.choices])
        parameter = procedure.parameters[role.mpe or role.U]
        if parameter.unit != "%":
            _require_unit(parameter.unit, role.unit)
        parameter.standard = parameter.standard or role.id
        parameter.difference = parameter.equipment = True
        parameter.any_limit = role.unit if procedure.format > 1 else ""


def _ranges(procedure: Procedure, problems: Problems) -> None:
    for section in ("standards", "conditions", "parameters"):
        for part in getattr(procedure, section).values():
            with problems.at(section, part.id, "range"):
                if part.range:
                    part.range.bounds(part.unit)


def read_defaults(procedure: Procedure, problems: Problems) -> None:
    """Last of all, since the formulas show which parameters are differences."""
    for parameter in procedure.parameters.values():
        with problems.at("parameters", parameter.id, "default"):
            if parameter.required:
                require_one(parameter, "default", "optional", "required")
            elif parameter.optional:
                require_one(parameter, "default", "optional")
            elif not parameter.default:
                raise Refusal("This key is missing: add {name} = …", name="default")
            else:
                parameter.default = parameter.parse(parameter.default)


def _names(procedure: Procedure, problems: Problems) -> None:
    """Series, parameters, components and quantities share one set of names in formulas."""
    taken = {*KEYWORDS, "pi"}
    places: list[tuple[str, ...]] = [("tables", s.table, "series", s.id) for s in procedure.series.values()]
    places += [
        (key, name) for key in ("parameters", "components", "quantities") for name in getattr(procedure, key)
    ]
    for place in places:
        if place[-1] in taken:
            problems.add(place, Refusal("The name “{name}” is taken: choose another.", name=place[-1]))
        taken.add(place[-1])
