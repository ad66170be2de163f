"""The laboratory's images and names, and how a certificate that bears them is stored."""

import base64
import csv
import json
import lzma

import msgspec
import pypdfium2
import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import frozen, steps
from medcal_tui.workflow.certificates.handover import handover
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents.dossier import compile_dossier
from medcal_tui.workflow.documents.house import template_folder
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.registers import entries, images
from medcal_tui.workflow.registers.kinds import CUSTOMERS, STAFF, STANDARDS
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from tests import everyday
from tests.exports.samples import page_texts, png, scanned, shows
from tests.workflow.certificates.helpers import codes, issued, ready, text

SMALL = "infrared-mammary"
COLOURS = {"logo": (0, 255, 0), "mark": (0, 0, 255), "seal": (255, 0, 0), "signature": (255, 0, 255)}


def give(lab, tmp_path, place, colour=None):
    (tmp_path / "章.png").write_bytes(png(colour or COLOURS[place]))
    slot = images.find_slot(lab, place, "Zhou Ming" * (place == "signature"))
    images.set_image(lab, slot, tmp_path / "章.png")


def pdf_of(lab, job, kind="certificate"):
    return next(iter(Standing(lab, job).dossier().files(["pdf"], only=kind).values()))


def shown(pdf):
    return {place for place, colour in COLOURS.items() if shows(pdf, colour)}


def test_images_print_once_issued_sync_and_never_change_afterwards(laptop, stick, tmp_path):
    lab, office = laptop("ward"), laptop("office")
    job = steps.check(lab, ready(lab, SMALL), "Chen Jing")
    for place in COLOURS:
        give(lab, tmp_path, place)
    draft = pdf_of(lab, job)
    assert shown(draft) == {"logo", "mark"} and scanned(draft) == []
    job = steps.issue(lab, job, "Zhou Ming")
    original = pdf_of(lab, job)
    assert shown(original) == set(COLOURS) and shown(pdf_of(lab, job, "record")) == {"logo", "signature"}

    give(lab, tmp_path, "seal", (255, 128, 0))
    images.remove(lab, images.find_slot(lab, "logo"))
    export_bundle(lab, stick)
    import_bundles(office, stick)
    assert pdf_of(office, load_job(office, job.id)) == original
    assert images.slots(office) == images.slots(lab)
    # Two templates, the formulas and five images, however many certificates there are.
    issued(lab, ready(lab, SMALL, serial="B2"))
    assert len(lab.store.history("assets")) == 8


def test_the_mark_needs_the_scope(lab, tmp_path):
    job = ready(lab, SMALL)
    give(lab, tmp_path, "mark")
    outside = msgspec.structs.replace(Standing(lab, job).particulars(), number="N-1", within_scope=False)
    assert compile_dossier(job, outside).templates.images == {}


def test_places_for_ink_and_two_laptops_that_disagree(laptop, stick, tmp_path):
    lab, office = laptop("ward"), laptop("office")
    job = ready(lab, SMALL)
    for place in ("seal", "signature"):
        images.mark_for_ink(lab, images.find_slot(lab, place))
    with pytest.raises(Refusal, match="Only the seal"):
        images.mark_for_ink(lab, images.find_slot(lab, "logo"))
    assert "Place for the seal" not in page_texts(pdf_of(lab, job))[0]
    job = issued(lab, job)
    assert "Place for the seal" in page_texts(pdf_of(lab, job))[0]
    assert Standing(lab, job).document("record").look.signatures == [["ink"]] * 3

    give(office, tmp_path, "seal")
    export_bundle(office, stick)
    import_bundles(lab, stick)
    assert codes(lab, ready(lab, SMALL, serial="B2")) == ["laboratory_conflict"]


