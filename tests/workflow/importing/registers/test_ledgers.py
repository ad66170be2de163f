"""Ledgers as hospitals and laboratories keep them."""

from datetime import date
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Font

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.importing.registers.merging import import_register, read_devices
from medcal_tui.workflow.importing.registers.rows import LedgerOptions
from medcal_tui.workflow.registers.entries import everything
from medcal_tui.workflow.registers.kinds import DEVICES

DATA = Path(__file__).parents[1] / "data"
WARMER = {"name": "保暖台", "model": "QH-9"}


@pytest.fixture
def file(tmp_path):
    def write(content):
        if isinstance(content, str) and (DATA / content[:40].split("\n")[0]).is_file():
            return DATA / content
        path = tmp_path / "ledger.csv"
        path.write_bytes(content.encode()) if isinstance(content, str) else content.save(path)
        return path

    return write


@pytest.fixture
def devices(lab, file):
    def run(content, **options):
        records, notes = read_devices(lab, file(content), LedgerOptions(**options))
        assert everything(lab, DEVICES) == []
        return [record.given for record in records], " ".join(map(str, notes))

    return run


def test_a_merged_cell_holds_for_all_its_rows(devices):
    shared = {"customer": "东湖医院", "place": "新生儿科", **WARMER}
    assert devices("ledger-merged.xlsx")[0] == [{**shared, "serial": "A001"}, {**shared, "serial": "A002"}]


def test_dittos_repeat_and_rows_without_one_serial_number_are_named(devices):
    found, notes = devices("ledger-placeholders.csv")
    assert found == [{**WARMER, "place": "产房", "serial": serial} for serial in ("A001", "A002")]
    assert "Row 4 is not imported" in notes and "“无”" in notes and "“B001、B002”" in notes


@pytest.mark.parametrize("serial", ["/", "N/A", "铭牌不清", "B001/B002", "B001~B005", "B001 B002", "B1，B2"])
def test_what_is_not_one_serial_number(devices, serial):
    found, notes = devices(f"serial;name\n2024/001;a\nSN 12-34;b\n{serial};c\n")
    assert [one["serial"] for one in found] == ["2024/001", "SN 12-34"] and "Row 4 is not imported" in notes


def test_usual_headings(devices):
    assert devices("ledger-headings.csv") == (
        [{**WARMER, "maker": "青禾医疗", "place": "产房", "interval": "12", "serial": "A001"}],
        "",
    )
    text = "仪器设备名称,Model No.,设备编号,资产编号,出厂编号 Serial No.,检定(校准)周期\n"
    text += "保暖台,QH-9,7,Z-007,A1,半年\n"
    assert devices(text) == (
        [{**WARMER, "asset": "Z-007", "serial": "A1", "interval": "6"}],
        "Ignored columns: C (设备编号).",
    )


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("一年", 12),
        ("两年", 24),
        ("一年半", 18),
        ("十二个月", 12),
        ("0.5年", 6),
        ("1年/次", 12),
        ("annual", 12),
    ],
)
def test_intervals_in_words(devices, text, months):
    assert devices(f"serial,周期\nA1,{text}\n")[0][0]["interval"] == str(months)


def test_a_small_bare_interval_is_never_months_in_silence(devices):
    with pytest.raises(Refusal, match=r"Row 3, column B \(周期\): “1” may be months or years"):
        devices("serial,周期\nA1,1年\nA2,1\n")
    assert "taken as months" in devices("serial,周期\nA2,1\n")[1]


def test_encodings(devices, tmp_path, lab):
    assert devices("cp1252.csv")[0][0]["customer"] == "Klinik Mühlgraben Köln"
    path = tmp_path / "other.csv"
    for name, encoding in (("ESTAÇÃO", "cp1252"), ("Вабо Рувезо", "cp1251"), ("Łódź", "cp1250")):
        path.write_bytes(f"serial,customer\nA1,{name}\n".encode(encoding))
        with pytest.raises(Refusal, match="--encoding"):
            read_devices(lab, path)
        assert read_devices(lab, path, LedgerOptions(encoding=encoding))[0][0].given["customer"] == name


