"""What tomllib and msgspec say of a bad profile, as messages that can be translated."""

import re
import tomllib
from typing import Any

from devices.errors import DeviceError


def explain(error: Exception, table: dict[str, Any], *, placed: bool = True, source: str = "") -> DeviceError:
    """`table` is as much of the profile as could be read, and `source` is its text."""
    text = str(error)
    match error:
        case DeviceError():
            return error
        case OSError():
            return DeviceError("the file cannot be read")
        case UnicodeDecodeError():
            return DeviceError("it must be saved as UTF-8")
        case UnicodeEncodeError():
            return DeviceError("“{text}” cannot be sent in this encoding", text=error.object)
        case tomllib.TOMLDecodeError() | RecursionError():
            if at := re.search(r"at line (\d+), column (\d+)", text):
                line = source.split("\n")[int(at[1]) - 1]
                if not line[int(at[2]) - 1 : int(at[2])].isascii() or re.search(r"[“”‘’]\W*$", line):
                    return DeviceError(
                        "line {line}, “{text}”, is not TOML. Outside quotes, write only ASCII letters and "
                        "punctuation. Quotes must be straight",
                        line=at[1],
                        text=line[max(int(at[2]) - 41, 0) :][:80].strip(),
                    )
                return DeviceError("it is not TOML at line {line}, column {column}", line=at[1], column=at[2])
            return DeviceError("a bracket or a quotation mark is never closed")
    said, _, where = text.partition(" - at `$")
    place = where.strip(".`")
    if key := re.fullmatch(r"Object (contains unknown|missing required) field `(.*)`", said, re.DOTALL):
        name = f"{place}.{key[2]}".lstrip(".")
        if key[1] == "contains unknown":
            return DeviceError("there is no key “{name}”", name=name)
        return DeviceError("the key “{name}” is missing", name=name)
    if not placed:
        return _wanted(said)
    value = str(_value(table, place))[:60]
    return DeviceError("{place} cannot be “{text}”: {cause}", place=place, text=value, cause=_wanted(said))


def _value(table: Any, place: str) -> object:
    # msgspec does not say which key of `units` it means.
    for key in re.findall(r"\w+", place):
        table = table[int(key)] if isinstance(table, list) else table[key]
    return table


def _wanted(said: str) -> DeviceError:
    if bound := re.search(r"(of length )?([<>]=? \S+)", said if said.startswith("Expected") else ""):
        if bound[1]:
            return DeviceError("its length must be {bound}", bound=bound[2])
        return DeviceError("it must be {bound}", bound=bound[2].removesuffix(".0"))
    kind = re.match(r"Expected `(\w+)|Invalid (decimal)", said)
    match kind and (kind[1] or kind[2]):
        case "int":
            return DeviceError("it must be a whole number")
        case "float" | "decimal":
            return DeviceError("it must be a number")
        case "bool":
            return DeviceError("it must be true or false")
        case "str":
            return DeviceError("it must be text in quotation marks")
        case "array":
            return DeviceError("it must be a list in square brackets")
        case "object":
            return DeviceError("it must be a table of keys")
    return DeviceError("it is not one of the choices")
