"""The commands that open the terminal interface."""

import gc
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from medcal_tui import i18n
from medcal_tui.cli.common import Options
from medcal_tui.i18n import N_, Message, Refusal

if TYPE_CHECKING:
    from medcal_tui.ui.kit.view import View
    from medcal_tui.workflow.lab import Lab


def run_tui(options: Options, job: str | None = None, prepare: "Callable[[Lab], View] | None" = None) -> None:
    # Textual reads this as it is imported. Under the kitty protocol it loses keypad signs and Chinese input.
    os.environ["TEXTUAL_DISABLE_KITTY_KEY"] = "1"
    # Collecting while modules load finds nothing, and takes a tenth of the start-up.
    gc.disable()
    from medcal_tui.workflow.jobs.loading import find_job
    from medcal_tui.workflow.lab import Lab

    with Lab.open(options.database, options.operator) as lab:
        if not options.lang and lab.preference("language") in i18n.LANGUAGES:
            i18n.set_language(lab.preference("language"))
        opened = find_job(lab, job) if job is not None else None
        if not (sys.stdin and sys.stdin.isatty()):
            raise Refusal(
                "The screens need a terminal. Over SSH, use “ssh -t”. “medcal --help” lists the commands."
            )

        from medcal_tui.ui.app import MedcalApp
        from medcal_tui.ui.jobs.listing import JobList
        from medcal_tui.ui.jobs.page import JobPage

        def views() -> "list[View]":
            return [JobList(), *first, *([JobPage(lab, opened)] if opened else [])]

        first = [prepare(lab)] if prepare else []
        app = MedcalApp(lab, views, options.ascii_only)
        gc.freeze()
        gc.enable()
        app.run()
    if app.failure:
        raise app.failure
    if app.farewell and not prepare:
        click.echo(app.farewell, err=True)


@click.command("open", help=N_("Open a job's readings, at the first empty cell."))
@click.argument("job")
@click.pass_obj
def open_command(options: Options, job: str) -> None:
    run_tui(options, job)


@click.command(
    "demo", help=N_("Try medcal on a scratch database, with worked examples and a simulated thermometer.")
)
@click.pass_obj
def demo_command(options: Options) -> None:
    import dataclasses

    from medcal_tui.workflow.demo.filling import fill
    from medcal_tui.workflow.demo.folder import scratch_database

    def prepare(lab: "Lab") -> "View":
        from medcal_tui.ui.visits.board import Board

        banner = Message(
            "Demonstration: all data is simulated, and is deleted on quitting. Enter opens a warmer with a"
            " simulated thermometer; F9 checks and issues."
        )
        return Board(fill(lab), banner)

    with scratch_database() as database:
        run_tui(dataclasses.replace(options, db=database), prepare=prepare)
