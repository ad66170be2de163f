"""However one set of readings is laid out, the result is those readings or a refusal."""

import csv
import io
import random
from collections import Counter
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from openpyxl.styles import Font

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.loader import load
from medcal_tui.workflow.importing.readings.pasted import read_block

DATA = Path(__file__).parents[1] / "data"
SIX = ["0.597", "0.599", "0.600", "0.605", "0.601", "0.603"]
THREE = {"power": SIX[:3]}


@pytest.mark.parametrize(
    ("procedure", "name", "options", "readings"),
    [
        ("infrared", "across-merged.xlsx", {}, {"power": ["0.597", "0.599", "0.6", *SIX[3:]]}),
        ("warmer", "settings-above-log.csv", {"columns": {"CH-1": "t1"}, "first": 6}, "35.41 35.42 35.43"),
        ("warmer", "settings-above-log.csv", {"columns": {"B": "t1"}}, "35.41 35.42 35.43"),
        ("warmer", "log-by-letter.csv", {"columns": {"D": "t1"}}, "35.4 35.5"),
        ("warmer", "log-by-letter.csv", {"columns": {"CH1": "t1"}}, "35.4 35.5"),
        ("infrared", "unit-glued.csv", {"columns": {"B": "power"}}, THREE),
        ("infrared", "unit-as-heading.csv", {"columns": {"B": "power"}}, THREE),
        ("infrared", "unit-line.csv", {}, THREE),
        ("infrared", "unit-row-above-labels.csv", {"columns": {"left": "power"}}, THREE),
        ("infrared", "unit-row-above-labels.csv", {"columns": {"B": "power"}}, THREE),
        (
            "laser",
            "two-unit-lines.txt",
            {"columns": {"Channel A": "stability"}},
            {"stability": ["2.35", "2.36"]},
        ),
        (
            "warmer",
            "series-in-rows.csv",
            {},
            {"noise_3m": ["67.4", "67.9", "67.6"], "noise_mattress": ["72.2", "72.1", "73.1"]},
        ),
    ],
)
def test_files_as_people_keep_them(read, procedure, name, options, readings):
    expected = {"t1": readings.split()} if isinstance(readings, str) else readings
    assert read(procedure, (DATA / name).read_bytes(), **options).readings == expected


def test_a_mapped_column_never_loses_its_unit(read):
    with pytest.raises(Refusal, match="“VDC” is not a unit for t1"):
        read("warmer", (DATA / "unit-volts.csv").read_bytes(), columns={"B": "t1"})
    with pytest.raises(Refusal, match="“W” is not a unit for stability"):
        read("laser", (DATA / "two-unit-lines.txt").read_bytes(), columns={"Channel B": "stability"})


@pytest.mark.parametrize(
    "top",
    [
        *(
            f"n,{heading}"
            for heading in ["P [psi]", "CH1_mV", "电压V", "U/V", "P (dBm)", "P (blips)", "P/blips"]
        ),
        *(
            f"n,{heading}"
            for heading in ["P (×10⁻³ W)", "P (0.1 mW)", "POWER (MW)", "101 VDC", "Volts", "电压（伏）"]
        ),
        "n,P\n,blips\n",
        "n,P\ns,blips",
        "n,P (W m-2)",
        "n,P (arb. units)",
        "n,电压伏",
        "1,mW,mW\nn,P,Q",
        ",VDC\nn,P",
        "Units: blips\nn,P",
        "Unit: mJ\nn,P",
        "Unit: mW\nUnit: W\nn,P",
        "n,P (mW)\n,W",
        "P,Voltage,10 V\n\nn,P",
        "Display,mW,fast\n\n\nn,P",
    ],
)
def test_a_unit_that_cannot_be_used_is_refused(read, top):
    for first in (1, top.count("\n") + 3):
        with pytest.raises(Refusal):
            read("infrared", f"{top}\n1,597\n2,599\n3,600\n", columns={"B": "power"}, first=first)


