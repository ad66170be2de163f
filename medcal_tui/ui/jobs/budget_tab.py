"""Every result's full budget, one result at a time, with Monte Carlo on demand."""

from functools import partial
from typing import TYPE_CHECKING

from rich.text import Text

from medcal_tui.i18n import Refusal, _
from medcal_tui.procedures.evaluation import budget_text, monte_carlo
from medcal_tui.procedures.evaluation.outcome import Evaluation, Result
from medcal_tui.ui.jobs.results import ResultsPanel
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.plots import bar
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import Cell, clean, rule, spread, table, width_of, wrap
from medcal_tui.ui.kit.view import Action, Key, View

if TYPE_CHECKING:
    from medcal_tui.metrology.montecarlo import Simulation

_SIMULATION_LINES = 5  # besides the bars
_FEWEST_BARS, _MOST_BARS = 3, 12


class BudgetTab(View):
    def __init__(self, session: JobSession) -> None:
        self._session = session
        self._panel = ResultsPanel(session)
        self._reader = Reader("", lambda width: self._lines)
        self._lines: list[Text] = []
        self._overflows = False
        self._simulated: Evaluation | None = None
        self._runs: dict[str, Simulation | None] = {}

    @property
    def _simulations(self) -> dict[str, "Simulation | None"]:
        """By result; None while it runs. They are forgotten as soon as the job changes."""
        if self._simulated is not self._session.evaluation:
            self._simulated, self._runs = self._session.evaluation, {}
        return self._runs

    def help(self) -> str:
        return _(
            "Each row is one source of uncertainty: u is its standard uncertainty, c its sensitivity "
            "coefficient, dof its degrees of freedom, and the share is of the variance. "
            "TUR is the limit over U.\n\n"
            "Monte Carlo (JCGM 101) draws from each source's own distribution. Where one rectangular source "
            "dominates, first order is usually not validated, because its interval is wider than need be. "
            "Under Details, the certificate can be given the Monte Carlo intervals too."
        )

    def note(self) -> Cell:
        if self._overflows:
            return Text(_("↑ ↓ choose a result. PgUp PgDn scroll its budget."), "dim")
        return Text(_("↑ ↓ choose a result."), "dim")

    def actions(self) -> list[Action]:
        return [Action(_("Check this result by Monte Carlo"), self._simulate, "f5", _("Monte Carlo"))]

    def press(self, key: Key) -> bool:
        if key.name not in ("up", "down"):
            return self._reader.press(key)
        self._panel.step(1 if key.name == "down" else -1)
        self._reader.top = 0
        return True

    def _simulate(self) -> None:
        result, runs = self._panel.selected, self._simulations
        if result is None or result.key in runs:
            return
        if result.model is None:
            raise Refusal("“{result}” has no uncertainty to propagate.", result=result.label)
        runs[result.key] = None
        self.shell.background(
            partial(monte_carlo.simulate_result, result, self._session.evaluation.digits),
            lambda run: runs.update({result.key: run}),
            lambda error: runs.pop(result.key),
        )

    def draw(self, width: int, height: int) -> list[Text]:
        result = self._panel.selected
        if result is None:
            return wrap(_("There is no result yet. Enter readings under Readings."), width)
        lines = _budget(result, width, self._panel.no_budget(result))
        wanted = self._panel.heights()[0]
        simulated = result.key in self._simulations
        spare = height - len(lines) - (_SIMULATION_LINES + _FEWEST_BARS) * simulated
        # The list of results gives way, down to nothing: the budget names its own result.
        listed = self._panel.results(width, min(wanted, spare, max(height // 3, 7))) if spare > 2 else []
        if simulated:
            bars = height - len(listed) - len(lines) - _SIMULATION_LINES
            lines += self._simulation(result, width, max(_FEWEST_BARS, min(bars, _MOST_BARS)))
        self._lines, self._overflows = lines, len(listed) + len(lines) > height
        return [*listed, *self._reader.draw(width, height - len(listed))]

    def _simulation(self, result: Result, width: int, bars: int) -> list[Text]:
        run = self._simulations[result.key]
        if run is None:
            return [rule(width, _("Monte Carlo")), clean(_("Running…"), "dim")]
        intervals, verdict = monte_carlo.simulation_lines(run, result.unit)
        *drawn, axis, ends = monte_carlo.histogram(run, min(width, 120), bars)
        return [
            rule(width, monte_carlo.simulation_title(run)),
            *wrap(verdict, width, "good" if run.validated else "warn"),
            *wrap(intervals, width),
            *(clean(row, "accent") for row in drawn),
            clean(axis),
            clean(ends, "dim"),
        ]


def _budget(result: Result, width: int, lacking: str) -> list[Text]:
    stated = result.value_text + (f"   U = {result.U_text}" if result.U_text else "")
    stated += f"   {_('provisional')}" * result.provisional
    lines = [rule(width), spread(clean(str(result.label), "heading"), clean(stated, "strong"), width)]
    lines += _rows(result, width) if result.budget else wrap(lacking, width, "dim")
    for note in budget_text.budget_notes(result):
        lines += wrap(note, width, indent=2)
    return lines


def _rows(result: Result, width: int) -> list[Text]:
    """The bars take what room the figures leave, and the distribution is cut before the source is."""
    header, rows = budget_text.budget_header(), [budget_text.budget_cells(row) for row in result.budget]
    widths = [max(map(width_of, column)) for column in zip(header, *rows, strict=True)]
    if sum(widths) + 2 * len(widths) + 6 > width:
        header[1:3] = ["", header[1]]
        for cells in rows:
            cells[1:3] = ["", f"{cells[1]} {_abridged(cells[2])}"]
        widths = [max(map(width_of, column)) for column in zip(header, *rows, strict=True)]
    room = max(5, min(30, width - sum(widths) - 2 * sum(map(bool, widths))))
    body: list[list[Cell]] = [
        [*cells, bar(row.share, room)] for cells, row in zip(rows, result.budget, strict=True)
    ]
    return table([*header, ""], body, width, budget_text.BUDGET_ALIGN)


def _abridged(distribution: str) -> str:
    """`rect`, `norm`, `t`. The Chinese names are short already."""
    return distribution.split()[-1][:4] if distribution.isascii() else distribution
