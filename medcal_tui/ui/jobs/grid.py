"""Drawing one grid of readings, with its means and trends."""

from collections.abc import Callable
from functools import partial

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.procedures.layout import Column, Grid
from medcal_tui.ui.jobs.listed import ListPanel, Styled
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.editor import Editor
from medcal_tui.ui.kit.plots import spark
from medcal_tui.ui.kit.text import clean, clickable, fit, join, scroll_bar, scrolled, width_of
from medcal_tui.workflow.jobs.progress import Place, row_count

_NARROWEST = 8
_WIDEST = 32
_GUTTER = 6
FIXED_LINES = 3


class GridPanel:
    def __init__(self, session: JobSession, editor: Editor, go: Callable[[Place], None]) -> None:
        self._session, self._editor, self._go = session, editor, go
        self._top = self._left = 0
        self._list = ListPanel(session, self._cell, go)

    def draw(self, grid: Grid, width: int, height: int) -> list[Text]:
        session = self._session
        if grid.lines and row_count(session.job, session.run, grid) == 1:
            return self._list.draw(grid, width, height)
        count, shown = row_count(session.job, session.run, grid), max(height - FIXED_LINES, 1)
        # Scrolling repaints every row, so jump, and keep the row before the cursor in view.
        at = session.place.row - 1
        if not self._top <= at < self._top + shown:
            self._top = at - (shown > 2)
        if waiting := session.aid.waiting_row(grid):
            self._top = scrolled(self._top, waiting - 1, count, shown)
        self._top = scrolled(self._top, at, count, shown)
        rows = range(self._top + 1, min(self._top + shown, count) + 1)
        labels = ["#", *map(str, rows), _("mean"), _("trend")]
        lines = [fit(label, _GUTTER - 1, ">", "dim") for label in labels]
        if not session.finished and session.place.row in rows:
            lines[session.place.row - self._top] = fit(f"▸ {session.place.row}", _GUTTER - 1, ">", "strong")
        columns = [self._column(grid, index, rows) for index in range(len(grid.columns))]
        self._left = min(self._left, session.place.column)
        while (
            self._left < session.place.column
            and _span(columns[self._left : session.place.column + 1]) > width
        ):
            self._left += 1
        last = self._left + 1
        while last < len(columns) and _span(columns[self._left : last + 1]) <= width:
            last += 1
        row = session.place.row
        back = clickable("‹", partial(self._go, Place(grid.id, row, self._left - 1))) if self._left else " "
        on = clickable("›", partial(self._go, Place(grid.id, row, last))) if last < len(columns) else ""
        # One reading has no mean and no trend.
        del lines[len(lines) - 2 * (count == grid.table.rows == 1) :]
        head, *body = (
            join(line, " " if y else back, *(c[y] for c in columns[self._left : last]), "" if y else on)
            for y, line in enumerate(lines)
        )
        cells = scroll_bar(
            body[: len(rows)],
            self._top,
            count,
            lambda to: self._go(Place(grid.id, to + 1, session.place.column)),
        )
        return [head, *cells, *body[len(rows) :]]

    def _column(self, grid: Grid, index: int, rows: range) -> list[Text]:
        """Its heading, cells, mean and trend, all one width."""
        session, column = self._session, grid.columns[index]
        units = {other.series.unit for other in grid.columns}
        heading = " ".join([str(column.short), *([column.series.unit] if len(units) > 1 else [])]).strip()
        flagged = {
            flag.row
            for flag in session.evaluation.warnings
            if flag.series == column.name and flag.needs_explanation
        }
        cells = [self._cell(column, row, row in flagged) for row in rows]
        summary = session.evaluation.summaries.get(column.name)
        mean = summary.mean_text if summary else ""
        active = index == session.place.column and not session.finished
        texts = (heading, mean, self._editor.text if active else "", *(value for (value, _s), _mark in cells))
        size = min(max(_NARROWEST, *(width_of(text) + 1 for text in texts)), _WIDEST)
        lines = [join(" ", fit(heading, size, ">", "heading" if active else "dim"), " ")]
        for row, (value, mark) in zip(rows, cells, strict=True):
            if active and row == session.place.row:
                typing = self._editor.text or not session.job.versions(session.run, column.name, row)
                shown = self._editor.draw(size) if typing else fit(value[0], size, ">", "cursor")
                line = join(" ", shown, mark)
            elif (spare := size - width_of(value[0])) >= 0:
                line = join(" " * (1 + spare), value, mark)
            else:
                line = join(" ", fit(clean(*value), size), mark)
            lines.append(clickable(line, partial(self._go, Place(grid.id, row, index))))
        values = [float(v) for v in session.evaluation.readings.get(column.name, ()) if v] if summary else []
        trend = spark(values[1 - size :] if len(values) > 1 else [])
        return [*lines, join(" ", fit(mean, size, ">", "strong"), " "), join(" ", fit(trend, size, ">"), " ")]

    def _cell(self, column: Column, row: int, flagged: bool) -> tuple[Styled, Styled]:
        """The value, and a one-character mark."""
        session = self._session
        versions = session.job.versions(session.run, column.name, row)
        if not versions:
            live = session.aid.live(column, row)
            return (f"~{live}" if live else "·", "dim"), (" ", "")
        reading = versions[-1]
        value = column.series.display(reading.value)
        if len(versions) > 1:
            return (_("conflict"), "bad"), ("!", "bad")
        if reading.status == "missed":
            return (_("missed"), "warn"), (" ", "")
        if not reading.counts:
            return (f"({value})", "dim"), ("x", "dim")
        if flagged:
            return (value, "warn"), ("?", "warn")
        corrected = not session.job.is_first(session.job.as_entered(reading))
        mark = "L" if reading.status == "late" else "*" if corrected else ""
        return (value, ""), (mark, "accent") if mark else (" ", "")


def _span(columns: list[list[Text]]) -> int:
    return _GUTTER + sum(column[0].cell_len for column in columns) + 1
