"""A document's images, and the code on a certificate's cover."""

import hashlib
import re
from typing import NamedTuple
from urllib.parse import quote, unquote

import msgspec

from exports import qr
from exports.document import Document, Look
from medcal_tui.i18n import _
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.documents.particulars import Particulars
from medcal_tui.workflow.registers.images import LOGO, MARK, SEAL

_DIGITS = 20
_LONGEST_SERIAL = 40
_CODE = re.compile(r"MEDCAL:([^:]+):([^:]*):([^:]*)", re.IGNORECASE)


class Code(NamedTuple):
    """What the QR code holds. It is plain ASCII, so that a scanner can type it."""

    number: str
    serial: str
    fingerprint: str

    def __str__(self) -> str:
        return ":".join(["MEDCAL", *(quote(part, safe="/") for part in self)])


def code_of(number: str, serial: str, fingerprint: str) -> Code:
    return Code(number, serial[:_LONGEST_SERIAL], fingerprint.replace("-", ""))


def parse_code(text: str) -> Code | None:
    found = _CODE.fullmatch(narrow(text).strip())
    return Code(*map(unquote, found.groups())) if found else None


def dressed(document: Document, particulars: Particulars) -> Document:
    """A draft never bears a seal or a signature, nor a place for one."""
    house, look = particulars.house, Look()
    look.logo = house.image(LOGO)
    if particulars.number:
        people = (particulars.calibrator, particulars.checker, particulars.approver)
        look.signatures = [house.signatures(person.name) for person in people]
    if document.kind == "certificate":
        look.mark = house.image(MARK) if particulars.within_scope else ""
        look.seal = house.image(SEAL) if particulars.number else ""
        look.seal_label, look.fingerprint_label = _("Place for the seal"), _("Fingerprint")
    return msgspec.structs.replace(document, look=look)


def add_code(certificate: Document, number: str, serial: str) -> None:
    """The fingerprint covers every word, figure and image of the certificate."""
    assert certificate.look
    digest = hashlib.sha256(msgspec.json.encode(certificate)).hexdigest()[:_DIGITS].upper()
    certificate.look.fingerprint = "-".join(re.findall("....", digest))
    certificate.look.qr = qr.modules(str(code_of(number, serial, digest)))
