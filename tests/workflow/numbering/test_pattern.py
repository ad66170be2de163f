from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exports.files import safe_name
from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.numbering.pattern import Pattern
from medcal_tui.workflow.numbering.supply import without

DAY = date(2026, 3, 7)


@pytest.mark.parametrize(
    ("text", "serial", "number"),
    [
        ("YL{year}-{serial:04}", 7, "YL2026-0007"),
        ("YL{year}-{serial:04}", 12345, "YL2026-12345"),
        ("yl{YY}{month}{day}_{serial:03d}", 7, "YL260307_007"),
        ("医字第{year}{serial:05}号", 42, "医字第202600042号"),
        ("{serial}", 1, "1"),
    ],
)
def test_numbers(text, serial, number):
    pattern = Pattern(text)
    assert pattern.number(DAY, serial) == number
    assert pattern.locate(number.lower()) == (pattern.series(2026), serial)
    assert Pattern(str(pattern)).number(DAY, serial) == number


@pytest.mark.parametrize(
    "text",
    [
        *("YL{year}", "{serial}{serial}", "{serial.real}", "{serial!r}", "{0}{serial}", "{serial:>99999999}"),
        *("{{serial}}", "{serial", "../{serial}", "A/{serial}", "A {serial}", "-{serial}", "{serial}."),
        *("A@{serial}", "A" * 50 + "{serial}"),
    ],
)
def test_refused(text):
    with pytest.raises(Refusal):
        Pattern(text)


@given(st.text(max_size=4), st.text(max_size=3))
def test_whatever_is_accepted_can_be_typed_back_and_name_a_file(before, after):
    try:
        number = Pattern(f"X{before}{{serial}}{after}").number(DAY, 5)
    except Refusal:
        return
    assert narrow(number).upper() == number == safe_name(number)


RUNS = st.tuples(st.integers(1, 20), st.integers(1, 20)).map(sorted).map(tuple)


@given(RUNS, st.lists(RUNS, max_size=4))
def test_runs_subtract_as_sets_do(run, holes):
    def members(runs):
        return [n for first, last in runs for n in range(first, last + 1)]

    assert members(without(run, holes)) == sorted({*members([run])} - {*members(holes)})
