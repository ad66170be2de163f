"""The label of a device, which says what its certificate says."""

from collections.abc import Sequence
from datetime import date

from exports import labels
from exports.document import Words, lines
from exports.labels import Label
from medcal_tui.i18n import N_, _, speaking
from medcal_tui.workflow.dates import add_months
from medcal_tui.workflow.documents.dossier import Dossier
from medcal_tui.workflow.jobs.job import Job

__all__ = ["Label", "label", "label_pdf"]

_DONE = {"calibration": N_("Calibrated"), "verification": N_("Verified"), "test": N_("Tested")}
_CONCLUSIONS = {"pass": N_("PASS"), "fail": N_("FAIL")}


def label(dossier: Dossier, job: Job) -> Label:
    certificate, data = dossier.documents["certificate"], dossier.data

    def said(message: str) -> Words:
        texts = []
        for code in ("zh", "en") if certificate.language == "both" else (certificate.language,):
            with speaking(code):
                texts.append(_(message))
        return (texts[0], texts[1]) if texts[1:] else texts[0]

    # A certificate of format 1 has no conclusion, but may have verdicts.
    last_run = [*data["results"].values()][-1]
    verdicts = {result["verdict"]["outcome"] for result in last_run if result["verdict"]}
    conclusion = data.get("conclusion", "fail" if verdicts & {"fail", "conditional_fail"} else None) or ""
    done = _DONE[data.get("kind", "calibration")]
    dates = [(said(N_("Date")), data.get("last_date") or data["date"] or "/")]
    # No label may recommend an interval that the customer has not agreed to.
    months = data.get("agreed_months", job.interval_agreed == "yes" and job.procedure.interval_months)
    if data.get("valid_until"):
        dates.append((said(N_("Valid until")), data["valid_until"]))
    elif months and data["date"] and conclusion != "fail":
        dates.append((said(N_("Next due")), add_months(date.fromisoformat(data["date"]), months).isoformat()))
    return Label(
        laboratory=lines(certificate.laboratory)[0],
        number=lines(certificate.number)[0],
        serial=data["serial"],
        outcome=said(_CONCLUSIONS.get(conclusion, done) if dossier.number else N_("DRAFT")),
        failed=conclusion == "fail",
        dates=dates,
        marks=certificate.marks,
    )


def label_pdf(wanted: Sequence[Label], day: str, *, sheet: bool = False) -> bytes:
    return labels.render(wanted, day, sheet=sheet)
