"""A thread that keeps one instrument connected, and holds only its latest samples and traffic."""

import atexit
import threading
import time
from collections import deque
from collections.abc import Callable, Container
from contextlib import closing, suppress

from devices.errors import DeviceError, PortError, Rejected, Shared, WrongSetUp
from devices.ports import Link
from devices.profile import Profile
from devices.samples import Sample
from devices.session import Session
from devices.set_up import Restores
from devices.source import Order, SourceSession
from devices.wire import Stopped, Traffic, Wire

RETRY = 0.5
KEPT = 256
LEAVING = 5.0  # the longest that an instrument's steps for leaving are waited for
WARY = 5.0  # a port that was shared must be our own for this long

_running: set["Reader"] = set()


@atexit.register
def release_all() -> None:
    """The threads would die with the process, and leave each instrument's panel locked."""
    for reader in list(_running):
        reader.stop(0)
    _await_leavers()


def _await_leavers() -> None:
    deadline = time.monotonic() + LEAVING
    while any(reader.leaving for reader in list(_running)) and time.monotonic() < deadline:
        time.sleep(0.02)


class Reader:
    """The thread only writes these attributes; any other thread may look at them and never waits."""

    def __init__(
        self, profile: Profile, connect: Callable[[], Link], wanted: Callable[[], Container[int]] = tuple
    ) -> None:
        """`wanted` gives the channels in use, or none if that is not known."""
        self.profile = profile
        self.order: Order | None = None  # for a source; the one attribute that the caller writes
        self.connected = False
        self.identity = ""
        self.problem: DeviceError | None = None  # the last fault, until a sample follows it
        self.crash: Exception | None = None
        self.latest: Sample | None = None
        self.arrived = 0.0
        self.accepted = 0
        self.rejections: deque[tuple[float, Rejected]] = deque(maxlen=20)
        self.traffic: deque[Traffic] = deque(maxlen=KEPT)
        self._samples: deque[Sample] = deque(maxlen=KEPT)
        self._connect, self._wanted = connect, wanted
        self._restores: Restores = {}
        self._shared = False
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="instrument", daemon=True)
        _running.add(self)
        self._thread.start()

    @property
    def leaving(self) -> bool:
        return self.connected and self._stop.is_set()

    def take(self) -> list[Sample]:
        """The samples not yet taken, oldest first."""
        taken = []
        with suppress(IndexError):  # the thread may withdraw them meanwhile
            for _ in range(len(self._samples)):
                taken.append(self._samples.popleft())
        return taken

    def stop(self, wait: float = 0.1) -> None:
        """Let the port go. That takes a moment, or some seconds while a network host is not answering."""
        self._stop.set()
        self._thread.join(wait)

    def _run(self) -> None:
        try:
            # The last user of this instrument may still be putting it back.
            _await_leavers()
            while not self._stop.is_set():
                self._connection()
                self._stop.wait(RETRY)
        except Exception as error:  # a thread's traceback would be drawn over the screen
            self.crash, self.connected = error, False
        finally:
            _running.discard(self)

    def _connection(self) -> None:
        try:
            with closing(self._connect()) as link, suppress(Stopped):
                wire = Wire(link, self._stop.is_set, self.traffic)
                session = (
                    SourceSession(self.profile, wire, lambda: self.order, self._restores)
                    if self.profile.set
                    else Session(self.profile, wire, wanted=self._wanted, restores=self._restores)
                )
                with session:
                    self._follow(session)
        except Shared as problem:
            self.problem, self._shared = problem, True
            self._samples.clear()
        except PortError as problem:
            self.problem = problem
        self.connected, self.latest = False, None

    def _follow(self, session: Session | SourceSession) -> None:
        trusted = time.monotonic() + WARY
        for event in session.events():
            self.identity = session.identity
            self._shared = self._shared and time.monotonic() < trusted
            if self._shared:
                pass
            elif self.profile.set:
                self.problem = event if isinstance(event, Rejected) else None
            elif isinstance(event, Rejected):
                self.problem = event
                self.latest = None if isinstance(event, WrongSetUp) else self.latest
                self.rejections.append((time.time(), event.with_traceback(None)))
            elif event:
                self._samples.append(event)
                self.arrived = time.monotonic()
                self.latest, self.problem = event, None
                self.accepted += 1
            elif not self.connected or type(self.problem) is not Rejected:
                # The instrument answers again. An overloaded pulse stays on show until the next pulse.
                self.problem = None
            self.connected = True