def test_a_template_of_the_first_release_gets_the_logo_and_no_attachment(lab, tmp_path):
    template_folder().mkdir()
    source = (
        "#let d = json(bytes(sys.inputs.document))\n#assert(d.format == 1)\n#image(sys.inputs.logo) #d.number"
    )
    (template_folder() / "document.typ").write_text(source, encoding="utf-8")
    give(lab, tmp_path, "logo")
    job = issued(lab, ready(lab, SMALL))
    content = pdf_of(lab, job)
    assert page_texts(content) == [job.number] and shown(content) == {"logo"}
    assert b"<pdfaid:part>2<" in content


def test_names_follow_the_documents_language(lab):
    job = ready(lab, SMALL, calibrator="Zhou Ming, Lin Yue")
    entries.merge(lab, STAFF, {"name": "Zhou Ming", "name_zh": "周明", "position_en": "Technical manager"})
    entries.merge(lab, STANDARDS, {"serial": "S-11", "name_en": "Optical power meter"})
    elsewhere = {"address": "另一个院区", "address_en": "Another site"}
    entries.merge(lab, CUSTOMERS, {"name": "仁和医院", "name_en": "Renhe Hospital", **elsewhere})
    printed = text(lab, issued(lab, job, "both"))
    assert "仁和医院 / Renhe Hospital" in printed and "Optical power meter / R5" in printed
    assert "周明（技术负责人） / Zhou Ming (Technical manager)" in printed
    assert "周明, Lin Yue / Zhou Ming, Lin Yue" in printed and "Another site" not in printed


def test_a_bundle_gives_up_a_certificate_as_its_format_is_documented(lab, stick):
    job = issued(lab, ready(lab, SMALL))
    export_bundle(lab, stick)

    def rows(table):
        with next(stick.glob(f"*/records/{table}.csv")).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    stored = json.loads(rows("certificates")[0]["content"])
    first, rest = map(json.loads, lzma.decompress(base64.b64decode(stored["packed"])).splitlines())
    assert rest["texts"]["record.md"].encode() == next(stick.glob("*/certificates/*-record.md")).read_bytes()
    assert (stored["format"], first["data"]["serial"]) == (2, job.serial)
    assert set(stored["assets"].values()) == {row["digest"] for row in rows("assets")}


def test_freezing_loses_nothing_and_a_warmer_takes_under_14_kb(lab):
    job = ready(lab)
    dossier = compile_dossier(job, Standing(lab, job).particulars("zh"))
    content = frozen.freeze(lab, dossier)
    lab.store.append("certificates", {"number": "N", "content": content})
    every = ("md", "csv", "xlsx", "dcc", "pdf")
    assert frozen.dossier(lab, "N").files(every) == dossier.files(every) and len(content) < 14_000
    lab.store.append(
        "certificates", {"number": "M", "content": content.replace('"packed":"', '"packed":"AAAA')}
    )
    with pytest.raises(Refusal, match="cannot be read"):
        frozen.dossier(lab, "M")


def test_a_label_scans_and_names_an_interval_only_if_agreed(lab):
    for agreed, due in (("yes", True), ("no", False)):
        job = issued(lab, ready(lab, serial=agreed, interval_agreed=agreed))
        (content,) = handover(Standing(lab, job)).issued_files(["label"]).values()
        assert pypdfium2.PdfDocument(content)[0].get_size() == pytest.approx((113.4, 85.0), abs=0.1)
        (words,) = page_texts(content)
        assert scanned(content) == [job.number] and "Calibrated" in words and "2026-01-05" in words
        assert ("2027-01-05" in words) == due


@pytest.mark.parametrize(("height", "said"), [("9.9", "合格 PASS"), ("11.6", "不合格 FAIL")])
def test_a_verifications_label_gives_its_conclusion(lab, height, said):
    job = issued(lab, everyday.ready(lab, everyday.MONITOR, {"ecg_height@5/2": [height]}), "both")
    (content,) = handover(Standing(lab, job)).issued_files(["label"]).values()
    (words,) = page_texts(content)
    assert f" {said}" in words and ("2027-01-04" in words) == ("PASS" in said)
    assert scanned(content) == [job.number]
