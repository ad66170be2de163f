"""How far a long read has got, for whoever is watching."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Watcher = Callable[[int, int], object]  # rows done, and rows in all

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    """`watcher` hears of this thread's work, and may stop it by raising."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def counted(rows: Iterable[T], total: int) -> Iterator[T]:
    watcher, stride = _watcher.get(), total // 100 + 1
    for done, row in enumerate(rows):
        if watcher and not done % stride:
            watcher(done, total)
        yield row
