"""Mapping, freshness, units and schedules, with a hand-played instrument on a real pty."""

import time
from contextlib import closing
from decimal import Decimal

import pytest
from msgspec.structs import replace

from medcal_tui.i18n import Refusal
from medcal_tui.procedures import loader
from medcal_tui.workflow.capture import ambient, rows, setups, timed, warmup
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.instrument import steadiness
from medcal_tui.workflow.capture.mapping import default_channels
from medcal_tui.workflow.jobs import changes, readings, schedule
from medcal_tui.workflow.jobs.job import AS_FOUND as RUN
from storage.errors import StorageError
from tests.devices.bench import Far, posix, until

DISCS = {"t1": 1, "t2": 2, "t3": 3, "t4": 4, "tm": 5}
NOISE = dict.fromkeys(("noise_mattress", "noise_3m", "noise_background"), 1)
FIVE = "35.41 36.22 35.18 35.77 35.96"


@pytest.mark.parametrize(
    ("procedure", "units", "table", "expected"),
    [
        ("infant-warmer", [""] * 5, "noise_3m", DISCS),
        ("infant-warmer", [""] * 6, "temperature", {}),  # the first may be a counter
        ("infant-warmer", [""], "temperature", {}),
        ("infant-warmer", [""], "noise_3m", NOISE),
        ("infant-warmer", ["dB"], "temperature", NOISE),
        ("infant-warmer", ["°C"] * 6, "temperature", DISCS),
        ("infant-warmer", ["%RH", "°F"], "temperature", {"ambient.temperature": 2, "ambient.humidity": 1}),
        ("ultrasonic-surgical", ["V", "A", "W"], "amplitude", {"power": 3, "power_study": 3}),
        ("excimer-laser", ["s"], "energy", {"width": 1, "width_study": 1}),
        ("excimer-laser", ["g"], "energy", {}),
    ],
)
def test_default_mapping(procedure, units, table, expected):
    loaded = loader.load(procedure)
    assert default_channels(loaded, units, loaded.tables[table]) == expected


@pytest.mark.parametrize(
    ("values", "word"),
    [
        ("35.96 35.97 35.96 35.95 35.96 35.97", "steady"),
        ("35.0 35.1 35.2 35.3 35.4 35.5", "rising"),
        ("9.00 8.00 7.00 6.00 5.00 4.00", "falling"),
        ("35.96 35.96", "watching"),
    ],
)
def test_steadiness(values, word):
    assert steadiness([Decimal(value) for value in values.split()]) == word


class Rig:
    def __init__(self, lab, procedure):
        self.lab, self.fars, self.clock = lab, [], 1000.0
        self.job = changes.start_job(lab, loader.load(procedure), {"serial": "A1"})
        self.bench = Bench(lab, self.job.procedure, self.job.id)
        self.capture = rows.RowCapture(self.bench)

    def plug(self, first, profile="line"):
        self.fars.append(far := Far())
        self.bench.set_up(far.port, profile, {"timeout": "600"})
        until(lambda: self.bench.instruments[far.port].reader.connected)
        self.send(first)
        return self.bench.instruments[far.port]

    def grid(self, name):
        return next(grid for grid in self.job.evaluation(RUN).grids if grid.id == name)

    def ask(self, name, row):
        grid = self.grid(name)
        self.capture.ask(RUN, grid, row, self.capture.open_columns(self.job, RUN, grid, row, refill=True))

    def arrive(self, *lines, far=-1):
        reader = self.bench.instruments[self.fars[far].port].reader
        count = reader.accepted + len(lines)
        self.fars[far].send("".join(line + "\r\n" for line in lines).encode())
        until(lambda: reader.accepted == count)

    def send(self, *lines, far=-1):
        self.arrive(*lines, far=far)
        return self.tick()

    def tick(self):
        self.bench.poll()
        problems = self.capture.collect(self.job)
        if self.capture.unsaved:
            self.job = self.capture.save(self.job)
        return [str(problem) for problem in problems]

    def column(self, name):
        return [(r.row, r.value, r.status) for r in self.job.readings(RUN) if r.series == name]

    def close(self):
        self.bench.close()
        for far in self.fars:
            far.close()


def rig_for(procedure, lab, monkeypatch):
    with closing(Rig(lab, procedure)) as made:
        for module in (schedule, rows, warmup):
            monkeypatch.setattr(module, "steady_clock", lambda: made.clock)
        yield made


