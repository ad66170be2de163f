import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from storage import schema
from storage.errors import StorageError
from storage.facts import Column, Table
from storage.store import Store
from storage.tables import TABLES
from tests.storage.facts import findings, new_job


def execute(path, sql):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(sql)


def foreign(path):
    path.unlink()
    execute(path, "CREATE TABLE recipes (name)")


def clip(path):
    """The last page holds data, so that the schema still reads."""
    execute(path, "INSERT INTO settings VALUES ('filler', hex(zeroblob(100000)))")
    path.write_bytes(path.read_bytes()[:-1])


def scribble(path):
    data = bytearray(path.read_bytes())
    data[-8192:] = b"\xff" * 8192
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: execute(path, "PRAGMA user_version = 999"), "newer medcal .schema 999"),
        (foreign, "not a medcal database"),
        (lambda path: path.write_text("skin,t1\n" * 100), "not a medcal database"),
        (lambda path: path.write_bytes(b"x"), "not a medcal database"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
        (clip, r"damaged .\d+ of \d+ bytes"),
        (scribble, "damaged"),
    ],
)
def test_a_file_that_is_newer_foreign_or_damaged_is_refused_and_untouched(store, spoil, message):
    new_job(store)
    store.close()
    spoil(store.path)
    before = store.path.read_bytes()
    with pytest.raises(StorageError, match=message):
        Store.open(store.path, "x")
    assert {path: path.read_bytes() for path in store.path.parent.iterdir()} == {store.path: before}


def test_a_folder_is_no_database(tmp_path):
    with pytest.raises(StorageError, match="is a folder"):
        Store.open(tmp_path, "x")


def test_several_processes_create_one_database_at_once(tmp_path):
    script = (
        "import sys, pathlib, sqlite_utils; from storage.store import Store\n"
        "print(flush=True); input()\n"
        "Store.open(pathlib.Path(sys.argv[1]), 'x').append('jobs', {'job': sys.argv[2]})"
    )
    path, pipe = tmp_path / "new" / "a.db", subprocess.PIPE
    racers = [
        subprocess.Popen([sys.executable, "-c", script, path, j], stdin=pipe, stdout=pipe) for j in "ABC"
    ]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        racer.stdin.write(b"\n")
        racer.stdin.flush()
    for racer in racers:
        racer.communicate(timeout=120)
        assert racer.returncode == 0
    with Store.open(path, "x") as store:
        assert (sorted(summary.job for summary in store.jobs()), findings(store)) == (["A", "B", "C"], [])


def upgrade(monkeypatch):
    """A later medcal, with two more columns and another table."""
    since, old = schema.version() + 1, TABLES["readings"]
    added = (Column("probe", "", since=since), Column("gain", "", integer=True, since=since))
    monkeypatch.setitem(
        TABLES, "readings", Table("readings", "", key=old.key, columns=(*old.columns, *added))
    )
    monkeypatch.setitem(TABLES, "photos", Table("photos", "", key=("probe",), columns=added, since=since))


def test_a_migration_that_fails_half_way_changes_nothing(store, monkeypatch):
    new_job(store)
    execute(store.path, "CREATE TABLE photos (mine)")
    before = store.path.read_bytes()
    upgrade(monkeypatch)
    with pytest.raises(StorageError, match="photos"):
        Store.open(store.path, "x")
    assert {path: path.read_bytes() for path in store.path.parent.iterdir()} == {store.path: before}
