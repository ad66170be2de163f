"""The files of a job's documents, and the templates that lay them out."""

from pathlib import Path

from exports import pdf, templates
from exports.document import Document
from exports.files import write_files
from exports.templates import Templates
from medcal_tui.i18n import Message
from medcal_tui.workflow.documents.house import template_folder
from medcal_tui.workflow.registers.images import LOGO


def pdf_available() -> bool:
    return pdf.available()


def rendered(document: Document, layout: Templates, ending: str) -> bytes:
    """As `pdf` or `md`."""
    from exports import markdown

    if ending == "pdf":
        return pdf.render(document, layout)
    return markdown.render(document, layout.markdown).encode()


def unshown_images(place: str) -> Message | None:
    if place == LOGO or "look" in templates.load(template_folder()).pdf:
        return None
    return Message(
        "Saved, but your own template {path} prints only the logo. Delete it, or copy it out anew.",
        path=str(template_folder() / templates.PDF),
    )


def copy_templates(folder: Path, *, overwrite: bool = False) -> list[Path]:
    return write_files(folder, templates.built_in(), overwrite=overwrite)
