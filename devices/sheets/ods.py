"""OpenDocument spreadsheets. calamine would drop their number formats, and expand repeats without limit."""

from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from devices.sheets.grid import MAX_COLUMNS, Span, Struck, Uncomputed, check_size, tidy
from devices.sheets.values import Page, Texts


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_name(key): value for key, value in element.items()}


class _Styles:
    def __init__(self, roots: list[Element]) -> None:
        self._own: dict[str, dict[str, str]] = {}
        self._texts = {"": Texts()}
        self._whole: dict[str, dict[str, str]] = {"": {}}
        for style in (one for root in roots for group in root for one in group):
            kind, given = _name(style.tag), _attributes(style)
            if kind in ("number-style", "percentage-style", "currency-style"):
                self._texts[given["name"]] = Texts("".join(_code(part, kind) for part in style))
            elif kind == "style":
                self._own[given["name"]] = given | {k: v for x in style for k, v in _attributes(x).items()}

    def __getitem__(self, name: str) -> dict[str, str]:
        if name not in self._whole:
            own, self._whole[name] = self._own.get(name, {}), {}
            self._whole[name] = self[own.get("parent-style-name", "")] | own
        return self._whole[name]

    def texts(self, name: str) -> Texts:
        return self._texts.get(self[name].get("data-style-name", ""), self._texts[""])

    def is_struck(self, name: str) -> bool:
        return self[name].get("text-line-through-style", "none") != "none"


def _code(part: Element, kind: str) -> str:
    """A part of a number style, as Excel would write it."""
    given, text = _attributes(part), (part.text or "").replace('"', "")
    if _name(part.tag) in ("number", "scientific-number"):
        decimals = min(int(given.get("min-decimal-places", given.get("decimal-places", 0))), 30)
        whole = min(int(given.get("min-integer-digits", 1)), 30)
        digits = "#" + "0" * whole + ("." + "0" * decimals if decimals else "")
        thousands = "," * (given.get("display-factor", "").partition(".")[0].count("0") // 3)
        return digits + (thousands if _name(part.tag) == "number" else "E+00")
    if kind == "percentage-style" and "%" in text:
        return "%"
    # A style with a sign or brackets of its own is the one for negative numbers.
    return f'"{text}"' if text.strip("-() ") else ""


def pages(archive: ZipFile) -> Iterator[Page]:
    roots = [fromstring(archive.read(n)) for n in ("styles.xml", "content.xml") if n in archive.namelist()]
    styles = _Styles(roots)
    for table in roots[-1].iterfind("{*}body/{*}spreadsheet/{*}table"):
        given = _attributes(table)
        page = Page(
            given.get("name", ""), styles[given.get("style-name", "")].get("display") == "false", [], []
        )
        defaults: list[str] = []
        for column in map(_attributes, table.iterfind(".//{*}table-column")):
            count = min(int(column.get("number-columns-repeated", 1)), MAX_COLUMNS - len(defaults))
            defaults += [column.get("default-cell-style-name", "")] * count
        defaults += [""] * (MAX_COLUMNS - len(defaults))
        number = total = 0
        for row in table.iterfind(".//{*}table-row"):
            count = int(_attributes(row).get("number-rows-repeated", 1))
            if cells := _cells(row, number + 1, styles, defaults, page.merged):
                total += len(cells) * count
                check_size(number + count, cells=total)
                page.rows.extend([[]] * (number - len(page.rows)) + [cells] * count)
            number += count
        yield page


def _cells(row: Element, number: int, styles: _Styles, defaults: list[str], merged: list[Span]) -> list[str]:
    cells: list[str] = []
    column, of_row = 0, _attributes(row).get("default-cell-style-name")
    for cell in row:
        given = _attributes(cell)
        count = int(given.get("number-columns-repeated", 1))
        down, across = (int(given.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            merged.append(Span(number, number + down - 1, column, column + across - 1))
        if _name(cell.tag) == "table-cell" and (len(cell) or given.keys() & {"value-type", "formula"}):
            check_size(0, column + count)
            cells += [""] * (column - len(cells))
            for default in defaults[column : column + count]:
                cells.append(_text(cell, given, styles, given.get("style-name") or of_row or default))
        column += count
    return cells


def _text(cell: Element, given: dict[str, str], styles: _Styles, style: str) -> str:
    lines, kind = cell.findall("{*}p"), given.get("value-type")
    if kind in ("float", "percentage", "currency"):
        texts = styles.texts(style)
        text = texts[float(given["value"])]
        if kind == "percentage" and "%" not in text:
            text = Texts("0%")[float(given["value"])]
    elif kind == "date":
        text = styles.texts("")[datetime.fromisoformat(given["date-value"])]
    elif "formula" in given and not (lines or kind):
        return Uncomputed("=" + tidy(given["formula"].partition("=")[2]))
    else:
        for space in (one for line in lines for one in line.iter()):
            if _name(space.tag) in ("s", "tab", "line-break"):
                space.text = " "
        text = tidy("\n".join("".join(line.itertext()) for line in lines) or given.get("string-value", ""))
    spans = (_attributes(span).get("style-name", "") for line in lines for span in line)
    return Struck(text) if any(map(styles.is_struck, (style, *spans))) else text
