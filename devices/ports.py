"""Serial and network ports, and what to try when one fails."""

import errno
import os
import re
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from msgspec import Struct

from devices.errors import DeviceError, PortError, Shared
from devices.holders import other_reader
from devices.profile import Line

POLL = 0.02

# termios.error is not an OSError.
if sys.platform == "win32":
    FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import fcntl
    import termios

    FAILURES = (OSError, ValueError, termios.error)

# With PARMRK a damaged byte comes as FF 00 and itself, and a true FF comes twice.
_MARKED = re.compile(rb"\xff\xff|\xff\0.|\xff\0?\Z", re.DOTALL)
_SUBSTITUTE = b"\x1a"

_HOST = r"(?:[A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})"
_URL = re.compile(rf"socket://{_HOST}|rfc2217://{_HOST}(?:\?ign_set_control)?")


class Link(Protocol):
    def read(self) -> bytes:
        """Whatever has arrived, after waiting a moment at most."""

    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...


class PortInfo(Struct, frozen=True):
    port: str
    description: str
    usb: str


def list_ports() -> list[PortInfo]:
    """USB adapters first: they are what a technician has just plugged in."""
    from serial.tools.list_ports import comports

    return [
        PortInfo(
            found.device,
            "" if found.description == "n/a" else found.description,
            f"{found.vid:04X}:{found.pid:04X} {found.serial_number or ''}".strip() if found.vid else "",
        )
        for found in sorted(sorted(comports()), key=lambda found: found.vid is None)
    ]


def check_port(name: str) -> None:
    """pyserial's other URL schemes can overwrite files, or echo a command back as a reading."""
    url = _URL.fullmatch(name)
    good = 0 < int(url[1] or url[2]) < 65536 if url else "://" not in name and name.isprintable()
    if not (name and good):
        raise DeviceError(
            "“{port}” is not a port. Give one such as COM3, /dev/ttyUSB0, socket://HOST:PORT "
            "or rfc2217://HOST:PORT.",
            port=name,
        )


def pty_stamp(name: str) -> int:
    """Tells a pty from a later one that is given the same number. 0 for any other port."""
    with suppress(OSError, ValueError):
        if re.fullmatch(r"/dev/(pts/|ttys)[0-9]+", os.path.realpath(name) if "://" not in name else ""):
            return Path(name).stat().st_ctime_ns
    return 0


def check_same_pty(name: str, stamp: int) -> None:
    """A closed pty's number goes to the next terminal that anybody opens, which is no instrument."""
    if (now := pty_stamp(name)) in (0, stamp):
        return
    with suppress(OSError):
        # A link made for this very pty names it on purpose.
        if Path(name).is_symlink() and Path(name).lstat().st_ctime_ns >= now - 10**9:
            return
    raise PortError(
        "{port} is not the pty that was set up. If it is the instrument, turn it off and on under F6.",
        port=name,
    )


def _is_own_terminal(name: str) -> bool:
    with suppress(OSError, ValueError):
        terminals = [os.fstat(stream) for stream in range(3) if os.isatty(stream)]
        if sys.platform != "win32" and "://" not in name:
            return name == "/dev/tty" or any(os.path.samestat(Path(name).stat(), own) for own in terminals)
    return False


