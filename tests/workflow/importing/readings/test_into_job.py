import pytest

from exports.spreadsheet import csv_bytes
from medcal_tui.i18n import Refusal
from medcal_tui.procedures.loader import load
from medcal_tui.workflow.documents.csv_files import csv_tables
from medcal_tui.workflow.importing.readings import Selection
from medcal_tui.workflow.importing.readings.into_job import import_file, paste_block
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.job import AS_FOUND, AS_LEFT
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.progress import Place
from medcal_tui.workflow.jobs.readings import NewReading, correct, exclude, record
from medcal_tui.workflow.registers.undoing import undo
from tests.cases import CASES, columns


@pytest.fixture
def job(lab):
    return start_job(lab, load("infant-warmer"), {"serial": "W-1"})


@pytest.fixture
def bring(lab, job, tmp_path):
    """Import text into the job as it was first loaded, as a second process would."""

    def run(text, run=AS_FOUND, at_row=1, **selection):
        path = tmp_path / "ward.csv"
        path.write_bytes(text.encode())
        return [
            str(message) for message in import_file(lab, job, run, path, Selection(**selection), at_row)[1]
        ]

    return run


def held(lab, job, run=AS_FOUND):
    return load_job(lab, job.id).evaluation(run).readings


def test_the_same_readings_saved_another_way_are_not_doubled(lab, job, bring):
    text = (CASES / "warmer.csv").read_text(encoding="utf-8")
    assert bring(text) == ["Readings imported: 97."]
    from_excel = text.replace("36.0,", "36,").replace(",", ";").replace(".", ",")
    assert bring(text) == bring(from_excel) == ["Readings imported: 0. Already in the job: 97."]
    assert held(lab, job) == columns("warmer.csv")
    assert len(load_job(lab, job.id).history) == 97


def test_a_longer_file_fills_the_gaps_and_the_rest(lab, job, bring):
    bring("skin,tm\n36.0,\n36.1,35.8\n")
    assert bring("skin,tm\n36.0,35.7\n36.1,35.8\n36.2,35.9\n") == [
        "Readings imported: 3. Already in the job: 3."
    ]
    assert held(lab, job) == {"skin": ["36.0", "36.1", "36.2"], "tm": ["35.7", "35.8", "35.9"]}


def test_a_differing_value_is_refused_by_name_and_nothing_goes_in(lab, job, bring):
    record(lab, job, AS_FOUND, [NewReading("tm", 2, "35.80")])
    with pytest.raises(Refusal, match=r"ward.csv: Row 3, column B \(tm\): “35.9” differs from 35.80.* row 2"):
        bring("skin,tm\n36.0,35.7\n36.1,35.9\n")
    assert held(lab, job) == {"tm": [None, "35.80"]}


def test_what_fails_while_it_is_stored_is_rolled_back(lab, tmp_path):
    job = start_job(lab, load("excimer-laser"), {"serial": "L-1"})
    path = tmp_path / "points.csv"
    path.write_text(",".join(f"energy@{n}" for n in range(1, 102)) + "\n" + "2.5," * 101, encoding="utf-8")
    with pytest.raises(Refusal, match="more than 100 set points"):
        import_file(lab, job, AS_FOUND, path, Selection())
    assert load_job(lab, job.id).history == []


def test_a_correction_outlives_a_second_import(lab, job, bring):
    text = "skin\n3.60\n63.1\n36.2\n"
    bring(text)
    changed = correct(lab, load_job(lab, job.id), AS_FOUND, NewReading("skin", 1, "36.0"), "slip")
    exclude(lab, changed, AS_FOUND, "skin", 2, "probe fell")
    assert bring(text)[1:] == [f"skin, row {row}, was corrected or excluded, and stays so." for row in (1, 2)]
    assert held(lab, job) == {"skin": ["36.0", None, "36.2"]}


def test_runs_rows_and_origin(lab, job, bring):
    bring("skin\n36.0\n")
    bring("skin (K)\n309.25\n", AS_LEFT, at_row=3)
    assert (held(lab, job), held(lab, job, AS_LEFT)) == ({"skin": ["36.0"]}, {"skin": [None, None, "36.10"]})
    reading = load_job(lab, job.id).history[-1]
    assert (reading.origin, reading.port, reading.entered) == ("imported", "ward.csv", "309.25 K")


