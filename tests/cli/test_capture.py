import json
import signal
import subprocess
import sys
from contextlib import closing

import pytest

from tests.devices.bench import PATIENCE, Far, posix, simulating, until
from tests.devices.fakes import Maestro, Meter34401A


@posix
def test_read_prints_accepted_samples_and_reports_the_rest(medcal):
    with closing(Far()) as far:
        far.repeat(b"36.52\r\n9.9E37\r\n36,52\r\n", 0.05)
        done = medcal("read", "line", far.port, "--count", 3, "--timeout", 60, "--json")
    assert done.stdout.splitlines() == [r'{"values": ["36.52"], "raw": "36.52\r\n"}'] * 3
    assert "Overload" in done.stderr and "“36,52”" in done.stderr


@posix
def test_silence_is_one_message_that_says_what_to_try(medcal):
    with closing(Far()) as far:
        done = medcal(
            "--lang", "zh", "read", "scpi", far.port, "--timeout", 0.3, "--set", "baud=4800", status=1
        )
    (message,) = done.stderr.splitlines()
    assert far.port in message and "4800 8N1" in message and "电缆" in message and not done.stdout


@posix
def test_medcals_own_terminal_is_no_port():
    with closing(Far()) as far:
        command = [sys.executable, "-m", "medcal_tui", "--lang", "en", "read", "line", far.port]
        done = subprocess.run(command, stdin=far.slave, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 1 and "the terminal that medcal runs in" in done.stderr


@posix
@pytest.mark.parametrize(
    ("way", "status"), [("SIGINT", 0), ("SIGTERM", -15), ("SIGHUP", -1), ("closed pipe", 1), ("count", 0)]
)
def test_the_panel_is_given_back_on_every_way_out(way, status):
    with closing(Far()) as far:
        far.play(meter := Meter34401A())
        command = [sys.executable, "-m", "medcal_tui", "read", "scpi", far.port, "--timeout", "60"]
        with subprocess.Popen(
            command + ["--count", "1"] * (way == "count"),
            stdout=subprocess.PIPE,
            # A test run in the background inherits an ignored Ctrl+C.
            preexec_fn=lambda: [signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGHUP)],
        ) as process:
            assert process.stdout.readline() == b"36.5200000\n"
            if way.startswith("SIG"):
                process.send_signal(signal.Signals[way])
            elif way == "closed pipe":
                process.stdout.close()
            assert process.wait(PATIENCE) == status
        until(lambda: not meter.remote)


@posix
def test_a_refused_set_up_is_one_message(medcal):
    with closing(Far()) as far:
        far.play(Maestro(b"Mode: 0"))
        done = medcal("read", "gentec-maestro", far.port, "--set", "unit=J", status=1)
    (message,) = done.stderr.splitlines()
    assert "“*GMD” gives “Mode: 0”" in message and not done.stdout


def test_read_from_the_simulator_until_it_is_unplugged(medcal):
    options = ("--tcp", 0, "--values", "220.1 0.05 10.24", "--fault", "disconnect", "--every", 3)
    with simulating("yokogawa-wt", *options) as port:
        done = medcal("read", "yokogawa-wt", port, "--channel", 3, "--set", "interval=0.01", status=1)
    assert done.stdout == "10.24 W\n" * 2 and "was lost" in done.stderr


def test_profiles_lists_the_users_own_and_names_a_broken_one(medcal, tmp_path):
    (folder := tmp_path / "home" / "profiles").mkdir(parents=True)
    (folder / "mine.toml").write_text(medcal("profiles", "scpi").stdout, encoding="utf-8")
    (folder / "broken.toml").write_text("format = 1", encoding="utf-8")
    done = medcal("profiles", "--json")
    listed = {entry["id"]: entry for entry in json.loads(done.stdout)}
    assert {"line", "scpi", "modbus", "ophir-energy", "mt-sics", "nti-xl2", "mine"} <= set(listed)
    assert listed["mine"]["settings"]["baud"] == "9600" and "broken.toml" in done.stderr


def test_ports_and_an_unknown_profile(medcal, tmp_path):
    assert all("port" in entry for entry in json.loads(medcal("ports", "--json").stdout))
    assert "“lien”" in medcal("read", "lien", tmp_path / "port", status=1).stderr
