import csv
import io
from datetime import date

import openpyxl
import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import endings, steps, voiding
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.visits.finishing import check_visit, issue_visit
from medcal_tui.workflow.visits.folder import export_visit
from medcal_tui.workflow.visits.giving import set_visit
from medcal_tui.workflow.visits.rooms import last_measured, note_room, share, ward_of
from tests.exports.samples import page_texts
from tests.workflow.certificates.helpers import issued, ready, text
from tests.workflow.visits.helpers import a_visit, add, by_serial, measure, unwatched

FORMULA = "=1+1"


@pytest.fixture
def visit(lab):
    visit = a_visit(lab)
    measure(lab, add(lab, visit, "007", asset="0012"))
    measure(lab, add(lab, visit, "W-2", "../ICU", asset=FORMULA), noise_mattress=["81.0", "81.1", "81.2"])
    endings.close(lab, add(lab, visit, "W-3", "nicu bed 2"), "in-use")
    add(lab, visit, "W-4")
    return visit


def finish(lab, visit):
    check_visit(lab, visit, "Chen Jing", unwatched)
    return issue_visit(lab, visit, "Zhou Ming", unwatched)


def test_what_is_ready_is_done_and_the_rest_is_named(lab, visit):
    assert len(issue_visit(lab, visit, "Zhou Ming", unwatched).refused) == 3
    finished = finish(lab, visit)
    assert [job.serial for job in finished.done] == ["007", "W-2"]
    assert [str(message)[:3] for message in finished.refused] == ["W-4"]
    assert finish(lab, visit).done == []


def test_stopping_half_way_loses_and_doubles_nothing(lab, visit):
    def stop(done, total):
        if done == 1:
            raise KeyboardInterrupt

    check_visit(lab, visit, "Chen Jing", unwatched)
    with pytest.raises(KeyboardInterrupt):
        issue_visit(lab, visit, "Zhou Ming", stop)
    assert [job.serial for job in issue_visit(lab, visit, "Zhou Ming", unwatched).done] == ["W-2"]
    assert len(lab.store.current("certificates")) == 2


def test_a_returned_job_waits_until_it_changes(lab, visit):
    job = steps.send_back(lab, by_serial(lab, visit)["007"], "Which bed?")
    set_visit(lab, visit, {"language": "zh"}, {})
    assert "Which bed?" in str(check_visit(lab, visit, "Chen Jing", unwatched).refused[0])
    set_details(lab, job, {"place": "NICU bed 7"})
    assert [job.returned for job in check_visit(lab, visit, "Chen Jing", unwatched).done] == [""]


def test_the_customers_folder(lab, visit, tmp_path):
    first, second = finish(lab, visit).done
    out, stem = tmp_path / "out", f"2026-0412-{visit.id}-summary"
    written = export_visit(lab, visit, out, ["md", "csv", "xlsx"], unwatched)
    assert {path.relative_to(out).as_posix() for path in out.rglob("*.*")} == {
        f"NICU/007-{first.number}-certificate.md",
        f"ICU/W-2-{second.number}-certificate.md",
        f"NICU/W-3-{by_serial(lab, visit)['W-3'].id}-NOT-CALIBRATED-notice.md",
        *(f"{stem}.{ending}" for ending in ("md", "csv", "xlsx")),
    }
    rows = list(csv.DictReader(io.StringIO((out / f"{stem}.csv").read_text(encoding="utf-8-sig"))))
    assert [(row["serial"], row["outcome"]) for row in rows] == [
        ("W-2", "calibrated"),
        ("007", "calibrated"),
        ("W-3", "in-use"),
        ("W-4", "open"),
    ]
    assert "81.1 dB" in rows[0]["out_of_limits"] and not rows[1]["out_of_limits"]
    assert rows[1]["next_due"][:7] == f"{date.today().year + 1}-{date.today().month:02}"
    sheet = openpyxl.load_workbook(out / f"{stem}.xlsx").active
    assert [(cell.value, cell.data_type) for cell in (sheet["B2"], sheet["A3"], sheet["B3"])] == [
        (FORMULA, "s"),
        ("007", "s"),
        ("0012", "s"),
    ]

    before = {path: path.read_bytes() for path in written.paths}
    assert export_visit(lab, visit, out, ["md", "csv", "xlsx"], unwatched).cautions == []
    assert before == {path: path.read_bytes() for path in out.rglob("*.*")}
    export_visit(lab, visit, out, ["md"], unwatched, records=True)
    assert len(list(out.rglob("*-record.md"))) == 2


