"""The warm-up log and its plot."""

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.model import Steadiness
from medcal_tui.ui.capture import handover, status
from medcal_tui.ui.capture.work import clock
from medcal_tui.ui.kit.plots import plot
from medcal_tui.ui.kit.text import Cell, clean, wrap
from medcal_tui.ui.kit.view import Action, View
from medcal_tui.workflow.capture.job_capture import JobCapture
from medcal_tui.workflow.capture.warmup import WarmUp, newest_log


class WarmUpPage(View):
    def __init__(self, capture: JobCapture, rule: Steadiness) -> None:
        self._capture, self._rule = capture, rule

    def title(self) -> str:
        return f"{self._capture.session.job.serial} · {_('Warm-up')}"

    def state(self) -> Cell:
        return _("logging") if self._capture.warm_up else _("not logging")

    def help(self) -> str:
        return _(
            "Logging goes on after you leave this screen, and ends with the first reading. "
            "The log is kept with the job and enters no result."
        )

    def actions(self) -> list[Action]:
        if self._capture.warm_up:
            return [Action(_("Stop logging"), self._capture.stop_warm_up, "f5", _("Stop"))]
        return [Action(_("Start logging"), self._start, "f5", _("Start logging"))]

    def _start(self) -> None:
        capture = self._capture
        bench, job = capture.bench, capture.session.job
        if not handover.offer(self.shell, bench, job.serial, [self._rule.series]):
            capture.warm_up = WarmUp.start(bench, job, self._rule)

    def draw(self, width: int, height: int) -> list[Text]:
        bench, job, rule = self._capture.bench, self._capture.session.job, self._rule
        series, log = job.procedure.series[rule.series], newest_log(job)
        aim = _(
            "{name} must stay within ±{band} for {minutes} min.",
            name=series.label,
            band=with_unit(rule.within, series.unit),
            minutes=f"{rule.seconds / 60:g}",
        )
        lines = wrap(aim, width, "dim")
        if source := bench.source(rule.series):
            lines += status.summary(bench, source, [rule.series], width)
        if not log:
            return [
                *lines,
                Text(),
                *wrap(_("Nothing is logged yet. F5 starts, once an instrument is connected."), width),
            ]
        lines += [clean(status.warm_up(job, rule), "strong"), Text()]
        points = [(elapsed, float(value), 0.0) for elapsed, value in log]
        ends = (f"{clock(log[0][0])} min", f"{clock(log[-1][0])} min")
        return [*lines, *plot(points, width, height - len(lines), ends)]
