"""Each shipped profile against replies as its source prints them, and against its own simulator."""

import re
from decimal import Decimal
from pathlib import Path

import pytest
from msgspec.structs import replace

from devices.errors import DeviceError
from devices.library import SHIPPED, load_profile, profile_files, settings_of
from devices.profile import Timing
from devices.simulator import FAULTS, SimulatedLink, Simulator, Unplugged
from medcal_tui import i18n
from tests.devices.bench import Near, connected, posix, profile

MANUAL = Path(__file__).parents[2] / "docs" / "author" / "profiles.md"
NAMES = sorted(path.stem for path in SHIPPED.glob("*.toml"))
BSWA = bytes.fromhex("02 01 43 44 4D 41 31 20 3F 03 25")
STAMP = b",14,5,35,2000,9,5\r\n"

# Profile: the instrument's script, and the values that must come of it. Each bad reply precedes the good one.
SOURCES = {
    "fluke-1529": (
        {
            b"FETC? %d" % n: [b"0,%d,9.9,C" % n + STAMP, b"1,%d,0.001%d,mV" % (n, n) + STAMP]
            for n in (1, 2, 3, 4)
        },
        ["0.0011 mV", "0.0012 mV", "0.0013 mV", "0.0014 mV"],
    ),
    "fluke-1620": (
        {b"MEAS? 1": [b"25.576,29.30\r\n", b"1,1,25.629,C,29.32,%,2003,9,16,11,2,38\r\n"]},
        ["25.629 °C", "29.32 %RH"],
    ),
    "nti-xl2": (
        {
            b"INIT:STATE?": [b"SETTLING\r\n", b"RUNNING\r\n"],
            b"MEAS:SLM:123? LAS": [
                *(b"%s\r\n" % r for r in (b"130.1 dB, OVLD", b"21.0 dB, LOW", b"-999 dB, UNDEF", b";")),
                b"53.8 dB, OK\r\n",
            ],
        },
        ["53.8 dB"],
    ),
    "bswa-308": (
        {
            BSWA: [
                b"\x02\x01A0,0,0,074.3,1\x03\x6e\r\n",  # over range
                b"\x02\x01A2,0,0,074.3,0\x03\x6d\r\n",  # C weighting
                b"\x02\x01A0,0,0,094.3,0\x03\x6f\r\n",  # a damaged digit
                bytes.fromhex("02 01 41 30 2C 30 2C 30 2C 30 37 34 2E 33 2C 30 03 6F 0D 0A"),
            ]
        },
        ["74.3 dB"],
    ),
    "ophir-power": (
        {b"$SI": b"* W\r\n", b"$SP": [b"*OVER\r\n", b"?COM ERROR\r\n", b"* 1.300E-5\r\0\n"]},
        ["0.00001300 W"],
    ),
    "gentec-maestro": (
        {
            b"*GMD": b"Mode: 1\r\n",
            b"*NVU": [b"New Data Not Available\r\n", b"New Data Available\r\n"],
            b"*CVU": b"Current Value : 0.00500095\r\n",
        },
        ["0.00500095 J"],
    ),
    "keysight-scope": (
        {b":TER?": b"+1\n", b":MEAS:PWID? CHAN1": [b"+1.00E-09\n", b"+7.07E-09\n"]},
        ["0.00000000707 s"],
    ),
    "keysight-53220a": (
        {b"FUNC?": b'"FREQ"\n', b"READ?": b"+1.21513398300000E+006\n"},
        ["1215133.98300000 Hz"],
    ),
    "scpi": ({b"READ?": [b"OVLD\r\n", b"+1.23400000E+00\r\n"]}, ["1.23400000 "]),
    "sartorius-sbi": (
        {
            b"\x1bP": [
                *(b"+   123.56    \r\n", b"Stat     High       \r\n", b"      L       \r\n"),
                *(b"   Err  54    \r\n", b"Stat     ERR 101    \r\n", b"T     +    50.00 g  \r\n"),
                b"N     -  123.5[6]g  \r\n",
            ]
        },
        ["-123.56 g"],
    ),
    "mt-sics": (
        {
            b"SI": [
                b"S D      1.234 g\r\n",
                b"S +\r\n",
                b"S -\r\n",
                b"S I\r\n",
                b"ES\r\n",
                b"S S     100.00 g\r\n",
            ]
        },
        ["100.00 g"],
    ),
}


@posix
@pytest.mark.parametrize("name", SOURCES)
def test_replies_from_the_sources(far, name):
    script, expected = SOURCES[name]
    far.answer(script)
    with connected(far.port, name) as near:
        sample = near.sample()
    assert [f"{value.number} {value.unit}" for value in sample.values] == expected
    assert not sample.simulated


