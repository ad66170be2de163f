"""A file as people save it gives the readings of a clean one."""

import csv
import io
import random
from itertools import zip_longest

import openpyxl
import pytest

from medcal_tui.procedures.layout import resolve
from medcal_tui.procedures.loader import load
from tests.cases import columns
from tests.workflow.importing.readings.conftest import PROCEDURES

CASES = ["warmer", "infrared", "surgical", "endoscope", "laser-1", "laser-2"]
FULL_WIDTH = str.maketrans("0123456789.", "０１２３４５６７８９．")


def heading(chance, procedure, name):
    column = resolve(procedure, name)
    at = f"@{column.point}" if column.point else ""
    label = column.series.label
    text = chance.choice(
        [
            name,
            name.upper(),
            name.replace("_", " ").title(),
            label.en + at,
            label.zh + at,
            column.label.en,
            column.label.zh,
        ]
    )
    return text + chance.choice(["", " ", " ({})", "（{}）", " [{}]", "/{}"]).format(column.series.unit)


def dressed(chance, case):
    """The case's rows with a random choice of everything that people do to a file."""
    procedure, clean = load(PROCEDURES[case.split("-")[0]]), columns(f"{case}.csv")
    mark = chance.choice([{}, {ord("."): ","}, FULL_WIDTH])
    table = []
    for name, values in clean.items():
        unit = chance.choice(["", "", " {}", "{}"]).format(resolve(procedure, name).series.unit)
        table.append([heading(chance, procedure, name), *(value.translate(mark) + unit for value in values)])
    count = max(map(len, table))
    for extra in chance.sample(
        [
            ["序号", *map(str, range(1, count))],
            ["Time", *(f"2024/9/19 10:{2 * n:02}" for n in range(1, count))],
            ["备注", "正常, probe; moved"],
        ],
        chance.randrange(4),
    ):
        table.append(extra)
    chance.shuffle(table)
    rows = [list(row) for row in zip_longest(*table, fillvalue="")]
    for _ in range(chance.randrange(3)):
        rows.insert(chance.randrange(len(rows) + 1), chance.choice([[], [""] * len(table)]))
    titles = [["校准记录"], ["Ward 3; bed 4, NICU"], ["Date:", "2024年9月19日"], ["Power", "220 V"], []]
    return [*chance.sample(titles, chance.randrange(4)), *rows], clean


@pytest.mark.parametrize("case", CASES)
def test_any_mixture_of_habits(read, case):
    for seed in range(60):
        chance = random.Random(seed)
        rows, clean = dressed(chance, case)
        if seed % 15 == 0:
            content = openpyxl.Workbook()
            for row in rows:
                content.active.append(row)
        else:
            text = io.StringIO()
            delimiter, ending = chance.choice(",;\t"), chance.choice(["\n", "\r\n"])
            csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(rows)
            content = text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "gb18030"]))
        assert read(case.split("-")[0], content).readings == clean, seed


def test_columns_come_in_the_procedures_order(read):
    found = read("laser", "width@7,energy@10,energy@2.5\n7.1,9.9,2.4\n")
    assert list(found.readings) == ["energy@2.5", "energy@10", "width@7"]


@pytest.mark.parametrize(
    "text",
    [
        "power\n0,597\n0,600",
        "power\n0.597\n\n0.600\n",
        "power (mW)\n597\n600\n",
        "POWER_W\n0.597\n0.600\n",
        "power\nmW\n597\n600\n",
        "power\n(mW)\n597\n600\n",
        "单位：mW\npower\n597\n600\n",
        "Power (mW)\n光功率\n597\n600\n",
        "power,Unit\n597,mW\n0.600,W\n",
        "power (mW)\n597\n0.600 W\n",
        "power\n5.97E-01\n6.00e-1\n",
        "Power\n#,power\n1,0.597\n2,0.600\n",
        "Power,AC mains\nModel,IR-2\n\n#,power\n1,0.597\n2,0.600\n",
        "Resolution,0.001\npower\n0.597\n0.600\n",
        ",power\n0,0.597\n1,0.600\n",
        "power,resolution\n0.597,\n0.600,/\n",
        "power,power factor\n0.597,0.9\n0.600,0.9\n",
        "power\n0.597\n# paused\n0.600\n",
        "#,power\n1,0.597\n2,0.600\n平均值,0.5985\nSD,0.002\n校准员：林悦\n",
        "power\n0.597\n0.600\n\nChecked by Lin Yue\nLin\n",
        "remark,power\nnote: warm,0.597\nnote: hot,0.600\n",
        "```csv\npower\n0.597\n0.600\n```\n",
    ],
)
def test_two_powers(read, text):
    assert read("infrared", text).readings == {"power": ["0.597", "0.600"]}


