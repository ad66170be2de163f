"""Faults that other projects have reported, each over a real pty."""

import threading
import time

import pytest

from devices.errors import PortError
from devices.ports import SerialLink
from devices.reader import Reader
from devices.session import Rhythm
from tests.devices.bench import Far, Near, connected, posix, profile, until

pytestmark = posix
HEX = bytes.fromhex


def test_a_pause_in_a_line_never_gives_half_of_it(far):  # pyserial 248
    with connected(far.port, "line", timeout=50) as near:
        far.send(b"36.")
        threading.Timer(0.3, far.send, [b"52\r\n"]).start()
        sample = near.sample()
    assert ([value.number for value in sample.values], sample.raw) == (["36.52"], b"36.52\r\n")


def test_the_other_half_of_a_line_that_timed_out_is_no_reading(far):
    with connected(far.port, "line", timeout=0.1) as near:
        far.send(b"36.")
        assert "never ended: “36.”" in near.rejection()
        far.send(b"52\r\n36.53\r\n")
        assert near.numbers() == ["36.53"]


def test_a_trickle_without_a_terminator_fails_at_the_deadline_and_shows_the_bytes(far):  # pyserial 487
    with connected(far.port, "line", timeout=0.35) as near:
        far.repeat(b"7", 0.1)
        assert "never ended: “7" in near.rejection()


def test_a_late_reply_that_joins_the_next_is_not_used(far):  # pymeasure 184
    far.answer({b"READ?": [b"", b"-2.182382E-09\n\n-1.803804E-09", b"\n", b"5.0\n"]})
    with connected(far.port, "scpi", timeout=0.2) as near:
        assert near.numbers() == ["5.0"]
    assert "Nothing from the instrument" in near.rejected[0]


def test_the_reply_after_a_lost_one_is_kept_but_dated_by_the_lost_one(far):
    far.answer({b"READ?": [b"", b"5.0\n", b"6.0\n"]})
    with connected(far.port, "scpi", timeout=1) as near:
        near.session._took = 1
        assert "Nothing from the instrument" in near.rejection()
        timed_out, sample = time.monotonic(), near.sample()
    assert sample.values[0].number == "5.0" and sample.at < timed_out


def test_a_late_reply_never_stands_in_for_another_channel(far, tmp_path):
    steps = '{ send = "A?", reply = "{value}" }, { send = "B?", reply = "{value}" }'
    (path := tmp_path / "two.toml").write_text(f'format = 1\ntitle.en = "x"\nmeasure = [{steps}]', "utf-8")
    # Still busy with B?, it misses the second A? and sends B's value then.
    far.answer({b"A?": [b"1.0\n", b"2.0\n", b"1.0\n"], b"B?": [b"", b"2.0\n"]})
    with connected(far.port, str(path), timeout=0.5) as near:
        assert near.numbers() == ["1.0", "2.0"]


def test_a_reply_with_half_of_another_behind_it_is_refused(far):
    far.answer({b"READ?": [b"1.0\n2.", b"0\n", b"3.0\n"]})
    with connected(far.port, "scpi") as near:
        assert near.numbers() == ["3.0"]


def test_a_last_line_that_ends_in_cr_outlives_the_port(far):
    with connected(far.port, "line") as near:
        far.send(b"36.5\r")
        until(lambda: near.session._exchange._pump() or near.session.wire.recent.endswith(b"\r"))
        far.close()
        assert near.numbers() == ["36.5"]
        with pytest.raises(PortError):
            near.sample()


def test_replies_that_keep_coming_late_are_never_filed_under_the_next_question(far):
    far.answer({b"READ?": [(0.45, b"1\n"), (0.45, b"2\n"), *(b"%d\n" % n for n in range(3, 16))]})
    with connected(far.port, "scpi", timeout=0.3) as near:
        assert near.numbers() == [str(near.session._exchange._sent.count(b"READ?"))]


