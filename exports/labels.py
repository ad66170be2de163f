"""Labels for devices: singly on 40 × 30 mm stock, or many on A4 sheets."""

from collections.abc import Sequence

import msgspec

from exports import pdf, qr
from exports.document import Words
from exports.templates import BUILT_IN

_LAYOUT = "label.typ"


class Label(msgspec.Struct, kw_only=True):
    laboratory: str
    number: str
    serial: str
    outcome: Words
    failed: bool
    dates: list[tuple[Words, str]]
    marks: list[Words]


def render(labels: Sequence[Label], date: str, *, sheet: bool) -> bytes:
    pdf.require()
    data = [msgspec.to_builtins(label) | {"qr": qr.modules(label.number)} for label in labels]
    return pdf.typeset(BUILT_IN / _LAYOUT, {"sheet": sheet, "labels": data}, date, {})
