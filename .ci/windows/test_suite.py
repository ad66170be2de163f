"""Folders of tests/ that also run inside Wine, on the zip's own packages."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("folder", ["storage", "exports", "released"])
def test_inside_wine(windows, folder):
    for name in ("tests", "tools", "docs"):
        shutil.copytree(ROOT / name, windows.work / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", windows.work)
    windows.environment["TEST_LIBRARIES"] = f"Z:{os.environ['WINE_FOLDER']}/testing"
    options = ("-q", "-rs", "--tb=short", "--basetemp=tmp", f"tests/{folder}")
    report = windows.run(windows.python, "-m", "pytest", *options, seconds=1200)
    print(report)
    assert " passed" in report
