import pytest

from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.certificates.steps import check, issue
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from medcal_tui.workflow.sync.conflicts import choose, open_conflicts
from tests.cases import EXPECTED
from tests.workflow.certificates.helpers import ready


@pytest.fixture
def checked(pair):
    job = check(pair.ward, ready(pair.ward), "Gao Ming")
    pair.exchange()
    return job


def documents(lab, job):
    return Standing(lab, load_job(lab, job.id)).dossier().files(["md", "csv"])


def test_a_certificate_travels_as_markdown_and_exports_the_same_in_the_office(pair, checked, stick):
    from frictionless import Package

    number = issue(pair.ward, checked, "He Jing").field("number")
    result = export_bundle(pair.ward, stick)
    carried = {path.name: path.read_bytes() for path in (result.bundle / "certificates").glob("*.md")}
    assert result.certificates == 1 and carried.items() < documents(pair.ward, checked).items()
    assert [number.encode() in text for text in carried.values()] == [True, True]
    package = Package(result.bundle / "datapackage.json")
    assert package.validate().flatten(["type", "note"]) == []
    rows = {row["result"]: row for row in package.get_resource("results").read_rows()}
    assert {(row["certificate"], row["serial"]) for row in rows.values()} == {(number, "A1027")}
    case = next(case for case in EXPECTED if (case["file"], case["set"]) == ("warmer.csv", {}))
    for wanted in case["results"]:
        row = rows[wanted["id"]]
        assert float(row["value"]) == pytest.approx(wanted["value"], abs=1e-6)
        assert float(row["U"]) == pytest.approx(wanted["U"], abs=1e-6)
    assert import_bundles(pair.office, stick).warnings() == []
    assert documents(pair.office, checked) == documents(pair.ward, checked)


def test_a_correction_that_crosses_an_issue_is_reported(pair, checked, stick):
    issue(pair.office, checked, "He Jing")
    before = documents(pair.office, checked)
    correct(pair.ward, checked, "as-found", NewReading("skin", 1, "36.4"), "Misread.")
    for lab in (pair.ward, pair.office):
        export_bundle(lab, stick)
    for lab in (pair.ward, pair.office):
        warning, count = map(str, import_bundles(lab, stick).warnings())
        assert checked.id in warning and "A sync has changed the job since issue" in warning
        assert count == "New on the attention list: 1."
        assert documents(lab, checked) == before


def test_the_crossing_is_reported_to_one_who_gets_both_in_one_bundle(pair, checked, laptop, tmp_path):
    issue(pair.office, checked, "He Jing")
    correct(pair.ward, checked, "as-found", NewReading("skin", 1, "36.4"), "Misread.")
    pair.exchange()
    export_bundle(pair.ward, tmp_path / "relay")
    doubted = import_bundles(laptop("third"), tmp_path / "relay").doubted
    assert [(item.code, item.job) for item in doubted] == [("changed", checked.id)]


def test_two_laptops_that_issue_one_job_keep_both_certificates(pair, checked):
    numbers = {issue(lab, checked, "He Jing").field("number") for lab in (pair.ward, pair.office)}
    pair.exchange()
    (conflict,) = open_conflicts(pair.office)
    assert (conflict.subject, {version.text for version in conflict.versions}) == (
        "Certificate number",
        numbers,
    )
    choose(pair.office, conflict, conflict.versions[1])
    assert load_job(pair.office, checked.id).field("number") == conflict.versions[1].text
    assert {fact["number"] for fact in pair.office.store.current("certificates")} == numbers
