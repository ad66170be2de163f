"""Choose the versions that go into the zip, and rewrite pins.txt.

Usage: python run.py pins
"""

import json
import subprocess
import sys
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tools.portable.build import PINS, PIP, ROOT, for_windows

EXTRAS = ("pdf",)
PYTHON = "3.13"
# Later releases call ucrtbase.crealf, which Wine 8 lacks, so they could not be tested.
HELD = ("numpy==2.2.1",)
# sqlite-utils wants it for a command of its own, which medcal never runs.
LEFT_OUT = ("pip",)
WINDOWS = {
    "os_name": "nt",
    "sys_platform": "win32",
    "platform_system": "Windows",
    "platform_machine": "AMD64",
    "python_version": PYTHON,
    "python_full_version": f"{PYTHON}.0",
}


def on_windows(lines: list[str], extras: tuple[str, ...] = ()) -> list[Requirement]:
    """The requirements that apply there, without their markers."""
    found = []
    for requirement in map(Requirement, lines):
        marker, requirement.marker = requirement.marker, None
        if not marker or any(marker.evaluate(WINDOWS | {"extra": extra}) for extra in ("", *extras)):
            found.append(requirement)
    return found


def wanted() -> list[Requirement]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    return on_windows([*project["dependencies"], *extras, *HELD])


def resolve() -> dict[str, str]:
    """pip reads markers as for the system it runs on, so what Windows alone needs is asked for by name."""
    asked = set(wanted())
    while True:
        options = ["--dry-run", "--ignore-installed", "--report", "-", "--target", "unused"]
        command = [*PIP, "install", *options, *for_windows(PYTHON), *sorted(map(str, asked))]
        report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        chosen = {canonicalize_name(item["metadata"]["name"]): item["metadata"] for item in report["install"]}
        needed, waiting = set[Requirement](), wanted()
        while waiting:
            if (requirement := waiting.pop()) not in needed and requirement.name not in LEFT_OUT:
                needed.add(requirement)
                metadata = chosen.get(canonicalize_name(requirement.name), {})
                waiting += on_windows(metadata.get("requires_dist", []), tuple(requirement.extras))
        names = {canonicalize_name(requirement.name) for requirement in needed}
        if names <= set(chosen):
            return {name: chosen[name]["version"] for name in sorted(names)}
        asked |= needed


if __name__ == "__main__":
    try:
        lines = [f"{name}=={version}\n" for name, version in resolve().items()]
    except subprocess.CalledProcessError:
        sys.exit("pip found no such set of Windows wheels. pins.txt is unchanged.")
    heading = "# What the Windows zip holds. `python run.py pins` rewrites this file.\n"
    PINS.write_text(heading + "".join(lines), encoding="ascii", newline="\n")
