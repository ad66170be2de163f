"""What is ambiguous or broken is refused, with its place and its text."""

import openpyxl
import pytest

from medcal_tui.i18n import Refusal, set_language
from medcal_tui.procedures.loader import parse
from tests.cases import CASES

WARMER = (CASES / "warmer.csv").read_text(encoding="utf-8")
SIX_POWERS = "power\n0.597\n0.599\n0.600\n0.605\n0.601\n0.603\n"


@pytest.mark.parametrize(
    ("procedure", "text", "message"),
    [
        *(
            ("warmer", f"Title\n\nskin,tm\n36.0,35.9\n36.0,{bad}\n", f"Row 5, column B (tm): “{bad}”")
            for bad in (
                "nan",
                "inf",
                "n/a",
                "3 6",
                "1.2.3",
                "#DIV/0!",
                "about 36",
                "36 mm",
                "9.9E+37",
                "=1+1",
            )
        ),
        ("infrared", "power\n0.597\nOVER\n", "Row 3, column A (power): “OVER” is not a number"),
        ("infrared", "power\nnan\n0.597\n", "Row 2, column A (power): “nan” is not a number"),
        ("infrared", "power\n0.597\n\n0.5 9\n", "Row 4, column A (power): “0.5 9” is not a number"),
        ("laser", "stability\n1,083\n1,125\n", "Row 2, column A (stability): “1,083” is ambiguous"),
        ("laser", 'stability\n1.12\n"1,083"\n', "Row 3, column A (stability): “1,083” is ambiguous"),
        ("infrared", "power;spectrum_to\n0,597;1.100\n", "column B (spectrum_to): “1.100” is ambiguous"),
        ("warmer", "skin,tm\n36,0,35,97\n", "Row 2, column A (skin): “36,0” may be one number"),
        ("warmer", "skin,tm\n36.0,35.9\n36.0,35,97\n", "Row 3, column B (tm): “35,97” may be one number"),
        ("infrared", "power,resolution\n0.597,450\n0,599,\n", "Row 3, column A (power): “0,599” may be"),
        (
            "infrared",
            "power,spectrum_to,resolution\n0.597,1100,450\n0,599\n",
            "Row 3, column A (power): “0,599”",
        ),
        ("infrared", "power,备注\n0,597\n0,599\n", "Row 2, column A (power): “0,597” may be"),
        ("warmer", "skin,tm\n36,05\n", "Row 2, column A (skin): “36,05” may be"),
        ("warmer", "skin;tm\n1;36.0;35.9\n", "Row 2: “1;36.0;35.9” has more cells than the header"),
        (
            "warmer",
            "skin,Skin display\n36.0,36.1\n",
            "skin is given twice: Row 1, column A (skin); Row 1, column B",
        ),
        ("laser", "energy@2.5,energy@2.50\n2.3,2.4\n", "energy@2.5 is given twice"),
        ("warmer", "skin\n36.0\nskin\n36.1\n", "skin is given twice: Row 1, column A (skin); Row 3"),
        (
            "warmer",
            "skin,noise_matress\n36.0,72.2\n",
            "“noise_matress” is not a series. Did you mean “noise_mattress”?",
        ),
        ("infrared", "powr\n0.597\n", "“powr” is not a series. Did you mean “power”?"),
        ("laser", "enrgy@2.5,width@7\n2.3,7.1\n", "Did you mean “energy”?"),
        ("laser", "energy\n2.3\n", "Row 1, column A (energy): “energy” needs its set point"),
        ("laser", "energy_1,energy_2\n2.3,2.4\n", "Row 1, column A (energy_1)"),
        ("laser", "energy@high\n2.3\n", "“high” is not a number"),
        ("laser", "energy@2500 µJ\n2360\n", "whether the readings are in mJ or in µJ"),
        ("surgical", "Study@75\n2.3\n", "“Study@75” fits more than one series"),
        ("warmer", "skin@36\n36.0\n", "takes no set point"),
        ("infrared", "power (mJ)\n1.0\n", "Row 1, column A (power (mJ)): “mJ” is not a unit for power"),
        ("infrared", "POWER (MW)\n597\n", "milli or mega"),
        ("infrared", "power\nmm\n1.0\n", "Row 2, column A (power): “mm” is not a unit for power"),
        ("infrared", "power (W)\nmW\n1.0\n", "Row 2, column A (power (W)): “mW” contradicts"),
        ("infrared", "power,unit\n1.0,W\n1.0,J\n", "Row 3, column A (power): “J” is not a unit for power"),
        ("infrared", "#,power\n1,0.5\nMean,0.5\n2,0.6\n", "Row 3, column A (#): “Mean” suggests"),
        ("infrared", "#,power\n1,0.5\n2,0.6\n结果,0.55\n", "Row 4, column A (#): “结果” suggests"),
        ("infrared", "#,power\n1,0.5\nPause\n2,0.6\n", "Row 3, column A (#): “Pause” suggests"),
        ("infrared", SIX_POWERS + "0.6008\n", "Row 8: “0.6008” looks like the mean"),
        ("infrared", SIX_POWERS + "3.605\n", "Row 8: “3.605” looks like the mean or the total"),
        (
            "warmer",
            "t1,t2,t3\n1.0,2.0,3.0\n1.1,2.1,3.1\n1.05,2.05,3.05\n",
            "Row 4: “1.05 2.05 3.05” looks like",
        ),
        ("warmer", WARMER.rstrip()[:-4], "Row 16, column F (tm): The file ends at"),
        ("warmer", "skin\n" * 201, "more than 200 headers"),
        ("warmer", "36.0,35.9\n", "No column is headed by a series of infant-warmer: found “36.0, 35.9”"),
        ("warmer", "Item,Nominal,Shown\nskin,36.0,36.1\ntm,35.9,35.8\n", "No column is headed"),
        ("warmer", "skin\n" + "36.0\n" * 1001, "1001 rows of readings, and the limit is 1000"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_refused(read, procedure, text, message):
    with pytest.raises(Refusal) as refusal:
        read(procedure, text)
    assert str(refusal.value).startswith("readings.csv: ")
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"CH9": "tm"}, "No column is called “CH9”. Columns: Time, CH1, CH1, CH3"),
        ({"CH1": "tm"}, "More than one column is called “CH1”"),
        ({"B": "tm", "C": "tm"}, "Two columns are mapped to tm"),
        ({"B": "tn"}, "“tn” is not a series"),
        ({"D": "tm"}, "“mV” is not a unit for tm"),
        ({"A": "tm"}, "“10:00” is not a number"),
    ],
)
def test_refused_mappings(read, mapping, message):
    with pytest.raises(Refusal, match=message):
        read("warmer", "Time,CH1,CH1,CH3 (mV)\n10:00,36.0,36.1,1.4\n", columns=mapping)