@posix
def test_each_pulse_is_read_once_and_the_one_waiting_at_the_start_is_not(far):
    far.answer(
        {
            b"$II": b"* USBD 113217 SH2USB\r\n",
            b"$HI": b"* PY 22323 PE10-C 80000003\r\n",
            b"$SI": b"*J\r\n",
            b"$EF": [b"*%d\r\n" % flag for flag in (1, 0, 0, 1, 0, 1, 1, 0)],
            b"$SE": [b"*9.000E-5\r\n", b"*1.300E-5\r\n", b"*OVER\r\n", b"*1.300E-5\r\n"],
        }
    )
    with connected(far.port, "ophir-energy", identify=True) as near:
        samples = [near.sample(), near.sample()]
        assert [next(near.events) for _ in range(3)] == [None] * 3
    assert [sample.values[0].number for sample in samples] == ["0.00001300"] * 2
    assert samples[0].identity == "USBD 113217 SH2USB, PY 22323 PE10-C 80000003"
    assert far.heard.count(b"$SE") == 4 and "Overload" in near.rejected[0]


@posix
def test_an_error_at_the_start_does_not_make_the_waiting_pulse_new(far):
    flags = [b"?COM ERROR\r\n", b"*1\r\n"]
    far.answer({b"$SI": b"*J\r\n", b"$EF": flags, b"$SE": [b"*9.0E-5\r\n", b"*1.3E-5\r\n"]})
    with connected(far.port, "ophir-energy") as near:
        assert near.numbers() == ["0.000013"]


@posix
def test_the_pulse_after_a_damaged_reply_is_kept(far):
    pulses = [b"*1.\xb2E-5\r\n", b"*1.3E-5\r\n", b"*1.4E-5\r\n"]
    far.answer({b"$SI": b"*J\r\n", b"$EF": [b"*0\r\n", b"*1\r\n"], b"$SE": pulses})
    with connected(far.port, "ophir-energy") as near:
        assert near.numbers() == ["0.000013"]


@posix
def test_an_answer_to_a_set_up_command_is_not_taken_for_the_measurement(far):
    far.answer({b"SYST:REM": b"-113\n", b"READ?": b"501.27\n"})
    with connected(far.port, "scpi") as near:
        assert near.numbers() == ["501.27"]


@posix
def test_a_users_profile_with_a_prompt_an_echo_and_a_reply_of_two_lines(far, tmp_path):
    (path := tmp_path / "own.toml").write_text(
        """format = 1
        title.en = "Own"
        units = { "'F" = "°F" }
        framing.prompt = ">"
        measure = [{ send = "SEND", reply = ["RH= {value} {unit}", "T= {value} {unit}"] }]""",
        encoding="utf-8",
    )
    far.answer({b"SEND": b"SEND\r\nRH= 16.03%RH\r\nT=   74.66'F\r\n>"})
    with connected(far.port, str(path)) as near:
        for _ in range(2):
            assert [(v.number, v.unit) for v in near.sample().values] == [("16.03", "%RH"), ("74.66", "°F")]
    assert not near.rejected


def simulated(name, timeout=2.0, **options):
    chosen = replace(profile(name), timing=Timing(timeout, interval=0.01, settle=0.01))
    return Near(
        SimulatedLink("simulator", Simulator(chosen, interval=0.03, **options)), chosen, identify=True
    )


@pytest.mark.parametrize("name", NAMES)
def test_every_profile_is_described_and_its_simulator_is_known_for_one(name):
    chosen = profile(name)
    assert chosen.source and chosen.title.en and chosen.title.zh and chosen.note.zh and not chosen.tested
    assert profile(name, **settings_of(chosen)) == chosen
    if chosen.set:
        return  # test_sources.py drives its simulator
    sample = simulated(name).sample()
    assert sample.simulated and len(sample.values) == len(chosen.simulator.values)
    for value, centre in zip(sample.values, chosen.simulator.values, strict=True):
        assert float(value.number) == pytest.approx(float(centre), abs=5 * float(chosen.simulator.noise))


@pytest.mark.parametrize("name", ["line", "scpi", "modbus"])
def test_no_simulated_fault_gives_a_value_that_was_not_sent(name):

    faults = [fault for fault in FAULTS if fault != "disconnect"]
    near = simulated(name, 0.05, rows=[[Decimal(n)] for n in range(1001, 1999)], faults=faults, every=2)
    seen = []
    while not seen or seen[-1] < 1001 + 2 * len(faults):
        seen += [int(number) for number in near.numbers() if number]
    assert seen == sorted(set(seen)) and seen[0] > 1000 and near.rejected
    assert not {1004, 1006, 1008} & set(seen)  # junk, garbled, overload


def test_the_simulator_pulls_its_cable_on_request():
    with pytest.raises(DeviceError, match="was lost") as caught:
        simulated("line", faults=["disconnect"], every=1).sample()
    assert isinstance(caught.value.__context__, Unplugged)


