"""A server's address, kept apart from any password that was typed into it."""

import re
from urllib.parse import unquote

from storage.errors import StorageError

_SCHEME = re.compile(r"postgres(ql)?://", re.IGNORECASE)
# One letter before the colon is a Windows drive.
_ANY_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+:/|postgres\w*(:|//)|(.*\s)?password\s*=", re.IGNORECASE)
_PARTS = re.compile(r"(?:([^:@/]*)(?::([^@/]*))?@)?([^@?/]*)(/[^@?]*)?(?:\?(.*))?", re.DOTALL)
_HOST = re.compile(r"(\[[^]]*\]|[^:]*)(:[0-9]*)?")
_BAD_ESCAPE = re.compile(r"%(?![0-9a-fA-F]{2})|%00")


def is_address(text: str) -> bool:
    """A mistyped address counts too: taken for a folder, it would be created, password and all."""
    return bool(_ANY_ADDRESS.match(text.strip()))


class Address:
    """Its text, however it is asked for, never holds a password."""

    def __init__(self, text: str) -> None:
        text = text.strip()
        scheme = _SCHEME.match(text)
        parts = scheme and _PARTS.fullmatch(text, scheme.end())
        # Where a password holds a bare @ or /, some of it would pass for a host, and be shown as one.
        if not parts or _BAD_ESCAPE.search(text) or not all(map(_HOST.fullmatch, parts[3].split(","))):
            raise _malformed()
        user, password, hosts, database, query = parts.groups("")
        self.secrets = {"password": unquote(password)} if password else {}
        kept = []
        for pair in filter(None, query.split("&")):
            name, equals, value = map(unquote, pair.partition("="))
            if not equals or not re.fullmatch(r"[a-z_]+", name):
                raise _malformed()
            if "password" in name or "secret" in name or name.startswith("scram_"):
                self.secrets[name] = value
            else:
                kept.append(pair)
        self._shown = (
            f"postgresql://{user}{'@' * bool(user)}{hosts}{database}{'?' * bool(kept)}{'&'.join(kept)}"
        )

    def __repr__(self) -> str:
        return self._shown


def _malformed() -> StorageError:
    return StorageError(
        "That address cannot be read. Write postgresql://USER@HOST:PORT/DATABASE, with any @, / or % in a "
        "name or password as %40, %2F or %25."
    )