def test_two_replies_to_one_question_are_both_refused(far):
    far.answer({b"READ?": [b"1.0\n2.0\n", b"3.0\n"]})
    with connected(far.port, "scpi") as near:
        assert near.numbers() == ["3.0"]
    assert "More replies than questions" in near.rejected[0]


def test_acknowledgements_and_echoes_are_consumed_and_a_wrong_shape_is_an_error(far):  # pymeasure 969, 621
    far.answer({b"READ?": [b"OK\r\n36.5\r\n", b"OFF\r\n", b"READ?\r\n36.6\r\n"]})
    with connected(far.port, "scpi") as near:
        assert near.numbers() == ["36.5"]
        assert "“OFF”" in near.rejection()
        assert near.numbers() == ["36.6"]


class Adapter(SerialLink):
    """Hands over what it still held once the port has been read for the first time."""

    def read(self):
        data = super().read()
        self.far.send(self.held.pop() if self.held else b"")
        return data


def test_old_data_that_arrives_after_opening_is_dropped(far):  # pyserial 298

    link = Adapter(far.port, profile("line").line)
    link.far, link.held = far, [b"21.0\r\n"]
    near = Near(link, profile("line"))
    far.send(b"36.5\r\n")
    assert near.numbers() == ["36.5"] and "21.0" in str(near.opening)
    link.close()


def test_opening_in_the_middle_of_a_line_drops_its_end_however_late(far):
    far.send(b"35.9\r\n3")
    with connected(far.port, "line") as near:
        far.send(b"6.52\r\n36.53\r\n")
        assert near.numbers() == ["36.53"]


def test_the_first_line_of_an_instrument_that_was_quiet_is_kept(far):
    with connected(far.port, "line") as near:
        far.send(b"36.52\r\n")
        assert near.numbers() == ["36.52"] and near.opening is None and not near.rejected


def test_junk_before_a_line_rejects_that_line_only(far):  # pyserial 26
    with connected(far.port, "line") as near:
        far.send(HEX("AA 65 D1 B9 F1") + b"36.5\r\n36.6\r\n")
        assert near.numbers() == ["36.6"]
    assert r"\xaae\xd1\xb9\xf136.5" in near.rejected[0] and "baud rate" in near.rejected[0]


def test_a_unit_in_another_encoding(far):  # pyvisa 809
    line = b"36.500\xa1\xe6\r\n"
    with connected(far.port, "line") as near:
        far.send(line)
        assert "encoding" in near.rejection()
    with connected(far.port, "line", encoding="gb18030") as near:
        far.send(line)
        sample = near.sample()
    assert (sample.values[0].number, sample.values[0].unit, sample.raw) == ("36.500", "℃", line)


def test_a_reply_ends_on_silence_only_where_the_profile_says_so(far):  # pyvisa 190
    far.answer({b"*IDN?": b"VELLEMANPS3005DV2.0", b"READ?": b"12.00"})
    with connected(far.port, "scpi", identify=True, terminator="silence") as near:
        sample = near.sample()
    assert (sample.identity, sample.values[0].number) == ("VELLEMANPS3005DV2.0", "12.00")
    with connected(far.port, "scpi", timeout=0.3) as near:
        until(lambda: "never ended: “12.00" in near.rejection())


def test_mixed_terminators(far):  # pyvisa 920
    with connected(far.port, "line") as near:
        far.send(b"1.0\r\n2.0\n3.0\r4.0\r")
        assert [near.numbers() for _ in range(4)] == [["1.0"], ["2.0"], ["3.0"], ["4.0"]]


def test_a_pulled_cable_keeps_the_line_drops_the_fragment_and_reconnects(far, tmp_path):  # pyserial 331
    port, chosen = tmp_path / "port", profile("line", timeout=50)
    port.symlink_to(far.port)
    reader = Reader(chosen, lambda: SerialLink(str(port), chosen.line))
    until(lambda: reader.connected)
    far.send(b"36.5\r\n36")
    until(lambda: reader.accepted)
    port.unlink()
    far.close()
    until(lambda: isinstance(reader.problem, PortError) and not reader.connected and reader.latest is None)
    again = Far()
    port.symlink_to(again.port)
    until(lambda: reader.connected)
    again.send(b"36.7\r\n")
    until(lambda: reader.accepted == 2)
    reader.stop(60)
    again.close()
    assert [sample.raw for sample in reader.take()] == [b"36.5\r\n", b"36.7\r\n"]


