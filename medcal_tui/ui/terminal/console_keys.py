"""The key records of a Windows console, as key events. Nothing here needs Windows."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from textual import events
from textual.message import Message

from medcal_tui.ui.terminal.keys import KeyParser

_ALT = 0x12


class KeyRecord(NamedTuple):
    unit: str
    """One UTF-16 code unit, or NUL for a key that types nothing."""
    down: bool = True
    repeats: int = 1
    virtual_key: int = 0


class ConsoleKeys:
    def __init__(self, clipboard: Callable[[], str]) -> None:
        self._clipboard = clipboard
        self._parser = KeyParser()
        # It holds half a surrogate pair until the other half is read.
        self._decoder = codecs.getincrementaldecoder("utf-16-le")(errors="replace")

    def feed(self, records: Iterable[KeyRecord]) -> Iterator[Message]:
        # The console may fold "11" into one record. Alt+0176, as scanners type too, comes as Alt is let go.
        units = "".join(
            record.unit * max(record.repeats, 1)
            for record in records
            if record.unit != "\0" and (record.down or record.virtual_key == _ALT)
        )
        text = self._decoder.decode(units.encode("utf-16-le", "surrogatepass"))
        for message in self._parser.feed(text) if text else self._parser.tick():
            if not (isinstance(message, events.Key) and message.key == "ctrl+v"):
                yield message
            # The classic console leaves pasting to a program that reads single keys.
            elif pasted := self._clipboard():
                yield events.Paste(pasted)
