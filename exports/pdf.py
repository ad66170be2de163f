"""A document as A4 PDF/A, set by Typst with its own fonts so that the bytes are the same on any machine."""

import re
from datetime import UTC, datetime
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from exports.document import Document
from exports.errors import ExportError
from exports.templates import PDF, Templates, require_marks

# PDF/A makes a character that no font has an error, where plain PDF would print an empty box.
_NO_GLYPH = re.compile(r'the text `"(.+?)"` could not be displayed')
_RUST_ESCAPE = re.compile(r"\\u\{([0-9a-f]+)\}")
# In the JSON text: every control character but the line feed, and never the half of an escaped backslash.
_CONTROLS = re.compile(r"(\\\\)|\\[bfrt]|\\u00[01][0-9a-f]|[\x7f-\x9f]")
_PACKAGE = re.compile(r'"@\w+/[^"]*"')


def available() -> bool:
    return all(map(find_spec, ("typst", "pylopdf_fonts_zh_cn")))


def render(document: Document, templates: Templates) -> bytes:
    if not available():
        raise ExportError(
            "PDF needs the extra “pdf”. Install medcal again with it: in its folder, {command}",
            command='pip install ".[pdf]"',
        )
    if package := _PACKAGE.search(templates.pdf):
        raise ExportError(
            "The template {name} uses the package {package}. It must stand alone, to work offline.",
            name=PDF,
            package=package[0],
        )
    # A template can read only its root folder, and this one holds nothing but the logo.
    with TemporaryDirectory(prefix="medcal-", ignore_cleanup_errors=True) as root:
        (Path(root) / PDF).write_bytes(templates.pdf.encode())
        if templates.logo:
            (Path(root) / Path(templates.logo_name).name).write_bytes(templates.logo)
        typeset = partial(_compile, Path(root), templates.logo_name)
        content = typeset(document)
        if templates.customised:
            require_marks(PDF, document, content, typeset)
        return content


def _compile(root: Path, logo: str, document: Document) -> bytes:
    import pylopdf_fonts_zh_cn
    import typst

    data = _CONTROLS.sub(lambda match: match[1] or " ", msgspec.json.encode(document).decode())
    compiler = typst.Compiler(
        root / PDF,
        root=root,
        font_paths=[pylopdf_fonts_zh_cn.serif_path().parent],
        ignore_system_fonts=True,
    )
    while True:
        try:
            content = compiler.compile(
                sys_inputs={"document": data, "logo": logo},
                pdf_standards=["a-2b"],
                timestamp=datetime.fromisoformat(document.date).replace(tzinfo=UTC),
            )
        except typst.TypstError as error:
            spelt = _spell_out_missing(data, error.diagnostic)
            if spelt == data:
                line = re.search(rf"{re.escape(PDF)}:(\d+)", error.diagnostic)
                raise ExportError(
                    "The template {name} fails at line {line}: {cause}",
                    name=PDF,
                    line=line[1] if line else 1,
                    cause=error.message,
                ) from error
            data = spelt
        else:
            assert isinstance(content, bytes)
            return content


def _spell_out_missing(data: str, diagnostic: str) -> str:
    """Put the code point in the place of each character that the fonts lack."""
    quoted = "".join(_NO_GLYPH.findall(diagnostic))
    missing = _RUST_ESCAPE.sub(lambda match: chr(int(match[1], 16)), quoted)
    return data.translate({ord(c): f"[U+{ord(c):04X}]" for c in missing if not c.isascii()})
