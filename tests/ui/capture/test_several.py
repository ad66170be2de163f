"""Several jobs at once: whose row is due, going there, and channels that serve one job at a time."""

import time
from contextlib import closing

import pytest

from devices.ports import pty_stamp
from medcal_tui import i18n
from medcal_tui.ui.capture.running import now_for, running_in
from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.workflow.capture import claims, profiles, rows, setups
from medcal_tui.workflow.certificates import endings
from medcal_tui.workflow.jobs import schedule, sleep
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab
from storage.errors import StorageError
from tests.devices.bench import Far, posix
from tests.ui.driver import running
from tests.ui.jobs.helpers import TEMPERATURES, new_job, opened, stored

DISCS = TEMPERATURES[1:]
ROW = "36.0\r35.41\r36.22\r35.18\r35.77\r35.96\r"
FIRST, SECOND = "35.11 35.12 35.13 35.14 35.15", "36.21 36.22 36.23 36.24 36.25"


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """It stands still, until its only item is added to."""
    now, start = [0.0], int(time.time())
    monkeypatch.setattr(time, "time", lambda: start + now[0])
    for module in (schedule, rows):
        monkeypatch.setattr(module, "steady_clock", lambda: now[0])
    monkeypatch.setattr(profiles, "list_ports", list)
    monkeypatch.setattr("medcal_tui.ui.capture.status.REFRESH", 0.05)
    return now


@pytest.fixture
def scanner(lab):
    """Ten channels, remembered with the first five on a warmer's discs."""
    with closing(Far()) as far:
        use = setups.Use(True, 10, {name: at for at, name in enumerate(DISCS, 1)})
        remember(lab, far, "infant-warmer", use)
        far.repeat(f"{FIRST} {SECOND}\r\n".encode(), 0.03)
        yield far


def remember(lab, far, procedure, use):
    setup = setups.Setup(far.port, "line", {"timeout": "600"}, {procedure: use}, pty_stamp(far.port))
    setups.remember(lab, far.port, setup)


def warmers(lab, count):
    return [new_job(lab, serial=f"W-{number}") for number in range(1, count + 1)]


async def switch(tui, job):
    while not isinstance(tui.top, JobList):
        await tui.send("<escape>")
    await tui.send("<ctrl+u>", job.serial, "<enter>")
    assert tui.top.session.job.id == job.id


def discs(lab, job, run="as-found"):
    """Each row's five values."""
    held = stored(lab, job, run)
    return [" ".join(row) for row in zip(*(held.get(name, ()) for name in DISCS), strict=True)]


def strip(tui):
    return tui.lines[-2].strip()


@pytest.mark.parametrize("language", i18n.LANGUAGES)
async def test_every_screen_says_whose_row_is_due(lab, clock, language):
    i18n.set_language(language)
    jobs = warmers(lab, 4)
    async with running(lab, lambda: [JobList()]) as tui:
        for job in jobs:
            await switch(tui, job)
            await tui.send(ROW)
            clock[0] += 25
        await tui.send("<f1>")
        shown = {"en": "W-1 row 2 due in 0:20", "zh": "W-1 第 2 行还有 0:20"}[language]
        assert strip(tui).startswith(f"F12 {shown} · ") and strip(tui).endswith(" · W-4 1:35")
        await tui.pilot.resize_terminal(44, 24)
        await tui.until(lambda: strip(tui) == f"F12 {shown} · W-2 0:45 · +2")


async def test_one_key_or_a_click_goes_there_and_nothing_typed_is_lost_or_misplaced(lab, clock, monkeypatch):
    one, two = warmers(lab, 2)
    async with opened(lab, one) as tui:
        bells = []
        monkeypatch.setattr(tui.app, "bell", lambda: bells.append(clock[0]))
        await tui.send(ROW)
        assert "F12" not in tui.text
        clock[0] += 30
        await switch(tui, two)
        await tui.send(ROW, "35.")
        assert strip(tui) == "F12 W-1 row 2 due in 1:30" and tui.app.awake.held
        assert now_for(tui.app, two.id) == "row 2 due in 2:00" and now_for(tui.app, "another") == ""
        running_in(tui.app).tick()
        clock[0] += 90
        await tui.until("W-1 row 2 due now")
        await tui.until(lambda: bells == [120])
        await tui.send("<f12>", "36.1\r", "<f12>", "9\r")
        assert "35. / 9" in tui.text and stored(lab, two)["skin"] == ["36.0"]
        await tui.send("<escape>", "35.9\r", "<f3>", "A half-typed detail")
        await tui.click("W-1", line=22)
        await tui.send("35.42\r", "<escape>")
        assert "A half-typed detail" in tui.text and load_job(lab, two.id).serial == "W-2"
        await tui.send("<escape>", "<f4>", "<f2>", "35.8", "<f12>", "36.23\r", "<escape>", "\r\r")
    assert stored(lab, two)["skin"] == ["36.0", "35.8"] and len(stored(lab, two)["t1"]) == 1
    assert [stored(lab, one)[name][1] for name in ("skin", "t1", "t2")] == ["36.1", "35.42", "36.23"]


