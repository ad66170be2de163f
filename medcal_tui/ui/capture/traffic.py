"""What passes over the wire, as text and as hex."""

import time

from rich.text import Text

from medcal_tui.i18n import _, describe
from medcal_tui.ui.capture import status
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import Cell, clean, fit, join, wrap
from medcal_tui.ui.kit.view import Action, Key
from medcal_tui.workflow.capture.instrument import Instrument, Traffic

_KEPT = 400


class TrafficPage(Reader):
    def __init__(self, instrument: Instrument) -> None:
        super().__init__("", self._lines)
        self._instrument = instrument
        self._paused = False
        self._entries: list[Traffic | tuple[float, Exception]] = []
        self._room = _KEPT

    def title(self) -> str:
        return f"{_('Raw traffic')} · {self._instrument.port} · {self._instrument.profile.line}"

    def state(self) -> Cell:
        return _("paused") if self._paused else status.state(self._instrument).plain

    def help(self) -> str:
        return _("→ sent, ← received, ! why it was not taken as a reading")

    def actions(self) -> list[Action]:
        label = _("Follow") if self._paused else _("Pause")
        return [Action(label, self._toggle, "f5", label)]

    def _toggle(self) -> None:
        self._paused = not self._paused
        self.top = 10**6

    def press(self, key: Key) -> bool:
        if not self._paused and key.name in ("up", "pageup", "home"):
            self._toggle()
            return True
        return super().press(key)

    def shown(self) -> None:
        self.tick()

    def interval(self) -> float | None:
        return None if self._paused else status.REFRESH

    def tick(self) -> None:
        reader = self._instrument.reader
        traffic = reader.traffic.copy()
        rejections = [
            entry for entry in reader.rejections.copy() if not traffic or entry[0] >= traffic[0].time
        ]
        self._entries = sorted(
            [*traffic, *rejections], key=lambda e: e[0] if isinstance(e, tuple) else e.time
        )

    def draw(self, width: int, height: int) -> list[Text]:
        # Only what is on show is laid out while following, however fast the instrument sends.
        self._room = _KEPT if self._paused else height
        self.top = self.top if self._paused else 10**6
        return super().draw(width, height) or wrap(_("Nothing has been sent or received yet."), width)

    def note(self) -> Cell:
        return super().note() if self._paused else clean(self.help(), "dim")

    def _lines(self, width: int) -> list[Text]:
        lines: list[Text] = []
        for entry in reversed(self._entries):
            if isinstance(entry, tuple):
                lines[:0] = wrap(join(_time(entry[0]), ("! " + describe(entry[1]), "warn")), width, indent=11)
            else:
                lines[:0] = _dump(entry, width, self._room)
            if len(lines) >= self._room:
                break
        return lines


def _time(seconds: float) -> Text:
    return clean(time.strftime("%H:%M:%S ", time.localtime(seconds)), "dim")


def _dump(entry: Traffic, width: int, most: int) -> list[Text]:
    size, lines = 16 if width < 142 else 32, []
    for start in range(0, len(entry.data), size)[-most:]:
        piece = entry.data[start : start + size]
        text = join(*(chr(b) if 32 <= b < 127 else ("·", "accent") for b in piece))
        lead = " " * 11 if start else join(_time(entry.time), ("→ " if entry.sent else "← ", "key"))
        lines.append(join(lead, fit(text, size + 2), (piece.hex(" ").upper(), "dim")))
    return lines
