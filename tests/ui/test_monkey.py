"""Random keys, pastes, clicks and resizes through the whole app. MONKEY_SEEDS=0-500 runs more of them."""

import errno
import os
import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
import serial
from rich.cells import cell_len
from serial.tools import list_ports
from textual import events

from medcal_tui.i18n import Refusal, _
from medcal_tui.ui.certificates import dialogs
from medcal_tui.ui.importing import chooser
from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.ui.sync import page
from medcal_tui.ui.visits import finishing
from medcal_tui.workflow import database
from medcal_tui.workflow.demo import filling
from medcal_tui.workflow.jobs import changes, loading
from medcal_tui.workflow.jobs.readings import NewReading, add_point, record, remove_point
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures import library
from medcal_tui.workflow.sync import bundles
from medcal_tui.workflow.visits.giving import set_visit
from medcal_tui.workflow.visits.visit import load_visit
from tests.cases import CASES
from tests.ui.driver import running
from tests.ui.jobs.helpers import new_job
from tests.workflow.certificates.helpers import issued, ready
from tests.workflow.visits.helpers import add

FIRST, LAST = map(int, os.environ.get("MONKEY_SEEDS", "0-1").split("-"))
STEPS = 300
KEYS = [
    *["enter"] * 10,
    *["escape", "down", "f4"] * 4,
    *["up", "left", "right", "f2", "f5", "f9"] * 2,
    *(f"f{number}" for number in (*range(1, 11), 12, 12)),
    *(f"ctrl+{letter}" for letter in "defgklnoprstuwxyzz"),
    *("tab", "shift+tab", "backspace", "delete", "home", "end", "pageup", "pagedown"),
]
TEXTS = [
    *("36.0", "35.41", "2.5", "20", "0", "1", "2", "-1.5", "1e99", "1e-99", "12,5", "１２。５", "2360 uJ"),
    *("1,234", "nan", "-", " ", "2026-01-31", "±0.5", "10 %", "病区 4", "=1+1 | <b>x</b> [/b] *", "\ufffd"),
    *("Zhou Min", "e\u0301👩‍⚕️", "{name}", "'%_\"", "长" * 90),
]
VISITED = {"Z-1": "patient-monitor", "Z-2": "syringe-infusion-pump", "Z-3": "temperature-chamber"}
TEXTS += [*VISITED, "0015"]
PASTES = ["1\n2\n3\n", "36.0\t35.4\r\n36.1\t35.5", "skin\tt1\n36\t35", "\t\n", "", "a\x00b", "7\n" * 200]
CHANGES = [{"adjusted": "yes"}, {"adjusted": ""}, {"mode": "manual", "skin_display": "no"}, {"mode": ""}]
SIZES = [(80, 24), (80, 24), (40, 12), (41, 13), (60, 18), (132, 30), (200, 60), (20, 5), (1, 1)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Whatever is typed, no port is opened and every path leads into this folder."""
    inside = tmp_path / "files"
    inside.mkdir()
    for name in ("warmer.csv", "laser-1.csv"):
        shutil.copy(CASES / name, inside)
    (inside / "devices.csv").write_text("serial,model\n007,RW-90\n", encoding="utf-8")

    def no_port(*args, **settings):
        raise OSError(errno.ENOENT, "no port")

    def confined(text):
        return inside / "".join(filter(str.isalnum, Path(text).name.removeprefix(inside.name)))[:20]

    monkeypatch.chdir(inside)
    monkeypatch.setattr(serial, "serial_for_url", no_port)
    monkeypatch.setattr(list_ports, "comports", list)
    for module in (dialogs, page, finishing):
        monkeypatch.setattr(module, "typed_path", confined)
    monkeypatch.setattr(chooser, "typed_path", lambda text: confined(text).with_suffix(".xlsx"))
    monkeypatch.setattr(chooser.FileChooser, "_typed", lambda self: (inside, self.search.text))
    hand_out = library.hand_out
    monkeypatch.setattr(library, "hand_out", lambda lab, text: hand_out(lab, str(confined(text))))
    return inside


def fill(lab, folder):
    """The demonstration, and jobs that are empty, ready to check, issued and in conflict."""
    visit = load_visit(lab, filling.fill(lab))
    for number, procedure in VISITED.items():
        add(lab, visit, number, "ICU", procedure, asset=f"00{len(procedure)}")
    new_job(lab, "ultrasonic-surgical", serial="S1")
    ready(lab, "excimer-laser")
    issued(lab, ready(lab, "infrared-mammary"))
    disputed = new_job(lab, "ultrasonic-endoscope", serial="E1")
    shutil.copy(lab.path, folder.parent / "other.db")
    with Lab.open(folder.parent / "other.db", "Zhou Min") as other:
        for laptop, value in ((lab, "20.1"), (other, "20.2")):
            job = record(laptop, disputed, "as-found", [NewReading("lateral@20", 1, value)])
            changes.set_details(laptop, job, {"model": value})
            set_visit(laptop, visit, {"remarks": value}, {}, "" if laptop is lab else "ICU")
        bundles.export_bundle(other, folder)
    bundles.import_bundles(lab, folder)
    lab.prefer("sync_import", str(folder))


def meddle(app, rng):
    """Somebody else at this database changes the open job, whatever dialog is over it."""
    for view in (view for view in app.views if isinstance(view, JobPage)):
        with Lab.open(app.lab.path, "Zhou Min") as other, suppress(Refusal):
            job = loading.load_job(other, view.session.job.id)
            grid = rng.choice(job.evaluation().grids)
            match rng.randrange(4):
                case 0 if grid.point:
                    remove_point(other, job, grid.table, grid.point)
                case 1:
                    add_point(other, job, grid.table, rng.choice(("1", "20")))
                case 2 if grid.columns:
                    record(other, job, "as-found", [NewReading(grid.columns[0].name, rng.randint(1, 3), "1")])
                case _:
                    changes.set_details(other, job, rng.choice(CHANGES))
        with app.guarded():
            view.tick()


async def go_deep(tui, rng):
    """To a page that chance alone seldom reaches."""
    job = ("<home>", *["<down>"] * rng.randrange(10), "<enter>")
    importing = (*job, "<ctrl+p>", _("Import readings from a file"), "<enter>")
    board = ("<f4>", "<enter>")
    routes = [
        (
            *board,
            *["<down>"] * rng.randrange(12),
            rng.choice(("<enter>", "<f2>", "<f5>", "<f7>", "<ctrl+x>")),
        ),
        (*board, rng.choice([*VISITED]), "\r"),
        (*board, "<f9>", "<home>", "<enter>", "Chen Jing\r"),
        (*board, "<f9>", "<home>", *["<down>"] * rng.randrange(4), "<enter>"),
        ("<f2>",),
        job,
        (*job, "<f3>", *["<down>"] * rng.randrange(35)),
        (*job, "<f3>", "<f3>", "<f9>", "Chen Jing\r", "<f9>"),
        (*importing, rng.choice(("warmer", "laser")), "<enter>"),
        ("<f7>", "<f4>", "<f7>", "devices", "<enter>"),
        ("<f7>", "<f4>", *["<down>"] * rng.randrange(8), "<enter>"),
    ]
    await tui.send(*["<escape>"] * 12, *rng.choice(routes))
    await tui.app.workers.wait_for_complete()


async def act(tui, rng):
    app, roll = tui.app, rng.random()
    if roll < 0.45:
        await tui.send(*(f"<{key}>" for key in rng.choices(KEYS, k=rng.choice((1, 1, 2, 5)))))
    elif roll < 0.72:
        await tui.send(rng.choice(TEXTS), rng.choice(("\r", "\r", "\r", "")))
    elif roll < 0.75:
        app.call_later(meddle, app, rng)
    elif roll < 0.88:
        await tui.command(rng.choice(app.all_actions()).label[:30])
    elif roll < 0.91:
        await tui.paste(rng.choice(PASTES))
    elif roll < 0.96:
        x, y = rng.randrange(app.size.width), rng.randrange(app.size.height)
        app.post_message(events.MouseDown(None, x, y, 0, 0, 1, False, False, False))
    elif roll < 0.965:
        await tui.pilot.resize_terminal(*rng.choice(SIZES))
    else:
        await go_deep(tui, rng)
    await tui.settle()


@pytest.mark.parametrize("seed", range(FIRST, LAST + 1))
async def test_nothing_crashes_and_the_screen_stays_whole(lab, folder, seed):
    rng = random.Random(seed)
    fill(lab, folder)
    first = loading.load_job(lab, rng.choice(loading.list_jobs(lab)).job)
    async with running(lab, lambda: [JobList(), *[JobPage(lab, first)] * (seed % 2)]) as tui:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(tui.app, "exit", lambda: None)
            for _step in range(STEPS):
                await act(tui, rng)
                width, height = tui.app.size
                assert [cell_len(line.plain) for line in tui.app.canvas.lines] == [width] * height, tui.text
        await tui.app.workers.wait_for_complete()
    assert not database.verify_database(lab).problems
