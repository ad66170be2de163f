"""Starting a laboratory's own procedure file."""

import re
from pathlib import Path

from exports.files import write_file
from medcal_tui import folders
from medcal_tui.i18n import Refusal
from medcal_tui.procedures import loader
from medcal_tui.procedures.format.table_checks import require_id

_EXAMPLES = ("template", "infusion-pump")


def starting_text(model: str) -> str:
    """The text of the template, the tutorial's example, or any procedure."""
    if model in _EXAMPLES:
        return loader.read(loader.EXAMPLES / f"{model}.toml").source
    return loader.load(model, folders.home() / "procedures").source


def new_procedure(name: str, model: str) -> Path:
    """Write a copy of `model` under a new id. `name` is that id, or a path whose stem becomes the id."""
    path = Path(name)
    if not path.suffix and len(path.parts) < 2:
        identity, path = name, folders.home() / "procedures" / f"{name}.toml"
    else:
        identity = re.sub(r"[^a-z0-9_]+", "-", path.stem.lower()).strip("-_") or "my-procedure"
    require_id(identity)
    if identity in loader.RESERVED_IDS:
        raise Refusal("The name “{name}” is taken: choose another.", name=identity)
    text = re.sub(r"""(?m)^\s*id\s*=\s*["'].*?["']""", f'id = "{identity}"', starting_text(model), count=1)
    write_file(path, text.encode())
    return path
