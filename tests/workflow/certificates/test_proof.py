"""Telling our certificates from their codes and files, and sealing them."""

import hashlib

import pypdfium2
import pytest

from exports.files import WouldOverwrite
from medcal_tui.i18n import Refusal
from medcal_tui.workflow.certificates import steps, voiding
from medcal_tui.workflow.certificates.authenticity import examine
from medcal_tui.workflow.certificates.handover import handover
from medcal_tui.workflow.certificates.sealing import Key
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.visits.folder import export_visit
from tests.exports.keys import PASSWORD, key_file, signature_holds
from tests.exports.samples import scanned
from tests.workflow.certificates.helpers import issued, ready
from tests.workflow.visits.helpers import a_visit, add, measure, unwatched

SMALL = "infrared-mammary"


@pytest.fixture
def key(tmp_path):
    return Key(key_file(tmp_path / "lab.p12"), PASSWORD)


def write(lab, job, folder, formats, **options):
    paths = handover(Standing(lab, job)).write(folder, formats, **options)
    return {path.name.rpartition("-")[2]: path for path in paths}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.*")}


def sums_hold(folder):
    lines = [line for path in folder.glob("*.sha256") for line in path.read_text("utf-8").splitlines()]
    pairs = [line.split("  ") for line in lines]
    return pairs and all(hashlib.sha256((folder / name).read_bytes()).hexdigest() == it for it, name in pairs)


def test_a_covers_code_follows_its_certificate_through_life(lab, tmp_path):
    job = issued(lab, ready(lab, SMALL, serial="甲 1:2/b"), "both")
    files = write(lab, job, tmp_path / "out", ["pdf"])
    (code,) = scanned(files["certificate.pdf"].read_bytes())
    assert code.isascii() and code.startswith(f"MEDCAL:{job.number}:%E7%94%B2%201%3A2/b:")

    def statuses(*given):
        return [examine(lab, str(each)).status for each in given]

    # With Caps Lock on, and through a Chinese input method.
    assert statuses(code, code.swapcase(), code.replace(":", "："), job.number.lower()) == ["current"] * 4
    wrong = code[:-1] + "01"[code[-1] == "0"]
    assert statuses(wrong, code[:-4], code.replace("/b", "/c")) == ["altered"] * 3
    assert statuses(code.replace("EB-", "EC-"), "hello", "a\0b", "x" * 5000) == ["unknown"] * 4
    assert ("Serial number", "甲 1:2/b") in examine(lab, code).facts()

    later = issued(lab, steps.amend(lab, job, "A slip"))
    new = write(lab, later, tmp_path / "out", ["md"])["certificate.md"].rename(tmp_path / "renamed.md")
    assert statuses(code, files["certificate.pdf"], new) == ["replaced", "replaced", "current"]
    voiding.void(lab, [later.number], "Wrong standard", "Zhou Ming")
    assert statuses(later.number, new) == ["void"] * 2


def test_every_file_is_known_by_its_content_and_one_changed_byte_shows(lab, tmp_path):
    job = ready(lab, SMALL)
    draft = write(lab, job, tmp_path / "draft", ["md"])["certificate.md"]
    files = write(lab, issued(lab, job), tmp_path / "out", ["md", "csv", "pdf", "xlsx", "dcc", "label"])
    assert examine(lab, str(draft)).status == "unknown"
    for name in ("record.md", "results.csv", "certificate.pdf", "data.xlsx", "certificate.xml", "label.pdf"):
        content = files[name].read_bytes()
        (tmp_path / "scan").write_bytes(content)
        assert examine(lab, str(tmp_path / "scan")).status == "current", name
        files[name].write_bytes(content[:-9] + bytes([content[-9] ^ 1]) + content[-8:])
        assert examine(lab, str(files[name])).status == "altered", name
    with pytest.raises(Refusal, match="There is no file"):
        examine(lab, str(tmp_path / "lost.pdf"))


def test_sealing_is_safe_to_repeat_and_the_checksums_follow(lab, tmp_path, key):
    job, out = issued(lab, ready(lab, SMALL)), tmp_path / "out"
    plain = write(lab, job, out, ["pdf"])["certificate.pdf"].read_bytes()
    files = write(lab, job, out, ["md", "dcc"], key=key)
    sealed, before = files["certificate.pdf"].read_bytes(), contents(out)
    assert sealed.startswith(plain) and signature_holds(sealed) and sums_hold(out)
    assert signature_holds(files["record.pdf"].read_bytes())
    attached = pypdfium2.PdfDocument(sealed).get_attachment(0).get_data()
    assert bytes(attached) == files["certificate.xml"].read_bytes()
    answer = examine(lab, str(files["certificate.pdf"]))
    assert (answer.status, answer.signer) == ("current", key.signer)

    write(lab, job, out, ["md", "dcc"], key=key)
    write(lab, job, out, ["pdf"])
    other = Key(key_file(tmp_path / "other.p12", "Another"), PASSWORD)
    with pytest.raises(WouldOverwrite):
        write(lab, job, out, ["pdf"], key=other)
    assert contents(out) == before
    write(lab, job, out, ["pdf"], key=other, overwrite=True)
    assert contents(out) != before and sums_hold(out)


def test_only_a_certificate_in_force_is_sealed_or_labelled(lab, tmp_path, key):
    job = ready(lab, SMALL)
    with pytest.raises(Refusal, match="never a draft"):
        write(lab, job, tmp_path / "out", ["pdf"], key=key)
    job = issued(lab, job)
    voiding.void(lab, [job.number], "Wrong standard", "Zhou Ming")
    with pytest.raises(Refusal, match="never a draft"):
        write(lab, job, tmp_path / "out", ["pdf"], key=key)
    with pytest.raises(Refusal, match="has no label"):
        write(lab, job, tmp_path / "out", ["label"])
    assert not (tmp_path / "out").exists()


def test_a_visit_is_sealed_with_one_key_and_has_a_sheet_of_labels(lab, tmp_path, key):
    visit, out = a_visit(lab), tmp_path / "out"
    jobs = [issued(lab, measure(lab, add(lab, visit, f"W-{n}"))) for n in range(3)]
    voiding.void(lab, [jobs.pop().number], "Wrong standard", "Zhou Ming")
    export_visit(lab, visit, out, ["dcc", "label"], unwatched, key=key)
    before = contents(out)
    sealed = sorted(path.name for path, content in before.items() if signature_holds(content))
    assert sealed == [f"{job.serial}-{job.number}-certificate.pdf" for job in jobs]
    assert sorted(scanned(next(out.glob("*-labels.pdf")).read_bytes())) == sorted(job.number for job in jobs)
    assert len([*out.rglob("*.xml")]) == 2
    export_visit(lab, visit, out, ["dcc", "label"], unwatched, key=key)
    assert contents(out) == before
