"""A terminal emulator is the oracle: a patched screen must look as one painted whole."""

import pyte
from hypothesis import given
from hypothesis import strategies as st
from rich.color import ColorSystem
from rich.console import Console

from medcal_tui.ui.kit.canvas import _strip, _styles
from medcal_tui.ui.kit.text import fit, join
from medcal_tui.ui.terminal.patch import patch

WIDTH = 30
PIECE = st.tuples(
    st.text(" 0123.±医院█", max_size=12), st.sampled_from(["", "dim", "bad", "cursor", "strong"])
)
SCREEN = st.lists(st.lists(PIECE, max_size=5), min_size=2, max_size=2)


def strips(screen, theme):
    lines = [fit(join(*pieces), WIDTH) for pieces in screen]
    return [_strip(line.plain, _styles(line), theme) for line in lines]


def whole(screen):
    console = Console(color_system="256", force_terminal=True)
    return "".join(f"\x1b[{y + 1};1H{strip.render(console)}" for y, strip in enumerate(screen))


def seen(output):
    screen = pyte.Screen(WIDTH + 1, 2)
    pyte.Stream(screen).feed(output)
    cells = [screen.buffer[y][x] for y in range(2) for x in range(WIDTH)]
    return [(c.data, c.bg, c.reverse, c.underscore, c.data != " " and (c.fg, c.bold)) for c in cells]


@given(SCREEN, SCREEN, st.sampled_from(["dark", "contrast", "colourless"]))
def test_a_patched_screen_is_the_new_screen(first, second, theme):
    old, new = strips(first, theme), strips(second, theme)
    assert seen(whole(old) + patch(old, new, ColorSystem.EIGHT_BIT)) == seen(whole(new))


def test_a_line_with_a_combining_mark_or_an_emoji_is_sent_whole():
    for odd in ("e\u0301", "\U0001f600"):
        old, new = (strips([[(f"{odd} bed {bed}", "")], []], "colourless") for bed in (3, 4))
        assert f"\x1b[1;1H\x1b[0m{odd} bed 4" in patch(old, new, ColorSystem.EIGHT_BIT)


def test_one_changed_digit_is_all_that_is_sent():
    old, new = (strips([[(f"mean 平均 35.{digits}", "")], []], "colourless") for digits in (41, 42))
    assert patch(old, new, ColorSystem.EIGHT_BIT) == "\x1b[1;15H\x1b[0m2\x1b[m"
    assert patch(old, old, ColorSystem.EIGHT_BIT) == ""
