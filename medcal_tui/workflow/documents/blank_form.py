"""A blank record form, to fill in by hand where the laptop cannot come."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from exports import pdf
from exports.document import Block, Document, Fields, Paragraph, Section, Table, Words
from exports.files import write_file
from medcal_tui.i18n import _, describe
from medcal_tui.procedures.evaluation.engine import evaluate
from medcal_tui.procedures.evaluation.outcome import Inputs
from medcal_tui.procedures.kinds import worded
from medcal_tui.procedures.layout import Column, Grid, arrange, resolve, set_points
from medcal_tui.procedures.model import Procedure, Series
from medcal_tui.procedures.wording import in_words
from medcal_tui.workflow.documents.dossier import in_language
from medcal_tui.workflow.documents.exporting import rendered
from medcal_tui.workflow.documents.particulars import Particulars, plain_particulars
from medcal_tui.workflow.documents.sections import noted, plain_document
from medcal_tui.workflow.jobs.detail_names import PARAMETER
from medcal_tui.workflow.jobs.details import Detail, details
from medcal_tui.workflow.lab import Lab

_ASKED = ("customer", "place", "device", "model", "serial", "asset", "maker", "date")
# Room for what the procedure leaves to the technician.
_SPARE_POINTS, _SPARE_ROWS = 4, 8
# So that writing a form again gives the same file.
_UNDATED = "2000-01-01"
_BOX = "□"


def write_blank_form(
    lab: Lab,
    procedure: Procedure,
    folder: Path,
    ending: str = "",
    wanted: str = "",
    points: Iterable[str] = (),
    *,
    parameters: Mapping[str, str] | None = None,
    overwrite: bool = False,
) -> Path:
    """`points` are columns such as `energy@2.5`, to lay out in place of blank set points.

    With `parameters`, only the tables of such a device are laid out.
    """
    particulars, chosen = plain_particulars(lab, wanted), dict[str, list[str]]()
    for column in (resolve(procedure, name) for name in points):
        chosen.setdefault(column.table.points_of, []).append(column.point or "")
    wanted, ending = particulars.language, ending or ("pdf" if pdf.available() else "md")
    document = in_language(
        wanted, lambda: _form(procedure, Inputs(points=chosen, parameters=parameters or {}), particulars)
    )
    path = folder / f"{procedure.id}-form-{wanted}.{ending}"
    content = rendered(document, particulars.house.layout([document]), ending)
    write_file(path, content, overwrite=overwrite)
    return path


def _form(procedure: Procedure, inputs: Inputs, particulars: Particulars) -> Document:
    known = details(procedure)
    own = [known[PARAMETER.name(p.id)] for p in procedure.parameters.values() if not p.standard]
    roles: list[list[Words]] = [[str(role.label), "", ""] for role in procedure.standards.values()]
    ambient: list[list[Words]] = [
        [noted(c.label, c.unit), c.range_text, "", ""] for c in procedure.conditions.values()
    ]
    state = _boxes(known["condition_before"])
    ambient.append([_("Device condition"), "", state, state])
    grids, chosen = _every_grid(procedure, inputs), dict(inputs.parameters)
    if chosen:
        # The tables follow the other choices' defaults, so those are not left open.
        chosen = {p.id: p.default for p in procedure.parameters.values() if p.choices} | chosen
    sections = [
        Section(
            "subject",
            worded(procedure.kind, "Customer and device"),
            [_blanks(known[name] for name in _ASKED)],
        ),
        Section(
            "standards",
            _("Measurement standards and other equipment"),
            [Table([_("Name of standard"), _("Serial number"), _("Valid until")], roles, "<<<")]
            if roles
            else [],
        ),
        Section(
            "conditions",
            worded(procedure.kind, "Place and conditions"),
            [Table([_("Quantity"), _("Required"), _("At the start"), _("At the end")], ambient, "<^^^")],
        ),
        Section("parameters", _("Parameters"), [_blanks(own, chosen)] if own else []),
        Section(
            "readings",
            _("Readings"),
            [
                block
                for table in dict.fromkeys(grid.table.id for grid in grids)
                for block in _table(
                    procedure, [grid for grid in grids if grid.table.id == table], bool(inputs.parameters)
                )
            ],
        ),
        Section(
            "people",
            _("Authorisation"),
            [
                Fields(
                    [
                        (_("Remarks"), ""),
                        (_("Date"), ""),
                        (worded(procedure.kind, "Calibrated by"), ""),
                        (_("Checked by"), ""),
                    ]
                )
            ],
        ),
    ]
    title = _("{label}: {value}", label=worded(procedure.kind, "Calibration Record"), value=procedure.title)
    number = (
        worded(procedure.kind, "Procedure"),
        noted(f"{procedure.code} {procedure.id}".strip(), _("version {version}", version=procedure.version)),
    )
    return plain_document(
        "form", title, number, _UNDATED, False, particulars, [s for s in sections if s.blocks]
    )


def _every_grid(procedure: Procedure, inputs: Inputs) -> list[Grid]:
    """Those that apply to only some devices too: the paper cannot know which this one is, unless told."""
    if inputs.parameters:
        return evaluate(procedure, inputs).grids
    return arrange(procedure, set_points(procedure, inputs.points, ()), procedure.series)


def _boxes(detail: Detail) -> str:
    return "  ".join(f"{_BOX} {describe(label)}" for value, label in detail.choices.items() if value)


def _blanks(asked: Iterable[Detail], parameters: Mapping[str, str] = {}) -> Fields:
    def filled(detail: Detail) -> str:
        given = parameters.get(PARAMETER.member(detail.name))
        return detail.display(detail.parse(given)) if given else _boxes(detail)

    return Fields([(describe(detail.label), filled(detail)) for detail in asked])


def _cell(series: Series) -> str:
    return f"{_BOX} {_('yes')}  {_BOX} {_('no')}" if series.kind == "check" else ""


def _heading(column: Column | Series, unit: str) -> str:
    return noted(column.label, unit)


def _table(procedure: Procedure, grids: list[Grid], known: bool) -> Iterator[Block]:
    """One table of the procedure, at all its set points."""
    table = grids[0].table
    rows = table.rows or max(table.min_rows, _SPARE_ROWS)
    caption = noted(
        table.label,
        "; ".join(filter(None, (_("optional") * table.optional, in_words(procedure, table.when)))),
    )
    series = list(table.series.values())
    if (defined := table.points) and defined.listed:
        # A line for each set point, as on the screen.
        header: list[Words] = [
            noted(defined.label, defined.unit),
            *(_heading(each, each.unit) for each in series),
        ]
        laid_out = [defined.cell(line[0].point or "") for line in grids[0].lines]
        most = max((case.least for case in defined.least_when), default=0)
        # What only some devices need, where the paper is for any.
        more = [
            defined.cell(point)
            for point in defined.made_up([line[0].point or "" for line in grids[0].lines], most)
        ]
        body: list[list[Words]] = [
            [point, *map(_cell, series)] for point in (laid_out if known else more) or [""] * _SPARE_POINTS
        ]
    elif table.points and not table.points.side_by_side:
        # A line for each set point and series, with its readings across the page.
        points = [table.points.cell(grid.point) for grid in grids if grid.point]
        spare = 0 if points else 1 if table.study else _SPARE_POINTS
        header = [
            noted(table.points.label, table.points.unit),
            _("Quantity"),
            *map(str, range(1, rows + 1)),
        ]
        body = [
            [point, _heading(each, each.unit), *[_cell(each)] * rows]
            for point in [*points, *[""] * spare]
            for each in series
        ]
    elif columns := grids[0].columns:
        narrow = table.points and len(series) == 1
        caption = noted(caption, series[0].unit) if narrow else caption
        header = ["#", *(str(c.short) if narrow else _heading(c, c.series.unit) for c in columns)]
        body = [[str(row), *(_cell(column.series) for column in columns)] for row in range(1, rows + 1)]
    else:
        header = [
            "#",
            *(f"{_heading(each, each.unit)} @" for _point in range(_SPARE_POINTS) for each in series),
        ]
        body = [[str(row), *[""] * (len(header) - 1)] for row in range(1, rows + 1)]
    yield Table(header, body, "^" * len(header), caption)
    if table.instruction:
        yield Paragraph(str(table.instruction))
