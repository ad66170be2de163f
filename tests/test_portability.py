"""What can be checked for Windows without Windows."""

import ast
import os
import sys
from pathlib import Path

import click

from medcal_tui.cli.home_paths import expand_home
from tools.messages import PACKAGES

POSIX_ONLY = ("termios", "tty", "pty", "fcntl", "pwd", "grp", "resource")


def test_no_module_needs_a_posix_only_import():
    files = [file for package in PACKAGES for file in package.rglob("*.py")]
    found = []
    for file in (file for file in files if file.name != "posix.py"):
        for node in ast.parse(file.read_text(encoding="utf-8")).body:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) else []
            found += [(file.name, name) for name in names if name in POSIX_ONLY or name.endswith(".posix")]
    assert len(files) > 100 and found == []


def test_output_is_utf8_whatever_the_code_page(medcal, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert "婴儿辐射保暖台" in medcal("--lang", "zh", "procedures").stdout


def test_on_windows_a_tilde_is_the_home_folder_in_paths_alone(monkeypatch):
    @click.command()
    @click.argument("procedure")
    @click.argument("files", nargs=-1, type=click.Path(path_type=Path))
    @click.option("--serial")
    def command(**given):
        return given

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        expand_home(command)
    given = command.main(["~/my.toml", "~", "~/a", "~$b.xlsx", "--serial", "~/7"], standalone_mode=False)
    home = Path.home()
    assert given == {
        "procedure": f"{home}/my.toml",
        "files": (home, home / "a", Path("~$b.xlsx")),
        "serial": "~/7",
    }


def test_paths_may_hold_spaces_chinese_and_uri_characters(medcal, tmp_path):
    path = tmp_path / "校准 #1 100%" / ("a?b.db" if os.name == "posix" else "a b.db")
    job = medcal("--db", path, "job", "new", "infant-warmer", "--serial", "CON").stdout.strip()
    medcal("--db", path, "export", job, "--to", tmp_path / "出 口")
    assert path.is_file() and job in medcal("--db", path, "job", "list").stdout
    assert all(file.name.split(".")[0] != "CON" for file in (tmp_path / "出 口").iterdir())
