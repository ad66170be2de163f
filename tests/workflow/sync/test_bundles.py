import csv
import hashlib
import json
import os
import shutil
import subprocess

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles, status
from storage.tables import TABLES
from tests.storage.facts import dump, findings, new_job, reading, set_field, values

AWKWARD = [
    "=1+1 | <b>x</b> [/b] *",
    "'=1",
    "''@x",
    "-0.50",
    "007",
    " a ",
    'say "x", then\r\ny\rz\n',
    "\ufeff东湖\0\u2028😀",
    "",
    "x" * 200_000,
]


@pytest.fixture
def ward(laptop):
    lab = laptop("ward")
    lab.job = new_job(lab.store, customer="东湖医院")
    for row, value in enumerate(["36.10", "-0.50", "36.30"], 1):
        lab.store.append("readings", reading(lab.job, row, value))
    return lab


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_any_text_in_any_table_arrives_exactly(ward, laptop, stick):
    ward.store.operator = "=cmd()"
    with ward.store.transaction():
        for name in TABLES.keys() - {"segments", "certificates"}:
            for text in AWKWARD:
                ward.store.put(name, {c.name: -1 if c.integer else text for c in TABLES[name].columns})
    bundle = export_bundle(ward, stick).bundle
    office = laptop("office")
    import_bundles(office, stick)
    assert (dump(office.path), findings(office.store)) == (dump(ward.path), [])
    with (bundle / "records/job_fields.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = {row["value"] for row in csv.DictReader(file)}
    assert {"'=1+1 | <b>x</b> [/b] *", "-0.50", "东湖医院"} <= cells


def test_frictionless_validates_a_bundle_and_loads_it_without_medcal(ward, stick):
    from frictionless import Package

    for number, text in enumerate(AWKWARD[:-1]):
        set_field(ward.store, ward.job, f"note{number}", text)
    bundle = export_bundle(ward, stick).bundle
    package = Package(bundle / "datapackage.json")
    assert package.validate().flatten(["type", "note"]) == []
    rows = package.get_resource("readings").read_rows()
    assert [(row["row"], row["value"]) for row in rows] == [(1, "36.10"), (2, "-0.50"), (3, "36.30")]
    edit(bundle / "records/readings.csv", b"36.10", b"36.11")
    assert not Package(bundle / "datapackage.json").validate().valid


def test_export_writes_only_what_the_folder_lacks_and_changes_no_bundle(ward, stick, tmp_path):
    other = new_job(ward.store)
    assert ward.store.unexported_count() == 2
    export_bundle(ward, stick)
    first = files(stick)
    assert export_bundle(ward, stick).bundle is None
    assert (files(stick), ward.store.unexported_count()) == (first, 0)
    ward.store.append("readings", reading(other, 1, "1"))
    assert [summary.job for summary in ward.store.jobs(unexported=True)] == [other]
    assert export_bundle(ward, stick).records == 1
    assert first.items() < files(stick).items()
    assert export_bundle(ward, tmp_path / "another").records == 8


def test_a_reading_taken_during_an_export_stays_unexported(ward, laptop, stick):
    other = laptop("ward")
    export_bundle(ward, stick, lambda done, total: other.store.put("readings", reading(ward.job, 4, "4")))
    assert ward.store.unexported_count() == 1
    assert export_bundle(ward, stick).records == 2


def test_a_dry_run_tells_the_same_and_changes_nothing(ward, laptop, stick):
    export_bundle(ward, stick)
    ward.store.append("readings", reading(ward.job, 4, "4"))
    export_bundle(ward, stick)
    office = laptop("office")
    before = office.path.read_bytes()
    rehearsal = import_bundles(office, stick, dry_run=True)
    assert office.path.read_bytes() == before
    real = import_bundles(office, stick)
    assert rehearsal.gained == real.gained and real.gained.facts["readings"] == 4
    assert (real.gained.new_jobs, office.store.unexported_count()) == ({ward.job}, 0)
    before = office.path.read_bytes()
    again = import_bundles(office, stick)
    assert (again.merged, len(again.known), office.path.read_bytes()) == ([], 2, before)


def test_a_bundle_that_comes_early_waits_for_the_one_it_builds_on(ward, laptop, stick):
    first = export_bundle(ward, stick).bundle
    second = laptop("second")
    import_bundles(second, stick)
    second.store.put("readings", reading(ward.job, 1, "36.15"))
    early = export_bundle(second, stick).bundle
    office = laptop("office")
    assert import_bundles(office, early).waiting == [early.name]
    assert (values(office.store, ward.job), findings(office.store)) == ([], [])
    shutil.rmtree(early)
    assert import_bundles(office, stick).merged == [first.name, early.name]
    assert (dump(office.path), status(office).waiting) == (dump(second.path), [])


def test_copying_only_the_newest_bundle_is_said_plainly(ward, stick, medcal):
    export_bundle(ward, stick)
    new_job(ward.store)
    newest = export_bundle(ward, stick).bundle
    for command in (("import", newest), ("status",)):
        said = medcal("--db", "office.db", "sync", *command).stderr
        assert f"NOT MERGED YET: “{newest.name}”" in said and "Import the whole folder" in said


@pytest.mark.parametrize("sql", ["UPDATE waiting SET outline = '7'", "UPDATE waiting_facts SET fact = '7'"])
def test_a_waiting_bundle_that_was_spoilt_can_be_imported_again(ward, laptop, stick, sql):
    first = export_bundle(ward, stick).bundle
    new_job(ward.store)
    newest, office = export_bundle(ward, stick).bundle, laptop("office")
    import_bundles(office, newest)
    office.store.db.execute(sql)
    assert import_bundles(office, first).merged == [first.name]
    assert import_bundles(office, newest).merged == [newest.name]
    assert dump(office.path) == dump(ward.path)


def test_a_certificate_from_a_later_version_holds_up_no_export(ward, laptop, stick):
    ward.store.append("certificates", {"job": ward.job, "number": "EB-1", "content": '{"format": 2}'})
    (warning,) = export_bundle(ward, stick).warnings()
    assert "without its Markdown: Certificate EB-1" in str(warning)
    office = laptop("office")
    import_bundles(office, stick)
    assert dump(office.path) == dump(ward.path)


def test_exporting_again_makes_good_a_damaged_bundle_and_those_after_it(ward, laptop, stick):
    first = export_bundle(ward, stick).bundle
    ward.store.append("readings", reading(ward.job, 4, "4"))
    export_bundle(ward, stick)
    edit(first / "records/readings.csv", b"36.10", b"36.11")
    assert [item.bundle for item in export_bundle(ward, stick).unusable] == [first.name]
    office = laptop("office")
    result = import_bundles(office, stick)
    assert ([item.bundle for item in result.refused], result.waiting) == ([first.name], [])
    assert dump(office.path) == dump(ward.path)


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def reseal(bundle, change=lambda manifest: None):
    """Make the checksums fit again, as someone who has read the format could."""
    manifest = json.loads((bundle / "manifest.json").read_bytes())
    for file in manifest["files"]:
        data = (bundle / file["path"]).read_bytes()
        file.update(bytes=len(data), sha256=hashlib.sha256(data).hexdigest())
    change(manifest)
    text = json.dumps(manifest).encode()
    (bundle / "manifest.json").write_bytes(text)
    (bundle / "manifest.sha256").write_bytes(f"{hashlib.sha256(text).hexdigest()}  manifest.json\n".encode())


def refusal(laptop, bundle):
    office = laptop("office")
    before = office.path.read_bytes()
    result = import_bundles(office, bundle.parent)
    assert ([item.bundle for item in result.refused], result.merged) == ([bundle.name], [])
    assert office.path.read_bytes() == before
    return str(result.refused[0].message)


@pytest.mark.parametrize(
    "spoil",
    [None, lambda data: data[: len(data) // 2], lambda data: b"", lambda data: data + b"\n", bytes.swapcase],
)
def test_any_file_missing_cut_short_or_altered_is_refused_by_name(ward, laptop, stick, spoil):
    bundle = export_bundle(ward, stick).bundle
    for path, data in files(bundle).items():
        path.write_bytes(spoil(data)) if spoil else path.unlink()
        assert path.name in refusal(laptop, bundle)
        path.write_bytes(data)


@pytest.mark.parametrize("name", ["certificates/A1-certificate.md", "records/readings (1).csv", "notes.txt"])
def test_an_added_file_is_refused_by_name(ward, laptop, stick, name):
    bundle = export_bundle(ward, stick).bundle
    (bundle / name).parent.mkdir(exist_ok=True)
    (bundle / name).touch()
    assert f"“{name}” was added" in refusal(laptop, bundle)


def test_what_a_file_manager_or_spreadsheet_leaves_behind_does_no_harm(ward, laptop, stick):
    bundle = export_bundle(ward, stick).bundle
    (bundle / "@eaDir").mkdir()
    for name in (
        ".DS_Store",
        "Thumbs.db",
        "desktop.ini",
        "@eaDir/x",
        "records/~$jobs.csv",
        "records/._jobs.csv",
    ):
        (bundle / name).touch()
    assert import_bundles(laptop("office"), stick).merged == [bundle.name]


def test_a_bundle_with_nothing_copied_yet_is_refused(ward, laptop, stick):
    bundle = export_bundle(ward, stick).bundle
    shutil.rmtree(bundle)
    bundle.mkdir()
    assert "the copy may not have finished" in refusal(laptop, bundle)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.update(version=3, files="elsewhere"), "newer medcal (format version 3"),
        (lambda m: m.update(schema=999), "newer medcal"),
        (lambda m: m["files"].pop(), "“records/segments.csv” was added"),
        (lambda m: m["spans"][0].update(end=5), "does not match"),
        (lambda m: m["spans"][0].update(end=99_999_999), "is missing or does not match"),
        (lambda m: m["spans"].append(m["spans"][0]), "altered"),
        (lambda m: m["spans"][0].update(segment="x"), "malformed"),
        *(
            (lambda m, path=path: m["files"][0].update(path=path), "no place in a bundle")
            for path in ("../ward.db", "records/../../x.csv", "/x.csv", "C:\\x.csv", "certificates/..")
        ),
    ],
)
def test_a_manifest_is_not_trusted(ward, laptop, stick, change, words):
    bundle = export_bundle(ward, stick).bundle
    reseal(bundle, change)
    assert words in refusal(laptop, bundle)


