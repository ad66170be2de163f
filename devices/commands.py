"""The commands that set a source: `NSRA={heart_rate:03}` with 60 is `NSRA=060`."""

import re
from collections.abc import Mapping
from decimal import Decimal

from msgspec.structs import replace

from devices.errors import DeviceError, Rejected
from devices.profile import Profile, Step

# A name, then perhaps a sign, a width to fill with zeros, and decimals.
FIELD = re.compile(r"\{([A-Za-z]\w*)(?::(\+?)(0[1-9])?(?:\.(\d)f?|d)?)?\}")


def names_in(step: Step) -> set[str]:
    return {found[1] for found in FIELD.finditer(step.send)} | {step.after} - {""}


def is_command_of(step: Step, command: str) -> bool:
    fixed = FIELD.split(step.send)[:: FIELD.groups + 1]
    return bool(re.fullmatch(r"[-+]?[\d.]+".join(map(re.escape, fixed)), command))


def check_commands(profile: Profile) -> None:
    for step in profile.set:
        if not (step.send and step.lines and names_in(step)) or step.wait:
            raise DeviceError("a “set” step needs “reply”, and “send” with a setting in it or else “after”")
        if "{" in FIELD.sub("", step.send):
            raise DeviceError(
                "write a setting in “{text}” as in “{example}”", text=step.send, example="{rate:03}"
            )
    sent = {found[1] for step in profile.set for found in FIELD.finditer(step.send)}
    named = {name for step in profile.set for name in names_in(step)}
    if odd := (sent ^ profile.settings.keys()) | (named - sent):
        raise DeviceError("“{name}” must be both in “settings” and in a “set” step", name=min(odd))


def can_set(profile: Profile, names: set[str]) -> bool:
    """Whether its commands cover all of these, and need no other."""
    steps = (step for step in profile.set if names_in(step) <= names and not step.optional)
    return bool(names) and names == {found[1] for step in steps for found in FIELD.finditer(step.send)}


def commands(profile: Profile, values: Mapping[str, Decimal]) -> tuple[Step, ...]:
    """In the profile's order. A value is sent exactly, or not at all."""

    def written(found: re.Match[str]) -> str:
        name, sign, width, places = found.groups("")
        value = values[name]
        digits = places or ("0" if width or found[0].endswith("d}") else "")
        text = format(value.normalize(), f"{sign}{width}{'.' * bool(digits)}{digits}f")
        if Decimal(text) != value:
            raise Rejected(
                "The instrument cannot be set to exactly {value}.",
                value=f"{value:f} {profile.settings[name]}".strip(),
            )
        return text

    steps = (step for step in profile.set if names_in(step) <= values.keys())
    return tuple(replace(step, send=FIELD.sub(written, step.send)) for step in steps)