@pytest.mark.parametrize(
    "heading",
    [
        "CH1",
        "Channel A",
        "Probe F",
        "T1 (left)",
        "通道1(左)",
        "101",
        "1号",
        "Temp (S/N 123)",
        "At 5 cm",
        "TC K",
    ],
)
def test_a_name_is_no_unit(read, heading):
    text = f"Unit: ICU\n委托单位：东湖医院\nTime,{heading}\n10:00,35.4\n10:02,35.5\n"
    assert read("warmer", text, columns={"B": "t1"}).readings == {"t1": ["35.4", "35.5"]}


@pytest.mark.parametrize(
    "heading", ["Temp F", "TempF", "temp_degF", "Temp deg F", "温度(华氏度)", "CH1°F", "F"]
)
def test_fahrenheit_however_it_is_written(read, heading):
    assert read("warmer", f"Time,{heading}\n10:00,96.8\n", columns={"B": "t1"}).readings == {"t1": ["36.00"]}


@pytest.mark.parametrize("top", ["Time,101,102\n,C,C", ",101,102", "Model,TL-8\n\nScan,1,2", "Time,E,F"])
def test_channels_headed_by_numbers_or_letters(read, top):
    found = read("warmer", f"{top}\n1,35.4,36.1\n2,35.5,36.2\n", columns={"C": "t1"})
    assert found.readings == {"t1": ["36.1", "36.2"]}


@pytest.mark.parametrize("top", ["Serial,W-1003 (spare)", "Interval,min", "By,Lin (QA)", "Ward,Bed 4/A"])
def test_a_particular_above_the_header_is_no_unit(read, top):
    for mapping in ({}, {"B": "t2"}):
        assert list(read("warmer", f"{top}\nn,t1\n1,36.1\n", columns=mapping).readings.values()) == [["36.1"]]


def test_the_user_settles_a_doubt_but_not_a_contradiction(read):
    text = "n,P (blips)\n1,597\n2,599\n3,600\n"
    assert read("infrared", text, columns={"B": "power"}, unit="mW").readings == THREE
    with pytest.raises(Refusal, match="contradicts"):
        read("infrared", text.replace("blips", "W"), columns={"B": "power"}, unit="mW")


@pytest.mark.parametrize(
    ("procedure", "text", "message"),
    [
        ("infrared", "power\n597 mW\n599\n600\n", "“599” has no unit"),
        ("infrared", "power,unit\n597,mW\n599,\n", "“599” has no unit"),
        ("warmer", "t1,t2,t3\n1,2,3\n35.4,36.2,35.1\n", "Row 2: “1 2 3” looks like a row of headings"),
        ("laser", "n,stability\n,2.5\n1,2.35\n2,2.36\n", "Row 2: “2.5” looks like a row of headings"),
        ("infrared", "n,power,,\n1,0.597,0.599,0.600\n", "“0.599” has no heading"),
        ("infrared", "n,1,2\npower,0.597,0.599\nn,3,4\n,0.600,0.605\n", "“0.600” has no heading"),
        ("warmer", "noise_3m,67.4,67.9\n\nnoise_matress,72.4,72.9\n", "Did you mean"),
        ("infrared", "power,0,597,0,599\n", "may be one number"),
        ("infrared", "n,1,2,3\npower,0.597,0.599,0.600,0.599\n", "more cells than the header"),
        ("infrared", "n,1,2,3\npower,0.597,OVER,0.600\n", r"Row 2, column C \(power\): “OVER”"),
        ("infrared", "n,1,2,3\npower,0.597,0.599,0.600\n,0.605,0.601,0.603\n", "power is given twice"),
        ("infrared", "power," + ",".join(SIX) + ",0.6008\n", "looks like the mean"),
    ],
)
def test_doubtful_layouts(read, procedure, text, message):
    with pytest.raises(Refusal, match=message):
        read(procedure, text)


