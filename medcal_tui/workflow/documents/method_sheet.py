"""A procedure in words and tables, for the person who compares it with the specification."""

from collections.abc import Iterator
from pathlib import Path

from exports.document import Block, Document, Section
from exports.files import write_file
from medcal_tui.i18n import Refusal, _
from medcal_tui.metrology.decisions import parse_rule
from medcal_tui.metrology.formula import Node
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.evaluation.outcome import DISTRIBUTIONS
from medcal_tui.procedures.format.formula_types import reached
from medcal_tui.procedures.kinds import KINDS
from medcal_tui.procedures.model import Measurand, Parameter, Procedure, Role, Series, Table, is_compound
from medcal_tui.procedures.points import Points
from medcal_tui.procedures.wording import FUNCTIONS, in_words
from medcal_tui.workflow.documents.dossier import in_language
from medcal_tui.workflow.documents.exporting import rendered
from medcal_tui.workflow.documents.house import House
from medcal_tui.workflow.documents.particulars import plain_particulars
from medcal_tui.workflow.documents.sections import fields, noted, paragraphs, plain_document, table
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.confirmations import confirmed_by
from medcal_tui.workflow.procedures.stored import digest_of

# So that writing a sheet again gives the same file.
_UNDATED = "2000-01-01"


def method_sheet(lab: Lab, procedure: Procedure, language: str) -> Document:
    particulars = plain_particulars(lab, language)
    people = confirmed_by(lab, procedure)

    def write() -> Document:
        sections = [
            _about(procedure, people),
            Section(
                "inferred", _("Inferred, and not read anywhere"), paragraphs(*map(str, procedure.inferred))
            ),
            Section("missing", _("Not known"), paragraphs(*map(str, procedure.missing))),
            Section("standards", _("Measurement standards and other equipment"), _standards(procedure)),
            Section("conditions", _("Conditions"), _conditions(procedure)),
            Section("parameters", _("Parameters"), _parameters(procedure)),
            *_items(procedure),
            Section("checks", _("Warnings"), _checks(procedure)),
            Section("formulas", _("Formulas and symbols"), _symbols(procedure)),
        ]
        title = _("{label}: {value}", label=_("Method Sheet"), value=procedure.title)
        number = (_("Procedure"), noted(procedure.id, _("version {version}", version=procedure.version)))
        return plain_document(
            "form", title, number, _UNDATED, False, particulars, [s for s in sections if s.blocks]
        )

    return in_language(language, write)


def sheet_file(lab: Lab, procedure: Procedure, language: str, ending: str) -> bytes:
    if ending not in ("md", "pdf"):
        raise Refusal("“{text}” is not one of: {choices}.", text=ending, choices="md, pdf")
    document = method_sheet(lab, procedure, language)
    return rendered(document, House(lab).layout([document]), ending)


def write_sheet(lab: Lab, procedure: Procedure, language: str, path: Path) -> None:
    write_file(path, sheet_file(lab, procedure, language, path.suffix.lower().lstrip(".")))


def _about(procedure: Procedure, people: tuple[tuple[str, str], ...]) -> Section:
    rule, months, coverage = parse_rule(procedure.rule), procedure.interval_months, procedure.coverage
    direction = _("up") if procedure.rounding.direction == "up" else _("to the nearest")
    confirmed = "; ".join(noted(*person) for person in people)
    rows = fields(
        (_("Technical basis"), f"{procedure.code} {procedure.specification}".strip()),
        (_("Kind of work"), _(KINDS[procedure.kind])),
        (_("Decision rule"), str(rule) if rule else _("agreed for each job")),
        (_("Interval (months)"), str(months or "")),
        (
            _("Expanded uncertainty U"),
            f"p = {coverage.probability}" if coverage.probability else f"k = {coverage.k or 2}",
        ),
        (_("Digits of U"), noted(procedure.rounding.digits, direction)),
        (_("Sources"), str(procedure.sources) or None),
        (_("Procedure's SHA-256"), digest_of(procedure)),
        (_("Confirmed by"), confirmed or (_("nobody yet") if procedure.unconfirmed else None)),
    )
    return Section("method", _("Procedure"), [rows, *paragraphs(str(procedure.instruction))])


