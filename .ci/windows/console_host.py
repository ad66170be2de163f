"""Runs under Wine. Gives a program a console for its input, and acts there as a user would.

Wine's console interprets no escape sequences, so keys go in as the records that Windows would make of them,
and the program's output goes to this process's pipe. Each line of input is a JSON array: first the command,
then an action and its values.
"""

import ctypes
import json
import msvcrt
import os
import struct
import subprocess
import sys
import threading
from ctypes import wintypes
from pathlib import Path

kernel, user = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
for function in (kernel.GlobalAlloc, kernel.GlobalLock, kernel.CreateRemoteThread, kernel.OpenProcess):
    function.restype = wintypes.HANDLE
HANDLE = wintypes.HANDLE


def write_records(records):
    written = wintypes.DWORD()
    assert kernel.WriteConsoleInputW(handle, b"".join(records), len(records), ctypes.byref(written))


def keys(text):
    data = text.encode("utf-16-le", "surrogatepass")
    units = struct.unpack(f"<{len(data) // 2}H", data)
    write_records([struct.pack("<HxxiHHHHI", 1, down, 1, 0, 0, unit, 0) for unit in units for down in (1, 0)])


def resize(columns, rows):
    write_records([struct.pack("<Hxxhh12x", 4, columns, rows)])


def copy(text):
    data = f"{text}\0".encode("utf-16-le")
    memory = HANDLE(kernel.GlobalAlloc(2, len(data)))
    ctypes.memmove(kernel.GlobalLock(memory), data, len(data))
    kernel.GlobalUnlock(memory)
    assert user.OpenClipboard(None) and user.EmptyClipboard() and user.SetClipboardData(13, memory)
    user.CloseClipboard()


def signal(event):
    """As Windows does: run the handlers in a new thread. After a close, end the process as they return."""
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, wintypes.LPVOID)
    process = HANDLE(kernel.OpenProcess(0x1FFFFF, False, program.pid))
    thread = HANDLE(kernel.CreateRemoteThread(process, None, 0, routine, HANDLE(event), 0, None))
    assert thread and kernel.WaitForSingleObject(thread, 120_000) == 0
    if event == 2:
        program.kill()


def mode():
    value = wintypes.DWORD()
    assert kernel.GetConsoleMode(handle, ctypes.byref(value))
    return value.value


def obey():
    try:
        for line in orders:
            action, *values = json.loads(line)
            {"keys": keys, "resize": resize, "copy": copy, "signal": signal}[action](*values)
    except Exception as error:
        os.write(2, f"console_host: {error!r}\n".encode())
    program.kill()


if len(sys.argv) == 1:
    # Without a display, this is the only way to a console.
    again = [sys.executable, __file__, "inside"]
    sys.exit(subprocess.call(again, stdin=0, stdout=1, stderr=1, creationflags=subprocess.CREATE_NO_WINDOW))
orders = os.fdopen(0, "rb")
console = os.open("CONIN$", os.O_RDWR)
handle = HANDLE(msvcrt.get_osfhandle(console))
before = mode()
os.environ["TMPDIR"] = str(Path.cwd())
program = subprocess.Popen(json.loads(orders.readline()), stdin=console, stdout=1, stderr=1)
threading.Thread(target=obey, daemon=True).start()
status = program.wait()
os._exit(status or (0 if mode() == before else 99))
