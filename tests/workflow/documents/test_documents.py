import csv
import io
import os
import re
from pathlib import Path

import pytest

from medcal_tui.i18n import set_language
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import change_job, set_details
from medcal_tui.workflow.jobs.findings.explaining import explain
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, exclude, record
from medcal_tui.workflow.jobs.studies import reuse_study
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import STANDARDS
from tests.cases import EXPECTED, columns
from tests.exports.samples import AWKWARD, page_texts, shown
from tests.workflow.certificates.helpers import CASES, LASER, WARMER, issued, prepared, ready, text
from tests.workflow.registers.helpers import fill

GOLDEN = Path(__file__).parent / "golden"


def assert_golden(lab, job, kind, name):
    """UPDATE_GOLDEN=1 writes it anew. Read the difference before committing it."""
    standing = Standing(lab, job)
    content = standing.dossier().texts[f"{kind}.md"]
    for changing in (
        job.field("number"),
        job.id,
        job.record["digest"],
        standing.issue.date,
        job.record["software"],
    ):
        content = content.replace(changing, "x" * len(changing))
    content = re.sub(r"\d\d:\d\d:\d\d( [+-]\d\d:\d\d)?", lambda match: "x" * len(match[0]), content)
    path = GOLDEN / f"{name}.md"
    if os.environ.get("UPDATE_GOLDEN"):
        path.write_bytes(content.encode())
    assert content == path.read_text(encoding="utf-8")


def rows(lab, job, name):
    return list(csv.DictReader(io.StringIO(Standing(lab, job).dossier().texts[name].removeprefix("\ufeff"))))


@pytest.mark.parametrize("language", ["en", "zh"])
@pytest.mark.parametrize("name", CASES)
def test_each_procedures_certificate(lab, name, language):
    assert_golden(lab, issued(lab, ready(lab, name), language), "certificate", f"{name}.{language}")


def test_a_certificate_in_both_languages(lab):
    assert_golden(lab, issued(lab, ready(lab), "both"), "certificate", f"{WARMER}.both")


def test_the_warmers_record(lab):
    assert_golden(lab, issued(lab, ready(lab), "zh"), "record", f"{WARMER}.record.zh")


@pytest.mark.parametrize("name", CASES)
def test_the_csv_files_hold_the_case_and_its_independent_results(lab, name):
    job, case = ready(lab, name, language="both"), CASES[name][0]
    results = {(row["result"], row["point"] or None): row for row in rows(lab, job, "results.csv")}
    budgets = [row for row in rows(lab, job, "budgets.csv") if row["counted"] == "1"]
    for expected in next(entry for entry in EXPECTED if entry["file"] == case)["results"]:
        row = results[expected["id"], expected["point"]]
        assert (row["customer"], row["serial"], row["certificate"]) == ("仁和医院", "A1027", "DRAFT")
        assert float(row["value"]) == pytest.approx(expected["value"], rel=1e-6)
        own = [b for b in budgets if (b["result"], b["point"]) == (row["result"], row["point"])]
        combined = sum(float(b["contribution"]) ** 2 for b in own) ** 0.5
        assert [float(row["U"] or 0), 2 * combined] == pytest.approx([expected["U"] or 0] * 2, rel=1e-6)
    readings, raw_record = {}, text(lab, job, "record.md")
    for row in rows(lab, job, "readings.csv"):
        readings.setdefault(row["series"], []).append(row["value"])
        assert f"| {row['value']} |" in raw_record
    assert readings == columns(case)


def test_the_language_is_the_jobs_then_the_laboratorys_then_the_screens(lab):
    job = ready(lab)
    set_language("zh")
    assert text(lab, job).startswith("# 校准证书\n")
    entries.change(lab, entries.laboratory(lab), {"language": "en"})
    assert text(lab, job).startswith("# Calibration Certificate\n")
    assert text(lab, set_details(lab, job, {"language": "both"})).startswith("# 校准证书 / Calibration")


