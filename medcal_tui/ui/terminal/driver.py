"""What the POSIX and Windows drivers share: keys in order, output that never holds up saving, a clean end."""

from collections.abc import Callable
from contextlib import suppress

from textual.driver import Driver
from textual.drivers._writer_thread import WriterThread

# Clicks and the wheel only: reports of every movement would fill a slow link.
CLICKS = "\x1b[?1000h\x1b[?1006h"
# How long the input thread waits before it looks for a lone Esc, or for the end.
POLL_SECONDS = 0.05


class Output:
    """A terminal that may have gone. An error would kill Textual's writer, and the app would hang."""

    def __init__(self, send: Callable[[bytes], int], newline: str = "\n") -> None:
        self._send, self._newline, self._pending = send, newline, list[str]()

    def write(self, text: str) -> None:
        self._pending.append(text)

    def flush(self) -> None:
        text, self._pending = "".join(self._pending), []
        data = text.replace("\n", self._newline).encode("utf-8", "replace")
        with suppress(OSError):
            while data:
                data = data[self._send(data) :]


def never_wait_for(writer: WriterThread) -> None:
    """A full queue would stop the UI thread, and a timed capture, while SSH stalls or text is selected."""
    writer._queue.maxsize = 0


def leave(driver: Driver) -> None:
    """From another thread: end the app, after the keys that have already come."""
    with suppress(RuntimeError):
        driver._loop.call_soon_threadsafe(driver._app.call_later, driver._app.exit)