async def test_going_round_three_jobs_leaves_one_escape_to_where_it_began(lab, clock):
    async with running(lab, lambda: [JobList()]) as tui:
        for job in (jobs := warmers(lab, 3)):
            await switch(tui, job)
            await tui.send(ROW)
            clock[0] += 10
        await tui.send("<escape>", *["<f12>", ROW] * 6, "<escape>")
        assert isinstance(tui.top, JobList)
    assert [len(discs(lab, job)) for job in jobs] == [3, 3, 3]


async def test_a_form_left_over_a_job_keeps_its_run(lab):
    async with opened(lab, job := new_job(lab, adjusted="yes")) as tui:
        await tui.send(ROW, "<f8>", "<f2>", "35.90", "<f12>", "<ctrl+r>", ROW, "<escape>")
        assert tui.app.views[-2].session.run == "as-found"
        await tui.send("\r\r")
    assert (stored(lab, job)["tm"], stored(lab, job, "as-left")["tm"]) == (["35.90"], ["35.96"])


async def test_nothing_ticks_behind_once_the_last_table_is_over(lab, clock):
    async with opened(lab, new_job(lab)) as tui:
        await tui.send(ROW, "<escape>")
        assert strip(tui).startswith("F12")
        clock[0] += 15 * 120
        await tui.until(lambda: "F12" not in tui.text)
        behind = running_in(tui.app)
        assert behind.interval() is None and not behind.works and not tui.app.awake.held
    assert lab.store.setting("running") == {}


async def test_a_sleep_marks_the_rows_of_a_job_behind_and_says_so_on_arrival(lab, clock, monkeypatch):
    monkeypatch.setattr(sleep, "steady_clock", lambda: clock[0])
    async with opened(lab, job := new_job(lab)) as tui:
        await tui.send(ROW, "<escape>")
        running_in(tui.app).tick()
        clock[0] += 3 * 120 + 30
        await tui.until("A1027: Rows missed")
        await tui.send("<down>")
        assert strip(tui) == "F12 ! A1027 row 4 due now"
        await tui.send("<f12>")
        assert "Rows missed while" in tui.text
        await tui.send("35.9\r")
    assert stored(lab, job)["skin"] == ["36.0", None, None, "35.9"]


async def test_quitting_asks_only_about_other_jobs_and_says_what_was_running(lab, monkeypatch):
    one, two = warmers(lab, 2)
    async with opened(lab, one) as tui:
        ended = []
        with monkeypatch.context() as patch:
            patch.setattr(tui.app, "exit", lambda: ended.append(tui.app.farewell))
            await tui.send(ROW, "<ctrl+q>", "<escape>", "<ctrl+q>")
            assert len(ended) == 2 and "W-1: row 2 due in 2:00" in ended[0]
            await switch(tui, two)
            await tui.send("<ctrl+q>")
            assert len(ended) == 2 and "Still running: W-1: row 2 due in 2:00." in tui.text
            await tui.send("<ctrl+q>")
            assert len(ended) == 3


@posix
async def test_one_scanner_serves_two_jobs_over_one_connection_and_after_a_restart(lab, scanner, clock):
    one, two, three = warmers(lab, 3)
    async with opened(lab, one) as tui:
        await tui.until("M 35.15")
        reader = running_in(tui.app).rack.connections[scanner.port].reader
        await tui.send("<ctrl+g>")
        await switch(tui, two)
        assert "No channel is given" in tui.text and "35.15" not in tui.text
        await tui.send("<ctrl+g>")
        assert "channel 6–10 free" in tui.line("│ ▸") and "channel 1–5 in use for W-1" in tui.line("in use")
        await tui.send("36.0\r")
        assert tui.top.dialog
        await tui.send("<home>", "<enter>", "<ctrl+g>")
        await switch(tui, three)
        await tui.send(ROW)
        await tui.until(lambda: discs(lab, one) and discs(lab, two))
        clock[0] += 120
        await tui.until(lambda: len(discs(lab, one) + discs(lab, two)) == 4)
        connection = running_in(tui.app).rack.connections[scanner.port]
        assert connection.reader is reader and connection._wanted() == set(range(1, 11))
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.until("Carrying on with W-1, W-2, W-3.")
        clock[0] += 120
        await tui.until(lambda: len(discs(lab, one) + discs(lab, two)) == 6)
    assert (discs(lab, one), discs(lab, two)) == ([FIRST] * 3, [SECOND] * 3)
    assert {reading.origin for reading in load_job(lab, three.id).history} == {"typed"}


