"""xlsx workbooks. calamine reads the values; what it leaves out is picked from the XML."""

import io
import posixpath
import re
from collections.abc import Iterator
from html import unescape
from typing import Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from devices.sheets.grid import Span, Struck, Uncomputed, check_size, column_letter, tidy
from devices.sheets.values import Page, Texts, check_area

_BUILT_IN = {2: "0.00", 4: "0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00", 39: "0.00", 40: "0.00", 48: "0.0E+0"}
_COLUMNS = {column_letter(index).encode(): index for index in range(26 * 27)}
_CELL = rb'<c r="([A-Z]+)(\d+)"'
_INSIDE = rb"[^>]*(?<!/)>(?:(?!</c>).)*?"
_UNUSUAL = re.compile(rb'<c(?! r="[A-Z]+\d+"(?: s="\d+")?(?: t="\w+")?/?>)[\s>/]')
_FAR = re.compile(rb'<c r="(?=[A-Z]{2}|.\d{6})([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</c>)')
_ERROR = re.compile(_CELL + rb'[^>]* t="e"' + _INSIDE + rb"<v>([^<]*)", re.DOTALL)
# A formula whose saved result is empty text has another type, and is an empty cell.
_NO_RESULT = re.compile(
    _CELL + rb'(?: s="\d+")?(?: t="n")?>\s*<f\b[^>]*?(?:/>|>([^<]*)</f>)(?!\s*<v>[^<])', re.DOTALL
)
_STRIKE = rb"<(?:\w+:)?strike\b(?! val=.(?:0|false))"
_MERGED = re.compile(rb"<mergeCell ref=.([A-Z]+)(\d+):([A-Z]+)(\d+)")


class _Styles(NamedTuple):
    formats: dict[bytes, str]  # by style number, where the format says anything
    struck: list[bytes]  # style numbers
    struck_strings: set[bytes]  # shared strings with a line through some of their text


def pages(data: bytes, archive: ZipFile) -> Iterator[Page]:
    styles, book = _styles(archive), None
    for name, hidden, part in _worksheets(archive):
        xml = archive.read(part)
        check_size(xml.count(b"</row>"))  # long before the parser would get that far
        xml = _in_usual_form(xml)
        _check_extent(xml)
        book = book or CalamineWorkbook.from_filelike(io.BytesIO(data))
        rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        _restore(rows, xml, styles)
        merged = [
            Span(int(top), int(bottom), _column(left), _column(right))
            for left, top, right, bottom in _MERGED.findall(xml, max(xml.rfind(b"</sheetData>"), 0))
        ]
        yield Page(name, hidden, rows, merged)


def _column(letters: bytes) -> int:
    return _COLUMNS.get(letters, len(_COLUMNS))


def _worksheets(archive: ZipFile) -> Iterator[tuple[str, bool, str]]:
    links = {one.get("Id"): one for one in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
    parts = {name.lower(): name for name in archive.namelist()}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = links.get(next(value for key, value in sheet.items() if key.endswith("}id")))
        if link is not None and link.attrib["Type"].endswith("/worksheet"):
            path = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))
            yield sheet.attrib["name"], sheet.get("state", "visible") != "visible", parts[path[1:].lower()]


def _styles(archive: ZipFile) -> _Styles:
    styles = _Styles({}, [], set())
    parts = {name.lower(): name for name in archive.namelist()}
    if part := parts.get("xl/styles.xml"):
        root = ElementTree.fromstring(archive.read(part))
        own = root.iterfind("{*}numFmts/{*}numFmt")
        codes = _BUILT_IN | {int(one.attrib["numFmtId"]): one.get("formatCode", "") for one in own}
        struck = {
            str(index)
            for index, font in enumerate(root.iterfind("{*}fonts/{*}font"))
            if any(line.get("val") not in ("0", "false") for line in font.iterfind("{*}strike"))
        }
        for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
            code = codes.get(int(style.get("numFmtId", 0)), "")
            if code != "General" and re.search("(?i)[0#?]|General", code):
                styles.formats[b"%d" % index] = code
            if style.get("fontId") in struck:
                styles.struck.append(b"%d" % index)
    if (part := parts.get("xl/sharedstrings.xml")) and b"strike" in (strings := archive.read(part)):
        each = enumerate(re.split(rb"<(?:\w+:)?si\b", strings)[1:])
        styles.struck_strings.update(b"%d" % index for index, text in each if re.search(_STRIKE, text))
    return styles


