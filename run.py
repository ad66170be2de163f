#!/usr/bin/env python3
"""Run medcal, or its tests, from a checkout. The first run makes an environment in .venv.

python run.py demo          any medcal command
python run.py test          the tests; further arguments go to pytest
python run.py lint          ruff, mypy and the import contracts
python run.py portable DIR --python EMBEDDABLE.zip      the zip for Windows
python run.py pins          choose anew the versions in that zip
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LINTERS = (
    ["-m", "ruff", "check", "."],
    ["-m", "ruff", "format", "--check", "."],
    ["-m", "mypy"],
    ["-m", "mypy", "--platform", "win32", "--cache-dir", ".mypy_cache/win32"],
    ["-c", "from importlinter.cli import lint_imports_command as run; run()"],
)


def make_environment() -> None:
    if not (PYTHON.exists() and any(ENVIRONMENT.glob("installed-*"))):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        (ENVIRONMENT / "installed-pip").touch()


def run_tool(module: str, arguments: list[str]) -> int:
    """In the caller's working folder, where the paths that they typed begin."""
    return subprocess.call(
        [str(PYTHON), "-m", module, *arguments], env=os.environ | {"PYTHONPATH": str(ROOT)}
    )


def prepare(extra: str) -> None:
    """Install the project with this extra, unless that was done for this pyproject.toml in this folder."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra or 'app'}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. This is done once.", file=sys.stderr)
    make_environment()
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable"]
    if subprocess.call([str(PYTHON), *install, f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed. Without a network, see docs/technician/install.md.")
    stamp.write_text(wanted, encoding="ascii")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("medcal needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        prepare("test")
        # Many tests wait for an instrument's time-out, so each core takes two.
        workers = ["-n", str(min(2 * (os.cpu_count() or 1), 8)), "--dist", "worksteal"]
        return subprocess.call([str(PYTHON), "-m", "pytest", *workers, *arguments[1:]], cwd=ROOT)
    if arguments == ["lint"]:
        prepare("test,lint")
        return max(abs(subprocess.call([str(PYTHON), *linter], cwd=ROOT)) for linter in LINTERS)
    if arguments[:1] == ["portable"]:
        make_environment()
        return run_tool("tools.portable.build", arguments[1:])
    if arguments == ["pins"]:
        prepare("test")
        return run_tool("tools.portable.pins", [])
    prepare("")
    command = [str(PYTHON), "-m", "medcal_tui", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
