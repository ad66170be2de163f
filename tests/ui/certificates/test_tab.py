import pytest

from medcal_tui.i18n import set_language
from medcal_tui.ui.certificates.preview import preview
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import exclude
from medcal_tui.workflow.registers import entries
from tests.cases import columns
from tests.exports.samples import AWKWARD
from tests.ui.jobs.helpers import new_job, opened
from tests.workflow.certificates.helpers import CASES, issued, ready

TAB = ("<f4>", "<f4>")


@pytest.mark.parametrize("language", ["en", "zh"])
async def test_the_list_and_the_preview(lab, language):
    set_language(language)
    async with opened(lab, new_job(lab, case="warmer.csv", customer=AWKWARD)) as tui:
        await tui.send(*TAB)
        tui.snapshot(f"certificate-blockers-{language}")
        await tui.send("<right>")
        assert AWKWARD in tui.text
        tui.snapshot(f"certificate-preview-{language}")
        await tui.send("<right>", "<end>", "<pageup>", "<pagedown>")
        assert ("End of record" if language == "en" else "以下空白") in tui.text


async def test_enter_goes_to_each_place_and_the_list_follows(lab):
    job = exclude(lab, ready(lab, place=""), "as-found", "noise_3m", 2, "A trolley passed")
    entries.change(lab, entries.laboratory(lab), {"address_en": "", "address_zh": ""})
    async with opened(lab, job) as tui:
        await tui.send(*TAB, "<enter>")
        assert "[Readings]" in tui.text and tui.top.session.place.grid == "noise_3m"
        await tui.send(*TAB, "<f2>", "The ward stayed busy\r")
        assert "To mend before issue: 2" in tui.text
        await tui.send("<enter>", "NICU\r", "<f3>")
        assert load_job(lab, job.id).field("place") == "NICU"
        await tui.send("<f9>")
        assert "Not ready (1 to mend)" in tui.text
        await tui.send("<enter>")
        tui.top.focus("address_en")
        await tui.send("12 Quay Road", "<f9>")
        assert "Ready to be checked." in tui.text and "● Certificate" in tui.text


async def test_check_issue_export_and_amend_in_one_burst_each(lab, tmp_path):
    job = ready(lab)
    async with opened(lab, job) as tui:
        await tui.send(*TAB, "<f9>", "Chen Jing\r", *["<f9>"] * 4)
        assert load_job(lab, job.id).state == "checked"
        await tui.send("Zhou Ming", "<f9>")
        first = load_job(lab, job.id).field("number")
        assert f"Issued as {first}" in tui.text and "DRAFT" not in tui.text

        await tui.send("<f5>", str(tmp_path / "out"), "<f9>")
        await tui.until("Exported 8 files")
        certificate = tmp_path / "out" / f"A1027-{first}-certificate.md"
        original = certificate.read_bytes()
        certificate.write_bytes(b"mine")
        await tui.send("<f5>", "<down>", "<left>", "<f9>")
        await tui.until("already exists")
        assert certificate.read_bytes() == b"mine"
        await tui.send("<enter>")
        await tui.until("Exported 6 files")
        assert certificate.read_bytes() == original

        await tui.send("<f6>", "A slip\r")
        assert f"replaces certificate {first}" in tui.text and "DRAFT" in tui.text
        await tui.send("<f9>", "<enter>", "<f9>", "Zhou Ming", "<f9>", "<f7>", "<down>", "<enter>")
        assert tui.line("Certificate number") == f"Certificate number {first}"
        assert f"Replaced by {load_job(lab, job.id).field('number')}" in tui.text


async def test_a_wide_screen_shows_the_certificate_beside_the_list(lab):
    async with opened(lab, ready(lab, place=""), (140, 40)) as tui:
        await tui.send(*TAB)
        assert "The place of calibration is not given." in tui.text and "Calibration Certificate" in tui.text


@pytest.mark.parametrize("name", CASES)
def test_the_preview_never_cuts_or_splits_a_reading(lab, name):
    document = Standing(lab, issued(lab, ready(lab, name), "both")).document("record")
    for width in (38, 78):
        lines = preview(document, width)
        assert max(line.cell_len for line in lines) <= width
        words = " ".join(line.plain for line in lines).split()
        assert not any("…" in word for word in words)
        assert {value for values in columns(CASES[name][0]).values() for value in values} <= set(words)
