"""Findings on standards whose figures cannot bear what the budget asks of them."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.limits import Limit, NeedsLevel, Term, parse_limit, parse_term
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
            for cause, problem in _unfit(role, figures, _levels(job, role)):
                message = Message("{name}: {cause}", name=role.label, cause=problem)
                key, field = f"standard:{role.id}:{cause}", STANDARD.name(role.id)
                yield Finding(
                    "standard", AS_FOUND, key, message, field=field, about=(repr(figures.to_json()),)
                )


def _levels(job: Job, role: Role) -> list[Term | None]:
    """The least and the greatest that the standard read, for figures that depend on the level."""
    values = [
        units.convert(Decimal(reading.value), series.unit, role.unit)
        for run in job.runs
        for reading in job.readings(run)
        if (series := job.procedure.series[reading.series.partition("@")[0]]).standard == role.id
        and reading.counts
        and series.kind == "number"
        and units.compatible(series.unit, role.unit)
    ]
    return [Term(end(values), role.unit) for end in (min, max)] if values else [None]


def _unfit(role: Role, figures: Figures, levels: list[Term | None]) -> Iterator[tuple[str, Message]]:
    def own(text: str) -> Limit:
        return parse_limit(text).in_unit(figures.unit)

    def exceeds(figure: Limit | Term, allowed: Limit) -> bool:
        for level in levels:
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
    if role.optional:
        return
    if role.mpe and not (figures.mpe or figures.corrections or figures.drift):
        yield (
            "error",
            Message(
                "the standard has only U. With no correction, MPE or drift limit, its own error is unknown."
            ),
        )
    if required := role.required_mpe:
        needed = required.describe(role.unit)
        # The evaluation judges the MPE, or else U, for readings in the standard's own unit.
        judged = ("mpe" if figures.mpe else "U") if units.compatible(figures.unit, role.unit) else ""
        for name, text in (("mpe", figures.mpe), ("U", figures.U), ("drift", figures.drift)):
            if text and name != judged and exceeds(own(text), required):
                label = Message("Drift limit") if name == "drift" else name.upper()
                found = own(text).describe(figures.unit)
                yield (
                    name,
                    Message(
                        "{figure} is {found}, where the procedure asks for {needed}.",
                        figure=label,
                        found=found,
                        needed=needed,
                    ),
                )
    if allowed := own(figures.mpe) if figures.mpe else role.required_mpe:
        terms = (parse_term(text, figures.unit) for text in figures.corrections.values())
        if large := [str(term) for term in terms if exceeds(term, allowed)]:
            mpe = allowed.describe(role.unit)
            yield (
                "correction",
                Message("a correction of {found} exceeds the MPE, {mpe}.", found=", ".join(large), mpe=mpe),
            )
