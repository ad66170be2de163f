import errno
import socket
import threading
from contextlib import closing

import pytest
import serial
from serial import rfc2217

from devices.errors import DeviceError, PortError
from devices.ports import SerialLink, explain_open
from devices.profile import Line
from devices.reader import KEPT, Reader
from tests.devices.bench import PATIENCE, connected, posix, profile, until


@pytest.mark.parametrize("scheme", ["spy", "loop", "hwgrep", "alt", "SOCKET"])
def test_other_url_schemes_are_refused_and_touch_nothing(tmp_path, scheme):
    (kept := tmp_path / "kept").write_text("kept", encoding="utf-8")
    with pytest.raises(DeviceError, match="is not a port"):
        SerialLink(f"{scheme}://{tmp_path / 'port'}?file={kept}", Line())
    assert kept.read_text(encoding="utf-8") == "kept"


@posix
def test_a_missing_a_busy_and_a_false_port(far, tmp_path):
    with pytest.raises(PortError, match="There is no port"):
        SerialLink(str(tmp_path / "ttyUSB9"), Line())
    with closing(SerialLink(far.port, Line())), pytest.raises(PortError, match="is busy"):
        SerialLink(far.port, Line())
    (tmp_path / "file").touch()
    with pytest.raises(PortError, match="cannot be opened at 9600 8N1"):
        SerialLink(str(tmp_path / "file"), Line())


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((errno.EACCES, "could not open port"), "dialout"),
        (("could not open port 'COM3': PermissionError(13, '拒绝访问。', None, 5)",), "is busy"),
        (("could not open port 'COM3': PermissionError(13, '设备没有发挥作用。', None, 31)",), "driver"),
        (
            ("Cannot configure port. Original message: PermissionError(13, 'Not working.', None, 31)",),
            "driver",
        ),
        (("could not open port 'COM3': PermissionError(13, 'Not ready.', None, 21)",), "cannot be opened"),
        (("could not open port 'COM3': FileNotFoundError(2, '系统找不到指定的文件。', None, 2)",), "no port"),
    ],
)
def test_errors_as_pyserial_words_them(arguments, said):
    assert said in str(explain_open("COM3", Line(), serial.SerialException(*arguments)))


def test_a_refused_connection():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(PortError, match="Cannot connect"):
            SerialLink(f"socket://127.0.0.1:{unheard.getsockname()[1]}", Line())


def test_the_last_line_before_a_socket_closes_is_kept():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with connected(port, "line") as near:
            with server.accept()[0] as peer:
                peer.sendall(b"36.5\r\n36")
            assert near.numbers() == ["36.5"]
            with pytest.raises(PortError, match="was lost"):
                near.sample()


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_line_settings_and_data_travel_over_rfc2217():
    remote, peers = serial.serial_for_url("loop://"), []

    def serve(server):
        with server.accept()[0] as peer, peer.makefile("wb", buffering=0) as file:
            peers.append(peer)
            manager = rfc2217.PortManager(remote, file)
            while data := peer.recv(1024):
                list(manager.filter(data))

    with socket.create_server(("127.0.0.1", 0)) as server:
        (thread := threading.Thread(target=serve, args=[server], daemon=True)).start()
        port = f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        with connected(port, "line", baud=4800, bits=7, parity="even") as near:
            peers[0].sendall(b"36.5\r\n")
            assert near.numbers() == ["36.5"]
        thread.join(PATIENCE)
    assert (remote.baudrate, remote.bytesize, remote.parity) == (4800, 7, "E")


@posix
def test_a_reader_that_nobody_empties_holds_only_the_latest(far):
    chosen = profile("line", timeout=50)
    reader = Reader(chosen, lambda: SerialLink(far.port, chosen.line))
    until(lambda: reader.connected)
    for number in range(3000):
        far.send(b"%d.5\r\nbad\r\n" % number)
    until(lambda: reader.accepted == 3000)
    reader.stop(60)
    assert [sample.values[0].number for sample in reader.take()] == [
        f"{n}.5" for n in range(3000 - KEPT, 3000)
    ]
    assert len(reader.traffic) <= KEPT and len(reader.rejections) <= KEPT
