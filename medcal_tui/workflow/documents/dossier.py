"""All of a job's finished documents together. An issued certificate is one of these, stored as JSON."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Literal

import msgspec

from exports import pdf, templates
from exports.document import Document, bilingual
from exports.files import safe_name
from exports.spreadsheet import csv_bytes
from exports.templates import Templates
from medcal_tui import folders
from medcal_tui.i18n import speaking
from medcal_tui.workflow.documents.certificate import certificate, statements
from medcal_tui.workflow.documents.csv_files import csv_tables, typed_rows
from medcal_tui.workflow.documents.particulars import Particulars, Statement
from medcal_tui.workflow.documents.record import record
from medcal_tui.workflow.documents.sections import used_standards
from medcal_tui.workflow.jobs.job import Job

BUILDERS: dict[str, Callable[[Job, Particulars], Document]] = {"certificate": certificate, "record": record}


class Dossier(msgspec.Struct, kw_only=True):
    format: Literal[1] = 1
    number: str = ""  # empty for a draft
    # Each file's name is this, a hyphen, and its name in `texts` or a document's kind.
    stem: str
    documents: dict[str, Document]
    texts: dict[str, str]
    templates: Templates
    statements: dict[str, Statement]
    # For questions about past certificates.
    data: dict[str, Any]

    def files(self, formats: Collection[str], only: str = "") -> dict[str, bytes]:
        """`only` is the kind of a document, to leave the rest out."""
        texts = {name: text for name, text in self.texts.items() if name.startswith(only)}
        files = {name: text.encode() for name, text in texts.items() if name.split(".")[-1] in formats}
        if "pdf" in formats:
            files |= {
                f"{kind}.pdf": pdf.render(doc, self.templates)
                for kind, doc in self.documents.items()
                if kind.startswith(only)
            }
        if "xlsx" in formats:
            from exports.workbook import xlsx_bytes

            sheets = {
                n.removesuffix(".csv"): typed_rows(n, t) for n, t in self.texts.items() if n.endswith(".csv")
            }
            files["data.xlsx"] = xlsx_bytes(sheets, self.documents["certificate"].date)
        return {f"{self.stem}-{name}": content for name, content in files.items()}


def template_folder() -> Path:
    return folders.home() / "templates"


def in_language(wanted: str, write: Callable[[], Document]) -> Document:
    def written_in(code: str) -> Document:
        with speaking(code):
            return write()

    return bilingual(written_in("zh"), written_in("en")) if wanted == "both" else written_in(wanted)


def document(kind: str, job: Job, particulars: Particulars) -> Document:
    return in_language(particulars.language, lambda: BUILDERS[kind](job, particulars))


def compile_dossier(job: Job, particulars: Particulars) -> Dossier:
    from exports import markdown

    chosen = templates.load(template_folder())
    documents = {kind: document(kind, job, particulars) for kind in BUILDERS}
    texts = {f"{kind}.md": markdown.render(doc, chosen.markdown) for kind, doc in documents.items()}
    with speaking("en"):
        texts |= {
            name: csv_bytes(rows).decode() for name, rows in csv_tables(job, particulars.number).items()
        }
        data = _data(job)
    name = [safe_name(job.serial, 40), particulars.number or f"{job.id}-DRAFT"]
    return Dossier(
        number=particulars.number,
        stem="-".join(name + ["SIMULATED"] * job.simulated),
        documents=documents,
        texts=texts,
        templates=chosen,
        statements=statements(job, particulars),
        data=data,
    )


def _data(job: Job) -> dict[str, Any]:
    results = {run: [result.to_json() for result in job.evaluation(run).results] for run in job.runs}
    details = {name: job.field(name) for name in ("date", "last_date", "serial", "customer")}
    return {**details, "simulated": job.simulated, "standards": used_standards(job), "results": results}