@pytest.mark.parametrize(
    "text",
    [
        "示值/mJ,能量/µJ,,,平均值\n,1,2,3,\n2.5,2350,2360,2380,2363\n5,4910,4920,4900,4910\n",
        "项目,设定值,单位,第1次,第2次,第3次,平均值\n能量,2.5,µJ,2350,2360,2380,2363\n同上,5,〃,4910,4920,4900,4910\n",
    ],
)
def test_a_row_for_each_set_point(read, text):
    found = read("laser", text)
    assert found.readings == {
        "energy@2.5": ["2.350", "2.360", "2.380"],
        "energy@5": ["4.910", "4.920", "4.900"],
    }
    assert "平均值" in " ".join(map(str, found.notes))


def test_short_labels_under_a_merged_heading(read):
    found = read(
        "warmer", "No.,Skin display,Thermometer,,,,\n,,1,2,3,4,M\n1,36.0,35.41,36.24,35.18,35.78,35.97\n"
    )
    assert (found.readings["skin"], found.readings["tm"]) == (["36.0"], ["35.97"])


def test_a_sheets_name_gives_a_unit_and_a_struck_reading_is_refused(read):
    book = openpyxl.Workbook()
    book.active.title = "功率(mW)"
    for value in ("power", 597, 599, 600):
        book.active.append([value])
    assert read("infrared", book).readings == THREE
    book.active["A3"].font = Font(strike=True)
    with pytest.raises(Refusal, match=r"Row 3, column A \(power\): “599” is struck through"):
        read("infrared", book)


def test_a_ditto_repeats_the_reading_above(read):
    found = read("warmer", "skin\n36.0\n〃\n同上\n36.1\n")
    assert found.readings == {"skin": ["36.0", "36.0", "36.0", "36.1"]}
    assert "rows 3, 4" in str(found.notes[0])


def test_a_pasted_record_that_runs_across():
    text = "序号\t光功率/W\t\t\t\t\t\n\t1\t2\t3\t4\t5\t6\n1\t" + "\t".join(SIX)
    found, headed = read_block(load("infrared-mammary"), text, [], across=False)
    assert headed and found.readings == {"power": SIX}


# A procedure, its series with their names, and units with how a value is written in each.
SETS = [
    (
        "infrared-mammary",
        {"power": ("光功率", SIX)},
        {"W": lambda x: x, "mW": lambda x: x.scaleb(3), "毫瓦": lambda x: x.scaleb(3)},
    ),
    (
        "infant-warmer",
        {
            "skin": ("肤温显示", ["36.0", "36.5", "35.5", "37.0"]),
            "tm": ("tm", ["35.5", "36.0", "37.5", "35.0"]),
        },
        {
            "℃": lambda x: x,
            "°F": lambda x: x * Decimal("1.8") + 32,
            "degF": lambda x: x * Decimal("1.8") + 32,
        },
    ),
]
PLACES = ["heading", "cells", "first cell", "above", "under", "beside", "line", "footer", "title", "group"]