def _listed(header: list[str], rows: list[list[str]]) -> list[Block]:
    return [table(header, rows)] if rows else []


def _default(parameter: Parameter) -> str:
    if parameter.choices or not parameter.default:
        return str(parameter.choices.get(parameter.default, ""))
    compound = parameter.any_limit and is_compound(parameter.default, parameter.unit)
    return parameter.default if compound else with_unit(parameter.default, parameter.unit)


def _standards(procedure: Procedure) -> list[Block]:
    def row(role: Role) -> list[str]:
        parameter = procedure.parameters.get(role.mpe or role.U)
        assumed = _default(parameter) if parameter else ""
        return [
            noted(role.label, _("optional") * role.optional),
            role.range_text,
            role.required_mpe.describe(role.unit) if role.required_mpe else "",
            f"U = {assumed} (k = {role.k})" if role.U and assumed else assumed,
        ]

    header = [_("Name of standard"), _("Measuring range"), _("MPE"), _("Assumed until one is chosen")]
    return _listed(header, [*map(row, procedure.standards.values())])


def _conditions(procedure: Procedure) -> list[Block]:
    rows = [[str(condition.label), condition.range_text] for condition in procedure.conditions.values()]
    blocks = _listed([_("Quantity"), _("Required")], rows)
    if steady := procedure.steadiness:
        series = procedure.series[steady.series]
        band = with_unit(f"±{steady.within}", series.unit)
        blocks.append(fields((_("Steady once"), f"{series.label}: {band}, {steady.seconds} s")))
    return blocks


def _parameters(procedure: Procedure) -> list[Block]:
    rows = [
        [f"{p.label} ({p.id})", "; ".join(map(str, p.choices.values())) or p.unit, _default(p)]
        for p in procedure.parameters.values()
        if not p.standard
    ]
    return _listed([_("Parameters"), _("Choices or unit"), _("Default")], rows)


def _items(procedure: Procedure) -> Iterator[Section]:
    """Each table, and after it the results that it completes."""
    order = {name: place for place, name in enumerate(procedure.tables)}

    def last_table(result: Measurand) -> str:
        series = (procedure.series[name] for name in result.series)
        return max((one.table for one in series if not one.serves), key=order.__getitem__, default="")

    for number, name in enumerate([*order, ""], 1):
        step = procedure.tables.get(name)
        blocks: list[Block] = [_table(procedure, step)] if step else []
        blocks += (_result(procedure, r) for r in procedure.results.values() if last_table(r) == name)
        title = noted(step.label, _("optional") * step.optional) if step else _("Results")
        yield Section(f"item-{number}", f"{number}. {title}", blocks)


def _table(procedure: Procedure, step: Table) -> Block:
    count = str(step.rows) if step.rows and not step.more_rows else f"≥ {step.rows or step.min_rows}"
    return fields(
        (_("Applies when"), in_words(procedure, step.when) or None),
        (_("Method"), str(step.instruction) or None),
        *(_points(procedure, step.points) if step.points else ()),
        *((_("Reading"), _series(procedure, series)) for series in step.series.values()),
        (
            _("Number of readings"),
            noted(count, step.interval and _("{seconds} s apart", seconds=step.interval)),
        ),
    )


def _points(procedure: Procedure, points: Points) -> Iterator[tuple[str, str | None]]:
    def spelled(chosen: tuple[str, ...]) -> str | None:
        return "; ".join(str(points.text(point)) for point in points.ordered(chosen)) or None

    cases = [noted(case.least, in_words(procedure, case.when)) for case in points.least_when]
    yield noted(_("Set points"), points.label), spelled(points.fixed) or _("chosen by the technician")
    yield _("Range of the set points"), points.range.describe(points.unit) if points.range else None
    yield (
        _("Least number of set points"),
        "; ".join([*cases, *[str(points.least)] * bool(points.least)]) or None,
    )
    yield _("Suggested set points"), spelled(points.suggested)


