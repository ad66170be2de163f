import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.sheets import grid
from devices.sheets.decoding import decode
from devices.sheets.delimited import read_text
from devices.sheets.grid import SheetError, column_letter
from devices.sheets.reader import read_file

CHINESE = "皮肤温度 (℃),备注\r\n36.0,王堃：正常 µ\r\n"


def cells(text, headings=("a", "b")):
    return [(row.number, row.cells) for row in read_text(text, headings.__contains__).rows]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030"]
)
def test_encodings(encoding):
    assert decode(CHINESE.encode(encoding)) == (CHINESE, "GB18030" if encoding == "gb18030" else "")


def test_chinese_that_is_also_valid_utf8():
    assert "校准".encode("gbk").decode("utf-8")
    assert decode("name\n校准\n".encode("gbk"))[0] == "name\n校准\n"


@pytest.mark.parametrize("text", ["Müller, µΩ, Łódź", "Иванов", "t (°C)"])
def test_utf8_in_other_alphabets_is_not_taken_for_chinese(text):
    assert decode(text.encode()) == (text, "")


def test_western_unit_signs_are_not_taken_for_chinese():
    assert decode("t (°C),a (µm)\n".encode("cp1252"))[0] == "t (°C),a (µm)\n"


@pytest.mark.parametrize(
    "data",
    [
        "name\nŁódź\n".encode("cp1250"),
        "name\nガキェゥ\n".encode("cp932"),
        "温度计名称\nM".encode() + b"\xe4x\n",
        "name\n36.0".encode("utf-16")[:-1],
    ],
)
def test_other_encodings_are_refused_at_their_line(data):
    with pytest.raises(SheetError, match="Line 2 has bytes"):
        decode(data)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n1.5,2\n",
        "a;b\r\n1.5;2",
        "a\tb\r1.5\t2\r",
        "a，b\n1.5，2\n",
        "a,b\r\r\n1.5,2\r\r\n",
        "sep=|\na|b\n1.5|2\n",
        '"a" , "b"\n "1.5" ,="2" \n',
        "a,b,\n1.5,2,\n,,\n\0\0\0",
        "\ufeffa\u200b,b\u3000\n\x1b[1m1.5\x1b[0m,2\xa0\n\x1a",
    ],
)
def test_delimiters_quotes_and_line_ends(text):
    assert cells(text) == [(1, ["a", "b"]), (2, ["1.5", "2"])]


def test_rows_keep_the_numbers_that_a_spreadsheet_shows():
    assert cells('Title; ward 3\n\na,b\n"two\nlines",1\n,\n,2\n') == [
        (1, ["Title; ward 3"]),
        (3, ["a", "b"]),
        (4, ["two\nlines", "1"]),
        (6, ["", "2"]),
    ]


@pytest.mark.parametrize("headings", [("a",), ()])
def test_decimal_commas_are_not_delimiters(headings):
    assert cells("a\n0,597\n0,6 W\n", headings)[1:] == [(2, ["0,597"]), (3, ["0,6 W"])]
    assert cells("a;x\n0,5;1\n0,6\n0,7\n0,8\n", headings)[1:3] == [(2, ["0,5", "1"]), (3, ["0,6"])]


def test_whole_numbers_under_two_headings_are_two_columns():
    assert cells("x,y\n1,36\n2,37\n", ())[1] == (2, ["1", "36"])


def test_an_open_quote_does_not_swallow_the_later_rows():
    with pytest.raises(SheetError, match="Row 2 has a quotation mark"):
        cells('a,b\n1,"probe\n2,x\n3,y\n')


@given(
    st.lists(st.lists(st.text(",;\t\n\"' x1.温", max_size=6), min_size=2, max_size=2), max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back(rows, delimiter, quoting):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([["a", "b"], *rows])
    read = {number: [*row, ""][:2] for number, row in cells(file.getvalue())[1:]}
    trimmed = {number: [cell.strip() for cell in row] for number, row in enumerate(rows, 2)}
    assert read == {number: row for number, row in trimmed.items() if any(row)}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"", "empty"),
        (lambda: b"\xef\xbb\xbf \r\n,,\r\n", "empty"),
        (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "damaged"),
        (lambda: b"<html><table><tr><td>1", "HTML"),
        (lambda: b"%PDF-1.7\n\xe2\xe3", "PDF"),
        (lambda: bytes(range(256)) * 4, "not a table"),
        (lambda: b"1" * (grid.MAX_MEGABYTES * 1_000_000 + 1), "larger than 20 MB"),
        (lambda: b"1\n" * (grid.MAX_ROWS + 1), "more than 200000 rows"),
        (lambda: b"1.0," * (grid.MAX_COLUMNS + 1), "more than 256 columns"),
        (lambda: (b"1," * 200 + b"\n") * 10_001, "more than 2000000 cells"),
        (lambda: b"a\n" + b"1" * 10_001, "Row 2 has a cell of more than 10000"),
        (lambda: b"a\n" + b"1" * 1_000_000, "Row 2 has a cell of more than 10000"),
    ],
)
def test_files_that_are_refused(tmp_path, make, cause):
    path = tmp_path / "readings.csv"
    path.write_bytes(make())
    with pytest.raises(SheetError, match=cause):
        read_file(path, lambda cell: False)


def test_column_letters():
    assert [column_letter(n) for n in (0, 25, 26, 51, 52, 255)] == ["A", "Z", "AA", "AZ", "BA", "IV"]
