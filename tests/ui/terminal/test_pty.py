"""The real program on a real pty."""

import json
import os
import re
import signal
import sys

import pytest

from medcal_tui.workflow.jobs.loading import load_job
from tests.cases import EXPECTED, columns
from tests.terminal import F2, F4, MEDCAL, QUIT, Terminal
from tests.ui.jobs.helpers import new_job, typed, warmer_values

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pty")


@pytest.fixture
def job(lab):
    return new_job(lab)


@pytest.fixture
def terminal(job):
    with Terminal(*MEDCAL, "open", job.id) as opened:
        opened.until("row 1 of 15")
        yield opened


def values(lab, job):
    return [reading.value for reading in load_job(lab, job.id).history]


def test_a_warmer_from_typing_to_certificate(medcal, tmp_path):
    job = medcal("job", "new", "infant-warmer", "--serial", "A1027", "--customer", "江畔医院").stdout.strip()
    with Terminal(*MEDCAL, "open", job) as terminal:
        terminal.until("A1027")
        terminal.send(typed(warmer_values()))
        terminal.until("Every table is full")
        terminal.send(QUIT)
        assert terminal.wait() == 0
    with Terminal(*MEDCAL, "--lang", "zh", "open", job) as terminal:
        terminal.until("-0.79 °C 0.31")
        terminal.send(F4 + F4)
        terminal.until("[证书]")
    shown = json.loads(medcal("job", "show", job, "--json").stdout)
    assert shown["readings"] == columns("warmer.csv")
    for got, expected in zip(shown["results"], EXPECTED[0]["results"], strict=True):
        assert got["id"] == expected["id"]
        assert (got["value"], got["U"]) == pytest.approx((expected["value"], expected["U"]), rel=1e-6)
    medcal("export", job, "--to", tmp_path / "out")
    certificate = next((tmp_path / "out").glob("*certificate*.md")).read_text(encoding="utf-8")
    assert "DRAFT" in certificate and "江畔医院" in certificate
    assert re.search(r"Uniformity \(disc 3\).*-0\.79.*0\.31", certificate)


@pytest.mark.parametrize(
    ("sent", "meant"),
    [
        ("10.1\r10.2\r10.3\r", ["10.1", "10.2", "10.3"]),
        ("10.9\x7f1\t10.22\x08\r1\x1b10.3\r", ["10.1", "10.2", "10.3"]),
        (f"63.0\r{F2}36.0\r\r35.4\r", ["63.0", "36.0", "35.4"]),
        ("12，5\r12。5\r１２．５\r", ["12.5"] * 3),
        (
            "\x1bOm\x1bOq\x1bOn\x1bOu\x1bOM\x1b[57412u\x1b[57400u\x1b[57409u\x1b[57404u\x1b[57414u",
            ["-1.5"] * 2,
        ),
        (b"3\x1b[M \xe5\xb46.0\r35.4\r", ["36.0", "35.4"]),
        ("3\x1b[M 5.6.0\r", ["36.0"]),
    ],
    ids=[
        "burst",
        "editing",
        "across-a-dialog",
        "input-method",
        "keypad",
        "wide-mouse-report",
        "mouse-report",
    ],
)
def test_rough_input(lab, job, terminal, sent, meant):
    terminal.send(sent)
    terminal.send(QUIT)
    assert terminal.wait() == 0
    assert values(lab, job) == meant


def test_the_kitty_protocol_is_not_asked_for(terminal):
    assert b"\x1b[?2004h" in terminal.output and not re.search(rb"\x1b\[>\d+u", terminal.output)


def test_stray_gbk_bytes_are_refused_and_crash_nothing(lab, job, terminal):
    terminal.send("36。5\r".encode("gbk"))
    terminal.until("is not a number")
    terminal.send("\x1536.5\r" + QUIT)
    assert terminal.wait() == 0
    assert values(lab, job) == ["36.5"]


def test_a_pasted_column_goes_down(lab, job, terminal):
    terminal.send("\x1b[200~36.0\r35.9\r36.1\r\x1b[201~")
    terminal.until("imported: 3")
    assert load_job(lab, job.id).evaluation().readings == {"skin": ["36.0", "35.9", "36.1"]}