@pytest.fixture
def warmer(lab, monkeypatch):
    yield from rig_for("infant-warmer", lab, monkeypatch)


@pytest.fixture
def laser(lab, monkeypatch):
    yield from rig_for("excimer-laser", lab, monkeypatch)


@posix
def test_an_unplugged_one_wire_sensor_is_no_temperature_but_could_be_another_quantity(warmer):
    source = warmer.plug(FIVE)
    warmer.ask("temperature", 1)
    warmer.send("35.4 -127.00 35.2 35.8 36.0", "35.4 -127.00 C 35.2 35.8 36.0")
    assert not warmer.job.history
    bare = source.new[0]
    column = warmer.job.procedure.series["t1"]
    assert "unplugged" in str(source.problem(bare, 2, column))
    assert source.value(bare, 2, replace(column, unit="mmHg")) == "-127.00"


@posix
def test_only_a_whole_good_sample_from_after_the_key_is_captured(warmer):
    source = warmer.plug(FIVE)
    warmer.arrive("1.0 1.0 1.0 1.0 1.0")
    warmer.ask("temperature", 1)
    warmer.send("2.0 2.0 2.0 2.0", "3.0 3.0 9.9E37 3.0 3.0", "4.0 4.0 4.0 4.0 4.0 mV")
    assert not warmer.job.history
    warmer.send("35.410 36.220 35.180 35.770 96.8 F")
    assert [r.value for r in warmer.job.history] == ["35.410", "36.220", "35.180", "35.770", "36.00"]
    last = warmer.job.history[-1]
    assert (last.raw, last.entered) == (r"35.410 36.220 35.180 35.770 96.8 F\r\n", "96.8 °F")
    assert (last.origin, last.port, last.profile) == ("serial", source.port, "line")
    assert setups.remembered(warmer.lab)[source.port].uses == {"infant-warmer": setups.Use(True, 5, DISCS)}


@posix
def test_each_pulse_fills_one_cell_exactly_and_none_spills_over(laser):
    laser.plug("1 J")
    laser.capture.ask_each(laser.job, RUN, laser.grid("restart"), 1)
    laser.job = readings.record(laser.lab, laser.job, RUN, [readings.NewReading("restart", 2, "2.5")])
    laser.send("2360 µJ", "2.360E-3 J", "0.5 W", "2.37 mJ", "2.38 mJ", "2.39 mJ")
    assert [value for _, value, _ in sorted(laser.column("restart"))] == [
        "2.360",
        "2.5",
        "2.360",
        "2.37",
        "2.38",
    ]
    assert len(laser.job.history) == 5 and not laser.capture.requests


@posix
def test_a_remembered_pty_is_opened_unasked_only_while_it_is_the_same_one(warmer):
    setup, bench = warmer.plug(FIVE).setup, warmer.bench
    bench.close()
    bench.connect_remembered()
    until(lambda: bench.instruments[setup.port].reader.connected)
    bench.close()
    setups.remember(warmer.lab, setup.port, earlier := replace(setup, pty=setup.pty - 1))
    bench.connect_remembered()
    reader = bench.instruments[setup.port].reader
    assert "not the pty that was set up" in str(until(lambda: reader.problem)) and not reader.connected
    bench.disconnect(earlier)
    bench.connect(earlier)
    until(lambda: bench.instruments[setup.port].reader.connected)


@posix
def test_a_key_that_gets_no_value_records_nothing(laser):
    laser.plug("1 J")
    laser.ask("restart", 1)
    laser.clock += 16
    assert "no good value" in laser.send("2.36 mJ")[0] and not laser.job.history


@posix
@pytest.mark.parametrize(("after", "stored"), [(1, ["2.36"]), (3, [])])
def test_a_table_that_was_left_waits_only_a_moment_more(laser, after, stored):
    laser.plug("1 J")
    laser.ask("restart", 1)
    laser.capture.leave({(RUN, "stability")})
    laser.clock += after
    laser.send("2.36 mJ")
    assert [reading.value for reading in laser.job.history] == stored


