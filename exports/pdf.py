"""A document as A4 PDF/A, set by Typst with its own fonts so that the bytes are the same on any machine."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache, partial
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


def require() -> None:
    if not available():
        raise ExportError(
            "PDF needs the extra “pdf”. Install medcal again with it: in its folder, {command}",
            command='pip install ".[pdf]"',
        )


def render(document: Document, templates: Templates, dcc: str = "") -> bytes:
    """`dcc` is XML for the template to attach."""
    require()
    if package := _PACKAGE.search(templates.pdf):
        raise ExportError(
            "The template {name} uses the package {package}. It must stand alone, to work offline.",
            name=PDF,
            package=package[0],
        )
    logo = (document.look.logo if document.look else "") or templates.logo_name
    inputs = {"logo": logo} | ({"dcc": dcc} if dcc and "pdf.attach" in templates.pdf else {})
    files = {PDF: templates.pdf.encode(), templates.logo_name: templates.logo, **templates.images}
    with _folder(files) as root:
        compiled = partial(typeset, root / PDF, date=document.date, inputs=inputs)
        content = compiled(document)
        if templates.customised:
            require_marks(PDF, document, content, compiled)
        return content


@lru_cache(maxsize=32)
def printable(name: str, image: bytes) -> bool:
    """Whether PDF/A can hold an image. True where that cannot be tried."""
    if not available():
        return True
    with _folder({PDF: b"#image(sys.inputs.logo, width: 1cm)", name: image}) as root:
        try:
            typeset(root / PDF, {}, "2000-01-01", {"logo": name})
        except ExportError:
            return False
    return True


@contextmanager
def _folder(files: Mapping[str, bytes]) -> Iterator[Path]:
    """A template can read only its root folder, and this one holds nothing else."""
    with TemporaryDirectory(prefix="medcal-", ignore_cleanup_errors=True) as root:
        for name, content in files.items():
            if name:
                (Path(root) / Path(name).name).write_bytes(content)
        yield Path(root)


def typeset(template: Path, document: object, date: str, inputs: Mapping[str, str]) -> bytes:
    import pylopdf_fonts_zh_cn
    import typst

    data = _CONTROLS.sub(lambda match: match[1] or " ", msgspec.json.encode(document).decode())
    compiler = typst.Compiler(
        template,
        root=template.parent,
        font_paths=[pylopdf_fonts_zh_cn.serif_path().parent],
        ignore_system_fonts=True,
    )
    while True:
        try:
            content = compiler.compile(
                sys_inputs={"document": data, **inputs},
                # Only part 3 of PDF/A allows an attachment.
                pdf_standards=["a-3b" if "dcc" in inputs else "a-2b"],
                timestamp=datetime.fromisoformat(date).replace(tzinfo=UTC),
            )
        except typst.TypstError as error:
            spelt = _spell_out_missing(data, error.diagnostic)
            if spelt == data:
                line = re.search(rf"{re.escape(template.name)}:(\d+)", error.diagnostic)
                raise ExportError(
                    "The template {name} fails at line {line}: {cause}",
                    name=template.name,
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