def layout(chance):
    """Rows, merged cells as (row, first column, last column), a mapping, and the right readings."""
    procedure, series, units = chance.choice(SETS)
    unit, where = chance.choice(list(units)), chance.choice(PLACES)
    shape = chance.choice(["down", "down", "mapped", "mapped", "across", "across", "numbered"])
    names = [
        f"CH{n}" if shape == "mapped" else chance.choice([i, series[i][0]]) for n, i in enumerate(series, 1)
    ]
    form = chance.choice(["{} ({})", "{}/{}", "{}[{}]", "{} {}", "{}（{}）"])
    heads = [form.format(name, unit) if where == "heading" else name for name in names]
    values = [[f"{units[unit](Decimal(x)):f}" for x in column] for _label, column in series.values()]
    for column in values:
        for at in {"cells": range(len(column)), "first cell": [0]}.get(where, []):
            column[at] += chance.choice([" ", ""]) + unit if unit.isascii() else f" {unit}"
    count, merged, mean = len(values[0]), [], chance.random() < 0.4
    nth = [chance.choice(["{}", "第{}次"]).format("{}")] * count
    nth = [text.format(n) for n, text in enumerate(nth, 1)]
    if shape == "across":
        beside = [unit] if where in ("beside", "under") else []
        rows = [["次数", *["单位"] * len(beside), *nth, *["平均值"] * mean]] * (mean or chance.random() < 0.8)
        rows += [
            [head, *beside, *column, *["1.23"] * mean] for head, column in zip(heads, values, strict=True)
        ]
        spread = (1, count)
    elif shape == "numbered":
        rows = [
            ["序号", *(cell for head in heads for cell in [head, *[""] * (count - 1)])],
            ["", *nth * len(heads)],
        ]
        merged = [(0, 1 + at * count, (at + 1) * count) for at in range(len(heads))]
        rows += [["", *[unit] * count * len(heads)]] * (where == "under")
        rows.append(["1", *(cell for column in values for cell in column), *[unit] * (where == "beside")])
        spread = (1, count * len(heads))
    else:
        beside = [unit] if where == "beside" else []
        rows = [["No.", *heads, *[chance.choice(["Unit", "单位", "Flag"])] * len(beside)]]
        rows += [["", *[unit] * len(heads)]] * (where == "under")
        rows += [[str(n), *row, *beside] for n, row in enumerate(zip(*values, strict=True), 1)]
        rows += [["平均值", *["1.23"] * len(heads)]] * mean
        spread = (1, len(heads))
    top = chance.sample([["校准记录"], ["Date:", "2024-09-19"], ["Ward 3, bed 4"], []], chance.randrange(4))
    if where in ("line", "title"):
        line = (
            [f"Readings ({unit})"]
            if where == "title"
            else chance.choice([[f"单位：{unit}"], ["Units", unit]])
        )
        top.insert(chance.randrange(len(top) + 1), line)
    elif where == "above":
        top.append(["", *[unit] * spread[1]])
    elif where == "group":
        top.append(["", chance.choice([unit, f"标准器/{unit}"]), *[""] * (spread[1] - 1)])
        merged.append((-1, *spread))
    end = [[], [chance.choice(["单位：{}", "All values in {}"]).format(unit)]] * (where == "footer") + [
        ["校准员：林悦"]
    ] * chance.randrange(2)
    mapping = (
        {chance.choice(["BC"[n], heads[n]]): i for n, i in enumerate(series)} if shape == "mapped" else {}
    )
    right = {name: list(map(Decimal, column)) for name, (_label, column) in series.items()}
    return (
        procedure,
        top + rows + end,
        [(r + len(top), a, b) for r, a, b in merged if b > a],
        mapping,
        right,
        (shape, where),
    )


def saved(chance, rows, merged):
    if chance.random() < 0.8:
        text = io.StringIO()
        csv.writer(text, delimiter=chance.choice(",;\t")).writerows(rows)
        return text.getvalue()
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "strings_to_numbers": True}) as book:
        page = book.add_worksheet()
        for row, first, last in merged:
            page.merge_range(row, first, row, last, "")
        for number, row in enumerate(rows):
            page.write_row(number, 0, row)
    return file.getvalue()


def test_generated_layouts_give_the_same_readings_or_a_refusal(read):
    procedures, outcomes = {name: load(name) for name, *_rest in SETS}, Counter()
    for seed in range(1200):
        chance = random.Random(seed)
        procedure, rows, merged, mapping, right, kind = layout(chance)
        try:
            found = read(procedures[procedure], saved(chance, rows, merged), columns=mapping).readings
        except Refusal:
            continue
        assert {name: [x and Decimal(x) for x in cells] for name, cells in found.items()} == right, (
            seed,
            rows,
        )
        outcomes[kind] += 1
    # Refusing everything would pass too.
    assert len(outcomes) == 4 * len(PLACES) and outcomes.total() > 900
