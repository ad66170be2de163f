"""The columns "Progress" and "Now" of a list of jobs."""

from typing import TYPE_CHECKING

from rich.text import Text

from medcal_tui.i18n import Translatable, _
from medcal_tui.ui.capture.running import now_for
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.text import clean, join
from medcal_tui.workflow.jobs.job import ENDED, OPEN
from medcal_tui.workflow.jobs.loading import JobSummary, state_text

if TYPE_CHECKING:
    from medcal_tui.workflow.certificates.glance import Glance, Glances

_AT_ONCE = 3
_STYLES = {"issued": "good", "checked": "good", "closed": "warn", "cancelled": "dim"}


class GlanceColumns:
    """Each job must be evaluated, so a drawing takes on only a few, and the list asks for another soon."""

    def __init__(self) -> None:
        self._glances: Glances | None = None
        self._allowed = 0
        self.behind = False

    def refresh(self) -> bool:
        return self._glances.refresh() if self._glances else False

    def begin_drawing(self, *, hurried: bool = False) -> None:
        self._allowed, self.behind = 0 if hurried else _AT_ONCE, False

    def glance(self, shell: Shell, job: JobSummary) -> "Glance | None":
        if job.state in ENDED:
            return None
        if self._glances is None:
            if not self._allowed:
                self.behind = True
                return None
            from medcal_tui.workflow.certificates.glance import Glances

            self._glances = Glances(shell.lab)
        if job.job not in self._glances.known:
            self._allowed -= 1
            if self._allowed < 0:
                self.behind = True
                return None
        try:
            return self._glances.of(job.job)
        except Exception as error:
            # A busy database, or a job from a newer medcal, must not end the app while it draws.
            if not isinstance(error, Translatable):
                raise
            return None

    def cells(self, shell: Shell, job: JobSummary, width: int) -> tuple[Text, Text]:
        glance = self.glance(shell, job)
        # Never full, nor empty, before it is so.
        filled = (
            min(max(round(glance.done * width), glance.done > 0), width - (glance.done < 1)) if glance else 0
        )
        bar = (
            join(("█" * filled, "accent"), ("░" * (width - filled), "dim"))
            if glance and glance.done
            else Text()
        )
        return bar, _now(job, glance, now_for(shell, job.job))


def _now(job: JobSummary, glance: "Glance | None", running: str) -> Text:
    outside = glance.outside if glance else []
    warning = clean(
        f"! {outside[0]}{f' +{len(outside) - 1}' * (len(outside) > 1)}" if outside else "", "warn"
    )
    if job.conflicted:
        state = clean(_("conflict"), "bad")
    elif running and job.state in OPEN:
        state = clean(running, "strong")
    elif job.state != "draft" or glance is None:
        state = clean(state_text(job), "warn" if job.void else _STYLES.get(job.state, ""))
    elif glance.returned:
        state = clean(_("Returned: {comment}", comment=glance.returned), "warn")
    elif glance.ready:
        state = clean(_("ready"), "good") if outside else clean(_("ready to check"), "good")
    elif glance.to_mend:
        state = clean(_("to mend: {count}", count=glance.to_mend))
    else:
        state = clean(_("under way")) if glance.done else clean(_("not begun"), "dim")
    return join(state, warning, gap=" ") if outside else state