def test_an_awkward_customer_stays_text_everywhere(lab):
    job = issued(lab, ready(lab, customer=AWKWARD, serial="../CON:1"))
    files = Standing(lab, job).dossier().files(["md", "csv", "pdf"])
    for name, content in files.items():
        assert name.startswith(f"CON_1-{job.field('number')}-")
        if name.endswith(".md"):
            assert f"Customer: {AWKWARD}" in shown(content.decode())
        elif name.endswith(".pdf"):
            assert AWKWARD in page_texts(content)[0]
        else:
            assert content.startswith(b"\xef\xbb\xbf") and f",'{AWKWARD},".encode() in content
    uniformity = rows(lab, job, "results.csv")[1]
    assert (uniformity["value"], uniformity["reported_value"], uniformity["reported_U"]) == (
        "-0.786",
        "-0.79",
        "0.31",
    )


def test_one_simulated_reading_marks_every_file_for_good(lab):
    case = columns("infrared.csv")
    job = fill(lab, prepared(lab, "infrared-mammary"), {"resolution": ["1"]}, origin="simulated")
    job = correct(lab, job, "as-found", NewReading("resolution", 1, case.pop("resolution")[0]), "Measured")
    files = Standing(lab, issued(lab, fill(lab, job, case))).dossier().files(["md", "csv", "pdf"])
    for name, content in files.items():
        pages = page_texts(content) if name.endswith(".pdf") else [content.decode()]
        assert all("SIMULATED" in page for page in (name, *pages))


def test_corrections_and_exclusions_stay_in_the_record(lab):
    job = correct(lab, ready(lab), "as-found", NewReading("noise_3m", 2, "67.0"), "Misread")
    job = exclude(lab, job, "as-found", "noise_3m", 2, "A trolley passed")
    job = correct(lab, job, "as-found", NewReading("t1", 2, "35.43"), "Misread")
    job = set_details(lab, job, {"end.humidity": "55"}, "Read again")
    raw_record = text(lab, job, "record.md")
    assert "| Disc M (°C) |\n" in raw_record  # The time of a correction is not the time of its row.
    assert "| 67.4 | (67.0) †1 †2 | 67.6 | 67.50 | 0.2 |" in raw_record
    assert "| †1 | Noise at 3 m, row 2 | 67.9 dB | 67.0 dB | Misread | Lin Yue, 20" in raw_record
    assert "| †2 | Noise at 3 m, row 2 | 67.0 dB | 67.0 dB (excluded) | A trolley passed |" in raw_record
    assert "| Conditions at the end · Humidity (%RH) | 52 | 55 | Read again | Lin Yue, 20" in raw_record
    versions = [r for r in rows(lab, job, "readings.csv") if (r["series"], r["row"]) == ("noise_3m", "2")]
    assert [(r["value"], r["status"]) for r in versions] == [
        ("67.9", "replaced"),
        ("67.0", "replaced"),
        ("67.0", "excluded"),
    ]


def test_the_record_shows_instruments_late_and_missed_rows_and_the_warm_up(lab):
    source = {"origin": "serial", "port": "COM3", "profile": "line", "instrument": "TC-5"}
    captured = [
        NewReading("tm", 1, "35.97", status="late", **source),
        NewReading("tm", 2, "", status="missed", **source),
    ]
    job = record(lab, prepared(lab), "as-found", captured)
    for elapsed, value in ((0, "9.5"), (1800, "35.9")):
        row = {
            "job": job.id,
            "log": "a",
            "elapsed": elapsed,
            "series": "tm",
            "value": value,
            "origin": "serial",
        }
        change_job(lab, job, lambda row=row: lab.store.append("warmup", row))
    raw_record = text(lab, load_job(lab, job.id), "record.md")
    for part in (
        "| 35.97 ‡ |",
        "| missed |",
        "| Disc M | 1 | instrument (TC-5, line, COM3) |",
        f"| {job.history[0].time[11:19]} |",
        "| 30 min | 2 | 9.5 ~ 35.9 °C |",
    ):
        assert part in raw_record