def _series(procedure: Procedure, series: Series) -> str:
    role = procedure.standards.get(series.standard)
    ways = {"range": _("s by range"), "pooled": _("pooled s")}
    notes = [
        {"check": _("yes or no"), "text": _("text")}.get(series.kind, series.unit),
        _("read from: {standard}", standard=role.label) if role else "",
        ways.get(series.repeatability, ""),
        series.known_s and f"s = {series.known_s}",
        in_words(procedure, series.when),
    ]
    return noted(f"{series.id}: {series.label}", "; ".join(filter(None, notes)))


def _result(procedure: Procedure, result: Measurand) -> Block:
    limits = [
        noted(
            case.limit.describe(result.unit, result.reference_unit),
            in_words(procedure, case.when) or _("otherwise"),
        )
        for case in result.limits
    ]
    limits += [result.limit.describe(result.unit, result.reference_unit)] if result.limit else []
    signs = {"within": "±", "at_least": "≥ ", "at_most": "≤ "}
    limits += (f"{signs[key]}({text})" for key, text in result.limit_formulas.items())
    if result.reading and procedure.series[result.reading].kind == "check":
        limits.append(_("yes"))
    label = noted(_("Limit"), _("for reference only") * result.informative)
    return fields(
        (_("Result"), noted(f"{result.id}: {result.label}", result.unit)),
        (_("Applies when"), in_words(procedure, result.when) or None),
        (_("Formula"), " ".join(result.value.split()) or noted(result.reading, _("as read"))),
        *((label, text) for text in limits or [""]),
        (_("The limit refers to"), result.reference or None),
        (_("Budget"), _budget(procedure, result) if result.uncertainty else _("no U is stated")),
    )


def _budget(procedure: Procedure, result: Measurand) -> str:
    def source(node: Node) -> str:
        if node.kind == "name":
            return str(procedure.components[node.name].label) if node.name in procedure.components else ""
        if node.kind != "call" or node in exact:
            return ""
        if node.name in ("standard", "corrected"):
            name = node.args[0].name
            return str(procedure.standards[name if node.args[1:] else procedure.series[name].standard].label)
        if node.name == "larger":
            return _("of those in larger(), only the larger")
        random = node.name in ("mean", "repeatability", "scatter", "slope")
        return _("Repeatability") if random else _("Resolution") if node.name == "resolution" else ""

    nodes = reached(procedure, result.value)
    exact = [node.args[0] for node in nodes if (node.kind, node.name) == ("call", "exact")]
    ordered = sorted(nodes, key=lambda node: node.name == "larger")
    return "; ".join(dict.fromkeys(filter(None, map(source, ordered))))


def _checks(procedure: Procedure) -> list[Block]:
    rows = [
        [str(check.message), check.require, in_words(procedure, check.when)]
        for check in procedure.checks.values()
    ]
    return _listed([_("Warning"), _("Required"), _("Applies when")], rows)


def _symbols(procedure: Procedure) -> list[Block]:
    nodes = reached(procedure, *(result.value for result in procedure.results.values() if result.value))
    named, called = ({node.name for node in nodes if node.kind == kind} for kind in ("name", "call"))
    rows = [[name, " ".join(text.split())] for name, text in procedure.quantities.items() if name in named]
    for component in procedure.components.values():
        given = [f"{key} = {text}" for key, text in component.formulas.items()]
        given += (f"{key} = {x}" for key, x in (("k", component.k), ("ν", component.dof)) if x)
        given += [_(DISTRIBUTIONS[component.distribution or "normal"])]
        rows.append([component.id, noted(component.label, "; ".join(given))])
    rows += ([", ".join(one.between), f"r = {one.r}"] for one in procedure.correlations)
    rows += ([f"{name}()", _(meaning)] for name, meaning in FUNCTIONS.items() if name in called)
    return _listed([_("Symbol"), _("Meaning")], rows)
