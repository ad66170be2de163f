"""`medcal numbers`: the laboratory's own certificate numbers."""

import click
import msgspec

from medcal_tui.cli.common import json_option, open_lab, print_json, print_table, say, show
from medcal_tui.i18n import N_, _, describe
from medcal_tui.workflow.numbering import blocks
from medcal_tui.workflow.numbering.gaps import gaps


@click.group("numbers", help=N_("Consecutive certificate numbers: laptops' blocks, and gaps."))
def numbers_command() -> None:
    pass


@numbers_command.command("show", help=N_("Show the next number, and who holds which blocks."))
@json_option
def show_numbers(as_json: bool) -> None:
    lab = open_lab()
    holders = blocks.holders(lab)
    if as_json:
        print_json(msgspec.to_builtins(holders))
        return
    show(describe(blocks.outlook(lab)))
    if holders:
        rows = (
            [
                h.id,
                describe(h.label),
                "" if h.left is None else str(h.left),
                ", ".join(h.blocks),
                describe(h.mark),
            ]
            for h in holders
        )
        print_table(["id", _("Computer"), _("Numbers left"), _("Blocks"), ""], rows)


@numbers_command.command(
    help=N_("On a laptop: ask the office for numbers. NAME is what to call this laptop.")
)
@click.argument("name")
def request(name: str) -> None:
    say(blocks.request(open_lab(), name))


@numbers_command.command(help=N_("At the office: hand a laptop the next numbers, and print them."))
@click.argument("laptop")
@click.option("--count", default="100", metavar="N", help=N_("How many. By default 100."))
@click.option("--year", default="", metavar="YEAR", help=N_("This year, or next year's numbers in advance."))
def give(laptop: str, count: str, year: str) -> None:
    show(blocks.give(open_lab(), laptop, count, year))
    say(_("The next sync takes the block to the laptop."))


@numbers_command.command(
    help=N_("Carry on in a database that was restored or moved, or after numbers on paper.")
)
@click.option(
    "--after",
    required=True,
    metavar="NUMBER",
    help=N_("The last number issued or handed out, or 0 for none."),
)
@click.option(
    "--as", "holder", default="", metavar="NAME", help=N_("Take over from “office”, or from a laptop.")
)
def resume(after: str, holder: str) -> None:
    say(blocks.resume(open_lab(), after, holder))


@numbers_command.command(help=N_("Give up unused numbers for good, or say why they were never used."))
@click.argument("first")
@click.argument("last", default="")
@click.option("--reason", required=True, metavar="TEXT", help=N_("Why. The record shows it."))
def skip(first: str, last: str, reason: str) -> None:
    show(blocks.skip(open_lab(), first, last, reason))


@numbers_command.command("gaps", help=N_("List the numbers that are unused, void or used twice, and why."))
@json_option
def list_gaps(as_json: bool) -> None:
    found = gaps(open_lab())
    if as_json:
        print_json([gap.to_json() for gap in found])
    elif found:
        rows = ([gap.numbers, str(gap.last - gap.first + 1), str(gap.message)] for gap in found)
        print_table([_("Numbers"), _("How many"), _("Reason")], rows, "<>")
    else:
        say(_("There is no gap in the numbers."))
