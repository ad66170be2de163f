"""Verifications and tests from the first reading to the due list, and confirming their procedures."""

import re
from datetime import date

import pytest

from medcal_tui import folders
from medcal_tui.i18n import Refusal, speaking
from medcal_tui.procedures import loader
from medcal_tui.workflow.certificates import frozen, steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.demo import filling
from medcal_tui.workflow.documents.blank_form import write_blank_form
from medcal_tui.workflow.documents.method_sheet import sheet_file
from medcal_tui.workflow.importing.readings import read_readings
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.conclusion import conclusion, valid_until
from medcal_tui.workflow.jobs.findings.explaining import explain
from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, exclude
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures import confirmations
from medcal_tui.workflow.procedures.authoring import new_procedure
from medcal_tui.workflow.procedures.library import available_procedures, find_procedure, hand_out
from medcal_tui.workflow.questions.due import due_dates
from medcal_tui.workflow.registers.prefill import next_device, remember
from medcal_tui.workflow.sync.receiving import import_bundles
from medcal_tui.workflow.sync.sending import export_bundle
from medcal_tui.workflow.visits.giving import Given, give_all, new_visit
from medcal_tui.workflow.visits.summary import summary_line
from tests.everyday import CHAMBER, MONITOR, PUMP, READINGS, SAFETY, SPHYGMOMANOMETER, prepared, ready, words
from tests.workflow.certificates.helpers import codes, issued, text
from tests.workflow.documents.test_documents import assert_golden
from tests.workflow.registers.helpers import fill

TODAY = date(2026, 2, 1)


def device_due(lab):
    (found,) = [item for item in due_dates(lab, TODAY) if item.entry["serial"] == "A1027"]
    return found.status(TODAY), found.due and str(found.due)


def outcome(lab, job):
    line = summary_line(lab, next(one for one in list_jobs(lab) if one.job == job.id))
    return line.outcome, line.due and str(line.due)


def registered(lab, job):
    remember(lab, job)
    return job


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("name", READINGS)
def test_each_procedures_document(lab, name, language):
    assert_golden(lab, issued(lab, ready(lab, name), language), "certificate", f"{name}.{language}")


def test_a_monitor_that_passes(lab):
    job = issued(lab, registered(lab, ready(lab, MONITOR)), "both")
    data = frozen.certified(lab, job.number)
    assert (data["kind"], data["conclusion"], data["valid_until"]) == ("verification", "pass", "2027-01-04")
    assert (device_due(lab), outcome(lab, job)) == (("later", "2027-01-04"), ("verified", "2027-01-04"))
    record = text(lab, job, "record.md")
    assert "Wang Fang" in record and "检定原始记录" in record and "not applicable" not in record


def test_a_failure_needs_nothing_more_and_sets_no_date(lab):
    job = registered(lab, prepared(lab, MONITOR, interval_months=""))
    job = fill(lab, job, words("appearance = yes; ecg_height@10/1 = 10.2; ecg_height@5/2 = 11.6"))
    assert (conclusion(job), codes(lab, job)) == ("fail", [])
    job = issued(lab, job, "zh")
    assert_golden(lab, job, "certificate", f"{MONITOR}.failed.zh")
    assert (device_due(lab), outcome(lab, job)) == (("failed", None), ("failed", None))


def test_an_amendment_can_turn_a_notice_into_a_certificate(lab):
    job = issued(lab, registered(lab, ready(lab, SPHYGMOMANOMETER, {"leak_kpa": ["6"]})), "en")
    notice = text(lab, job)
    assert (
        notice.startswith("# Notice of Verification Failure")
        and "**Failed items**: Leak in 1 min\n" in notice
    )
    job = correct(
        lab, steps.amend(lab, job, "A slip"), "as-found", NewReading("leak_kpa", 1, "0.6"), "A slip"
    )
    assert device_due(lab) == ("failed", None)
    job = issued(lab, job)
    assert text(lab, job).startswith(
        "# Verification Certificate"
    ) and "| Conclusion | Failed | Passed |" in text(lab, job)
    assert device_due(lab) == ("later", "2026-07-04")


