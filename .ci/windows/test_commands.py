"""The zip's commands, under Wine with code page 936."""

import json
import os
import shutil
import subprocess
import sys
import threading
import zipfile
from contextlib import closing

import pypdfium2

from medcal_tui.workflow.lab import Lab
from tests.cases import CASES, EXPECTED
from tests.devices.bench import Far
from tests.workflow.certificates.helpers import prepared


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_zip_is_small_and_holds_no_stand_in(archive):
    with zipfile.ZipFile(archive) as opened:
        names = opened.namelist()
    assert "medcal.cmd" in names and archive.stat().st_size < 80_000_000
    assert not [
        name
        for name in names
        if name.endswith((".pth", ".so")) or "wine" in name or "bcryptprimitives" in name
    ]
    # Explorer unpacks no path past 260 characters, and the user's own folders need their share.
    assert max(map(len, names)) < 140


def test_a_job_through_to_pdf_and_sync_and_the_same_bytes_on_linux(windows, tmp_path):
    with Lab.open(windows.database, "林悦") as lab:
        job = prepared(lab).id
    shutil.copy(CASES / "warmer.csv", windows.work / "读 数.csv")
    windows.medcal("job", "import", job, "读 数.csv")
    shown = json.loads(windows.medcal("job", "show", job, "--json"))
    for got, expected in zip(shown["results"], EXPECTED[0]["results"], strict=True):
        assert abs(got["value"] - expected["value"]) < 1e-6 and abs(got["U"] - expected["U"]) < 1e-6
    windows.medcal("certificate", "check", job, "--by", "陈静")
    number = windows.medcal("certificate", "issue", job, "--by", "Zhou Ming").strip()
    windows.medcal("export", number, "--to", "证 书", "--format", "md,csv,pdf")
    windows.medcal("sync", "export", "U 盘")
    there = contents(windows.work / "证 书")
    (pdf,) = (data for name, data in there.items() if name.endswith("certificate.pdf"))
    text = "".join(page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(pdf))
    assert number in text and "仁和医院" in text and "DRAFT" not in text

    for arguments in (
        ("sync", "import", windows.work / "U 盘"),
        ("verify",),
        ("export", number, "--to", tmp_path / "out", "--format", "md,csv,pdf"),
    ):
        command = [sys.executable, "-m", "medcal_tui", "--lang", "en", *arguments]
        subprocess.run(command, env=os.environ | {"MEDCAL_HOME": str(tmp_path)}, check=True, timeout=300)
    assert contents(tmp_path / "out") == there


def test_arguments_stay_as_typed_and_a_failure_keeps_its_status(windows):
    (windows.work / "a.db").touch()
    new = ("--db", "~\\病房.db", "job", "new", "infant-warmer")
    windows.medcal(*new, "--serial", "~B7", "--set", "model=$$5", "--customer", "*.db")
    (path,) = windows.unpacked.parent.glob("users/*/病房.db")
    found = windows.medcal("--db", path, "job", "list", "--json")
    job = json.loads(windows.medcal("--db", path, "job", "show", json.loads(found)[0]["id"], "--json"))
    path.unlink()
    assert [job["details"][name] for name in ("serial", "model", "customer")] == ["~B7", "$$5", "*.db"]
    assert "没有" in windows.medcal("--lang", "zh", "job", "show", "ZZZZ", status=1)


def test_the_published_examples_and_a_workbook(windows):
    windows.medcal("selfcheck")
    windows.medcal("device", "template", "--to", "设备.xlsx")
    assert "Unexpected" not in windows.medcal("evaluate", "infant-warmer", "设备.xlsx", status=1)


def test_a_com_port_is_read(windows):
    link, stop = windows.unpacked.parents[1] / "dosdevices" / "com7", threading.Event()
    with closing(Far()) as far:

        def stream():
            while not stop.wait(0.2):
                far.send(b"35.41 36.20\r\n")

        link.symlink_to(far.port)
        (sender := threading.Thread(target=stream)).start()
        try:
            lines = windows.medcal("read", "line", "COM7", "--count", 3, "--timeout", 120, "--json")
        finally:
            stop.set()
            sender.join()
            link.unlink()
    assert [json.loads(line)["values"] for line in lines.splitlines()] == [["35.41", "36.20"]] * 3
    assert "COM7" in windows.medcal("read", "line", "COM7", "--count", 1, "--timeout", 1, status=1)


def test_windows_is_asked_to_stay_awake(windows):
    # Setting the state returns the one before it.
    script = (
        "import ctypes; from medcal_tui.ui.terminal.awake import Awake; awake = Awake()\n"
        "def state(): return ctypes.windll.kernel32.SetThreadExecutionState(0) & 3\n"
        "awake.hold(True); print(state()); awake.hold(False); print(state())"
    )
    assert windows.run(windows.python, "-c", script).split() == ["3", "0"]