@pytest.mark.parametrize(
    "text",
    [
        "energy@2.50\n2.360",
        "energy @ 2,5;x\n2,360;1\n",
        "ENERGY@2.5 MJ\n2.360",
        "Energy@2.5 (MJ)\n2.360",
        "energy@2.5 (µJ)\n2360",
        "energy (uJ)@2.5\n2360",
        "energy@2500 µJ (μJ)\n2360",
        "Output energy (2.5 mJ)\n2360 µJ",
        "能量＠２．５\n2.360",
        "energy@2.5,width@,frequency@\n2.360,,",
    ],
)
def test_set_points_and_units_in_headings(read, text):
    mark = "," if ";" in text else None
    assert read("laser", text, decimal_mark=mark).readings == {"energy@2.5": ["2.360"]}


def test_the_header_that_the_screen_shows(read):
    found = read("warmer", "序号,肤温 (℃),1,2,3,4,M\n1,36.0,35.41,36.24,35.18,35.78,35.97\n")
    assert found.readings == {name: values[:1] for name, values in list(columns("warmer.csv").items())[:6]}


def test_a_short_label_alone_is_no_series(read):
    found = read("warmer", "skin,Ambient,1,tm\n36.0,23.1,7,35.9\n")
    assert found.readings == {"skin": ["36.0"], "tm": ["35.9"]}
    assert list(map(str, found.notes)) == ["Ignored columns: B (Ambient), C (1)."]


def test_a_header_merged_over_two_rows(read):
    found = read("warmer", "No.,Skin display,Thermometer,\n,,t1,t2\n1,36.0,35.41,36.24\n")
    assert found.readings == {"skin": ["36.0"], "t1": ["35.41"], "t2": ["36.24"]}


def test_tables_below_each_other(read):
    found = read("warmer", "skin,tm\n36.0,35.97\n\nAlarm noise\nnoise_3m\n67.4\n67.9\n")
    assert found.readings == {"skin": ["36.0"], "tm": ["35.97"], "noise_3m": ["67.4", "67.9"]}


def test_everything_left_out_or_converted_is_named(read):
    text = "序号,skin (°F),备注\n1,96.8,\n\n2,98.6,ok\nMean,97.7,\n"
    found = read("warmer", text.encode("gb18030"))
    assert found.readings == {"skin": ["36.00", "37.00"]}
    assert list(map(str, found.notes)) == [
        "The file does not name its encoding, and was read as GB18030.",
        "Ignored columns: A (序号), C (备注).",
        "Empty rows are skipped: 3.",
        "Row 5 is ignored: “Mean 97.7”.",
        "skin is converted from °F to °C.",
    ]


@pytest.mark.parametrize(
    ("procedure", "text", "readings"),
    [
        (
            "warmer",
            "skin,tm\n,1.1\n2.0,\n3.0,3.1\n",
            {"skin": [None, "2.0", "3.0"], "tm": ["1.1", None, "3.1"]},
        ),
        ("warmer", "#,skin\n1,\n2,-\n3,3.0\n4,\n", {"skin": [None, None, "3.0"]}),
        (
            "warmer",
            "skin,tm\n1.0,1.1\n-,-\n3.0,3.1\n",
            {"skin": ["1.0", None, "3.0"], "tm": ["1.1", None, "3.1"]},
        ),
        ("warmer", "skin,tm\n-,-\n1.0,1.1\n,\n3.0,3.1\n", {"skin": ["1.0", "3.0"], "tm": ["1.1", "3.1"]}),
        ("warmer", "skin\n1.0\n\n3.0\n", {"skin": ["1.0", None, "3.0"]}),
        ("laser", "stability,remark\n1.0,\n,restart\n3.0,\n", {"stability": ["1.0", None, "3.0"]}),
        ("laser", "energy@2\n1.0\n\n3.0\n", {"energy@2": ["1.0", None, "3.0"]}),
        ("laser", "energy@2\n1.0\n\n3.0\n4.0\n", {"energy@2": ["1.0", "3.0", "4.0"]}),
    ],
)
def test_gaps_and_empty_rows(read, procedure, text, readings):
    assert read(procedure, text).readings == readings


def test_an_empty_row_in_place_of_one_of_fifteen_shifts_nothing(read):
    rows = [f"36.{n},35.{n}" for n in range(10, 25)]
    rows[6] = ","
    found = read("warmer", "\n".join(["skin,tm", *rows, ""]))
    assert found.readings["tm"][5:8] == ["35.15", None, "35.17"]
    assert list(map(str, found.notes)) == ["Empty rows are taken as missing readings: 8."]


