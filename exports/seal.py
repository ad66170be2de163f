"""Sealing PDFs with a key from a PKCS#12 file (PAdES, by pyHanko), and checking a seal. Never online."""

import logging
import warnings
from datetime import UTC, datetime
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from exports.errors import ExportError

_MAX_KEY_BYTES = 1_000_000
_FIELD = "Seal"


class Signer(NamedTuple):
    """Whose key it is, by the word of its own X.509 certificate."""

    name: str
    sha256: str


def available() -> bool:
    return find_spec("pyhanko") is not None


def require() -> None:
    if not available():
        raise ExportError(
            "Seals need the extra “sign”. Install medcal again with it: in its folder, {command}",
            command='pip install ".[sign]"',
        )
    # Their warnings and tracebacks would be written over the screen.
    warnings.filterwarnings("ignore", module="pyhanko")
    for name in ("pyhanko", "pyhanko_certvalidator"):
        logging.getLogger(name).handlers = [logging.NullHandler()]


def read_key_file(path: Path) -> bytes:
    require()
    if not path.is_file():
        raise ExportError("There is no key file “{path}”.", path=str(path))
    with path.open("rb") as file:
        content = file.read(_MAX_KEY_BYTES)
    if not content.startswith(b"\x30"):
        raise ExportError("“{path}” is not a PKCS#12 file (.p12 or .pfx).", path=str(path))
    return content


class Key:
    """An unlocked key, in memory only. The password is not kept."""

    def __init__(self, path: Path, password: str) -> None:
        content = read_key_file(path)
        from cryptography.exceptions import UnsupportedAlgorithm
        from cryptography.hazmat.primitives.asymmetric import ec, rsa
        from cryptography.hazmat.primitives.serialization import pkcs12
        from pyhanko.sign.signers import SimpleSigner

        secret, key, certificate = password.encode(errors="replace") or None, None, None
        try:
            key, certificate, _chain = pkcs12.load_key_and_certificates(content, secret)
        except UnsupportedAlgorithm:
            pass
        except (ValueError, TypeError):
            raise ExportError(
                "The password does not open “{path}”, or the file is damaged.", path=str(path)
            ) from None
        if not (certificate and isinstance(key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey)):
            raise ExportError(
                "“{path}” must hold an RSA or ECDSA key and its certificate. SM2 is not supported.",
                path=str(path),
            )
        first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
        if not first <= datetime.now(UTC) <= last:
            raise ExportError(
                "The key in “{path}” is valid only from {first} to {last}.",
                path=str(path),
                first=str(first.date()),
                last=str(last.date()),
            )
        self._signer: Any = SimpleSigner.load_pkcs12_data(content, other_certs=[], passphrase=secret)
        self.signer = _signer(self._signer.signing_cert)

    def seal(self, pdf: bytes) -> bytes:
        """The same bytes, with the signature appended. It covers them all."""
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign.fields import SigSeedSubFilter
        from pyhanko.sign.signers import PdfSignatureMetadata, sign_pdf

        about = PdfSignatureMetadata(field_name=_FIELD, subfilter=SigSeedSubFilter.PADES)
        sealed: BytesIO = sign_pdf(IncrementalPdfFileWriter(BytesIO(pdf)), about, signer=self._signer)
        return sealed.getvalue()


def sealed_by(content: bytes, original: bytes) -> Signer | None:
    """None unless `content` is `original` with one sound seal appended, and nothing else."""
    if not (content.startswith(original) and b"/ByteRange" in content[len(original) :]):
        return None
    require()
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.sign.validation import SignatureCoverageLevel, validate_pdf_signature
    from pyhanko_certvalidator import ValidationContext

    try:
        reader = PdfFileReader(BytesIO(content))
        (signature,) = reader.embedded_signatures
        own = signature.signer_cert
        # Whether the key deserves trust is the reader's question, not ours.
        status = validate_pdf_signature(
            signature, ValidationContext(trust_roots=[own], allow_fetching=False), skip_diff=True
        )
        sound = (
            status.intact
            and status.valid
            and status.coverage == SignatureCoverageLevel.ENTIRE_FILE
            and _adds_only_the_seal(reader, len(original))
        )
    except Exception:  # a damaged file can fail anywhere in the parser
        return None
    return _signer(own) if sound else None


def _adds_only_the_seal(reader: Any, length: int) -> bool:
    """Whoever seals could change a page in the same step, or draw over it with the seal itself.

    pyHanko's own comparison needs a form in the earlier revision, and a certificate has none.
    """
    from pyhanko.sign.diff_analysis.commons import compare_dicts

    xrefs = reader.xrefs
    if xrefs.total_revisions != 2 or xrefs.get_startxref_for_revision(0) > length:
        return False
    old, new = map(reader.get_historical_resolver, (0, 1))
    (field,) = list(reader.root["/AcroForm"]["/Fields"])
    if any(field.get_object()["/Rect"]) or old.root_ref != new.root_ref or xrefs.refs_freed_in_revision(1):
        return False
    about = (old.trailer_view.raw_get("/Info").reference, old.root.raw_get("/Metadata").reference)
    for reference in new.explicit_refs_in_revision():
        if reference.idnum >= old.trailer_view["/Size"] or reference in about:
            continue
        before, after = old(reference), new(reference)
        free = {"/AcroForm", "/Extensions", "/Version"} if reference == old.root_ref else {"/Annots"}
        notes = [[note.idnum for note in list(page.get("/Annots", ()))] for page in (before, after)]
        if "/Annots" in free and (before["/Type"] != "/Page" or notes[1] != [*notes[0], field.idnum]):
            return False
        if not compare_dicts(before, after, frozenset(free), raise_exc=False):
            return False
    return True


def _signer(certificate: Any) -> Signer:
    return Signer(certificate.subject.human_friendly, certificate.sha256.hex())
