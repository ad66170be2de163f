from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from medcal_tui.i18n import Refusal
from medcal_tui.procedures import loader
from medcal_tui.ui.questions.drift_plot import drift_plot
from medcal_tui.workflow.certificates.steps import amend
from medcal_tui.workflow.dates import add_months
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.readings import NewReading, correct
from medcal_tui.workflow.questions.drift import drift
from medcal_tui.workflow.questions.due import due_dates
from medcal_tui.workflow.questions.usage import parse_period, usage
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import DEVICES
from tests.workflow.registers.helpers import INFRARED, METER, add_standard, certify, fill, infrared, issue

TODAY = date(2026, 3, 1)


@pytest.fixture
def meter(lab):
    return add_standard(lab, METER)


def device(lab, **changes):
    return entries.change(lab, entries.find(lab, DEVICES, "IR-7"), changes)


def due(lab, serial="IR-7", today=TODAY):
    return next((item for item in due_dates(lab, today) if item.entry["serial"] == serial), None)


def power(lab):
    return next(track for track in drift(lab, device(lab)) if track.id == "power")


@pytest.mark.parametrize(
    ("start", "months", "end"),
    [("2024-02-29", 12, "2025-02-28"), ("2023-08-31", 6, "2024-02-29"), ("2025-11-15", 1, "2025-12-15")],
)
def test_an_interval_ends_on_the_same_day_or_the_months_last(start, months, end):
    assert str(add_months(date.fromisoformat(start), months)) == end


@given(st.dates(date(1990, 1, 1), date(2100, 1, 1)), st.integers(1, 240))
def test_an_interval_never_spills_into_the_next_month(start, months):
    end = add_months(start, months)
    assert (end.year - start.year) * 12 + end.month - start.month == months
    assert end.day == start.day or (end.day < start.day and (end + timedelta(1)).day == 1)


def test_no_interval_is_invented(lab, meter):
    issue(lab, infrared(lab, "2025-03-10", "0.600"))
    assert (due(lab).due, due(lab).status(TODAY)) == (None, "unknown")
    assert "Neither it nor its procedure has an interval" in due(lab).basis()
    device(lab, interval="12")
    days = ("2026-02-07", "2026-02-08", "2026-03-10", "2026-03-11")
    assert [due(lab).status(date.fromisoformat(day)) for day in days] == ["later", "soon", "soon", "overdue"]
    device(lab, retired="yes")
    assert due(lab) is None


def test_a_devices_own_interval_comes_before_the_procedures(lab, meter, tmp_path):
    path = tmp_path / "own.toml"
    source = loader.load(INFRARED).source.replace('version = "2"', 'version = "2"\ninterval_months = 18')
    path.write_text(source, encoding="utf-8")
    issue(lab, infrared(lab, "2025-03-10", "0.600", procedure=str(path), interval_agreed="no"))
    assert due(lab).due == date(2026, 9, 10)
    device(lab, interval="6")
    assert due(lab).due == date(2025, 9, 10)


def test_only_real_issued_jobs_move_a_date(lab, meter):
    latest = issue(lab, infrared(lab, "2025-03-10", "0.600"))
    issue(lab, infrared(lab, "2024-03-10", "0.600"))  # entered afterwards, from paper
    issue(lab, infrared(lab, "2025-06-01", "0.600", origin="simulated"))
    draft = infrared(lab, "2026-02-20", "0.600")
    set_details(lab, amend(lab, latest, "Wrong date."), {"date": "2025-04-10"})
    device(lab, interval="12")
    found = due(lab)
    assert (found.due, found.certificate) == (date(2026, 3, 10), latest.field("number"))
    assert found.unissued == draft.id


def test_a_standard_is_due_when_its_unbroken_run_of_certificates_ends(lab):
    standard = add_standard(lab)
    certify(lab, standard, "GAP", "2026-03-16", "2027-03-15")
    assert due(lab, "T-0071").due == date(2026, 3, 14)
    assert due(lab, "T-0071", date(2026, 3, 15)).status(date(2026, 3, 15)) == "overdue"
    gap = standards.find_certificate(lab, standard, "gap")
    standards.correct_certificate(lab, standard, gap, {"date": "2026-03-15"})
    assert due(lab, "T-0071").due == date(2027, 3, 15)


