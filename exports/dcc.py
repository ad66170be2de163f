"""The parts of a PTB Digital Calibration Certificate, schema 3.3.0. Children go in the schema's order."""

import re
from collections.abc import Mapping, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

# By language.
Texts = Mapping[str, str]
Child = Element | None
__all__ = ["Child", "Element", "Texts", "certificate", "contact", "identification", "node", "real", "words"]

_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_ROOT = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:schemaLocation": "https://ptb.de/dcc https://ptb.de/dcc/v3.3.0/dcc.xsd",
    "schemaVersion": "3.3.0",
}


def node(name: str, /, *parts: Child | str, **attributes: str) -> Element:
    """A part that is None is left out. The schema allows no empty text, so that is struck through."""
    given = {key: value for key, value in attributes.items() if value}
    element = Element(name if ":" in name else f"dcc:{name}", given)
    for part in parts:
        if isinstance(part, str):
            element.text = _NOT_XML.sub(" ", part).strip() or "/"
        elif part is not None:
            element.append(part)
    return element


def words(name: str, texts: Texts | str) -> Element:
    """A plain string is the same in every language."""
    if isinstance(texts, str):
        return node(name, node("content", texts))
    return node(name, *(node("content", text, lang=code) for code, text in texts.items()))


def contact(name: str, who: Texts, address: Texts) -> Element:
    return node(name, words("name", who), node("location", words("further", address)))


def identification(issuer: str, value: str, label: Texts, kind: str = "") -> Child:
    parts = (node("issuer", issuer), node("value", value), words("name", label))
    return node("identification", *parts, refType=kind) if value else None


def real(value: str, unit: str, kind: str = "", figures: Sequence[tuple[str, str]] = ()) -> Element:
    """`kind` names the form of its uncertainty, and `figures` are that form's elements."""
    stated = node(f"si:{kind}", *(node(f"si:{name}", text) for name, text in figures))
    uncertainty = node("si:measurementUncertaintyUnivariate", stated) if kind else None
    return node("si:real", node("si:value", value), node("si:unit", unit), uncertainty)


def certificate(administrative: Element, results: Element) -> str:
    root = node("digitalCalibrationCertificate", administrative, results, **_ROOT)
    ElementTree.indent(root, "")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
