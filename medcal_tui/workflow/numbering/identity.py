"""Whether this database is the one that may use a holder's numbers, and not a copy or an older self.

Nothing inside a file can show that it was copied or put back. So a witness beside it counts how often
numbers were taken. The database notes that count, where it lay, and the file system's stamp on the witness,
which no copy keeps.
"""

import os
import platform
import sys
from contextlib import suppress
from pathlib import Path

import msgspec

from exports.errors import ExportError
from exports.files import write_file
from medcal_tui.workflow.lab import Lab
from storage.chain import is_partial
from storage.errors import StorageError
from storage.facts import Fact, new_id

OFFICE = "office"
_SETTING = "numbering"


class Identity(msgspec.Struct):
    holder: str = ""
    token: str = ""
    place: str = ""
    count: int = 0
    reached: dict[str, int] = {}  # the highest serial that it took or handed out, by series
    # Empty from a commit until the witness has caught up, so that a crash between them raises no alarm.
    stamp: str = ""


def _path(lab: Lab) -> Path:
    real = lab.path.resolve()
    return real.with_name(f"{real.name}.numbers")


def _place(lab: Lab) -> str:
    return ascii((platform.node(), os.path.normcase(lab.path.resolve())))


def _stamp(lab: Lab) -> str:
    try:
        status = _path(lab).stat()
    except OSError:
        return "missing"
    # No program can set the time of a file's last change of status. Windows does not tell it.
    return str((status.st_ino, status.st_mtime_ns) if sys.platform == "win32" else status.st_ctime_ns)


def own(lab: Lab) -> Identity:
    with suppress(msgspec.ValidationError):
        return msgspec.convert(lab.store.setting(_SETTING, {}), Identity)
    return Identity()


def witness(lab: Lab) -> Identity:
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(_path(lab).read_bytes(), type=Identity)
    return Identity()


def displaced(lab: Lab) -> bool:
    """Whether it was copied, moved or restored since it last took a number."""
    mine, seen = own(lab), witness(lab)
    if seen.count > mine.count:
        return True
    return bool(mine.holder) and (mine.place != _place(lab) or mine.stamp not in ("", _stamp(lab)))


def versions(lab: Lab, holder: str) -> list[Fact]:
    """Several mean that two databases each took themselves for this holder."""
    return lab.store.current("number_holders", holder=holder)


def become(lab: Lab, holder: str, name: str, wants: str = "") -> None:
    """The new token stops any other database that was this holder, once a sync brings it the news."""
    before, seen, token = own(lab), witness(lab), new_id()
    lab.store.put("number_holders", {"holder": holder, "name": name, "token": token, "wants": wants})
    reached = seen.reached if seen.holder == holder else {}
    _keep(lab, Identity(holder, token, _place(lab), max(before.count, seen.count) + 1, reached))


def found_office(lab: Lab) -> None:
    """The database in which a pattern is first set is the office. Not one that may lack numbers in use."""
    if not (versions(lab, OFFICE) or witness(lab).reached or is_partial(lab.store.db)):
        become(lab, OFFICE, computer())


def computer() -> str:
    return platform.node().encode(errors="replace").decode()


def advance(lab: Lab, series: str, serial: int) -> None:
    """In the transaction that takes numbers. Call `settle` after it."""
    mine = own(lab)
    mine.count, mine.stamp = mine.count + 1, ""
    mine.reached[series] = max(serial, mine.reached.get(series, 0))
    _keep(lab, mine)


def settle(lab: Lab) -> None:
    """Bring the witness up to what is committed. If that fails, the next number tries again."""
    if lab.store.db.in_transaction or not own(lab).holder:
        return
    with suppress(StorageError, ExportError), lab.store.transaction():
        mine = own(lab)
        if not (mine.stamp or displaced(lab)):
            write_file(_path(lab), msgspec.json.encode(mine), overwrite=True)
            mine.stamp = _stamp(lab)
            _keep(lab, mine)


def _keep(lab: Lab, identity: Identity) -> None:
    lab.store.set_setting(_SETTING, msgspec.to_builtins(identity))
