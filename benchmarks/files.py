"""Time the reading of a logger's large files, and the refusal of files past the limits."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xlsxwriter
from python_calamine import CalamineWorkbook

from medcal_tui.i18n import Refusal
from medcal_tui.procedures.loader import load
from medcal_tui.workflow.importing.readings import Selection, read_readings
from medcal_tui.workflow.importing.registers.merging import import_register
from medcal_tui.workflow.lab import Lab

HEADER = ["Time", "t1", "t2", "t3", "t4", "tm"]


def log(path: Path, seconds: int, number_format: str = "") -> Path:
    rows = (
        [
            f"{n // 3600}:{n // 60 % 60:02}:{n % 60:02}",
            *(round(35 + (n * c % 97) / 100, 2) for c in range(1, 6)),
        ]
        for n in range(seconds)
    )
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as book:
            page = book.add_worksheet()
            style = book.add_format({"num_format": number_format}) if number_format else None
            for number, row in enumerate((HEADER, *rows)):
                page.write_row(number, 0, row, style)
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


def against_calamine(name: str, path: Path) -> None:
    """The whole command, start-up included, against the library's reading alone. The best of five each."""
    command = [
        sys.executable,
        "-m",
        "medcal_tui",
        "evaluate",
        "infant-warmer",
        path,
        "--step=120",
        "--count=15",
    ]
    ours, bare = [], []
    for _ in range(5):
        start = time.process_time()
        CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
        bare.append(time.process_time() - start)
        start = children_time()
        subprocess.run(command, check=True, capture_output=True)
        ours.append(children_time() - start)
    best, floor = min(ours), min(bare)
    print(f"{name:42} command  {best:6.2f} s, {best / floor:.1f} times calamine's {floor:.2f} s")


def children_time() -> float:
    """Windows does not count a child's processor time, so there it is the clock's."""
    return time.perf_counter() if os.name == "nt" else sum(os.times()[2:4])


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
    against_calamine("xlsx, a day at 1 Hz", folder / "day.xlsx")
    against_calamine("The same, each cell formatted 0.000", log(folder / "zeros.xlsx", 86_400, "0.000"))
    register = folder / "devices.csv"
    lines = (f"{n:06},Warmer,HKN-9,Hospital {n % 40},Ward {n % 9}\n" for n in range(2_000))
    register.write_text("serial,name,model,customer,place\n" + "".join(lines), encoding="utf-8")
    with Lab.open(folder / "medcal.db", "Benchmark") as lab:
        report("Register of 2,000 devices", partial(import_register, lab, "device", register))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