def test_a_header_alone_is_a_file_with_no_readings_but_rows_past_the_end_are_refused(read):
    found = read("warmer", "skin,tm\n")
    assert (found.readings, list(map(str, found.notes))) == ({}, ["There are no readings under the header."])
    with pytest.raises(Refusal, match="no readings in the rows chosen"):
        read("warmer", "skin\n36.0\n", first=3)


def test_a_file_cut_anywhere_in_its_last_row_never_passes_in_silence(read):
    whole = read("warmer", WARMER).readings
    for end in range(WARMER.rstrip().rindex("\n") + 2, len(WARMER.rstrip())):
        try:
            found = read("warmer", WARMER[:end])
        except Refusal as refusal:
            assert "cut short" in str(refusal)
        else:
            assert "cut short" in str(found.notes[-1])
            assert all(values == whole[name][: len(values)] for name, values in found.readings.items())


def test_a_workbook_names_the_sheet_and_the_formula(read):
    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    page = book.create_sheet("Data")
    page.append(["skin", "mean"])
    page.append([36.1, "=A2"])
    assert read("warmer", book).readings == {"skin": ["36.1"]}
    page.append(["=A2+0.1"])
    with pytest.raises(Refusal, match=r"Row 3, column A \(skin\) of sheet “Data”: The formula “=A2\+0.1”"):
        read("warmer", book)
    with pytest.raises(Refusal, match=r"called “Dta”\. Sheets: Sheet, Data"):
        read("warmer", book, sheet="Dta")


def test_checks_and_text(read):
    procedure = parse(
        """
        format = 1
        id = "inspection"
        title = "Inspection"
        [tables.look]
        label = "Look"
        series.finding = { label = "Finding", kind = "text" }
        series.intact = { label = "Intact", kind = "check" }
        [results.intact]
        label = "Intact"
        reading = "intact"
        """
    )
    found = read(procedure, "finding,intact\nCase: scratched,是\nMax load label gone,No\n")
    assert found.readings == {"finding": ["Case: scratched", "Max load label gone"], "intact": ["yes", "no"]}
    with pytest.raises(Refusal, match="may mean no, or no answer"):
        read(procedure, "intact\nyes\n-\n")


def test_in_chinese(read):
    set_language("zh")
    with pytest.raises(Refusal, match=r"第 2 行 A \(skin\) 列.*“x”"):
        read("warmer", "skin\nx\n")


@pytest.mark.parametrize("counter", ["{}", "第{}次", "Run {}"])
@pytest.mark.parametrize("label", ["U (k=2)", "U95", "U, k = 2", "不确定度", "Limit ±5 %"])
def test_a_worded_row_among_counted_ones_is_no_reading(read, counter, label):
    text = "n;power\n" + "".join(f"{counter.format(n)};0.59{n}\n" for n in (1, 2, 3))
    read("infrared", text + "4 (again);0.594\n")
    with pytest.raises(Refusal, match=r"Row 5.*something other than readings"):
        read("infrared", f"{text}{label};0.012\n")
