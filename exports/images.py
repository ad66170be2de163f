"""Checking a laboratory's images before they are stored, since a certificate keeps them for good."""

import hashlib
import re
import struct
import zlib
from xml.etree import ElementTree

from exports.errors import ExportError

MAX_BYTES = 500_000
MAX_PIXELS = 4000  # along either side
_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff"
_FRAMES = (0xC0, 0xC1, 0xC2)  # the kinds of JPEG that PDF readers know


def file_name(content: bytes) -> str:
    """Its digest, with the ending that its content calls for."""
    ending = "png" if content.startswith(_PNG) else "jpg" if content.startswith(_JPEG) else "svg"
    return f"{hashlib.sha256(content).hexdigest()}.{ending}"


def check(content: bytes, path: str) -> None:
    if len(content) > MAX_BYTES:
        raise ExportError("“{path}” is larger than {limit} kB.", path=path, limit=MAX_BYTES // 1000)
    try:
        if content.startswith((_PNG, _JPEG)):
            size = _png_size(content) if content.startswith(_PNG) else _jpeg_size(content)
        else:
            return _check_svg(content, path)
    except (ValueError, LookupError, struct.error, ElementTree.ParseError):
        raise ExportError("“{path}” is not a whole PNG, JPEG or SVG image.", path=path) from None
    if not 0 < min(size) <= max(size) <= MAX_PIXELS:
        raise ExportError(
            "“{path}” has {width} × {height} pixels. Neither side may have more than {limit}.",
            path=path,
            width=size[0],
            height=size[1],
            limit=MAX_PIXELS,
        )
    return None


def _png_size(content: bytes) -> tuple[int, int]:
    at, kinds = len(_PNG), list[bytes]()
    while b"IEND" not in kinds[-1:]:
        (length,) = struct.unpack_from(">I", content, at)
        chunk = content[at + 4 : at + 8 + length]
        if struct.unpack_from(">I", content, at + 8 + length) != (zlib.crc32(chunk),):
            raise ValueError
        kinds.append(chunk[:4])
        at += 12 + length
    if kinds[0] != b"IHDR" or b"IDAT" not in kinds:
        raise ValueError
    return struct.unpack_from(">II", content, 16)


def _jpeg_size(content: bytes) -> tuple[int, int]:
    at = 2
    while content[at] == 0xFF and content[at + 1] not in _FRAMES:
        at += 1 if content[at + 1] == 0xFF else 2 + struct.unpack_from(">H", content, at + 2)[0]
    if content[at] != 0xFF or b"\xff\xd9" not in content[at:]:
        raise ValueError
    height, width = struct.unpack_from(">HH", content, at + 5)
    return width, height


def _check_svg(content: bytes, path: str) -> None:
    if "<!ENTITY" in content.decode("utf-8-sig"):
        raise ValueError
    root = ElementTree.fromstring(content)
    if root.tag != "{http://www.w3.org/2000/svg}svg":
        raise ValueError
    for element in root.iter():
        links = (value for name, value in element.attrib.items() if name.endswith("href"))
        # Neither another file nor its fonts would be there when the certificate is printed.
        if element.tag.endswith(("}text", "}foreignObject")) or any(
            not re.match(r"#|data:", link) for link in links
        ):
            raise ExportError(
                "“{path}” needs fonts or other files. Turn its text into outlines, or save it as PNG.",
                path=path,
            )