def test_an_adjustment_can_mend_an_item(lab):
    job = ready(lab, SPHYGMOMANOMETER, {"zero_kpa": ["0.9"]})
    job = fill(lab, job, {"zero_kpa": ["0.0"]}, "as-left")
    assert (conclusion(job), codes(lab, job)) == ("pass", [])
    assert re.findall(r"Zero error \| (\S+) kPa .*\| (\w+) \|", text(lab, job)) == [
        ("0.9", "fail"),
        ("0.0", "pass"),
    ]
    # What was never examined is not passed by mending something else.
    early = fill(lab, prepared(lab, SPHYGMOMANOMETER), {"zero_kpa": ["0.9"]})
    assert "conclusion" in codes(lab, fill(lab, early, {"zero_kpa": ["0.0"]}, "as-left"))


def test_no_explanation_stands_in_for_an_item(lab):
    job = exclude(lab, ready(lab, MONITOR), "as-found", "pulse_rate@120", 1, "Probe came off")
    job = explain(lab, job, "as-found", "incomplete:pulse_rate", "No time")
    assert (codes(lab, job), valid_until(job)) == (["conclusion"], None)


def test_what_is_not_known_is_asked_for(lab):
    for name, missing, field in (
        (MONITOR, "interval_months", "interval_months"),
        (CHAMBER, "setting", "parameter.setting"),
    ):
        job = ready(lab, name, **{missing: ""})
        assert [blocker.field for blocker in Standing(lab, job).blockers] == [field]


@pytest.mark.parametrize(
    ("day", "months", "last"), [("2026-01-01", "12", "2026-12-31"), ("2025-09-01", "6个月", "2026-02-28")]
)
def test_the_last_valid_day(lab, day, months, last):
    assert str(valid_until(ready(lab, SPHYGMOMANOMETER, date=day, interval_months=months))) == last


def test_a_visits_rule_does_not_reach_a_verification(lab):
    visit = new_visit(lab, {"customer": "仁和医院", "rule": "guard", "interval_months": "24"}, {})
    job = give_all(lab, visit, ready(lab, SPHYGMOMANOMETER), Given())
    assert (job.rule, conclusion(job)) == ("", "pass")
    with pytest.raises(Refusal, match="fixes “rule”"):
        set_details(lab, job, {"rule": "guard"})


def test_a_safety_test_neither_renews_nor_hides_a_verification(lab):
    issued(lab, registered(lab, ready(lab, SPHYGMOMANOMETER)))
    passed = issued(lab, ready(lab, SAFETY, date="2026-01-06"), "en")
    assert text(lab, passed).startswith("# Test Report") and outcome(lab, passed) == ("tested", None)
    assert device_due(lab) == ("later", "2026-07-04")
    issued(lab, ready(lab, SAFETY, {"earth": [">2000"]}, date="2026-01-07"))
    assert device_due(lab) == ("failed", None)


def test_the_next_device_keeps_own_points_and_the_interval_but_no_first_verification(lab):
    first = fill(lab, prepared(lab, MONITOR, verification="first"), words("static_mmhg@240 = 240"))
    job = next_device(lab, first, {"serial": "A1028"})
    points = {grid.id: [line[0].point for line in grid.lines] for grid in job.evaluation().grids}
    assert (points["heart_rate"], points["static_mmhg"][3:]) == (["30", "60", "120", "200"], ["200", "240"])
    assert job.interval_months == "12"


def test_a_pressure_typed_in_mmhg_reaches_no_page_in_full(lab):
    job = ready(
        lab, SPHYGMOMANOMETER, {"pressure_kpa@150 mmHg": ["151 mmHg", "149 mmHg"], "zero_kpa": ["1 mmHg"]}
    )
    for name in ("certificate.md", "record.md"):
        assert "20.00 kPa (150 mmHg)" in text(lab, job, name) and not re.search(
            r"\.\d{8}", text(lab, job, name)
        )


def test_a_confirmation_is_of_one_text_and_syncs(lab, tmp_path):
    job = ready(lab, PUMP, confirmed=False)
    assert codes(lab, job) == ["unconfirmed"]
    with pytest.raises(Refusal, match="second-hand"):
        steps.check(lab, job, "Chen Jing")
    with Lab.open(tmp_path / "office.db", "Office") as office:
        confirmations.confirm(office, loader.parse(job.procedure.source + "\n"), "Wang Fang")
        export_bundle(office, tmp_path / "stick")
        import_bundles(lab, tmp_path / "stick")
        assert codes(lab, job) == ["unconfirmed"]
        confirmations.confirm(office, job.procedure, "Wang Fang")
        export_bundle(office, tmp_path / "stick")
        import_bundles(lab, tmp_path / "stick")
    checked = steps.check(lab, job, "Chen Jing")
    confirmations.withdraw_confirmations(lab, job.procedure, "Zhou Ming", "Wrong edition")
    with pytest.raises(Refusal, match="second-hand"):
        steps.issue(lab, checked, "Zhou Ming")