def test_a_table_taken_out_of_both_the_bundle_and_its_manifest_is_missed(ward, laptop, stick):
    bundle = export_bundle(ward, stick).bundle
    reseal(bundle, lambda manifest: (bundle / manifest["files"].pop()["path"]).unlink())
    assert "is missing or does not match" in refusal(laptop, bundle)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"36.30", b"36.31", "-00000005 is missing or does not match the audit trail"),
        (b",3,36.30", b",x,36.30", "row 4 of “readings” is malformed"),
        (b"36.30", b"36,30", "row 4 of “readings” is malformed"),
        (b"36.30", b"\xff", "malformed"),
        (b"series", b"serious", "columns of “readings”"),
    ],
)
def test_the_chain_catches_what_fresh_checksums_hide(ward, laptop, stick, old, new, words):
    bundle = export_bundle(ward, stick).bundle
    edit(bundle / "records/readings.csv", old, new)
    reseal(bundle)
    assert words in refusal(laptop, bundle)


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
@pytest.mark.parametrize("name", ["records", "records/readings.csv", "manifest.json"])
def test_a_link_out_of_the_bundle_is_refused(ward, laptop, stick, tmp_path, name):
    bundle = export_bundle(ward, stick).bundle
    (bundle / name).symlink_to((bundle / name).rename(tmp_path / "outside"))
    assert "is a link" in refusal(laptop, bundle)


