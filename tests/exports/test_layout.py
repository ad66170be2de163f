"""How the built-in template sets figures and breaks pages."""

import ctypes
import re

import pypdfium2
import pytest

from exports import pdf, templates
from exports.document import Fields, Look, Paragraph, Section, Table
from tests.exports.samples import page_texts, sample

PEOPLE = Section("people", "Authorisation", [Fields([("Approved by", "Gao Min")])])


def rendered(tmp_path, **changes):
    return pdf.render(sample(**changes), templates.load(tmp_path))


def italics(content, page):
    text, found = pypdfium2.PdfDocument(content)[page].get_textpage(), ""
    for at in range(text.count_chars()):
        name = ctypes.create_string_buffer(99)
        pypdfium2.raw.FPDFText_GetFontInfo(text, at, name, 99, None)
        found += text.get_text_range(at, 1).strip() * (b"Italic" in name.value)
    return found


@pytest.mark.parametrize(("language", "span"), [("zh", "(−20～50) ℃"), ("en", "(−20 to 50) °C")])
def test_figures_are_set_as_a_metrologist_expects_and_names_as_typed(tmp_path, language, span):
    typed = "U k -5 ~ 7 °C"
    sections = [
        Section("subject", "S", [Fields([("Serial", typed)])]),
        Section("results", "R", [Paragraph("-20 ~ 50 °C; -0.79 kΩ, U = 1e-5 (k = 2), JJF 1102-2020, Unit")]),
        Section("deviations", "D", [Fields([("Remarks", typed)])]),
    ]
    content = rendered(tmp_path, language=language, sections=sections)
    cover, inside = page_texts(content)
    assert f"{span}; −0.79 kΩ, U = 1e−5 (k = 2), JJF 1102-2020" in inside
    assert typed in cover and typed in inside
    assert (italics(content, 0), italics(content, 1)) == ("", "Uk")


def test_no_row_and_no_signature_is_alone_on_a_page(tmp_path):
    broken = 0
    for before, count in [(0, count) for count in range(50, 60)] + [(n, 12) for n in range(54, 62)]:
        table = Table(["Item"], [[f"r{n}."] for n in range(count)], "<")
        body = Section("readings", "Readings", [*[Paragraph("Words")] * before, table])
        remarks = [Section("deviations", "Deviations", [Fields([("Remarks", "None")])])] * (count % 2)
        pages = page_texts(rendered(tmp_path, kind="record", sections=[body, *remarks, PEOPLE]))
        rows = [len(re.findall(r"r\d+\.", page)) for page in pages]
        assert sum(rows) == count and 1 not in rows and rows[-1] and "Gao Min" in pages[-1]
        broken += len(list(filter(None, rows))) > 1
    assert broken > 5


def test_a_crowded_cover_shrinks_to_its_page(tmp_path):
    rows = [(("委托单位", "Customer"), ("东湖医院", "Eastlake Hospital"))] * 13
    people = Section("people", "P", [Fields(rows[:4])])
    sections = [Section("subject", "S", [Fields(rows)]), people, Section("results", "R", [Paragraph("x")])]
    look = Look(seal="ink", signatures=[["ink"]] * 3)
    content = rendered(tmp_path, language="both", sections=sections, look=look, notices=[("通知", "Notice")])
    assert len(page_texts(content)) == 2


def test_a_summary_lies_on_its_side(tmp_path):
    width, height = pypdfium2.PdfDocument(rendered(tmp_path, kind="summary"))[0].get_size()
    assert width > height
