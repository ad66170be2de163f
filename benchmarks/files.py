"""Time the reading of a logger's large files, and the refusal of files past the limits."""

import csv
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import openpyxl

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.loader import load
from medcal_tui.workflow.importing.readings import Selection, read_readings
from medcal_tui.workflow.importing.registers.merging import import_register
from medcal_tui.workflow.lab import Lab

HEADER = ["Time", "t1", "t2", "t3", "t4", "tm"]


def log(path: Path, seconds: int) -> Path:
    rows = (
        [
            f"{n // 3600}:{n // 60 % 60:02}:{n % 60:02}",
            *(round(35 + (n * c % 97) / 100, 2) for c in range(1, 6)),
        ]
        for n in range(seconds)
    )
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        page = book.create_sheet()
        for row in (HEADER, *rows):
            page.append(row)
        book.save(path)
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([HEADER, *rows])
    return path


def report(name: str, work: Callable[[], object]) -> None:
    start, outcome = time.process_time(), "read"
    try:
        work()
    except Refusal:
        outcome = "refused"
    print(f"{name:42} {outcome:8} {time.process_time() - start:6.2f} s of processor time")


def main(folder: Path) -> None:
    read = partial(read_readings, load("infant-warmer"), selection=Selection(step=120, count=15))
    for name, file, seconds in (
        ("CSV, 2 hours at 1 Hz", "short.csv", 7_200),
        ("CSV, a day at 1 Hz", "day.csv", 86_400),
        ("xlsx, 2 hours at 1 Hz", "short.xlsx", 7_200),
        ("xlsx, a day at 1 Hz", "day.xlsx", 86_400),
        ("CSV, past the limit on rows", "long.csv", 300_000),
        ("CSV, past the limit on size", "huge.csv", 600_000),
    ):
        report(name, partial(read, log(folder / file, seconds)))
    register = folder / "devices.csv"
    lines = (f"{n:06},Warmer,HKN-9,Hospital {n % 40},Ward {n % 9}\n" for n in range(2_000))
    register.write_text("serial,name,model,customer,place\n" + "".join(lines), encoding="utf-8")
    with Lab.open(folder / "medcal.db", "Benchmark") as lab:
        report("Register of 2,000 devices", partial(import_register, lab, "device", register))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
