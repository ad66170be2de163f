"""What a certificate may claim of its uncertainties, and the Monte Carlo intervals that a job can ask for."""

from exports.document import Block
from medcal_tui.i18n import Refusal, _
from medcal_tui.metrology.rounding import figure
from medcal_tui.procedures.evaluation import monte_carlo
from medcal_tui.procedures.evaluation.doubts import real_coverage
from medcal_tui.procedures.evaluation.outcome import Result
from medcal_tui.workflow.documents.sections import noted, paragraphs, table
from medcal_tui.workflow.jobs.job import RUNS, Job


def coverage(job: Job) -> list[Block]:
    stated = [
        (run, result) for run in job.runs for result in job.evaluation(run).results if result.U is not None
    ]
    names = {run: _(RUNS[run]) if len(job.runs) > 1 else "" for run in job.runs}
    if not stated:
        return []
    if all(result.k == 2 and result.coverage is None and result.covers for _run, result in stated):
        texts = [
            _(
                "U is the combined standard uncertainty times the coverage factor k = 2, which for a normal "
                "distribution gives a coverage probability of about 95 %."
            )
        ]
    else:
        texts = [_("U is the combined standard uncertainty times the coverage factor k.")]
    for run, result in stated:
        if result.by_interval:
            label = noted(result.label, names[run])
            texts.append(
                _(
                    "{label}: first order understates the uncertainty, so the Monte Carlo interval applies.",
                    label=label,
                )
            )
        elif result.missed_u is not None:
            texts.append(
                _(
                    "{label}: U understates the uncertainty, since the formula is far from linear.",
                    label=noted(result.label, names[run]),
                )
            )
        elif result.few_dof:
            texts.append(noted(real_coverage(result), names[run]))
    return paragraphs(*texts) + (_intervals(job, stated, names) if job.monte_carlo else [])


def _intervals(job: Job, stated: list[tuple[str, Result]], names: dict[str, str]) -> list[Block]:
    header = [_("Calibration item"), _("Coverage interval"), _("Coverage probability")]
    rows = [
        [noted(result.label, names[run]), *_interval(result, job.evaluation(run).digits)]
        for run, result in stated
    ]
    method = _(
        "These intervals are probabilistically symmetric, and come from the Monte Carlo method of JCGM 101, "
        "with {trials} trials and seed {seed}.",
        trials=monte_carlo.TRIALS,
        seed=monte_carlo.SEED,
    )
    return [table(header, rows, "<^", _("Monte Carlo")), *paragraphs(method)]


def _interval(result: Result, digits: int) -> list[str]:
    try:
        run = monte_carlo.certified_run(result, digits)
    except Refusal as cause:
        return [str(cause), ""]
    if run.low == run.high:
        return ["", ""]
    return [monte_carlo.interval_text(run, result.unit), f"{figure(100 * run.probability, 6)} %"]
