"""The zip that `.ci/wine` built, unpacked under Wine in a folder with an awkward name."""

import fcntl
import json
import os
import secrets
import shutil
import subprocess
import time
import zipfile
from pathlib import Path

import pyte
import pytest

from tests.terminal import Terminal

HERE = Path(__file__).parent
FOLDER = Path(os.environ["WINE_FOLDER"])
DRIVE = FOLDER / "prefix" / "drive_c"
UNPACKED = DRIVE / "校准 工具 (新)"
(ARCHIVE,) = (FOLDER / "dist").iterdir()
PATIENCE = 300


def dos(path):
    inside = path.is_relative_to(DRIVE)
    return (f"C:/{path.relative_to(DRIVE)}" if inside else f"Z:{path}").replace("/", "\\")


def output(process, seconds):
    """As `communicate`, without waiting for the pipes to close: Wine's desktop may inherit them and stay."""
    deadline = time.monotonic() + seconds
    while True:
        ended = process.poll() is not None
        try:
            return process.communicate(timeout=1)
        except subprocess.TimeoutExpired as waiting:
            if ended:
                return waiting.stdout or b"", waiting.stderr or b""
            if time.monotonic() > deadline:
                raise


class Windows:
    """One test's view of the unpacked zip. `work` is its working folder, and holds its data."""

    def __init__(self, unpacked, work):
        self.unpacked, self.work = unpacked, work
        (self.python,) = unpacked.glob("*/python.exe")
        self.database = work / "数据" / "medcal.db"
        self.environment = os.environ | {"MEDCAL_HOME": dos(work / "数据"), "MEDCAL_LANG": "en"}
        self.environment |= {"MEDCAL_OPERATOR": "林悦", "COLUMNS": "80", "LINES": "24"}

    def start(self, *command, **streams):
        words = [dos(word) if isinstance(word, Path) else str(word) for word in command]
        return subprocess.Popen([FOLDER / "wine", *words], cwd=self.work, env=self.environment, **streams)

    def run(self, *command, status=0, seconds=PATIENCE):
        # Under Wine 8, Python cannot start with a Linux file as a standard stream.
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = self.start(*command, **pipes)
        try:
            out, errors = (data.decode(errors="replace") for data in output(process, seconds))
        finally:
            process.kill()
        assert process.returncode == status, out + errors
        return (errors if status else out).replace("\r\n", "\n")

    def medcal(self, *arguments, status=0):
        """Through medcal.cmd, as a script would."""
        return self.run("cmd", "/c", "call", self.unpacked / "medcal.cmd", *arguments, status=status)

    def console(self, *arguments):
        return Console(self, [dos(self.python), "-I", "-m", "medcal_tui", *arguments])

    def double_click(self, name):
        return Console(self, ["cmd", "/c", "call", dos(self.unpacked / name)])


class Console(Terminal):
    """A program in a Windows console. It ends with status 99 if it leaves the console's mode changed."""

    def __init__(self, windows, command):
        self.master, screen = os.pipe()
        # Small, so that a test which stops reading soon blocks the output, as a selection does.
        fcntl.fcntl(screen, fcntl.F_SETPIPE_SZ, 4096)
        self.screen = pyte.Screen(80, 24)
        self._stream, self.output, self._shown = pyte.ByteStream(self.screen), bytearray(), 0
        self.process = windows.start(
            windows.python, HERE / "console_host.py", stdin=subprocess.PIPE, stdout=screen, stderr=screen
        )
        os.close(screen)
        self.do(*command)

    def __exit__(self, *exception):
        # The host then ends the program.
        self.process.stdin.close()
        self.hang_up()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()

    def do(self, *order):
        self.process.stdin.write(json.dumps(order).encode() + b"\n")
        self.process.stdin.flush()

    def send(self, keys):
        self.do("keys", keys)

    def until(self, wanted, seconds=PATIENCE):
        super().until(lambda: self._seen(wanted), seconds)

    def _seen(self, wanted):
        ended = self.process.poll() is not None and not self.read(0)
        seen = wanted() if callable(wanted) else wanted in self.text
        assert seen or not ended, (
            f"it ended before {wanted!r}:\n{self.output[-2000:].decode(errors='replace')}"
        )
        return seen


def pytest_sessionstart(session):
    if hasattr(session.config, "workerinput"):
        return
    for old in (UNPACKED, DRIVE / "work"):
        shutil.rmtree(old, ignore_errors=True)
    with zipfile.ZipFile(ARCHIVE) as opened:
        opened.extractall(UNPACKED)
    # The only difference from what users get.
    (libraries,) = UNPACKED.glob("*/Lib/site-packages")
    shutil.copy(HERE / "wine_gaps.py", libraries)
    (libraries / "wine_gaps.pth").write_text("import wine_gaps\n", encoding="ascii")


@pytest.fixture
def archive():
    return ARCHIVE


@pytest.fixture
def windows(monkeypatch):
    for name in [name for name in os.environ if name.startswith(("MEDCAL_", "PYTEST_", "NO_COLOR"))]:
        monkeypatch.delenv(name)
    ports = [os.path.realpath(link) for link in (FOLDER / "prefix" / "dosdevices").glob("com*")]
    assert not [port for port in ports if port.startswith("/dev/tty")], "a real serial port is linked"
    work = DRIVE / "work" / f"病房 {secrets.token_hex(4)}"
    work.mkdir(parents=True)
    return Windows(UNPACKED, work)
