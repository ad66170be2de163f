"""Today's medcal beside a later one: a copy of the source, changed as a developer would change it."""

import json
import shutil
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

import pytest

import storage
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from storage import schema
from storage.tables import TABLES
from tests.storage.facts import dump, new_job
from tests.workflow.certificates.helpers import issued, ready

NEXT = schema.version() + 1
EDITS = [
    ("tables/jobs.py", 'Column("basis",', f'Column("witness", "", since={NEXT}), Column("basis",'),
    ("tables/jobs.py", 'Column("log",', f'Column("gain", "", integer=True, since={NEXT}), Column("log",'),
    (
        "tables/jobs.py",
        "TABLES = (",
        f'TABLES = (Table("photos", "", key=("job",), columns=(JOB,), since={NEXT}),',
    ),
    ("job_index.py", 'SEARCHED = ("customer",', 'SEARCHED = ("maker", "customer",'),
    ("job_index.py", "    customer: str\n", "    maker: str\n    customer: str\n"),
]
MEDCAL = "from medcal_tui.cli.main import main; sys.argv.insert(1, '--db'); main()"
USE_THE_ADDITIONS = """
import pathlib, sys, storage.store
store = storage.store.Store.open(pathlib.Path(sys.argv[1]), "x")
store.append("photos", {"job": sys.argv[2]})
store.append("job_fields", {"job": sys.argv[2], "name": "place", "value": "3F", "witness": "Gao Ming"})
store.append("warmup", {"job": sys.argv[2], "elapsed": 60, "value": "31.00", "gain": 3})
"""


@pytest.fixture
def later(tmp_path):
    source = shutil.copytree(Path(storage.__file__).parent, tmp_path / "later" / "storage")
    for name, old, new in EDITS:
        text = (source / name).read_text(encoding="utf-8")
        assert text.count(old) == 1
        (source / name).write_text(text.replace(old, new), encoding="utf-8")

    def run(db, *arguments, script=MEDCAL):
        # Windows' embeddable Python imports nothing from the working folder.
        first = f"import sys; sys.path.insert(0, {str(source.parent)!r})\n"
        return subprocess.check_output(
            [sys.executable, "-c", first + script, db, *arguments], encoding="utf-8"
        )

    return run


def test_a_later_version_migrates_verifies_and_exchanges(later, tmp_path, medcal):
    ward, office, stick, back = (tmp_path / name for name in ("ward.db", "office.db", "stick", "back"))
    with Lab.open(ward, "Lin Yue") as lab, Lab.open(office, "Gao Ming") as other:
        job = issued(lab, ready(lab, maker="Northlight")).id
        export_bundle(lab, stick)
        import_bundles(other, stick)
        draft = new_job(lab.store, serial="RW-1")
        earlier = export_bundle(lab, stick).bundle
        lab.store.append("warmup", {"job": draft, "value": "30.10"})
        early = export_bundle(lab, stick).bundle
        assert import_bundles(other, early).waiting == [early.name]
    before = dump(office)
    medcal("--db", ward, "export", job, "--to", tmp_path / "then")

    # The bundle that was set aside under the old schema merges under the new one.
    merged = json.loads(later(office, "sync", "import", earlier, "--json"))["merged"]
    assert merged == [earlier.name, early.name]
    (backup,) = tmp_path.glob("office-schema*.backup.db")
    assert dump(backup) == before
    assert later(office, "verify", "--json") == medcal("--db", ward, "verify", "--json").stdout
    assert job in later(office, "job", "list", "--search", "Northlight")
    later(office, "export", job, "--to", tmp_path / "now")
    then, now = ({f.name: f.read_bytes() for f in (tmp_path / name).iterdir()} for name in ("then", "now"))
    assert then == now and then

    later(office, draft, script=USE_THE_ADDITIONS)
    later(office, "sync", "export", back)
    untouched = ward.read_bytes(), office.read_bytes()
    assert "from a newer medcal" in medcal("--db", ward, "sync", "import", back, status=1).stderr
    assert "from a newer medcal" in medcal("--db", office, "verify", status=1).stderr
    assert (ward.read_bytes(), office.read_bytes()) == untouched
    later(ward, "sync", "import", back)
    assert later(ward, "verify", "--json") == later(office, "verify", "--json")


def test_the_first_schema_is_as_it_was_released():
    """If this fails, give the new table or column the next version as `since`, and rename or drop nothing."""
    first = {
        name: sorted((column.name, column.integer) for column in table.all_columns if column.since == 1)
        for name, table in TABLES.items()
        if table.since == 1
    }
    assert sha256(json.dumps(first, sort_keys=True).encode()).hexdigest()[:16] == "3f243f3eb86673b8"
