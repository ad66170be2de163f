"""Each private part of Textual that ui/terminal relies on. A failure here says what an upgrade broke."""

import ast
import importlib.util
import re
from pathlib import Path

import pytest
from textual.app import App
from textual.widget import Widget

from tools.messages import ROOT

# The module, what its source must hold, and why medcal needs that.
RELIED_ON = [
    ("_context", r"^active_app\b", "a view finds its shell without being handed it"),
    ("app", r"self\._exit = True", "keys that arrive after Quit are dropped"),
    ("app", r"self\._driver = ", "partial repaints are written straight to the driver"),
    ("app", r"self\._fatal_error\(\)", "a fault is logged, not printed as a traceback"),
    ("app", r"self\._exception = error", "the fault that ended the app can be read"),
    ("message_pump", r"def _close_messages_no_wait\(", "a fault still ends the app"),
    ("_ansi_sequences", r"^ANSI_SEQUENCES_KEYS\b", "only known sequences reach the parser"),
    ("_xterm_parser", r"^class XTermParser\(", "the key filter extends it"),
    ("_parser", r"def feed\(self, data: str\)", "the key filter feeds it whole sequences"),
    ("driver", r"self\._loop = ", "a signal asks the event loop to end"),
    ("driver", r"self\._app = ", "a signal asks the app to end"),
    ("drivers.linux_driver", r"WriterThread\(self\._file\)", "output to a terminal that has gone is dropped"),
    ("drivers.linux_driver", r"self\._writer_thread = ", "its queue is made endless"),
    ("drivers._writer_thread", r"self\._queue.* = Queue\(", "a stalled link must not stop saving"),
    ("drivers.linux_driver", r"self\._enable_mouse_support\(\)", "mouse movements are not asked for"),
    ("drivers.linux_driver", r"self\.run_input_thread\(\)", "input goes through the key filter"),
    ("drivers._writer_thread", r"self\._file\.write\n.*self\._file\.flush$", "any file-like object will do"),
    ("drivers.windows_driver", r"self\._writer_thread\.write\(", "output goes to the writer that we start"),
    ("drivers.windows_driver", r"if self\._writer_thread is not None", "a closed window is not waited for"),
    ("drivers.windows_driver", r"self\.exit_event\.set\(\)", "our input thread is told to end"),
    ("drivers.windows_driver", r"self\._event_thread\.join\(\)", "our input thread ends before the app"),
    ("drivers.windows_driver", r"self\._restore_console\(\)", "the console gets its modes back"),
    ("drivers.windows_driver", r"def _enable_bracketed_paste\(", "a pasted block arrives as one"),
    ("drivers.windows_driver", r'"\\x1b\[\?1049l" \+ "\\x1b\[\?25h"', "screen and cursor are put back"),
    ("drivers.windows_driver", r"\?1000l(.*\n)+.*\?1006l", "clicks are turned off at the end"),
    ("drivers.win32", r"^def enable_application_mode\(\) -> Callable", "the console takes escape sequences"),
    ("drivers.win32", r"^def set_console_mode\(file", "Quick Edit is turned off"),
    ("drivers.win32", r"^GetStdHandle\.restype = wintypes\.HANDLE", "the console's input is found"),
    ("drivers.win32", r"^class INPUT_RECORD\(", "key and size records are read"),
]


@pytest.mark.parametrize(("module", "pattern", "why"), RELIED_ON)
def test_textual_still_has(module, pattern, why):
    source = Path(importlib.util.find_spec(f"textual.{module}").origin).read_text(encoding="utf-8")
    assert re.search(pattern, source, re.M), f"textual.{module} no longer has {pattern}, by which {why}"


def test_textual_still_has_what_the_windows_driver_names():
    """Neither module can be imported except on Windows."""
    ours = (ROOT / "medcal_tui/ui/terminal/windows.py").read_text(encoding="utf-8")
    theirs = Path(importlib.util.find_spec("textual.drivers.win32").origin).read_text(encoding="utf-8")
    names = set(re.findall(r"\b(?:win32|Event|key|uChar)\.(\w+)", ours))
    assert len(names) > 10 and [name for name in names if not re.search(rf"\b{name}\b", theirs)] == []


def test_nothing_else_touches_them():
    private = {name for thing in (App(), Widget) for name in dir(thing) if re.match("_[a-z]", name)}
    found = []
    for file in (ROOT / "medcal_tui").rglob("*.py"):
        text = file.read_text(encoding="utf-8")
        if file.parent.name == "terminal" or "textual" not in text:
            continue
        for node in ast.walk(ast.parse(text)):
            match node:
                case ast.ImportFrom(module) if re.match(r"textual\.(_|drivers)", module):
                    found.append((file.name, module))
                case ast.Attribute(attr=name) | ast.FunctionDef(name) if name in private:
                    found.append((file.name, name))
    assert found == []
