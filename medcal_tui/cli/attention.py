"""`medcal attention`."""

import click

from medcal_tui.cli.common import json_option, open_lab, print_json, say, show
from medcal_tui.i18n import N_, _
from medcal_tui.workflow.attention.listing import Item, attention
from medcal_tui.workflow.jobs.clock import trust_clock

_AMEND, _VOID = "certificate amend {job} --reason ...", "certificate void {number} --reason ..."
_REMEDIES = {
    "duplicate": [_VOID],
    "collision": [_AMEND, "certificate void {number}@{job} --reason ..."],
    "numbers": ["numbers show"],
    "ended": [_VOID],
    "measured": ["job close {job} --undo", "job cancel {job} --undo"],
    "amendment": ["certificate status {job}", "certificate amend {job} --cancel"],
    "conflict": ["sync conflicts"],
    "waiting": ["sync import DIR", "sync import DIR --accept-gaps ..."],
    "gap": ["sync import DIR", "sync review {subject} --reason ..."],
    "clock": ["attention --clock-is-right"],
    "unreadable": ["verify"],
}


@click.command(
    "attention", help=N_("List certificates in doubt and work that is stuck, each with its remedy.")
)
@click.option("--clock-is-right", is_flag=True, help=N_("Accept that the newest record's clock was ahead."))
@json_option
def attention_command(clock_is_right: bool, as_json: bool) -> None:
    lab = open_lab()
    if clock_is_right:
        trust_clock(lab)
    items = attention(lab)
    if as_json:
        print_json([item.to_json() for item in items])
        return
    for item in items:
        show(f"- {item}")
        names = {"job": item.job, "number": item.number, "subject": item.job or item.other}
        for command in _remedies(item):
            show(f"    medcal {command.format(**names)}")
    if not items:
        say(_("Nothing needs attention."))


def _remedies(item: Item) -> list[str]:
    return (
        _REMEDIES.get(item.code, [_AMEND, _VOID])
        + ["certificate uphold {number} --reason ..."] * item.upholdable
    )
