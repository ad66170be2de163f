import json
import sqlite3
from contextlib import closing

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.database import back_up, rebuild_indexes, verify_database
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.bundles import export_bundle
from storage.errors import Damaged
from storage.facts import STAMP
from storage.store import Store
from storage.tables import TABLES
from tests.storage.facts import dump, findings, new_job, reading, tamper


@pytest.fixture
def ids(store):
    """Readings 1 to 3 from one run of the program, and 4 to 6 from the next."""
    job, made = new_job(store, customer="东湖医院"), {}
    with Store.open(store.path, "Gao Ming") as later:
        for row in range(1, 7):
            made[row] = (store if row < 4 else later).append("readings", reading(job, row, f"3{row}.0")).id
    assert findings(store) == []
    return made


@pytest.mark.parametrize("column", [name for name in TABLES["readings"].names if name != "id"])
def test_a_change_to_any_column_names_that_row_alone(store, ids, column):
    tamper(store.path, f'UPDATE readings SET "{column}" = "{column}" || 1 WHERE row = 2')
    assert findings(store) == [("altered", ids[2])]


@pytest.mark.parametrize("value", ["x'33322e30'", "CAST(x'ff' AS TEXT)", "''", "'32.00'"])
def test_a_value_of_another_type_or_spelling_is_a_change(store, ids, value):
    tamper(store.path, f"UPDATE readings SET value = {value} WHERE row = 2")
    assert findings(store) == [("altered", ids[2])]


@pytest.mark.parametrize("row", range(1, 7))
def test_any_removed_row_is_named(store, ids, row):
    tamper(store.path, f"DELETE FROM readings WHERE row = {row}")
    assert findings(store) == [("removed", ids[row])]


@pytest.mark.parametrize("row", [1, 4])
@pytest.mark.parametrize("with_head", [False, True])
def test_a_removed_segment_is_found(store, ids, row, with_head):
    segment = ids[row].split("-")[0]
    statements = [f"DELETE FROM {table} WHERE id LIKE '{segment}%'" for table in TABLES]
    tamper(store.path, *statements, *[f"DELETE FROM heads WHERE segment = '{segment}'"] * with_head)
    assert findings(store) == (
        [("trail", None), ("trail", ids[row + 2])] if with_head else [("removed", f"{segment}-00000000")]
    )


def test_a_removed_tail_is_found_though_its_head_was_moved_back(store, ids):
    tamper(
        store.path,
        "DELETE FROM readings WHERE row = 6",
        "UPDATE heads SET count = count - 1, hash = (SELECT hash FROM readings WHERE row = 5)"
        f" WHERE segment = '{ids[6][:-9]}'",
    )
    assert findings(store) == [("trail", None), ("trail", ids[6])]


@pytest.mark.parametrize("form", ["{segment}-00000099", "{segment}-00000001", "{segment}-2", "forged", ""])
def test_an_inserted_row_is_named(store, ids, form):
    fake = form.format(segment=ids[1][:-9])
    others = ", ".join(f'"{name}"' for name in TABLES["readings"].names[1:])
    tamper(store.path, f"INSERT INTO readings SELECT '{fake}', {others} FROM readings WHERE row = 2")
    assert findings(store) == [("inserted", fake)]


def test_every_table_is_covered(store):
    made = [store.append(name, {}).id for name in TABLES if name != "segments"]
    for name, table in TABLES.items():
        tamper(store.path, f'UPDATE "{name}" SET "{table.names[len(STAMP)]}" = \'x\' WHERE rowid = 1')
    assert [fact for kind, fact in findings(store) if kind == "altered"][1:] == made


@pytest.mark.parametrize(
    ("sql", "kind"),
    [
        ("DROP TRIGGER readings_no_update", "schema"),
        ("CREATE TRIGGER quiet BEFORE INSERT ON readings BEGIN SELECT RAISE(IGNORE); END", "schema"),
        ("UPDATE job_index SET state = 'issued'", "index"),
        ("DELETE FROM job_index", "index"),
        ("UPDATE job_index SET position = 77", "index"),
        ("INSERT INTO conflicts VALUES ('recipes', '{}', '')", "index"),
        ("INSERT INTO job_search (job_search) VALUES ('delete-all')", "index"),
        ("INSERT INTO conflicts VALUES ('readings', '{}', '')", "index"),
    ],
)
def test_what_is_built_on_the_facts_is_checked_and_can_be_rebuilt(store, ids, sql, kind):
    before = dump(store.path)
    with closing(sqlite3.connect(store.path)) as db:
        db.executescript(sql)
    assert set(findings(store)) == {(kind, None)}
    rebuild_indexes(Lab(store))
    assert (findings(store), dump(store.path), len(store.jobs("湖"))) == ([], before, 1)


def test_a_clock_that_was_put_back_is_found(store, ids):
    tamper(store.path, "UPDATE trail SET clock = clock - 1")
    assert findings(store) == [("trail", None)]


def test_an_emptied_file_is_not_said_to_agree_with_its_trail(store, ids, medcal):
    store.close()
    store.path.write_bytes(b"")
    assert "The database is empty" in medcal("--db", store.path, "verify").stdout


@pytest.mark.parametrize("sql", ["DELETE FROM trail", "UPDATE trail SET seal = 'x'", "DROP TABLE warmup"])
def test_missing_bookkeeping_or_tables_are_damage(store, ids, sql):
    with closing(sqlite3.connect(store.path)) as db:
        db.executescript(sql)
    with pytest.raises(Damaged, match=r"is damaged .*(trail|warmup)"):
        findings(store)


def test_writing_during_a_check_raises_no_alarm(store, ids):
    with Store.open(store.path, "Gao Ming") as other:
        verdict = verify_database(Lab(store), lambda done, total: new_job(other, serial="1"))
    assert (verdict.problems, len(store.jobs())) == (0, 3)


def test_a_tampered_row_is_not_exported(store, ids, tmp_path):
    tamper(store.path, "UPDATE readings SET value = '9' WHERE row = 2")
    with pytest.raises(Refusal, match=ids[2]):
        export_bundle(Lab(store), tmp_path / "stick")
    assert (list((tmp_path / "stick").iterdir()), store.unexported_count()) == ([], 1)


def test_the_command_names_the_row_and_exits_1(store, ids, medcal):
    assert "agrees with its audit trail. Records: 10;" in medcal("--db", store.path, "verify").stdout
    tamper(store.path, "UPDATE readings SET value = '99.9' WHERE row = 2")
    done = medcal("--db", store.path, "verify", "--rebuild", "--json", status=1)
    assert f"Record {ids[2]} was altered: readings" in done.stderr
    assert "series=t1, row=2, value=99.9" in done.stderr
    assert [(p["kind"], p["id"]) for p in json.loads(done.stdout)["problems"]] == [("altered", ids[2])]


def test_a_backup_holds_what_is_committed_while_another_writes(store, ids, medcal):
    before = dump(store.path)
    with store.transaction():
        new_job(store)
        copy = medcal("--db", store.path, "backup").stdout.strip()
    assert dump(copy) == before


def test_a_backup_never_replaces_a_file(store, tmp_path):
    lab = Lab(store)
    assert len({back_up(lab, tmp_path / "copies") for _ in range(3)}) == 3
    with pytest.raises(Refusal, match="already exists"):
        back_up(lab, store.path)
