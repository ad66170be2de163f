"""A visit on a real pty: three warmers at once, a kill in the middle, and the hospital's folder."""

import csv
import signal
import sys
import time
from datetime import date, timedelta

from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.standards import merge_standard
from tests.cases import columns
from tests.devices.bench import posix, simulating
from tests.terminal import F5, F6, QUIT, Terminal
from tests.ui.jobs.helpers import TEMPERATURES, stored, typed
from tests.workflow.certificates.helpers import AMBIENT, CASES, LABORATORY, SUPPLY, WARMER

F12, ESCAPE, AUTO = "\x1b[24~", "\x1b", "\x07"
DISCS = TEMPERATURES[1:]
SENT = {"W-1": "35.11 36.12 35.13 35.14 35.75", "W-2": "36.21 36.22 36.23 36.24 36.15"}
SKIN = {"W-1": ["35.8", "35.9", "35.9"] * 5, "W-2": ["36.2", "36.1", "36.1"] * 5}
PLACES = {"W-1": "NICU bed 1", "W-2": "NICU bed 2", "W-3": "Delivery"}
STAGGER = 30


def prepare_visit(lab, medcal, folder):
    entries.change(lab, entries.laboratory(lab), LABORATORY)
    days = {"date": date.today() - timedelta(30), "valid_until": date.today() + timedelta(300)}
    options = []
    for role, figures in CASES[WARMER][1].items():
        identity = {"name": role, "model": "R5", "serial": role, "number": f"JZ-{role}", "issuer": "Lakeside"}
        merge_standard(lab, identity | figures | {name: day.isoformat() for name, day in days.items()})
        options += ["--standard", f"{role}={role}"]
    ledger = [
        "serial,model,maker,place",
        *(f"{serial},M-200,Northlight,{at}" for serial, at in PLACES.items()),
    ]
    (folder / "ledger.csv").write_text("\n".join(ledger), encoding="utf-8")
    options += ["--set", "customer_address=8 Reed Lane", "--set", "interval_agreed=yes"]
    visit = medcal("visit", "new", "--customer", "Eastlake Hospital", *options).stdout.strip()
    medcal("visit", "add", visit, "ledger.csv", "--procedure", WARMER)
    known = load_job(lab, list_jobs(lab)[0].job).procedure.conditions
    details = [f"{when}.{name}={(AMBIENT | SUPPLY)[name]}" for when in ("start", "end") for name in known]
    details += ["condition_before=normal", "condition_after=normal"]
    medcal("visit", "set", visit, *(part for detail in details for part in ("--set", detail)))
    return visit