@posix
def test_the_schedule_does_not_drift_and_marks_late_and_missed_rows(warmer):
    warmer.plug(FIVE)
    grid, start = warmer.grid("temperature"), warmer.clock
    run = timed.begin(warmer.lab, warmer.job, RUN, grid, 1, None)

    def at(seconds, value=None):
        warmer.clock = start + seconds
        warmer.tick()
        upcoming = warmer.capture.ask_due(warmer.job, RUN, grid, 1, run.schedule)
        warmer.send(f"1.0 1.0 1.0 1.0 {value}") if value else warmer.tick()
        return upcoming

    assert at(0, "36.1") == 2
    assert at(119.9, "30.0") == 2
    at(129, "36.2")
    at(240)  # the instrument is silent
    at(300, "36.3")
    at(360)
    at(481, "36.5")
    assert at(965, "36.9") == 10  # the laptop slept
    assert warmer.column("tm") == [
        (1, "36.1", ""),
        (2, "36.2", ""),
        (3, "36.3", "late"),
        (4, "", "missed"),
        (5, "36.5", ""),
        *((row, "", "missed") for row in (6, 7, 8)),
        (9, "36.9", ""),
    ]
    assert run.schedule.wait(15) == 14 * 120 - 965


@pytest.mark.parametrize(("away", "wait"), [(300, 60), (-3600, 360), (86400, None)])
def test_a_schedule_resumes_after_a_restart_unless_it_is_over(warmer, monkeypatch, away, wait):
    now = time.time()
    monkeypatch.setattr(timed.time, "time", lambda: now)
    timed.begin(warmer.lab, warmer.job, RUN, warmer.grid("temperature"), 1, None)
    warmer.job = readings.record(
        warmer.lab, warmer.job, RUN, [readings.NewReading("tm", 1, "36", port="COM3")]
    )
    now += away
    resumed = timed.resume(warmer.lab, warmer.job)
    assert (resumed and round(resumed.schedule.wait(4))) == wait


@posix
def test_values_that_the_disk_refuses_are_kept_for_another_try(warmer, monkeypatch):
    def full(*arguments):
        raise StorageError("The disk is full.")

    warmer.plug(FIVE)
    warmer.ask("temperature", 1)
    with monkeypatch.context() as patch, pytest.raises(Refusal, match="Not saved"):
        patch.setattr(warmer.lab.store, "append", full)
        warmer.send(FIVE)
    warmer.send("1.0 1.0 1.0 1.0 1.0")
    assert warmer.column("tm") == [(1, "35.96", "")]


@posix
def test_a_cell_that_somebody_else_filled_does_not_cost_the_row(warmer):
    warmer.plug(FIVE)
    warmer.ask("temperature", 1)
    readings.record(warmer.lab, warmer.job, RUN, [readings.NewReading("t1", 1, "30.0")])
    warmer.send(FIVE)
    assert [reading.value for reading in warmer.job.history] == ["30.0", *FIVE.split()[1:]]


@posix
def test_a_hygrometer_works_beside_the_thermometer(warmer):
    warmer.plug(FIVE)
    hygrometer = warmer.plug("RH= 48.3 %RH T= 73.4 'F")
    warmer.ask("temperature", 1)
    warmer.send(FIVE, far=0)
    job = ambient.fill_conditions(warmer.bench, warmer.job, "start")
    assert job.conditions("start") == {"temperature": "23.00", "humidity": "48.3"} and len(job.history) == 5
    with pytest.raises(Refusal, match="already filled from"):
        warmer.bench.assign(hygrometer, {"tm": 2}, 2)
    hygrometer.reader.arrived -= 601
    with pytest.raises(Refusal, match="no fresh value"):
        ambient.fill_conditions(warmer.bench, job, "end")
    warmer.send("48.3 %RH 23.0 C #medcal-simulator")
    with pytest.raises(Refusal, match="simulator"):
        ambient.fill_conditions(warmer.bench, job, "end")


@posix
def test_the_warm_up_log_keeps_its_pace_leaves_gaps_and_carries_on(warmer):
    warmer.plug(FIVE)
    log, start = warmup.WarmUp.start(warmer.bench, warmer.job, warmer.job.procedure.steadiness), warmer.clock
    for seconds, value in [(0, "30.0"), (29, "31.0"), (31, "32.0"), (60, None), (95, "35.0")]:
        warmer.clock = start + seconds
        warmer.send(f"1.0 1.0 1.0 1.0 {value}") if value else warmer.tick()
        warmer.job = log.log(warmer.job)
    assert warmup.newest_log(warmer.job) == [(0, "30.0"), (31, "32.0"), (95, "35.0")]
    again = warmup.WarmUp.resume(warmer.bench, warmer.job)
    warmer.clock += 30
    assert len(warmup.newest_log(again.log(warmer.job))) == 4
    again.stop(warmer.job)
    assert warmup.WarmUp.resume(warmer.bench, warmer.job) is None