def test_the_folder_follows_what_happens_later(lab, visit, tmp_path):
    first, second = finish(lab, visit).done
    export_visit(lab, visit, tmp_path, ["md"], unwatched)
    voiding.void(lab, [first.number], "Wrong device", "Zhou Ming")
    issued(lab, steps.amend(lab, second, "Typing"))
    written = export_visit(lab, visit, tmp_path, ["md", "pdf"], unwatched)
    assert list(tmp_path.glob("NICU/007-*-VOID-notice.md")) and second.number in str(written.cautions[0])
    assert "void" in "".join(page_texts(next(tmp_path.glob("*summary.pdf")).read_bytes()))


def test_a_jobs_workbook_keeps_text_as_text(lab):
    job = issued(lab, ready(lab, "infrared-mammary", serial="007", customer="<r>=x</r>"))
    (content,) = Standing(lab, job).dossier().files(["xlsx"]).values()
    book = openpyxl.load_workbook(io.BytesIO(content))
    header, *rows = book["readings"].values
    found = [dict(zip(header, row, strict=True)) for row in rows]
    assert (found[0]["serial"], found[0]["customer"]) == ("007", "<r>=x</r>")
    assert "0.600" in [row["value"] for row in found]
    result = dict(zip(*list(book["results"].values)[:2], strict=True))
    assert (result["U"], result["reported_U"]) == (pytest.approx(0.012241, abs=1e-6), "0.013")


@pytest.mark.parametrize(
    ("place", "ward"),
    [
        ("NICU bed 4", "NICU"),
        ("新生儿科 3 床", "新生儿科"),
        ("内科12号床", "内科"),
        ("Theatre 5", "Theatre 5"),
        ("Bed 4", "Bed 4"),
        ("Test bedroom", "Test bedroom"),
    ],
)
def test_a_ward_is_a_place_without_its_bed(place, ward):
    assert ward_of(place) == ward


def test_a_room_offers_only_what_was_measured_there_today(lab):
    visit = a_visit(lab)
    first = set_details(lab, add(lab, visit, "A"), {"start.temperature": "23.1", "start.humidity": "55"})
    add(lab, visit, "old", date="2026-01-05", **{"start.temperature": "21"})
    second, elsewhere = add(lab, visit, "B", "NICU bed 2"), add(lab, visit, "C", "ICU")
    assert second.conditions("start") == {} and last_measured(lab, elsewhere) is None
    room = last_measured(lab, second)
    assert room.values == "23.1 °C, 55 %RH"
    note_room(lab, visit.id, "NICU", first.procedure, {"temperature": "24.0"})
    second = share(lab, second, "start", room.conditions)
    assert f"shared from {first.id}" in text(lab, second, "record.md")
    assert last_measured(lab, first).values == "24.0 °C, 55 %RH"
    with pytest.raises(Refusal):
        note_room(lab, visit.id, "NICU", first.procedure, {"temperature": "231"})


def test_the_notice_for_a_device_that_was_to_be_verified_says_so(lab, tmp_path):
    visit = a_visit(lab, language="zh")
    endings.close(lab, add(lab, visit, "M-1", procedure="patient-monitor"), "faulty")
    export_visit(lab, visit, tmp_path / "out", ["md"], unwatched)
    (notice,) = (path.read_text(encoding="utf-8") for path in tmp_path.glob("out/*/*notice.md"))
    assert "未检定通知单" in notice and "校准" not in notice
