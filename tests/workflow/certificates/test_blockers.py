from datetime import date

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.findings.explaining import explain
from medcal_tui.workflow.jobs.readings import NewReading, correct, exclude
from medcal_tui.workflow.jobs.studies import reuse_study
from medcal_tui.workflow.questions.usage import usage
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import STANDARDS
from tests.cases import columns
from tests.workflow.certificates.helpers import LASER, codes, issued, prepared, ready, text
from tests.workflow.registers.helpers import day, fill


def places(lab, job):
    return [(blocker.code, blocker.field) for blocker in Standing(lab, job).blockers]


def only_finding(lab, job):
    (blocker,) = Standing(lab, job).blockers
    return blocker.finding


@pytest.mark.parametrize(
    "name",
    ["customer", "customer_address", "place", "condition_before", "condition_after", "interval_agreed"],
)
def test_a_missing_detail_blocks_and_names_its_field(lab, name):
    assert places(lab, ready(lab, **{name: ""})) == [("detail", name)]


def test_details_that_cannot_be_true_block(lab):
    assert ("detail", "date") in places(lab, ready(lab, date=day(2)))
    assert places(lab, ready(lab, received="2026-01-06")) == [("detail", "received")]
    assert places(lab, ready(lab, "infrared-mammary", rule="simple")) == [("detail", "rule")]


def test_an_assumed_standard_blocks_and_a_draft_says_so(lab):
    job = choose_standard(lab, ready(lab), "sound_meter", "")
    assert places(lab, job) == [("standard_assumed", "standard.sound_meter")]
    assert "2.0 dB (assumed)" in text(lab, job) and "traceable" not in text(lab, job)


def test_validity_is_judged_on_the_calibration_date(lab):
    job = ready(lab, "infrared-mammary", date="2026-08-31")
    assert codes(lab, job) == []
    assert "valid only until 2026-08-31" in str(*Standing(lab, job).cautions)
    job = set_details(lab, job, {"date": "2026-09-01"})
    assert places(lab, job) == [("standard_expired", "standard.power_meter")]
    assert "Not every standard was valid" in text(lab, job)


def test_the_laboratory_needs_a_name_and_an_address_in_one_language(lab):
    job = ready(lab)
    entries.change(lab, entries.laboratory(lab), {"address_en": ""})
    assert codes(lab, job) == [] and "东岸市码头路 12 号" in text(lab, job)
    entries.change(lab, entries.laboratory(lab), {"address_zh": ""})
    assert codes(lab, job) == ["laboratory"]


def test_an_outlier_blocks_until_explained_and_shows_in_the_record_only(lab):
    job = correct(lab, ready(lab), "as-found", NewReading("t2", 7, "37.21"), "Read again")
    finding = only_finding(lab, job)
    assert (finding.code, finding.series, finding.row) == ("outlier", "t2", 7)
    job = issued(lab, explain(lab, job, finding.run, finding.key, "A door was opened"))
    assert "A door was opened" in text(lab, job, "record.md") and "A door" not in text(lab, job)


def test_a_missing_reading_blocks_until_explained_and_then_is_a_deviation(lab):
    job = exclude(lab, ready(lab), "as-found", "t2", 7, "Disc knocked")
    finding = only_finding(lab, job)
    certificate = text(lab, issued(lab, explain(lab, job, finding.run, finding.key, "No time to repeat")))
    assert "| Disc 2: 14 of 15 readings. | No time to repeat |" in certificate
    assert "None noted" not in certificate


def test_conditions_out_of_range_or_unrecorded_are_deviations(lab):
    job = ready(lab, **{"end.temperature": "26", "start.air_speed": ""})
    assert places(lab, job) == [("conditions", ""), ("unrecorded", "start.air_speed")]
    for blocker in Standing(lab, job).blockers:
        job = explain(lab, job, blocker.run, blocker.finding.key, "Agreed with the ward")
    certificate = text(lab, issued(lab, job))
    assert "| Not recorded at the start: Air speed. | Agreed with the ward |" in certificate
    assert "Temperature at the end, 26 °C, is outside" in certificate


def test_no_explanation_makes_up_for_having_no_result(lab):
    job = prepared(lab)
    for blocker in Standing(lab, job).blockers[1:]:
        job = explain(lab, job, blocker.run, blocker.finding.key, "Not done")
    assert codes(lab, job) == ["no_results"]


def test_an_as_left_run_needs_only_the_tables_that_it_begins(lab):
    job = ready(lab, adjusted="yes")
    assert codes(lab, job) == ["no_results"]
    job = fill(lab, job, {"noise_3m": ["68.1", "68.3"]}, "as-left")
    assert (only_finding(lab, job).run, only_finding(lab, job).series) == ("as-left", "noise_3m")
    assert codes(lab, fill(lab, ready(lab), {"noise_3m": ["68.1", "68.3", "68.0"]}, "as-left")) == []


