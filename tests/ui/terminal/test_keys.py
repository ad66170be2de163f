from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from textual import events

from medcal_tui.ui.terminal.keys import KeyParser


def keys(*chunks):
    parser = KeyParser()
    return spelled(event for chunk in chunks for event in parser.feed(chunk))


def spelled(found):
    return "".join(
        f"<paste {e.text}>"
        if isinstance(e, events.Paste)
        else e.character
        if e.is_printable
        else f"<{e.key}>"
        for e in found
        if isinstance(e, events.Key | events.Paste)
    )


CASES = {
    "1\r\n2\n3\r": "1<enter>2<enter>3<enter>",
    "\x1bOm\x1bOq\x1bOn\x1bOu\x1bOM": "-1.5<enter>",  # the keypad in application mode
    "\x1b[57412u\x1b[57400u\x1b[57409;129u\x1b[57404u\x1b[57414u": "-1.5<enter>",  # under kitty
    "\x1b[0;;23156:20799:36752:23556:20445u": "婴儿辐射保",  # an input method under kitty
    "3\x1b36.5": "3<escape>36.5",
    "3\x1b[M 5.6": "36",  # an old-style mouse report at column 21, row 14
    "3\x1b[?62;22c\x1b[12;40R\x1b[99~6": "36",  # replies and unknown keys
    "3\x1b]11;rgb:1e/1e/1e\x1b\\6": "36",
    "\x1b[200~1\t2\r\n3\x1b[201~4": "<paste 1\t2\r\n3>4",
    "\x1b[[A\x1bOQ\x1b[15~\x1b[Z": "<f1><f2><f5><shift+tab>",
    "\x1b[P\x1b[Q\x1b[13~\x1b[S\x1b[9;2u": "<f1><f2><f3><f4><shift+tab>",  # under kitty
    "\x1b[1;129Q\x1b[15;129~\x1b[1;193B\x1b[9;130u\x1b[99;129~": "<f2><f5><down><shift+tab>",  # and Num Lock
}


@pytest.mark.parametrize(("sent", "meant"), CASES.items())
def test_terminal_input_means_what_was_typed(sent, meant):
    assert keys(sent) == meant


@given(st.sampled_from(list(CASES)), st.lists(st.integers(0, 60)))
def test_where_a_slow_link_cuts_the_input_changes_nothing(sent, cuts):
    edges = sorted({0, len(sent), *(cut for cut in cuts if cut < len(sent))})
    assert keys(*(sent[a:b] for a, b in pairwise(edges))) == CASES[sent]