class SerialLink:
    def __init__(self, name: str, line: Line) -> None:
        import serial

        check_port(name)
        if _is_own_terminal(name):
            raise PortError("{port} is the terminal that medcal runs in. Choose another port.", port=name)
        if sys.platform == "linux" and (program := other_reader(name)):
            raise PortError("{port} is busy. Close “{name}”, which is using it.", port=name, name=program)
        self.name, self._socket = name, name.startswith("socket://")
        self.remote = "://" in name
        """A server may hold a backlog."""
        self.purged = sys.platform == "win32" and not self.remote
        """Opening threw the input away, and with it any sign that a line is under way."""
        self._marks, self._held = False, b""
        # A pty has neither, and refuses to be opened with them a second time.
        bits, parity = (8, "none") if pty_stamp(name) else (line.bits, line.parity)
        try:
            self._port: Any = serial.serial_for_url(
                name,
                do_not_open=True,
                baudrate=line.baud,
                bytesize=bits,
                parity=parity[0].upper(),
                stopbits=line.stop,
                xonxoff=line.flow == "xonxoff",
                rtscts=line.flow == "rtscts",
                exclusive=True,
                # A waiting read on a socket loses what it has gathered if the peer closes.
                timeout=0 if self._socket else POLL,
                write_timeout=None if name.startswith("rfc2217://") else 2,
            )
            # Opening would flush the input unseen, and with it the sign that a line is under way.
            for flush in ("reset_input_buffer", "_reset_input_buffer"):
                setattr(self._port, flush, lambda: None)
            self._port.dtr, self._port.rts = line.dtr, line.rts
            self._port.open()
            if self.remote:
                _keep_alive(self._port._socket)  # type: ignore[attr-defined]
            else:
                self._guard(line)
        except FAILURES as error:
            raise explain_open(name, line, error) from error
        if name.startswith("rfc2217://"):
            from serial.rfc2217 import PURGE_RECEIVE_BUFFER

            with suppress(*FAILURES):  # then the session waits the backlog out
                self._port.rfc2217_send_purge(PURGE_RECEIVE_BUFFER)  # type: ignore[attr-defined]

    def _guard(self, line: Line) -> None:
        """pyserial's lock is only advisory, and it turns the checking of parity off."""
        if sys.platform != "win32":
            with suppress(*FAILURES):
                fcntl.ioctl(self._port.fd, termios.TIOCEXCL)
            if line.parity != "none":
                with suppress(*FAILURES):
                    flags, *rest = termios.tcgetattr(self._port.fd)
                    flags = flags & ~termios.IGNPAR | termios.INPCK | termios.PARMRK
                    termios.tcsetattr(self._port.fd, termios.TCSANOW, [flags, *rest])
                    self._marks = True

    def read(self) -> bytes:
        try:
            waiting = 4096 if self._socket else min(self._port.in_waiting, 4096)
            data: bytes = self._port.read(waiting or 1)
        except FAILURES as error:
            raise (self._taken() if "returned no data" in str(error) else lost(self.name)) from error
        if len(data) < waiting and not self.remote and sys.platform != "win32":
            raise self._taken()
        if self._socket and not data:
            time.sleep(POLL / 2)
        if self._marks:
            data, self._held = unmark(self._held + data)
        return data

    def _taken(self) -> PortError:
        """Bytes were announced and were not there. A port that still answers has another reader."""
        problem = PortError(
            "The connection to {port} was lost, or another program is reading it too. "
            "Check the cable, and close that program.",
            port=self.name,
        )
        with suppress(*FAILURES):
            if self._port.in_waiting >= 0:
                return Shared(problem.template, **problem.values)
        return problem

    def write(self, data: bytes) -> None:
        import serial

        try:
            self._port.write(data)
        except serial.SerialTimeoutException as error:
            raise PortError(
                "{port} takes no data. Check the flow control and the cable.", port=self.name
            ) from error
        except FAILURES as error:
            raise lost(self.name) from error

    def close(self) -> None:
        if sys.platform != "win32" and not self.remote and self._port.is_open:
            with suppress(*FAILURES):
                fcntl.ioctl(self._port.fd, termios.TIOCNXCL)
        with suppress(*FAILURES):
            self._port.close()


def unmark(data: bytes) -> tuple[bytes, bytes]:
    """The bytes, with a control code that no reading holds for each damaged one; and an unfinished mark."""
    held = b""

    def plain(mark: re.Match[bytes]) -> bytes:
        nonlocal held
        if mark[0] in (b"\xff", b"\xff\0"):
            held = mark[0]
            return b""
        return b"\xff" if mark[0] == b"\xff\xff" else _SUBSTITUTE

    return _MARKED.sub(plain, data), held


def _keep_alive(connection: socket.socket) -> None:
    """Without this, a listener never learns that the far end was switched off and on."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option in ("TCP_KEEPIDLE", "TCP_KEEPINTVL", "TCP_KEEPCNT"):
        with suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), 3)


def lost(name: str) -> PortError:
    return PortError(
        "The connection to {port} was lost. Check the cable and the instrument's power.", port=name
    )


def explain_open(name: str, line: Line, error: Exception) -> PortError:
    code = error.args[0] if error.args else None
    if "://" in name:
        return PortError(
            "Cannot connect to {port}. Check the address, the network cable, and that no other program "
            "is connected.",
            port=name,
        )
    # On Windows pyserial keeps only the repr of the cause, and many causes are a PermissionError.
    windows = re.search(r"Error\(.*, (\d+)\)$", str(error), re.DOTALL)
    if windows and windows[1] == "31":
        return PortError(
            "The driver of {port} has failed (Windows error 31). Unplug the adapter and plug it in again; "
            "if that does not help, install another version of its driver.",
            port=name,
        )
    if code == errno.ENOENT or "FileNotFoundError(" in str(error):
        return PortError("There is no port {port}. Plug in the cable, or choose another port.", port=name)
    if code in (errno.EBUSY, errno.EAGAIN) or (windows and windows[1] == "5"):
        return PortError("{port} is busy. Close the other program that is using it.", port=name)
    if code in (errno.EACCES, errno.EPERM):
        return PortError(
            "No permission to use {port}. Add your account to the port's group (usually dialout), "
            "then log in again.",
            port=name,
        )
    return PortError(
        "{port} cannot be opened at {line}. Check that it is a serial port and supports these settings.",
        port=name,
        line=line,
    )
