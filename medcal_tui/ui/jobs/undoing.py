"""Ctrl+Z in a job: take back the last entry, and put the cursor there."""

from functools import partial

from medcal_tui.i18n import Message, _
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.view import UNDOING, Action, View
from medcal_tui.workflow.jobs import progress
from medcal_tui.workflow.jobs.detail_names import STANDARD, point_of
from medcal_tui.workflow.jobs.details import details


def undo_actions(page: View, session: JobSession) -> list[Action]:
    undo, redo = (partial(_reverse, page, session, redo) for redo in (False, True))
    return [
        Action(_("Take back the last entry"), undo, "ctrl+z", _("Undo"), UNDOING),
        Action(_("Put back what was taken back"), redo, "ctrl+y", words="redo restore 重做"),
    ]


def _reverse(page: View, session: JobSession, redo: bool) -> None:
    from medcal_tui.workflow.registers.undoing import undo

    if session.editor.text and not redo:
        session.show_readings()
        session.editor.reset()
        session.displaced = False
        return
    session.settle()
    done = undo(session.lab, session.job, redo=redo, keep_captured=session.aid.any_schedule())
    session.job = job = done.job
    session.displaced = False
    if done.cells and not session.aid.any_schedule():
        # A timed table's first reading may have gone. What is left gives the schedule again.
        session.schedules.clear()
    cells = [cell for cell in done.cells if cell[0] in job.runs and progress.locate(job, *cell)]
    points = [point for name in done.fields if (point := point_of(name))]
    fields = [name for name in done.fields if name in details(job.procedure) or STANDARD.member(name)]
    if cells:
        session.show_cell(*cells[0])
        if redo:
            session.advance()
    elif points:
        laid_out = {grid.id for grid in session.evaluation.grids}
        grids = (grid for table, point in points if (grid := f"{table}@{point}") in laid_out)
        session.show_cell(session.run, next(grids, points[0][0]))
    elif fields and not done.cells:
        session.show_field(fields[0])
    said = done.message if redo else Message("{what}. ^Y puts it back.", what=done.message)
    page.shell.say(said, "good")
