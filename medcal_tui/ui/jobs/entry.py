"""Typing readings: the cursor, the text in its cell, and what Enter does."""

from medcal_tui.i18n import N_, Refusal, Translatable, _
from medcal_tui.procedures.layout import Column, Grid
from medcal_tui.ui.jobs import dialogs
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.text import sentences
from medcal_tui.ui.kit.view import Key, View
from medcal_tui.workflow.jobs import progress, readings
from medcal_tui.workflow.jobs.changes import require_unissued
from medcal_tui.workflow.jobs.job import OPEN
from medcal_tui.workflow.jobs.progress import Place
from medcal_tui.workflow.jobs.readings import NewReading

_FAR = 10**6
_MOVES = {
    "up": (-1, 0),
    "down": (1, 0),
    "left": (0, -1),
    "right": (0, 1),
    "shift+tab": (0, -1),
    "tab": (0, 1),
}


class ReadingEntry(View):
    """The keys of the Readings tab."""

    def __init__(self, session: JobSession) -> None:
        self.session = session
        self.editor = session.editor

    def unsaved(self) -> bool:
        return bool(self.editor.text.strip())

    def leaving(self) -> None:
        self.editor.refuse()

    def press(self, key: Key) -> bool:
        editor = self.editor
        # At the end of the text, → is meant for the next cell.
        editing = editor.text and not (key.name == "right" and editor.at == len(editor.text))
        if key.char:
            self._type(key.char)
        elif (
            key.name == "enter"
            and self.session.finished
            and not editor.text
            and self.session.job.state in OPEN
        ):
            self.session.completed(True)
        elif key.name == "enter" or (key.name == "tab" and self.unsaved()):
            self.enter()
        elif key.name == "escape" and editor.text:
            editor.reset()
            self.session.displaced = False
        elif editing and editor.press(key):
            pass
        elif key.name in _MOVES:
            self._step(*_MOVES[key.name])
        elif key.name.removeprefix("ctrl+") in ("home", "end"):
            self._jump(1 if key.name.endswith("end") else -1, whole=key.name.startswith("ctrl+"))
        else:
            return False
        return True

    def _type(self, text: str) -> None:
        require_unissued(self.session.job.state)
        self.editor.insert(text)

    def paste(self, text: str) -> None:
        session, grid = self.session, self.session.grid
        if not any(char in text.strip() for char in "\t\r\n"):
            self._type(text.strip())
            if text.endswith(("\r", "\n")):
                self.enter()
            return
        self.prepare_change()
        if grid is None or session.finished or session.displaced:
            session.displaced = False
            raise Refusal("Put the cursor in the first cell to fill, then paste again.")
        if not grid.columns and text.strip()[0].isdigit():
            raise Refusal("Type the set point first, then paste its readings.")
        session.aid.pasting(grid)
        from medcal_tui.workflow.importing.readings.into_job import paste_block

        session.job, (summary, *notes) = paste_block(
            session.lab, session.job, session.run, grid, session.place, text
        )
        session.displaced = False
        session.advance()
        self.shell.say(sentences(summary, *notes), "warn" if notes else "good")

    def prepare_change(self) -> None:
        """Refuse before asking anything, if the job cannot change or a value is half typed."""
        require_unissued(self.session.job.state)
        self.session.require_clear()

    def go(self, place: Place) -> None:
        self.session.require_clear()
        self.session.move(place)

    def _step(self, down: int, across: int) -> None:
        session, grid = self.session, self.session.grid
        session.require_clear()
        if grid and grid.columns:
            if session.finished:
                down = across = 0
            if (lines := grid.lines) and progress.row_count(session.job, session.run, grid) == 1:
                # One row is drawn as a list, so down is along it.
                each, (line, offset) = len(lines[0]), divmod(session.place.column, len(lines[0]))
                line = min(max(line + down, 0), len(lines) - 1)
                down, across = 0, line * each + min(max(offset + across, 0), each - 1) - session.place.column
            row = min(max(session.place.row + down, 1), progress.row_count(session.job, session.run, grid))
            column = min(max(session.place.column + across, 0), len(grid.columns) - 1)
            session.move(Place(grid.id, row, column))

    def _jump(self, way: int, whole: bool) -> None:
        """To the end of the row, and from there to the end of the table."""
        session = self.session
        session.require_clear()
        session.move(session.place)
        before = session.place
        self._step(0, way * _FAR)
        if whole or session.place == before:
            self._step(way * _FAR, 0)

    def enter(self) -> None:
        session, grid = self.session, self.session.grid
        require_unissued(session.job.state)
        if grid is None or (self.unsaved() and session.scanned(self.editor.text.strip())):
            return
        if self.unsaved():
            # Unless storing it clears the editor.
            self.editor.refuse()
            self._store(grid, self.editor.text)
            return
        self.editor.reset()
        if session.retyping is not None:
            self._corrected()
            return
        spare = not grid.table.rows and grid.columns and progress.is_done(session.job, session.run, grid)
        if spare:
            session.move(progress.first_empty(session.job, session.run, grid.id, session.aid.fills))
        else:
            session.advance()
        self._announce(grid)

    def _store(self, grid: Grid, text: str) -> None:
        session, column, row = self.session, self.session.column, self.session.place.row
        if session.finished:
            raise Refusal("Every table is full, so “{text}” is not saved. Esc clears it.", text=text)
        if session.displaced:
            session.displaced = False
            raise Refusal(
                "The tables have changed and the cursor has moved, so “{text}” is not saved. Enter saves it "
                "here, and Esc clears it.",
                text=text,
            )
        if column is None:
            self.shell.say(dialogs.add_point(session, grid.table, text), "good")
            self.editor.reset()
            return
        column.series.parse(text)
        new = session.aid.vouched(column, NewReading(column.name, row, text))
        held = session.job.versions(session.run, column.name, row)
        if any(reading.status != "missed" for reading in held):
            self._type_over(column, row, text)
            return
        try:
            job = readings.record(session.lab, session.job, session.run, [new])
        except Exception as error:
            if not isinstance(error, Translatable):
                raise
            raise Refusal(
                "Not saved: {problem} The value is kept: Enter tries again.", problem=error
            ) from error
        self.editor.reset()
        if doubt := session.accept(job):
            self.shell.say(doubt, "warn")
        with self.shell.guarded():
            session.aid.typed(grid, row)
        if not (session.retyping and self._along_the_row(session.retyping)):
            session.advance()
        self._announce(grid)

    def _type_over(self, column: Column, row: int, text: str) -> None:
        session, reason = self.session, self.session.retyping
        held = [(old.value, old.counts) for old in session.job.versions(session.run, column.name, row)]
        if reason is not None and held == [(column.series.parse(text), True)]:
            self._retyped(reason)
        elif reason and len(held) == 1:
            new = NewReading(column.name, row, text)
            if doubt := session.accept(readings.correct(session.lab, session.job, session.run, new, reason)):
                self.shell.say(doubt, "warn")
            self._retyped(reason)
        else:
            self.shell.open(dialogs.correction(session, column, row, text, self._retyped))

    def _retyped(self, reason: str | None) -> None:
        """None if the row was shifted instead, which leaves nothing to retype."""
        self.editor.reset()
        if reason is None or not self._along_the_row(reason):
            self._corrected()

    def _along_the_row(self, reason: str) -> bool:
        """Whoever types over a cell may be retyping its row, so the next value belongs in the next cell."""
        session, grid, place = self.session, self.session.grid, self.session.place
        if grid is None or session.displaced:
            return False
        if len(grid.columns) == 1:
            if not session.job.versions(session.run, grid.columns[0].name, place.row + 1):
                return False
            # A column has no end in sight, so one correction alone does not license the rest.
            later, reason = place._replace(row=place.row + 1), "" if session.retyping is None else reason
        else:
            typed = (i for i, c in enumerate(grid.columns) if i > place.column and not session.aid.fills(c))
            if (index := next(typed, None)) is None:
                return False
            later = place._replace(column=index)
        session.move(later)
        session.retyping = reason
        return True

    def _announce(self, left: Grid) -> None:
        """If the cursor has gone on to another table, say so, and what it passed over."""
        session, grids = self.session, self.session.evaluation.grids
        if session.finished:
            session.completed(False)
        if session.finished or session.place.grid == left.id or self.shell.message:
            return
        point = self.session.termed(N_("F7 adds a set point.")) * bool(
            left.table.points and left.table.points.add
        )
        studies = [c.series for grid in grids if grid.table.study for c in grid.columns]
        served = any(c.series.study == series.id for c in left.columns for series in studies)
        self.shell.say(sentences(_("Table done."), point, _("F9 has its optional study.") * served), "good")

    def _corrected(self, _reason: str | None = None) -> None:
        """Carry on where the work had got to. A cursor that waits in an empty cell is there already."""
        session = self.session
        self.editor.reset()
        if self._cell_with_reading():
            session.move(progress.after_last(session.job, session.run, session.aid.fills))

    def _cell_with_reading(self) -> tuple[Column, int] | None:
        session, column, row = self.session, self.session.column, self.session.place.row
        filled = column and not session.finished and session.job.versions(session.run, column.name, row)
        return (column, row) if column and filled else None

    def target(self) -> tuple[Column, int]:
        """The reading under the cursor or, on an empty cell, the one entered last."""
        if cell := self._cell_with_reading():
            return cell
        session = self.session
        columns = {c.name: c for grid in session.evaluation.grids for c in grid.columns}
        taken = [
            r
            for r in session.job.effective
            if r.run == session.run and r.series in columns and not r.replaces
        ]
        # After a capture, the value most likely to need correcting is still the typed one.
        typed = [r for r in taken[-len(columns) :] if r.origin == "typed" and r.row == taken[-1].row]
        if not taken:
            raise Refusal("There is no reading yet.")
        last = (typed or taken)[-1]
        return columns[last.series], last.row

    def correct(self) -> None:
        self.prepare_change()
        self.shell.open(dialogs.correction(self.session, *self.target(), "", self._corrected))

    def exclude(self) -> None:
        self.prepare_change()
        self.shell.open(dialogs.exclusion(self.session, *self.target()))
