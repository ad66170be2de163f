"""From TOML to the model's types, finding every wrong key and value rather than only the first."""

import re
import types
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from typing import Any, Literal

import msgspec

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.limits import Limit, parse_limit
from medcal_tui.metrology.numbers import parse_number
from medcal_tui.procedures.layout import suggestion
from medcal_tui.procedures.model import FORMAT
from medcal_tui.procedures.text import Text

Place = tuple[str | int, ...]
MAX_ITEMS = 200
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_LINE = re.compile(rf"\s*(\[\[?)?\s*({_KEY}(?:\s*\.\s*{_KEY})*)\s*(?(1)\]|=)")


class Problems:
    """What is wrong with a file, each with the path of its key."""

    def __init__(self, version: int = FORMAT) -> None:
        self.version = version  # of the file's format
        self.found: list[tuple[Place, Refusal]] = []
        self.built = True  # every value that matters to formulas could be read

    def add(self, place: Place, problem: Refusal) -> None:
        self.found.append((place, problem))

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        try:
            yield
        except Refusal as problem:
            self.add(place, problem)

    def located(self, source: str) -> list[Message]:
        """In the order of the file, each with its line."""
        lines, messages = _lines(source), []
        for place, problem in self.found:
            line = next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), 1)
            key = ".".join(str(part + 1) if isinstance(part, int) else part for part in place)
            messages.append(
                (line, Message("line {line}, {key}: {problem}", line=line, key=key, problem=problem))
            )
        return [message for _, message in sorted(messages, key=lambda pair: pair[0])]


def _lines(source: str) -> dict[Place, int]:
    lines: dict[Place, int] = {}
    counts: dict[str, int] = {}
    table: Place = ()
    quoted = False
    for number, line in enumerate(source.split("\n"), 1):
        if not quoted and (match := _LINE.match(line)):
            keys = [key.strip("\"'") for key in re.findall(_KEY, match[2])]
            if match[1] == "[[":
                counts[match[2]] = counts.get(match[2], -1) + 1
                table = (*keys, counts[match[2]])
            elif match[1]:
                table = tuple(keys)
            place = table if match[1] else (*table, *keys)
            for length in range(1, len(place) + 1):
                lines.setdefault(place[:length], number)
        quoted ^= (line.count('"""') + line.count("'''")) % 2 == 1
    return lines


@cache
def _keys(kind: Any) -> dict[str, tuple[Any, bool]]:
    """Each key of a section: its type, and whether it is required."""
    derived = getattr(kind, "derived", ())
    return {f.name: (f.type, f.required) for f in msgspec.structs.fields(kind) if f.name not in derived}


def build(kind: Any, data: object, place: Place, problems: Problems) -> Any:
    """`data` as a `kind`. What it returns is of use only while `problems.built` holds."""
    try:
        if type(kind) is types.UnionType or typing.get_origin(kind) is typing.Union:
            kind = typing.get_args(kind)[0]
        origin = typing.get_origin(kind)
        if origin in (dict, tuple):
            return _collection(kind, data, place, problems)
        if origin is None and issubclass(kind, msgspec.Struct):
            return _section(kind, _expect(data, dict), place, problems)
        return _value(kind, data, str(place[-1]))
    except Refusal as problem:
        problems.add(place, problem)
        problems.built &= kind is Limit
        return None


def _collection(kind: Any, data: object, place: Place, problems: Problems) -> Any:
    listed = typing.get_origin(kind) is tuple
    items = _expect(data, list if listed else dict)
    if len(items) > MAX_ITEMS:
        raise Refusal("There are more than {count} entries.", count=MAX_ITEMS)
    if listed:
        return tuple(build(kind.__args__[0], item, (*place, i), problems) for i, item in enumerate(items))
    built = {name: build(kind.__args__[1], item, (*place, name), problems) for name, item in items.items()}
    for name, item in built.items():
        if place[-1] != "choices" and not _NAME.fullmatch(name):
            problem = Refusal(
                "“{name}” cannot be a name: use a letter, then letters, digits or _.", name=name
            )
            problems.add((*place, name), problem)
        if hasattr(item, "id"):
            item.id = name
    return built


def _section(kind: Any, data: dict[str, Any], place: Place, problems: Problems) -> Any:
    keys, values = _keys(kind), {}
    for key, item in data.items():
        if (needed := getattr(kind, "since", {}).get(key, 1)) > problems.version:
            problems.add((*place, key), Refusal("This key needs format = {count} at the top.", count=needed))
        if key in keys:
            values[key] = build(keys[key][0], item, (*place, key), problems)
        else:
            problems.add(
                (*place, key),
                Refusal("“{name}” is not a key here. {hint}", name=key, hint=suggestion(key, keys)),
            )
    for key, (_, required) in keys.items():
        if required and key not in values:
            problems.add((*place, key), Refusal("This key is missing: add {name} = …", name=key))
            values[key], problems.built = None, False
    return kind(**values)


def _value(kind: Any, data: object, key: str) -> Any:
    if typing.get_origin(kind) is Literal:
        if data not in kind.__args__ or type(data) is not type(kind.__args__[0]):
            choices = ", ".join(map(str, kind.__args__))
            raise Refusal("“{text}” is not one of: {choices}.", text=data, choices=choices)
        return data
    if kind is Text:
        return _text(data)
    if kind in (bool, int):
        return _expect(data, kind)
    # A number may stand without quotes where a formula or a limit is expected.
    text: str = parse_number(str(data)) if type(data) in (int, Decimal) else _expect(data, str)
    if kind is Decimal:
        return Decimal(parse_number(text))
    if kind is Limit:
        return parse_limit(text)
    return units.unit(text).symbol if key in ("unit", "reference_unit") else text


def _text(data: object) -> Text:
    both = {"en": data} if isinstance(data, str) else data
    if (
        not isinstance(both, dict)
        or both.keys() - {"en", "zh"}
        or not all(isinstance(x, str) for x in both.values())
    ):
        raise Refusal("Write this as {example}.", example='{ en = "…", zh = "…" }')
    text = Text(**{code: " ".join(words.split()) for code, words in both.items()})
    if not text:
        raise Refusal("The text is empty.")
    return text


def _expect(data: object, kind: type) -> Any:
    if type(data) is not kind:
        expected = {
            str: Message("text in quotes"),
            int: Message("a whole number"),
            bool: Message("true or false"),
            list: Message("a list in [ ]"),
            dict: Message("a section with keys of its own"),
        }
        raise Refusal("“{text}” should be {expected}.", text=str(data)[:40], expected=expected[kind])
    return data
