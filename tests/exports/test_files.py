import errno
import os
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exports.errors import ExportError
from exports.files import WouldOverwrite, new_folder, safe_name, write_file, write_files


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("A1027", "A1027"),
        ("眼科-1", "眼科-1"),
        ("../../etc/passwd", "etc_passwd"),
        ('a<b>:"c|d?*\\', "a_b_c_d"),
        ("CON", "_CON"),
        ("nul.txt", "_nul.txt"),
        ("COM¹", "_COM1"),
        ("console", "console"),
        ("end. ", "end"),
        ("--help", "help"),
        ("..", "_"),
        ("", "_"),
    ],
)
def test_safe_names(text, name):
    assert safe_name(text) == name


@given(st.text(max_size=200))
def test_any_text_gives_a_name_that_windows_accepts(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) <= 60
    assert not re.search(r'[<>:"/\\|?*\x00-\x20]|^\.|\.$', name)


def test_writing_the_same_again_succeeds_and_touches_nothing(tmp_path):
    folder = tmp_path / "new" / "deep"
    assert write_files(folder, {"a": b"1", "b": b"2"}) == [folder / "a", folder / "b"]
    os.utime(folder / "a", (1000, 1000))
    write_files(folder, {"a": b"1", "b": b"2"})
    assert (folder / "a").stat().st_mtime == 1000
    assert contents(folder) == {"a": b"1", "b": b"2"}


def test_one_differing_file_stops_the_whole_set(tmp_path):
    write_file(tmp_path / "b", b"mine")
    with pytest.raises(WouldOverwrite, match="b” already exists"):
        write_files(tmp_path, {"a": b"1", "b": b"2"})
    assert contents(tmp_path) == {"b": b"mine"}
    write_files(tmp_path, {"a": b"1", "b": b"2"}, overwrite=True)
    assert contents(tmp_path) == {"a": b"1", "b": b"2"}


def test_a_locked_file_puts_back_what_was_already_replaced(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": b"old a", "c": b"old c"})
    replace = Path.replace

    def locked(source, target):
        if target.name == "c":
            raise PermissionError(errno.EACCES, "Open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(ExportError, match=r"c”: Open in another program.*Excel"):
        write_files(tmp_path, {"a": b"1", "b": b"2", "c": b"3"}, overwrite=True)
    assert contents(tmp_path) == {"a": b"old a", "c": b"old c"}


@pytest.mark.parametrize("step", ["rename", "replace"])
def test_a_virus_scanner_is_waited_for(tmp_path, monkeypatch, step):
    real, refusals = getattr(Path, step), [32, 5]

    def scanned(source, target):
        if refusals:
            error = PermissionError(errno.EACCES, "Access is denied")
            error.winerror = refusals.pop()
            raise error
        return real(source, target)

    monkeypatch.setattr(Path, step, scanned)
    with new_folder(tmp_path / "set") as staging:
        (staging / "a").write_bytes(b"1")
    write_file(tmp_path / "set" / "a", b"2", overwrite=True)
    assert not refusals and contents(tmp_path / "set") == {"a": b"2"}


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks open files")
@pytest.mark.parametrize("sharing", [1, 0], ids=["as-excel-does", "exclusively"])
def test_a_file_that_is_open_elsewhere_is_named(tmp_path, sharing):
    import _winapi as windows

    write_files(tmp_path, {"a": b"old", "c.csv": b"old"})
    access = windows.GENERIC_READ | windows.GENERIC_WRITE
    held = windows.CreateFile(str(tmp_path / "c.csv"), access, sharing, 0, windows.OPEN_EXISTING, 0, 0)
    with pytest.raises(ExportError, match=r"c\.csv”.*open in Excel"):
        write_files(tmp_path, {"a": b"new", "b": b"new", "c.csv": b"new"}, overwrite=True)
    windows.CloseHandle(held)
    assert contents(tmp_path) == {"a": b"old", "c.csv": b"old"}


def test_a_full_disk_leaves_nothing_behind(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ExportError, match="No space left"):
        write_files(tmp_path, {"a": b"1"})
    assert contents(tmp_path) == {}


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: (tmp_path / "b").write_bytes(b"theirs"))
    with pytest.raises(WouldOverwrite):
        write_files(tmp_path, {"a": b"1", "b": b"2"})
    assert contents(tmp_path) == {"b": b"theirs"}


def test_a_stick_without_hard_links(tmp_path, monkeypatch):
    def unsupported(source, target):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", unsupported)
    write_file(tmp_path / "a", b"1")
    assert contents(tmp_path) == {"a": b"1"}


def test_a_file_in_place_of_the_folder(tmp_path):
    (tmp_path / "out").write_bytes(b"")
    with pytest.raises(ExportError, match="is a file, not a folder"):
        write_files(tmp_path / "out", {"a": b"1"})


def test_a_new_folder_appears_whole_or_not_at_all(tmp_path):
    with pytest.raises(KeyError), new_folder(tmp_path / "set") as staging:
        (staging / "a").write_bytes(b"1")
        raise KeyError
    assert list(tmp_path.iterdir()) == []
    with new_folder(tmp_path / "set") as staging:
        (staging / "a").write_bytes(b"1")
        assert not (tmp_path / "set").exists()
    with pytest.raises(WouldOverwrite), new_folder(tmp_path / "set"):
        pass
    assert contents(tmp_path / "set") == {"a": b"1"}
