"""The first release, taken from the repository's history, as a baseline."""

import compileall
import subprocess
import sys
from pathlib import Path

RELEASE = "bf0c68f"


def python_of_release(folder: Path) -> tuple[str, ...]:
    """Unpack it into a new folder. Returns a command for a Python that imports it, and not this checkout."""
    folder.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    compileall.compile_dir(folder, quiet=1)
    return "env", f"PYTHONPATH={folder}", sys.executable, "-P"


def released(folder: Path) -> tuple[str, ...]:
    return *python_of_release(folder), "-m", "medcal_tui"
