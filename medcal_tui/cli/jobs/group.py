"""`medcal job`: starting, listing and showing jobs."""

from collections.abc import Sequence

import click

from medcal_tui.cli.common import (
    json_option,
    open_lab,
    parse_assignments,
    print_json,
    print_table,
    say,
    set_option,
    show,
)
from medcal_tui.cli.importing import import_command
from medcal_tui.cli.jobs import changes, endings, ways_back
from medcal_tui.cli.jobs.changes import job_argument, run_option, standard_option
from medcal_tui.cli.jobs.listing import job_json, print_jobs
from medcal_tui.cli.procedures.results import MonteCarlo, monte_carlo_options, print_evaluation
from medcal_tui.i18n import N_, Refusal, _, describe
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs import loading
from medcal_tui.workflow.jobs.clock import clock_warning
from medcal_tui.workflow.jobs.details import SECTIONS, details
from medcal_tui.workflow.jobs.findings.explaining import finding_for, findings
from medcal_tui.workflow.jobs.job import ORIGINS, RUNS, STATES, STATUSES, Job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures import library
from medcal_tui.workflow.registers import job_standards, prefill
from medcal_tui.workflow.registers.device_jobs import in_the_way
from medcal_tui.workflow.registers.new_jobs import begin_job
from medcal_tui.workflow.sync.receipts import whereabouts, whereabouts_text
from medcal_tui.workflow.visits.visit import find_visit

serial_option = click.option(
    "--serial", required=True, metavar="TEXT", help=N_("The device's serial number.")
)


@click.group("job", help=N_("Start, fill, correct and show jobs."))
def job_command() -> None:
    pass


def _given(assignments: Sequence[str], **flags: str | None) -> dict[str, str]:
    return parse_assignments(
        [*(f"{name}={text}" for name, text in flags.items() if text is not None), *assignments]
    )


@job_command.command("new", help=N_("Start a job, and print its id. PROCEDURE is an id or a file."))
@click.argument("procedure")
@serial_option
@click.option("--customer", metavar="TEXT", help=N_("The customer's name."))
@set_option
@standard_option
@click.option("--visit", metavar="VISIT", help=N_("Add it to this visit, which gives it its details."))
def new(
    procedure: str,
    serial: str,
    customer: str | None,
    assignments: Sequence[str],
    standards: Sequence[str],
    visit: str | None,
) -> None:
    lab = open_lab()
    given = _given(assignments, serial=serial, customer=customer)
    chosen = parse_assignments(standards, "--standard")
    found = library.find_procedure(lab, procedure)
    if visit is None:
        _started(lab, begin_job(lab, found, given, chosen))
    else:
        from medcal_tui.workflow.visits.adding import add_device

        _started(lab, add_device(lab, find_visit(lab, visit), found, given, chosen))


def _started(lab: Lab, job: Job) -> None:
    show(job.id)
    if warning := clock_warning(lab):
        say(warning)
    for other, message in in_the_way(lab, job.procedure.id, job.fields):
        if other.job != job.id:
            say(message)


@job_command.command("next", help=N_("Start a job like JOB on the next device, and print its id."))
@job_argument
@serial_option
@set_option
def next_device(reference: str, serial: str, assignments: Sequence[str]) -> None:
    lab = open_lab()
    previous = loading.find_job(lab, reference)
    job = prefill.next_device(lab, previous, _given(assignments, serial=serial))
    _started(lab, job)
    # A certificate prints them, so they are offered and never assumed.
    if offered := [name for name in ("model", "maker") if previous.field(name) and not job.field(name)]:
        options = " ".join(f'--set "{name}={previous.field(name)}"' for name in offered)
        say(_("If it is the same model: medcal job set {job} {options}", job=job.id, options=options))


@job_command.command("list", help=N_("List jobs, newest first."))
@click.option(
    "--search",
    default="",
    metavar="TEXT",
    help=N_(
        "Only jobs with these words in the customer, device, model, serial number, place or certificate "
        "number."
    ),
)
@click.option("--limit", type=click.IntRange(1, 10**9), metavar="N", help=N_("At most N jobs."))
@click.option("--state", type=click.Choice(list(STATES)), help=N_("Only jobs in this state."))
@click.option("--visit", metavar="VISIT", help=N_("Only the jobs of this visit."))
@json_option
def list_jobs(search: str, limit: int | None, state: str | None, visit: str | None, as_json: bool) -> None:
    lab = open_lab()
    within = "" if visit is None else find_visit(lab, visit).id
    jobs = loading.list_jobs(lab, search, limit, state=state or "", visit=within)
    if as_json:
        print_json([job_json(lab, job) for job in jobs])
    else:
        print_jobs(jobs)


