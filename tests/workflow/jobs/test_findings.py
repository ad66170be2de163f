import time

import pytest

from medcal_tui.i18n import Refusal, set_language
from medcal_tui.workflow.attention.listing import attention
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import set_details, write_fields
from medcal_tui.workflow.jobs.clock import clock_warning, trust_clock
from medcal_tui.workflow.jobs.findings.explaining import explain, findings
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, exclude, record
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.standards import add_standard
from tests.cases import columns
from tests.workflow.certificates.helpers import LASER, codes, issued, prepared, ready, text
from tests.workflow.registers.helpers import day, fill

RUN, DAY = "as-found", 86400


def with_standard(lab, job, role="thermometer", serial="X-1", **figures):
    add_standard(
        lab, {"name": "Other", "serial": serial, "number": "N1", "valid_until": "2099-01-01"} | figures
    )
    return choose_standard(lab, job, role, serial)


def unexplained(job):
    return [finding.key for finding, explanation in findings(job).items() if not explanation]


@pytest.mark.parametrize(
    ("figures", "keys"),
    [
        ({"mpe": "±0.1 %"}, ["unit"]),
        ({"mpe": "±1 %"}, ["unit", "mpe"]),
        ({"mpe": "±0.2 °C", "U": "0.8", "k": "2"}, ["U"]),
        ({"mpe": "±0.2 °C", "drift": "±0.5"}, ["drift"]),
        ({"mpe": "±0.1 °C", "corrections": "1.0"}, ["correction"]),
        ({"mpe": "±0.1 °C", "corrections": "-3 %"}, ["correction"]),
        ({"U": "0.05 °C", "k": "2", "corrections": "-2"}, ["correction"]),
        ({"U": "0.05 °C", "k": "2"}, ["error"]),
        ({"U": "0.05 °C", "k": "2", "corrections": "0.02"}, []),
        ({"U": "0.05 °C", "k": "2", "drift": "±0.02"}, []),
        ({"mpe": "±0.2 °C", "U": "0.2", "k": "2", "corrections": "0.2"}, []),
    ],
)
def test_an_unfit_standard_is_a_deviation(lab, figures, keys):
    job = with_standard(lab, ready(lab), **figures)
    assert [key for key in unexplained(job) if key.startswith("standard")] == [
        f"standard:thermometer:{key}" for key in keys
    ]
    if keys:
        assert "None noted" not in text(lab, job) and "standard" in codes(lab, job)


def test_u_alone_serves_where_the_procedure_asks_for_u(lab):
    assert codes(lab, ready(lab, "infrared-mammary")) == []


def test_one_standard_in_two_roles_is_listed_once(lab):
    job = choose_standard(lab, ready(lab, LASER), "counter", "S-42")
    assert text(lab, job).count("JZ25-S-42") == 1


@pytest.mark.parametrize("stored_by", ["this release", "schema 1"])
def test_an_explanation_lapses_when_more_is_lost(lab, stored_by):
    job, key = exclude(lab, ready(lab), RUN, "t1", 1, "Knocked"), "incomplete:temperature"
    if stored_by == "schema 1":
        job = write_fields(lab, job, {f"explanation.{RUN}.{key}": "1 reading lost"})
    else:
        job = explain(lab, job, RUN, key, "1 reading lost")
    job = set_details(lab, job, {"place": "4F"})
    set_language("zh")
    assert codes(lab, job) == []
    set_language("en")
    job = exclude(lab, job, RUN, "t1", 2, "Knocked")
    (blocker,) = Standing(lab, job).blockers
    assert "changed since it was explained" in str(blocker.message)
    assert "1 reading lost" not in text(lab, job)
    assert codes(lab, explain(lab, job, RUN, key, "1 reading lost")) == []


def test_an_explanation_lapses_with_another_standard(lab):
    job = with_standard(lab, ready(lab), mpe="±0.25 °C")
    job = explain(lab, job, RUN, "standard:thermometer:mpe", "Just over")
    assert codes(lab, job) == []
    assert unexplained(with_standard(lab, job, serial="X-2", mpe="±2 °C")) == ["standard:thermometer:mpe"]


