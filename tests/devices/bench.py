"""The far end of a real pty, played by hand with bytes from the manuals and from public fault reports."""

import os
import select
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
from msgspec.structs import replace

from devices.errors import Rejected
from devices.library import configure, find_profile
from devices.ports import SerialLink
from devices.samples import Sample
from devices.session import Session
from devices.wire import Wire

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
PATIENCE = 60


def profile(name, **settings):
    return configure(find_profile(name, Path("none")), {key: str(value) for key, value in settings.items()})


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


class Far:
    def __init__(self):
        import tty

        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.port = os.ttyname(self.slave)
        self.heard = []
        self._done, self._threads = threading.Event(), []

    def send(self, data):
        os.write(self.master, data)

    def repeat(self, data, seconds):
        def work():
            while not self._done.wait(seconds):
                self.send(data)

        self._start(work)

    def answer(self, script, binary=False):
        """Each command's replies in turn; the last is repeated. A reply may be (delay, bytes)."""
        script = {command: list(r) if isinstance(r, list) else [r] for command, r in script.items()}

        def work():
            buffer = b""
            while not self._done.is_set():
                if select.select([self.master], [], [], 0.01)[0]:
                    buffer += os.read(self.master, 4096)
                    *commands, buffer = [buffer, b""] if binary else buffer.split(b"\n")
                    for command in commands if binary else map(bytes.strip, commands):
                        self.heard.append(command)
                        replies = script.get(command, [b""])
                        reply = replies.pop(0) if len(replies) > 1 else replies[0]
                        delay, data = reply if isinstance(reply, tuple) else (0, reply)
                        self._done.wait(delay)
                        self.send(data)

        self._start(work)

    def play(self, instrument, end=b"\n"):
        """`instrument` is called with each command, and returns its reply or None."""

        def work():
            buffer = b""
            while not self._done.is_set():
                if select.select([self.master], [], [], 0.01)[0]:
                    *commands, buffer = (buffer + os.read(self.master, 4096)).split(end)
                    for command in map(bytes.strip, commands):
                        self.send(instrument(command) or b"")
                        self.heard.append(command)

        self._start(work)

    def _start(self, work):
        self._threads.append(threading.Thread(target=work, daemon=True))
        self._threads[-1].start()

    def close(self):
        if not self._done.is_set():
            self._done.set()
            for thread in self._threads:
                thread.join(PATIENCE)
            os.close(self.master)
            os.close(self.slave)


class Near:
    """medcal's end."""

    def __init__(self, link, chosen, identify=False):
        deadline = time.monotonic() + PATIENCE
        self.session = Session(chosen, Wire(link, lambda: time.monotonic() > deadline), identify)
        self.events = self.session.events()
        self.rejected = []
        self.opening = next(self.events)

    def sample(self):
        while not isinstance(event := next(self.events), Sample):
            if event:
                self.rejected.append(str(event))
        return event

    def numbers(self):
        return [value.number for value in self.sample().values]

    def rejection(self):
        """The next message, which must come before any value does."""
        event = next(filter(None, self.events))
        if isinstance(event, Sample):
            assert not any(value.number for value in event.values), event
            event = event.values[0].problem
        assert isinstance(event, Rejected)
        return str(event)


@contextmanager
def connected(port, name, identify=False, **settings):
    chosen = profile(name, **settings)
    chosen = replace(chosen, timing=replace(chosen.timing, interval=0.01))
    with closing(SerialLink(port, chosen.line)) as link:
        near = Near(link, chosen, identify)
        with near.session:
            yield near


@contextmanager
def simulating(*arguments):
    """`medcal simulate` in another process. Gives its port."""
    command = [sys.executable, "-m", "medcal_tui", "simulate", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(PATIENCE)
            process.kill()
