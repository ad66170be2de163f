"""Take the README's screenshots from the real program on a pty.

Usage: python -m tools.screenshots    (needs rsvg-convert, DejaVu Sans Mono and Noto Sans Mono CJK)
"""

import html
import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from rich.cells import cell_len

from medcal_tui.i18n import LANGUAGES, set_language
from medcal_tui.workflow.demo.filling import fill
from medcal_tui.workflow.jobs.job import AS_FOUND
from medcal_tui.workflow.jobs.loading import list_jobs, load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab
from tests.cases import columns
from tests.terminal import F4, F5, MEDCAL, Terminal
from tests.ui.jobs.helpers import TEMPERATURES

IMAGES = Path(__file__).parent.parent / "docs" / "images"
WIDTH, HEIGHT = 10, 20


def save(terminal: Terminal, name: str) -> None:
    while terminal.read(0.1):
        pass
    rows, shapes, glyphs = len(terminal.lines), [], []
    for y in range(rows):
        for x, cell in terminal.screen.buffer[y].items():
            size = f'width="{WIDTH * cell_len(cell.data)}" height="{HEIGHT}"'
            shapes.append(f'<rect x="{x * WIDTH}" y="{y * HEIGHT}" {size} fill="#{cell.bg}"/>')
            look = f'fill="#{cell.fg}" font-weight="{"bold" if cell.bold else "normal"}"'
            glyphs.append(
                f'<text x="{x * WIDTH}" y="{y * HEIGHT + 15}" {look}>{html.escape(cell.data)}</text>'
            )
    picture = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{terminal.screen.columns * WIDTH}" '
        f'height="{rows * HEIGHT}" font-size="16.6" font-family="DejaVu Sans Mono, Noto Sans Mono CJK SC" '
        f'shape-rendering="crispEdges">{"".join(shapes + glyphs)}</svg>'
    )
    subprocess.run(["rsvg-convert", "-o", IMAGES / name], input=picture.encode(), check=True)


def prepare(database: Path) -> None:
    """The demonstration, with six rows of its first warmer taken on time. The seventh is due in 40 s."""
    start, case = time.time() - 6 * 120 + 40, columns("warmer.csv")
    with Lab.open(database, "Lin Yue") as lab:
        with patch("time.time", return_value=start - 300):
            fill(lab)
        job = load_job(lab, list_jobs(lab, "A1027")[0].job)
        for row in range(6):
            cells = (NewReading(name, row + 1, case[name][row], "simulated") for name in TEMPERATURES)
            with patch("time.time", return_value=start + row * 120):
                job = record(lab, job, AS_FOUND, cells)


def take(language: str, database: Path) -> None:
    set_language(language)
    prepare(database)
    with Terminal(*MEDCAL, "--db", database, "--lang", language, "--operator", "Lin Yue") as terminal:
        terminal.until("L-2207")
        terminal.send(F4 + "\r")
        terminal.until(lambda: "2026-0412" in terminal.text and "-2.39" in terminal.text)
        save(terminal, f"board-{language}.png")
        terminal.send("A1027\r")
        terminal.until("▸ 7 ~")
        terminal.send("36.")
        save(terminal, f"readings-{language}.png")
        if language == "en":
            terminal.send("\x15" + F4 + F5)
            terminal.until("validated")
            save(terminal, "budget-en.png")


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with TemporaryDirectory() as home:
        os.environ["MEDCAL_HOME"] = home
        for code in LANGUAGES:
            take(code, Path(home) / f"{code}.db")
