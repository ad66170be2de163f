"""Logging a device's warm-up, to show that it reached the steady state."""

import time
from datetime import datetime

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.model import Steadiness
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.instrument import origin_of
from medcal_tui.workflow.jobs.changes import change_job, require_unissued
from medcal_tui.workflow.jobs.job import OPEN, Job
from medcal_tui.workflow.jobs.schedule import steady_clock
from storage.facts import new_id

POINTS = 120  # over the time that the procedure asks for


def newest_log(job: Job) -> list[tuple[float, str]]:
    """Seconds since it began, and the value."""
    return [(fact["elapsed"], fact["value"]) for fact in job.warm_up if fact["log"] == job.warm_up[-1]["log"]]


class WarmUp:
    """Carries on a log that was interrupted briefly, and otherwise begins another."""

    def __init__(self, bench: Bench, job: Job, rule: Steadiness) -> None:
        self.bench, self.rule = bench, rule
        self._step = max(rule.seconds // POINTS, 1)
        self._log, self._zero, self._next = new_id(), steady_clock(), 0
        if (gap := _recent_gap(job, rule)) is not None:
            last = job.warm_up[-1]
            self._log, self._next = last["log"], last["elapsed"] + 1
            self._zero -= last["elapsed"] + gap
        self._readings = self._count(job)

    @classmethod
    def start(cls, bench: Bench, job: Job, rule: Steadiness) -> "WarmUp":
        if not bench.source(rule.series):
            label = job.procedure.series[rule.series].label
            raise Refusal("Connect an instrument for “{name}” first: F6 on the Readings tab.", name=label)
        require_unissued(job.state)
        bench.serve([rule.series])
        bench.lab.store.set_setting(f"warm-up:{job.id}", time.time())
        return cls(bench, job, rule)

    @classmethod
    def resume(cls, bench: Bench, job: Job) -> "WarmUp | None":
        rule = job.procedure.steadiness
        wanted = job.state in OPEN and bench.lab.store.setting(f"warm-up:{job.id}")
        if not (wanted and rule and bench.holds([rule.series])):
            return None
        # It may have been stopped before its first point. 0.1.0 stored true, which is long ago.
        recent = 0 <= time.time() - wanted <= rule.seconds / 4 or _recent_gap(job, rule) is not None
        return cls(bench, job, rule) if recent else None

    def stop(self, job: Job) -> None:
        self.bench.lab.store.set_setting(f"warm-up:{job.id}", False)

    def is_over(self, job: Job) -> bool:
        """The measurement itself has begun."""
        return self._count(job) > self._readings

    def _count(self, job: Job) -> int:
        return sum(reading.series == self.rule.series for reading in job.effective)

    def log(self, job: Job) -> Job:
        """Store a point if one is due and a new sample has come. An outage leaves a gap."""
        name, lab = self.rule.series, self.bench.lab
        source, elapsed = self.bench.source(name), int(steady_clock() - self._zero)
        if elapsed < self._next or not source or not source.new:
            return job
        sample, channel, series = source.new[-1], source.use.channels[name], job.procedure.series[name]
        if source.problem(sample, channel, series):
            return job
        self._next = (elapsed // self._step + 1) * self._step
        point: dict[str, str | int] = {"job": job.id, "log": self._log, "elapsed": elapsed, "series": name}
        point |= {"value": source.value(sample, channel, series), "origin": origin_of(sample)}
        self.bench.serve([name])
        return change_job(lab, job, lambda: lab.store.append("warmup", point))


def _recent_gap(job: Job, rule: Steadiness) -> float | None:
    if not job.warm_up:
        return None
    gap = time.time() - datetime.fromisoformat(job.warm_up[-1].time).timestamp()
    return gap if 0 <= gap <= rule.seconds / 4 else None