def test_stopping_half_way_leaves_nothing(ward, laptop, stick):
    with ward.store.transaction():
        for row in range(4, 600):
            ward.store.append("readings", reading(ward.job, row, "1"))

    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        export_bundle(ward, stick, stop)
    assert (list(stick.iterdir()), ward.store.unexported_count()) == ([], 1)
    export_bundle(ward, stick)
    office = laptop("office")
    with pytest.raises(KeyboardInterrupt):
        import_bundles(office, stick, stop)
    assert not any(dump(office.path).values())


def test_nothing_is_exported_into_a_bundle(ward, stick):
    with pytest.raises(Refusal, match="is itself a bundle"):
        export_bundle(ward, export_bundle(ward, stick).bundle)


@pytest.mark.skipif(not shutil.which("rsync"), reason="needs rsync")
def test_a_round_trip_through_rsync(ward, laptop, medcal, tmp_path):
    def rsync(source, target, *options):
        subprocess.run(["rsync", "-rt", *options, f"{source}/", target], cwd=tmp_path, check=True)

    medcal("--db", ward.path, "sync", "export", "outbox")
    rsync("outbox", "inbox", "--exclude=readings.csv")
    assert (
        "readings.csv” is missing" in medcal("--db", "office.db", "sync", "import", "inbox", status=1).stderr
    )
    rsync("outbox", "inbox")
    done = medcal("--db", "office.db", "sync", "import", "inbox", "--json")
    assert json.loads(done.stdout)["new_jobs"] == [ward.job]
    office = laptop("office")
    office.store.put("readings", reading(ward.job, 3, "36.35"))
    export_bundle(office, tmp_path / "inbox")
    rsync("inbox", "outbox")
    import_bundles(ward, tmp_path / "outbox")
    assert values(ward.store, ward.job) == ["36.10", "-0.50", "36.35"]
    assert (dump(ward.path), findings(ward.store)) == (dump(office.path), [])