def test_confirming_by_command(medcal):
    job = medcal("job", "new", SAFETY, "--serial", "S-1").stdout.strip()
    assert "nobody yet" in medcal("procedure", "sheet", SAFETY).stdout
    medcal("procedure", "confirm", SAFETY, "--by", "Wang Fang", "--job", job)
    assert "Wang Fang" in medcal("procedure", "sheet", SAFETY).stdout


@pytest.mark.parametrize("name", loader.BUILT_IN_IDS)
def test_a_method_sheet_holds_every_item_formula_and_limit(lab, name):
    procedure = loader.load(name)
    assert procedure.unconfirmed == (name in READINGS)
    sheet = re.sub(
        r"[\s\\]",
        "",
        sheet_file(lab, procedure, "zh", "md").decode().replace("&lt;", "<").replace("&gt;", ">"),
    )
    with speaking("zh"):
        said = [
            *procedure.inferred,
            *procedure.missing,
            *(series.label for series in procedure.series.values()),
        ]
        for result in procedure.results.values():
            limits = filter(None, [result.limit, *(case.limit for case in result.limits)])
            said += [
                result.label,
                result.value,
                *(one.describe(result.unit, result.reference_unit) for one in limits),
            ]
        assert [str(one) for one in said if re.sub(r"\s", "", str(one)) not in sheet] == []


def test_a_laboratorys_own_file_keeps_its_id(lab):
    path = new_procedure(MONITOR, "template")
    assert find_procedure(lab, MONITOR).source == path.read_text(encoding="utf-8")
    listed, problems = available_procedures(lab)
    assert ([p.kind for p in listed if p.id == MONITOR], problems) == (["calibration"], [])
    # A slip in it must not bring the built-in one back.
    text_of_file = path.read_text(encoding="utf-8")
    path.rename(broken := folders.home() / "procedures" / "ours.toml").write_text(
        text_of_file + "\n[", encoding="utf-8"
    )
    with pytest.raises(Refusal, match=r"ours\.toml"):
        find_procedure(lab, MONITOR)
    assert MONITOR not in [procedure.id for procedure in available_procedures(lab)[0]]
    broken.write_text(text_of_file, encoding="utf-8")
    hand_out(lab, MONITOR)
    broken.unlink()
    assert find_procedure(lab, MONITOR).source == text_of_file


def test_each_has_a_demo_job_that_can_be_issued(lab):
    filling.fill(lab)
    jobs = {job.procedure: load_job(lab, job.job) for job in list_jobs(lab) if job.procedure in READINGS}
    closing = {"condition_after": "normal", "end.temperature": "23", "end.humidity": "50"}
    jobs[MONITOR] = set_details(lab, fill(lab, jobs[MONITOR], READINGS[MONITOR]), closing)
    assert {name: codes(lab, job) for name, job in jobs.items()} == {name: [] for name in READINGS}


@pytest.mark.parametrize("name", [MONITOR, SAFETY])
def test_exported_readings_are_read_back(lab, tmp_path, name):
    for file, content in Standing(lab, ready(lab, name)).dossier().files(["csv", "xlsx"]).items():
        (tmp_path / file).write_bytes(content)
    paths = [*tmp_path.glob("*readings.csv"), *tmp_path.glob("*.xlsx")]
    assert [read_readings(loader.load(name), path).readings for path in paths] == [READINGS[name]] * 2


def test_a_file_in_a_wards_own_units(tmp_path):
    path = tmp_path / "monitor.csv"
    path.write_text("heart_rate_low@60次/min,systolic_kpa@150/100 (mmHg)\n61次/分,150\n", encoding="utf-8")
    found = read_readings(loader.load(MONITOR), path).readings
    assert found == {"heart_rate_low@60": ["61"], "systolic_kpa@150/100": ["19.99835811225"]}


def test_a_blank_form_for_one_kind_of_device(lab, tmp_path):
    forms = [
        write_blank_form(
            lab, loader.load(MONITOR), tmp_path, "md", "en", parameters=given, overwrite=True
        ).read_text("utf-8")
        for given in ({}, {"pressure_unit": "kPa"})
    ]
    said = ("Set pressure (mmHg)", "Set pressure (kPa)", " 190 ", "20 mm/mV, 0.5 mV")
    assert [[words in form for words in said] for form in forms] == [[True] * 4, [False, True, False, True]]
