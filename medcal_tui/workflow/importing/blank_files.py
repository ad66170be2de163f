"""Empty files with the right header, to fill in a spreadsheet."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from exports.files import write_file
from exports.spreadsheet import csv_bytes
from medcal_tui.procedures.layout import Column, arrange, resolve, set_points
from medcal_tui.procedures.model import Procedure


def readings_header(procedure: Procedure, at_points: Iterable[str] = ()) -> dict[str, Column]:
    """Every column by its heading. One that still lacks its set point is headed `energy@`."""
    points = set_points(procedure, {}, [resolve(procedure, name) for name in at_points])
    header: dict[str, Column] = {}
    for grid in arrange(procedure, points, procedure.series):
        header |= {column.name: column for column in grid.columns} or {
            f"{series.id}@": Column(series, grid.table) for series in grid.table.series.values()
        }
    return header


def blank_text(header: Sequence[str]) -> str:
    return csv_bytes([header]).decode("utf-8-sig").rstrip()


def write_blank(path: Path, header: Sequence[str]) -> None:
    """A workbook if the name ends in .xlsx, or else CSV. An existing file is not overwritten."""
    if path.suffix.lower() == ".xlsx":
        from devices.sheets.blank import blank_workbook

        write_file(path, blank_workbook(header))
    else:
        write_file(path, csv_bytes([header]))