GOOD = 'format = 1\ntitle.en = "x"\n'
TWO = 'format = 2\ntitle.en = "x"\nmeasure = [{ send = "X", reply = "{value}" }]\n'
LISTEN = 'measure = [{ reply = "{value}" }]\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("format = 3", "format = 2"),
        (GOOD + "measure = [", "never closed"),
        (GOOD, "either [[measure]]"),
        (GOOD + LISTEN + "line.buad = 1", "no key “line.buad”"),
        (GOOD + LISTEN + 'line.parity = "mark"', "line.parity cannot be “mark”"),
        (GOOD + LISTEN + "sentinels = [nan]", "“NaN”"),
        (GOOD + LISTEN + "timing.timeout = nan", "timing.timeout"),
        (GOOD + 'measure = [{ reply = "{__class__}" }]', "“__class__”"),
        (GOOD + 'measure = [{ reply = "{any}{any}{value}" }]', "more than one"),
        (GOOD + 'measure = [{ send = "X", reply = "OK" }]', "holds a value"),
        (GOOD + 'pulses = true\nmeasure = [{ send = "X", reply = "{value}" }]', "old pulse"),
        (GOOD + 'line.flow = "xonxoff"\nmodbus.registers = [{}]', "XON/XOFF"),
        (GOOD + "x == 1", "line 3, column 4"),
        ("format = 1", "“title” is missing"),
        (GOOD + "measure = [{ send = 5 }]", "measure[0].send cannot be “5”: it must be text"),
        (GOOD + LISTEN + "units = { C = 5 }", "units[...] cannot be “{'C': 5}”: it must be text"),
        (GOOD + LISTEN + "line.baud = 5", "line.baud cannot be “5”: it must be >= 50"),
        (GOOD + "#" * 70_000, "larger than"),
        (GOOD + "source = “mine”", "line 3, “source = “mine””, is not TOML. Outside quotes"),
        (GOOD + 'source = "mine”\n', "Quotes must be straight"),
        (GOOD + LISTEN + 'leave = [{ send = "X" }]', "“leave” needs “format = 2”"),
        (GOOD + 'measure = [{ send = "X", reply = "{value}", channel = 1 }]', "“measure.channel” needs"),
        (TWO + 'check = [{ send = "M?" }]', "either one “reply” or “units”"),
        (TWO + 'setup = [{ send = "M?", reply = "1", change = "M 0" }]', "“restore” to fit"),
        (TWO + 'setup = [{ send = "M?", reply = "1", restore = "M {text}" }]', "“restore” to fit"),
        (TWO + 'leave = [{ send = "M", restore = "N" }]', "“restore” belongs in a step of “setup”"),
        (TWO + "timing.period = 60", "“period” needs “wait”"),
        (TWO + "each = { min = 2, max = 1 }", "“min” is above “max”"),
    ],
    ids=range(28),
)
def test_a_bad_profile_is_refused_with_its_place(tmp_path, text, said):
    (path := tmp_path / "bad.toml").write_text(text, encoding="utf-8")
    with pytest.raises(DeviceError, match=r"bad\.toml") as caught:
        load_profile(path)
    assert said in str(caught.value)
    i18n.set_language("zh")
    assert not re.search(r"\b(it|is|be|at|Expected)\b", i18n.describe(caught.value))


@pytest.mark.parametrize(
    ("name", "value"), [("baud", "fast"), ("parity", "x"), ("scale", "0"), ("colour", "red")]
)
def test_a_bad_setting_is_quoted(name, value):
    with pytest.raises(DeviceError, match=f"“({value}|colour)”"):
        profile("modbus", **{name: value})


@pytest.mark.parametrize("encoding", ["utf-16", "gbk", "utf-8-sig"])
def test_a_profile_as_notepad_saves_it(tmp_path, encoding):
    text = (GOOD + 'title.zh = "测温仪"\n' + LISTEN).replace("\n", "\r\n")
    (path := tmp_path / "own.toml").write_bytes(text.encode(encoding))
    assert load_profile(path).title.zh == "测温仪"


def test_a_users_file_cannot_take_a_shipped_id(tmp_path):
    (tmp_path / "line.toml").touch()
    files = profile_files(tmp_path)
    assert (files["line"].parent, files["user-line"].parent) == (SHIPPED, tmp_path)


def test_the_manual_lists_every_profile():
    page = MANUAL.read_text(encoding="utf-8")
    assert [name for name in NAMES if f"| `{name}` |" not in page] == []


def test_the_manuals_steps_work(tmp_path):
    steps = MANUAL.read_text(encoding="utf-8").split("```toml")[2].partition("```")[0]
    (path := tmp_path / "example.toml").write_text(TWO + steps, encoding="utf-8")
    assert simulated(str(path)).sample().values[0].unit == "°C"


@pytest.mark.parametrize(("example", "units"), [(1, ["%RH", "°C"]), (3, ["°C", "°C"])])
def test_the_manuals_examples_work(tmp_path, example, units):
    text = MANUAL.read_text(encoding="utf-8").split("```toml")[example].partition("```")[0]
    (path := tmp_path / "example.toml").write_text(text, encoding="utf-8")
    assert [value.unit for value in simulated(str(path)).sample().values] == units
