"""Going to the job whose row is due, and leaving every other screen as it is."""

from functools import partial

from medcal_tui.i18n import _
from medcal_tui.ui.capture.running import KEY, running_in
from medcal_tui.ui.capture.work import Work
from medcal_tui.ui.help import Help, Palette
from medcal_tui.ui.jobs.page import READINGS, JobPage
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.view import Action


def going_actions(shell: Shell) -> list[Action]:
    works = running_in(shell).waiting()
    named = [
        Action(_("Go to {serial}", serial=work.session.job.serial), partial(go_to, work)) for work in works
    ]
    return (
        [Action(_("Go to the job that is due next"), partial(go_to, works[0]), KEY), *named] if works else []
    )


def go_to(work: Work) -> None:
    shell, session = work.shell, work.session
    while isinstance(shell.views[-1], Help | Palette):
        shell.close(shell.views[-1])
    left = shell.views[-1]
    if page := _free_page(work):
        shell.lift(page)
    else:
        # A job that ended while the palette stood open is no longer held.
        shell.open(page := JobPage(session.lab, session.job))
        page.passing, work, session = True, page.work, page.session
    if isinstance(left, JobPage) and left is not page and left.passing and not left.unsaved():
        shell.close(left)
    if page.index != READINGS:
        page.select(READINGS)
    # Text in a cell holds the cursor there.
    session.require_clear()
    if due := work.due():
        session.move(due.place)
    if not shell.message and (now := work.now()):
        shell.say(_("{name}: {cause}", name=session.job.serial, cause=now), "good")


def _free_page(work: Work) -> JobPage | None:
    """The job's page, unless a form of its own is over it or a detail is half typed: those stay for later."""
    views = work.shell.views
    for view, above in reversed(list(zip(views, [*views[1:], None], strict=True))):
        if isinstance(view, JobPage) and view.work is work:
            covered = above is not None and not isinstance(above, JobPage)
            return None if covered or (view.index != READINGS and view.tab.unsaved()) else view
    return None