@posix
def test_three_warmers_at_once_with_a_kill_through_to_the_hospitals_folder(lab, medcal, tmp_path):
    visit, case = prepare_visit(lab, medcal, tmp_path), columns("warmer.csv")
    jobs = {job.serial: load_job(lab, job.job) for job in list_jobs(lab)}
    dial, start = tmp_path / "clock", int(time.time()) + 1
    command = (sys.executable, "-m", "tests.ui.capture.clocked", dial)

    def turn(serial, row):
        """To the moment when this row is due."""
        seconds = start + (row - 1) * 120 + list(PLACES).index(serial) * STAGGER
        (tmp_path / "next").write_text(str(seconds), encoding="ascii")
        (tmp_path / "next").replace(dial)

    def keys(serial, row):
        by_hand = (case[name][row - 1] for name in TEMPERATURES)
        return typed([SKIN[serial][row - 1]] if serial in SENT else by_hand)

    def has_row(serial, row):
        held = {(reading.series, reading.row) for reading in load_job(lab, jobs[serial].id).history}
        return {(name, row) for name in TEMPERATURES} <= held

    def go_round(terminal, rows):
        for row in rows:
            for serial in PLACES:
                turn(serial, row)
                terminal.send(F12 + keys(serial, row))
                terminal.until(lambda serial=serial, row=row: has_row(serial, row))

    def enter(terminal, serial):
        if "Jobs" not in terminal.lines[0]:
            terminal.send(ESCAPE)
            terminal.until(lambda: "Jobs" in terminal.lines[0])
        terminal.send(f"\x15{serial}\r")
        terminal.until(lambda: serial in terminal.lines[0])

    def simulator(serial):
        return simulating("line", "--link", tmp_path / serial, "--values", SENT[serial], "--interval", 0.05)

    with simulator("W-1"), simulator("W-2"):
        turn("W-1", 1)
        with Terminal(*command) as terminal:
            terminal.until("W-3")
            for serial in PLACES:
                turn(serial, 1)
                enter(terminal, serial)
                if serial in SENT:
                    terminal.send(f"{F6}{F5}{tmp_path / serial}\rline\r")
                    terminal.until("5 → Disc M")
                    terminal.send(ESCAPE)
                    terminal.until(f"M {SENT[serial][-5:]} °C")
                    terminal.send(AUTO)
                terminal.send(keys(serial, 1))
                terminal.until(lambda serial=serial: has_row(serial, 1))
            terminal.until("F12 W-1 row 2 due in 1:00 · W-2 row 2 due in 1:30")
            go_round(terminal, range(2, 8))
            # A second medcal leaves the three alone.
            with Terminal(*command, "open", jobs["W-1"].id) as second:
                second.until("Another medcal is running this job")
                assert "F12" not in second.text
            terminal.process.send_signal(signal.SIGKILL)

        with Terminal(*command) as terminal:
            terminal.until("F12 W-1 row 8 due in 1:00")
            assert "Carrying on with W-1, W-2, W-3." in terminal.text
            # No job is opened, and its row is captured all the same.
            turn("W-1", 8)
            terminal.until(lambda: len(stored(lab, jobs["W-1"])["tm"]) == 8)
            terminal.until("F12 W-1 row 8 due now")
            go_round(terminal, range(8, 16))
            terminal.until(lambda: "F12" not in terminal.text)
            noise = [text for name, texts in case.items() if name not in TEMPERATURES for text in texts]
            for serial in PLACES:
                enter(terminal, serial)
                terminal.send(typed(noise))
                terminal.until(lambda s=serial: len(load_job(lab, jobs[s].id).history) == 90 + len(noise))
            terminal.send(QUIT)
            assert terminal.wait() == 0 and b"Still running" not in terminal.output

    for serial, job in jobs.items():
        held, history = stored(lab, job), load_job(lab, job.id).history
        sent = dict(zip(DISCS, ([value] * 15 for value in SENT.get(serial, "").split()), strict=False))
        assert held == case | ({"skin": SKIN[serial], **sent} if serial in SENT else {})
        assert {r.port for r in history} == {"", str(tmp_path / serial) * (serial in SENT)}
        assert not any(reading.status for reading in history)

    medcal("visit", "check", visit, "--by", "Chen Jing")
    medcal("visit", "issue", visit, "--by", "Zhou Ming")
    medcal("visit", "export", visit, "--to", "hospital", "--format", "md,csv")
    folder = tmp_path / "hospital"
    with next(folder.glob("*summary.csv")).open(encoding="utf-8-sig", newline="") as file:
        summary = {row["serial"]: row for row in csv.DictReader(file)}
    assert {serial: row["place"] for serial, row in summary.items()} == PLACES
    # The mean display less the mean of disc M: 35.867 - 35.75, 36.133 - 36.15, and 35.967 - 35.968.
    for serial, error in {"W-1": "0.12", "W-2": "-0.02", "W-3": "0.00"}.items():
        (path,) = (folder / PLACES[serial].split()[0]).glob(f"{serial}-*certificate.md")
        text = " ".join(path.read_text(encoding="utf-8").split())
        assert f"| Indication error | {error} °C |" in text and summary[serial]["certificate"] in text
        assert ("SIMULATED" in text) == (serial in SENT)
