import random
import shutil
import subprocess
from io import BytesIO

import pytest

from exports import pdf, seal, templates
from exports.errors import ExportError
from tests.exports.keys import PASSWORD, key_file, signature_holds
from tests.exports.samples import sample

pytest.importorskip("pyhanko")


@pytest.fixture(scope="module")
def sealed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seal")
    key = seal.Key(key_file(folder / "lab.p12"), PASSWORD)
    original = pdf.render(sample(), templates.load(folder))
    return key, original, key.seal(original)


def test_a_seal_holds_and_any_changed_byte_breaks_it(sealed):
    key, original, content = sealed
    assert signature_holds(content) and seal.sealed_by(content, original) == key.signer
    assert "Eastbank" in key.signer.name
    rng = random.Random(1)
    for at in (*rng.sample(range(len(original)), 5), len(original) + 40, len(content) - 3):
        changed = content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]
        assert not signature_holds(changed) and seal.sealed_by(changed, original) is None
    assert seal.sealed_by(content + b"\n% more", original) is None


@pytest.mark.skipif(not shutil.which("pdfsig"), reason="needs poppler")
def test_poppler_agrees(sealed, tmp_path):
    def verdict(content):
        (tmp_path / "a.pdf").write_bytes(content)
        return subprocess.run(["pdfsig", "-nocert", tmp_path / "a.pdf"], capture_output=True).stdout

    assert b"Signature is Valid" in verdict(sealed[2]) and b"Total document signed" in verdict(sealed[2])
    assert b"Digest Mismatch" in verdict(sealed[2].replace(b"7K3M9QX2", b"7K3M9QX3", 1))


@pytest.mark.parametrize("apart", [True, False])
def test_a_page_changed_before_sealing_is_noticed(sealed, apart):
    from pyhanko.pdf_utils.generic import StreamObject
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign.signers import PdfSignatureMetadata, sign_pdf

    key, original, _content = sealed
    writer, out = IncrementalPdfFileWriter(BytesIO(original)), BytesIO()
    writer.add_stream_to_page(1, writer.add_object(StreamObject(stream_data=b"1 g 0 0 500 800 re f")))
    if apart:
        writer.write(out)
        forged = key.seal(out.getvalue())
    else:
        forged = sign_pdf(writer, PdfSignatureMetadata(field_name="Seal"), signer=key._signer).getvalue()
    assert forged.startswith(original) and signature_holds(forged)
    assert seal.sealed_by(forged, original) is None


def test_keys_that_cannot_serve(tmp_path, caplog):
    (tmp_path / "text.p12").write_text("-----BEGIN", encoding="ascii")
    for path, password, message in [
        (key_file(tmp_path / "a.p12"), "wrong-4410", "password does not open"),
        (tmp_path / "a.p12", "", "password does not open"),
        (key_file(tmp_path / "old.p12", days=-1), PASSWORD, "valid only from"),
        (tmp_path / "text.p12", PASSWORD, "not a PKCS#12"),
        (tmp_path, PASSWORD, "no key file"),
    ]:
        with pytest.raises(ExportError, match=message) as caught:
            seal.Key(path, password)
        assert not password or password not in str(caught.value) + caplog.text
    assert seal.Key(key_file(tmp_path / "open.p12", password=""), "").signer.sha256
