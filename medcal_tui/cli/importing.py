"""Commands that read people's files: readings into a job, and devices and standards into the registers."""

import functools
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from medcal_tui import folders
from medcal_tui.cli.common import open_lab, say, show
from medcal_tui.i18n import N_, _

if TYPE_CHECKING:
    from medcal_tui.workflow.importing.readings import Selection

_PATH = click.Path(path_type=Path, readable=False)
_POSITIVE = click.IntRange(min=1)

sheet_option = click.option(
    "--sheet", default="", metavar="NAME", help=N_("Read only this sheet of a workbook.")
)
encoding_option = click.option(
    "--encoding", default="", metavar="NAME", help=N_("A text file's encoding, such as cp1252 or big5.")
)
dates_option = click.option(
    "--dates",
    type=click.Choice(["dmy", "mdy"]),
    help=N_("Whether the day or the month comes first in a date such as 04/03/2026."),
)
heading_option = click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="HEADING=DETAIL",
    help=N_("Read a detail from the column with this heading; HEADING= ignores it. May be repeated."),
)
to_option = click.option(
    "--to", type=_PATH, metavar="FILE", help=N_("Write a .csv or .xlsx file, in place of standard output.")
)
_SELECTION_OPTIONS = (
    sheet_option,
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="COLUMN=SERIES",
        help=N_(
            "Fill a series from the column with this heading or letter; COLUMN= ignores it. May be repeated."
        ),
    ),
    click.option(
        "--first", type=_POSITIVE, default=1, metavar="ROW", help=N_("Start at this row of the file.")
    ),
    click.option("--step", type=_POSITIVE, default=1, metavar="N", help=N_("Take every Nth row.")),
    click.option("--count", type=_POSITIVE, metavar="N", help=N_("Take at most N rows.")),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help=N_("The file's decimal mark, where its numbers leave that open."),
    ),
    click.option(
        "--unit",
        default="",
        metavar="UNIT",
        help=N_("The unit of bare numbers, where the file leaves it in doubt."),
    ),
    encoding_option,
)


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    """The options that say what to take from a readings file. The command gets them as `selection`."""

    @functools.wraps(command)
    def gathered(
        *,
        sheet: str,
        columns: Sequence[str],
        first: int,
        step: int,
        count: int | None,
        decimal: str | None,
        unit: str,
        encoding: str,
        **rest: Any,
    ) -> None:
        from medcal_tui.workflow.importing.readings import Selection

        mark = decimal and {"point": ".", "comma": ","}[decimal]
        command(
            selection=Selection(sheet, column_mapping(columns), first, step, count, mark, encoding, unit),
            **rest,
        )

    return functools.reduce(lambda inner, option: option(inner), reversed(_SELECTION_OPTIONS), gathered)


@contextmanager
def file_progress() -> Iterator[None]:
    """On a terminal, a line that says how far a file has got, once it is clear that it will take a while."""
    from medcal_tui.workflow.importing.sheets import watched

    if not sys.stderr.isatty():
        yield
        return
    counts, over = [0, 0], threading.Event()

    def hear(done: int, total: int) -> None:
        counts[:] = done, total

    def draw() -> None:
        width = 0
        while not over.wait(0.2 if width else 0.7):
            done, total = counts
            line = _("Rows: {done} of {total}", done=done, total=total) if total else _("Working…")
            width = max(width, len(line.encode()))
            print("\r" + " " * width + "\r" + line, end="", file=sys.stderr, flush=True)
        if width:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)

    drawing = threading.Thread(target=draw, daemon=True)
    drawing.start()
    try:
        with watched(hear):
            yield
    finally:
        over.set()
        drawing.join()


def column_mapping(columns: Sequence[str]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for text in columns:
        heading, _equals, series = (part.strip() for part in text.rpartition("="))
        if not heading or mapping.setdefault(heading, series) != series:
            raise click.UsageError(
                _("--column takes COLUMN=NAME, once for a column, not “{text}”.", text=text)
            )
    return mapping


@click.command("import", help=N_("Import readings from a CSV file or a workbook."))
@click.argument("reference", metavar="JOB")
@click.argument("file", type=_PATH)
@click.option(
    "--run",
    type=click.Choice(["as-found", "as-left"]),
    help=N_("Whether the readings were taken before or after an adjustment."),
)
@click.option(
    "--at",
    "at_row",
    type=_POSITIVE,
    default=1,
    metavar="ROW",
    help=N_("Fill the job's table from this row on."),
)
@file_options
def import_command(reference: str, file: Path, run: str | None, at_row: int, selection: "Selection") -> None:
    from medcal_tui.workflow.importing.readings.into_job import import_file
    from medcal_tui.workflow.jobs.loading import find_job

    lab = open_lab()
    with file_progress():
        job, messages = import_file(lab, find_job(lab, reference), run or "", file, selection, at_row)
    for message in (*messages, *(flag.message for flag in job.evaluation(run or "as-found").warnings)):
        say(message)


def emit_blank(header: Sequence[str], to: Path | None) -> None:
    from medcal_tui.workflow.importing.blank_files import blank_text, write_blank

    if to is None:
        show(blank_text(header))
    else:
        write_blank(to, header)


def register_commands(kind: str) -> list[click.Command]:
    """`import` and `template`, for the group of this kind: "device" or "standard"."""

    @click.command("import", help=N_("Add or update entries from a CSV file or a workbook."))
    @click.argument("file", type=_PATH)
    @sheet_option
    @heading_option
    @encoding_option
    @dates_option
    @click.option("--dry-run", is_flag=True, help=N_("Say what would change, and change nothing."))
    def import_entries(
        file: Path, sheet: str, columns: Sequence[str], encoding: str, dates: str | None, dry_run: bool
    ) -> None:
        from medcal_tui.workflow.importing.registers.merging import import_register
        from medcal_tui.workflow.importing.registers.rows import LedgerOptions

        options = LedgerOptions(sheet, column_mapping(columns), encoding, dates or "")
        with file_progress():
            merged = import_register(open_lab(), kind, file, options, dry_run=dry_run)
        for message in (
            merged.summary,
            *merged.notes,
            *([_("This was a dry run: nothing has changed.")] if dry_run else []),
        ):
            say(message)

    @click.command("template", help=N_("Write an empty file to fill and import."))
    @to_option
    def template(to: Path | None) -> None:
        from medcal_tui.workflow.importing.registers.merging import register_header

        emit_blank(register_header(kind), to)

    return [import_entries, template]


@click.command("template", help=N_("Write an empty readings file for a procedure."))
@click.argument("name", metavar="PROCEDURE")
@click.option(
    "--point",
    "points",
    multiple=True,
    metavar="SERIES@VALUE",
    help=N_("Lay out columns at a set point, such as energy@2.5. May be repeated."),
)
@to_option
def template_command(name: str, points: tuple[str, ...], to: Path | None) -> None:
    from medcal_tui.procedures.loader import load
    from medcal_tui.workflow.importing.blank_files import readings_header

    header = readings_header(load(name, folders.home() / "procedures"), points)
    emit_blank(list(header), to)
    width = max(map(len, header), default=0)
    for heading, column in header.items():
        rows = _("rows: {count}", count=column.table.rows) if column.table.rows else ""
        parts = (str(column.label), column.series.unit, rows, _("optional") if column.table.optional else "")
        say(f"{heading:{width}}  {', '.join(filter(None, parts))}")
    if any(heading.endswith("@") for heading in header):
        say(_("After each @, write the set point as a number. Columns left empty are ignored."))
