"""The files that a job hands over as it stands: its documents, a notice, or both."""

from collections.abc import Callable, Collection
from pathlib import Path

import msgspec

from exports.document import Document
from exports.files import safe_name, write_files
from exports.templates import Templates
from medcal_tui.i18n import LANGUAGES, Message, Refusal
from medcal_tui.workflow.certificates import recomputed
from medcal_tui.workflow.certificates.frozen import Issue
from medcal_tui.workflow.certificates.sealing import Key, deliver
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents import notices
from medcal_tui.workflow.documents.dossier import DCC, Dossier, in_language
from medcal_tui.workflow.documents.exporting import rendered
from medcal_tui.workflow.documents.house import House
from medcal_tui.workflow.documents.labels import Label, label, label_pdf
from medcal_tui.workflow.documents.particulars import Amendment, Person


class Notice(msgspec.Struct, frozen=True):
    stem: str
    document: Document
    layout: Templates

    def files(self, formats: Collection[str]) -> dict[str, bytes]:
        """In Markdown where no format that was asked for can hold it: a notice is never left out."""
        endings = [ending for ending in ("pdf", "md") if ending in formats] or ["md"]
        return {f"{self.stem}-notice.{end}": rendered(self.document, self.layout, end) for end in endings}


class Handover(msgspec.Struct, frozen=True):
    """It does not touch the database, so it may be written in the background."""

    dossier: Dossier | None
    notice: Notice | None
    label: Label | None = None
    issue: Issue | None = None
    later_dcc: str = ""

    @property
    def has_dcc(self) -> bool:
        return bool(self.later_dcc or (self.dossier and DCC in self.dossier.texts))

    def issued_files(self, formats: Collection[str], only: str = "") -> dict[str, bytes]:
        """Without the notice, checksums or a seal. `only` is as in `Dossier.files`."""
        if not self.dossier:
            return {}
        files = self.dossier.files(formats, only)
        if "dcc" in formats and self.later_dcc:
            files[f"{self.dossier.stem}-{DCC}"] = self.later_dcc.encode()
        if "label" in formats and self.label:
            day = self.dossier.documents["certificate"].date
            files[f"{self.dossier.stem}-label.pdf"] = label_pdf([self.label], day)
        return files

    def left_out(self, formats: Collection[str]) -> dict[str, Message]:
        """The formats that it cannot give, and why."""
        found = {}
        if "label" in formats and self.issue and not self.issue.live:
            found["label"] = Message(
                "Certificate {number} is not in force, so it has no label.", number=self.issue.number
            )
        if "dcc" in formats and self.issue and not self.has_dcc:
            found["dcc"] = Message(
                "Certificate {number} was issued without a DCC, and its job no longer matches it.",
                number=self.issue.number,
            )
        return found

    def require_sealable(self) -> None:
        if not (self.issue and self.issue.live):
            raise Refusal(
                "Only a certificate in force is sealed: never a draft, nor one that is void or replaced."
            )

    def write(
        self, folder: Path, formats: Collection[str], *, overwrite: bool = False, key: Key | None = None
    ) -> list[Path]:
        if key:
            self.require_sealable()
        missing = self.left_out(formats)
        if not (wanted := {*formats, *["pdf"] * bool(key)} - missing.keys()):
            raise Refusal("{problem} Nothing was written.", problem=next(iter(missing.values())))
        files, beside = self.issued_files(wanted), self.notice.files(wanted) if self.notice else {}
        if not (self.dossier and self.dossier.number):
            return write_files(folder, files | beside, overwrite=overwrite)
        stem = self.dossier.stem
        # Named for its formats, so that a later export of other formats adds a list and replaces none.
        listing = f"{stem}-{'-'.join(sorted(wanted))}.sha256"
        return deliver(folder, stem, files, listing=listing, beside=beside, key=key, overwrite=overwrite)


def handover(standing: Standing, number: str = "", language: str = "") -> Handover:
    """Of the certificate `number`, or else of the job as it now stands."""
    if standing.state == "closed" and not number:
        return Handover(None, notice(standing, language=language))
    dossier = standing.dossier(number, language)
    issue = standing.named(dossier.number)
    later = ""
    if issue and DCC not in dossier.texts and issue == standing.issue and standing.as_issued:
        later = _later_dcc(standing, dossier, issue)
    return Handover(dossier, _void_notice(standing, dossier), label(dossier, standing.job), issue, later)


def _later_dcc(standing: Standing, dossier: Dossier, issue: Issue) -> str:
    """A certificate of format 1 has none of its own, but its job can give one while the two agree."""
    from medcal_tui.workflow.documents.dcc import dcc

    if recomputed.differences(standing.lab, standing.job):
        return ""
    said = {"name": dossier.statements["laboratory"], "address": dossier.statements["Laboratory's address"]}
    then = {f"{name}_{code}": texts[code][1] for name, texts in said.items() for code in LANGUAGES}
    now = standing.particulars()
    particulars = msgspec.structs.replace(
        now,
        laboratory={**now.laboratory, **then},
        number=issue.number,
        calibrator=Person(issue.calibrator),
        checker=Person(issue.checker),
        approver=Person(issue.approver, date=issue.date),
        amendment=Amendment(tuple(issue.amends), issue.reason, {}) if issue.amends else None,
    )
    return dcc(standing.job, particulars, dossier.documents["certificate"])


def notice(standing: Standing, number: str = "", language: str = "") -> Notice | None:
    job = standing.job
    if standing.state == "closed" and not number:
        particulars = standing.particulars(language)
        stem = [safe_name(job.serial, 40), job.id, "NOT-CALIBRATED"] + ["SIMULATED"] * job.simulated
        return _made(standing, "-".join(stem), particulars.language, notices.not_calibrated(job, particulars))
    issue = standing.named(number) if number else standing.issue if standing.state == "issued" else None
    return _void_notice(standing, standing.dossier(issue.number)) if issue and issue.void else None


def _void_notice(standing: Standing, dossier: Dossier) -> Notice | None:
    for void in standing.lab.store.current("voids", number=dossier.number, job=standing.job.id):
        write = notices.void_notice(void, standing.job.procedure.kind, dossier.data, standing.particulars())
        return _made(standing, f"{dossier.stem}-VOID", dossier.documents["certificate"].language, write)
    return None


def _made(standing: Standing, stem: str, language: str, write: Callable[[], Document]) -> Notice:
    document = in_language(language, write)
    return Notice(stem, document, House(standing.lab).layout([document]))
