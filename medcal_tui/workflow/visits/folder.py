"""The customer's folder: certificates and notices by ward, and a summary."""

from collections.abc import Collection, Iterator
from pathlib import Path

import msgspec

from exports.document import Table, lines
from exports.files import safe_name, write_files
from exports.spreadsheet import Value, csv_bytes
from exports.workbook import xlsx_bytes
from medcal_tui.i18n import Message, speaking
from medcal_tui.procedures.evaluation.result_tables import NOTHING
from medcal_tui.workflow.attention.listing import certificates_in_doubt
from medcal_tui.workflow.certificates.handover import handover, notice
from medcal_tui.workflow.certificates.sealing import Key, deliver
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents.dossier import in_language
from medcal_tui.workflow.documents.exporting import rendered
from medcal_tui.workflow.documents.labels import Label, label_pdf
from medcal_tui.workflow.documents.particulars import plain_particulars
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import folded
from medcal_tui.workflow.visits.finishing import Progress
from medcal_tui.workflow.visits.rooms import ward_of
from medcal_tui.workflow.visits.summary import Line, summary_document, summary_line, summary_rows
from medcal_tui.workflow.visits.visit import Visit, jobs_of


class Written(msgspec.Struct):
    paths: list[Path] = []
    certificates: int = 0
    unfinished: int = 0
    cautions: list[object] = []

    def summary(self) -> Message:
        return Message(
            "Certificates: {certificates}; devices not finished: {open}; files: {files}.",
            certificates=self.certificates,
            open=self.unfinished,
            files=len(self.paths),
        )


def export_visit(
    lab: Lab,
    visit: Visit,
    folder: Path,
    formats: Collection[str],
    progress: Progress,
    *,
    records: bool = False,
    overwrite: bool = False,
    key: Key | None = None,
) -> Written:
    """With a key, each certificate is also written as a sealed PDF."""
    formats, labels = {*formats, *["pdf"] * bool(key)}, list[Label]()
    jobs = sorted(jobs_of(lab, visit), key=lambda job: (folded(ward_of(job.place)), folded(job.serial)))
    listed, written, wards = [summary_line(lab, job) for job in jobs], Written(), dict[str, str]()
    # A spreadsheet cannot stand for a certificate.
    printed = [name for name in formats if name in ("md", "pdf")] or ["md"]
    for done, line in enumerate(listed):
        progress(done, len(listed))
        written.unfinished += line.outcome == "open"
        standing, name = Standing(lab, load_job(lab, line.job.job)), ward_of(line.job.place)
        ward = folder / wards.setdefault(folded(name), name and safe_name(name))
        if line.issued:
            given = handover(standing, line.number)
            assert given.dossier and given.label
            wanted = {*printed, *(formats - {"label"} if records else formats & {"dcc"})}
            files = given.issued_files(wanted, only="" if records else "certificate")
            in_force = bool(given.issue and given.issue.live)
            written.paths += deliver(
                ward, given.dossier.stem, files, key=key if in_force else None, overwrite=overwrite
            )
            written.cautions += given.left_out(formats).values()
            labels += [given.label] * in_force
            written.certificates += 1
        void = [issue.number for issue in standing.issues if issue.void]
        for number in void + [""] * (standing.state == "closed"):
            if found := notice(standing, number):
                written.paths += write_files(ward, found.files(printed), overwrite=True)
        written.cautions += _outdated(ward, standing)
    written.paths += write_files(folder, _summaries(lab, visit, listed, labels, formats), overwrite=True)
    own = {(line.job.job, line.number) for line in listed}
    written.cautions += (item for item in certificates_in_doubt(lab) if (item.job, item.number) in own)
    return written


def _outdated(ward: Path, standing: Standing) -> Iterator[Message]:
    """What an earlier export left, and no longer holds. Nothing is deleted."""
    marks = [f"-{safe_name(issue.number, 200)}-" for issue in standing.issues if issue.replaced_by]
    marks += [f"-{standing.job.id}-NOT-CALIBRATED"] * (standing.state != "closed")
    for path in ward.iterdir() if ward.is_dir() else ():
        if any(mark in path.name for mark in marks) and "-VOID-" not in path.name:
            yield Message("“{path}” is from an earlier export, and no longer holds.", path=str(path))


def _summaries(
    lab: Lab, visit: Visit, listed: list[Line], labels: list[Label], formats: Collection[str]
) -> dict[str, bytes]:
    particulars = plain_particulars(lab, visit.details.get(Job.language.name, ""))
    wanted = particulars.language
    document = in_language(wanted, lambda: summary_document(visit, listed, particulars))
    layout = particulars.house.layout([document])
    files = {ending: rendered(document, layout, ending) for ending in ("md", "pdf") if ending in formats}
    if "csv" in formats:
        with speaking("zh" if wanted == "both" else wanted):
            files["csv"] = csv_bytes(summary_rows(listed))
    if "xlsx" in formats:
        table = next(block for block in document.sections[0].blocks if isinstance(block, Table))
        rows: list[list[Value]] = [
            [None if cell == NOTHING else " / ".join(lines(cell)) for cell in row]
            for row in (table.header, *table.rows)
        ]
        files["xlsx"] = xlsx_bytes({"summary": rows}, document.date)
    stem = "-".join(filter(None, (visit.order and safe_name(visit.order, 40), visit.id)))
    named = {f"{stem}-summary.{ending}": content for ending, content in files.items()}
    if "label" in formats and labels:
        named[f"{stem}-labels.pdf"] = label_pdf(labels, document.date, sheet=True)
    return named
