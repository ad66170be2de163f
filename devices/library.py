"""Finding, loading and checking profiles, and changing their settings."""

import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import msgspec

from devices.commands import check_commands
from devices.complaints import explain
from devices.errors import DeviceError
from devices.patterns import compile_pattern
from devices.profile import ALTERNATIVE, FORMAT, MAX_CHANNELS, Profile

SHIPPED = Path(__file__).parent / "profiles"
MAX_BYTES = 64_000

# What may be changed without editing the profile, and where each is in it.
Place = tuple[str | int, ...]
_COMMON: dict[str, Place] = {
    **{name: ("line", name) for name in ("baud", "bits", "parity", "stop", "flow", "dtr", "rts")},
    **{name: ("each", name) for name in ("unit", "min", "max")},
    **{name: ("timing", name) for name in ("timeout", "interval", "period")},
}
_TEXT: dict[str, Place] = {name: ("framing", name) for name in ("terminator", "encoding", "comma")}
_MODBUS: dict[str, Place] = {
    **{name: ("modbus", name) for name in ("address", "function", "echo")},
    **{name: ("modbus", "registers", 0, name) for name in ("start", "count", "type", "order", "scale")},
}

# Keys that format 1 lacks, by the table or list that holds them.
_SINCE_2 = {
    "": ("check", "leave", "suspects", "set", "settings"),
    **dict.fromkeys(("each", "channels"), ("scale",)),
    "line": ("dtr", "rts"),
    "framing": ("drop",),
    "timing": ("gap", "period"),
    "modbus": ("modes", "saturates"),
    **dict.fromkeys(
        ("identify", "setup", "measure"), ("channel", "units", "unless", "change", "restore", "pause")
    ),
}


def profile_files(user_folder: Path) -> dict[str, Path]:
    """Each profile's id and file. A user's file cannot take a shipped id, which records rely on."""
    found = {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}
    for path in sorted(user_folder.glob("*.toml")):
        found[f"user-{path.stem}" if path.stem in found else path.stem] = path
    return found


def find_profile(name: str, user_folder: Path) -> Profile:
    """By id, or by the path of a file."""
    files = profile_files(user_folder)
    if name not in files and not Path(name).is_file():
        raise DeviceError(
            "There is no profile “{name}”. Choose from: {known}.", name=name, known=", ".join(files)
        )
    return load_profile(files.get(name, Path(name)))


