"""An instrument's set-up is read back, never reset, and left as it was found."""

import copy

import pytest

from devices.ports import SerialLink
from devices.reader import Reader, release_all
from tests.devices.bench import connected, posix, profile, until
from tests.devices.fakes import Maestro, Meter34401A, PowerMeterWT, Scanner34970A, ScannerAT4516

pytestmark = posix
STAMP = b",14,5,35,2000,9,5\r\n"


def shown(sample):
    return [f"{value.number} {value.unit}".strip() for value in sample.values]


def test_a_scanners_correction_is_kept_and_all_else_is_put_back(far):
    far.play(scanner := Scanner34970A())
    before = copy.deepcopy(scanner.state)
    with connected(far.port, "keysight-34970a") as near:
        assert shown(near.sample()) == ["36.0000000 °C", *["35.6000000 °C"] * 3, ""]
    until(lambda: scanner.state == before)


@pytest.mark.parametrize(
    ("key", "at", "value", "said"),
    [
        ("unit", 103, "F", "“C,C,F,C,C”"),
        ("function", 104, "TEMP TC,J", "“CONF? (@104)”"),
        ("function", 101, "VOLT", "“CONF? (@101)”"),
        ("scan", 0, 102, "“ROUT:SCAN?”"),
    ],
)
def test_a_scanner_that_is_changed_while_connected_is_refused_and_left(far, key, at, value, said):
    far.play(scanner := Scanner34970A())
    before = copy.deepcopy(scanner.state)
    with connected(far.port, "keysight-34970a") as near:
        near.sample()
        before[key][at] = scanner.state[key][at] = value
        assert said in near.rejection()
        until(lambda: scanner.state == before)


@pytest.mark.parametrize(("known", "header"), [(("U", "I"), False), (("URMS", "IRMS"), True)])
def test_a_power_meters_items_are_set_in_its_own_words_and_put_back(far, known, header):
    far.play(meter := PowerMeterWT(known, header))
    before = dict(meter.state)
    with connected(far.port, "yokogawa-wt") as near:
        assert shown(near.sample()) == ["230.10 V", "0.4500 A", "-0.38 W"]
    # A reply with its header reads like the command that set it, and is no echo.
    assert not near.rejected
    until(lambda: meter.state == before)


def test_a_power_meter_that_refuses_the_items_gives_no_reading(far):
    far.play(PowerMeterWT(()))
    with connected(far.port, "yokogawa-wt") as near:
        assert "FU,1”, not “U,1”" in near.rejection()


@pytest.mark.parametrize(
    ("mode", "given", "unit"),
    [(b"1", "J", "J"), (b"Mode: 2", "J", "J"), (b"Mode: 0", "W", "W"), (b"0", "", "W")],
)
def test_a_meters_mode_gives_its_unit(far, mode, given, unit):
    far.play(Maestro(mode))
    with connected(far.port, "gentec-maestro", unit=given) as near:
        assert shown(near.sample()) == [f"0.00500095 {unit}"]


@pytest.mark.parametrize(("mode", "given"), [(b"0", "J"), (b"Mode: 1", "W"), (b"6", "W"), (b"1", "mJ")])
def test_a_mode_that_does_not_fit_the_unit_is_refused(far, mode, given):
    far.play(Maestro(mode))
    with connected(far.port, "gentec-maestro", unit=given) as near:
        assert f"not measuring in {given}" in near.rejection()


def test_a_value_from_around_a_change_of_mode_is_dropped(far):
    far.play(meter := Maestro(b"1"))
    with connected(far.port, "gentec-maestro") as near:
        near.sample()
        meter.mode = b"0"
        assert "unit changed" in near.rejection()
        assert near.sample().values[0].unit == "W"


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("ophir-energy", {b"$SI": b"* W\r\n", b"$EF": b"*1\r\n", b"$SE": b"*1.300E-5\r\n"}),
        ("ophir-power", {b"$SI": b"*d\r\n", b"$SP": b"*1.300E-5\r\n"}),
        ("keysight-53220a", {b"FUNC?": b'"PER"\n', b"READ?": b"+1.0E-003\n"}),
        ("keysight-53220a", {b"FUNC?": b'"FREQ:RAT"\n', b"READ?": b"+1.0E+000\n"}),
    ],
)
def test_another_function_is_refused_and_not_changed(far, name, script):
    far.answer(script)
    with connected(far.port, name) as near:
        assert "set up for something else" in near.rejection()
    assert far.heard == list(script)[:1]


