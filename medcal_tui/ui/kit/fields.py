"""The rows of a form. A label or hint may be a `Message`, which follows a change of language."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from rich.text import Text

from medcal_tui.i18n import Refusal, _, describe
from medcal_tui.ui.kit.editor import Editor
from medcal_tui.ui.kit.text import clean, fit, join, pressing, sentences, spread, width_of
from medcal_tui.ui.kit.view import Key


class Heading:
    def __init__(self, label: object) -> None:
        self.label = label


class Field:
    """A named value. `saved` is what it held when last stored."""

    def __init__(self, name: str, label: object, value: str = "", hint: object = "") -> None:
        self.name, self.label, self.hint = name, label, hint
        self.saved = value
        self.value = value

    @property
    def changed(self) -> bool:
        return self.value != self.saved or bool(self.held)

    @property
    def held(self) -> str:
        """Typed text that it cannot take. It keeps the cursor until that is cleared."""
        return ""

    @property
    def editing(self) -> bool:
        """Whether Home and End move a caret, rather than the form's cursor."""
        return False

    def checked(self) -> str:
        """The value to store, or a refusal."""
        return self.value

    def enter(self) -> None:
        """The cursor has arrived."""

    def refuse(self) -> None:
        """Its value was refused."""

    def press(self, key: Key) -> bool:
        return False

    def advice(self) -> str:
        return describe(self.hint)

    def draw(self, width: int, active: bool) -> Text:
        return fit(self.value, width, style="selected" if active else "")


class Entry(Field):
    """Typed text. `check` tidies or refuses it; `suggest` offers endings, which → accepts."""

    def __init__(
        self,
        name: str,
        label: object,
        value: str = "",
        hint: object = "",
        *,
        required: bool = False,
        check: Callable[[str], str] = str,
        suggest: Callable[[str], Iterable[str]] | None = None,
        placeholder: object = "",
    ) -> None:
        super().__init__(name, label, value, hint)
        self._required, self._check, self._suggest, self.placeholder = required, check, suggest, placeholder
        self._editor = Editor(value)
        self._suggestion = ""

    @property
    def editing(self) -> bool:
        return bool(self._editor.text) and not self._editor.fresh

    def checked(self) -> str:
        text = self.value.strip()
        if "\ufffd" in text:
            raise Refusal("“{text}” holds a character that did not arrive as UTF-8.", text=text)
        if not text and self._required:
            raise Refusal("This is needed.")
        return text and self._check(text)

    def enter(self) -> None:
        self._editor.reset(self.value)
        self._suggestion = ""

    def refuse(self) -> None:
        self._editor.refuse()

    def press(self, key: Key) -> bool:
        editor = self._editor
        if key.name == "right" and self._suggestion and editor.at == len(editor.text):
            editor.reset()
            editor.insert(self._suggestion)
        elif not editor.press(key):
            return False
        self.value = typed = editor.text
        offers = self._suggest(typed) if self._suggest and typed else ()
        self._suggestion = next((o for o in offers if o != typed and o.lower().startswith(typed.lower())), "")
        return True

    def advice(self) -> str:
        return _("→ completes it: {text}", text=self._suggestion) if self._suggestion else super().advice()

    def draw(self, width: int, active: bool) -> Text:
        ghost = "" if self.value else describe(self.placeholder)
        if active:
            return self._editor.draw(width, ghost or self._suggestion[len(self.value) :])
        return fit(self.value or clean(ghost or "·", "dim"), width)


class Choice(Field):
    """One of `options`, each (value, label). ← → and Space step through them."""

    def __init__(
        self,
        name: str,
        label: object,
        options: Sequence[tuple[str, object]],
        value: str = "",
        hint: object = "",
    ) -> None:
        self._options = dict(options)
        self._stray = Editor()
        if value:
            self._options.setdefault(value, value)
        super().__init__(name, label, value if value in self._options else options[0][0], hint)

    @property
    def options(self) -> Mapping[str, object]:
        return self._options

    @property
    def held(self) -> str:
        return self._stray.text

    def checked(self) -> str:
        if self.held:
            raise Refusal(
                "This is a choice, and takes no text. Esc clears “{text}”; ← → change it.", text=self.held
            )
        return self.value

    def enter(self) -> None:
        self._stray.reset()

    def refuse(self) -> None:
        self._stray.refuse()

    def press(self, key: Key) -> bool:
        step = {"left": -1, "right": 1, "space": 0 if self.held else 1}.get(key.name)
        if step:
            values = list(self._options)
            self.value = values[(values.index(self.value) + step) % len(values)]
        elif not (self.held and key.name == "escape"):
            return bool(key.char or self.held) and self._stray.press(key)
        self._stray.reset()
        return True

    def advice(self) -> str:
        return sentences(_("← → change it.") * (len(self._options) > 1), super().advice())

    def draw(self, width: int, active: bool) -> Text:
        label = describe(self._options[self.value])
        if not active:
            return fit(label, width)
        if self.held:
            return self._stray.draw(width)
        back, on = pressing(clean("‹ ", "key"), "left"), pressing(clean(" ›", "key"), "right")
        shown = join(back, fit(label, min(width_of(label), width - 10)), on)
        place = f"{list(self._options).index(self.value) + 1}/{len(self._options)}"
        return spread(shown, clean(place, "dim"), width, "selected")


class Button(Field):
    """Shows `value`; Enter runs `run`, which usually opens another view."""

    def __init__(self, label: object, value: str, run: Callable[[], object], hint: object = "") -> None:
        super().__init__("", label, value, hint)
        self._run = run

    def press(self, key: Key) -> bool:
        if key.name == "enter":
            self._run()
        return key.name == "enter"
