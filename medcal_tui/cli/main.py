"""The `medcal` command: global options, and one plain message for every failure."""

import gc
import importlib
import io
import sys
from pathlib import Path

import click

from medcal_tui import __version__, i18n
from medcal_tui.cli.common import Options
from medcal_tui.cli.home_paths import expand_home
from medcal_tui.i18n import N_, Translatable, _, describe

# Command name to module. A module is imported only when its command runs, which keeps start-up short.
COMMANDS = {
    "demo": "tui",
    "open": "tui",
    "job": "jobs.group",
    "visit": "visits",
    "procedures": "procedures.files",
    "procedure": "procedures.files",
    "evaluate": "procedures.evaluate",
    "selfcheck": "selfcheck",
    "template": "importing",
    "export": "documents",
    "form": "documents",
    "certificate": "certificates",
    "attention": "attention",
    "ports": "capture",
    "profiles": "capture",
    "read": "capture",
    "simulate": "capture",
    "lab": "registers",
    "image": "images",
    "staff": "registers",
    "customer": "registers",
    "device": "registers",
    "standard": "registers",
    "due": "registers",
    "scope": "authority",
    "numbers": "numbering",
    "sync": "sync",
    "verify": "database",
    "backup": "database",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"medcal_tui.cli.{COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        expand_home(command)
        return _translated(command)

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        _translated(self)
        super().format_help(ctx, formatter)


def _translated(command: click.Command) -> click.Command:
    items: list[click.Command | click.Option] = [command]
    items += (param for param in command.params if isinstance(param, click.Option))
    for item in items:
        if english := vars(item).setdefault("english_help", item.help):
            item.help = _(english)
    if isinstance(command, click.Group):
        for child in command.commands.values():
            _translated(child)
    return command


def _choose_language(ctx: click.Context, param: click.Parameter, code: str | None) -> str | None:
    if code:
        i18n.set_language(code)
    return code


@click.group(
    "medcal",
    cls=Commands,
    invoke_without_command=True,
    help=N_("Calibrate medical equipment. Without a command, open the job list."),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--db",
    envvar="MEDCAL_DB",
    metavar="FILE",
    type=click.Path(path_type=Path, readable=False),
    help=N_("The database. Also MEDCAL_DB."),
)
@click.option(
    "--lang",
    envvar="MEDCAL_LANG",
    type=click.Choice(i18n.LANGUAGES),
    is_eager=True,
    callback=_choose_language,
    help=N_("The language. Also MEDCAL_LANG."),
)
@click.option(
    "--operator",
    envvar="MEDCAL_OPERATOR",
    metavar="NAME",
    help=N_("Who is working, for the records. Also MEDCAL_OPERATOR."),
)
@click.option(
    "--ascii",
    "ascii_only",
    envvar="MEDCAL_ASCII",
    is_flag=True,
    help=N_("Draw the screens without symbols that some terminals make double width. Also MEDCAL_ASCII."),
)
@click.version_option(__version__, message="medcal %(version)s", help=N_("Show the version and exit."))
@click.pass_context
def cli(
    ctx: click.Context, db: Path | None, lang: str | None, operator: str | None, ascii_only: bool
) -> None:
    ctx.obj = Options(db, lang, operator, ascii_only)
    if ctx.invoked_subcommand is None:
        from medcal_tui.cli.tui import run_tui

        run_tui(ctx.obj)


expand_home(cli)


def main() -> None:
    # Most of what is made while modules load is kept, so collecting as often as usual finds nothing.
    gc.set_threshold(20_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Scripts get UTF-8 on every system; a console keeps its own encoding.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    i18n.set_language(i18n.system_language())
    try:
        # On Windows click would rewrite ~B7, *.db and $5 in any argument, serial numbers included.
        cli(prog_name="medcal", windows_expand_args=False)
    except Exception as error:
        sys.exit(f"medcal: {_explain(error)}")


def _explain(error: Exception) -> str:
    if isinstance(error, Translatable):
        return describe(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    from medcal_tui.workflow.failures import report_failure

    return report_failure(error)