def _in_usual_form(xml: bytes) -> bytes:
    """Cells as Excel writes them. Other programs add a prefix, reorder attributes or leave out addresses."""
    if b"<sheetData" in xml and not _UNUSUAL.search(xml):
        return xml
    row = column = 0

    def rewrite(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = dict(re.findall(rb"""(?<=\s)([rst])\s*=\s*["'](\w+)""", tag[2]))
        if tag[1] == b"row":
            row, column = int(given.get(b"r", row + 1)), -1
            return tag[0]
        address = given.get(b"r", b"").upper()
        column = _column(address.rstrip(b"0123456789")) if address else column + 1
        given[b"r"] = address or b"%s%d" % (column_letter(column).encode(), row)
        kept = b"".join(b' %s="%s"' % pair for pair in sorted(given.items()))
        return b"<c" + kept + (b"/>" if tag[2].endswith(b"/") else b">")

    return re.sub(rb"<(row|c)\b([^<>]*)>", rewrite, re.sub(rb"<(/?)\w+:", rb"<\1", xml))


def _check_extent(xml: bytes) -> None:
    """calamine lays out the whole rectangle, however few cells are in it."""
    rows = columns = 0
    for found in _FAR.finditer(xml):
        rows, columns = max(rows, int(found[2])), max(columns, _column(found[1]) + 1)
    check_size(rows, columns)
    if columns > 26:
        check_area(max(map(int, re.findall(rb'<c r="[A-Z]+(\d+)"[^>]*(?<!/)>', xml))), columns)
    for number in re.findall(rb'<row r="(\d{8,})"', xml):
        check_size(int(number))


def _restore(rows: list[list[Any]], xml: bytes, styles: _Styles) -> None:
    """Put back number formats, errors, formulas that have no result, and lines through cells."""
    if styles.formats:
        texts = {style: Texts(code) for style, code in styles.formats.items()}
        if b"0" in texts:
            xml = re.sub(rb'(<c r="\w+")(?! s=)', rb'\1 s="0"', xml)
        numbers = _CELL + rb' s="(%s)"(?: t="n")?>(?:\s*<f[^>]*(?:/>|>[^<]*</f>))??\s*<v>[^<]' % b"|".join(
            texts
        )
        current, cells = b"", list[Any]()
        for letters, number, style in re.findall(numbers, xml, re.DOTALL):
            if number != current:
                current, cells = number, rows[int(number) - 1]
            column = _COLUMNS[letters]
            cells[column] = texts[style][cells[column]]

    def reach(letters: bytes, number: bytes) -> tuple[list[Any], int]:
        rows.extend([] for _missing in range(int(number) - len(rows)))
        cells, column = rows[int(number) - 1], _COLUMNS[letters]
        cells += [""] * (column + 1 - len(cells))
        return cells, column

    for letters, number, error in _ERROR.findall(xml) if b't="e"' in xml else ():
        cells, column = reach(letters, number)
        cells[column] = error.decode()
    for letters, number, formula in _NO_RESULT.findall(xml) if b"</f>" in xml else ():
        cells, column = reach(letters, number)
        cells[column] = Uncomputed(tidy("=" + unescape(formula.decode())))
    plain = Texts()
    for letters, number in _struck(xml, styles):
        cells, column = reach(letters, number)
        cells[column] = Struck(plain.of(cells[column]))


def _struck(xml: bytes, styles: _Styles) -> Iterator[tuple[bytes, bytes]]:
    if styles.struck:
        yield from re.findall(_CELL + rb' s="(?:%s)"[^>]*(?<!/)>(?!</c>)' % b"|".join(styles.struck), xml)
    if styles.struck_strings:
        shared = re.findall(_CELL + rb'[^>]* t="s">\s*<v>(\d+)', xml)
        yield from ((letters, number) for letters, number, index in shared if index in styles.struck_strings)
    if b"<strike" in xml:
        yield from re.findall(_CELL + _INSIDE + _STRIKE, xml, re.DOTALL)
