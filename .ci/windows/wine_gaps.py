"""Stand-ins for what Wine 8 lacks. Every Python under Wine imports this; the zip never holds it."""

import _winapi
import ctypes
import os
import sys

from serial import win32

# shutil.copy2 would abort.
del _winapi.CopyFile2
# A read that times out is a success on Windows, and error 1460 under Wine 8.
_result = win32.GetOverlappedResult
win32.GetOverlappedResult = lambda *arguments: _result(*arguments) or ctypes.GetLastError() == 1460
# pyserial's port list imports a function that is missing.
ctypes.WinDLL.CM_MapCrToWin32Err = staticmethod(lambda code, default: default)
# The embeddable Python ignores PYTHONPATH. pytest comes last, so that the zip's versions win.
sys.path += filter(None, [os.environ.get("TEST_LIBRARIES")])
