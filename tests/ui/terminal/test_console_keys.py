from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from medcal_tui.ui.terminal.console_keys import ConsoleKeys, KeyRecord
from tests.ui.terminal.test_keys import spelled


def records(text):
    """Down and up for each UTF-16 unit."""
    data = text.encode("utf-16-le", "surrogatepass")
    units = [chr(int.from_bytes(data[at : at + 2], "little")) for at in range(0, len(data), 2)]
    return [KeyRecord(unit, down) for unit in units for down in (True, False)]


def meaning(*reads, clipboard=""):
    keys = ConsoleKeys(lambda: clipboard)
    return spelled(event for read in reads for event in keys.feed(read))


@given(st.lists(st.integers(0, 40)))
def test_where_a_read_ends_changes_nothing(cuts):
    sent = records("𠮷林\x1bOQ36.5\r𠮷\x11")
    edges = sorted({0, len(sent), *(cut for cut in cuts if cut < len(sent))})
    assert meaning(*(sent[a:b] for a, b in pairwise(edges))) == "𠮷林<f2>36.5<enter>𠮷<ctrl+q>"


@pytest.mark.parametrize("half", ["\ud842", "\udfb7"])
def test_half_a_character_becomes_a_mark_that_no_reading_accepts(half):
    assert meaning(records(f"3{half}"), records("6\x11")) == "3\ufffd6<ctrl+q>"


def test_folded_keys_shift_and_alt_codes():
    shift, degree = KeyRecord("\0", virtual_key=0x10), KeyRecord("°", down=False, virtual_key=0x12)
    assert meaning([KeyRecord("1", repeats=2), degree, shift, KeyRecord("C")]) == "11°C"


@pytest.mark.parametrize("key", ["\x16", "\x1b[2;2~"])
def test_the_clipboard_is_pasted_in_its_place_among_the_keys(key):
    assert meaning(records(f"1\r{key}4"), clipboard="2\r\n3\r\n") == "1<enter><paste 2\r\n3\r\n>4"
    assert meaning(records(f"1{key}4")) == "14"
