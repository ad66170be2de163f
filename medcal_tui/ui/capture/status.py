"""An instrument's state in a line or two."""

from collections.abc import Sequence

from rich.text import Text

from medcal_tui.i18n import _, describe
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.evaluation.steadiness import steady_seconds
from medcal_tui.procedures.model import Steadiness
from medcal_tui.ui.kit.plots import spark
from medcal_tui.ui.kit.text import clean, fit, join, spread, width_of, wrap
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.instrument import Instrument, Sample, steadiness
from medcal_tui.workflow.capture.mapping import AMBIENT
from medcal_tui.workflow.capture.setups import SIMULATOR
from medcal_tui.workflow.capture.warmup import newest_log
from medcal_tui.workflow.jobs.job import Job

REFRESH = 0.25


def short_port(port: str) -> str:
    port = port.removeprefix("/dev/").rpartition("://")[2]
    return port if len(port) <= 21 else "…" + port[-20:]


def state(instrument: Instrument) -> Text:
    reader = instrument.reader
    if reader.problem:
        return clean(_("fault") if reader.connected else _("reconnecting"), "bad")
    if instrument.live:
        return clean(_("simulated") if instrument.live.simulated else _("connected"), "good")
    if not reader.connected:
        return clean(_("connecting"), "dim")
    return clean(_("ready") if instrument.profile.pulses or instrument.profile.set else _("waiting"), "warn")


def values(instrument: Instrument) -> str:
    """Every channel as it was sent."""
    sample = instrument.live
    return "  ".join(instrument.sent(sample, n + 1) for n in range(len(sample.values))) if sample else ""


def summary(bench: Bench, instrument: Instrument, series: Sequence[str], width: int) -> list[Text]:
    """For the Readings tab, where `series` are the columns on show."""
    name = join((short_port(instrument.port), "strong"), state(instrument), gap=" ")
    name = state(instrument) if instrument.port == SIMULATOR else name
    sample, channels = instrument.live, instrument.use.channels
    shown = [target for target in series if target in channels]
    targets = shown or [target for target in channels if target.startswith(AMBIENT)] or list(channels)[:1]
    problems = (instrument.problem(sample, channels[t], bench.targets[t]) for t in targets if sample)
    if problem := instrument.reader.problem or next(filter(None, problems), None):
        # Of the instruments that this table does not need, one line is enough.
        line = join(name, ("! " + describe(problem), "warn"), gap="  ")
        return wrap(line, width, indent=2)[:2] if shown or not channels else [fit(line, width)]
    if sample is None:
        return [fit(name, width)]
    if not targets:
        return [
            spread(join(name, values(instrument), gap="  "), clean(_("F6 maps it to columns"), "warn"), width)
        ]
    return [_live(bench, instrument, sample, targets, name, width)]


def _live(
    bench: Bench, instrument: Instrument, sample: Sample, targets: list[str], name: Text, width: int
) -> Text:
    channels = instrument.use.channels

    def reading(key: str) -> str:
        target = bench.targets[key]
        return with_unit(instrument.value(sample, channels[key], target), target.unit)

    if targets[0].startswith(AMBIENT):
        return fit(join(name, *map(reading, targets), gap="  "), width)
    rule = bench.procedure.steadiness if bench.procedure else None
    watched = rule.series if rule and rule.series in targets else targets[0]
    labels = {key: f"{getattr(bench.targets[key], 'short', '')} " * (len(targets) > 1) for key in targets}
    trends = {key: instrument.trend(channels[key]) for key in (watched, *targets)}
    words = {key: steadiness(trend) for key, trend in trends.items()}
    # Any channel that moves spoils the steady state, and is named unless it is the one on show.
    moving = next((key for key, word in words.items() if word != "steady"), watched)
    line = join(name, (labels[watched] + reading(watched), "strong"), gap="  ")
    said = ("" if moving == watched else labels[moving]) + _(words[moving])
    verdict = clean(said, "good" if words[moving] == "steady" else "warn")
    room = min(max(width - width_of(line) - width_of(verdict) - 14, 1), 20)
    return fit(
        join(line, verdict, spark([float(value) for value in trends[watched][-room:]]), gap="  "), width
    )


def warm_up(job: Job, rule: Steadiness) -> str:
    steady = steady_seconds(rule, newest_log(job))
    if steady >= rule.seconds:
        return _("Warm-up: the steady state is reached. The readings can begin.")
    return _(
        "Warm-up: steady for {time} of {needed} min.", time=int(steady // 60), needed=f"{rule.seconds / 60:g}"
    )
