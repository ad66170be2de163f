from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.numbering import blocks
from medcal_tui.workflow.sync.receiving import import_bundles
from medcal_tui.workflow.sync.sending import export_bundle
from medcal_tui.workflow.visits.finishing import issue_visit
from medcal_tui.workflow.visits.giving import new_visit
from tests.workflow.certificates.helpers import ready
from tests.workflow.numbering.test_supply import certify, n, numbered


def test_a_laptop_with_one_visit_says_once_that_its_numbers_ran_out(laptop, tmp_path):
    office, ward = numbered(laptop("office")), laptop("ward")
    certify(office, "ELSEWHERE")
    visit = new_visit(office, {"customer": "Riverside"}, {})
    for serial in "ABCD":
        job = ready(office, "infrared-mammary", serial=serial, customer="Riverside")
        office.store.put("job_fields", {"job": job.id, "name": "visit", "value": visit.id})
        if serial != "D":
            steps.check(office, steps.load_job(office, job.id), "Chen Jing")

    def send():
        export_bundle(office, tmp_path / "out", visit=visit.id)
        import_bundles(ward, tmp_path / "out")

    send()
    blocks.request(ward, "Ward")
    export_bundle(ward, tmp_path / "back")
    import_bundles(office, tmp_path / "back")
    blocks.give(office, "Ward", "1")
    send()
    finished = issue_visit(ward, visit, "Zhou Ming", lambda done, total: None)
    assert [job.number for job in finished.done] == [n(2)]
    unchecked, no_numbers = map(str, finished.refused)
    assert "must be checked" in unchecked
    assert no_numbers.startswith(
        "Jobs still to issue: 2. This laptop's block of certificate numbers is used up."
    )
