"""`medcal image`: the laboratory's logo, accreditation mark, seal and signatures."""

from pathlib import Path

import click

from medcal_tui.cli.common import json_option, open_lab, print_json, print_table, say
from medcal_tui.i18n import N_, _, describe
from medcal_tui.workflow.documents.exporting import unshown_images
from medcal_tui.workflow.registers import images

_place_argument = click.argument("place", type=click.Choice(list(images.PLACES)))
_of_option = click.option("--of", "person", default="", metavar="NAME", help=N_("Whose signature it is."))


@click.group("image", help=N_("The laboratory's logo, accreditation mark, seal and signatures."))
def image_command() -> None:
    pass


@image_command.command("list", help=N_("Show what stands in each place."))
@json_option
def list_images(as_json: bool) -> None:
    found = images.slots(open_lab())
    if as_json:
        print_json([slot.to_json() for slot in found])
    else:
        print_table([], ([slot.place, str(slot.label), describe(slot.state)] for slot in found))


@image_command.command("set", help=N_("Store a PNG, JPEG or SVG image for new documents."))
@_place_argument
@click.argument("path", metavar="FILE", type=click.Path(path_type=Path, readable=False))
@_of_option
def set_image(place: str, path: Path, person: str) -> None:
    lab = open_lab()
    slot = images.find_slot(lab, place, person)
    images.set_image(lab, slot, path)
    say(unshown_images(place) or _("Saved: {name}", name=slot.label))


@image_command.command("ink", help=N_("Mark a place for ink: the seal's, or one or everyone's signature."))
@_place_argument
@_of_option
def ink(place: str, person: str) -> None:
    lab = open_lab()
    slot = images.find_slot(lab, place, person)
    images.mark_for_ink(lab, slot)
    say(unshown_images(place) or _("Saved: {name}", name=slot.label))


@image_command.command("remove", help=N_("Leave a place empty. Issued certificates keep their images."))
@_place_argument
@_of_option
def remove(place: str, person: str) -> None:
    lab = open_lab()
    images.remove(lab, images.find_slot(lab, place, person))