def test_usage_includes_both_ends_and_marks_what_is_not_a_real_certificate(lab, meter):
    before = issue(lab, infrared(lab, "2025-02-28", "0.600"))
    first = issue(lab, infrared(lab, "2025-03-01", "0.600"))
    infrared(lab, "2025-03-15", "0.600", origin="simulated")
    choose_standard(lab, infrared(lab, "2025-03-20", "0.600"), "power_meter", "")
    infrared(lab, "2025-03-31", "0.600")
    found = usage(lab, meter, *parse_period("2025/3/1", "2025年3月31日"))
    assert [(use.date, use.cells()[1], use.cells()[-1]) for use in found] == [
        ("2025-03-01", first.field("number"), ""),
        ("2025-03-15", "not issued", "SIMULATED"),
        ("2025-03-31", "not issued", ""),
    ]
    assert [use.job for use in usage(lab, meter, *parse_period("", "2025-02-28"))] == [before.id]
    with pytest.raises(Refusal, match="cannot end on 2025-01-01"):
        parse_period("2025-02-01", "2025-01-01")


def test_a_replaced_certificate_still_relied_on_the_standard_that_it_named(lab, meter):
    other = add_standard(lab, METER, serial="PM-10")
    old = issue(lab, infrared(lab, "2025-03-01", "0.600"))
    job = choose_standard(lab, amend(lab, old, "Wrong meter."), "power_meter", "PM-10")
    new = issue(lab, set_details(lab, job, {"date": "2025-04-01"}))
    numbers = [old.field("number"), new.field("number")]
    assert [(u.date, u.number, u.replaced_by) for u in usage(lab, meter)] == [("2025-03-01", *numbers)]
    assert [(u.date, u.number, u.replaced_by) for u in usage(lab, other)] == [
        ("2025-04-01", numbers[1], None)
    ]


def test_drift_shows_what_was_issued_until_an_amendment_is(lab, meter):
    issue(lab, infrared(lab, "2025-03-01", "0.580", serial="ir-7"))
    job = amend(lab, issue(lab, infrared(lab, "2024-03-01", "0.600")), "Misread.")
    for row in range(1, 7):
        job = correct(lab, job, "as-found", NewReading("power", row, "0.590"), "Misread.")
    # With no scatter, U is the meter's 1 %.
    assert [row[:5] for row in power(lab).rows()] == [
        ["2024-03-01", "0.6000", "0.0060", "2", "-"],
        ["2025-03-01", "0.5800", "0.0058", "2", "-0.0200"],
    ]
    issue(lab, job)
    assert [(item.value, item.change) for item in power(lab).observations] == [
        (0.59, None),
        (0.58, "-0.0100"),
    ]


def test_an_adjustment_is_no_drift_and_simulated_values_stay_out_of_the_plot(lab, meter):
    job = infrared(lab, "2024-03-01", "0.500")
    others = {"spectrum_from": ["780"], "spectrum_to": ["1100"], "resolution": ["450"]}
    issue(lab, fill(lab, job, {"power": ["0.600"] * 6, **others}, "as-left"))
    infrared(lab, "2024-09-01", "0.900", origin="simulated")
    infrared(lab, "2025-03-01", "0.610")
    infrared(lab, "2025-03-02", "0.700", model="Another", customer="Westlake Clinic")
    track = next(t for t in drift(lab, entries.having(lab, DEVICES, "model", "MX-2")[0]) if t.id == "power")
    assert [(row[1], row[4], row[6]) for row in track.rows()] == [
        ("0.5000", "-", "as found"),
        ("0.6000", "-", "as left"),
        ("0.9000", "-", "SIMULATED"),
        ("0.6100", "+0.0100", ""),
    ]
    lines = [line.plain for line in drift_plot(track, 70, 12)]
    places = sorted(
        (line.index(mark), row, mark) for row, line in enumerate(lines) for mark in "●○" if mark in line
    )
    assert [mark for _column, _row, mark in places] == ["●", "●", "○"]
    assert places[0][0] < places[1][0] and places[0][1] > places[1][1] >= places[2][1]


def test_a_model_spelt_another_way_does_not_split_a_devices_history(lab, meter):
    infrared(lab, "2023-03-01", "0.600", model="mx 2", customer="Its first owner")
    infrared(lab, "2024-03-01", "0.590")
    device(lab, model="MX-2", customer="Eastlake Hospital")
    infrared(lab, "2025-03-01", "0.580", model="MX-2 (infrared)")
    assert [item.value for item in power(lab).observations] == [0.6, 0.59, 0.58]


def test_half_taken_readings_are_no_point_and_a_simulated_plot_says_so(lab, meter):
    job = infrared(lab, "2025-03-01", "0.600", origin="simulated")
    fill(lab, job, {"power": ["0.700"] * 3}, "as-left")
    assert ([item.value for item in power(lab).observations], power(lab).title) == (
        [0.6],
        "Optical power · W · SIMULATED",
    )
