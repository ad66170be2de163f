"""Forms, filled in from top to bottom with Enter."""

from collections.abc import Callable, Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, Refusal, Translatable, _, describe
from medcal_tui.ui.kit.fields import Button, Choice, Field, Heading
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.text import (
    Cell,
    beyond,
    clickable,
    fit,
    join,
    rule,
    scroll_bar,
    scrolled,
    width_of,
    wrap,
)
from medcal_tui.ui.kit.view import UNDOING, Action, Key, View

_DIALOG_ROWS = 8


class FieldList(View):
    """Fields with a cursor. A field that is refused keeps the cursor, and its text."""

    def __init__(self, rows: Sequence[Field | Heading], intro: object = "") -> None:
        self.intro = intro
        self.index = self._top = 0
        self.fields: list[Field] = []
        self.set_rows(rows)

    def set_rows(self, rows: Sequence[Field | Heading]) -> None:
        name = self.field.name if self.fields else ""
        self.rows = rows
        self.fields = [row for row in rows if isinstance(row, Field)]
        self.index = min(self.index, len(self.fields) - 1)
        self.focus(name)

    @property
    def field(self) -> Field:
        return self.fields[self.index]

    def focus(self, name: str) -> None:
        self.index = next(
            (i for i, field in enumerate(self.fields) if name and field.name == name), self.index
        )
        self.field.enter()

    def leave(self, field: Field) -> None:
        """The cursor is about to go. A refusal keeps it here."""
        if field.changed:
            field.value = self.checked(field)

    def edited(self, field: Field, before: str) -> None:
        """A key or a click has changed its value."""

    def finish(self) -> None:
        """Enter was pressed on the last field."""

    def checked(self, field: Field) -> str:
        try:
            return field.checked()
        except Exception as error:
            if not isinstance(error, Translatable):
                raise
            if field is not self.field:
                self.index = self.fields.index(field)
                field.enter()
            field.refuse()
            raise Refusal("{place}: {problem}", place=describe(field.label), problem=error) from error

    def unsaved(self) -> bool:
        return any(field.changed for field in self.fields)

    def press(self, key: Key) -> bool:
        field, before, count = self.field, self.field.value, len(self.fields)
        steps = {"up": -1, "shift+tab": -1, "down": 1, "tab": 1, "enter": 1, "pageup": -10, "pagedown": 10}
        ends = {"home": -count, "end": count}
        if (field.editing or key.name not in ends) and field.press(key):
            if field.value != before:
                self.edited(field, before)
            if field.held:
                self.shell.say(Message("This is a choice, and takes no text. ← → change it."), "warn")
            return True
        steps |= ends | {"ctrl+home": -count, "ctrl+end": count}
        if key.name not in steps:
            return False
        last = self.index == len(self.fields) - 1
        self._move(self.index + steps[key.name])
        if last and key.name == "enter":
            self.finish()
        return True

    def _move(self, index: int) -> None:
        self.leave(self.field)
        self.index = max(0, min(index, len(self.fields) - 1))
        self.field.enter()

    def _touch(self, index: int) -> None:
        """A click on a field's value: a choice lists its options, and a button acts."""
        if index != self.index:
            self._move(index)
        field = self.field
        if isinstance(field, Button):
            field.press(Key("enter"))
        elif isinstance(field, Choice):
            options = [((label,), value) for value, label in field.options.items()]
            picker = Picker(field.label, options, partial(self._pick, field.name))
            picker.index = list(field.options).index(field.value)
            self.shell.open(picker)

    def _pick(self, name: str, value: str) -> None:
        # The rows may have been made anew while the list stood open.
        self.focus(name)
        field, before = self.field, self.field.value
        if field.name == name and isinstance(field, Choice) and value in field.options and value != before:
            field.value = value
            self.edited(field, before)
            self.leave(field)

    def _scroll_to(self, row: int) -> None:
        self._move(sum(isinstance(other, Field) for other in self.rows[:row]))

    def note(self) -> Cell:
        return Text(self.field.advice(), "dim")

    def draw(self, width: int, height: int) -> list[Text]:
        intro = [*wrap(describe(self.intro), width)[: height // 2], Text()] if self.intro else []
        labels = min(max(width_of(describe(field.label)) for field in self.fields), width // 2)
        room, at = height - len(intro), self.rows.index(self.field)
        # A row of context on each side shows a section's heading, and that there is more.
        for row in (min(at + 1, len(self.rows) - 1), max(at - 1, 0), at):
            self._top = scrolled(self._top, row, len(self.rows), room)
        shown = range(len(self.rows))[self._top : self._top + room]
        lines = [
            self._line(self.rows[row], labels, width, beyond(row, shown, len(self.rows))) for row in shown
        ]
        return [*intro, *scroll_bar(lines, self._top, len(self.rows), self._scroll_to)]

    def _line(self, row: Field | Heading, labels: int, width: int, margin: Cell) -> Text:
        if isinstance(row, Heading):
            return join(margin, rule(width - width_of(margin), describe(row.label)))
        active = row is self.field
        label = fit(describe(row.label), labels, style="strong" if active else "dim")
        index = self.fields.index(row)
        value = clickable(row.draw(min(width - labels - 4, 80), active), partial(self._touch, index))
        line = join("▸ " if active else margin or "  ", label, "  ", value)
        return clickable(line, partial(self._move, index))


class Form(FieldList):
    """Hands every value to `submit`, by field name, then closes. If that refuses, it stays as typed."""

    def __init__(
        self,
        title: object,
        rows: Sequence[Field | Heading],
        submit: Callable[[dict[str, str]], object],
        verb: object = "",
        intro: object = "",
    ) -> None:
        super().__init__(rows, intro)
        self._title, self._submit, self._verb = title, submit, verb
        self.dialog = len(rows) <= _DIALOG_ROWS
        self._entered: list[tuple[Field, str]] = []  # each edited field, with what it held before
        self._editing: Field | None = None

    def title(self) -> str:
        return describe(self._title)

    def help(self) -> str:
        return _(
            "Enter, Tab and the arrows move between fields. Typing replaces a field's text; ← and Backspace "
            "edit it. Enter on the last field, or F9 anywhere, finishes."
        )

    def actions(self) -> list[Action]:
        verb = describe(self._verb) or _("Save")
        return [
            Action(verb, self.finish, "f9", verb),
            Action(_("Take back the last entry"), self._undo, "ctrl+z", words=UNDOING),
        ]

    def edited(self, field: Field, before: str) -> None:
        if field is not self._editing:
            self._entered.append((field, before))
        self._editing = field

    def leave(self, field: Field) -> None:
        super().leave(field)
        self._editing = None

    def _undo(self) -> None:
        if self.field.held:
            self.field.enter()
            return
        self._entered = [entry for entry in self._entered if entry[0] in self.fields]
        if not self._entered:
            raise Refusal("Nothing has been entered in this form.")
        field, before = self._entered.pop()
        field.value = before
        self.index, self._editing = self.fields.index(field), None
        field.enter()
        # What the entry filled in goes with it.
        self.leave(field)

    def finish(self) -> None:
        self._submit({field.name: self.checked(field) for field in self.fields if field.name})
        self.shell.close(self)