def test_a_late_value_is_not_taken_for_a_wrong_mode(far):
    far.answer({b"FUNC?": b'"FREQ"\n', b"READ?": [(0.45, b"1.0\n"), b"2.0\n"]})
    with connected(far.port, "keysight-53220a", timeout=0.3) as near:
        assert near.numbers() == ["2.0"]
    assert not any("something else" in message for message in near.rejected)


def test_a_stopped_sound_level_meter_is_started_and_stopped_again(far):
    far.answer({b"INIT:STATE?": [b"STOPPED\r\n", b"RUNNING\r\n"], b"MEAS:SLM:123? LAS": b"53.8 dB, OK\r\n"})
    with connected(far.port, "nti-xl2") as near:
        near.sample()
    until(lambda: far.heard[-1] == b"INIT STOP")
    assert far.heard[1] == b"INIT START"


def test_the_panel_is_given_back_when_the_program_ends(far):
    far.play(meter := Meter34401A())
    reader = Reader(chosen := profile("scpi"), lambda: SerialLink(far.port, chosen.line))
    until(lambda: reader.accepted)
    assert meter.remote
    release_all()
    assert not reader.connected
    until(lambda: not meter.remote)


def test_only_the_channels_in_use_are_asked_for(far):
    far.answer(
        {b"FORM:STAM?": b"1\r\n", b"FETC? 1": b"1,1,35.410,C" + STAMP, b"FETC? 3": b"1,3,35.2,C" + STAMP}
    )
    chosen = profile("fluke-1529")
    reader = Reader(chosen, lambda: SerialLink(far.port, chosen.line), lambda: {1, 3})
    sample = until(lambda: reader.latest)
    reader.stop(60)
    assert shown(sample) == ["35.410 °C", "", "35.2 °C", ""]
    assert not {b"FETC? 2", b"FETC? 4", b"FORM:STAM OFF"} & set(far.heard)


def test_until_that_is_known_a_channel_without_a_probe_is_waited_for_once(far):
    far.answer({b"FETC? %d" % n: b"%d,%d,35.4,C" % (n < 3, n) + STAMP for n in (1, 2, 3, 4)})
    with connected(far.port, "fluke-1529", timeout=0.3) as near:
        assert shown(near.sample()) == ["35.4 °C", "35.4 °C", "", ""]
        asked = far.heard.count(b"FETC? 4")
        near.sample()
    assert far.heard.count(b"FETC? 4") == asked + 1


def test_a_hygrometer_has_its_whole_period_but_no_more(far):
    old, new = (b"%d,1,25.629,C,29.32,%%,2003,9,16,11,2,38\r\n" % flag for flag in (0, 1))
    far.answer({b"MEAS? 1": [*[old] * 25, new, old]})
    with connected(far.port, "fluke-1620", timeout=0.3) as near:
        assert near.numbers() == ["25.629", "29.32"] and not near.rejected
    with connected(far.port, "fluke-1620", timeout=0.3, period=0.1) as near:
        assert "Is it measuring?" in near.rejection()


@pytest.mark.parametrize(("reply", "unit"), [(b"\xa1\xe6", "°C"), (b"F", "°F")])
def test_a_slow_scanner(far, reply, unit):
    far.play(ScannerAT4516(reply))
    with connected(far.port, "applent-at4516") as near:
        assert "No result" in near.rejection()
        assert shown(near.sample()) == [f"{number} {unit}" for number in ("23.4000", "23.5000", "23.3000")]


def test_a_pressure_gauge(far):
    replies = [b"001:F:MRMD:-  0.52:MPA\0", b"001:F:MRMD:101.32:KPA\0", b"001:E:MRMD:1004\0"]
    far.play(lambda command: replies.pop() if command == b"255:R:MRMD:" else None, end=b"\0")
    with connected(far.port, "const-gauge") as near:
        assert "reports an error" in near.rejection()
        assert shown(near.sample()) + shown(near.sample()) == ["101.32 kPa", "-0.52 MPa"]
