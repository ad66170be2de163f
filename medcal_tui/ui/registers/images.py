"""The laboratory's logo, accreditation mark, seal and signatures."""

from collections.abc import Callable, Sequence
from functools import partial

from medcal_tui.i18n import Message, _, describe
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Listing
from medcal_tui.ui.kit.text import Cell, clean
from medcal_tui.ui.kit.view import REMOVING, Action
from medcal_tui.workflow.documents.exporting import unshown_images
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.paths import typed_path
from medcal_tui.workflow.registers import images
from medcal_tui.workflow.registers.images import Slot
from medcal_tui.workflow.text import folded


class ImagesPage(Listing[Slot]):
    def title(self) -> str:
        return _("Logo, seal and signatures")

    def help(self) -> str:
        return _(
            "These go on new PDFs, and sync to the other laptops. A draft never bears a seal or a signature, "
            "and an issued certificate keeps the images that it had."
        )

    def fetch(self, query: str, limit: int) -> Sequence[Slot]:
        return [s for s in images.slots(self.shell.lab) if folded(query) in folded(str(s.label))][:limit]

    def header(self) -> Sequence[Cell]:
        return ["", _("Image")]

    def cells(self, item: Slot) -> Sequence[Cell]:
        style = "bad" if item.conflicted else "" if item.image else "dim"
        return [str(item.label), clean(describe(item.state), style)]

    def choose_label(self) -> str:
        return _("Set")

    def choose(self, item: Slot) -> None:
        if not item.takes_file:
            self._change(images.mark_for_ink)
            return

        def submit(values: dict[str, str]) -> None:
            self._change(partial(images.set_image, path=typed_path(values["file"])), item)

        hint = Message("PNG, JPEG or SVG, of at most 500 kB.")
        self.shell.open(Form(item.label, [Entry("file", Message("File"), hint=hint, required=True)], submit))

    def _change(self, change: Callable[[Lab, Slot], None], item: Slot | None = None) -> None:
        item = item or self.items[self.index]
        change(self.shell.lab, item)
        self.reload()
        caution = unshown_images(item.place)
        self.shell.say(caution or Message("Saved: {name}", name=item.label), "warn" if caution else "good")

    def actions(self) -> list[Action]:
        found = super().actions()
        if self.items and self.items[self.index].takes_ink:
            ink = partial(self._change, images.mark_for_ink)
            found.append(Action(_("Mark a place for ink"), ink, "f6", _("Ink")))
        if self.items and self.items[self.index].image:
            empty = partial(self._change, images.remove)
            found.append(Action(_("Leave this place empty"), empty, "f8", _("Remove"), words=REMOVING))
        return found