def test_readings_that_no_longer_apply_stay_in_the_record(lab):
    job = set_details(lab, ready(lab), {"mode": "manual", "skin_display": "no"})
    assert "### Skin display (not used)" in text(lab, job, "record.md")
    assert "| Control error | not applicable | / |" in text(lab, job)


def test_the_record_says_which_study_was_reused(lab):
    earlier, case = ready(lab, LASER), columns("laser-1.csv")
    del case["energy_study@2.5"]
    job = fill(lab, prepared(lab, LASER, serial="B2"), case)
    raw_record = text(lab, reuse_study(lab, job, "as-found", "energy_study@2.5", earlier), "record.md")
    assert raw_record.count(f"reused from job {earlier.id}") == 1
    assert raw_record.count("measured on this device") == 2


def test_as_found_and_as_left_stand_side_by_side(lab):
    job = fill(lab, ready(lab), {"noise_3m": ["70.0", "70.0", "70.0"]}, "as-left")
    certificate = text(lab, issued(lab, job))
    # With no scatter, U is 2 × 2.0 dB / √3.
    assert "3 m from the controller | 67.6 dB | 2.3 dB (k = 2) | 70.0 dB | 2.3 dB (k = 2) |" in certificate
    assert "| Uniformity (disc 3) | -0.79 °C | 0.31 °C (k = 2) | / | / |" in certificate


def test_a_verdict_only_on_request_and_then_with_its_limit_and_rule(lab):
    job = ready(lab)
    assert not re.search("pass|fail|conformity|±0.8", text(lab, job))
    certificate = text(lab, set_details(lab, job, {"rule": "jjf1094", "limit.uniformity": "±0.8"}))
    assert "**Decision rule**: JJF 1094" in certificate
    assert "| Indication error | 0.00 °C | ±0.8 °C | 3.4 | pass |" in certificate
    # 3U > 0.8, and 0.786 lies between 0.8 - U and 0.8 + U.
    assert "| Uniformity (disc 3) | -0.79 °C | ±0.8 °C | 2.6 | undetermined |" in certificate
    assert "Set by the laboratory: Uniformity (disc 3)" in certificate
    assert "1102-2020 (which gives them for reference only): Indication error;" in certificate


def test_an_interval_is_recommended_only_by_agreement(lab):
    assert "within 12 months" in text(lab, ready(lab))
    assert "months" not in text(lab, ready(lab, interval_agreed="no"))


def test_the_record_holds_every_figure_that_a_result_rests_on(lab):
    job, meter = ready(lab, LASER), entries.find(lab, STANDARDS, "S-41")
    figures = {"drift": "±0.01", "corrections": "0.02"}
    standards.correct_certificate(lab, meter, *standards.certificates(lab, meter.id), figures)
    raw_record = text(lab, choose_standard(lab, job, "energy_meter", "S-41"), "record.md")
    for part in (
        "Drift limit: ±0.01 mJ · Corrections: 0.02 mJ",
        "means and s are as read",
        "| Energy instability | y_instability = spread(E_stability) / (2 · E\u0304\\_stability) |",
        "| Detector rise time | δ_detector = 0, a = t_rise_time |",
    ):
        assert part in raw_record


def test_nothing_on_an_issued_certificate_is_provisional(lab):
    job = exclude(lab, ready(lab, "infrared-mammary"), "as-found", "power", 2, "Knocked")
    assert "provisional" in {row["status"] for row in rows(lab, job, "results.csv")}
    job = issued(lab, explain(lab, job, "as-found", "incomplete:power", "No time"))
    assert {row["status"] for row in rows(lab, job, "results.csv")} == {"ok"}
