"""What only a server has: roles, passwords, many senders at once, and links that break."""

import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psycopg
import pytest

from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import prefill
from medcal_tui.workflow.sync.bundles import Wishes, export_bundle, import_bundles, remember_place
from medcal_tui.workflow.sync.places import Address, parse_place, prepare_server
from storage.errors import StorageError
from tests.postgres import HOST, query
from tests.storage.facts import dump, new_job, reading
from tests.workflow.certificates.helpers import issued, ready

SECRET = "s3cr@t/Zq"
TYPED = "s3cr%40t%2FZq"
LIFT = "SET session_replication_role = replica; "  # as only a superuser can


def busy(lab, readings=1500):
    with lab.store.transaction():
        job = new_job(lab.store)
        for row in range(1, readings + 1):
            lab.store.append("readings", reading(job, row, "36.0"))


def stored(server):
    return query(server, "SELECT (SELECT count(*) FROM medcal.records), count(*) FROM medcal.bundles")[0]


def certify(lab, serial, **details):
    job = issued(lab, ready(lab, serial=serial, **details))
    prefill.remember(lab, job)
    return job


@pytest.fixture
def roles(server):
    """The addresses of a writer and a reader, with their password."""
    names = [f"{kind} {str(server).rpartition('/')[2]}" for kind in ("laptop", "lims")]
    for name in names:
        query(server, f"CREATE ROLE \"{name}\" LOGIN PASSWORD '{SECRET}'")
    prepare_server(server, names[:1], names[1:])
    return [str(server).replace("owner@", f"{name.replace(' ', '%20')}:{TYPED}@") for name in names]


def test_a_laptop_can_add_but_never_alter_and_a_lims_only_sees_the_views(server, roles, laptop):
    writer, reader = roles
    certify(ward := laptop("ward"), "W-1")
    export_bundle(ward, Address(writer))
    assert import_bundles(laptop("office"), Address(writer)).merged
    changes = ("UPDATE medcal.records SET job = ''", "DELETE FROM medcal.bundles", "TRUNCATE medcal.records")
    for sql in (*changes, "DROP VIEW medcal.results", "ALTER TABLE medcal.records DISABLE TRIGGER ALL"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            query(writer, sql)
    for sql in changes:
        with pytest.raises(psycopg.errors.RaiseException, match="append-only"):
            query(server, sql)
    prepare_server(server, [], [])
    for view, rows in (("certificates", 1), ("devices_due", 1), ("attention", 0)):
        assert len(query(reader, f"SELECT * FROM medcal.{view}")) == rows
    with pytest.raises(StorageError, match="This role may not"):
        import_bundles(laptop("lims"), Address(reader))


def test_a_password_is_never_stored_or_shown(roles, lab, medcal, tmp_path, monkeypatch):
    writer, bare = roles[0], roles[0].replace(f":{TYPED}", "")
    new_job(lab.store)
    remember_place(lab, "sync_both", parse_place(writer))
    runs = [
        medcal("sync", "export", f"{bare}?password={TYPED}"),
        medcal("sync", "both", writer),
        medcal("sync", "import", writer.replace("Zq", "Zq2"), status=1),
    ]
    assert "password authentication failed" in runs[-1].stderr and bare in runs[1].stderr
    seen = "".join(run.stdout + run.stderr for run in runs).encode()
    assert b"s3cr" not in seen + b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    (passwords := tmp_path / "pgpass").write_text(f"*:*:*:*:{SECRET}\n", encoding="utf-8")
    passwords.chmod(0o600)
    monkeypatch.setenv("PGPASSFILE", str(passwords))
    assert import_bundles(lab, Address(bare)).known


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://u:s3cr@t@h/d",
        "postgresql://u:s3cr/t@h/d",
        "postgresql://u:s3cr%zz@h/d",
        "postgresql://u:s3cr/d",
        "postgresql://h/d?password=a&s3cr",
        "postgresql:/u:s3cr@h/d",
        "postgresq://u:s3cr@h/d",
        "postgresql//u:s3cr@h/d",
        "host=h password=s3cr",
    ],
)
def test_a_mistyped_address_is_neither_a_folder_nor_repeated(text):
    with pytest.raises(StorageError, match="cannot be read") as raised:
        parse_place(text)
    assert "s3cr" not in str(raised.value)