@posix
async def test_taking_channels_over_is_asked_and_stops_the_job_that_had_them(lab, scanner, clock):
    async with opened(lab, one := new_job(lab, serial="W-1")) as tui:
        await tui.until("M 35.15")
        await tui.send("<ctrl+g>")
        await tui.until(lambda: discs(lab, one))
        await tui.send("<ctrl+d>", "W-2", "<f9>", "<escape>")
        two = tui.top.session.job
        await tui.send("<f5>", "<down>", "<enter>")
        assert "W-1 has not finished" in tui.text
        await tui.send("<escape>", "<f6>", "<delete>", "<enter>")
        assert "W-1 is using" in tui.text and "1–5 → W-1" in tui.text
        await tui.send("<f7>", "<down>", "<right>")
        assert "channel 1 (W-1)" in tui.text
        await tui.send("<f9>")
        assert "W-1 has not finished" in tui.text
        await tui.send("<escape>", "<escape>", "<f5>", "<down>", "<enter>", "<enter>")
        clock[0] += 120
        await tui.until("F12 ! W-1")
        await tui.until("M 35.15")
        await tui.send("36.0\r")
        await tui.until(lambda: discs(lab, two))
        # Nor does the as-left run get them back by itself.
        await tui.send("<f12>")
        assert "handed on" in tui.text
        await tui.command("as-left")
        await tui.send("36.0\r")
        assert tui.top.session.place == ("temperature", 1, 1) and not tui.top.session.aid.rows.requests
    assert (discs(lab, one), discs(lab, two)) == ([FIRST], [FIRST])


def finish(lab, job):
    cells = [NewReading(name, row, "36.0") for name in TEMPERATURES for row in range(1, 16)]
    record(lab, load_job(lab, job.id), "as-found", cells)


@posix
@pytest.mark.parametrize("end", ["finished", "cancelled", "yesterday", "unfinished"])
async def test_one_device_after_another_needs_no_question(lab, scanner, monkeypatch, end):
    async with opened(lab, one := new_job(lab, serial="W-1")) as tui:
        await tui.until("M 35.15")
        reader = tui.top.session.aid.bench.instruments[scanner.port].reader
        if end == "finished":
            finish(lab, one)
        elif end == "cancelled":
            endings.cancel(lab, one, "Wrong ward")
        elif end == "yesterday":
            monkeypatch.setattr(claims, "RECENT", 0)
        await tui.send("<ctrl+d>", "W-2", "<f9>", "<escape>")
        two = tui.top.session.job
        assert tui.top.session.aid.bench.instruments[scanner.port].reader is reader
        if end == "unfinished":
            # Its probes may be warming up on it. They stay its own, even once it is done.
            finish(lab, one)
            await switch(tui, two)
            await tui.send("36.0\r")
            assert tui.top.session.place == ("temperature", 1, 1) and "No channel is given" in tui.text
            return
        await tui.send("36.0\r")
        await tui.until(lambda: discs(lab, two) == [FIRST])


@posix
async def test_a_table_begun_by_hand_never_gets_the_channels_of_a_job_that_ended(lab, scanner):
    one, two = warmers(lab, 2)
    record(lab, two, "as-found", [NewReading(name, 1, "36.0") for name in TEMPERATURES])
    async with opened(lab, one) as tui:
        await tui.until("M 35.15")
        finish(lab, one)
        await switch(tui, two)
        assert not tui.top.session.aid.bench.source("tm")


@posix
@pytest.mark.parametrize("by", ["this medcal", "another"])
async def test_a_job_that_ends_behind_stops_capturing(lab, scanner, clock, by):
    async with opened(lab, job := new_job(lab)) as tui:
        await tui.until("M 35.15")
        await tui.send("<ctrl+g>", "<escape>")
        await tui.until(lambda: discs(lab, job))
        with Lab.open(lab.path, "Zhou Min") as other:
            endings.close(lab if by == "this medcal" else other, load_job(lab, job.id), "faulty", "No heat")
        await tui.until("A1027: Capture has stopped: the job is closed.")
        clock[0] += 120
        assert "F12" not in tui.text and not tui.app.awake.held and not running_in(tui.app).works
    assert discs(lab, job) == [FIRST] and lab.store.setting(f"schedule:{job.id}") is None


