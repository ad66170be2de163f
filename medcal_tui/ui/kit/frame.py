"""The whole screen around a view: title, dialogs, status line and key bar."""

from collections.abc import Sequence

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.ui.kit.text import (
    Cell,
    clean,
    edged,
    fit,
    join,
    padded,
    pressing,
    rule,
    spread,
    width_of,
    wrap,
)
from medcal_tui.ui.kit.view import Action, View

SMALLEST = (40, 12)
_DIALOG_WIDTH = 84
_MESSAGE_LINES = 6
_KEPT_KEYS = 4


def compose(
    views: Sequence[View], actions: Sequence[Action], message: Text | None, width: int, height: int
) -> list[Text]:
    if width < SMALLEST[0] or height < SMALLEST[1]:
        advice = _("The window is too small. Make it 80x24 or more; nothing is lost.")
        return [fit(line, width) for line in padded(wrap(advice, width, "warn"), height)]
    page = next((view for view in reversed(views) if not view.dialog), views[0])
    inner, top = width - 2, views[-1]
    body = padded(page.draw(inner, height - 3), height - 3)
    if top is not page:
        body = _overlay([clean(line.plain, "rule") for line in body], top, inner)
    # After drawing, since a note may say which lines are in view.
    status = wrap(message, inner)[:_MESSAGE_LINES] if message else [clean(top.note())]
    return [
        spread(" " + page.title(), join(page.state(), " "), width, "title"),
        *(edged(line, inner, " ", lead=" ") for line in [*body[: height - 2 - len(status)], *status]),
        _key_bar(actions, width),
    ]


def _overlay(body: list[Text], dialog: View, width: int) -> list[Text]:
    inner = min(width - 6, _DIALOG_WIDTH)
    side, margin = ("│", "rule"), " " * ((width - inner - 4) // 2)
    content = dialog.draw(inner, len(body) - 2)[: len(body) - 2]
    box = [
        join(("╭ ", "rule"), rule(inner + 1, dialog.title()), ("╮", "rule")),
        *(join(side, " ", edged(line, inner, "│", gap=" ")) for line in content),
        clean("╰" + "─" * (inner + 2) + "╯", "rule"),
    ]
    start = (len(body) - len(box)) // 2
    return [*body[:start], *(join(margin, line) for line in box), *body[start + len(box) :]]


def _key_bar(actions: Sequence[Action], width: int) -> Text:
    """Function keys in order, then the rest. When room is short, the view's later actions give way."""
    keys: dict[str, Cell] = {}
    for action in actions:
        if action.short and action.key:
            keys.setdefault(
                action.key, pressing(join((action.key_name, "key"), " ", action.short), action.key)
            )
    own = [key for key in keys if key not in ("f1", "escape", "ctrl+p", "ctrl+q")]
    # With a way back on show, Quit is the first to go.
    spares = (*["ctrl+q"] * ("escape" in keys), *reversed(own[_KEPT_KEYS:]), "ctrl+q", "escape")
    # The palette never goes: it is how a finger reaches the rest.
    for spare in (*spares, *reversed(own[1:_KEPT_KEYS]), "f1"):
        if sum(width_of(key) + 2 for key in keys.values()) > width + 1:
            keys.pop(spare, None)
    order = sorted(keys, key=lambda key: (key[0] != "f", key[0] == "f" and key))
    return fit(join(" ", join(*map(keys.__getitem__, order), gap="  ")), width, style="keys")