def test_other_numbers_show_what_a_comma_means(read):
    assert read("laser", "stability;restart\n1,083;1,09\n").readings["stability"] == ["1.083"]
    assert read("infrared", 'spectrum_to\n"1,100.5"\n').readings == {"spectrum_to": ["1100.5"]}
    assert read("infrared", 'spectrum_to\n"1,100"\n', decimal_mark=".").readings == {"spectrum_to": ["1100"]}


def test_a_last_reading_that_happens_to_be_the_mean_is_kept(read):
    assert read("warmer", "noise_3m\n72\n73\n72.5\n").readings == {"noise_3m": ["72", "73", "72.5"]}
    assert len(read("warmer", "skin,t1,t2\n" + "36.0,35.41,36.2\n" * 15).readings["t2"]) == 15


def test_a_workbook_with_a_table_on_each_sheet(read):
    book = openpyxl.Workbook()
    book.active.append(["Cover"])
    for title, rows in {
        "温度": [["skin"], [36]],
        "噪声": [["noise_3m"], [67.4]],
        "old": [["skin"], [1]],
    }.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book["温度"]["A2"].number_format = "0.0"
    book["old"].sheet_state = "hidden"
    found = read("warmer", book)
    assert found.readings == {"skin": ["36.0"], "noise_3m": ["67.4"]}
    assert list(map(str, found.notes)) == ["Ignored sheets: Sheet, old."]
    assert read("warmer", book, sheet="OLD").readings == {"skin": ["1"]}


LOGGER = "Model,TL-8\nInterval,30\n\nNo,Time,CH1 (F),CH2\n,,,°C\n" + "".join(
    f"{n + 1},10:{n // 2:02}:{n % 2 * 30:02},{95 + n * 0.18:.2f},36.{n:02}\n" for n in range(100)
)


@pytest.mark.parametrize("mapping", [{"ch1 (f)": "t1", "CH2": "tm"}, {"C": "t1", "d": "tm"}])
def test_columns_and_rows_of_a_logger(read, mapping):
    found = read("warmer", LOGGER, columns=mapping, first=16, step=4, count=3)
    assert found.readings == {"t1": ["36.000", "36.400", "36.800"], "tm": ["36.10", "36.14", "36.18"]}


def test_a_logger_with_no_header_loses_no_row(read):
    assert read("warmer", "10:00;35,9\n10:02;36,1\n", columns={"B": "tm"}).readings == {
        "tm": ["35.9", "36.1"]
    }


def test_a_logger_whose_channels_are_numbers(read):
    assert read("warmer", "Time,101,102\n10:00,35.9,36.1\n", columns={"102": "tm"}).readings == {
        "tm": ["36.1"]
    }


def test_a_mapping_overrides_headings(read):
    text = "t1,t2,skn,tm\n1.1,2.2,3.3,4.4\n"
    found = read("warmer", text, columns={"t1": "t2", "t2": "t1", "skn": "", "tm": ""})
    assert found.readings == {"t2": ["1.1"], "t1": ["2.2"]}


def test_a_missing_first_reading_keeps_its_row(read):
    five = ["0.599", "0.600", "0.605", "0.601", "0.603"]
    found = read("infrared", "power\n\n" + "\n".join(five) + "\n")
    assert found.readings == {"power": [None, *five]}
    assert [str(note) for note in found.notes] == ["Empty rows are taken as missing readings: 2."]
    spaced = read("infrared", "power\n\n" + "\n".join([*five[:2], "", *five[2:]]) + "\n")
    assert spaced.readings == {"power": [*five[:2], None, *five[2:]]}
    assert read("infrared", "power\n\n0.597\n" + "\n".join(five) + "\n").readings["power"][0] == "0.597"


@pytest.mark.parametrize(
    ("log", "values"),
    [
        (
            "Name:,Ward 4\nChannel,Name,Function,Range,Resolution\n101,,Temp,None,5.5\n102,,Temp,None,5.5\n"
            "Scan Control:,Immediately\nScan,Time,101 (C),Alarm 101\n"
            "1,9/19/2024 10:00:00:123,35.412,0\n2,9/19/2024 10:02:00:123,35.413,0\n",
            ["35.412", "35.413"],
        ),
        (
            '"#","Date Time","Temp, °F (S/N: 123)"\n1,09/19/24 10:00 AM,96.8\n2,09/19/24 10:02 AM,97.7\n',
            ["36.00", "36.50"],
        ),
        ("Number,Time,CH1\nNO.,Time,degC\n1,10:00:00,+ 35.4\n2,10:02:00,+ 35.5\n", ["35.4", "35.5"]),
    ],
    ids=["settings above the log", "unit inside the heading", "padded sign"],
)
def test_loggers_own_layouts(read, log, values):
    assert read("warmer", log, columns={"C": "tm"}).readings == {"tm": values}
