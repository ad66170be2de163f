"""The Windows zip, as far as it can be checked without a network or Wine. `.ci/wine` runs the real one."""

import re
import subprocess
import sys
import zipfile

import pytest
from packaging.utils import canonicalize_name

from tools.portable import build, pins

# A DOS header that points to a PE header at 0x40, which names the processor.
PROGRAM = b"MZ".ljust(0x3C, b"\0") + b"\x40\0\0\0PE\0\0"
PYTHON = {"python.exe": PROGRAM + b"\x64\x86", "python313._pth": b"python313.zip\n.\n", "LICENSE.txt": b"PSF"}
WHEEL = {
    "gauge/__init__.py": b"",
    "gauge-1.0.data/purelib/dial.py": b"",
    "gauge-1.0.data/scripts/gauge": b"#!python",
    "gauge-1.0.dist-info/METADATA": b"Name: gauge\nVersion: 1.0\nLicense-Expression: MIT\n",
    "gauge-1.0.dist-info/licenses/TERMS": b"Permission is granted",
}


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def test_the_pins_satisfy_the_project():
    lines = [line for line in build.PINS.read_text(encoding="ascii").splitlines() if line[0] != "#"]
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", line) for line in lines)
    pinned = dict(line.split("==") for line in lines)
    unmet = [
        str(wanted)
        for wanted in pins.wanted()
        if not (version := pinned.get(canonicalize_name(wanted.name))) or version not in wanted.specifier
    ]
    assert "typst" in pinned and unmet == [], "run: python run.py pins"


@pytest.mark.parametrize("inside", ["", "python-3.13.2-embed-amd64/"])
def test_the_zip_holds_the_program_its_launchers_and_the_licences(tmp_path, inside):
    given = zipped(tmp_path / "python.zip", {inside + name: data for name, data in PYTHON.items()})
    version, python = build.interpreter(given)
    files = build.contents(python, [zipped(tmp_path / "gauge.whl", WHEEL)])
    program = re.search(rb"%~dp0(program-\w+)\\python.exe", files["medcal.cmd"])[1].decode()
    assert version == "3.13" and files[f"{program}/python.exe"] == PYTHON["python.exe"]
    assert b"\r\nLib/site-packages\r\n" in files[f"{program}/python313._pth"]
    for name in ("dial.py", "gauge/__init__.py", "medcal_tui/locale/zh/jobs.po", "exports/pdf.py"):
        assert f"{program}/Lib/site-packages/{name}" in files
    assert files["licences/gauge-1.0/TERMS"] and files["licences/Python/LICENSE.txt"] == b"PSF"
    assert not [name for name in files if re.search("__pycache__|/scripts/|wine_gaps", name)]
    for name in ("medcal.cmd", "Start medcal.cmd", "Try the demo.cmd"):
        assert files[name].count(b"\n") == files[name].count(b"\r\n") > 0
    # Another version unzipped over this one shares no file of the program.
    other = build.contents(python, [zipped(tmp_path / "gauge.whl", WHEEL | {"gauge/new.py": b""})])
    assert not [name for name in other if name.startswith(program)]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (None, "No such file"),
        (b"MZ", "not a whole zip"),
        ({"python.exe": PYTHON["python.exe"]}, "embeddable package"),
        (PYTHON | {"python.exe": PROGRAM + b"\x4c\x01"}, "64-bit"),
        ({"python.exe": PYTHON["python.exe"], "python38._pth": b""}, "Python 3.8"),
    ],
)
def test_the_wrong_python_is_refused_and_nothing_is_written(tmp_path, files, said):
    given = tmp_path / "python.zip"
    if isinstance(files, bytes):
        given.write_bytes(files)
    elif files:
        zipped(given, files)
    command = [sys.executable, "-m", "tools.portable.build", tmp_path / "dist", "--python", given]
    done = subprocess.run(command, cwd=build.ROOT, capture_output=True, text=True, errors="replace")
    assert done.returncode == 1 and said in done.stderr and len(done.stderr.splitlines()) == 1
    assert not (tmp_path / "dist").exists()