@pytest.mark.parametrize("text", ["E:/medcal", "E:\\medcal", "postgres", "./postgresql:/x", "//nas/medcal"])
def test_a_folder_is_not_taken_for_an_address(text):
    assert not isinstance(parse_place(text), Address)


def test_a_database_that_cannot_hold_chinese_is_refused(postgres, lab):
    new_job(lab.store)
    with pytest.raises(StorageError, match="encoding UTF8"):
        export_bundle(lab, Address(postgres.new_database("ENCODING LATIN1 TEMPLATE template0")))


def test_many_laptops_at_once_on_a_new_server_lose_and_double_nothing(server, laptop, stick, tmp_path):
    busy(office := laptop("office"), 100)
    export_bundle(office, stick)
    start = threading.Barrier(6)

    def work(name):
        with Lab.open(tmp_path / f"{name}.db", name) as lab:
            lab.store.db.execute("PRAGMA synchronous = OFF")
            import_bundles(lab, stick)  # so that all send the same records, too
            start.wait(60)
            for _ in range(3):
                new_job(lab.store)
                export_bundle(lab, server)
                imported = import_bundles(lab, server)
                assert (imported.refused, imported.waiting) == ([], [])

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, "abcdef"))
    for name in ("office", *"abcdef"):
        import_bundles(lab := laptop(name), server)
        assert dump(lab.path) == dump(office.path)
    assert (len(office.store.jobs()), stored(server)) == (19, (102 + 6 + 18, 18))


def test_a_record_that_commits_late_is_not_skipped(server, laptop):
    """The slow sender has inserted its records, and waits for a lock, while others send and fetch."""
    slow, quick, office = laptop("slow"), laptop("quick"), laptop("office")
    late, early = new_job(slow.store), new_job(quick.store)
    prepare_server(server, [], [])
    query(
        server,
        "CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS"
        " $$ BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NULL; END $$;"
        f" CREATE TRIGGER stall AFTER INSERT ON medcal.records FOR EACH ROW WHEN (NEW.job = '{late}')"
        " EXECUTE FUNCTION stall()",
    )

    def send():
        with Lab.open(slow.path, "slow") as lab:
            export_bundle(lab, server)

    with ThreadPoolExecutor(1) as pool, psycopg.connect(str(server), autocommit=True) as gate:
        gate.execute("SELECT pg_advisory_lock(7)")
        sending = pool.submit(send)
        while not gate.execute("SELECT FROM pg_locks WHERE NOT granted").fetchall():
            assert not sending.done()
        export_bundle(quick, server)
        assert import_bundles(office, server).gained.new_jobs == {early}
    sending.result()
    assert import_bundles(office, server).gained.new_jobs == {late}


@contextmanager
def cut_link(server, port, cut):
    """An address that leads to the server until `cut(upwards, bytes so far, data)` says otherwise."""

    def pump(source, target, upwards):
        passed = 0
        with suppress(OSError):
            while (data := source.recv(4096)) and not cut(upwards, passed := passed + len(data), data):
                target.sendall(data)
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def serve():
        with listener.accept()[0] as near, socket.create_connection((HOST, port)) as far:
            pool.submit(pump, far, near, False)
            pump(near, far, True)

    with socket.create_server((HOST, 0)) as listener, ThreadPoolExecutor(2) as pool:
        listener.settimeout(60)
        pool.submit(serve)
        yield Address(str(server).replace(str(port), str(listener.getsockname()[1])))


@pytest.mark.parametrize(
    ("step", "cut", "bundles"),
    [
        (export_bundle, lambda upwards, passed, data: upwards and passed > 50_000, 0),
        (export_bundle, lambda upwards, passed, data: upwards and b"COMMIT\0" in data, 0),
        (export_bundle, lambda upwards, passed, data: not upwards and b"COMMIT\0" in data, 1),
        (import_bundles, lambda upwards, passed, data: not upwards and passed > 350_000, 1),
    ],
    ids=["sending", "before the commit", "before its answer", "fetching"],
)
def test_a_cut_link_and_a_retry_lose_and_double_nothing(postgres, server, laptop, step, cut, bundles):
    ward, office = laptop("ward"), laptop("office")
    busy(ward)
    prepare_server(server, [], [])
    if step is import_bundles:
        export_bundle(ward, server)
    with cut_link(server, postgres.port, cut) as link, pytest.raises(StorageError, match="No connection"):
        step(ward if step is export_bundle else office, link)
    assert (stored(server), office.store.jobs()) == ((1502 * bundles, bundles), [])
    assert ward.store.unexported_count() == (step is export_bundle)
    export_bundle(ward, server)
    import_bundles(office, server)
    assert (stored(server), dump(office.path), ward.store.unexported_count()) == (
        (1502, 1),
        dump(ward.path),
        0,
    )


