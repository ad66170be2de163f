import json
import re
import shutil
from datetime import date
from pathlib import Path

import pytest

from exports.errors import ExportError
from medcal_tui.i18n import Refusal, set_language
from medcal_tui.workflow.certificates import frozen, steps
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents.house import template_folder
from medcal_tui.workflow.jobs.changes import set_details, set_state
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, exclude
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.standards import merge_standard
from tests.exports.samples import page_texts
from tests.workflow.certificates.helpers import issued, prepared, ready, text

EVERY_FORMAT = ("md", "csv", "pdf")


def own_template(name, content):
    template_folder().mkdir(exist_ok=True)
    (template_folder() / name).write_text(content, encoding="utf-8")


def test_a_job_from_start_through_correction_check_issue_and_amendment(lab):
    job = ready(lab)
    job = correct(lab, job, "as-found", NewReading("noise_3m", 1, "68.0"), "Misread")
    job = steps.check(lab, job, "Chen Jing")
    assert job.state == "checked" and "DRAFT" in text(lab, job)

    job = steps.issue(lab, job, "Zhou Ming")
    first, original = job.field("number"), Standing(lab, job).dossier().files(EVERY_FORMAT)
    assert re.fullmatch(rf"EB-{date.today():%Y%m%d}-[0-9A-HJKMNP-TV-Z]{{8}}", first)
    certificate = text(lab, job)
    assert "DRAFT" not in certificate and "| 67.8 dB |" in certificate  # (68.0 + 67.9 + 67.6) / 3
    for line in ("Calibrated by**: Lin Yue", "Checked by**: Chen Jing", "Zhou Ming (技术负责人)"):
        assert line in certificate
    assert "| 67.4 dB | 68.0 dB | Misread | Lin Yue, " in text(lab, job, "record.md")
    with pytest.raises(Refusal, match="Amend its certificate first"):
        set_details(lab, job, {"serial": "A1072"})

    job = steps.amend(lab, job, "Two digits were swapped")
    job = set_details(lab, job, {"serial": "A1072"})
    job = correct(lab, job, "as-found", NewReading("noise_3m", 1, "67.4"), "It was right")
    with pytest.raises(Refusal, match="must be checked"):
        steps.issue(lab, job, "Zhou Ming")
    job = issued(lab, job)
    second, amended = job.field("number"), text(lab, job)
    assert second != first and f"amends and replaces certificate {first}." in amended
    changes = amended.split("## Amendment")[1].split("## ")[0].strip().splitlines()
    assert changes[1] == "- **Reason**: Two digits were swapped"
    assert changes[5:] == [
        "| Alarm noise, 3 m from the controller "
        "| 67.8 dB, U = 2.3 dB (k = 2) | 67.6 dB, U = 2.3 dB (k = 2) |",
        "| Serial number | A1027 | A1072 |",
    ]
    assert [(i.number, i.amends, i.replaced_by) for i in frozen.issues(lab)] == [
        (first, [], [second]),
        (second, [first], []),
    ]
    assert Standing(lab, job).dossier(first).files(EVERY_FORMAT) == original
    assert Standing(lab, job).cautions == []


