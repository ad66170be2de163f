"""The raw record's readings, with where each came from and every change to one."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from exports.document import Block, Section
from medcal_tui.i18n import _
from medcal_tui.metrology.numbers import plain
from medcal_tui.metrology.repeatability import RANGE_METHOD
from medcal_tui.metrology.rounding import figure
from medcal_tui.metrology.units import brief
from medcal_tui.procedures.layout import Column, Grid, resolve
from medcal_tui.workflow.documents.results import run_name
from medcal_tui.workflow.documents.sections import noted, paragraphs, table
from medcal_tui.workflow.jobs.findings.measurement import reused_from
from medcal_tui.workflow.jobs.job import AS_LEFT, ORIGINS, RUNS, STATUSES, Job, Reading
from medcal_tui.workflow.jobs.schedule import off_schedule

# What fits across an A4 page.
_MOST_COLUMNS = 8
_LONGEST_LINE = 10
_MOST_LABELS = 16


def stamp(time: str) -> str:
    """`2026-01-05 09:30:12 +08:00`."""
    return f"{time[:10]} {time[11:19]} {time[-6:]}"


class _Sheet:
    """The readings of one run."""

    def __init__(self, job: Job, run: str) -> None:
        self.job, self.run, self.evaluation = job, run, job.evaluation(run)
        self.marks: dict[tuple[str, int], list[str]] = {}
        for number, reading in enumerate(_changes(job), 1):
            if reading.run == run:
                self.marks.setdefault((reading.series, reading.row), []).append(f"†{number}")
        self.times: dict[tuple[str, int], str] = {}
        for reading in job.taken:
            if reading.run == run and reading.origin in ("typed", "serial", "simulated"):
                self.times.setdefault((reading.series, reading.row), reading.time[11:19])

    def tables(self) -> Iterator[Block]:
        laid_out = {column.name for grid in self.evaluation.grids for column in grid.columns}
        others = dict.fromkeys(r.series for r in self.job.readings(self.run) if r.series not in laid_out)
        unused = [resolve(self.job.procedure, name) for name in others]
        for grid in self.evaluation.grids:
            yield from self._grid(grid, str(grid.label))
        for column in unused:
            yield from self._grid(
                Grid(column.table, column.point, (column,)), noted(column.label, _("not used"))
            )

    def _grid(self, grid: Grid, title: str) -> Iterator[Block]:
        last = self.job.last_row(self.run, (column.name for column in grid.columns))
        rows, caption = range(1, last + 1), noted(title, run_name(self.job, self.run))
        if grid.lines and last == 1:
            yield self._listed(grid, caption)
        elif len(grid.columns) == 1 and 0 < last <= _LONGEST_LINE and not grid.table.interval:
            yield self._across(grid.columns[0], rows, caption)
        elif last:
            # Nine columns are five and four, not eight and one.
            across = math.ceil(len(grid.columns) / math.ceil(len(grid.columns) / _MOST_COLUMNS))
            for start in range(0, len(grid.columns), across):
                yield self._down(grid.columns[start : start + across], rows, caption, grid)
        for column in grid.columns:
            source, model = reused_from(self.job, self.run, column.name)
            if source:
                yield from paragraphs(
                    _(
                        "This study was reused from job {job}, on the model “{model}”.",
                        job=source,
                        model=model,
                    )
                )
            elif grid.table.study and last:
                yield from paragraphs(_("This study was measured on this device."))

    def _listed(self, grid: Grid, caption: str) -> Block:
        points, lines = grid.table.points, grid.lines
        header = [str(points and points.label), *(noted(c.series.label, c.series.unit) for c in lines[0])]
        rows = [[str(line[0].place), *(self._cell(column, 1) for column in line)] for line in lines]
        if any(map(self._correction, grid.columns)):
            header.append(_("Standard's correction"))
            for row, line in zip(rows, lines, strict=True):
                row.append("; ".join(filter(None, map(self._correction, line))))
        return table(header, rows, "^", caption)

    def _across(self, column: Column, rows: range, caption: str) -> Block:
        summary = self._summary(column) if len(rows) > 1 or self._correction(column) else {}
        cells = [*(self._cell(column, row) for row in rows), *summary.values()]
        titles = [*map(str, rows), *summary] if len(cells) > 1 else [str(column.label)]
        return table(titles, [cells], "^", " / ".join(filter(None, (caption, column.series.unit))))

    def _down(self, columns: Sequence[Column], rows: range, caption: str, grid: Grid) -> Block:
        lines = [[str(row), *(self._cell(column, row) for column in columns)] for row in rows]
        summaries = [self._summary(column) for column in columns]
        for label in dict.fromkeys(label for summary in summaries for label in summary if len(rows) > 1):
            lines.append([label, *(summary.get(label, "") for summary in summaries)])
        if len(rows) == 1 and any(map(self._correction, columns)):
            lines.append([_("Standard's correction"), *map(self._correction, columns)])
        header = [_("Row"), *(noted(column.label, column.series.unit) for column in columns)]
        if grid.table.interval:
            times = [
                min(filter(None, (self.times.get((c.name, row)) for c in columns)), default="")
                for row in rows
            ]
            if any(times):
                header.append(_("Time"))
                lines = [[*line, time] for line, time in zip(lines, times + [""] * len(lines), strict=False)]
        return table(header, lines, "^", caption)

    def _cell(self, column: Column, row: int) -> str:
        texts = []
        for reading in self.job.versions(self.run, column.name, row):
            text = column.series.display(reading.value) if reading.value else _(STATUSES[reading.status])
            texts.append({"excluded": f"({text})", "late": f"{text} ‡"}.get(reading.status, text))
        return " ".join(filter(None, (" ≠ ".join(texts), *self.marks.get((column.name, row), ()))))

    def _correction(self, column: Column) -> str:
        summary = self.evaluation.summaries.get(column.name)
        return summary.correction if summary else ""

    def _summary(self, column: Column) -> dict[str, str]:
        if (summary := self.evaluation.summaries.get(column.name)) is None:
            return {}
        figures = {_("Mean"): summary.mean_text, "s": "" if summary.s is None else figure(summary.s, 2)}
        if column.series.repeatability == "range" and summary.n in RANGE_METHOD:
            values = [Decimal(cell) for cell in self.evaluation.readings[column.name] if cell is not None]
            spread, (divisor, _dof) = max(values) - min(values), RANGE_METHOD[summary.n]
            figures = {_("Mean"): summary.mean_text, _("Range R"): brief(plain(spread), column.series.unit)}
            figures[f"s = R/{divisor}"] = figure(float(spread / divisor), 2)
        return figures | ({_("Standard's correction"): summary.correction} if summary.correction else {})


def readings(job: Job) -> Section:
    blocks = [block for run in job.runs for block in _Sheet(job, run).tables()]
    statuses = {reading.status for run in job.runs for reading in job.readings(run)}
    blocks += paragraphs(
        "" if job.history else _("No reading has been taken."),
        _("Readings, means and s are as read. The results include the standard's correction.")
        if any(s.correction for run in job.runs for s in job.evaluation(run).summaries.values())
        else "",
        _("† and a number refer to the list of changes to readings.") if _changes(job) else "",
        _("A reading in brackets is excluded from the results.") if "excluded" in statuses else "",
        _("‡ marks a reading taken later than its schedule.") if "late" in statuses else "",
        _("≠ joins versions from two laptops, of which none counts yet.") if job.conflicted else "",
    )
    return Section("readings", _("Readings"), blocks)


def origins(job: Job) -> Section:
    """Who took which readings, when and how."""
    groups: dict[tuple[str, ...], list[Reading]] = {}
    for r in job.taken:
        groups.setdefault((r.run, r.operator, r.origin, r.instrument, r.profile, r.port), []).append(r)
    rows = []
    for (run, operator, origin, *source), group in groups.items():
        columns = [resolve(job.procedure, name) for name in dict.fromkeys(r.series for r in group)]
        # Forty labels would hide who and when.
        labels = dict.fromkeys(
            str(c.table.label if len(columns) > _MOST_LABELS else c.label) for c in columns
        )
        times = dict.fromkeys((stamp(group[0].time), stamp(group[-1].time)))
        how = noted(_(ORIGINS.get(origin, origin)), ", ".join(filter(None, source)))
        rows.append(
            [noted("; ".join(labels), run_name(job, run)), str(len(group)), how, operator, " – ".join(times)]
        )
    header = [_("Readings"), _("Count"), _("Origin"), _("Recorded by"), _("Time")]
    blocks: list[Block] = [table(header, rows, "<^<")] if rows else []
    return Section("origins", _("Origin of the readings"), [*blocks, *paragraphs(*_off_schedule(job))])


def _off_schedule(job: Job) -> Iterator[str]:
    for run in job.runs:
        for grid in job.evaluation(run).grids:
            if hurried := off_schedule(job, run, grid):
                yield _(
                    "{label}: the rows were not entered on schedule. Rows: {rows}, due every {interval} s; "
                    "typed within {seconds} s.",
                    label=noted(grid.label, run_name(job, run)),
                    rows=hurried[0],
                    interval=f"{grid.table.interval:g}",
                    seconds=hurried[1],
                )


def _changes(job: Job) -> list[Reading]:
    return [reading for reading in job.history if not job.is_first(reading)]


def corrections(job: Job) -> Section:
    versions, rows = {reading.id: reading for reading in job.history}, []
    for number, reading in enumerate(_changes(job), 1):
        column = resolve(job.procedure, reading.series)
        place = _("{series}, row {row}", series=column.label, row=reading.row)
        old = " ≠ ".join(_version(column, versions[i]) for i in reading.replaces if i in versions) or "-"
        who = f"{reading.operator}, {stamp(reading.time)}"
        new = _version(column, reading)
        # An as-left run may have gone with its last reading.
        run = _(RUNS[AS_LEFT]) if reading.run == AS_LEFT else run_name(job, reading.run)
        rows.append([f"†{number}", noted(place, run), old, new, reading.reason, who])
    header = ["†", _("Reading"), _("Old value"), _("New value"), _("Reason"), _("Changed by")]
    return Section("corrections", _("Changes to readings"), [table(header, rows, "^<^^<")] if rows else [])


def _version(column: Column, reading: Reading) -> str:
    if not reading.value:
        return _(STATUSES[reading.status])
    text = column.series.stated(reading.value)
    return noted(text, _("excluded") if reading.status == "excluded" else "")
