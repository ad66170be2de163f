"""From an instrument, through the real screens, to the exported files."""

import csv
import re
from contextlib import closing
from functools import partial

import pytest

from devices.ports import pty_stamp
from medcal_tui import i18n
from medcal_tui.procedures import loader
from medcal_tui.ui.capture.page import DevicesPage
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.workflow.capture import profiles, rows, setups
from medcal_tui.workflow.jobs import changes, loading, schedule
from medcal_tui.workflow.jobs.job import AS_FOUND, RUNS
from medcal_tui.workflow.jobs.readings import NewReading, record
from tests.cases import columns
from tests.devices.bench import Far, posix, simulating
from tests.ui.driver import running

DISCS = ("t1", "t2", "t3", "t4", "tm")
USE = setups.Use(True, 5, {name: channel for channel, name in enumerate(DISCS, 1)})


@pytest.fixture(autouse=True)
def no_real_ports(monkeypatch):
    monkeypatch.setattr(profiles, "list_ports", list)


def new_job(lab, procedure):
    return changes.start_job(lab, loader.load(procedure), {"serial": "A1027"})


async def add(tui, port, profile):
    await tui.send("<f5>", port, "<enter>", profile, "<enter>")


def exported(medcal, job, folder, kind):
    medcal("export", job.id, "--to", folder)
    (path,) = folder.rglob(f"*{kind}.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@posix
async def test_a_warmer_job_from_a_simulator_with_a_pulled_cable(lab, medcal, tmp_path):
    job, skin, sent = (
        new_job(lab, "infant-warmer"),
        columns("warmer.csv")["skin"],
        "35.41 36.22 35.18 35.77 35.96",
    )
    port = tmp_path / "port"
    options = ("line", "--link", port, "--values", sent, "--interval", 0.02)
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        session = tui.top.session
        with simulating(*options):
            await tui.send("<f6>")
            await add(tui, str(port), "line")
            await tui.until("5 → Disc M")
            await tui.send("<escape>", *(f"{value}\r" for value in skin[:7]))
            await tui.until(lambda: len(session.job.history) == 7 * 6)
        await tui.until("reconnecting")
        await tui.send(f"{skin[7]}\r")
        assert session.place == ("temperature", 9, 0) and len(session.job.history) == 7 * 6 + 1
        rows = [int(found[1]) for line in tui.lines if (found := re.match(r" +▸? (\d+) ", line))]
        assert len(rows) >= 5 and {8, 9} <= set(rows) and "Row 8: waiting" in tui.text
        with simulating(*options):
            await tui.until(lambda: len(session.job.history) == 8 * 6)
            await tui.send(*(f"{value}\r" for value in skin[8:]))
            await tui.until(lambda: len(session.job.history) == 15 * 6)
        assert session.place == ("noise_mattress", 1, 0) and "SIMULATED" in tui.text
    stored = exported(medcal, job, tmp_path / "out", "readings")
    assert [row["value"] for row in stored if row["series"] == "skin"] == skin
    for name, value in zip(DISCS, sent.split(), strict=True):
        found = [(row["row"], row["value"], row["origin"]) for row in stored if row["series"] == name]
        assert found == [(str(row), value, "simulated") for row in range(1, 16)]
    assert session.job.evaluation().to_json()["results"][1]["value"] == pytest.approx(35.18 - 35.96)


async def test_a_laser_job_pulse_by_pulse_with_a_dropped_connection(lab, medcal, tmp_path):
    job, pulses = new_job(lab, "excimer-laser"), [f"2.{number:03}" for number in range(300, 999)]
    values = [part for pulse in pulses for part in ("--values", f"{pulse}E-3")]
    faults = ("--fault", "disconnect", "--fault", "overload", "--every", 5)
    with simulating("ophir-energy", "--tcp", 0, "--interval", 0.01, *faults, *values) as port:
        async with running(lab, lambda: JobPage(lab, job)) as tui:
            session = tui.top.session
            await tui.send("<f6>")
            await add(tui, port, "ophir-energy")
            await tui.until("1 → ")
            await tui.send("<escape>")
            session.show_cell(session.run, "stability")
            await tui.send("<ctrl+g>")
            await tui.until("reconnecting")
            await tui.until(lambda: len(session.job.history) == 10)
            assert session.place.grid == "restart" and not session.aid.rows.requests
    stored = exported(medcal, job, tmp_path / "out", "readings")
    taken = [pulses.index(row["value"]) for row in stored]
    assert [(row["series"], row["row"]) for row in stored] == [("stability", str(n)) for n in range(1, 11)]
    assert taken == sorted(set(taken)) and not any(index % 5 == 4 for index in taken)
    first = session.job.history[0]
    assert (first.port, first.profile, first.origin) == (port, "ophir-energy", "simulated")
    assert "medcal simulator" in first.instrument and f"*0.00{first.value.replace('.', '')}" in first.raw


async def test_a_scheduled_capture_and_its_warm_up_log_carry_on_after_a_restart(lab, monkeypatch):
    job, clock = new_job(lab, "infant-warmer"), [0.0]
    for module in (schedule, rows):
        monkeypatch.setattr(module, "steady_clock", lambda: clock[0])
    setups.remember_simulated_thermometer(lab, "infant-warmer")
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        await tui.until("simulated")
        await tui.send("<ctrl+w>", "<f5>")
        await tui.until("steady for 0 of 60 min")
        await tui.until("●")
        await tui.send("<escape>", "<ctrl+g>")
        await tui.until("On schedule: row 2 in 2:00")
        assert tui.top.session.aid.work.warm_up is None
    async with running(lab, lambda: JobPage(lab, loading.load_job(lab, job.id))) as tui:
        await tui.until("On schedule: row 2")
        await tui.send("36.0\r", "<f4>")
        clock[0] += 120
        await tui.until(lambda: len(tui.top.session.job.history) == 11)
        assert tui.top.session.place == ("temperature", 2, 0)
        clock[0] += 120  # nobody typed row 2's display
        await tui.until(lambda: len(tui.top.session.job.history) == 16)
        await tui.send("<f3>", "<ctrl+g>")
        assert "On schedule" not in tui.text and tui.top.session.place == ("temperature", 3, 0)


@posix
async def test_mapping_by_hand_a_key_and_a_hygrometer(lab):
    with closing(Far()) as meter, closing(Far()) as hygrometer:
        meter.repeat(b"7 601 mW\r\n", 0.05)
        hygrometer.repeat(b"23.1 C 48 %\r\n", 0.05)
        async with running(lab, lambda: JobPage(lab, new_job(lab, "infrared-mammary"))) as tui:
            session = tui.top.session
            assert session.aid.interval() is None
            await tui.send("<f6>")
            await add(tui, hygrometer.port, "line")
            await add(tui, meter.port, "line")
            await tui.until(lambda: "7  601 mW" in tui.text and "2 → " in tui.text)
            await tui.send("<f7>", "<down>", "<right>", "<right>", "<f9>")
            assert "“601 mW” is not a value in nm" in tui.text
            await tui.send("<right>", "<f9>", "<escape>", "<f5>")
            await tui.until(lambda: session.job.history and session.job.conditions("start"))
    assert [(r.series, r.value, r.origin) for r in session.job.history] == [("power", "0.601", "serial")]
    assert session.job.conditions("start") == {"temperature": "23.1", "humidity": "48"}


@posix
@pytest.mark.parametrize("language", i18n.LANGUAGES)
async def test_testing_a_connection_without_a_job(lab, language, tmp_path, monkeypatch):
    i18n.set_language(language)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        profiles, "list_ports", lambda: [profiles.PortInfo("ttyUSB0", "USB [/b] cable", "0403:6001")]
    )
    with closing(Far()) as far:
        (tmp_path / "ttyUSB0").symlink_to(far.port)
        far.answer({b"I2": b'I2 A "XS204"\r\n', b"I4": b"I4 A 0123456789\r\n", b"SI": b"S S   100.00 g\r\n"})
        async with running(lab, DevicesPage) as tui:
            page = tui.top
            await tui.send("<enter>", "mt-sics", "<enter>")
            await tui.until(lambda: "100.00 g" in tui.text and "XS204, 0123456789" in tui.text)
            tui.snapshot(f"instruments-{language}")
            await tui.send("<f8>")
            await tui.until("53 20 53 20 20 20 31 30 30")
            await tui.send("<escape>", "<f2>", "fast", "<f9>")
            assert "“fast”" in tui.text
            await tui.send(*["<backspace>"] * 4, "4800", "<f9>")
            assert "4800 8N1" in tui.text and setups.remembered(lab)["ttyUSB0"].settings == {"baud": "4800"}
            await tui.send("<enter>")
            assert page.interval() is None
            await tui.send("<delete>", "<enter>")
            assert setups.remembered(lab) == {}


