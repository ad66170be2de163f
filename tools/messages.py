"""List the messages that have no Chinese yet, as entries to paste into a catalogue.

Usage: python -m tools.messages [FILE_OR_FOLDER]...
"""

import ast
import json
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from medcal_tui.i18n import catalogue

ROOT = Path(__file__).parent.parent
PACKAGES = [ROOT / name for name in ("medcal_tui", "devices", "storage", "exports")]
MARKERS = {"_", "N_", "Message", "Refusal", "DeviceError", "StorageError", "ExportError"}


@cache
def _nodes(file: Path) -> list[ast.Call | ast.ClassDef]:
    tree = ast.parse(file.read_text(encoding="utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, ast.Call | ast.ClassDef)]


def _trees(paths: Iterable[Path]) -> dict[Path, list[ast.Call | ast.ClassDef]]:
    files = [file for path in paths for file in ([path] if path.is_file() else sorted(path.rglob("*.py")))]
    return {file: _nodes(file) for file in files}


def _markers() -> set[str]:
    """The marking functions, and every class that descends from a marked one."""
    classes = [n for tree in _trees(PACKAGES).values() for n in tree if isinstance(n, ast.ClassDef)]
    names = set(MARKERS)
    while more := {c.name for c in classes if names & {ast.unparse(base) for base in c.bases}} - names:
        names |= more
    return names


def extract(paths: Iterable[Path] = PACKAGES) -> dict[str, str]:
    """Each message, with the first place that uses it."""
    markers, found = _markers(), dict[str, str]()
    for file, tree in _trees(paths).items():
        for node in tree:
            match node:
                case ast.Call(ast.Name(name) | ast.Attribute(attr=name), [first, *_]) if name in markers:
                    place = f"{file}:{node.lineno}"
                    if isinstance(first, ast.JoinedStr):
                        raise ValueError(f"{place}: an f-string cannot be translated")
                    for text in (first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,):
                        if isinstance(text, ast.Constant) and isinstance(text.value, str):
                            found.setdefault(text.value, place)
    return found


if __name__ == "__main__":
    for message in extract([Path(name) for name in sys.argv[1:]] or PACKAGES):
        if not catalogue("zh").get(message):
            print(f'msgid {json.dumps(message, ensure_ascii=False)}\nmsgstr ""\n')
