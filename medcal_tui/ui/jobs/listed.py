"""Drawing a table of single readings as a list: a line to each set point."""

from collections.abc import Callable
from functools import partial

from rich.text import Text

from medcal_tui.procedures.layout import Column, Grid
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.text import clean, clickable, fit, join, scroll_bar, scrolled, width_of
from medcal_tui.workflow.jobs.progress import Place

_NARROWEST, _WIDEST = 10, 28
Styled = tuple[str, str]  # text and its style


class ListPanel:
    def __init__(
        self,
        session: JobSession,
        cell: Callable[[Column, int, bool], tuple[Styled, Styled]],
        go: Callable[[Place], None],
    ) -> None:
        self._session, self._cell, self._go = session, cell, go
        self._top = 0

    def draw(self, grid: Grid, width: int, height: int) -> list[Text]:
        session, lines, points = self._session, grid.lines, grid.table.points
        across, shown = len(lines[0]), max(height - 1, 1)
        at = min(session.place.column // across, len(lines) - 1)
        # The line after the cursor's stays in view, since it is the next setting.
        for line in (min(at + 1, len(lines) - 1), at):
            self._top = scrolled(self._top, line, len(lines), shown)
        names = [str(points and points.label), *(str(line[0].place) for line in lines)]
        side = min(max(map(width_of, names)) + 2, width // 2)
        units = len({column.series.unit for column in lines[0]}) > 1
        headings = [f"{column.short} {column.series.unit * units}".strip() for column in lines[0]]
        typed = width_of(session.editor.text) + 1
        size = min(
            max(_NARROWEST, typed, *map(width_of, headings)), _WIDEST, (width - side - 1) // across - 2
        )
        head = join(
            fit(names[0], side, ">", "dim"), *(join(" ", fit(h, size, ">", "dim"), " ") for h in headings)
        )
        body = []
        for index in range(self._top, min(self._top + shown, len(lines))):
            here = index == at and not session.finished
            name = fit("▸ " * here + names[index + 1], side, ">", "strong" if here else "dim")
            cells = (self._drawn(grid, index * across + offset, size) for offset in range(across))
            body.append(join(name, *cells, " ", self._verdict(lines[index])))
        return [
            head,
            *scroll_bar(body, self._top, len(lines), lambda to: self._go(Place(grid.id, 1, to * across))),
        ]

    def _drawn(self, grid: Grid, index: int, size: int) -> Text:
        session, column = self._session, grid.columns[index]
        flagged = any(f.series == column.name and f.needs_explanation for f in session.evaluation.warnings)
        value, mark = (clean(*part) for part in self._cell(column, 1, flagged))
        shown = fit(value, size, ">")
        if index == session.place.column and not session.finished:
            typing = session.editor.text or not session.job.versions(session.run, column.name, 1)
            shown = session.editor.draw(size) if typing else fit(value.plain, size, ">", "cursor")
        return clickable(join(" ", shown, mark), partial(self._go, Place(grid.id, 1, index)))

    def _verdict(self, line: tuple[Column, ...]) -> Text:
        """Only a failure, beside the reading that caused it."""
        names = {column.name for column in line}
        own = (r for r in self._session.evaluation.results if r.point and names.issuperset(r.columns))
        failed = next((result for result in own if result.failed), None)
        return clean(str(failed.verdict), "bad") if failed else Text()
