"""Users' text, as it is stored and as it is compared."""

from medcal_tui.i18n import Refusal
from storage.job_index import fold

LONGEST = 1000


def tidy(text: str) -> str:
    """Users' text as it is stored: trimmed, and of a bounded length."""
    if len(text) > LONGEST:
        raise Refusal("“{text}…” is longer than {count} characters.", text=text[:20], count=LONGEST)
    return text.strip()


def folded(text: str) -> str:
    """The same for text in any letter case, width or spacing."""
    return " ".join(fold(text).split())