def profile_text(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise DeviceError("it is larger than {limit} bytes", limit=MAX_BYTES)
    # Notepad writes these three, the last as "ANSI" on Chinese Windows.
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("gb18030")
    return text.replace("\r\n", "\n")


def load_profile(path: Path) -> Profile:
    table: dict[str, Any] = {}
    text = ""
    try:
        text = profile_text(path)
        table = tomllib.loads(text, parse_float=Decimal)
        if table.get("format") not in range(1, FORMAT + 1):
            raise DeviceError(
                "it must begin with “format = 1” or “format = {format}”, which this medcal reads",
                format=FORMAT,
            )
        profile = msgspec.convert(table, Profile)
        if profile.format == 1 and (name := _newer_key(table)):
            raise DeviceError("“{name}” needs “format = 2”", name=name)
        return _checked(profile)
    except (OSError, ValueError, RecursionError, msgspec.ValidationError, DeviceError) as error:
        cause = explain(error, table, source=text)
        raise DeviceError("The profile {path} cannot be used: {cause}.", path=path, cause=cause) from None


def _newer_key(table: dict[str, Any]) -> str:
    for place, keys in _SINCE_2.items():
        held = table.get(place, {}) if place else table
        for key in keys:
            if any(key in one for one in (held if isinstance(held, list) else [held])):
                return f"{place}.{key}".lstrip(".")
    return 'terminator = "nul"' if table.get("framing", {}).get("terminator") == "nul" else ""


def _checked(profile: Profile) -> Profile:
    if profile.set and (profile.measure or profile.modbus or profile.check):
        raise DeviceError("a source, with “set” steps, has no “measure”, “modbus” or “check”")
    if not profile.set and bool(profile.measure) == bool(profile.modbus):
        raise DeviceError("it needs either [[measure]] steps or a [modbus] table")
    steps = (
        *profile.identify,
        *profile.setup,
        *profile.check,
        *profile.measure,
        *profile.set,
        *profile.leave,
    )
    for step in steps:
        if not (step.send or step.lines) or (step.wait and not (step.send and step.lines)):
            raise DeviceError("a step needs “send” or “reply”, and both if it has “wait”")
        "".join((step.send, *step.changes, step.restore, profile.framing.send)).encode(
            profile.framing.encoding
        )
    patterns = [
        text for step in steps for text in (*step.lines, step.wait, step.unless, *step.units.values())
    ]
    for text in (*patterns, *profile.ignore, *(rule.reply for rule in profile.reject)):
        compile_pattern(text)
    if profile.measure and not any("{value" in line for step in profile.measure for line in step.lines):
        raise DeviceError("no [[measure]] reply holds a value")
    if any(step.optional for step in profile.measure):
        raise DeviceError("a [[measure]] step cannot be optional")
    if profile.pulses and not (profile.listens or any(step.wait for step in profile.measure)):
        raise DeviceError("“pulses” needs a step with “wait”, or an old pulse would be read again")
    _check_steps(profile)
    check_commands(profile)
    _check_numbers(profile)
    return profile


def _check_steps(profile: Profile) -> None:
    """A key in the wrong list would be passed over, and its author would think it obeyed."""
    homes = {"channel": "measure", "units": "check", "unless": "setup", "change": "setup", "restore": "setup"}
    homes |= {"after": "set"}
    for name in ("identify", "setup", "check", "measure", "set", "leave"):
        for step in getattr(profile, name):
            for key, home in homes.items():
                if getattr(step, key) and home != name:
                    raise DeviceError("“{name}” belongs in a step of “{place}”", name=key, place=home)
    if (profile.modbus and profile.leave) or (profile.check and (profile.modbus or profile.listens)):
        raise DeviceError("Modbus has no “check” or “leave”, and “check” needs a [[measure]] step that sends")
    if any(not s.send or s.wait or len(s.lines) + bool(s.units) != 1 for s in profile.check):
        raise DeviceError("a “check” step needs “send”, and either one “reply” or “units”")
    for step in (step for step in profile.setup if step.restore or step.change or step.unless):
        if not (step.send and step.restore and len(step.lines) == 1) or (
            "{text}" in step.restore and not all("{text}" in one for one in step.lines[0].split(ALTERNATIVE))
        ):
            raise DeviceError(
                "a step that changes a setting needs “send”, one “reply” and a “restore” to fit"
            )
    giving = [step for step in profile.measure if step.channel or any("{value" in x for x in step.lines)]
    if any(step.channel for step in giving) and (
        profile.pulses
        or profile.timing.period
        or profile.width != len(giving)
        or any(step.channel != number or not step.send for number, step in enumerate(giving, 1))
    ):
        raise DeviceError("steps with “channel” must ask for one value each, from channel 1 up, and no pulse")
    if profile.timing.period and not (profile.measure and profile.measure[0].wait):
        raise DeviceError("“period” needs “wait” in the first [[measure]] step")


def _check_numbers(profile: Profile) -> None:
    blocks = profile.modbus.registers if profile.modbus else ()
    bounds = [
        bound for c in (profile.each, *profile.channels) for bound in (c.min, c.max) if bound is not None
    ]
    simulated = (*profile.simulator.values, profile.simulator.noise)
    suspects = (suspect.number for suspect in profile.suspects)
    scales = [c.scale for c in (profile.each, *profile.channels) if c.scale is not None]
    if not all(scales):
        raise DeviceError("“{text}” is not a usable number", text=0)
    for number in (
        *profile.sentinels,
        *suspects,
        *bounds,
        *simulated,
        *scales,
        *(block.scale for block in blocks),
    ):
        if not number.is_finite() or abs(number.adjusted()) > 40:
            raise DeviceError("“{text}” is not a usable number", text=number)
    if profile.each.min is not None and profile.each.max is not None and profile.each.min > profile.each.max:
        raise DeviceError("“min” is above “max”")
    ends = [block.start + block.count * block.width for block in blocks]
    if profile.modbus and profile.modbus.modes:
        ends.append(profile.modbus.modes.start + profile.width)
    if any(block.scale == 0 for block in blocks) or max(ends, default=0) > 65536:
        raise DeviceError("registers end at 65535, and their scale cannot be 0")
    if sum(block.count for block in blocks) > MAX_CHANNELS:
        raise DeviceError("it reads more than {limit} channels", limit=MAX_CHANNELS)
    if profile.line.flow == "xonxoff" and (blocks or profile.framing.terminator == "bswa"):
        raise DeviceError("XON/XOFF would remove bytes from binary frames")


def _places(profile: Profile) -> dict[str, Place]:
    if profile.modbus:
        places = _COMMON | _MODBUS
    elif profile.framing.terminator == "bswa":
        places = _COMMON | {"address": ("framing", "address")}
    else:
        places = _COMMON | _TEXT
    fixed_unit = bool(profile.channels or profile.each.unit)
    unused = {"unit": fixed_unit, "interval": profile.listens, "period": not profile.timing.period}
    unused |= dict.fromkeys(("min", "max"), bool(profile.channels))
    if profile.set:
        unused |= dict.fromkeys(("unit", "min", "max", "interval", "comma"), True)
    return {name: place for name, place in places.items() if not unused.get(name)}


def _holder(table: Any, place: Place) -> Any:
    for key in place[:-1]:
        table = table[key]
    return table


def settings_of(profile: Profile) -> dict[str, str]:
    """The settings that can be changed, with their present values."""
    table = msgspec.to_builtins(profile)
    values = {name: _holder(table, place)[place[-1]] for name, place in _places(profile).items()}
    values = {name: "" if value is None else value for name, value in values.items()}
    return {name: str(v).lower() if isinstance(v, bool) else str(v) for name, v in values.items()}


def setting_choices(profile: Profile, name: str) -> list[str]:
    """The values that a setting can take, if they are few."""
    *path, key = _places(profile)[name]
    holder: Any = profile
    for step in path:
        holder = holder[step] if isinstance(step, int) else getattr(holder, step)
    kind = get_type_hints(type(holder))[str(key)]
    if kind is bool:
        return ["false", "true"]
    return (
        [str(choice) for choice in get_args(kind) if choice != "bswa"] if get_origin(kind) is Literal else []
    )


def configure(profile: Profile, settings: Mapping[str, str]) -> Profile:
    places, table = _places(profile), msgspec.to_builtins(profile)
    for name, text in settings.items():
        if name not in places:
            raise DeviceError(
                "This profile has no setting “{name}”. It has: {known}.", name=name, known=", ".join(places)
            )
        _holder(table, places[name])[places[name][-1]] = None if name in ("min", "max") and not text else text
        try:
            profile = _checked(msgspec.convert(table, Profile, strict=False))
        except (ValueError, msgspec.ValidationError, DeviceError) as error:
            cause = explain(error, table, placed=False)
            if (choices := setting_choices(profile, name)) and text not in choices:
                cause = DeviceError("it must be one of {known}", known=", ".join(choices))
            raise DeviceError(
                "{name} cannot be “{text}”: {cause}.", name=name, text=text, cause=cause
            ) from None
    return profile