def test_figures_corrected_in_the_register_block_even_a_checked_job(lab):
    job = steps.check(lab, ready(lab, "infrared-mammary"), "Chen Jing")
    meter = entries.find(lab, STANDARDS, "S-11")
    standards.correct_certificate(lab, meter, *standards.certificates(lab, meter.id), {"U": "4 %"})
    entries.change(lab, meter, {"retired": "yes"})
    with pytest.raises(Refusal, match="S-11 has been corrected"):
        steps.issue(lab, job, "Zhou Ming")
    job = issued(lab, choose_standard(lab, job, "power_meter", "S-11"))
    assert "0.025 W" in text(lab, job)  # 2 × √(0.00117² + (0.601 × 2 %)²) = 0.0241, rounded up


def test_work_over_several_days_is_printed_and_judged_as_a_period(lab):
    job = ready(lab, "infrared-mammary", date="2026-08-30", last_date="2026-09-01")
    assert codes(lab, job) == ["standard_expired"] and "Not every standard was valid" in text(lab, job)
    assert ("detail", "last_date") in places(lab, set_details(lab, job, {"last_date": "2026-08-29"}))
    job = issued(lab, ready(lab, "infrared-mammary", date="2026-01-05", last_date="2026-01-07"))
    assert "**Calibration date**: 2026-01-05 ~ 2026-01-07" in text(lab, job)
    meter = entries.find(lab, STANDARDS, "S-11")
    for first, expected in ((7, [job.id]), (8, [])):
        assert [use.job for use in usage(lab, meter, date(2026, 1, first), date(2026, 2, 1))] == expected


@pytest.mark.parametrize("origin", ["typed", "serial"])
def test_a_date_that_the_readings_contradict_must_be_explained(lab, origin):
    job = fill(lab, prepared(lab, "infrared-mammary"), columns("infrared.csv"), origin=origin)
    finding = only_finding(lab, job)
    assert f"is 2026-01-05, but readings were recorded on {job.history[0].time[:10]}" in str(finding.message)
    job = issued(lab, explain(lab, job, finding.run, finding.key, "Copied from paper"))
    assert "Copied from paper" in text(lab, job, "record.md") and "paper" not in text(lab, job)


def test_no_file_holds_readings_that_are_yet_to_be_taken(lab):
    assert ("dates", "date") in places(lab, ready(lab, date=day(2)))


def test_a_standard_is_needed_unless_leaving_out_its_tables_is_explained(lab):
    case = {name: cells for name, cells in columns("laser-1.csv").items() if name.startswith("energy")}
    job = choose_standard(lab, fill(lab, prepared(lab, LASER, rise_time=""), case), "counter", "")
    assert "standard_assumed" in codes(lab, job)
    for blocker in Standing(lab, job).blockers:
        if blocker.finding:
            job = explain(lab, job, blocker.run, blocker.finding.key, "Not ordered")
    assert codes(lab, job) == [] and "| Repetition rate: not measured. | Not ordered |" in text(lab, job)
    assert "standard_assumed" in codes(lab, fill(lab, job, {"frequency@500": ["501"]}))


def test_a_partial_certificate_names_only_the_standards_that_were_used(lab):
    case = {name: cells for name, cells in columns("warmer.csv").items() if "noise" not in name}
    job = choose_standard(lab, fill(lab, prepared(lab), case), "sound_meter", "")
    for blocker in Standing(lab, job).blockers[:-1]:
        job = explain(lab, job, blocker.run, blocker.finding.key, "Not ordered")
    certificate = text(lab, issued(lab, choose_standard(lab, job, "sound_meter", "S-02")))
    assert "S-02" not in certificate and usage(lab, entries.find(lab, STANDARDS, "S-02")) == []
    assert "S-01" in certificate and "traceable" in certificate and "assumed" not in certificate


def test_an_assumed_figure_of_other_equipment_blocks_until_it_is_entered(lab):
    job = ready(lab, LASER, rise_time="")
    assert places(lab, job) == [("assumed", "parameter.rise_time")]
    assert codes(lab, set_details(lab, job, {"rise_time": "0.3"})) == []


def test_a_study_from_what_turns_out_to_be_another_model_must_be_explained(lab):
    earlier, case = ready(lab, LASER), columns("laser-1.csv")
    del case["energy_study@2.5"]
    job = reuse_study(lab, fill(lab, prepared(lab, LASER), case), "as-found", "energy_study@2.5", earlier)
    assert codes(lab, job) == []
    job = set_details(lab, job, {"model": "M-300"})
    assert places(lab, job) == [("other_model", "model")]
    assert "on the model “M-200”" in text(lab, job, "record.md")