def test_resizing_keeps_what_is_typed(lab, job, terminal):
    terminal.send("36.")
    for size, wanted in (((30, 8), "too small"), ((60, 16), "row 1 of 15"), ((150, 40), "\n15 ·")):
        terminal.resize(*size)
        terminal.until(wanted)
    terminal.send("5\r" + QUIT)
    assert terminal.wait() == 0
    assert values(lab, job) == ["36.5"]


@pytest.mark.parametrize("how", ["hang-up", "terminate"])
def test_a_hang_up_exits_cleanly_and_reopening_resumes(lab, job, terminal, how):
    terminal.send(typed(warmer_values()[:13]))
    terminal.until(lambda: len(values(lab, job)) == 13)
    if how == "hang-up":
        terminal.hang_up()
    else:
        terminal.process.send_signal(signal.SIGTERM)
    assert terminal.process.wait(60) == 0
    with Terminal(*MEDCAL, "open", job.id) as again:
        # Row 3 is due four minutes after row 1, not two minutes after reopening.
        again.until(lambda: re.search(r"row 3 of 15 · next in (4:00|[23]:\d\d)", again.text))
        again.send("35.40\r" + QUIT)
        assert again.wait() == 0
    assert load_job(lab, job.id).cell("as-found", "t1", 3).value == "35.40"


def test_no_color_sends_no_colour_and_still_shows_the_cursor(job):
    with Terminal(*MEDCAL, "open", job.id, env={"NO_COLOR": "1"}) as terminal:
        terminal.until("F1 Help")
        assert not re.search(rb"\x1b\[(?:[\d;]*;)?(?:[349][0-8]|10[0-7])[;m]", terminal.output)
        row = next(y for y, line in enumerate(terminal.lines) if "▸ 1" in line)
        assert any(cell.reverse for cell in terminal.screen.buffer[row].values())


def test_an_unexpected_error_leaves_a_log_and_a_restored_terminal(job, tmp_path):
    broken = (
        "from medcal_tui.workflow.jobs import readings; readings.record = lambda *args: 1 / 0;"
        "from medcal_tui.cli.main import main; main()"
    )
    with Terminal(sys.executable, "-c", broken, "open", job.id) as terminal:
        import termios

        terminal.until("row 1 of 15")
        terminal.send("36.0\r")
        assert terminal.wait() == 1
        farewell = terminal.output.rpartition(b"\x1b[?1049l")[2].decode()
        assert "Unexpected error (ZeroDivisionError" in farewell and "Traceback" not in farewell
        assert termios.tcgetattr(terminal.master)[3] & termios.ECHO
    (log,) = (tmp_path / "home" / "logs").iterdir()
    assert str(log) in farewell and "Traceback" in log.read_text(encoding="utf-8")


def test_the_demo_reads_its_thermometer_and_leaves_no_database(tmp_path):
    with Terminal(*MEDCAL, "demo") as terminal:
        terminal.until("▸ A1027")
        terminal.send("\r")
        terminal.until(
            lambda: "SIMULATED" in terminal.text and re.search(r"▸ 1( ~\d\d\.\d\d){5}", terminal.text)
        )
        terminal.send("36.0\r")
        terminal.until(lambda: re.search(r"mean 36\.0( \d\d\.\d\d){5}", terminal.text))
        terminal.send(QUIT)
        assert terminal.wait() == 0
    assert not list(tmp_path.rglob("*.db"))


def test_opening_a_job_loads_no_heavy_library(job):
    spy = (
        "import atexit, sys; atexit.register(lambda: print('loaded:', *sys.modules));"
        "from medcal_tui.cli.main import main; main()"
    )
    with Terminal(sys.executable, "-c", spy, "open", job.id) as terminal:
        terminal.until("row 1 of 15")
        terminal.send("36.0\r" + QUIT)
        assert terminal.wait() == 0
    loaded = set(terminal.output.partition(b"loaded:")[2].decode().split())
    assert "textual" in loaded and not loaded & {
        "numpy",
        "jinja2",
        "python_calamine",
        "xlsxwriter",
        "xlrd",
        "serial",
        "sqlite_utils",
    }
