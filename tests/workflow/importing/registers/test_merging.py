from datetime import date

import openpyxl
import pytest

from medcal_tui.i18n import Refusal, speaking
from medcal_tui.workflow.importing.blank_files import write_blank
from medcal_tui.workflow.importing.registers.columns import DETAILS, RegisterHeadings
from medcal_tui.workflow.importing.registers.merging import import_register, register_header
from medcal_tui.workflow.importing.registers.rows import LedgerOptions
from medcal_tui.workflow.registers.entries import everything
from medcal_tui.workflow.registers.kinds import DEVICES, STANDARDS
from medcal_tui.workflow.registers.standards import certificates

LEDGER = """设备台账
序号;设备名称;规格型号;出厂编号;生产厂家;使用科室;校准周期（年）;校准程序;Retired;备注
1;保暖台;HKN-9;00123;/;新生儿科;1,0;婴儿辐射保暖台;否;x

2;'=1+1;EX-5;SN:0042;Optik;-;6个月;;是;
合计;;;2
制表人：林悦
"""


@pytest.fixture
def bring(lab, tmp_path):
    def run(kind, content, dry_run=False, **options):
        path = tmp_path / "register.csv"
        path.write_bytes(content.encode("gb18030")) if isinstance(content, str) else content.save(path)
        return import_register(lab, kind, path, LedgerOptions(**options), dry_run=dry_run)

    return run


def devices(lab):
    return [entry.values for entry in everything(lab, DEVICES)]


def test_a_hospitals_ledger(lab, bring):
    merged = bring("device", LEDGER)
    assert devices(lab) == [
        {
            "serial": "00123",
            "name": "保暖台",
            "model": "HKN-9",
            "place": "新生儿科",
            "interval": "12",
            "procedure": "infant-warmer",
        },
        {
            "serial": "SN:0042",
            "name": "=1+1",
            "model": "EX-5",
            "maker": "Optik",
            "interval": "6",
            "retired": "yes",
        },
    ]
    assert list(map(str, merged.notes[1:])) == [
        "Ignored columns: A (序号), J (备注).",
        "Row 6 is ignored: “合计 2”.",
        "Row 7 is ignored: “制表人：林悦”.",
    ]


def test_a_second_import_updates_and_an_empty_cell_erases_nothing(lab, bring):
    bring("device", "serial,place,maker\n7,Ward 1,Optik\n007,Ward 2,\n")
    merged = bring("device", "S/N,PLACE,maker\n7,Ward 3,\n007,Ward 2,\n8,,\n")
    assert str(merged.summary) == "Added: 1. Changed: 1. Unchanged: 1."
    assert {"serial": "7", "place": "Ward 3", "maker": "Optik"} in devices(lab)


def test_a_dry_run_changes_nothing(lab, bring):
    assert str(bring("device", LEDGER, dry_run=True).summary) == "Added: 2. Changed: 0. Unchanged: 0."
    assert devices(lab) == []


def test_columns_that_the_user_maps(lab, bring):
    bring("device", "编号,serial,Modle\n001,x,y\n", columns={"编号": "serial", "Modle": ""})
    assert devices(lab) == [{"serial": "001"}]


def test_standards_with_their_history_from_a_workbook(lab, bring):
    book = openpyxl.Workbook()
    book.active.append(["名称", "出厂编号", "证书编号", "校准日期", "有效期至", "单位", "MPE (%)", "U (k=2)"])
    book.active.append(["能量计", 71, "C-23", "2023年9月19日", "2024/9/18", "mJ", "±1", 0.05])
    book.active.append(["能量计", "0071", "C-24", date(2024, 9, 19), "18 Sep 2025", "mJ", 1.5, "0,04"])
    book.active["B2"].number_format = "0000"
    bring("standard", book)
    assert str(bring("standard", book).summary) == "Added: 0. Changed: 0. Unchanged: 2."
    (standard,) = everything(lab, STANDARDS)
    assert standard["serial"] == "0071"
    assert [
        (c.valid_from, c.valid_until, c.figures.accuracy_text()) for c in certificates(lab, standard.id)
    ] == [
        (date(2024, 9, 19), date(2025, 9, 18), "MPE ±1.5 %; U = 0.04 mJ (k = 2)"),
        (date(2023, 9, 19), date(2024, 9, 18), "MPE ±1 %; U = 0.05 mJ (k = 2)"),
    ]


