"""The Readings tab: instruction, grid, results and budget, and the actions on them."""

import math
from collections.abc import Callable
from functools import partial

from rich.text import Text

from medcal_tui.i18n import N_, Refusal, _
from medcal_tui.procedures.layout import Grid
from medcal_tui.ui.jobs import dialogs
from medcal_tui.ui.jobs.entry import ReadingEntry
from medcal_tui.ui.jobs.grid import FIXED_LINES, GridPanel
from medcal_tui.ui.jobs.results import ResultsPanel
from medcal_tui.ui.jobs.session import JobSession, blames_point
from medcal_tui.ui.kit.text import (
    Cell,
    beside,
    clean,
    clickable,
    fit,
    join,
    marked,
    padded,
    pressing,
    rule,
    sentences,
    spread,
    table,
    wrap,
)
from medcal_tui.ui.kit.view import REMOVING, Action, Key, View
from medcal_tui.workflow.jobs import progress, readings
from medcal_tui.workflow.jobs.details import unrecorded
from medcal_tui.workflow.jobs.job import ENDED, ORIGINS, RUNS

_SIDE_BY_SIDE = 130


class ReadingsTab(ReadingEntry):
    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self._grid = GridPanel(session, self.editor, self.go)
        self._results = ResultsPanel(session, "^N")

    def title(self) -> str:
        return _("Readings")

    def help(self) -> str:
        grid = self.session.grid
        steps = [self.session.job.procedure.instruction, grid.table.instruction if grid else ""]
        usage = _(
            "Type a value and press Enter: it is saved, and the cursor moves on. A unit may follow, as in "
            "2360 uJ. The arrows move between cells, and a block pasted from a spreadsheet fills them. In a "
            "table with no fixed length, Enter on an empty cell ends it.\n"
            "Marks: ? doubtful, * corrected, x excluded, L taken late, ! two laptops disagree, ~ live from "
            "an instrument and not yet captured."
        )
        return "\n\n".join([*(str(step).strip() for step in steps if step), usage])

    def actions(self) -> list[Action]:
        session = self.session
        tables = [grid.table for grid in session.evaluation.grids]
        actions = [
            Action(
                _("Correct the reading under the cursor, or the last one"),
                self.correct,
                "f2",
                _("Correct"),
                "edit change fix 修改 编辑",
            ),
            Action(_("Next table"), partial(self._turn, 1), "f8", _("Next table")),
            *session.aid.actions(),
            Action(_("List the tables and go to one"), self._list_tables, "f9", _("List")),
            Action(_("Previous table"), partial(self._turn, -1), "pageup"),
            Action(_("Show the next result's budget"), partial(self._results.step, 1), "ctrl+n"),
            Action(_("Exclude a reading, or count it again"), self.exclude, "delete", words=REMOVING),
            Action(_("Empty this cell"), self._empty, words=f"clear 清除 {REMOVING}"),
            Action(
                _("Shift a row or a column by a cell"),
                self._shift,
                "ctrl+k",
                words="move insert skipped 移动 插入 错位",
            ),
        ]
        if any(table.points for table in tables):
            actions.insert(
                1,
                Action(
                    self.session.termed(N_("Add a set point")),
                    self._add_point,
                    "f7",
                    self.session.termed(N_("Point")),
                ),
            )
            actions.append(
                Action(self.session.termed(N_("Remove this set point")), self._remove_point, words=REMOVING)
            )
            actions.append(
                Action(
                    self.session.termed(N_("Change a set point, keeping its readings")),
                    self._change_point,
                    "ctrl+e",
                    words="move edit correct 移动 更正",
                )
            )
        if self.unsaved():
            actions.append(Action(_("Save the typed value"), self.enter, "enter"))
        if any(table.study for table in tables):
            actions.append(Action(_("Reuse a repeatability study"), partial(self._ask, dialogs.study_picker)))
        return actions

    def press(self, key: Key) -> bool:
        if key.name == "pagedown":
            self._turn(1)
        return key.name == "pagedown" or super().press(key)

    def _ask(self, dialog: Callable[[JobSession], View]) -> None:
        self.prepare_change()
        self.shell.open(dialog(self.session))

    def _empty(self) -> None:
        from medcal_tui.ui.jobs import moving

        self.prepare_change()
        self.shell.open(moving.empty_form(self.session, *self.target()))

    def _shift(self) -> None:
        from medcal_tui.ui.jobs import moving

        self.prepare_change()
        self.shell.open(moving.shift_form(self.session, self.target()))

    def _change_point(self) -> None:
        from medcal_tui.ui.jobs import moving

        self._ask(moving.point_form)

    def _list_tables(self) -> None:
        self.session.require_clear()
        self.shell.open(dialogs.table_picker(self.session))

    def _add_point(self) -> None:
        session, grid = self.session, self.session.grid
        table = grid.table.points_of if grid and grid.table.points and grid.columns else ""
        if not table and session.job.effective:
            # The cursor has moved on from the table that was just finished.
            procedure = session.job.procedure
            table = procedure.tables[
                procedure.series[session.job.effective[-1].series.partition("@")[0]].table
            ].points_of
        self._ask(partial(dialogs.new_point, preferred=table))

    def _remove_point(self) -> None:
        session, column = self.session, self.session.column
        self.prepare_change()
        if column is None or column.point is None:
            raise Refusal("Put the cursor in the set point's table first.")
        session.job = readings.remove_point(session.lab, session.job, column.table, column.point)
        session.move(progress.first_empty(session.job, session.run))

    def _turn(self, by: int) -> None:
        session, grids = self.session, self.session.evaluation.grids
        session.require_clear()
        if session.grid:
            session.enter(grids[([grid.id for grid in grids].index(session.grid.id) + by) % len(grids)])

    def _wait(self) -> float | None:
        """Seconds until the cursor's row is due, in a timed table that has begun."""
        session, grid = self.session, self.session.grid
        if not grid or not grid.table.interval or session.finished or session.job.state == "issued":
            return None
        row, schedule = session.place.row, session.schedule(grid)
        begun = all(session.job.versions(session.run, column.name, row) for column in grid.columns)
        return schedule.wait(row) if schedule and row > 1 and not begun else None

    def interval(self) -> float | None:
        return 0.5 if (self._wait() or 0) > 0 else None

    def note(self) -> Cell:
        """A touch on it is Enter, which each of its prompts asks for."""
        return pressing(self._prompt(), "enter")

    def _prompt(self) -> Cell:
        session, column = self.session, self.session.column
        if session.finished and self.editor.text:
            return join((_("No cell is left for:"), "warn"), " ", self.editor.draw(30))
        if session.job.state in ENDED:
            return clean(_("This job has ended without a certificate. ^X reopens it."), "warn")
        if session.job.state == "issued":
            return clean(_("Issued. To change anything, amend it under Certificate."), "dim")
        if session.finished:
            closing = _("Enter: closing conditions.") * ("end" in unrecorded(session.job))
            point = self.session.termed(N_("F7 adds a set point.")) * bool(session.extensible)
            onwards = _("F4: budgets, then certificate.") * (not (point and closing))
            return clean(sentences(_("Every table is full."), point, closing, onwards), "good")
        if column is None:
            return ""
        if session.retyping is not None and session.job.versions(session.run, column.name, session.place.row):
            return clean(
                _("Retyping: the next value replaces this one. Enter alone goes back to the work."), "warn"
            )
        for flag in session.evaluation.warnings:
            if flag.series == column.name and blames_point(session.job, flag):
                return pressing(join(("^E ", "key"), (f"? {flag.message}", "warn")), "ctrl+e")
            if flag.needs_explanation and (flag.series, flag.row) == (column.name, session.place.row):
                return clean(f"? {flag.message}", "warn")
        if reading := session.job.cell(session.run, column.name, session.place.row):
            facts = (
                reading.time[:19].replace("T", " "),
                reading.operator,
                _(ORIGINS[reading.origin]),
                reading.reason,
            )
            return clean(" · ".join(filter(None, facts)), "dim")
        if column.series.kind == "check":
            return clean(_("{column}: type 1 for yes or 0 for no, then Enter.", column=column.label), "dim")
        if not column.table.rows:
            return clean(_("Type a value, then Enter. Enter alone ends this table."), "dim")
        return clean(_("{column}: type the value, then Enter.", column=column.label), "dim")

    def draw(self, width: int, height: int) -> list[Text]:
        grid = self.session.grid
        if grid is None:
            return self._outcome(width, height)
        self._results.follow(grid)
        if width >= _SIDE_BY_SIDE:
            left = min(width // 2, 78)
            work = self._work(grid, self.session.aid.lines(left), left, height)
            work = padded([*work, *self._tables(left, height - len(work))], height)
            return beside(work, left, self._outcome(width - left - 3, height))
        wanted, aid = sum(self._results.heights()) + 2, self.session.aid.lines(width)
        # An instrument's lines take their room from the budget, never from the grid.
        least = max(height // 2 + 1, 9) + len(aid)
        work = self._work(grid, aid, width, max(height - wanted, min(height, least)))
        return [*work, rule(width), *self._outcome(width, height - len(work) - 1)]

    def _work(self, grid: Grid, aid: list[Text], width: int, height: int) -> list[Text]:
        rows = progress.row_count(self.session.job, self.session.run, grid)
        tall = max(len(grid.lines) - FIXED_LINES + 1, rows)
        advice = wrap(" ".join(str(grid.table.instruction).split()), width, "dim")
        free = height - len(aid)
        # More than two of an instrument's lines mean trouble, and the instruction gives way to the rows.
        wanted, least = (10, 0) if len(aid) > 2 else (4 if free < 16 else 10, min(free - 7, 2))
        room = max(free - 1 - FIXED_LINES - min(tall, wanted), least, 0)
        if len(advice) > room:
            advice = advice[:room]
            if advice:
                advice[-1] = spread(advice[-1], pressing(clean("… F1", "key"), "f1"), width)
        lines = [self._heading(grid, width, rows), *advice]
        if not grid.columns:
            return [*lines, Text(), *self._point_prompt(grid, width), *aid]
        return [*lines, *self._grid.draw(grid, width, height - len(lines) - len(aid)), *aid]

    def _tables(self, width: int, height: int) -> list[Text]:
        """How far each table has got, where there is room for them all."""
        session, grids = self.session, self.session.evaluation.grids
        if len(grids) + 2 > height:
            return []
        states = (dialogs.table_state(session, grid) for grid in grids)
        rows = ((str(name), count, clean(str(word), style)) for name, count, (word, style) in states)
        lines = zip(grids, table((), rows, width - 2, "<>"), strict=True)
        return [
            Text(),
            rule(width, _("Tables")),
            *(
                clickable(marked(line, width, grid is session.grid), partial(self._open, grid))
                for grid, line in lines
            ),
        ]

    def _open(self, grid: Grid) -> None:
        self.session.require_clear()
        self.session.enter(grid)

    def _heading(self, grid: Grid, width: int, rows: int) -> Text:
        session, grids = self.session, self.session.evaluation.grids
        number = next(index for index, other in enumerate(grids, 1) if other is grid)
        units = {column.series.unit for column in grid.columns}
        named = grid.table.points.unit if grid.table.points and grid.point else None
        unit = units.pop() if len(units) == 1 and named not in units else ""
        name = join(
            (f"{number}/{len(grids)} ", "dim"),
            (f"{grid.label}, {unit}" if unit else str(grid.label), "heading"),
        )
        parts: list[Cell] = [clean(_("optional"), "dim")] if grid.table.optional else []
        if len(session.job.runs) > 1:
            parts.append(clean(_(RUNS[session.run]), "strong"))
        if grid.columns and grid.table.rows != 1 and not session.finished:
            row = session.place.row
            parts.append(
                _("row {row} of {rows}", row=row, rows=rows) if grid.table.rows else _("row {row}", row=row)
            )
        if (wait := self._wait()) is not None:
            minutes, seconds = divmod(math.ceil(wait), 60)
            due = _("next in {time}", time=f"{minutes}:{seconds:02}")
            parts.append(clean(due, "strong") if wait > 0 else clean(_("due now"), "warn"))
        if number < len(grids) and any(
            column.series.source for column in (*grid.columns, *grids[number].columns)
        ):
            # Whoever works a simulator sets the next point while reading this one.
            coming = grids[number]
            label = coming.label.qualified(coming.lines[0][0].place) if coming.lines else coming.label
            room = width - name.cell_len - join(*parts, gap=" · ").cell_len - 5
            text = clean(_("Next: {setting}", setting=label), "dim")
            parts.append(text if text.cell_len <= room else fit(text, max(room, 0)))
        return spread(pressing(name, "f9"), join(*parts, gap=" · "), width)

    def _point_prompt(self, grid: Grid, width: int) -> list[Text]:
        points = grid.table.points
        if points is None:
            return []
        prompt = join("▸ ", (str(points.label), "strong"), "  ", self.editor.draw(14), " ", points.unit)
        hint = self.session.termed(
            N_("Type the set point, then Enter. F7 adds more later; F8 passes over this table.")
        )
        if points.suggested:
            hint = sentences(hint, _("Suggested: {points}", points=", ".join(points.suggested)))
        return [fit(prompt, width), *wrap(hint, width, "dim")]

    def _outcome(self, width: int, height: int) -> list[Text]:
        listed, parts = self._results.heights()
        listed = min(listed, max(height - max(parts, 2), min(height, 4)))
        lines = self._results.results(width, listed)
        budget = self._results.budget(width, height - len(lines))
        return [*lines, *([rule(width)] if len(lines) + len(budget) < height else []), *budget]
