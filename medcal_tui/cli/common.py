"""What the command modules share."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from medcal_tui import folders
from medcal_tui.i18n import N_, Refusal, _, describe

if TYPE_CHECKING:
    from medcal_tui.workflow.lab import Lab

json_option = click.option("--json", "as_json", is_flag=True, help=N_("Print JSON."))
set_option = click.option(
    "--set", "assignments", multiple=True, metavar="NAME=VALUE", help=N_("Set a value. May be repeated.")
)
_CONTROLS = {code: " " for code in (*range(32), *range(127, 160)) if code != 10}


@dataclass(frozen=True)
class Options:
    """The options that come before the command."""

    db: Path | None
    lang: str | None
    operator: str | None
    ascii_only: bool

    @property
    def database(self) -> Path:
        return self.db or folders.default_database()


def open_lab() -> "Lab":
    """Open the chosen database until the command ends."""
    from medcal_tui.workflow.lab import Lab

    context = click.get_current_context()
    options: Options = context.obj
    return context.with_resource(Lab.open(options.database, options.operator))


def parse_assignments(assignments: Iterable[str], option: str = "--set") -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise click.UsageError(
                _("{option} takes NAME=VALUE, not “{text}”.", option=option, text=assignment)
            )
        if values.setdefault(name, value) != value:
            raise Refusal("“{name}” is set twice, to different values.", name=name)
    return values


def say(message: object) -> None:
    """Anything that is not data goes to standard error."""
    print(describe(message).translate(_CONTROLS), file=sys.stderr)


def show(text: str = "") -> None:
    """Text for a person on standard output. Control characters in users' text never reach the terminal."""
    click.echo(text.translate(_CONTROLS))


def print_json(data: object) -> None:
    click.echo(json.dumps(data, ensure_ascii=False, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> None:
    """Aligned columns. `align` holds `<` or `>` for each column; the rest go left."""
    from rich.cells import cell_len

    lines = [[cell.replace("\n", " ") for cell in row] for row in (header, *rows) if row]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = []
        for cell, width, side in zip(line, widths, align.ljust(len(widths)), strict=False):
            gap = " " * (width - cell_len(cell))
            cells.append(gap + cell if side == ">" else cell + gap)
        show("  ".join(cells).rstrip())


@contextmanager
def progress_line() -> Iterator[Callable[[int, int], None]]:
    """A percentage on a terminal, wiped at the end."""
    shown = ""

    def report(done: int, total: int) -> None:
        nonlocal shown
        if total and sys.stderr.isatty() and shown != (text := f"{done / total:4.0%}\r"):
            click.echo(shown := text, nl=False, err=True)

    try:
        yield report
    finally:
        click.echo("    \r" if shown else "", nl=False, err=True)
