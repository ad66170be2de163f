from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.text import Text

from medcal_tui.i18n import Refusal
from medcal_tui.ui.kit import text
from medcal_tui.ui.kit.fields import Choice, Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.plots import plot
from medcal_tui.ui.kit.reader import Reader
from tests.ui.driver import running

MIXED = st.text("ab 12.5医院，。[/b]\x1b\t±µ", max_size=60)


@given(MIXED, st.integers(0, 30), st.sampled_from("<>^"))
def test_fit_gives_the_exact_width_and_no_control_character(words, width, align):
    plain = text.fit(words, width, align).plain
    assert cell_len(plain) == width
    assert plain.isprintable()


@given(MIXED, st.integers(6, 30), st.integers(0, 2))
def test_wrap_loses_nothing_and_fits(words, width, indent):
    lines = [line.plain for line in text.wrap(words, width, indent=indent)]
    assert all(cell_len(line) <= width for line in lines)
    assert "".join("".join(lines).split()) == "".join(words.replace("\x1b", " ").split())


def test_a_table_cuts_its_flexible_column_and_never_a_number():
    lines = text.table(["Result", "U"], [["Indication error of the skin display", "0.24"]], 20, "<>")
    assert [line.plain for line in lines] == ["Result             U", "Indication er…  0.24"]


def test_a_plot_places_points_and_error_bars():
    lines = [line.plain for line in plot([(0, 1, 1), (1, 4, 0)], 9, 7, ("a", "b"))]
    assert lines[:5] == ["4 ┤     ●", "3 ┤      ", "2 ┤ ┬    ", "1 ┤ ●    ", "0 ┤ ┴    "]


def form(got):
    def even(number):
        if int(number) % 2:
            raise Refusal("This is needed.")
        return number

    rows = [Entry("a", "A", "old"), Entry("b", "B", check=even), Choice("c", "C", [("x", "X"), ("y", "Y")])]
    return Form("[/b] title", rows, got.append)


async def test_a_form_takes_a_burst_in_order(lab):
    got = []
    async with running(lab, lambda: form(got)) as tui:
        assert "[/b] title" in tui.text
        await tui.send("[mL/h]x\x7f\t13\x7f2\r \r")
    assert got == [{"a": "[mL/h]", "b": "12", "c": "y"}]


async def test_a_refused_field_keeps_its_text_and_esc_asks_twice(lab):
    got = []
    async with running(lab, lambda: form(got)) as tui:
        await tui.send("\t13", "<f9>")
        assert "B: This is needed." in tui.text and "▸ B 13" in tui.line("13")
        await tui.send("<escape>")
        assert "Press Esc again" in tui.text and isinstance(tui.top, Form)
        await tui.send("<escape>")
        assert not isinstance(tui.top, Form)
    assert got == []


async def test_a_list_scrolls_and_narrows(lab):
    got = []
    options = [([f"病区 {n}"], n) for n in range(300)]
    async with running(lab, lambda: Picker("Ward", options, got.append)) as tui:
        await tui.send("<end>")
        assert "▸ 病区 299" in tui.text
        await tui.send("病 ２５", "<down>", "<enter>")
    assert got == [125]


async def test_a_click_on_the_key_bar_runs_its_action(lab):
    async with running(lab, lambda: form([])) as tui:
        await tui.send("\x1b[<0;3;24M")
        assert tui.lines[0].startswith(" Help")


async def test_a_reader_says_which_lines_are_in_view(lab):
    async with running(lab, lambda: Reader("Long", lambda width: [Text(str(n)) for n in range(50)])) as tui:
        assert "Lines 1 to 21 of 50." in tui.text
        await tui.send("<end>")
        assert "Lines 30 to 50 of 50." in tui.text
