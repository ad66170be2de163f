"""Textual's Windows driver, made to survive a selection, half a character and the closing of its window."""

import ctypes
import os
import sys
import threading
import time
from contextlib import suppress
from ctypes import wintypes
from typing import IO, cast

from textual import events
from textual.drivers import win32
from textual.drivers._writer_thread import WriterThread
from textual.drivers.windows_driver import WindowsDriver
from textual.geometry import Size

from medcal_tui.ui.terminal.console_keys import ConsoleKeys, KeyRecord
from medcal_tui.ui.terminal.driver import CLICKS, POLL_SECONDS, Output, leave, never_wait_for

assert sys.platform == "win32"

_KEY_EVENT, _SIZE_EVENT = 1, 4
_CTRL_CLOSE_EVENT = 2
_CF_UNICODETEXT = 13
# The extended flag without Quick Edit: a stray touch would start a selection, which freezes the screen.
_INPUT_MODE = (
    win32.ENABLE_VIRTUAL_TERMINAL_INPUT
    | win32.ENABLE_WINDOW_INPUT
    | win32.ENABLE_MOUSE_INPUT
    | win32.ENABLE_EXTENDED_FLAGS
)
_Handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
# Windows calls these until the process ends, so none may be collected.
_handlers: list[object] = []
_kernel = ctypes.WinDLL("kernel32")


class ConsoleDriver(WindowsDriver):
    _closing = False

    def start_application_mode(self) -> None:
        # All of it is ours, since Textual's asks for the kitty protocol and starts its own input thread.
        self._restore_console = win32.enable_application_mode()
        win32.set_console_mode(sys.stdin, _INPUT_MODE)
        # Unbuffered: a stalled write must hold no lock that Python wants as it ends.
        screen = open(1, "wb", buffering=0, closefd=False)  # noqa: SIM115
        self._writer_thread = WriterThread(cast("IO[str]", Output(screen.write, "\r\n")))
        never_wait_for(self._writer_thread)
        self._writer_thread.start()
        self.write(f"\x1b[?1049h\x1b[?25l{CLICKS}")
        self._enable_bracketed_paste()
        _handlers.append(_Handler(self._signalled))
        _kernel.SetConsoleCtrlHandler(_handlers[-1], True)
        self._event_thread = threading.Thread(target=self._read, name="textual-input")
        self._event_thread.start()

    def close(self) -> None:
        # Nobody is left to see the last bytes, and waiting for them could use up the time for tidying.
        if self._closing:
            self._writer_thread = None
        super().close()

    def _signalled(self, event: int) -> bool:
        """Ctrl+Break, or the window is closing. Windows calls this in a thread of its own."""
        self._closing = event >= _CTRL_CLOSE_EVENT
        leave(self)
        if self._closing:
            # Returning would end the process at once. Windows allows about five seconds.
            time.sleep(60)
        return True

    def _read(self) -> None:
        try:
            self._follow_console()
        except Exception as error:
            self._loop.call_soon_threadsafe(self._app.call_later, _raise, error)

    def _follow_console(self) -> None:
        keys = ConsoleKeys(_clipboard)
        console = wintypes.HANDLE(win32.GetStdHandle(win32.STD_INPUT_HANDLE))
        buffer, count = (win32.INPUT_RECORD * 1024)(), wintypes.DWORD()
        while not self.exit_event.is_set():
            count.value = 0
            ready = _kernel.WaitForSingleObject(console, int(POLL_SECONDS * 1000)) != win32.WAIT_TIMEOUT
            if ready and not _kernel.ReadConsoleInputW(console, buffer, len(buffer), ctypes.byref(count)):
                leave(self)
                return
            records = buffer[: count.value]
            pressed = (record.Event.KeyEvent for record in records if record.EventType == _KEY_EVENT)
            for message in keys.feed(
                KeyRecord(key.uChar.UnicodeChar, key.bKeyDown, key.wRepeatCount, key.wVirtualKeyCode)
                for key in pressed
            ):
                self.process_message(message)
            if sizes := [r.Event.WindowBufferSizeEvent.dwSize for r in records if r.EventType == _SIZE_EVENT]:
                self._resized(Size(sizes[-1].X, sizes[-1].Y))

    def _resized(self, size: Size) -> None:
        # The record gives the buffer's size, which may be thousands of lines more than the window's.
        with suppress(OSError):
            size = Size(*os.get_terminal_size(1))
        self.send_message(events.Resize(size, size))


def _raise(error: Exception) -> None:
    raise error


def _clipboard() -> str:
    """Its text, or nothing."""
    user = ctypes.WinDLL("user32")
    user.GetClipboardData.restype = wintypes.HANDLE
    _kernel.GlobalLock.restype = wintypes.LPVOID
    _kernel.GlobalSize.restype = ctypes.c_size_t
    # The program that copied may still hold it.
    for _attempt in range(20):
        if user.OpenClipboard(None):
            break
        time.sleep(0.025)
    else:
        return ""
    try:
        memory = wintypes.HANDLE(user.GetClipboardData(_CF_UNICODETEXT))
        if not (memory and (address := _kernel.GlobalLock(memory))):
            return ""
        data = ctypes.string_at(address, _kernel.GlobalSize(memory))
        _kernel.GlobalUnlock(memory)
        return data.decode("utf-16-le", "replace").partition("\0")[0]
    finally:
        user.CloseClipboard()
