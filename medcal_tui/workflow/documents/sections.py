"""The parts that the certificate and the raw record have in common, in the current language."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from exports.document import Block, Document, Fields, Look, Paragraph, Section, Table, Words
from medcal_tui.i18n import _, language
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.evaluation.result_tables import NOTHING
from medcal_tui.procedures.kinds import worded
from medcal_tui.procedures.model import Role
from medcal_tui.workflow.documents.conclusion import certificate_title, number_label
from medcal_tui.workflow.documents.house import House
from medcal_tui.workflow.documents.particulars import Particulars, Person
from medcal_tui.workflow.jobs.detail_names import CONDITIONS
from medcal_tui.workflow.jobs.details import details
from medcal_tui.workflow.jobs.findings.explaining import findings
from medcal_tui.workflow.jobs.findings.measurement import unused_roles
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.period import period_text
from medcal_tui.workflow.registers.images import LOGO
from medcal_tui.workflow.registers.job_standards import copy_certificate
from medcal_tui.workflow.registers.kinds import CUSTOMERS, STAFF


def fields(*rows: tuple[str, str | None]) -> Fields:
    """A row whose value is None is left out; an empty one is struck through, as on a paper form."""
    return Fields([(label, value or NOTHING) for label, value in rows if value is not None])


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "", caption: str = "") -> Table:
    """The last of `align` serves the remaining columns."""
    sides = align.ljust(len(header), align[-1:] or "<")
    return Table([*header], [[cell or NOTHING for cell in row] for row in rows], sides, caption)


def noted(label: object, note: object) -> str:
    return _("{label} ({note})", label=label, note=note) if note else str(label)


def certificate_number(job: Job, particulars: Particulars) -> str:
    return particulars.number or f"DRAFT-{job.id}"


def assemble(
    kind: Literal["certificate", "record"], job: Job, particulars: Particulars, sections: Iterable[Section]
) -> Document:
    stamps = _stamps(job, particulars)
    certificate = kind == "certificate"
    return Document(
        kind=kind,
        language=language(),
        title=certificate_title(job) if certificate else worded(job.procedure.kind, "Calibration Record"),
        laboratory=particulars.of_laboratory("name"),
        number_label=number_label(job) if certificate else _("Record number"),
        number=certificate_number(job, particulars) if certificate else job.id,
        # Never today's date, so that an unchanged draft gives the same bytes tomorrow.
        date=particulars.approver.date or job.record.time[:10],
        marks=[mark for mark, _notice in stamps],
        notices=[notice for _mark, notice in stamps],
        sections=[section for section in sections if section.blocks],
        page_label=_("Page {page} of {pages}"),
        end_mark=worded(job.procedure.kind, "End of certificate") if certificate else _("End of record"),
    )


def plain_document(
    kind: Literal["notice", "summary", "form"],
    title: str,
    number: tuple[str, str],
    day: str,
    simulated: bool,
    particulars: Particulars,
    body: Sequence[Section],
) -> Document:
    """Anything that is neither a certificate nor its record."""
    stamps = [simulated_stamp()] if simulated else []
    contact = fields(
        (_("Laboratory's address"), particulars.of_laboratory("address") or None),
        (_("Laboratory's contact"), particulars.laboratory.get("contact")),
    )
    return Document(
        kind=kind,
        language=language(),
        title=title,
        laboratory=particulars.of_laboratory("name"),
        number_label=number[0],
        number=number[1],
        date=day,
        marks=[mark for mark, _notice in stamps],
        notices=[notice for _mark, notice in stamps],
        sections=[*body, *([Section("laboratory", _("Laboratory"), [contact])] if contact.rows else [])],
        page_label=_("Page {page} of {pages}"),
        end_mark=_("End of document"),
        look=Look(logo=particulars.house.image(LOGO)),
    )


def simulated_stamp() -> tuple[Words, Words]:
    return _("SIMULATED"), _("SIMULATED: made with simulated data. It describes no real device.")


def _stamps(job: Job, particulars: Particulars) -> list[tuple[Words, Words]]:
    stamps: list[tuple[Words, Words]] = []
    if job.state == "cancelled":
        stamps.append((_("CANCELLED"), _("CANCELLED: this job is no calibration.")))
    if not particulars.number:
        stamps.append(
            (
                _("DRAFT"),
                worded(job.procedure.kind, "DRAFT: not issued, and not valid as evidence of calibration."),
            )
        )
    if job.simulated:
        stamps.append(simulated_stamp())
    if job.procedure.illustration:
        stamps.append(
            (_("EXAMPLE"), _("EXAMPLE: the procedure is an illustration and follows no specification."))
        )
    return stamps


def subject(job: Job, house: House, *more: tuple[str, str]) -> Section:
    rows = fields(
        (_("Customer"), house.customer(job.customer)),
        (
            _("Customer's address"),
            house.translated(CUSTOMERS, job.customer, "address", job.customer_address) or None,
        ),
        (_("Customer's contact"), job.customer_contact or None),
        (_("Device name"), job.device),
        (_("Model"), job.model),
        (_("Serial number"), job.serial),
        (_("Asset number"), job.asset or None),
        (_("Maker"), job.maker),
        (_("Date received"), job.received or None),
        (worded(job.procedure.kind, "Calibration date"), period_text(job)),
        *more,
    )
    return Section("subject", worded(job.procedure.kind, "Customer and device"), [rows])


def method(job: Job, *more: tuple[str, str | None]) -> Section:
    procedure = job.procedure
    title = _("“{title}”", title=procedure.specification or procedure.title)
    rows = fields((_("Technical basis"), f"{procedure.code} {title}".strip()), *more)
    return Section("method", worded(job.procedure.kind, "Calibration method"), [rows])


def roles(job: Job) -> list[Role]:
    """Those that the results rest on, or will, and any other equipment that was chosen."""
    unused = unused_roles(job)
    needed = (role for role in job.procedure.standards.values() if role.id not in unused)
    return [role for role in needed if role.id in job.standards or not role.optional]


def used_standards(job: Job) -> dict[str, dict[str, Any]]:
    return {role.id: job.standards[role.id] for role in roles(job) if role.id in job.standards}


def standards(job: Job, house: House) -> Section:
    header = [
        _("Name, model and serial number"),
        _("Measuring range"),
        _("Uncertainty, class or MPE"),
        _("Certificate and its issuer"),
        _("Valid until"),
    ]
    # One instrument may serve in several roles.
    rows = list(dict.fromkeys(tuple(_standard(job, role, house)) for role in roles(job)))
    blocks: list[Block] = [table(header, rows, "<^")] if rows else []
    return Section("standards", _("Measurement standards and other equipment"), blocks)


def _standard(job: Job, role: Role, house: House) -> list[str]:
    if (copy := job.standards.get(role.id)) is None:
        setting = job.evaluation().parameters.get(role.mpe or role.U)
        assumed = noted(f"{setting.parameter.label} {setting.text}", _("assumed")) if setting else ""
        return [noted(role.label, _("none chosen")), "", assumed, "", ""]
    certificate = copy_certificate(copy)
    return [
        " / ".join(filter(None, (house.standard(copy["id"], copy["name"]), copy["model"], copy["serial"]))),
        certificate.figures.range_text(),
        certificate.figures.accuracy_text(),
        " / ".join(filter(None, (certificate.number, certificate.issuer))),
        copy["certificate"]["valid_until"],
    ]


def conditions(job: Job) -> Section:
    def recorded(name: str, unit: str) -> str:
        return job.field(name) and with_unit(job.field(name), unit)

    known = details(job.procedure)
    rows = [
        [
            str(c.label),
            recorded(CONDITIONS["start"].name(c.id), c.unit),
            recorded(CONDITIONS["end"].name(c.id), c.unit),
        ]
        for c in job.procedure.conditions.values()
    ]
    states = (
        job.field(n) and known[n].display(job.field(n)) for n in ("condition_before", "condition_after")
    )
    blocks: list[Block] = [
        fields(
            (worded(job.procedure.kind, "Place of calibration"), job.place),
            (_("Other conditions"), job.other_conditions or None),
        ),
        table(
            [_("Quantity"), _("At the start"), _("At the end")],
            [*rows, [_("Device condition"), *states]],
            "<^",
        ),
    ]
    return Section("conditions", worded(job.procedure.kind, "Place and conditions"), blocks)


def deviations(job: Job, *, every_finding: bool) -> Section:
    found = [finding for finding in findings(job) if every_finding or finding.departs]
    rows = fields(
        (_("Deviations from the method"), job.deviations or (None if found else _("None noted"))),
        (_("Remarks"), job.remarks or None),
    )
    blocks: list[Block] = [rows] if rows.rows else []
    if found:
        explained = ([str(f.described(job)), findings(job)[f] or _("unexplained")] for f in found)
        blocks.append(table([_("Finding"), _("Explanation")], explained))
    return Section("deviations", _("Deviations and remarks"), blocks)


def people(particulars: Particulars, *, dated: bool, kind: str = "calibration") -> Section:
    def signed(person: Person) -> str:
        position = particulars.house.translated(STAFF, person.name, "position", person.position)
        return " ".join(
            filter(
                None, (noted(particulars.house.staff(person.name), position), person.date if dated else "")
            )
        )

    rows = fields(
        (worded(kind, "Calibrated by"), signed(particulars.calibrator)),
        (_("Checked by"), signed(particulars.checker)),
        (_("Approved by"), signed(particulars.approver)),
        (_("Date of issue"), None if dated else particulars.approver.date),
    )
    return Section("people", _("Authorisation"), [rows])


def paragraphs(*texts: str) -> list[Block]:
    return [Paragraph(text) for text in texts if text]
