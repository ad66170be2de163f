"""Build the Windows zip, on any system. The same checkout and the same Python give the same contents."""

import argparse
import email
import hashlib
import re
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from medcal_tui import __version__

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
PINS = HERE / "pins.txt"
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", "--no-input")
LIBRARIES = "Lib/site-packages"
_LICENCE = re.compile(r"licen[cs]e|copying|notice|^ofl", re.IGNORECASE)
# Test suites, and what only a compiler or a type checker reads.
_UNUSED = re.compile(r"^numpy/(.*/)?tests/|\.(pyi|lib|a|h|pxd)$")
_AMD64 = b"PE\0\0\x64\x86"

Files = dict[str, bytes]


class Unusable(Exception):
    pass


def for_windows(version: str) -> list[str]:
    return ["--platform", "win_amd64", "--python-version", version, "--only-binary", ":all:"]


def read_zip(path: Path) -> Files:
    with zipfile.ZipFile(path) as archive:
        return {item.filename: archive.read(item) for item in archive.infolist() if not item.is_dir()}


def interpreter(path: Path) -> tuple[str, Files]:
    """The embeddable Python's version and files, set to import from the zip's libraries alone."""
    try:
        files = read_zip(path)
    except zipfile.BadZipFile as error:
        raise Unusable(f"{path} is not a whole zip file.") from error
    found = [match for name in files if (match := re.fullmatch(r"(.*/)?(python3(\d+))\._pth", name))]
    folder = found[0][1] or "" if len(found) == 1 else None
    if folder is None or f"{folder}python.exe" not in files:
        raise Unusable(f"{path} is not Python's “Windows embeddable package”.")
    files = {name.removeprefix(folder): data for name, data in files.items() if name.startswith(folder)}
    stem, minor, program = found[0][2], int(found[0][3]), files["python.exe"]
    if not program.startswith(_AMD64, int.from_bytes(program[0x3C:0x40], "little")):
        raise Unusable(f"{path} is not the 64-bit (amd64) package.")
    if minor < 11:
        raise Unusable(f"{path} holds Python 3.{minor}, and medcal needs 3.11 or later.")
    files[f"{stem}._pth"] = _for_notepad(f"{stem}.zip\n.\n{LIBRARIES}\nimport site\n")
    return f"3.{minor}", files


def download(version: str, folder: Path) -> list[Path]:
    options = ["--no-deps", "--requirement", str(PINS), "--dest", str(folder), *for_windows(version)]
    if subprocess.call([*PIP, "download", *options], stdout=sys.stderr):
        raise Unusable(
            f"pip could not fetch the pinned wheels for Python {version}. They are chosen for 3.13."
        )
    return sorted(folder.glob("*.whl"))


def library(wheel: Path) -> tuple[Files, Files]:
    """A wheel's files as they are installed, and its licences."""
    files = {}
    for name, data in read_zip(wheel).items():
        name = re.sub(r"^[^/]+\.data/(purelib|platlib)/", "", name)
        if not (re.match(r"[^/]+\.data/", name) or _UNUSED.search(name)):
            files[name] = data
    about = next(data for name, data in files.items() if re.fullmatch(r"[^/]+\.dist-info/METADATA", name))
    metadata = email.message_from_string(about.decode())
    fields = ("Name", "Version", "Author", "Author-email", "Home-page", "Project-URL", "License-Expression")
    lines = [f"{field}: {value}" for field in (*fields, "License") for value in metadata.get_all(field, [])]
    lines += [line for line in metadata.get_all("Classifier", []) if line.startswith("License")]
    licences = {"ABOUT.txt": _for_notepad("\n".join(lines) + "\n")}
    for name, data in files.items():
        path = PurePosixPath(name)
        if ".dist-info/licenses/" in name or (_LICENCE.search(path.name) and path.suffix != ".py"):
            licences[re.sub(r"^[^/]+\.dist-info/(licenses/)?", "", name)] = data
    if len(licences) == 1:
        supplied = HERE / "licences" / f"{metadata['Name']}.txt"
        if not supplied.exists():
            raise Unusable(f"{wheel.name} holds no licence text. Copy it from its source to {supplied}.")
        licences["LICENSE.txt"] = supplied.read_bytes()
    return files, _under(f"{metadata['Name']}-{metadata['Version']}", licences)


def own_files() -> Files:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    return _checkout(settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"])


def contents(python: Files, wheels: Iterable[Path]) -> Files:
    program = python | _under(LIBRARIES, own_files())
    licences = {"medcal/LICENSE": (ROOT / "LICENSE").read_bytes()}
    licences |= _under("Python", {name: data for name, data in python.items() if _LICENCE.match(name)})
    for files, terms in map(library, wheels):
        program |= _under(LIBRARIES, files)
        licences |= terms
    # Named for what it holds, so that unzipping over an older copy cannot mix two versions.
    digest = hashlib.sha256()
    for name in sorted(program):
        digest.update(name.encode() + hashlib.sha256(program[name]).digest())
    folder = f"program-{digest.hexdigest()[:8]}"
    top = {
        file.name: _for_notepad(file.read_text(encoding="utf-8").replace("@PROGRAM@", folder))
        for file in (HERE / "files").iterdir()
    }
    manual = _checkout(["docs", "README.md", "README.zh.md", "LICENSE"])
    return top | _under(folder, program) | _under("licences", licences) | _under("manual", manual)


def write_zip(path: Path, files: Files) -> None:
    partial = path.with_suffix(".part")
    try:
        with zipfile.ZipFile(partial, "w") as archive:
            for name in sorted(files):
                item = zipfile.ZipInfo(name, (2000, 1, 1, 0, 0, 0))
                item.create_system, item.external_attr = 3, 0o100755 << 16
                archive.writestr(item, files[name], zipfile.ZIP_DEFLATED)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _checkout(names: Iterable[str]) -> Files:
    paths = (path for name in names for path in (ROOT / name, *(ROOT / name).rglob("*")) if path.is_file())
    found = {path.relative_to(ROOT).as_posix(): path for path in paths}
    return {name: path.read_bytes() for name, path in found.items() if not re.search(r"/(\.|__pyc)", name)}


def _under(folder: str, files: Files) -> Files:
    return {f"{folder}/{name}": data for name, data in files.items()}


def _for_notepad(text: str) -> bytes:
    return text.replace("\n", "\r\n").encode()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python run.py portable", description=__doc__)
    parser.add_argument("folder", metavar="DIR", type=Path, help="where the zip is written")
    parser.add_argument(
        "--python",
        metavar="EMBEDDABLE.zip",
        type=Path,
        required=True,
        help="Python's “Windows embeddable package (64-bit)”",
    )
    arguments = parser.parse_args()
    target = arguments.folder / f"medcal-{__version__}-windows.zip"
    try:
        version, python = interpreter(arguments.python)
        arguments.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="medcal-wheels-") as wheels:
            write_zip(target, contents(python, download(version, Path(wheels))))
    except Unusable as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"{error.filename or target}: {error.strerror}")
    print(target)


if __name__ == "__main__":
    main()
