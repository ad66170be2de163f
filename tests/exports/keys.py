"""Keys made for a test, and a check of a PDF's signature that owes nothing to pyHanko."""

import hashlib
import re
from datetime import UTC, datetime, timedelta

PASSWORD = "pässword-7391"


def key_file(path, name="Eastbank Institute of Metrology", days=30, password=PASSWORD):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import pkcs12

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    who = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    builder = x509.CertificateBuilder(
        who, who, key.public_key(), 1, now - timedelta(9), now + timedelta(days)
    )
    lock = (
        serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    )
    path.write_bytes(
        pkcs12.serialize_key_and_certificates(b"k", key, builder.sign(key, hashes.SHA256()), None, lock)
    )
    return path


def signature_holds(pdf):
    """By ISO 32000 12.8 and RFC 5652 5.4: the whole file's digest is among the attributes that are signed."""
    # asn1crypto fixes its names at first use, so those of tsp must be in before pyHanko can sign here.
    from asn1crypto import cms, tsp  # noqa: F401
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import ec

    found = re.search(rb"/ByteRange ?\[ ?0 (\d+) (\d+) (\d+)", pdf)
    if not found:
        return False
    gap, rest, length = map(int, found.groups())
    signed = cms.ContentInfo.load(bytes.fromhex(pdf[gap + 1 : rest - 1].decode()))["content"]
    (signer,) = signed["signer_infos"]
    x509.load_der_x509_certificate(signed["certificates"][0].chosen.dump()).public_key().verify(
        signer["signature"].native, b"\x31" + signer["signed_attrs"].dump()[1:], ec.ECDSA(hashes.SHA256())
    )
    (digest,) = (
        a["values"][0].native for a in signer["signed_attrs"] if a["type"].native == "message_digest"
    )
    return rest + length == len(pdf) and digest == hashlib.sha256(pdf[:gap] + pdf[rest:]).digest()
