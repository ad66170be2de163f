"""The results and the selected result's budget, as the Readings tab shows them."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.metrology.rounding import figure
from medcal_tui.procedures.evaluation.outcome import DISTRIBUTIONS, Result
from medcal_tui.procedures.layout import Grid
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.plots import bar
from medcal_tui.ui.kit.text import (
    Cell,
    beyond,
    clean,
    clickable,
    join,
    marked,
    scroll_bar,
    scrolled,
    table,
    wrap,
)


class ResultsPanel:
    """`key` is shown beside a list that goes on, where the arrows do not move through it."""

    def __init__(self, session: JobSession, key: str = "") -> None:
        self._session, self._key = session, key
        self._top = 0
        self._followed = ""

    @property
    def _results(self) -> list[Result]:
        return self._session.evaluation.results

    @property
    def selected(self) -> Result | None:
        results = self._results
        return next((r for r in results if r.key == self._session.result), results[0] if results else None)

    def select(self, key: str) -> None:
        self._session.result = key

    def step(self, by: int) -> None:
        if selected := self.selected:
            keys = [result.key for result in self._results]
            self.select(keys[(keys.index(selected.key) + by) % len(keys)])

    def follow(self, grid: Grid) -> None:
        """Select a result that this grid feeds. The one just finished stays until the grid has a reading."""
        session, selected = self._session, self.selected
        names = {column.name for column in grid.columns}
        waiting = not any(session.evaluation.readings.get(name) for name in names)
        # In a list each line has a result of its own, and the newest is the one to see.
        newest = [r.series for r in session.job.history[-1:] if grid.lines and r.series in names]
        followed, names = "".join((grid.id, *newest)), set(newest) or names
        if followed == self._followed or (waiting and selected and selected.budget):
            return
        self._followed = followed
        fed = [result.key for result in self._results if names & set(result.columns)]
        if fed and session.result not in fed:
            self.select(fed[0])

    def no_budget(self, result: Result) -> str:
        """Why there is none to show."""
        measurand = self._session.job.procedure.results[result.id]
        if result.reason:
            return str(result.reason)
        if result.status == "incomplete" and measurand.uncertainty and not measurand.reading:
            return _("It appears from the second reading on.")
        return _("This result has no uncertainty budget.")

    def heights(self) -> tuple[int, int]:
        """The lines that the results and the longest budget would like."""
        return 1 + len(self._results), 1 + max((len(r.budget) for r in self._results), default=0)

    def results(self, width: int, height: int) -> list[Text]:
        results, selected = self._results, self.selected
        if selected is None or height < 2:
            return []
        at = next(index for index, result in enumerate(results) if result is selected)
        self._top = scrolled(self._top, at, len(results), height - 1)
        places = range(len(results))[self._top : self._top + height - 1]
        shown = [results[row] for row in places]
        title = (
            _("Results (provisional)")
            if any(r.provisional and r.status == "ok" for r in shown)
            else _("Results")
        )
        heading = clean(title, "heading")
        if len(shown) < len(results):
            heading = join(
                (f"{title} {at + 1}/{len(results)}", "heading"), (self._key, "key"), gap=" " * bool(self._key)
            )
        factors = {result.k_text for result in results if result.k_text}
        common = factors.pop() if len(factors) == 1 else ""
        limits = [result.limit for result in shown if result.limit]
        limit_title = _("Reference") if all(limit.informative for limit in limits) else _("Limit")
        header: list[Cell] = [
            heading,
            _("Value"),
            "",
            f"U (k={common})" if common else "U",
            limit_title * bool(limits),
            "",
        ]
        head, *rows = table(header, (_result_row(r, not common) for r in shown), width - 2, "<><>>")
        lines = [
            clickable(
                marked(line, width, row == at, beyond(row, places, len(results))),
                partial(self.select, results[row].key),
            )
            for row, line in zip(places, rows, strict=True)
        ]
        barred = scroll_bar(lines, self._top, len(results), lambda row: self.select(results[row].key))
        return [join("  ", head), *barred]

    def budget(self, width: int, height: int) -> list[Text]:
        result = self.selected
        if result is None or height < 2:
            return []
        title = clean(_("Budget: {result}", result=result.short), "heading")
        if not result.budget:
            lines = [title, *wrap(self.no_budget(result), width - 2, "dim")]
            return [join("  ", line) for line in lines[:height]]
        parts = list(result.budget)
        hidden = len(parts) - (height - 1)
        if hidden > 0:
            parts = sorted(parts, key=lambda part: -abs(part.share))[: height - 1]
            title = join(title, " ", (_("({count} more under Budget)", count=hidden), "dim"))
        rows: list[Sequence[Cell]] = [
            (
                join(str(part.label), (" " + _("(assumed)") if part.assumed else "", "dim")),
                clean(_(DISTRIBUTIONS[part.distribution]), "dim") if width >= 76 else "",
                figure(part.u),
                figure(part.sensitivity),
                bar(part.share, 10 if width < 90 else 20),
                f"{part.share * 100:z.0f} %",
            )
            for part in parts
        ]
        return [
            join("  ", line)
            for line in table([title, "", "u", "c", _("Share"), ""], rows, width - 2, "<<>><>")
        ]


def _result_row(result: Result, with_k: bool) -> Sequence[Cell]:
    limit, verdict = result.limit, result.verdict
    outcome: Cell = ""
    if verdict:
        outcome = clean(str(verdict), "good" if verdict.outcome == "pass" else "bad")
    elif limit and limit.within is not None:
        outcome = clean(_("within"), "good") if limit.within else clean(_("OUTSIDE"), "bad")
    known = result.reported_value is not None
    return (
        str(result.short),
        clean(
            result.number_text, "bad" if (result.kind, result.reported_value) == ("check", "no") else "strong"
        )
        if known
        else clean("–" if result.status == "incomplete" else result.number_text, "dim"),
        result.unit_text,
        (result.deciding_U or result.reported_U or "")
        + (f" (k={result.k_text})" if with_k and result.k_text else ""),
        limit.short if limit else "",
        outcome,
    )
