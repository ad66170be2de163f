"""Terminal input to key events, such that no stray sequence can turn into digits."""

import re
import time
from collections.abc import Iterable

from textual import events
from textual._ansi_sequences import ANSI_SEQUENCES_KEYS
from textual._xterm_parser import XTermParser
from textual.message import Message

_ESCAPE_WAIT = 0.1
_SEQUENCE_WAIT = 2.0
_PASTE_START, _PASTE_END = "\x1b[200~", "\x1b[201~"
# An old-style mouse report, a Linux console function key, any CSI or SS3 sequence, or a terminal's reply.
_SEQUENCE = re.compile(
    r"\x1b(?:\[M...|\[\[[A-E]|\[(?![M\[])[0-?]*[ -/]*[@-~]|O[0-9;]*[@-~]|[\]P][^\x07\x1b]*(?:\x07|\x1b\\))",
    re.S,
)
_UNFINISHED = re.compile(r"\x1b(?:\[M.{0,2}|\[\[|\[[0-?]*[ -/]*|O[0-9;]*|[\]P][^\x07\x1b]*\x1b?)?\Z", re.S)
_KITTY = re.compile(r"\x1b\[(\d{1,7})[:\d]*(?:;(\d*)(?::(\d))?)?(?:;([\d:]+))?u")
_KITTY_KEYPAD = dict(enumerate([*"0123456789./*-+\r=,", "\x1b[D", "\x1b[C", "\x1b[A", "\x1b[B"], 57399))
_REPORT = re.compile(r"\x1b\[(?:<\d+;\d+;\d+[mM]|\?\d+;\d\$y|48(?:;\d+){4}t)")
# Two keys of the keypad, and Shift+Insert for Ctrl+V.
_SAME_AS = {"\x1bOl": ",", "\x1bOX": "=", "\x1b[2;2~": "\x16"}
# Under kitty, F1, F2 and F4 take the arrows' form, and keys report Caps Lock (64) and Num Lock (128).
_KITTY_LETTER = re.compile(r"\x1b\[(?:1;(?:1|65|129|193))?([A-DFHPQS])")
_KITTY_TILDE = re.compile(r"(\x1b\[\d+);(?:1|65|129|193)~")


class KeyParser(XTermParser):
    """Hands Textual's parser only whole sequences that it knows.

    By itself it types out a sequence that it does not know, and takes Esc followed by digits for Alt.
    """

    def __init__(self, debug: bool = False) -> None:
        super().__init__(debug)
        self._held, self._held_at, self._after_return = "", 0.0, False

    def feed(self, data: str) -> Iterable[Message]:
        text, at = self._held + data, 0
        self._held, self._held_at = "", time.monotonic()
        while at < len(text):
            if text[at] != "\x1b":
                yield from self._character(text[at])
                at += 1
            elif text.startswith(_PASTE_START, at):
                if (end := text.find(_PASTE_END, at)) < 0:
                    break
                yield events.Paste(text[at + len(_PASTE_START) : end])
                at = end + len(_PASTE_END)
            elif match := _SEQUENCE.match(text, at):
                yield from self._sequence(match[0])
                at = match.end()
            elif _UNFINISHED.match(text, at):
                break
            else:
                yield events.Key("escape", None)
                at += 1
        self._held = text[at:]

    def tick(self) -> Iterable[Message]:
        """Give up on what never finished. A slow link may pause inside a sequence, so that gets longer."""
        held = self._held
        if held and time.monotonic() - self._held_at > (_ESCAPE_WAIT if held == "\x1b" else _SEQUENCE_WAIT):
            self._held = ""
            if held == "\x1b":
                yield events.Key("escape", None)
            elif held.startswith(_PASTE_START):
                # Its last number may be cut short, so it is typed as a mark that no reading accepts.
                yield events.Key("replacement_character", "\ufffd")

    def _character(self, char: str) -> Iterable[Message]:
        # Type-ahead and unbracketed pastes end their lines with LF or CR LF.
        if not (char == "\n" and self._after_return):
            yield from super().feed("\r" if char == "\n" else char)
        self._after_return = char == "\r"

    def _sequence(self, sequence: str) -> Iterable[Message]:
        if (sequence in ANSI_SEQUENCES_KEYS and sequence not in _SAME_AS) or _REPORT.fullmatch(sequence):
            yield from super().feed(sequence)
            return
        text = _SAME_AS.get(sequence) or _kitty_text(sequence)
        if text == "\x1b":
            yield events.Key("escape", None)
        elif text:
            yield from super().feed(text)


def _kitty_text(sequence: str) -> str:
    """What a key means if the terminal speaks the kitty protocol although medcal does not ask for it."""
    if match := _KITTY_LETTER.fullmatch(sequence):
        return f"\x1bO{match[1]}"
    if match := _KITTY_TILDE.fullmatch(sequence):
        return f"{match[1]}~" * (f"{match[1]}~" in ANSI_SEQUENCES_KEYS)
    match = _KITTY.fullmatch(sequence)
    if not match or match[3] == "3":
        return ""
    code, modifiers = int(match[1]), int(match[2] or 1) - 1
    shift, control = modifiers & 1, modifiers & 4
    if code == 9 and shift:
        return "\x1b[Z"
    if code in _KITTY_KEYPAD:
        return _KITTY_KEYPAD[code]
    if control:
        return chr(code - 96) if 97 <= code <= 122 else ""
    codes = [int(part) for part in (match[4] or match[1]).split(":") if 0 < len(part) < 8]
    return "".join(chr(c) for c in codes if c < 0xD800 or 0xF900 <= c <= 0x10FFFF)
