"""English messages and their Chinese translations, kept in gettext catalogues under locale/."""

import json
import locale
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Protocol, runtime_checkable

LANGUAGES = ("en", "zh")
CATALOGUES = Path(__file__).parent / "locale"

_chosen = "en"
_override: ContextVar[str | None] = ContextVar("language", default=None)
_QUOTED = r'"[^"\\\n]*(?:\\.[^"\\\n]*)*"'
_ENTRY = re.compile(rf"^msgid ((?:{_QUOTED}\s*)+)msgstr ((?:{_QUOTED}\s*)+)", re.MULTILINE)
# Nearly all are two lines with no escapes, and are read several times faster so.
_PLAIN_ENTRY = re.compile(r'\nmsgid "([^"\\\n]*)"\nmsgstr "([^"\\\n]*)"(?!\s*")')


@runtime_checkable
class Translatable(Protocol):
    """A message not yet put in a language. The errors of devices, storage and exports have this shape."""

    @property
    def template(self) -> str: ...
    @property
    def values(self) -> Mapping[str, object]: ...


class Message:
    """Text that is translated when it is shown, so that it follows a change of language."""

    __slots__ = ("template", "values")

    def __init__(self, template: str, /, **values: object) -> None:
        self.template, self.values = template, values

    def __str__(self) -> str:
        return describe(self)

    def __repr__(self) -> str:
        return f"Message({self.template!r}, **{self.values!r})"


class Refusal(Exception):
    """Bad input, or a step that is not allowed now. It reaches the user as one plain message."""

    def __init__(self, template: str, /, **values: object) -> None:
        super().__init__(template)
        self.template, self.values = template, values

    def __str__(self) -> str:
        return describe(self)


def language() -> str:
    return _override.get() or _chosen


def set_language(code: str) -> None:
    global _chosen
    _chosen = code


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Use another language for a while, in this thread only: a document need not follow the screen."""
    token = _override.set(code)
    try:
        yield
    finally:
        _override.reset(token)


def system_language() -> str:
    name = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    if name not in ("C", "POSIX"):
        name = os.environ.get("LANGUAGE") or name
    if not name and sys.platform == "win32":
        name = locale.getlocale()[0] or ""
    return "zh" if name.lower().startswith(("zh", "chinese")) else "en"


def _(template: str, /, **values: object) -> str:
    """Translate now. Values fill `{names}` and are never read as templates themselves."""
    text = catalogue(language()).get(template, template)
    if not values:
        return text
    return text.format_map({k: describe(v) if hasattr(v, "template") else v for k, v in values.items()})


def N_(template: str) -> str:
    """Mark text for the catalogues that `_` will translate later."""
    return template


def describe(problem: object) -> str:
    """A message or an error in the current language."""
    if isinstance(problem, Translatable):
        return _(problem.template, **problem.values)
    return str(problem)


@cache
def catalogue(code: str) -> dict[str, str]:
    # Read as they are: compiled .mo files could fall behind their source in a checkout.
    entries: dict[str, str] = {}
    for path in sorted((CATALOGUES / code).glob("*.po")):
        parts = _PLAIN_ENTRY.split(path.read_text(encoding="utf-8"))
        entries.update(zip(parts[1::3], parts[2::3], strict=True))
        for source, target in _ENTRY.findall("".join(parts[::3])):
            entries[_unquote(source)] = _unquote(target)
    entries.pop("", None)
    return entries


def _unquote(lines: str) -> str:
    return "".join(json.loads(part) for part in re.findall(_QUOTED, lines))
