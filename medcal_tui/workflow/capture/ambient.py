"""Ambient conditions from a hygrometer."""

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.instrument import raw_text
from medcal_tui.workflow.capture.mapping import AMBIENT
from medcal_tui.workflow.jobs.changes import write_fields
from medcal_tui.workflow.jobs.detail_names import CONDITIONS
from medcal_tui.workflow.jobs.job import Job


def mapped(bench: Bench) -> list[str]:
    """The ids of the conditions that an instrument measures."""
    names = (name for instrument in bench.instruments.values() for name in instrument.use.channels)
    return [name.removeprefix(AMBIENT) for name in names if name.startswith(AMBIENT)]


def fill_conditions(bench: Bench, job: Job, moment: str, *, replace: bool = False) -> Job:
    """Store the live values as the conditions at the "start" or the "end", all or none."""
    with bench.lab.store.transaction():
        for source in bench.instruments.values():
            channels = {
                name: channel
                for name, channel in source.use.channels.items()
                if name.startswith(AMBIENT) and (replace or not job.field(_field(name, moment)))
            }
            if not channels:
                continue
            if (sample := source.live) is None:
                raise Refusal("There is no fresh value from {port}.", port=source.port)
            # A detail has no origin of its own that could mark the job.
            if sample.simulated and not job.simulated:
                raise Refusal("A simulator fills the conditions only of a job that is already simulated.")
            values = {
                _field(n, moment): source.value(sample, at, bench.targets[n]) for n, at in channels.items()
            }
            origin = (source.port, source.setup.profile, sample.identity, raw_text(sample.raw)[:200])
            job = write_fields(bench.lab, job, values, "; ".join(filter(None, origin))[:500])
    return job


def _field(target: str, moment: str) -> str:
    return CONDITIONS[moment].name(target.removeprefix(AMBIENT))
