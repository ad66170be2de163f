"""The text of a file, in the encodings that Windows, Excel and data loggers save."""

import codecs
import re
import unicodedata

from devices.sheets.grid import SheetError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
_SAMPLE = 100_000
_SECOND_LEVEL = 0xD8  # where the less usual characters of GB 2312 begin
_ASCII = bytes(range(128))
_WESTERN_UNITS = set("°µ±²³º".encode("cp1252"))
_ACCENTS = re.compile(
    r"(?<=[A-Za-z])[À-ÿŒœ]{1,2}(?![^\x00-\x7f’\xa0])|(?<![^\x00-\x7f’\xa0])[À-ÿŒœ]{1,2}(?=[A-Za-z])"
    r"|(?<= )[à×](?= )|[°µ±²³º–—‘’“”„«»€®™§·\xa0]"
)


def decode(data: bytes, named: str = "") -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed. A BOM overrules `named`."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return _strictly(data[len(mark) :], encoding), ""
    if named:
        return _as_named(data, named), ""
    if encoding := _unmarked_utf16(data[:_SAMPLE]):
        return _strictly(data, encoding), ""
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4096])) > 8:
        raise SheetError("This is not a table. Save it as CSV or xlsx.")
    if (text := _attempt(data, "utf-8")) is not None and not _is_garbled(text[:_SAMPLE]):
        return text, ""
    western = text is None and _as_western(data)
    if (chinese := _attempt(data, "gb18030")) and _is_chinese(chinese) and not _is_damaged_utf8(data):
        if western and (word := re.search(r"[A-Za-z]+[^\x00-\x7f]+[A-Za-z]+", western)):
            raise SheetError(
                "The encoding is unclear: “{first}” or “{second}”. "
                "Name it, as in --encoding cp1252 or gb18030.",
                first=word[0][:40],
                second=word[0].encode("cp1252").decode("gb18030", "replace")[:40],
            )
        return chinese, "GB18030"
    if text is None and _has_only_western_units(data):
        return data.decode("cp1252"), ""
    return (western, "Windows-1252") if western else (_strictly(data, "utf-8"), "")


def _as_named(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SheetError("Line {line} is not text in {name}.", line=line, name=encoding) from None
    except (LookupError, ValueError):
        raise SheetError(
            "“{name}” is not an encoding. Examples: utf-8, gb18030, big5, cp1252.", name=encoding
        ) from None


def _as_western(data: bytes) -> str:
    """Western text has an accent here and there in words of plain letters. Other alphabets come in runs."""
    text = _attempt(data, "cp1252") or ""
    return text if _ACCENTS.sub("", text).isascii() else ""


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise SheetError(
            "Line {line} has bytes ({bytes}) that are not text in UTF-8, UTF-16 or GB18030. "
            "Save the file as “CSV UTF-8” or xlsx, or name its encoding with --encoding.",
            line=len((data[: error.start].decode(encoding) + ".").splitlines()),
            bytes=data[error.start : error.end].hex(" ").upper(),
        ) from None


def _unmarked_utf16(sample: bytes) -> str:
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) * 8 <= len(sample):
        return ""
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_garbled(text: str) -> bool:
    """A few Chinese words are also valid UTF-8, where they come out as a jumble of alphabets."""
    if text.isascii() or max(text) > "\u07ff":
        return False
    words = re.findall(r"[\u0100-\u07ff]{2,}", text)
    return any(len({unicodedata.name(letter, "?").split()[0] for letter in word}) > 1 for word in words)


def _is_chinese(text: str) -> bool:
    """Most other code pages also decode as GB18030, but into rare characters."""
    foreign = re.sub(r"[\x00-\x7fµ²³]+", "", text[:_SAMPLE])
    common = foreign.encode("gb2312", "ignore")[::2]
    seldom = sum(lead >= _SECOND_LEVEL for lead in common)
    return len(common) * 3 >= len(foreign) * 2 and seldom * 2 <= len(common)


def _is_damaged_utf8(data: bytes) -> bool:
    text = data[:_SAMPLE].decode("utf-8", "replace")
    return len(re.findall(r"[\u4e00-\u9fff]", text)) > text.count("\ufffd")


def _has_only_western_units(data: bytes) -> bool:
    """A logger's file that is ASCII but for °C or µm. These bytes mean the same in Western code pages."""
    return set(data.translate(None, _ASCII)) <= _WESTERN_UNITS
