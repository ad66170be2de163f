"""Whatever is done to a file, the outcome is readings or a refusal."""

import random
from contextlib import suppress

from devices.sheets.grid import SheetError
from medcal_tui.i18n import Refusal
from medcal_tui.procedures.loader import load
from medcal_tui.workflow.importing.readings import Selection, read_readings
from medcal_tui.workflow.importing.readings.draft import ImportDraft
from medcal_tui.workflow.importing.readings.pasted import read_block
from medcal_tui.workflow.importing.readings.source import open_tables
from medcal_tui.workflow.importing.registers.merging import import_register
from medcal_tui.workflow.jobs.changes import start_job

SEEDS = 400
PIECES = [
    *',,,,;\t\n\n\n\r"@()[]/-:.# \0²①ß',
    *[
        "energy",
        "@2.5",
        "stability",
        "restart",
        "能量",
        "µJ",
        "(mJ)",
        "Unit",
        "Mean",
        "serial",
        "name",
        "sep=",
    ],
    *["2.35", "1,083", "0", "7", "1e9", "10:00", "２", "mpe (%)", "U (k=2)", "interval", "\n1.0,2.0\n"],
]


def test_jumbled_files(lab, tmp_path):
    job = start_job(lab, load("excimer-laser"), {"serial": "L-1"})
    procedure, path, read = job.procedure, tmp_path / "jumble.csv", 0
    columns = job.evaluation().grids[2].columns
    for seed in range(SEEDS):
        chance = random.Random(seed)
        start = chance.choice(["", "stability,restart\n", "serial,name\n", "stability\n1.5\n"])
        text = start + "".join(chance.choices(PIECES, k=chance.randrange(14)))
        path.write_bytes(text.encode())
        with suppress(Refusal):
            read += bool(
                read_readings(procedure, path, Selection(columns=chance.choice([{}, {"A": "restart"}]))).cells
            )
        with suppress(Refusal):
            for block in open_tables(procedure, path)[0]:
                ImportDraft(job, "as-found", "", block, []).review(job)
        with suppress(Refusal, SheetError):
            read_block(procedure, text, columns, across=False)
        with suppress(Refusal):
            import_register(lab, chance.choice(["device", "standard"]), path, dry_run=True)
    assert read > SEEDS / 20
