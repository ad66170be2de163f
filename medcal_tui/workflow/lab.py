"""An open database, and the person working in it."""

import getpass
from pathlib import Path
from typing import Self

from storage.store import Store


class Lab:
    """For one thread. Work in the background opens its own: `Lab.open(lab.path, lab.operator)`."""

    def __init__(self, store: Store) -> None:
        self.store = store

    @classmethod
    def open(cls, path: Path, operator: str | None = None) -> Self:
        """Create the database if need be. Without an operator, the last one under this login carries on."""
        lab = cls(Store.open(path, ""))
        lab.store.operator = (operator or "").strip() or lab.preference("operator") or _login()
        return lab

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.store.close()

    @property
    def path(self) -> Path:
        return self.store.path

    @property
    def operator(self) -> str:
        return self.store.operator

    def change_operator(self, name: str) -> None:
        self.prefer("operator", name)
        self.store.operator = name

    def changed(self) -> bool:
        """Whether anyone else has written since this was last asked."""
        return self.store.changed()

    def revision(self) -> tuple[int, int] | None:
        """Marks of what others have written, and of what this has. None while somebody is writing."""
        return self.store.revision()

    def preference(self, name: str) -> str:
        return str(self.store.setting(f"{name}:{_login()}", ""))

    def prefer(self, name: str, value: str) -> None:
        """Remember a choice for this login, since several people may share one bench PC."""
        self.store.set_setting(f"{name}:{_login()}", value)


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "?"
