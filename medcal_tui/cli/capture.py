"""`medcal ports`, `profiles`, `read` and `simulate`."""

import json
import math
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path

import click

from medcal_tui.cli.common import (
    json_option,
    parse_assignments,
    print_json,
    print_table,
    say,
    set_option,
    show,
)
from medcal_tui.i18n import N_, _, language
from medcal_tui.metrology.units import with_unit
from medcal_tui.ui.terminal.awake import Awake
from medcal_tui.workflow.capture import profiles


def _seconds(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise click.BadParameter(_("“{text}” is not a time above zero.", text=value))
    return value


@contextmanager
def _interruptible() -> Iterator[list[int]]:
    """Any request to end unwinds like Ctrl+C, and a second cannot cut the tidying short. Lists them."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    names = {"SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"} & set(signal.Signals.__members__)
    usual = {signal.Signals[name]: signal.getsignal(signal.Signals[name]) for name in names}
    try:
        for number, handler in usual.items():
            if handler != signal.SIG_IGN:  # as under nohup
                signal.signal(number, interrupt)
        yield received
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


@click.command("ports", help=N_("List the serial ports."))
@json_option
def ports_command(as_json: bool) -> None:
    ports = profiles.list_ports()
    if as_json:
        print_json([{"port": p.port, "description": p.description, "usb": p.usb or None} for p in ports])
    elif ports:
        print_table([_("Port"), _("Description"), "USB"], [(p.port, p.description, p.usb) for p in ports])
    else:
        say(_("No serial port was found. Plug in the cable, or install its driver."))


@click.command("profiles", help=N_("List the instrument profiles, or check one and print its file."))
@click.argument("profile", required=False)
@json_option
def profiles_command(profile: str | None, as_json: bool) -> None:
    if profile and not as_json:
        show(profiles.profile_text(profile).rstrip("\n"))
        return
    found, problems = ({profile: profiles.load(profile)}, []) if profile else profiles.available()
    for problem in problems:
        say(problem)
    if as_json:
        print_json([_summary(name, each) for name, each in found.items()])
        return
    print_table(
        [_("Profile"), _("Instrument"), _("Hardware")],
        [
            (name, each.title.in_language(language()), _("tested") if each.tested else _("untested"))
            for name, each in found.items()
        ],
    )
    say(_("Your own profiles go in {folder}.", folder=profiles.profile_folder()))


def _summary(name: str, profile: profiles.Profile) -> dict[str, object]:
    return {
        "id": name,
        "title": profile.title.in_language(language()),
        "note": profile.note.in_language(language()),
        "source": profile.source,
        "tested": profile.tested,
        "settings": profiles.settings_of(profile),
    }


@click.command("read", help=N_("Print an instrument's readings as they arrive."))
@click.argument("profile")
@click.argument("port")
@click.option(
    "--count",
    type=click.IntRange(1, 10**9),
    metavar="N",
    help=N_("Stop after N samples. Without it, Ctrl+C stops."),
)
@click.option(
    "--timeout",
    type=float,
    callback=_seconds,
    metavar="SECONDS",
    help=N_("Fail after this long without a sample. Default 10."),
)
@click.option(
    "--channel",
    "channels",
    type=click.IntRange(1),
    multiple=True,
    metavar="N",
    help=N_("Read only this channel, counted from 1. May be repeated."),
)
@set_option
@json_option
def read_command(
    profile: str,
    port: str,
    count: int | None,
    timeout: float | None,
    channels: tuple[int, ...],
    assignments: tuple[str, ...],
    as_json: bool,
) -> None:
    chosen = profiles.load(profile, parse_assignments(assignments))
    awake = Awake()
    awake.hold(True)
    click.get_current_context().call_on_close(lambda: awake.hold(False))
    samples = profiles.read_samples(chosen, port, timeout, channels, say)
    with suppress(KeyboardInterrupt), _interruptible() as received, closing(samples):
        for sample in islice(samples, count):
            if as_json:
                # Latin-1 gives each byte one character, whatever the instrument sent.
                values, raw = [value.number for value in sample.values], sample.raw.decode("latin-1")
                click.echo(json.dumps({"values": values, "raw": raw}))
            else:
                show("\t".join(with_unit(value.number, value.unit) for value in sample.values))
    # The instrument has been left, so the signal may now take its course.
    if received and (count or received[0] != signal.SIGINT):
        signal.raise_signal(received[0])


@click.command("simulate", help=N_("Serve a simulated instrument, and print its port. Ctrl+C stops it."))
@click.argument("profile")
@click.option(
    "--tcp",
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help=N_("Serve on this loopback port instead of a pty; 0 picks a free one."),
)
@click.option("--link", type=click.Path(path_type=Path), metavar="PATH", help=N_("Give the pty this name."))
@click.option(
    "--values",
    "rows",
    multiple=True,
    metavar="NUMBERS",
    help=N_("One sample to send, with spaces between its numbers. Repeat it for a cycle of samples."),
)
@click.option(
    "--interval",
    type=float,
    callback=_seconds,
    metavar="SECONDS",
    help=N_("The time between unasked lines, or between pulses."),
)
@click.option(
    "--fault",
    "faults",
    type=click.Choice(profiles.FAULTS),
    multiple=True,
    help=N_("A fault to show. May be repeated."),
)
@click.option(
    "--every",
    type=click.IntRange(1, 10**6),
    default=5,
    metavar="N",
    help=N_("Every Nth sample has a fault. Default 5."),
)
@set_option
def simulate_command(
    profile: str,
    tcp: int | None,
    link: Path | None,
    rows: tuple[str, ...],
    interval: float | None,
    faults: tuple[str, ...],
    every: int,
    assignments: tuple[str, ...],
) -> None:
    if link and tcp is not None:
        raise click.UsageError(_("Give --tcp or --link, not both."))
    if sys.platform == "win32" and not link:
        tcp = tcp or 0
    chosen = profiles.load(profile, parse_assignments(assignments))
    simulator = profiles.make_simulator(chosen, rows, interval, faults, every)
    # So that the pty's name is removed however the simulator is stopped.
    with suppress(KeyboardInterrupt), _interruptible():
        profiles.serve(simulator, tcp, link, show)
