import re
import subprocess
import sys
from pathlib import Path

import pypdfium2
import pytest

from exports import pdf, templates
from exports.document import Fields, Paragraph, Section, Table
from exports.errors import ExportError
from tests.exports.samples import AWKWARD, page_texts, sample

SCALE = 3


@pytest.fixture
def built_in(tmp_path):
    return templates.load(tmp_path)


def glyph_pixels(content, character):
    """The rendered pixels inside the box of a character on the first page."""
    page = pypdfium2.PdfDocument(content)[0]
    text = page.get_textpage()
    left, bottom, right, top = text.get_charbox(text.search(character).get_next()[0], loose=True)
    pixels = page.render(scale=SCALE, grayscale=True).to_numpy()
    rows = slice(*(round((page.get_height() - y) * SCALE) for y in (top, bottom)))
    return pixels[rows, round(left * SCALE) : round(right * SCALE)] < 140


def test_every_page_has_the_number_the_count_and_the_table_header(built_in):
    content = pdf.render(sample(rows=70, marks=["DRAFT", "SIMULATED"]), built_in)
    pages = page_texts(content)
    assert len(pages) >= 3
    for number, text in enumerate(pages, 1):
        assert "EB-20260105-7K3M9QX2" in text and "DRAFT · SIMULATED" in text
        assert f"Page {number} of {len(pages)}" in text
        assert ("Item Value" in text) == (number > 1)
        assert ("End of certificate" in text) == (number == len(pages))
    assert pypdfium2.PdfDocument(content)[0].get_size() == pytest.approx((595.3, 841.9), abs=0.1)


def test_chinese_glyphs_are_really_drawn(built_in):
    # Text extraction also passes on blanks and on boxes. Strokes can be counted only in the true glyphs.
    content = pdf.render(sample("一 二 三 ± ° µ"), built_in)
    for strokes, character in enumerate("一二三", 1):
        ink = glyph_pixels(content, character)
        column = ink[:, ink.shape[1] // 2]
        assert (column[1:] & ~column[:-1]).sum() == strokes
    assert all(glyph_pixels(content, character).any() for character in "±°µ")


@pytest.mark.parametrize("text", [AWKWARD, '#panic("x") $a$ \\n \\t "q" -- @ref', "{page} office"])
def test_users_text_stays_text(built_in, text):
    cover, inside = page_texts(pdf.render(sample(text), built_in))
    assert f"Customer {text}" in cover and f"{text} 1.25" in inside


def test_a_character_that_no_font_has_is_spelt_out(built_in):
    cover, _ = page_texts(pdf.render(sample("a\U0001f600b\x01\U000323afc"), built_in))
    assert "a[U+1F600]b [U+323AF]c" in cover


def test_a_long_serial_number_stays_on_the_page(built_in):
    for page in pypdfium2.PdfDocument(pdf.render(sample("W" * 120), built_in)):
        pixels = page.render(grayscale=True).to_numpy()
        assert pixels[:, :-55].min() < 100 and pixels[:, -55:].min() == 255


def test_another_process_in_another_time_zone_gives_the_same_bytes(built_in, tmp_path, monkeypatch):
    script = (
        "import sys, pathlib; sys.path.append(sys.argv[2]);"
        "from exports import pdf, templates; from tests.exports.samples import sample;"
        "sys.stdout.buffer.write(pdf.render(sample(), templates.load(pathlib.Path(sys.argv[1]))))"
    )
    here = pdf.render(sample(), built_in)
    monkeypatch.setenv("TZ", "Pacific/Kiritimati")
    root = Path(__file__).parents[2]
    there = subprocess.run(
        [sys.executable, "-c", script, tmp_path, root], capture_output=True, check=True, cwd=root
    )
    assert there.stdout == here


def test_a_logo_is_drawn_on_the_first_page(tmp_path):
    square = '<rect width="9" height="9" fill="#0f0"/>'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">{square}</svg>'
    (tmp_path / "logo.svg").write_text(svg, encoding="utf-8")
    pixels = pypdfium2.PdfDocument(pdf.render(sample(), templates.load(tmp_path)))[0].render().to_numpy()
    assert (pixels[:, :, :3] == (0, 255, 0)).all(axis=2).sum() > 1500


def test_a_laboratorys_template_is_used(tmp_path):
    (tmp_path / "document.typ").write_text("Ours: #json(bytes(sys.inputs.document)).number", encoding="utf-8")
    assert page_texts(pdf.render(sample(), templates.load(tmp_path))) == ["Ours: EB-20260105-7K3M9QX2"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\n#custmer", "document.typ fails at line 2: unknown variable: custmer"),
        ('#read("notes.txt")', "file not found"),
        ('#import "@local/letters:1.0.0"', "must stand alone"),
        ("No marks", "must print"),
    ],
)
def test_a_faulty_template_is_refused(tmp_path, source, message):
    (tmp_path / "notes.txt").write_text("Not kept with a certificate.", encoding="utf-8")
    (tmp_path / "document.typ").write_text(source, encoding="utf-8")
    with pytest.raises(ExportError, match=message):
        pdf.render(sample(marks=["DRAFT"]), templates.load(tmp_path))


def test_without_the_extra_it_says_how_to_get_it(built_in, monkeypatch):
    monkeypatch.setitem(sys.modules, "typst", None)
    with pytest.raises(ExportError, match=r"pip install .*\[pdf\]"):
        pdf.render(sample(), built_in)


def test_a_text_longer_than_a_page_runs_on_and_loses_nothing(built_in):
    remarks = "\n".join(f"r{n}." for n in range(150))
    blocks = [Fields([("Remarks", remarks)]), Table(["Finding", "Why"], [["One", remarks]], "<<")]
    document = pypdfium2.PdfDocument(pdf.render(sample(sections=[Section("d", "D", blocks)]), built_in))
    # Only what lies above the footer can be read.
    legible = " ".join(page.get_textpage().get_text_bounded(bottom=55) for page in document)
    assert re.findall(r"r(\d+)\.", legible) == [str(n) for n in range(150)] * 2


def test_the_end_mark_never_has_a_page_to_itself(built_in):
    for count in range(30, 44):
        section = Section("results", "Results", [Paragraph("Words")] * count)
        assert "Words" in page_texts(pdf.render(sample(sections=[section]), built_in))[-1]
