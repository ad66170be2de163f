from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.errors import Rejected
from devices.exchange import TextExchange
from devices.framing import make_framer
from devices.patterns import match, split_numbers
from devices.profile import Framing
from devices.wire import Stopped, Wire
from tests.devices.bench import profile

numbers = st.decimals(-500, 500, places=2).map(str)
rows = st.lists(numbers, min_size=1, max_size=5)
noise = st.sampled_from([b"\xaa\x65\xd1", b"OFF", b"1 " * 600, b"36,52", b"3.6.5", b"\x006.5"])
endings = st.sampled_from([b"\r\n", b"\n", b"\r"])


def cut(stream, places):
    edges = sorted({0, len(stream), *(place % (len(stream) + 1) for place in places)})
    return [stream[start:end] for start, end in pairwise(edges)]


class Chunks:
    def __init__(self, chunks):
        self.left = list(chunks)

    def read(self):
        return self.left.pop(0)


def readings(chunks):
    link, found = Chunks(chunks), []
    exchange = TextExchange(profile("line", timeout=600), Wire(link, lambda: not link.left))
    while True:
        try:
            sample = exchange.measure()
            found.append(([value.number for value in sample.values], sample.raw))
        except Rejected:
            pass
        except Stopped:
            return found


@settings(max_examples=60)
@given(st.lists(st.tuples(rows | noise, endings), max_size=12), st.lists(st.integers(0, 5000)))
def test_chunking_never_changes_the_readings(lines, places):
    lines = [*lines, (["1.00"], b"\n")]
    raws = [(line if isinstance(line, bytes) else " ".join(line).encode()) + end for line, end in lines]
    sent = [(line, raw) for (line, _), raw in zip(lines, raws, strict=True) if isinstance(line, list)]
    stream = b"".join(raws)
    assert readings(cut(stream, places)) == readings(cut(stream, range(len(stream)))) == sent


pieces = st.sampled_from([b"\r", b"\n", b"\x02", b"\x03", b"\x02\x01A7\x03\x76\r\n", b"7" * 31]) | st.binary(
    max_size=4
)


@pytest.mark.parametrize("terminator", ["any", "lf", "cr", "bswa"])
@given(st.lists(pieces).map(b"".join), st.lists(st.integers(0, 500)))
def test_chunking_never_changes_the_frames_of_any_bytes(terminator, stream, places):
    def frames(chunks):
        framer = make_framer(Framing(terminator=terminator, limit=64))
        return [frame for chunk in chunks for frame in framer.feed(chunk)]

    assert frames(cut(stream, places)) == frames([stream])


def test_a_bswa_check_byte_may_be_a_newline():
    framer = make_framer(Framing(terminator="bswa"))
    assert [frame.body for frame in framer.feed(b"\x02\x01AK\x03\n\r\n")] == [b"AK"]


def test_an_endless_line_is_not_kept():
    framer = make_framer(Framing())
    assert [frame.flaw for _ in range(100) for frame in framer.feed(b"7" * 1000)] == ["long"]
    assert len(framer.pending) <= 1024


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("35.41,36.22, 35.18;35.77\t35.96", "35.41 36.22 35.18 35.77 35.96"),
        ("36, 52", "36 52"),
        ("36,37,38", "36 37 38"),
        ("36.5 degC 45 %rh 12.5 mmHg 3 cm 1.2 VDC", "36.5degC 45%rh 12.5mmHg 3cm 1.2VDC"),
        ("36.5,37,38,", "36.5 37 38"),
        ("+1.234E+00,+5.0E-01", "+1.234E+00 +5.0E-01"),
        ("T1=36.5 T2 = -3.0", "36.5 -3.0"),
        ("RH= 16.03%RH T= 31.1 °C", "16.03%RH 31.1°C"),
        ("-   123.56 g", "-123.56g"),
        ("+   62.916 g", "+62.916g"),
        ("-  1.5, - 2.5; T=- 3", "-1.5 -2.5 -3"),
        ("2360 µJ 7.1ns", "2360µJ 7.1ns"),
    ],
)
def test_lines_of_numbers(text, expected):
    assert " ".join(map("".join, split_numbers(text, "refuse", ()))) == expected


@pytest.mark.parametrize(
    "text",
    [
        "1.2.3",
        "36.5-36.6",
        "36.5 - 36.6",
        "- 36.5 36.6",
        "-\t36.5",
        "53.8 OVLD",
        "ERR 5",
        "12:30:05 36.5",
        "2024-09-19",
        "1.0,,2.0",
        "36.5 37e",
        "３６",
    ],
)
def test_anything_else_is_no_line_of_numbers(text):
    assert split_numbers(text, "refuse", ()) is None


@pytest.mark.parametrize(
    "text",
    [
        "36,52",
        "1,234",
        "1,234.5",
        "1.234,5",
        "35,41;36,22",
        "35,41,36,22",
        "1,234,567",
        "36.5 36,6",
        "1,5E-3",
    ],
)
def test_an_ambiguous_comma_is_never_guessed(text):
    with pytest.raises(Rejected, match="decimal mark or a separator"):
        split_numbers(text, "refuse", ())


def test_the_profile_may_say_what_a_comma_is():
    assert split_numbers("35,41;36,22", "decimal", ()) == [("35.41", ""), ("36.22", "")]
    assert split_numbers("35,41", "separator", ()) == [("35", ""), ("41", "")]
    assert split_numbers("1.234,5", "decimal", ()) is None


@pytest.mark.parametrize(
    ("pattern", "text", "number"),
    [
        ("{value} {unit}", "+   62.916 g", "+62.916"),
        ("{value} {unit}", "-    0.012 g", "-0.012"),
        ("{any} {value} {unit}", "N     -    0.012 g", "-0.012"),
        ("{any} {value} {unit}", "N \N{MINUS SIGN}0.012 g", "-0.012"),
        ("{skip} {value} {unit}", "-    0.012 g", "-0.012"),
        ("{skip} {skip} {value} {unit}", "N     -    0.012 g", "-0.012"),
        ("{text} {value}", "W=- 0.012", "-0.012"),
        ("N + {value} | N - {value}", "N -  0.012", "-0.012"),
        ("- {value}", "-  0.012", "-0.012"),
        ("CH1 - {value}", "CH1 - 36.5", "36.5"),
        ("{any} {value}", "T 1.5E-3", "1.5E-3"),
        ("{skip} {value}", "N-  0.012", None),
        ("{skip} {value}", "- -0.012", None),
        ("{value}{any}", "0.012- g", None),
    ],
)
def test_no_field_swallows_a_sign(pattern, text, number):
    assert dict(match(pattern, text) or ()).get("value") == number


def test_a_pattern_never_splits_a_number():
    assert match("{any} {value}", "T -36.52")[1] == ("value", "-36.52")
    assert match("{value} {value}", "36.52") is None
    assert match("1,{value}", "11,5") is None
    assert match("*1", "*10") is None
