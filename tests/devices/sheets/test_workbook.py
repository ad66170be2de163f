import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from devices.sheets.grid import SheetError, Uncomputed
from devices.sheets.number_formats import number_text
from devices.sheets.reader import read_file

SHEET = "xl/worksheets/sheet1.xml"


def save(tmp_path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    # openpyxl writes an empty element in one way with lxml, and in another without.
    parts[SHEET] = parts[SHEET].replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
    assert old in parts[SHEET]
    parts[SHEET] = parts[SHEET].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def read(path):
    return read_file(path, lambda cell: False)


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (0.6, "General", "0.6"),
        (0.6, "0.000", "0.600"),
        (36, "0.0_ ", "36.0"),
        (35.416, "0.0", "35.416"),
        (0.1 + 0.2, "General", "0.3"),
        (1e-7, "General", "0.0000001"),
        (1100, "#,##0", "1100"),
        (-1.5, "0.00_);[Red]\\(0.00\\)", "-1.50"),
        (123, "000000", "000123"),
        (123, '"SN"00000', "SN00123"),
        (2360, '0" µJ"', "2360 µJ"),
        (2360, 'General"µJ"', "2360µJ"),
        (55500, '0.00,"kHz"', "55.50kHz"),
        (0.055, "0.00%", "5.50%"),
        (36, "0.00E+00", "36.0"),
        (0.5, "# ?/?", "0.5"),
        (12, "@", "12"),
        (123456789012345, "0", "123456789012345"),
        (1234567890123450000, "0", "1.23456789012345E+18"),
    ],
)
def test_a_format_adds_zeros_and_units_but_hides_no_digit(value, number_format, text):
    assert number_text(value, number_format) == text


def test_cells_of_each_kind_keep_their_places(tmp_path):
    row = [None, 1.5, "007", True, "#DIV/0!", date(2024, 9, 19), datetime(2024, 9, 19, 10, 2), "a_x000D_\nb"]
    (sheet,) = read(save(tmp_path, [], [], row))
    assert [(row.number, row.cells) for row in sheet.rows] == [
        (3, ["", "1.5", "007", "TRUE", "#DIV/0!", "2024-09-19", "2024-09-19 10:02:00", "a\nb"])
    ]


def test_formulas_give_their_saved_result_or_are_marked(tmp_path):
    path = save(tmp_path, ["=1+1", "=2+2", "=3+3", 9])
    rewrite(path, b"<f>1+1</f><v />", b"<f>1+1</f><v>2</v>")
    rewrite(path, b'<c r="B1">', b'<c r="B1" t="str">')
    cells = read(path)[0].rows[0].cells
    assert cells == ["2", "", "=3+3", "9"]
    assert isinstance(cells[2], Uncomputed)


def test_a_wrong_declared_size_loses_no_row(tmp_path):
    path = save(tmp_path, [1, 2], [3, 4])
    rewrite(path, b'ref="A1:B2"', b'ref="A1:A1"')
    assert [row.cells for row in read(path)[0].rows] == [["1", "2"], ["3", "4"]]


def test_sheets_that_hold_anything_are_listed_whatever_the_extension(tmp_path):
    book = openpyxl.Workbook()
    book.create_sheet("温度").append([1])
    book.create_sheet("old").append([2])
    book["old"].sheet_state = "hidden"
    book.save(tmp_path / "book.csv")
    assert [(s.name, s.hidden) for s in read(tmp_path / "book.csv")] == [("温度", False), ("old", True)]


def test_a_zip_bomb_is_refused_unopened(tmp_path):
    path = save(tmp_path, [1])
    rewrite(path, b"<sheetData>", b"<sheetData>" + b" " * 50_000_000)
    assert path.stat().st_size < 100_000
    with pytest.raises(SheetError, match="unpacks to more than 50 MB"):
        read(path)


def test_a_row_number_past_the_limit_is_refused(tmp_path):
    path = save(tmp_path, [1])
    rewrite(path, b'<row r="1"', b'<row r="9999999999"')
    with pytest.raises(SheetError, match="more than 200000 rows"):
        read(path)


def test_too_many_rows_are_refused_before_they_are_parsed(tmp_path):
    path = save(tmp_path, [1])
    rewrite(path, b"<sheetData>", b"<sheetData><broken" + b"<row></row>" * 200_000)
    with pytest.raises(SheetError, match="more than 200000 rows"):
        read(path)


def test_damaged_workbooks_and_other_archives_are_named(tmp_path):
    path = save(tmp_path, [1])
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(SheetError, match="damaged or cut short"):
        read(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "<office/>")
    with pytest.raises(SheetError, match="not an xlsx workbook"):
        read(path)