@job_command.command("show", help=N_("Show a job's details, results and budgets."))
@job_argument
@run_option
@json_option
@monte_carlo_options
def show_job(reference: str, run: str, as_json: bool, monte_carlo: MonteCarlo | None) -> None:
    lab = open_lab()
    job = loading.find_job(lab, reference)
    if run not in job.runs:
        raise Refusal("Job {job} has no {run} run.", job=job.id, run=_(RUNS[run]))
    evaluation = job.evaluation(run)
    recomputed = Standing(lab, job).recomputed if job.state == "issued" else []
    (listed,) = loading.list_jobs(lab, job=job.id)
    if as_json:
        about = _about(job, run) | {"recomputed": [str(message) for message in recomputed]}
        about["whereabouts"] = whereabouts(lab, listed)
        print_evaluation(evaluation, as_json, monte_carlo, about)
        return
    _print_details(job, whereabouts_text(lab, listed))
    show()
    if len(job.runs) > 1:
        show(_("The {run} run. --run shows the other.", run=_(RUNS[run])))
    print_evaluation(evaluation, as_json, monte_carlo)
    for finding, explanation in findings(job).items():
        if finding.run == run or not finding.series:
            say(f"{finding.key}: {explanation or _('unexplained')}")
    for problem in job_standards.standard_problems(lab, job):
        say(problem.message)
    for message in recomputed:
        say(_("Warning: {message}", message=message))


def _about(job: Job, run: str) -> dict[str, object]:
    warnings = []
    for flag in job.evaluation(run).warnings:
        finding = finding_for(job, run, flag.key)
        explanation = finding and findings(job)[finding]
        warnings.append(flag.to_json() | {"key": (finding or flag).key, "explanation": explanation or None})
    return {
        "warnings": warnings,
        "id": job.id,
        **{name: job.field(name) or None for name in ("serial", "customer", "number", "outcome", "visit")},
        "state": job.state,
        "simulated": job.simulated,
        "conflicted": job.conflicted,
        "run": run,
        "runs": job.runs,
        "details": {name: job.field(name) for name in details(job.procedure) if job.field(name)},
        "standards": job.standards,
    }


def _print_details(job: Job, held: str) -> None:
    state = [_(STATES[job.state]), job.number, _("SIMULATED") * job.simulated, held]
    rows = [
        (_("Job"), " · ".join(filter(None, [job.id, *state]))),
        (_("Procedure"), f"{job.procedure.title} ({job.procedure.id})"),
    ]
    for name, detail in details(job.procedure).items():
        if job.field(name):
            section = (
                f"{_(SECTIONS[detail.section])}: " if detail.section in ("start", "end", "limits") else ""
            )
            rows.append((section + describe(detail.label), detail.display(job.field(name))))
    rows += [
        (str(job.procedure.standards[role].label), job_standards.copy_label(copy))
        for role, copy in job.standards.items()
    ]
    print_table((), rows)


@job_command.command("history", help=N_("List every reading of a job and every change to one, oldest first."))
@job_argument
@json_option
def history(reference: str, as_json: bool) -> None:
    job = loading.find_job(open_lab(), reference)
    if as_json:
        names = (
            "id",
            "time",
            "operator",
            "run",
            "series",
            "row",
            "value",
            "status",
            "reason",
            "origin",
            "replaces",
        )
        print_json([{name: getattr(reading, name) for name in names} for reading in job.history])
        return
    print_table(
        (_("Time"), _("Operator"), _("Run"), _("Series"), "#", _("Value"), "", _("Reason")),
        (
            (
                r.time[:19],
                r.operator,
                _(RUNS[r.run]),
                r.series,
                str(r.row),
                r.value,
                _(STATUSES.get(r.status) or ORIGINS[r.origin]),
                r.reason,
            )
            for r in job.history
        ),
        "<<<<>>",
    )


for _command in (import_command, *changes.COMMANDS, *endings.COMMANDS, *ways_back.COMMANDS):
    job_command.add_command(_command)
