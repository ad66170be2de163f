"""All of a job's finished documents together. An issued certificate is one of these, frozen."""

from collections.abc import Callable, Collection
from typing import Any, Literal

import msgspec

from exports import pdf
from exports.document import Document, bilingual
from exports.files import safe_name
from exports.spreadsheet import csv_bytes
from exports.templates import Templates
from medcal_tui.i18n import Refusal, speaking
from medcal_tui.workflow.documents.certificate import certificate, statements
from medcal_tui.workflow.documents.csv_files import csv_tables, typed_rows
from medcal_tui.workflow.documents.look import add_code, dressed
from medcal_tui.workflow.documents.particulars import Particulars, Statement
from medcal_tui.workflow.documents.record import record
from medcal_tui.workflow.documents.sections import used_standards
from medcal_tui.workflow.jobs.conclusion import conclusion, valid_until
from medcal_tui.workflow.jobs.job import Job

BUILDERS: dict[str, Callable[[Job, Particulars], Document]] = {"certificate": certificate, "record": record}
DCC = "certificate.xml"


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
        endings = {"xml" if name == "dcc" else name for name in formats}
        files = {name: text.encode() for name, text in texts.items() if name.split(".")[-1] in endings}
        if "pdf" in formats:
            files |= {
                f"{kind}.pdf": pdf.render(doc, self.templates, self.texts.get(f"{kind}.xml", ""))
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

    def require_printable(self) -> None:
        """A faulty template or image, once frozen, would never give a PDF."""
        if not all(pdf.printable(*image) for image in self.templates.images.items()):
            raise Refusal("One of the laboratory's images cannot be printed in PDF/A. Set the images again.")
        if pdf.available() and self.templates.customised:
            self.files(["pdf"])


def in_language(wanted: str, write: Callable[[], Document]) -> Document:
    def written_in(code: str) -> Document:
        with speaking(code):
            return write()

    return bilingual(written_in("zh"), written_in("en")) if wanted == "both" else written_in(wanted)


def document(kind: str, job: Job, particulars: Particulars) -> Document:
    return in_language(particulars.language, lambda: dressed(BUILDERS[kind](job, particulars), particulars))


def compile_dossier(job: Job, particulars: Particulars) -> Dossier:
    from exports import markdown
    from medcal_tui.workflow.documents.dcc import dcc

    documents = {kind: document(kind, job, particulars) for kind in BUILDERS}
    if particulars.number:
        add_code(documents["certificate"], particulars.number, job.serial)
    chosen = particulars.house.layout(documents.values())
    texts = {f"{kind}.md": markdown.render(doc, chosen.markdown) for kind, doc in documents.items()}
    texts[DCC] = dcc(job, particulars, documents["certificate"])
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
    last = valid_until(job)
    outcome = {
        "kind": job.procedure.kind,
        "conclusion": conclusion(job),
        "valid_until": last and last.isoformat(),
        "agreed_months": job.procedure.interval_months if job.interval_agreed == "yes" else None,
    }
    return {
        **details,
        **outcome,
        "simulated": job.simulated,
        "standards": used_standards(job),
        "results": results,
    }
