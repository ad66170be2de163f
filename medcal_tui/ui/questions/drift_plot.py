"""A device's drift as a plot, for the screen and the command line."""

from datetime import date

from rich.text import Text

from medcal_tui.ui.kit.plots import plot
from medcal_tui.workflow.questions.drift import Track

_AXIS = 16  # more than the labels of the y axis take


def drift_plot(track: Track, width: int, height: int) -> list[Text]:
    shown = track.plotted
    days = [date.fromisoformat(item.date).toordinal() for item in shown]
    # Values too close in time for the width, such as as-found and as-left, stand side by side.
    gap = max(days[-1] - days[0], 1) / max((width - _AXIS) / 2 - len(days), 1)
    points: list[tuple[float, float, float]] = []
    for day, item in zip(days, shown, strict=True):
        points.append((max(day, points[-1][0] + gap) if points else day, item.value, item.U or 0))
    marks = ["●" if item.number else "○" for item in shown]
    return plot(points, width, height, (shown[0].date, shown[-1].date), marks)
