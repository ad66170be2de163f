"""Short notices: that a certificate is void, and that a device was not calibrated."""

from collections.abc import Callable, Mapping
from typing import Any

from exports.document import Document, Section
from medcal_tui.i18n import N_, _
from medcal_tui.procedures.kinds import Termed, worded
from medcal_tui.workflow.documents.particulars import Particulars
from medcal_tui.workflow.documents.sections import fields, paragraphs, plain_document
from medcal_tui.workflow.jobs.detail_names import STATE
from medcal_tui.workflow.jobs.job import OUTCOMES, Job
from storage.facts import Fact

_ADVICE = {
    "in-use": N_("The device was in use. Please arrange another time with the laboratory."),
    "faulty": N_("The device was found faulty. Please have it repaired, and then calibrated."),
    "not-found": N_("The device was not found. Please tell the laboratory where it is."),
}


def not_calibrated(job: Job, particulars: Particulars) -> Callable[[], Document]:
    closing = job.field_versions[STATE][-1]

    def write() -> Document:
        about = fields(
            (_("Customer"), particulars.house.customer(job.customer)),
            (_("Place"), job.place),
            (_("Device name"), job.device),
            (_("Model"), job.model or None),
            (_("Serial number"), job.serial),
            (_("Asset number"), job.asset or None),
            (_("Outcome"), _(OUTCOMES.get(job.outcome, "?"))),
            (_("Reason"), closing["reason"] or None),
            (_("Recorded by"), closing.operator),
            (_("Date"), closing.time[:10]),
        )
        advice, heading, title = (
            str(Termed(job.procedure.kind, text))
            for text in (
                _ADVICE.get(job.outcome, ""),
                N_("This device was not calibrated"),
                N_("Notice of No Calibration"),
            )
        )
        said = paragraphs(advice, _("This notice is no certificate, and moves no due date."))
        section, number = Section("notice", heading, [about, *said]), (_("Record number"), job.id)
        return plain_document(
            "notice", title, number, closing.time[:10], job.simulated, particulars, [section]
        )

    return write


def void_notice(
    void: Fact, kind: str, certified: Mapping[str, Any], particulars: Particulars
) -> Callable[[], Document]:
    def write() -> Document:
        about = fields(
            (_("Customer"), particulars.house.customer(certified["customer"])),
            (_("Serial number"), certified["serial"]),
            (worded(kind, "Calibration date"), certified["date"]),
            (_("Void since"), void["date"]),
            (_("Decided by"), particulars.house.staff(void["person"])),
            (_("Reason"), void["reason"]),
        )
        said = paragraphs(
            _("Do not rely on its results. Please mark every copy as void, or return it to the laboratory.")
        )
        section = Section(
            "notice", _("Certificate {number} is void.", number=void["number"]).rstrip(".。"), [about, *said]
        )
        title, number = _("Notice of a Void Certificate"), (_("Certificate number"), void["number"])
        return plain_document(
            "notice", title, number, void["date"], certified["simulated"], particulars, [section]
        )

    return write