def test_an_explanation_of_a_check_lapses_with_the_readings_behind_it(lab):
    job = correct(lab, ready(lab), RUN, NewReading("noise_background", 1, "60.0"), "Misread")
    (key,) = unexplained(job)
    job = explain(lab, job, RUN, key, "A busy ward")
    job = correct(lab, job, RUN, NewReading("t1", 1, "35.42"), "Misread")
    assert unexplained(job) == []
    assert key in unexplained(correct(lab, job, RUN, NewReading("noise_background", 1, "61.5"), "Misread"))


def test_a_column_and_its_table_name_the_same_gap(lab):
    job = exclude(lab, ready(lab), RUN, "t1", 1, "Knocked")
    assert codes(lab, explain(lab, job, RUN, "incomplete:t1", "Lost")) == []


def test_moving_the_date_back_past_an_expiry_needs_a_reason(lab):
    job = fill(lab, prepared(lab, date=""), columns("warmer.csv"))
    job = set_details(lab, job, {"date": "2026-09-01"})
    assert "standard_expired" in codes(lab, job)
    job = set_details(lab, job, {"date": "2026-08-31"})
    assert unexplained(job) == ["date_moved:thermometer", "date_moved:sound_meter"]


def test_a_date_put_right_before_the_readings_or_within_validity_needs_none(lab):
    job = set_details(lab, prepared(lab, date="2026-09-01"), {"date": "2026-01-05"})
    job = set_details(lab, fill(lab, job, columns("warmer.csv")), {"date": "2026-01-06"})
    assert unexplained(job) == []


@pytest.fixture
def clock(monkeypatch):
    real = time.time
    return lambda seconds: monkeypatch.setattr(time, "time", lambda: real() + seconds)


def test_a_clock_that_is_behind_is_said_and_found(lab, clock):
    before = ready(lab)
    clock(-600)
    assert clock_warning(lab) is None
    clock(-3 * DAY)
    assert "Set the clock" in str(clock_warning(lab)) and [item.code for item in attention(lab)] == ["clock"]
    assert unexplained(load_job(lab, before.id)) == ["clock"]
    during = ready(lab, serial="B")
    clock(0)
    assert unexplained(load_job(lab, before.id)) == []
    assert unexplained(load_job(lab, during.id)) == ["clock:entries"]


def test_one_record_from_the_future_need_not_haunt_every_job(lab, clock):
    clock(400 * DAY)
    prepared(lab)
    clock(0)
    assert "clock" in codes(lab, ready(lab, serial="B"))
    trust_clock(lab)
    assert codes(lab, ready(lab, serial="C")) == [] and attention(lab) == []


def test_no_approval_comes_before_its_check(lab):
    job = steps.check(lab, ready(lab), "Chen Jing")
    lab.store.put("checks", Standing(lab, job).check.values | {"checker": "Gao Min", "date": day(1)})
    assert codes(lab, job) == ["check_date"]
    with pytest.raises(Refusal, match="after today"):
        steps.issue(lab, job, "Zhou Ming")
    assert issued(lab, job).state == "issued"


def test_rows_typed_faster_than_their_schedule_are_noted_and_block_nothing(lab):
    job = fill(lab, prepared(lab), columns("warmer.csv"), origin="typed")
    assert "not entered on schedule" in text(lab, job, "record.md") and unexplained(job) == [
        f"dates:{day(0)}"
    ]
    assert "not entered on schedule" not in text(lab, ready(lab), "record.md")


def test_rows_typed_on_schedule_are_not(lab, clock):
    job, case = prepared(lab), columns("warmer.csv")
    for row in range(1, 5):
        clock(row * 120)
        job = record(lab, job, RUN, [NewReading("skin", row, case["skin"][row])])
    assert "not entered on schedule" not in text(lab, job, "record.md")
