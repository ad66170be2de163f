"""Serving a simulator to other processes, on a pty or a loopback port, until interrupted."""

import os
import select
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from devices.errors import DeviceError
from devices.simulator import Simulator, Unplugged

UNPLUGGED = 1.0


def serve_socket(simulator: Simulator, port: int, announce: Callable[[str], None]) -> None:
    try:
        server = socket.create_server(("127.0.0.1", port))
    except OSError:
        raise DeviceError("TCP port {port} is in use or not allowed. Choose another.", port=port) from None
    with server:
        announce(f"socket://127.0.0.1:{server.getsockname()[1]}")
        while True:
            # Windows does not let Ctrl+C interrupt accept().
            if select.select([server], [], [], 0.2)[0]:
                with server.accept()[0] as peer, suppress(Unplugged, OSError):
                    _relay(simulator, peer.fileno(), peer.recv, peer.sendall)


def serve_pty(simulator: Simulator, link: Path | None, announce: Callable[[str], None]) -> None:
    """The port is a symbolic link, so that its name outlives a pulled cable."""
    with tempfile.TemporaryDirectory(prefix="medcal-") as folder:
        link = link or Path(folder) / "port"
        if os.path.lexists(link):
            raise DeviceError("{path} is already there. Remove it or choose another name.", path=link)
        _plug_in(simulator, link, announce)
        while True:
            time.sleep(UNPLUGGED)
            _plug_in(simulator, link, lambda name: None)


def _plug_in(simulator: Simulator, link: Path, announce: Callable[[str], None]) -> None:
    if sys.platform == "win32":
        raise DeviceError("Windows has no ptys. Use --tcp.")
    import fcntl
    import termios
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)

    def write(data: bytes) -> None:
        # A real port forgets a killed reader's claim to it. A pty would stay busy.
        fcntl.ioctl(slave, termios.TIOCNXCL)
        with suppress(BlockingIOError):  # nobody is reading
            os.write(master, data)

    def read(size: int) -> bytes:
        write(b"")
        return os.read(master, size)

    link.symlink_to(os.ttyname(slave))
    try:
        announce(str(link))
        with suppress(Unplugged):
            _relay(simulator, master, read, write)
    finally:
        link.unlink(missing_ok=True)
        os.close(master)
        os.close(slave)


def _relay(
    simulator: Simulator, handle: int, read: Callable[[int], bytes], write: Callable[[bytes], None]
) -> None:
    simulator.reset()
    while True:
        if data := simulator.output():
            write(data)
        if select.select([handle], [], [], 0 if data else min(0.01, simulator.interval))[0]:
            if not (received := read(4096)):
                return
            simulator.receive(received)
