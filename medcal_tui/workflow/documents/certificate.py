"""The certificate, in the current language."""

from collections.abc import Iterator

from exports.document import Block, Document, Fields, Paragraph, Section
from medcal_tui.i18n import LANGUAGES, _, language, speaking
from medcal_tui.procedures.kinds import NOT_IN_PART, TRACEABLE, worded
from medcal_tui.workflow.documents import sections
from medcal_tui.workflow.documents.conclusion import conclusion_section
from medcal_tui.workflow.documents.particulars import Amendment, Particulars, Statement
from medcal_tui.workflow.documents.results import conformity, in_full, results, run_name
from medcal_tui.workflow.documents.sections import fields, noted, paragraphs, table
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.period import last_day
from medcal_tui.workflow.registers.job_standards import copy_certificate


def certificate(job: Job, particulars: Particulars) -> Document:
    subject, *body, laboratory = _substance(job, particulars)
    amendment = [_amendment(job, particulars, particulars.amendment)] if particulars.amendment else []
    people = sections.people(particulars, dated=False, kind=job.procedure.kind)
    document = sections.assemble(
        "certificate", job, particulars, [subject, *amendment, *body, people, laboratory]
    )
    if particulars.amendment:
        replaced = ", ".join(particulars.amendment.replaces)
        document.notices.append(
            _("This certificate amends and replaces certificate {number}.", number=replaced)
        )
    return document


def _substance(job: Job, particulars: Particulars) -> list[Section]:
    """All but what differs with every issue."""
    standards = sections.standards(job, particulars.house)
    standards.blocks += paragraphs(_traceability(job))
    authorisation = particulars.of_laboratory("authorisation") if particulars.within_scope else ""
    contact = fields(
        (_("Laboratory's address"), particulars.of_laboratory("address")),
        (_("Laboratory's contact"), particulars.laboratory.get("contact")),
    )
    return [
        sections.subject(job, particulars.house),
        conclusion_section(job),
        sections.method(
            job,
            (_("Record number"), job.id),
            (_("Laboratory's authorisation"), authorisation or None),
        ),
        standards,
        sections.conditions(job),
        results(job),
        conformity(job),
        sections.deviations(job, every_finding=False),
        Section("statements", _("Statements"), _statements(job)),
        Section("laboratory", _("Laboratory"), [contact]),
    ]


def _traceability(job: Job) -> str:
    """Said only when it is true, which on a draft it may not be."""
    copies = [copy_certificate(copy) for copy in sections.used_standards(job).values()]
    if not copies or len(copies) < len(sections.roles(job)) or not job.given_date:
        return ""
    if any(copy.status(day) in ("early", "expired") for copy in copies for day in (job.date, last_day(job))):
        return worded(job.procedure.kind, "Not every standard was valid on the calibration date.")
    return worded(job.procedure.kind, TRACEABLE)


def _statements(job: Job) -> list[Block]:
    months = job.procedure.interval_months if job.interval_agreed == "yes" else None
    interval = _(
        "As agreed with the customer, recalibration is recommended within {months} months.", months=months
    )
    return paragraphs(
        interval if months else "",
        worded(job.procedure.kind, "The results relate only to the device calibrated."),
        worded(job.procedure.kind, NOT_IN_PART),
    )


def statements(job: Job, particulars: Particulars) -> dict[str, Statement]:
    """Everything that the certificate says, piece by piece, so that an amendment can tell what changed."""
    said: dict[str, Statement] = {}
    versions = []
    for code in LANGUAGES:
        with speaking(code):
            versions.append(list(_pieces(job, particulars)))
    for pieces in zip(*versions, strict=True):
        key = pieces[LANGUAGES.index("en")][0]
        while key in said:
            key += "+"
        said[key] = {code: piece[1:] for code, piece in zip(LANGUAGES, pieces, strict=True)}
    return said


def _pieces(job: Job, particulars: Particulars) -> Iterator[tuple[str, str, str]]:
    """A key, a label and a value. Results are taken from the evaluation, since their layout may change."""
    yield "laboratory", _("Laboratory"), particulars.of_laboratory("name")
    yield "calibrator", _("Calibrated by"), particulars.calibrator.name
    for run in job.runs:
        for result in job.evaluation(run).results:
            if result.status != "incomplete":
                # The label may name where the worst case lies, so it is part of the key.
                yield f"{run}:{result.label}", noted(result.label, run_name(job, run)), in_full(result)
    for section in _substance(job, particulars):
        for block in section.blocks:
            yield from _said(section, block)


def _said(section: Section, block: Block) -> Iterator[tuple[str, str, str]]:
    if isinstance(block, Paragraph):
        yield str(block.text), str(section.title), str(block.text)
    elif isinstance(block, Fields):
        yield from ((str(label), str(label), str(value)) for label, value in block.rows)
    elif section.id not in ("results", "conformity"):
        yield from ((str(name), str(name), "; ".join(map(str, cells))) for name, *cells in block.rows)


def _amendment(job: Job, particulars: Particulars, amendment: Amendment) -> Section:
    before, now, code = amendment.earlier, statements(job, particulars), language()
    changes = [
        [(before | now)[key][code][0], *(said[key][code][1] if key in said else "" for said in (before, now))]
        for key in before | now
        if _values(before.get(key)) != _values(now.get(key))
    ]
    blocks: list[Block] = [
        fields((_("Replaces certificate"), ", ".join(amendment.replaces)), (_("Reason"), amendment.reason))
    ]
    if changes:
        blocks.append(table([_("What changed"), _("Old value"), _("New value")], changes))
    else:
        blocks += paragraphs(_("No detail or result on the certificate has changed."))
    return Section("amendment", _("Amendment"), blocks)


def _values(statement: Statement | None) -> list[str]:
    return [value for _label, value in (statement or {}).values()]