def cells(session):
    return [(reading.series, reading.row, reading.value) for reading in session.job.history]


@posix
async def test_typed_values_keep_their_columns_while_the_thermometer_is_silent(lab):
    job = new_job(lab, "infant-warmer")
    with closing(Far()) as far:
        setup = setups.Setup(far.port, "line", uses={"infant-warmer": USE}, pty=pty_stamp(far.port))
        setups.remember(lab, far.port, setup)
        captured = [NewReading(name, 1, "35.0", "serial", port=far.port) for name in DISCS]
        job = record(lab, job, AS_FOUND, [NewReading("skin", 1, "36.0"), *captured])
        async with running(lab, lambda: JobPage(lab, job)) as tui:
            await tui.send(
                "36.1\r", "36.2\r", "<up>", "<right>", *(f"35.{n}\r" for n in range(1, 6)), "36.3\r"
            )
            assert cells(tui.top.session)[6:] == [
                ("skin", 2, "36.1"),
                ("skin", 3, "36.2"),
                *((name, 3, f"35.{n}") for n, name in enumerate(DISCS, 1)),
                ("skin", 4, "36.3"),
            ]


@posix
async def test_the_first_pulse_is_captured_and_none_goes_to_a_table_that_was_left(lab):
    with closing(Far()) as far:
        far.answer({b"$II": b"*\r\n", b"$HI": b"*\r\n", b"$FE": b"*\r\n", b"$EF": b"*0\r\n"})
        async with running(lab, lambda: JobPage(lab, new_job(lab, "excimer-laser"))) as tui:
            await tui.send("<f6>")
            await add(tui, far.port, "ophir-energy")
            await tui.until("1 → ")
            await tui.send("<escape>", "2\r", "<f5>")
            assert "Row 1: waiting for the next pulse" in tui.text
            await tui.send("<f8>")
            await tui.until("its table was left")
            assert not tui.top.session.aid.rows.requests


async def test_a_schedule_never_takes_the_next_devices_or_the_next_runs_values(lab):
    first, second = new_job(lab, "infant-warmer"), new_job(lab, "infant-warmer")
    setups.remember_simulated_thermometer(lab, "infant-warmer")
    for job in (first, second):
        async with running(lab, partial(JobPage, lab, job)) as tui:
            if job is second:
                await tui.until("Carrying on")
                await tui.send("<ctrl+g>", "<enter>", "<enter>")
            await tui.until("simulated")
            await tui.send("<ctrl+g>")
            await tui.until("On schedule: row 2")
    async with running(lab, lambda: JobPage(lab, loading.load_job(lab, first.id))) as tui:
        assert not tui.top.session.aid.work.capturing
    async with running(lab, lambda: JobPage(lab, loading.load_job(lab, second.id))) as tui:
        await tui.until("On schedule: row 2")
        session = tui.top.session
        session.job = record(lab, session.job, [*RUNS][1], [NewReading("skin", 1, "36.0")])
        await tui.until("The schedule has stopped")
        assert not session.aid.work.capturing
