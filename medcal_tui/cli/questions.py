"""`medcal due`, `medcal standard usage` and `medcal device drift`."""

from datetime import date

import click
import msgspec

from medcal_tui.cli.common import json_option, open_lab, print_json, print_table, say, show
from medcal_tui.i18n import N_, _
from medcal_tui.workflow.questions import drift, due, usage
from medcal_tui.workflow.questions.due_list import due_page
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.kinds import DEVICES, STANDARDS
from medcal_tui.workflow.registers.standards import WARNING_DAYS

_PLOT = (72, 10)


@click.command("due", help=N_("List the devices and standards that are overdue or due soon."))
@click.option(
    "--days",
    type=click.IntRange(0),
    default=WARNING_DAYS,
    show_default=True,
    metavar="N",
    help=N_("How many days count as soon."),
)
@click.option("--all", "every", is_flag=True, help=N_("Also list those due later, and those with no date."))
@click.option("--limit", type=click.IntRange(1, 10**9), metavar="N", help=N_("List only the first N."))
@json_option
def due_command(days: int, every: bool, limit: int | None, as_json: bool) -> None:
    lab, today = open_lab(), date.today()
    listed, undated = due_page(lab, today, limit, None if every else days)
    if as_json:
        print_json([item.to_json(today, days) for item in listed])
    elif listed:
        titles = entries.procedure_titles(lab)
        print_table(due.due_header(), (item.cells(titles, today, days) for item in listed))
        if any(item.unissued for item in listed):
            say(_("* It has a job that is not issued. Only issued jobs move a date."))
    else:
        say(_("Nothing is due within {count} days.", count=days))
    if not every and undated:
        say(
            _(
                "With no due date, for want of a certificate or an interval: {count}. See --all.",
                count=undated,
            )
        )


@click.command(
    "usage", help=N_("List the certificates that relied on a standard, and unissued jobs that do.")
)
@click.argument("serial")
@click.option("--from", "first", default="", metavar="DATE", help=N_("The first calibration date."))
@click.option("--to", "last", default="", metavar="DATE", help=N_("The last calibration date."))
@json_option
def usage_command(serial: str, first: str, last: str, as_json: bool) -> None:
    lab = open_lab()
    found = usage.usage(lab, entries.find(lab, STANDARDS, serial), *usage.parse_period(first, last))
    if as_json:
        print_json(msgspec.to_builtins(found))
    elif found:
        print_table([_("Job"), *usage.usage_header()], ([use.job, *use.cells()] for use in found))
        say(usage.summary(found))
    else:
        say(_("No job used this standard in that period."))


@click.command("drift", help=N_("Show each of a device's results over time, with its uncertainty."))
@click.argument("serial")
@json_option
def drift_command(serial: str, as_json: bool) -> None:
    from medcal_tui.ui.kit.text import set_ascii
    from medcal_tui.ui.questions.drift_plot import drift_plot

    lab = open_lab()
    tracks = drift.drift(lab, entries.find(lab, DEVICES, serial))
    if as_json:
        print_json([track.to_json() for track in tracks])
        return
    set_ascii(click.get_current_context().obj.ascii_only)
    for track in tracks:
        show(track.title)
        moved = len({item.value for item in track.plotted}) > 1
        for line in drift_plot(track, *_PLOT) if moved else ():
            show(line.plain.rstrip())
        print_table(drift.drift_header(), track.rows(), drift.DRIFT_ALIGN)
        show()
    if not tracks:
        say(_("This device has no complete result yet. Each job on it adds a point here."))
