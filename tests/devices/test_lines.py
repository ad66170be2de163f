"""What stands between an instrument and its frames: NUL, prompts, parity, backlogs and other readers."""

import os
import socket
import struct
import subprocess
import sys
import threading
from contextlib import closing, suppress

import pytest
import serial
from serial import rfc2217

from devices import reader as readers
from devices.errors import PortError, Shared
from devices.ports import SerialLink, unmark
from devices.profile import Line
from tests.devices.bench import PATIENCE, Near, connected, posix, profile, until


@posix
@pytest.mark.parametrize("frame", [b"3.8050\0", b"3.8050\n\0", b"3.8050\r\n\0"])
@pytest.mark.parametrize("terminator", ["any", "nul"])
def test_frames_that_end_in_nul(far, frame, terminator):
    with connected(far.port, "line", terminator=terminator) as near:
        far.repeat(frame, 0.07)
        assert [near.numbers() for _ in range(4)] == [["3.8050"]] * 4
    assert not near.rejected


@posix
@pytest.mark.parametrize("frame", [b"3.8050\0", b"3.8050\n\0"])
def test_replies_that_end_in_nul(far, frame):
    far.answer({b"READ?": frame})
    with connected(far.port, "scpi") as near:
        assert near.numbers() + near.numbers() == ["3.8050"] * 2


@posix
def test_where_lines_end_otherwise_a_last_nul_is_a_pulled_cable(far):
    with connected(far.port, "line", timeout=0.3) as near:
        far.send(b"36.52\r\n3\0")
        assert near.numbers() == ["36.52"] and "never ended" in near.rejection()


@posix
@pytest.mark.parametrize("prompt", [">", "> ", ""])
def test_spaces_after_a_prompt_are_part_of_it_and_an_unknown_one_is_named(far, tmp_path, prompt):
    text = f'format = 1\ntitle.en = "x"\nframing.prompt = "{prompt}"\n'
    (path := tmp_path / "own.toml").write_text(
        text + 'measure = [{ send = "T", reply = "{value}" }]', "utf-8"
    )
    far.answer({b"T": b"31.1\r\n> "})
    with connected(far.port, str(path)) as near:
        if prompt:
            assert near.numbers() + near.numbers() == ["31.1"] * 2 and not near.rejected
        else:
            assert "“>” looks like a prompt" in near.rejection() + near.rejection()


@posix
def test_the_port_is_claimed_and_parity_is_checked(far):
    import fcntl
    import termios

    def exclusive():
        return struct.unpack("i", fcntl.ioctl(far.slave, 0x80045440, bytes(4)))[0]  # Linux's TIOCGEXCL

    with closing(SerialLink(far.port, Line(bits=7, parity="even"))) as link:
        assert termios.tcgetattr(far.slave)[0] & termios.INPCK
        assert os.uname().sysname != "Linux" or exclusive()
        far.send(b"\xff")
        assert until(link.read) == b"\xff" and not link.read()
    assert os.uname().sysname != "Linux" or not exclusive()


@pytest.mark.parametrize("cut", range(9))
def test_a_byte_with_wrong_parity_is_never_a_digit_nor_an_ending(cut):
    marked = b"3\xff\x006\xff\xff.5"
    first, held = unmark(marked[:cut])
    assert first + unmark(held + marked[cut:])[0] == b"3\x1a\xff.5"


@posix
def test_no_line_is_trusted_around_a_second_reader(far, monkeypatch):
    monkeypatch.setattr(readers, "WARY", 600)
    links = []

    def connect():
        links.append(link := SerialLink(far.port, Line()))
        read = link._port.read

        def robbed(size):
            if (data := read(size)).endswith(b"\n") and len(links) == 1:
                link._port.read = nothing
            return data

        link._port.read = robbed
        return link

    def nothing(size):
        raise serial.SerialException("device reports readiness to read but returned no data")

    reader = readers.Reader(profile("line"), connect)
    until(lambda: reader.connected)
    far.send(b"365\r\n")
    until(lambda: len(links) == 2 and reader.connected)
    far.send(b"6.52\r\n")
    until(lambda: any(b"6.52" in entry.data for entry in list(reader.traffic)))
    reader.stop(PATIENCE)
    assert isinstance(reader.problem, Shared) and not reader.accepted
    assert "cable" in str(reader.problem) and "another program" in str(reader.problem)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_a_program_that_had_the_port_first_is_named(far):
    command = [sys.executable, "-c", "print(flush=True); input()"]
    with subprocess.Popen(command, stdin=far.slave, stdout=subprocess.PIPE) as first:
        try:
            first.stdout.readline()
            with pytest.raises(PortError, match="Close “py"):
                SerialLink(far.port, Line())
        finally:
            first.kill()
    SerialLink(far.port, Line()).close()


@posix
def test_a_pulled_cable_is_not_a_shared_port(far):
    with closing(SerialLink(far.port, Line())) as link:
        far.close()
        with pytest.raises(PortError, match="was lost") as caught:
            link.read()
    assert not isinstance(caught.value, Shared)


@posix
def test_after_an_opening_that_purges_a_prompt_first_line_may_be_half(far):
    with closing(SerialLink(far.port, Line())) as link:
        link.purged = True
        near = Near(link, profile("line"))
        far.send(b"6.52\r\n36.53\r\n")
        assert near.numbers() == ["36.53"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_a_servers_backlog_is_dropped_and_dtr_and_rts_are_set():
    remote, peers = serial.serial_for_url("loop://"), []

    def serve(server):
        with server.accept()[0] as peer, peer.makefile("wb", buffering=0) as file, suppress(OSError):
            peers.append(peer)
            manager = rfc2217.PortManager(remote, file)
            peer.sendall(b"21.00\r\n" * 9000)
            while data := peer.recv(1024):
                list(manager.filter(data))

    with socket.create_server(("127.0.0.1", 0)) as server:
        (thread := threading.Thread(target=serve, args=[server], daemon=True)).start()
        with connected(f"rfc2217://127.0.0.1:{server.getsockname()[1]}", "line", dtr="false") as near:
            peers[0].sendall(b"36.5\r\n")
            assert near.numbers() == ["36.5"]
        thread.join(PATIENCE)
    assert (remote.dtr, remote.rts) == (False, True)


@posix
@pytest.mark.parametrize(("name", "number"), [("line", b"-001.00E+9"), ("scpi", b"1E+9"), ("scpi", b"-1E+9")])
def test_overloads_of_either_sign(far, name, number):
    far.answer({b"READ?": number + b"\n"})
    with connected(far.port, name) as near:
        far.send(number + b"\r\n" if name == "line" else b"")
        assert number.decode() in near.rejection()


@posix
def test_a_limit_beyond_a_suspect_number_makes_it_a_reading(far):
    far.answer({b"READ?": b"1E+9\n"})
    with connected(far.port, "scpi", max="2e9") as near:
        assert near.numbers() == ["1000000000"]