def test_a_header_of_two_rows_a_ward_across_the_table_and_a_struck_row(devices):
    book = openpyxl.Workbook()
    page = book.active
    for row in (
        ["出厂编号", "设备信息"],
        [None, "名称", "型号"],
        ["产房"],
        ["A1", "保暖台", "QH-9"],
        ["A2", "x"],
    ):
        page.append(row)
    for cells in ("A1:A2", "B1:C1", "A3:C3"):
        page.merge_cells(cells)
    page["A5"].font = Font(strike=True)
    found, notes = devices(book)
    assert found == [{"serial": "A1", **WARMER}]
    assert "Row 3 is ignored" in notes and "“A2” is struck through" in notes


def test_a_column_shows_the_order_of_its_dates_or_an_option_does(lab, file):
    first = import_register(lab, "standard", file("dotted-dates.csv"), dry_run=True).rows[0].certificate
    assert first.valid_from == date(2026, 3, 4)
    path = file("name,serial,number,检定(校准)日期,due,mpe\nT,T1,K1,04/03/2026,03/03/2027,±1 %\n")
    with pytest.raises(Refusal, match="--dates"):
        import_register(lab, "standard", path)
    merged = import_register(lab, "standard", path, LedgerOptions(dates="mdy"))
    assert merged.rows[0].certificate.valid_from == date(2026, 4, 3)


ACCURACY = """名称;出厂编号;证书编号;有效期至;测量范围;不确定度/准确度等级/最大允许误差
甲;T1;K1;2099-03-03;20~50℃;{}
"""


@pytest.mark.parametrize(
    ("content", "accuracy"),
    [
        ("urel-fraction.csv", "U = 2 % (k = 2)"),
        ("millikelvin.csv", "U = 50 mK (k = 2)"),
        (ACCURACY.format("Urel=2×10⁻³ (k=2)"), "U = 0.2 % (k = 2)"),
        (ACCURACY.format("+/-0.1℃"), "MPE ±0.1 °C"),
        (ACCURACY.format("U95=0.05℃"), "U = 0.05 °C (k = 1.96)"),
        (ACCURACY.format("U95=0.05℃ (k=2.09)"), "U = 0.05 °C (k = 2.09)"),
        (ACCURACY.format("2级"), "class 2"),
        (ACCURACY.format("±1%FS"), "MPE ±1 %FS"),
        ("name,serial,number,due,测量范围,准确度等级\nP,1,K,2099-03-03,0~40 kPa,0.25\n", "class 0.25"),
        ("name,serial,number,due,测量范围,准确度等级\nP,1,K,2099-03-03,0~40 kPa,0.1%F.S.\n", "MPE ±0.1 %FS"),
        ("name,serial,number,due,unit,Urel,k\nP,1,K,2099-03-03,W,0.02,2\n", "U = 2 % (k = 2)"),
        ("name,serial,number,due,unit,Urel (%),k\nP,1,K,2099-03-03,W,0.02,2\n", "U = 0.02 % (k = 2)"),
    ],
)
def test_accuracies(lab, file, content, accuracy):
    assert (
        import_register(lab, "standard", file(content)).rows[0].certificate.figures.accuracy_text()
        == accuracy
    )


@pytest.mark.parametrize("cell", ["good", "U=(0.03～0.05)℃ (k=2)", "Urel=2 (k=2)", "U=0.1℃", "±1 mm"])
def test_a_figure_that_cannot_be_used_is_named_and_the_rest_goes_in(lab, file, cell):
    merged = import_register(
        lab, "standard", file(ACCURACY.format(cell) + "乙;T2;K2;2099-03-03;20~50℃;±0.1\n")
    )
    assert [bool(row.certificate) for row in merged.rows] == [False, True]
    assert str(merged.notes[0]).startswith("Row 2") and "“T1” is imported without" in str(merged.notes[0])
