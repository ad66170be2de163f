"""The line under the readings that says what a source is set to."""

from rich.text import Text

from medcal_tui.i18n import _, describe
from medcal_tui.procedures.layout import Column
from medcal_tui.ui.capture.status import short_port
from medcal_tui.ui.kit.text import join, wrap
from medcal_tui.workflow.capture.driving import Driving
from medcal_tui.workflow.capture.instrument import Instrument


def source_lines(driving: Driving, source: Instrument, column: Column | None, width: int) -> list[Text]:
    """Drawing it also sets the point, so that the source never lags behind the screen."""
    order = driving.follow(column)
    setting = ", ".join(map(str, column.settings.values())) if column else ""
    if not order or driving.source_for(column) is not source:
        said = _("set this point by hand") if column and column.series.source else _("ready"), "dim"
    elif order.accepted:
        said = _("set to {setting}", setting=setting), "good"
    elif problem := order.problem or source.reader.problem:
        said = _("not set: {problem} F5 tries again; F6 turns it off.", problem=describe(problem)), "bad"
    else:
        said = _("setting {setting}…", setting=setting), "warn"
    return wrap(join((short_port(source.port), "strong"), said, gap=" "), width, indent=2)[:2]