STANDARD = "name,serial,number,date,valid_until,mpe\nMeter,1,C-1,2024-09-19,2025-09-18,±0.2 °C\nMeter,2,C-2,"


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("device", "serial,name\n1,a\n,b\n", "Row 3, column A (serial): The serial number cannot be empty"),
        ("device", "serial\n1\n1.23457E+17\n", "Row 3, column A (serial): “1.23457E+17” has been rounded"),
        ("device", "serial,name\n1,a\n2,#N/A\n", "Row 3, column B (name): “#N/A” is a spreadsheet's error"),
        ("device", "serial,name\n1,a\n2,Warmer, infant\n", "Row 3: “2,Warmer,infant” has more cells"),
        ("device", "serial,place\n1,a\n2,b\n1,c\n", "Row 4: “1” is also listed earlier (Row 2), with “a”"),
        ("device", "serial,interval\n1,12\n2,soon\n", "Row 3, column B (interval): “soon”"),
        ("device", "serial,Serial number\n1,2\n", "serial is given twice"),
        ("device", "serial,custmer\n1,a\n", "Did you mean “customer”?"),
        ("device", "编号,name\n1,a\n", "No column is headed “Serial number”"),
        ("device", "serial,name\n", "no rows under the header"),
        ("device", "serial\n" + "1\n" * 20_001, "more than 20000 rows"),
        (
            "standard",
            STANDARD + "01/02/2024,2025-09-18,±1 %",
            "Row 3, column D (date): “01/02/2024” could be",
        ),
        (
            "standard",
            STANDARD + "2024-09-19,2023-09-18,±1 %",
            "Row 3: The certificate cannot end on 2023-09-18",
        ),
    ],
    ids=lambda value: ascii(value[-25:]),
)
def test_a_refused_file_imports_nothing(lab, bring, kind, text, message):
    with pytest.raises(Refusal) as refusal:
        bring(kind, text)
    assert message in str(refusal.value)
    assert devices(lab) == everything(lab, STANDARDS) == []


def test_one_of_two_registers_in_a_workbook_must_be_chosen(lab, bring):
    book = openpyxl.Workbook()
    for title in ("Devices", "Standards"):
        page = book.create_sheet(title)
        page.append(["serial"])
        page.append([title[0] + "1"])
    with pytest.raises(Refusal, match="Choose one of the sheets: Devices, Standards"):
        bring("device", book)
    bring("device", book, sheet="Devices")
    assert devices(lab) == [{"serial": "D1"}]


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("kind", DETAILS)
def test_each_heading_of_an_empty_file_is_read_back_as_its_detail(kind, language):
    with speaking(language):
        header = register_header(kind)
    assert [RegisterHeadings(kind, {}).match(heading).detail.name for heading in header] == list(
        DETAILS[kind]
    )


def test_an_empty_workbook_keeps_zeros_as_typed(tmp_path):
    write_blank(tmp_path / "devices.xlsx", ["Serial number", "Model"])
    page = openpyxl.load_workbook(tmp_path / "devices.xlsx").active
    assert list(page.values) == [("Serial number", "Model")]
    assert page.column_dimensions["A"].number_format == "@"


ACCURACY = """名称;出厂编号;测量范围;不确定度/准确度等级/最大允许误差;证书编号;有效期至
能量计;007;(1～10)mJ;{};C-1;2027/9/19
"""


@pytest.mark.parametrize(
    ("cell", "accuracy"),
    [
        ("MPE：±0.2mJ", "MPE ±0.2 mJ"),
        ("±1 %", "MPE ±1 %"),
        ("Urel=3%（k=2）", "U = 3 % (k = 2)"),
        ("U = 0,04 mJ，k=2.1", "U = 0.04 mJ (k = 2.1)"),
    ],
)
def test_an_accuracy_as_a_certificate_writes_it(lab, bring, cell, accuracy):
    bring("standard", ACCURACY.format(cell))
    (certificate,) = certificates(lab, everything(lab, STANDARDS)[0].id)
    assert (certificate.figures.accuracy_text(), certificate.valid_until) == (accuracy, date(2027, 9, 19))


def test_an_accuracy_is_never_guessed(bring):
    merged = bring("standard", ACCURACY.format("0.2"))
    assert "may be an MPE or a U" in str(merged.notes[-1]) and merged.rows[0].certificate is None
    with pytest.raises(Refusal, match="“3” contradicts “2”"):
        bring("standard", "serial,U,k\n1,1 % (k=2),3\n")
