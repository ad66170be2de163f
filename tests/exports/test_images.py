import io

import pytest

from exports import dsi, images, pdf
from exports.errors import ExportError
from tests.exports.samples import png

SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">{}</svg>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a whole"),
        (b"GIF89a\x80", "not a whole"),
        (b"<html/>", "not a whole"),
        (png((1, 2, 3))[:-20], "not a whole"),
        (png((1, 2, 3)).replace(b"IDAT", b"IDAU"), "not a whole"),
        (b"\xff\xd8\xff\xe0\x00\x10JFIF", "not a whole"),
        (png((1, 2, 3), 4001, 1), "4001 × 1 pixels"),
        (png((1, 2, 3)) + bytes(500_000), "larger than 500 kB"),
        (SVG.format("<text>章</text>").encode(), "needs fonts"),
        (SVG.format('<image href="seal.png"/>').encode(), "other files"),
        (('<!DOCTYPE svg [<!ENTITY a "b">]>' + SVG.format("")).encode(), "not a whole"),
    ],
    ids=range(11),
)
def test_an_image_that_would_not_print_is_refused(content, message):
    with pytest.raises(ExportError, match=message):
        images.check(content, "seal")


def test_each_kind_is_known_by_its_content_and_prints():
    jpeg = io.BytesIO()
    pytest.importorskip("PIL.Image").new("RGB", (30, 20)).save(jpeg, "JPEG", progressive=True)
    for ending, content in {
        "png": png((1, 2, 3)),
        "jpg": jpeg.getvalue(),
        "svg": SVG.format("").encode(),
    }.items():
        images.check(content, "x")
        assert images.file_name(content).endswith(ending) and pdf.printable(
            images.file_name(content), content
        )
    assert not pdf.printable("a.png", png((1, 2, 3))[:40])


@pytest.mark.parametrize(
    ("symbol", "spelt"),
    [
        ("°C", r"\degreecelsius"),
        ("mL/h", r"\milli\litre\hour\tothe{-1}"),
        ("mW/cm^2", r"\milli\watt\centi\metre\tothe{-2}"),
        ("次/min", r"\minute\tothe{-1}"),
        ("/min", r"\minute\tothe{-1}"),
        ("bpm", r"\minute\tothe{-1}"),
        ("µm", r"\micro\metre"),
        ("MΩ", r"\mega\ohm"),
        ("kg", r"\kilogram"),
        ("%RH", r"\percent"),
        ("", r"\one"),
        ("°F", None),
        ("drops", None),
    ],
)
def test_units_in_the_d_si(symbol, spelt):
    assert dsi.unit(symbol) == spelt
