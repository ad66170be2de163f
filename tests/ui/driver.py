"""Drive the real app, without a terminal.

async with running(lab, lambda: SomePage()) as tui:
    await tui.send("36.0\r", "<f2>", "<down>")
    assert "36.0" in tui.text
    await tui.until("Exported")      # for ticks and background tasks
    tui.snapshot("name")             # compared with tests/ui/golden/name.txt
"""

import asyncio
import os
import re
import time
from contextlib import asynccontextmanager
from pathlib import Path

from textual import events

from medcal_tui.ui.app import MedcalApp
from medcal_tui.ui.kit import text as layout
from medcal_tui.ui.kit.view import View
from medcal_tui.ui.terminal.keys import KeyParser

GOLDEN = Path(__file__).parent / "golden"
# Ids, dates, and the length of a page that holds a path.
CHANGING = (r"\b(?=[A-Z]*\d|[A-Z]{12})[0-9A-Z]{12}\b", r"\d{4}-\d\d-\d\d", r"\d+(?=\. ↑| 行。按 ↑)")


class Tui:
    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    @property
    def lines(self):
        return [line.plain.rstrip() for line in self.app.canvas.lines]

    @property
    def text(self):
        return "\n".join(self.lines)

    @property
    def top(self):
        return self.app.views[-1]

    def line(self, fragment):
        """The first line that holds `fragment`, with single spaces and no scroll bar."""
        edge = self.app.size.width
        lines = (
            line[:-1] if layout.width_of(line) == edge and line[-1] in "█│" else line for line in self.lines
        )
        found = [" ".join(line.split()) for line in lines if fragment in line]
        assert found, self.text
        return found[0]

    async def send(self, *keys):
        """Send text and `<named>` keys in one burst."""
        for part in keys:
            named = re.fullmatch(r"<([a-z0-9+]+)>", part)
            for event in [events.Key(named[1], None)] if named else KeyParser().feed(part):
                self.app.post_message(event)
        await self.settle()

    async def paste(self, block):
        await self.send(f"\x1b[200~{block}\x1b[201~")

    async def click(self, fragment, line=None, offset=0):
        """Press and release on the first place that shows `fragment`, as a terminal reports it."""
        y = next(y for y, text in enumerate(self.lines) if fragment in text and line in (None, y))
        x = layout.width_of(self.lines[y].partition(fragment)[0]) + offset
        await self.send(f"\x1b[<0;{x + 1};{y + 1}M\x1b[<0;{x + 1};{y + 1}m")

    async def command(self, words):
        """Run an action through the palette."""
        await self.send("<ctrl+p>", words, "<enter>")

    async def settle(self):
        for _ in range(3):
            done = asyncio.Event()
            if self.app.call_later(done.set):
                while not done.is_set() and self.app.failure is None and self.app.is_running:
                    await asyncio.sleep(0.001)
        if self.app.failure:
            raise self.app.failure

    async def until(self, wanted, seconds=60):
        """Wait for text on the screen, or for a function to be true."""
        deadline = time.monotonic() + seconds
        while not (wanted() if callable(wanted) else wanted in self.text):
            assert time.monotonic() < deadline, self.text
            await asyncio.sleep(0.01)
            await self.settle()
        await self.settle()

    def snapshot(self, name, hide=()):
        """Compare with a reviewed screen. UPDATE_GOLDEN=1 writes it anew. `hide` blots out patterns."""
        screen = self.text + "\n"
        for pattern in (*CHANGING, *hide):
            screen = re.sub(pattern, lambda match: "x" * len(match[0]), screen)
        path = GOLDEN / f"{name}.txt"
        if os.environ.get("UPDATE_GOLDEN"):
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(screen.encode())
        assert screen == path.read_text(encoding="utf-8")


@asynccontextmanager
async def running(lab, page, size=(80, 24)):
    """`page` makes the view to show, over a blank one, or the whole stack as a list."""

    def views():
        made = page()
        return made if isinstance(made, list) else [View(), made]

    app = MedcalApp(lab, views)
    try:
        async with app.run_test(size=size) as pilot:
            tui = Tui(app, pilot)
            await tui.settle()
            yield tui
    finally:
        layout.set_ascii(False)
