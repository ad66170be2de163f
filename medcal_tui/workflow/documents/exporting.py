"""The files of a job's documents, and the templates that lay them out."""

from collections.abc import Collection
from pathlib import Path

from exports import pdf, templates
from exports.files import checksums, write_files
from medcal_tui.workflow.documents.dossier import Dossier


def pdf_available() -> bool:
    return pdf.available()


def listed_files(dossier: Dossier, formats: Collection[str]) -> dict[str, bytes]:
    """With a list of their checksums, once the certificate is issued."""
    files = dossier.files(formats)
    if dossier.number:
        # Named for its formats, so that a later export of other formats adds a list and replaces none.
        files[f"{dossier.stem}-{'-'.join(sorted(set(formats)))}.sha256"] = checksums(files)
    return files


def copy_templates(folder: Path, *, overwrite: bool = False) -> list[Path]:
    return write_files(folder, templates.built_in(), overwrite=overwrite)
