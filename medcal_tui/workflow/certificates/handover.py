"""The files that a job hands over as it stands: its documents, a notice, or both."""

from collections.abc import Callable, Collection
from pathlib import Path

import msgspec

from exports import markdown, pdf, templates
from exports.document import Document
from exports.files import safe_name, write_files
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents import notices
from medcal_tui.workflow.documents.dossier import Dossier, in_language, template_folder
from medcal_tui.workflow.documents.exporting import listed_files


class Notice(msgspec.Struct, frozen=True):
    stem: str
    document: Document

    def files(self, formats: Collection[str]) -> dict[str, bytes]:
        """In Markdown where no format that was asked for can hold it: a notice is never left out."""
        layout, files = templates.load(template_folder()), {}
        if "pdf" in formats:
            files[f"{self.stem}-notice.pdf"] = pdf.render(self.document, layout)
        if "md" in formats or not files:
            files[f"{self.stem}-notice.md"] = markdown.render(self.document, layout.markdown).encode()
        return files


class Handover(msgspec.Struct, frozen=True):
    """It does not touch the database, so it may be written in the background."""

    dossier: Dossier | None
    notice: Notice | None

    def files(self, formats: Collection[str]) -> dict[str, bytes]:
        files = listed_files(self.dossier, formats) if self.dossier else {}
        return files | (self.notice.files(formats) if self.notice else {})

    def write(self, folder: Path, formats: Collection[str], *, overwrite: bool = False) -> list[Path]:
        return write_files(folder, self.files(formats), overwrite=overwrite)


def handover(standing: Standing, number: str = "", language: str = "") -> Handover:
    """Of the certificate `number`, or else of the job as it now stands."""
    if standing.state == "closed" and not number:
        return Handover(None, notice(standing, language=language))
    dossier = standing.dossier(number, language)
    return Handover(dossier, _void_notice(standing, dossier))


def notice(standing: Standing, number: str = "", language: str = "") -> Notice | None:
    job = standing.job
    if standing.state == "closed" and not number:
        particulars = standing.particulars(language)
        stem = [safe_name(job.serial, 40), job.id, "NOT-CALIBRATED"] + ["SIMULATED"] * job.simulated
        return _made("-".join(stem), particulars.language, notices.not_calibrated(job, particulars))
    issue = standing.named(number) if number else standing.issue if standing.state == "issued" else None
    return _void_notice(standing, standing.dossier(issue.number)) if issue and issue.void else None


def _void_notice(standing: Standing, dossier: Dossier) -> Notice | None:
    for void in standing.lab.store.current("voids", number=dossier.number, job=standing.job.id):
        write = notices.void_notice(void, dossier.data, standing.particulars())
        return _made(f"{dossier.stem}-VOID", dossier.documents["certificate"].language, write)
    return None


def _made(stem: str, language: str, write: Callable[[], Document]) -> Notice:
    return Notice(stem, in_language(language, write))