def test_nothing_edited_after_issue_changes_a_byte_on_any_laptop(lab, tmp_path, monkeypatch):
    own_template("logo.svg", '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    job = issued(lab, ready(lab, "infrared-mammary"))
    original = Standing(lab, job).dossier().files(EVERY_FORMAT)
    entries.change(lab, entries.laboratory(lab), {"name_en": "Renamed", "language": "zh"})
    merge_standard(lab, {"serial": "S-11", "model": "R5", "name": "Renamed"})
    shutil.copy(lab.path, tmp_path / "other.db")
    monkeypatch.setenv("MEDCAL_HOME", str(tmp_path))
    own_template("document.md.jinja", "Other")
    own_template("document.typ", "Other")
    set_language("zh")
    with Lab.open(tmp_path / "other.db", "Someone else") as other:
        assert Standing(other, load_job(other, job.id)).dossier().files(EVERY_FORMAT) == original
    assert len(original) == 7


def test_bundles_and_questions_read_what_was_issued(lab):
    job = issued(lab, ready(lab, "infrared-mammary"))
    (row,) = lab.store.current("certificates")
    assert frozen.issued_markdown(row.values) == Standing(lab, job).dossier().files(["md"])
    data = frozen.issued_data(row)
    assert (data["date"], data["standards"]["power_meter"]["serial"]) == ("2026-01-05", "S-11")
    newer = json.dumps(json.loads(row["content"]) | {"format": 3})
    with pytest.raises(Refusal, match="Update medcal"):
        frozen.issued_markdown(row.values | {"content": newer})


def test_a_certificate_stored_in_format_1_still_exports(lab):
    stored = (Path(__file__).parent / "data" / "certificate-1.json").read_text(encoding="utf-8")
    lab.store.append("certificates", {"number": "N", "content": stored})
    files = frozen.dossier(lab, "N").files(EVERY_FORMAT)
    stem, texts = json.loads(stored)["stem"], json.loads(stored)["texts"]
    assert all(files[f"{stem}-{name}"] == content.encode() for name, content in texts.items())
    assert "Optical power: 0.601 W" in page_texts(files[f"{stem}-certificate.pdf"])[-1]


def test_a_check_lapses_with_any_change_even_one_that_is_undone(lab):
    job = steps.check(lab, ready(lab), "Chen Jing")
    job = exclude(lab, job, "as-found", "t1", 3, "Doubtful")
    job = exclude(lab, job, "as-found", "t1", 3, "It was right", undo=True)
    assert Standing(lab, job).state == "draft" and "Chen Jing" not in text(lab, job)
    set_state(lab, job, "checked")  # as a sync could leave it
    job = load_job(lab, job.id)
    assert Standing(lab, job).state == "draft"
    with pytest.raises(Refusal, match="must be checked"):
        steps.issue(lab, job, "Zhou Ming")


def test_nobody_signs_for_what_they_have_not_seen(lab):
    seen = ready(lab)
    set_details(lab, seen, {"model": "M-300"})
    with pytest.raises(Refusal, match="changed in the meantime"):
        steps.check(lab, seen, "Chen Jing")


def test_steps_out_of_order_are_refused(lab):
    with pytest.raises(Refusal, match=r"Not ready .* no result yet"):
        steps.check(lab, prepared(lab), "Chen Jing")
    job = ready(lab)
    with pytest.raises(Refusal, match="no certificate to amend"):
        steps.amend(lab, job, "Why not")
    with pytest.raises(Refusal, match="Give a name"):
        steps.check(lab, job, " ")
    checked = steps.check(lab, job, "Chen Jing")
    job = steps.issue(lab, checked, "Zhou Ming")
    with pytest.raises(Refusal, match="already issued"):
        steps.issue(lab, checked, "Zhou Ming")
    with pytest.raises(Refusal, match="Give a reason"):
        steps.amend(lab, job, "")
    assert len(frozen.issues(lab)) == 1


def test_checking_ones_own_work_is_pointed_out(lab):
    standing = Standing(lab, steps.check(lab, ready(lab), "lin yue"))
    assert [str(caution) for caution in standing.cautions] == [
        "lin yue both calibrated and checked this job."
    ]


def test_an_amendment_can_be_cancelled_only_while_nothing_has_changed(lab):
    job = issued(lab, ready(lab))
    original = text(lab, job)
    job = steps.cancel_amendment(lab, steps.amend(lab, job, "A slip"))
    assert (job.state, job.field("amendment"), text(lab, job)) == ("issued", "", original)
    job = set_details(lab, steps.amend(lab, job, "A slip"), {"model": "M-300"})
    with pytest.raises(Refusal, match="has changed since issue"):
        steps.cancel_amendment(lab, job)


def test_an_amendment_may_change_only_the_language(lab):
    job = issued(lab, ready(lab))
    with pytest.raises(Refusal, match="issued in “en”"):
        Standing(lab, job).dossier(wanted="zh")
    amended = text(lab, issued(lab, steps.amend(lab, job, "In Chinese too"), "both"))
    assert amended.startswith("# 校准证书 / Calibration Certificate")
    assert "No detail or result on the certificate has changed." in amended
    again = text(lab, steps.amend(lab, load_job(lab, job.id), "A slip"))
    assert again.startswith("# 校准证书 / Calibration Certificate")


@pytest.mark.parametrize(("name", "content"), [("document.md.jinja", "{{ no }}"), ("document.typ", "#no")])
def test_a_faulty_template_is_never_frozen(lab, name, content):
    own_template(name, content)
    job = steps.check(lab, ready(lab), "Chen Jing")
    with pytest.raises(ExportError, match=name):
        steps.issue(lab, job, "Zhou Ming")
    assert (load_job(lab, job.id).state, frozen.issues(lab)) == ("checked", [])