def test_a_whole_log_goes_in_only_when_its_rows_are_counted(lab, job, bring):
    log = "CH1\n" + "35.9\n" * 36
    with pytest.raises(Refusal, match="tm takes 15 rows, and this log would reach row 36"):
        bring(log, columns={"CH1": "tm"})
    assert bring(log, columns={"CH1": "tm"}, count=36) == ["Readings imported: 36."]


def test_a_long_readings_file_goes_in_as_evaluate_reads_it(bring):
    assert bring("tm\n" + "35.9\n" * 60) == ["Readings imported: 60."]


def paste(lab, job, text, row=1, column=0, grid=0):
    chosen = job.evaluation().grids[grid]
    return (
        paste_block(lab, job, AS_FOUND, chosen, Place(chosen.id, row, column), text).job.evaluation().readings
    )


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("35.4\t36.2\r\n\t36.3\r\n", {"t1": [None, "35.4"], "t2": [None, "36.2", "36.3"]}),
        ("35,4\r35,5\r", {"t1": [None, "35.4", "35.5"]}),
        ("35.4\r\r35.5\r\r", {"t1": [None, "35.4", "35.5"]}),
        ("35.4\r\r35.5\r", {"t1": [None, "35.4", None, "35.5"]}),
        ("\n35.4 ℃\n", {"t1": [None, None, "35.4"]}),
        ("35.4,36.2\n", {"t1": [None, "35.4"], "t2": [None, "36.2"]}),
        ("#\tTM\t肤温显示\n1\t35.9\t36.0\n", {"skin": ["36.0"], "tm": ["35.9"]}),
    ],
)
def test_a_pasted_block_fills_from_the_cursor_or_as_its_header_says(lab, job, text, readings):
    assert paste(lab, job, text, row=2, column=1) == readings


def test_a_pasted_row_goes_down_a_single_series(lab, job):
    assert paste(lab, job, "72.2\t\t73.1\n", grid=1) == {"noise_mattress": ["72.2", None, "73.1"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.0\t2.0\t3.0\n", "3 columns, and there is room for 2"),
        ("1.0\n2.0\n3.0\n", "would reach row 16"),
        ("1.0\t2.0\n1.0\tx\n", "Row 2, column B: “x” is not a number"),
        ("35,4,36,2\n", "may separate cells or mark decimals"),
        ("1,083\n1,125\n", "ambiguous"),
        ("\t\n\n", "nothing in what was pasted"),
    ],
)
def test_a_refused_paste_changes_nothing(lab, job, text, message):
    with pytest.raises(Refusal, match=message):
        paste(lab, job, text, row=14, column=4)
    assert load_job(lab, job.id).history == []


def test_a_cell_that_was_taken_back_is_empty(lab, job, bring):
    undo(lab, record(lab, job, AS_FOUND, [NewReading("skin", 1, "63.0")]))
    assert bring("skin\n36.0\n") == ["Readings imported: 1."]


def test_an_export_gives_the_readings_that_count_by_run(lab, job, read, tmp_path):
    job = record(
        lab, job, AS_FOUND, [NewReading("skin", n, x) for n, x in enumerate(["63.0", "39.9", "36.20"], 1)]
    )
    job = correct(lab, job, AS_FOUND, NewReading("skin", 1, "36.0"), "slip")
    job = exclude(lab, job, AS_FOUND, "skin", 2, "door open")
    job = record(lab, job, AS_LEFT, [NewReading("noise_3m", 1, "67.4")])
    files = {name: csv_bytes(rows) for name, rows in csv_tables(job, "").items()}
    found = {"skin": ["36.0", None, "36.20"]}
    assert read("warmer", files["readings.csv"]).readings == found
    for name in ("results.csv", "budgets.csv"):
        with pytest.raises(Refusal):
            read("warmer", files[name])
    path, other = tmp_path / "export.csv", start_job(lab, job.procedure, {"serial": "W-2"})
    path.write_bytes(files["readings.csv"].replace(b"measured", b"SIMULATED"))
    with pytest.raises(Refusal, match="simulated"):
        import_file(lab, other, "", path, Selection())
    path.write_bytes(files["readings.csv"])
    other = import_file(lab, other, "", path, Selection()).job
    assert [(r.run, r.series, r.row, r.value) for r in other.history] == [
        (AS_FOUND, "skin", 1, "36.0"),
        (AS_FOUND, "skin", 3, "36.20"),
        (AS_LEFT, "noise_3m", 1, "67.4"),
    ]
