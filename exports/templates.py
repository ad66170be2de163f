"""The built-in templates, and a laboratory's own in their place."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from exports.document import Document
from exports.errors import ExportError

BUILT_IN = Path(__file__).parent / "layouts"
MARKDOWN, PDF = "document.md.jinja", "document.typ"
LOGOS = ("logo.svg", "logo.png", "logo.jpg")
MAX_BYTES = 200_000


class Templates(msgspec.Struct):
    markdown: str
    pdf: str
    logo_name: str = ""
    logo: bytes = b""
    # Those that the documents' `look` names.
    images: dict[str, bytes] = {}

    @property
    def customised(self) -> bool:
        """Whether the PDF rests on a file in the laboratory's folder of templates."""
        return bool(self.logo) or self.pdf != _text(BUILT_IN / PDF)


def built_in() -> dict[str, bytes]:
    return {name: (BUILT_IN / name).read_bytes() for name in (MARKDOWN, PDF)}


def load(folder: Path) -> Templates:
    """What `folder` holds, and the built-in template for what it does not."""
    logo = next((name for name in LOGOS if (folder / name).is_file()), "")
    markdown, pdf = (_text(folder / n if (folder / n).is_file() else BUILT_IN / n) for n in (MARKDOWN, PDF))
    return Templates(markdown, pdf, logo, _read(folder / logo) if logo else b"")


def require_marks(
    name: str, document: Document, output: object, render: Callable[[Document], object]
) -> None:
    """A template that ignores the marks would pass off a draft, or simulated data, as the real thing."""
    if document.marks and output == render(msgspec.structs.replace(document, marks=[], notices=[])):
        raise ExportError("The template {name} must print the document's marks or notices.", name=name)


def _read(path: Path) -> bytes:
    if path.stat().st_size > MAX_BYTES:
        raise ExportError("“{path}” is larger than {limit} kB.", path=str(path), limit=MAX_BYTES // 1000)
    return path.read_bytes()


def _text(path: Path) -> str:
    try:
        return _read(path).decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        raise ExportError("Save the template “{path}” as UTF-8.", path=str(path)) from None
