"""One table in each format of workbook gives the same cells."""

import re
import zipfile
from datetime import date

import pytest
import xlsxwriter
import xlwt

from devices.sheets.grid import SheetError, Span, Struck
from devices.sheets.progress import watched
from devices.sheets.reader import read_file

CELLS = [(0.6, "0.000"), (597, '0" mW"'), (0.055, "0.00%"), (date(2024, 9, 19), "yyyy-mm-dd"), ("007", "@")]


def xlsx(path):
    with xlsxwriter.Workbook(path) as book:
        page, struck = book.add_worksheet(), book.add_format({"font_strikeout": True})
        page.merge_range("B2:C3", "功率")
        for column, (value, code) in enumerate(CELLS):
            page.write(3, column, value, book.add_format({"num_format": code}))
        page.write(4, 0, 1.5, struck)
        page.write_rich_string(4, 1, struck, "7", " 8")
        page.write_formula(4, 2, "=1/0", None, "#DIV/0!")


def unusual_xlsx(path):
    """As other programs write it: with a prefix, and attributes in another order."""
    xlsx(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    xml = re.sub(rb'<c (r="\w+") (s="\d+")', rb"<c \2 \1", parts["xl/worksheets/sheet1.xml"])
    parts["xl/worksheets/sheet1.xml"] = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(
        b"xmlns=", b"xmlns:x="
    )
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def xls(path):
    book = xlwt.Workbook()
    page = book.add_sheet("Sheet1")
    page.write_merge(1, 2, 1, 2, "功率")
    for column, (value, code) in enumerate(CELLS):
        page.write(3, column, value, xlwt.easyxf(num_format_str=code))
    page.write(4, 0, 1.5, xlwt.easyxf("font: struck_out on"))
    page.write_rich_text(4, 1, [("7", xlwt.easyfont("struck_out on")), " 8"])
    page.row(4).set_cell_error(2, "#DIV/0!")
    book.save(str(path))


ODS = """<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x" xmlns:style="s"
 xmlns:number="n"><office:automatic-styles>
<number:number-style style:name="N1"><number:number number:decimal-places="3"/></number:number-style>
<number:number-style style:name="N2"><number:number/><number:text> mW</number:text></number:number-style>
<number:percentage-style style:name="N3"><number:number number:decimal-places="2"/>
<number:text>%</number:text></number:percentage-style>
<style:style style:name="a" style:data-style-name="N1"/>
<style:style style:name="b" style:data-style-name="N2"/>
<style:style style:name="c" style:data-style-name="N3"/>
<style:style style:name="d"><style:text-properties style:text-line-through-style="solid"/></style:style>
</office:automatic-styles><office:body><office:spreadsheet><table:table table:name="Sheet1">
<table:table-column table:default-cell-style-name="a"/>
<table:table-row><table:table-cell table:number-columns-repeated="16384"/></table:table-row>
<table:table-row><table:table-cell/><table:table-cell table:number-columns-spanned="2"
 table:number-rows-spanned="2" office:value-type="string"><text:p>功率</text:p></table:table-cell>
<table:covered-table-cell/></table:table-row><table:table-row><table:table-cell/></table:table-row>
<table:table-row><table:table-cell office:value-type="float" office:value="0.6"/>
<table:table-cell table:style-name="b" office:value-type="float" office:value="597"/>
<table:table-cell table:style-name="c" office:value-type="percentage" office:value="0.055"/>
<table:table-cell office:value-type="date" office:date-value="2024-09-19"/>
<table:table-cell office:value-type="string"><text:p>007</text:p></table:table-cell></table:table-row>
<table:table-row {}><table:table-cell table:style-name="d" office:value-type="float" office:value="1.5"/>
<table:table-cell><text:p><text:span text:style-name="d">7</text:span><text:s/>8</text:p></table:table-cell>
<table:table-cell table:formula="of:=1/0" office:value-type="string"><text:p>#DIV/0!</text:p>
</table:table-cell></table:table-row>
<table:table-row table:number-rows-repeated="1048570"><table:table-cell/></table:table-row>
</table:table></office:spreadsheet></office:body></office:document-content>"""


def ods(path, last_row=""):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", ODS.format(last_row))


def read(path):
    return read_file(path, lambda cell: False)


@pytest.mark.parametrize("write", [xlsx, unusual_xlsx, xls, ods])
def test_zeros_units_errors_merges_and_lines_are_kept(tmp_path, write):
    write(tmp_path / "book")
    (sheet,) = read(tmp_path / "book")
    assert [(row.number, row.cells) for row in sheet.rows] == [
        (2, ["", "功率"]),
        (4, ["0.600", "597 mW", "5.50%", "2024-09-19", "007"]),
        (5, ["1.5", "7 8", "#DIV/0!"]),
    ]
    assert list(sheet.merged) == [Span(2, 3, 1, 2)]
    assert [cell for row in sheet.rows for cell in row.cells if isinstance(cell, Struck)] == ["1.5", "7 8"]


@pytest.mark.parametrize(
    ("cell", "limit"), [("XFD1", "256 columns"), ("A1048576", "200000 rows"), ("IV199999", "2000000 cells")]
)
def test_one_far_cell_is_refused_before_the_sheet_is_laid_out(tmp_path, cell, limit):
    with xlsxwriter.Workbook(tmp_path / "book") as book:
        book.add_worksheet().write(cell, 1)
    with pytest.raises(SheetError, match=limit):
        read(tmp_path / "book")


def test_repeats_count_towards_the_limits(tmp_path):
    ods(tmp_path / "book", 'table:number-rows-repeated="1000000"')
    with pytest.raises(SheetError, match="200000 rows"):
        read(tmp_path / "book")


def test_a_watcher_hears_how_far_the_reading_has_got(tmp_path):
    (tmp_path / "log.csv").write_bytes(b"1.5\n" * 1000)
    heard = []
    with watched(lambda done, total: heard.append((done, total))):
        read(tmp_path / "log.csv")
    assert heard[0] == (0, 1000) and heard[-1][0] > 980 and heard == sorted(heard)