@posix
async def test_a_warm_up_is_logged_behind_and_after_a_restart(lab, scanner, clock, monkeypatch):
    monkeypatch.setattr("medcal_tui.workflow.capture.warmup.steady_clock", lambda: clock[0])

    def points():
        return [fact["value"] for fact in load_job(lab, job.id).warm_up]

    async with opened(lab, job := new_job(lab)) as tui:
        await tui.send("<ctrl+w>", "<f5>", "<escape>", "<escape>")
        for count in (1, 2, 3):
            await tui.until(lambda count=count: len(points()) == count)
            clock[0] += 30 * (count < 3)
        assert strip(tui) == "F12 A1027 warming up, 1 of 60 min" and tui.app.awake.held
    async with running(lab, lambda: [JobList()]) as tui:
        await tui.until("warming up, 1 of 60 min")
        clock[0] += 30
        await tui.until(lambda: len(points()) >= 4)
        assert set(points()) == {"35.15"} and len({f["log"] for f in load_job(lab, job.id).warm_up}) == 1
        scanner.close()
        await tui.until("! A1027 no value from")


@posix
async def test_pulses_go_on_behind_a_warmer_and_a_restart_but_never_behind_another_laser(lab):
    one, two = (new_job(lab, "excimer-laser", serial=serial) for serial in ("L-1", "L-2"))
    with closing(Far()) as far:
        remember(lab, far, "excimer-laser", setups.Use(True, 1, {"stability": 1}))

        async def fire(tui, value):
            reader = running_in(tui.app).rack.connections[far.port].reader
            await tui.until(lambda: reader.connected)
            count = reader.accepted
            far.send(f"{value} mJ\r\n".encode())
            await tui.until(lambda: reader.accepted > count)

        async with opened(lab, one) as tui:
            tui.top.session.show_cell("as-found", "stability")
            await tui.send("<ctrl+g>")
            await switch(tui, new_job(lab, serial="W-1"))
            assert strip(tui).startswith("F12 L-1 capturing on ")
            await fire(tui, "2.31")
            await tui.until(lambda: stored(lab, one))
        async with running(lab, lambda: [JobList()]) as tui:
            await tui.until("Carrying on with L-1.")
            await fire(tui, "2.32")
            await tui.until(lambda: len(stored(lab, one)["stability"]) == 2)
            await switch(tui, two)
            await fire(tui, "9.99")
            await tui.until("F12 ! L-1 stopped")
    assert (stored(lab, one), stored(lab, two)) == ({"stability": ["2.31", "2.32"]}, {})


@posix
async def test_the_released_versions_schedule_carries_on_in_the_job_that_its_port_last_served(lab, scanner):
    one, two = warmers(lab, 2)
    lab.store.set_setting("instrument-jobs", {scanner.port: two.id})
    for job in (one, two):
        saved = {"run": "as-found", "grid": "temperature", "row": 1, "due": time.time()}
        lab.store.set_setting(f"schedule:{job.id}", saved)
    async with opened(lab, one) as tui:
        assert not tui.top.session.aid.work.capturing
        await switch(tui, two)
        await tui.until(lambda: discs(lab, two) == [FIRST])
    assert not discs(lab, one)


@posix
async def test_a_long_message_about_a_channel_is_not_overwritten_by_the_hint(lab):
    with closing(Far()) as far:
        remember(lab, far, "infant-warmer", setups.Use(True, 5, {name: n for n, name in enumerate(DISCS, 1)}))
        far.repeat(b"35.4 -127.00 35.2 35.8 36.0\r\n", 0.03)
        async with opened(lab, new_job(lab)) as tui:
            await tui.until("usually means")
            assert "an overload or an unplugged sensor. If it is true" in " ".join(tui.text.split())


@posix
async def test_a_disk_that_refuses_the_claim_leaves_the_job_open_and_without_channels(
    lab, scanner, monkeypatch
):
    def full(*arguments):
        raise StorageError("The disk is full.")

    job = new_job(lab)
    working = lab.store.set_setting
    monkeypatch.setattr(lab.store, "set_setting", full)
    async with opened(lab, job) as tui:
        assert "The disk is full." in tui.text and not tui.top.session.aid.bench.source("tm")
        monkeypatch.setattr(lab.store, "set_setting", working)
        await tui.send(ROW)
    assert discs(lab, job) == ["35.41 36.22 35.18 35.77 35.96"]
