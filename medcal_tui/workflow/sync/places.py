"""From what a user typed to the folder or server that it names."""

from collections.abc import Sequence
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.paths import typed_path
from medcal_tui.workflow.sync.folder import Folder
from medcal_tui.workflow.sync.place import Place
from storage.postgres.address import Address as Address
from storage.postgres.address import is_address

if TYPE_CHECKING:
    from medcal_tui.workflow.sync.server import ServerPlace

Where = Path | Address


def parse_place(text: str) -> Where:
    return Address(text) if is_address(text) else Path(text)


def typed_place(text: str) -> Where:
    """From a form, where no shell has tidied it."""
    bare = text.strip().strip("\"'")
    return Address(bare) if is_address(bare) else typed_path(text)


def open_place(where: Where, *, sending: bool) -> Place:
    return _server(where) if isinstance(where, Address) else Folder(where, sending=sending)


def prepare_server(where: Where, writers: Sequence[str], readers: Sequence[str]) -> Message:
    if not isinstance(where, Address):
        raise Refusal("Give a postgresql:// address. A folder needs no preparing.")
    with closing(_server(where)) as place:
        place.server.prepare(writers, readers)
    return Message("{address} is ready for sync.", address=where)


def _server(address: Address) -> "ServerPlace":
    if not find_spec("psycopg"):
        raise Refusal("PostgreSQL needs an extra. Install it with: pip install 'medcal[postgres]'")
    from medcal_tui.workflow.sync.server import ServerPlace

    return ServerPlace(address)
