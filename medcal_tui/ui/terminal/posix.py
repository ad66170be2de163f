"""Textual's POSIX driver, made to survive stray bytes, a stalled link and a hang-up."""

import codecs
import os
import re
import select
import signal
import threading
from contextlib import suppress
from functools import partial
from typing import IO, cast

from textual.drivers.linux_driver import LinuxDriver

from medcal_tui.ui.terminal.driver import CLICKS, POLL_SECONDS, Output, leave, never_wait_for
from medcal_tui.ui.terminal.keys import KeyParser

# tmux sends these after reattaching. Their three bytes are no text, and decoding would miscount them.
_OLD_MOUSE_REPORT = re.compile(rb"\x1b\[M...", re.S)


class PosixDriver(LinuxDriver):
    def start_application_mode(self) -> None:
        self._file = cast("IO[str]", Output(partial(os.write, 2)))  # type: ignore[assignment]
        super().start_application_mode()  # type: ignore[no-untyped-call]
        if self._writer_thread is not None:
            never_wait_for(self._writer_thread)
        for number in (signal.Signals["SIGHUP"], signal.SIGTERM, signal.SIGINT):
            # The handler interrupts the event loop, so the request is queued from outside it.
            signal.signal(number, lambda *_details: threading.Thread(target=leave, args=[self]).start())

    def _enable_mouse_support(self) -> None:
        self.write(CLICKS)

    def run_input_thread(self) -> None:
        parser = KeyParser()
        decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        while not self.exit_event.is_set():
            if select.select([self.fileno], [], [], POLL_SECONDS)[0]:
                data = b""
                with suppress(OSError):
                    data = os.read(self.fileno, 65536)
                if not data:
                    leave(self)
                    return
                messages = parser.feed(decoder.decode(_OLD_MOUSE_REPORT.sub(b"", data)))
            else:
                messages = parser.tick()
            for message in messages:
                self.process_message(message)
