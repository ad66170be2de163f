"""The laboratory's logo, accreditation mark, seal and signatures, or marked places for ink."""

from pathlib import Path

import msgspec

from exports.document import INK
from medcal_tui.i18n import N_, Message, Refusal
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import assets, entries
from medcal_tui.workflow.registers.kinds import STAFF

LOGO, MARK, SEAL, SIGNATURE = "logo", "mark", "seal", "signature"
PLACES = {LOGO: N_("Logo"), MARK: N_("Accreditation mark"), SEAL: N_("Seal"), SIGNATURE: N_("Signature")}


class Slot(msgspec.Struct, frozen=True):
    """A place for an image. The signature of nobody serves all who have none of their own."""

    place: str
    staff: str = ""  # an entry's id
    name: str = ""
    image: str = ""  # a file's name, INK, or empty
    original: str = ""
    conflicted: bool = False

    @property
    def label(self) -> Message:
        if self.place != SIGNATURE:
            return Message(PLACES[self.place])
        return Message("Signature of {name}", name=self.name) if self.staff else Message("Other signatures")

    @property
    def state(self) -> object:
        if self.conflicted:
            return Message("conflict")
        return Message("a place for ink") if self.image == INK else self.original or Message("none")

    @property
    def takes_ink(self) -> bool:
        return self.place in (SEAL, SIGNATURE)

    @property
    def takes_file(self) -> bool:
        return self.place != SIGNATURE or bool(self.staff)

    def to_json(self) -> dict[str, object]:
        stored = self.image not in ("", INK)
        return {
            "place": self.place,
            "of": self.name or None,
            "ink": self.image == INK,
            "file": self.original if stored else None,
            "sha256": self.image.partition(".")[0] if stored else None,
            "conflicted": self.conflicted,
        }


def slot(lab: Lab, place: str, staff: entries.Entry | None = None) -> Slot:
    identity, name = (staff.id, staff["name"]) if staff else ("", "")
    facts = lab.store.current("images", place=place, staff=identity)
    image, original = (facts[-1]["image"], facts[-1]["original"]) if facts else ("", "")
    return Slot(place, identity, name, image, original, len(facts) > 1)


def find_slot(lab: Lab, place: str, person: str = "") -> Slot:
    if person and place != SIGNATURE:
        raise Refusal("Only a signature belongs to a person.")
    return slot(lab, place, entries.find(lab, STAFF, person) if person else None)


def slots(lab: Lab) -> list[Slot]:
    own = ((entry, slot(lab, SIGNATURE, entry)) for entry in entries.everything(lab, STAFF))
    return [slot(lab, place) for place in PLACES] + [s for entry, s in own if s.image or not entry["retired"]]


def disputed(lab: Lab) -> bool:
    facts = lab.store.current("images")
    return len({(fact["place"], fact["staff"]) for fact in facts}) < len(facts)


def content(lab: Lab, image: str) -> bytes:
    return assets.fetch(lab, image.partition(".")[0])


def set_image(lab: Lab, target: Slot, path: Path) -> None:
    from exports import images, pdf

    if not target.takes_file:
        raise Refusal("Say whose signature it is.")
    if not path.is_file():
        raise Refusal("There is no file “{path}”.", path=str(path))
    with path.open("rb") as file:
        given = file.read(images.MAX_BYTES + 1)
    images.check(given, str(path))
    if not pdf.printable(name := images.file_name(given), given):
        raise Refusal("“{path}” cannot be printed in PDF/A. Save it again as an RGB PNG.", path=str(path))
    with lab.store.transaction():
        assets.keep(lab, given)
        _put(lab, target, name, path.name)


def mark_for_ink(lab: Lab, target: Slot) -> None:
    if not target.takes_ink:
        raise Refusal("Only the seal and signatures can have a place for ink.")
    _put(lab, target, INK)


def remove(lab: Lab, target: Slot) -> None:
    if target.image or target.conflicted:
        _put(lab, target, "")


def _put(lab: Lab, target: Slot, image: str, original: str = "") -> None:
    row = {"place": target.place, "staff": target.staff, "image": image, "original": original}
    lab.store.put("images", row)