def test_a_server_that_restarts_mid_transfer_loses_and_doubles_nothing(postgres, server, laptop):
    ward, office = laptop("ward"), laptop("office")
    new_job(ward.store)
    export_bundle(ward, server)
    busy(ward)
    try:
        with pytest.raises(StorageError, match="No connection"):
            export_bundle(ward, server, lambda done, total: done == 1000 and postgres.stop())
    finally:
        postgres.stop()
        postgres.start()
    assert stored(server) == (2, 1)
    export_bundle(ward, server)
    import_bundles(office, server)
    assert (stored(server), dump(office.path)) == ((1503, 2), dump(ward.path))


def test_a_server_restored_from_an_older_backup_is_filled_again(server, laptop):
    ward, other, office = laptop("ward"), laptop("other"), laptop("office")
    for _ in range(2):
        job = new_job(ward.store)
        export_bundle(ward, server)
    import_bundles(office, server)
    query(
        server,
        f"{LIFT}DELETE FROM medcal.bundles WHERE position = 2;"
        f" DELETE FROM medcal.records WHERE job = '{job}'",
    )
    new = new_job(other.store)
    export_bundle(other, server)
    assert import_bundles(office, server).gained.new_jobs == {new}
    assert export_bundle(ward, server).jobs == 1


@pytest.mark.parametrize(
    "sql",
    [
        'UPDATE medcal.records SET cells = cells || \'{"value": "9"}\' WHERE id = {first}',
        'UPDATE medcal.records SET cells = cells || \'{"row": "1"}\' WHERE id = {first}',
        "UPDATE medcal.records SET cells = cells || '{\"extra\": 1}' WHERE id = {first}",
        "UPDATE medcal.records SET cells = '[]' WHERE id = {first}",
        "UPDATE medcal.records SET job = 'X' WHERE id = {first}",
        "DELETE FROM medcal.records WHERE id = {first}",
        "UPDATE medcal.records SET summary = jsonb_set(summary, '{results,0,value}', '\"9\"')"
        " WHERE kind = 'certificates'",
        "UPDATE medcal.records SET summary = '{\"unread\": true}' WHERE kind = 'certificates'",
        "UPDATE medcal.bundles SET manifest = '7'",
    ],
)
def test_an_altered_row_is_noticed(server, laptop, sql):
    ward = laptop("ward")
    certify(ward, "W-1") if "summary" in sql else busy(ward, 3)
    export_bundle(ward, server)
    query(
        server, LIFT + sql.replace("{first}", "(SELECT min(id) FROM medcal.records WHERE kind = 'readings')")
    )
    before = (office := laptop("office")).path.read_bytes()
    assert len(import_bundles(office, server).refused) == 1 and office.path.read_bytes() == before
    assert len(import_bundles(ward, server, wishes=Wishes(recheck=True)).refused) == 1


def test_an_altered_row_is_mended_by_deleting_it_and_sending_again(server, laptop):
    busy(ward := laptop("ward"), 3)
    export_bundle(ward, server)
    query(server, f"{LIFT}UPDATE medcal.records SET job = 'X' WHERE cells->>'row' = '2'")
    with pytest.raises(StorageError, match=r"-00000003 at .* is not the same"):
        export_bundle(ward, server, recheck=True)
    query(server, f"{LIFT}DELETE FROM medcal.records WHERE job = 'X'")
    export_bundle(ward, server, recheck=True)
    assert import_bundles(office := laptop("office"), server).refused == []
    assert dump(office.path) == dump(ward.path)


def test_the_commands_take_an_address(server, lab, medcal):
    job = new_job(lab.store)
    name = medcal("sync", "export", server).stdout.strip()
    said = json.loads(medcal("--db", "office.db", "sync", "import", server, "--json").stdout)
    assert (said["merged"], said["new_jobs"]) == ([name], [job])
    assert json.loads(medcal("job", "list", "--json").stdout)[0]["whereabouts"] == "sent"
