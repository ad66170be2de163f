"""The option --sign. Its password never stands on a command line."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from medcal_tui.i18n import N_, Refusal, _

if TYPE_CHECKING:
    from medcal_tui.workflow.certificates.sealing import Key

sign_option = click.option(
    "--sign",
    "key_file",
    metavar="FILE.p12",
    type=click.Path(path_type=Path, readable=False),
    help=N_("Write PDFs, sealed with this key. The password is MEDCAL_SIGN_PASSWORD, or is asked for."),
)


def unlock(path: Path) -> "Key":
    from medcal_tui.workflow.certificates import sealing

    sealing.read_key_file(path)
    if (password := os.environ.get(sealing.PASSWORD)) is None:
        if not sys.stdin.isatty():
            raise Refusal("There is no terminal to ask for the key's password. Set MEDCAL_SIGN_PASSWORD.")
        password = click.prompt(_("Password"), "", hide_input=True, show_default=False, err=True)
    return sealing.Key(path, password)