def test_an_overload_is_never_a_value(far):  # Qcodes 1929, openhtf 189
    texts = [
        "9.9e37",
        "9.99999999e+37",
        "-9.9E+37",
        "+9.91E37",
        "INF",
        "1e99999999999999999999",
        "NAN",
        "-999",
    ]
    with connected(far.port, "line") as near:
        far.send("".join(f"{text}\r\n" for text in [*texts, "+001.00E+9", "+009.00E+9"]).encode())
        messages = [near.rejection() for _ in range(10)]
    assert [message.split(":")[0] for message in messages] == ["Overload or open input"] * 6 + [
        "No result"
    ] * 4


def test_stray_zeros_do_not_hide_a_modbus_exception(far):  # minimalmodbus 61
    far.answer({HEX("04 03 01 21 00 01 D5 A9"): HEX("00 04 83 02 D0 F0 00")}, binary=True)
    with connected(far.port, "modbus", address=4, start=0x121, timeout=50) as near:
        assert "illegal address" in near.rejection()


def test_a_modbus_echo_is_named_or_skipped(far):  # minimalmodbus 102
    request = HEX("01 03 01 31 00 01 D4 39")
    far.answer({request: [request[:7], request + HEX("01 03 02 00 2A 39 9B")]}, binary=True)
    with connected(far.port, "modbus", start=0x131, timeout=50) as near:
        assert "echo" in near.rejection()
    with connected(far.port, "modbus", start=0x131, echo="true") as near:
        assert near.numbers() == ["42"]


@pytest.mark.parametrize(("parity", "ones"), [("even", 0), ("odd", 1)])
def test_seven_bits_with_parity_are_recognised(far, parity, ones):
    with connected(far.port, "line", timeout=0.2) as near:
        far.send(bytes(byte | (byte.bit_count() % 2 ^ ones) << 7 for byte in b"36.52\r\n"))
        assert f"7 data bits with parity “{parity}”" in near.rejection()


def test_a_line_past_the_cap_is_refused_whole(far):
    with connected(far.port, "line") as near:
        far.send(b"1 " * 600 + b"36.5\r\n36.6\r\n")
        assert near.numbers() == ["36.6"]
    assert "longer than 1024 bytes" in near.rejected[0]


def test_a_digit_replaced_by_nul_is_not_passed_over(far):
    with connected(far.port, "line") as near:
        far.send(b"\x006.52\r\n3\x00.52\r\n36.53\r\n")
        assert near.numbers() == ["36.53"]


@pytest.mark.parametrize(
    ("times", "dropped"),
    [
        ([0, 1, 2, 3, 4, 20, 21], [20]),  # a stream, a pulled cable, and the stream again
        ([0, 10, 20, 30, 40, 50], []),  # a slow stream
        ([0, 3, 20, 22, 60, 300], []),  # a print key
        ([0, 0, 0, 0, 0, 9], []),  # one burst, then another
    ],
)
def test_a_break_in_a_regular_stream_is_noticed(times, dropped):
    rhythm = Rhythm()
    assert [at for at in times if rhythm.cut_short(b"6.5" if at >= 9 else b"36.5", at)] == dropped


@pytest.mark.parametrize(
    ("line", "first"),
    [
        *((end, "36.53") for end in (b"6.52", b".52", b"52")),
        *((whole.encode(), whole) for whole in ("36.52", "36.5", "136.52")),
    ],
)
def test_after_a_break_only_a_line_that_may_have_lost_its_beginning_is_dropped(far, line, first):
    with connected(far.port, "line") as near:
        for now in range(5):
            near.session._rhythm.cut_short(b"36.51\r\n", time.monotonic() - 60 + now)
        far.send(line + b"\r\n36.53\r\n")
        assert near.numbers() == [first]
