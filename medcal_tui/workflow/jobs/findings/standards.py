"""Findings on standards whose figures cannot bear what the budget asks of them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.bounds import is_bound
from medcal_tui.metrology.corrections import parse_correction
from medcal_tui.metrology.limits import Limit, NeedsLevel, Term, parse_limit
from medcal_tui.metrology.standards import Figures, parse_figures
from medcal_tui.procedures.evaluation.roles import half_width
from medcal_tui.procedures.model import Role
from medcal_tui.workflow.jobs.detail_names import STANDARD
from medcal_tui.workflow.jobs.findings.finding import Finding
from medcal_tui.workflow.jobs.findings.measurement import unused_roles
from medcal_tui.workflow.jobs.job import AS_FOUND, Job


def standard_findings(job: Job) -> Iterator[Finding]:
    copies = job.standards
    unused = unused_roles(job) if copies else set()
    for role in job.procedure.standards.values():
        if role.id in copies and role.id not in unused:
            figures = parse_figures(copies[role.id]["figures"])
            problems = [*_unfit(role, figures, _levels(job, role))] if role.uses(figures) else []
            for cause, problem in (*problems, *_unsized(job, role, figures)):
                message = Message("{name}: {cause}", name=role.label, cause=problem)
                key, field = f"standard:{role.id}:{cause}", STANDARD.name(role.id)
                yield Finding(
                    "standard", AS_FOUND, key, message, field=field, about=(repr(figures.to_json()),)
                )


def _unsized(job: Job, role: Role, figures: Figures) -> Iterator[tuple[str, Message]]:
    """A standard that gives a budget no figure. A verification or a test can do without U."""
    if role.optional or (figures.sized and role.uses(figures)):
        return
    setting = job.evaluation().parameters.get(role.mpe or role.U)
    if setting and setting.assumed:
        yield (
            "assumed",
            Message(
                "the register has no MPE for this quantity, so {value} is assumed. Set “{label}”.",
                value=setting.text,
                label=setting.parameter.label,
            ),
        )
    elif not setting and job.procedure.kind == "calibration":
        yield "figures", Message("the register has no MPE or U for this quantity, so its results have no U.")


def _levels(job: Job, role: Role) -> list[Term | None]:
    """The least and the greatest that the standard read, for figures that depend on the level."""
    values = [
        units.convert(Decimal(reading.value), series.unit, role.unit)
        for run in job.runs
        for reading in job.readings(run)
        if (series := job.procedure.series[reading.series.partition("@")[0]]).standard == role.id
        and reading.counts
        and series.kind == "number"
        and not is_bound(reading.value)
        and units.compatible(series.unit, role.unit)
    ]
    return [Term(end(values), role.unit) for end in (min, max)] if values else [None]


def _unfit(role: Role, figures: Figures, levels: list[Term | None]) -> Iterator[tuple[str, Message]]:
    def own(text: str) -> Limit:
        return figures.limit(text, Term(Decimal(0), role.unit))

    def exceeds(figure: Limit | Term, allowed: Limit, at: Sequence[Term | None] = ()) -> bool:
        for level in at or levels:
            with suppress(Refusal, NeedsLevel):
                size = (
                    abs(figure.size(role.unit, level, True))
                    if isinstance(figure, Term)
                    else half_width(figure, role.unit, level)
                )
                if size > half_width(allowed, role.unit, level):
                    return True
        return False

    if units.unit(role.unit).dimension and not (units.unit(figures.unit).dimension or figures.range):
        yield (
            "unit",
            Message("the standard has no unit, so nothing shows that it measures {unit}.", unit=role.unit),
        )
    if role.optional or not figures.sized:
        return
    mpe = figures.error_limit
    if role.mpe and not (mpe or figures.corrections or figures.drift):
        yield (
            "error",
            Message(
                "the standard has only U. With no correction, MPE or drift limit, its own error is unknown."
            ),
        )
    if required := role.required_mpe:
        needed = required.describe(role.unit)
        # The evaluation judges the MPE, or else U, for readings in the standard's own unit.
        judged = ("mpe" if mpe else "U") if units.compatible(figures.unit, role.unit) else ""
        for name, text in (("mpe", mpe), ("U", figures.U), ("drift", figures.drift)):
            if text and name != judged and exceeds(own(text), required):
                label = Message("Drift limit") if name == "drift" else name.upper()
                found = parse_limit(text).describe(figures.unit)
                yield (
                    name,
                    Message(
                        "{figure} is {found}, where the procedure asks for {needed}.",
                        figure=label,
                        found=found,
                        needed=needed,
                    ),
                )
    if allowed := own(mpe) if mpe else role.required_mpe:
        corrections = (parse_correction(text, figures.unit) for text in figures.corrections.values())
        terms = ((term, c.levels[i : i + 1]) for c in corrections for i, term in enumerate(c.terms))
        if large := [str(term) for term, at in terms if exceeds(term, allowed, at)]:
            mpe = parse_limit(mpe).describe(figures.unit) if mpe else allowed.describe(role.unit)
            yield (
                "correction",
                Message("a correction of {found} exceeds the MPE, {mpe}.", found=", ".join(large), mpe=mpe),
            )
