"""A small document, and ways to read back what was rendered from one."""

import struct
import zlib

import pypdfium2
import pytest
from markdown_it import MarkdownIt

from exports.document import Document, Fields, Paragraph, Section, Table

AWKWARD = "=1+1 | <b>x</b> [/b] *"


def sample(text="仁和医院", rows=2, **changes):
    blocks = [
        Paragraph(text),
        Table(["Item", "Value"], [[text, f"{n}.25"] for n in range(rows)], "<>", caption=text),
    ]
    parts = {
        "kind": "certificate",
        "language": "en",
        "title": "Calibration certificate",
        "laboratory": "Eastbank Metrology",
        "number_label": "Certificate number",
        "number": "EB-20260105-7K3M9QX2",
        "date": "2026-01-05",
        "marks": [],
        "notices": [],
        "sections": [
            Section("subject", "Customer and device", [Fields([("Customer", text)])]),
            Section("results", "Results", blocks),
        ],
        "page_label": "Page {page} of {pages}",
        "end_mark": "End of certificate",
    }
    return Document(**parts | changes)


def shown(markdown):
    """The text of each heading, paragraph, item and cell, as a Markdown reader shows it."""
    texts = []
    for block in MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(markdown):
        assert block.type not in ("html_block", "code_block", "fence", "hr", "ordered_list_open")
        if block.type == "inline":
            breaks = [child for child in block.children if child.type == "html_inline"]
            assert all(child.content == "<br>" for child in breaks)
            texts.append("".join("\n" if c in breaks else c.content for c in block.children))
    return texts


def page_texts(pdf):
    return [" ".join(page.get_textpage().get_text_range().split()) for page in pypdfium2.PdfDocument(pdf)]


def png(colour, width=60, height=40):
    def chunk(data):
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    pixels = zlib.compress((b"\0" + bytes(colour) * width) * height)
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (b"IHDR" + header, b"IDAT" + pixels, b"IEND")))


def shows(pdf, colour):
    """Whether any page has a patch of this colour."""
    pages = (page.render(scale=0.5, rev_byteorder=True).to_numpy() for page in pypdfium2.PdfDocument(pdf))
    return any((pixels[:, :, :3] == colour).all(axis=2).sum() > 30 for pixels in pages)


def scanned(pdf, page=0):
    """The QR codes of a page, as a printer of 203 dpi with no greys would put them on paper."""
    zxing = pytest.importorskip("zxingcpp")
    pixels = pypdfium2.PdfDocument(pdf)[page].render(scale=203 / 72, grayscale=True).to_numpy().squeeze()
    return [code.text for code in zxing.read_barcodes((pixels > 127).astype("uint8") * 255)]
