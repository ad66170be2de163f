import json
import sys

import pytest

from tests.exports.keys import PASSWORD, key_file, signature_holds
from tests.exports.samples import png, shows
from tests.workflow.certificates.helpers import issued, ready


def test_an_image_a_seal_and_a_verdict_by_command(lab, medcal, tmp_path, monkeypatch):
    (tmp_path / "seal.png").write_bytes(png((255, 0, 0)))
    medcal("image", "set", "seal", "seal.png")
    assert "whose" in medcal("image", "set", "signature", "seal.png", status=1).stderr
    job = issued(lab, ready(lab, "infrared-mammary"))
    export = ("export", job.id, "--to", "out", "--sign", key_file(tmp_path / "lab.p12"))
    assert "MEDCAL_SIGN_PASSWORD" in medcal(*export, status=1).stderr
    monkeypatch.setenv("MEDCAL_SIGN_PASSWORD", PASSWORD)
    done = medcal(*export)
    (path,) = tmp_path.glob("out/*-certificate.pdf")
    assert signature_holds(path.read_bytes()) and shows(path.read_bytes(), (255, 0, 0))
    answer = json.loads(medcal("certificate", "verify", path, "--json").stdout)
    assert (answer["status"], answer["number"]) == ("current", job.number) and answer["seal"]["sha256"]
    assert medcal("certificate", "verify", "N-404", status=1).stdout.startswith("UNKNOWN")
    kept = b"".join(file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())
    assert PASSWORD.encode() not in kept and PASSWORD not in done.stdout + done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_a_terminal_is_asked_and_shows_nothing(lab, tmp_path):
    from tests.terminal import MEDCAL, Terminal

    job, key = issued(lab, ready(lab, "infrared-mammary")), key_file(tmp_path / "lab.p12")
    with Terminal(*MEDCAL, "export", job.id, "--to", str(tmp_path / "out"), "--sign", str(key)) as terminal:
        terminal.until("Password:")
        terminal.send(PASSWORD + "\r")
        terminal.until("sha256")
        assert "7391" not in terminal.text
    assert signature_holds(next(tmp_path.glob("out/*-record.pdf")).read_bytes())
