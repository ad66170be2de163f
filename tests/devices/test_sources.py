"""A ProSim 8 played on a real pty, with the bytes that public drivers send."""

from contextlib import contextmanager
from decimal import Decimal as D
from time import monotonic

import pytest

from devices.commands import can_set, commands
from devices.errors import DeviceError, Rejected
from devices.library import load_profile
from devices.ports import SerialLink
from devices.reader import Reader
from devices.simulator import SimulatedLink, Simulator
from devices.source import Order
from tests.devices.bench import connected, posix, profile, until

PROSIM = profile("fluke-prosim8", timeout=0.5)
HEAD = 'format = 2\ntitle.en = "T"\n'


def order(**values):
    return Order(commands(PROSIM, {name: D(value) for name, value in values.items()}))


def prosim(command):
    return {b"REMOTE": b"RMAIN\r\n", b"LOCAL": b"LOCAL\r\n", b"NSRA=400": b"!03\r\n"}.get(command, b"*\r\n")


@contextmanager
def driven(link):
    reader = Reader(PROSIM, link)
    try:
        yield reader
    finally:
        reader.stop(10)


def given(reader, **values):
    reader.order = one = order(**values)
    until(lambda: one.accepted or one.problem)
    return one


@posix
def test_the_bytes_of_each_setting(far):
    far.play(prosim, end=b"\r")
    with driven(lambda: SerialLink(far.port, PROSIM.line)) as reader:
        first = given(reader, heart_rate=60, ecg_amplitude="0.5")
        assert first.accepted and first.traffic.startswith(b"NSRA=060 *\r") and not first.simulated
        assert given(reader, spo2=97).accepted and not first.accepted
        given(reader, respiration_rate=20)
        given(reader, systolic=120, diastolic=80)
    assert (
        far.heard
        == (
            b"REMOTE NSRA=060 ECGAMPL=0.50 ECGRUN=TRUE SAT=097 RESPRATE=020 RESPRUN=TRUE "
            b"NIBPP=120,080 NIBPRUN=TRUE LOCAL"
        ).split()
    )
    assert str(PROSIM.line) == "115200 8N1"


@posix
def test_a_refused_point_is_not_accepted_and_frees_the_panel(far):
    far.play(prosim, end=b"\r")
    with driven(lambda: SerialLink(far.port, PROSIM.line)) as reader:
        refused = given(reader, heart_rate=400, spo2=95)
        assert not refused.accepted and "!03" in str(refused.problem)
        assert given(reader, heart_rate=30).accepted
        reader.order = None
        until(lambda: len(far.heard) == 6)
    assert far.heard == b"REMOTE NSRA=400 LOCAL REMOTE NSRA=030 LOCAL".split()


@posix
def test_a_late_answer_does_not_vouch_for_the_next_point(far):
    far.play(lambda command: None if command.startswith(b"NSRA") else prosim(command), end=b"\r")
    with driven(lambda: SerialLink(far.port, PROSIM.line)) as reader:
        assert not given(reader, heart_rate=60).accepted
        reader.order = second = order(heart_rate=120)
        far.send(b"*\r\n")
        until(lambda: second.accepted or second.problem)
        assert not second.accepted


def test_a_value_is_never_rounded_to_fit():
    with pytest.raises(Rejected, match=r"exactly 60\.5 /min"):
        order(heart_rate="60.5")
    assert [can_set(PROSIM, names) for names in ({"spo2"}, {"systolic"}, {"spo2", "sine_wave"}, set())] == [
        True,
        False,
        False,
        False,
    ]


def test_its_simulator_is_known_for_one():
    with driven(lambda: SimulatedLink("sim", Simulator(PROSIM))) as reader:
        done = given(reader, systolic=150, diastolic=100)
        assert done.accepted and done.simulated


@posix
def test_a_pause_and_a_scale(far, tmp_path):
    steps = 'measure = [{ send = "GO", pause = 0.3 }, { send = "P?", reply = "{value}" }]\n'
    (path := tmp_path / "p.toml").write_text(HEAD + steps + 'each = { unit = "kPa", scale = 0.01, max = 50 }')
    times = {}
    far.play(lambda command: times.setdefault(command, monotonic()) and (b"2050\n" * (command == b"P?")))
    with connected(far.port, str(path)) as near:
        assert near.numbers() == ["20.50"]
    assert times[b"P?"] - times[b"GO"] > 0.1


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('settings = { a = "" }\nset = [{ send = "A={a}" }]', "needs “reply”"),
        ('settings = { a = "" }\nset = [{ send = "A={a}{a.__class__}", reply = "*" }]', "write a setting"),
        ('settings = { a = "" }\nset = [{ send = "A={b}", reply = "*" }]', "both in"),
        ('measure = [{ reply = "{value}" }]\neach.scale = 0', "not a usable number"),
    ],
)
def test_mistakes_in_a_profile(tmp_path, body, cause):
    (path := tmp_path / "p.toml").write_text(HEAD + body)
    with pytest.raises(DeviceError, match=cause):
        load_profile(path)
