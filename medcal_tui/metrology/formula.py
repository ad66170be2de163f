"""The grammar of formulas. They are read here, by hand, so that Python never sees them."""

import re
from decimal import Decimal

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow, split_number
from medcal_tui.metrology.rounding import WORKING
from medcal_tui.metrology.units import Dimension, is_known, unit

MAX_LENGTH = 1000
MAX_NESTING = 30
KEYWORDS = ("and", "or", "not")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
            (?:\s*(?:\[(?P<compound>[^\]]+)\]|(?!(?:and|or|not)\b)(?P<unit>[%°℃][^\W\d_]*|[^\W\d_]\w*)))?
        |(?P<name>[A-Za-z_][A-Za-z0-9_]*)
        |(?P<text>'[^']*'|"[^"]*")
        |(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>×−≤≥])
    )""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "×": "*", "−": "-", "≤": "<=", "≥": ">="}
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}


class Node:
    """A `number`, `text`, `name`, `operator` or `call`, with the `text` that it was read from."""

    __slots__ = ("args", "dimension", "kind", "name", "per", "shift", "table", "text", "value")

    def __init__(self, kind: str, name: str, text: str, args: tuple["Node", ...] = ()) -> None:
        self.kind, self.name, self.text, self.args = kind, name, text.strip(), args
        self.value = Decimal(0)  # of a number, in base units; its `name` is its unit
        # Filled in when the formula is checked:
        self.dimension: Dimension = ()
        self.per = ""  # the table at whose points its value differs
        self.shift = Decimal(0)  # puts a temperature on the scale of what it is combined with
        self.table = ""  # whose points or interval a function works with


def parse_formula(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise Refusal("“{text}…” is longer than {count} characters.", text=text[:20], count=MAX_LENGTH)
    parser = _Parser(narrow(text))
    node = parser.expression(0, 0)
    parser.expect("")
    return node


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.position = text.rstrip(), 0
        self._look()

    def _look(self) -> None:
        """`ahead` is the next token as written, or "" at the end."""
        self.match = _TOKEN.match(self.text, self.position)
        written = self.match[0].strip() if self.match else self.text[self.position :].strip()
        self.ahead = _SPELLINGS.get(written, written)

    def take(self) -> re.Match[str]:
        if self.match is None:
            raise self.unexpected()
        taken, self.position = self.match, self.match.end()
        self._look()
        return taken

    def expect(self, sign: str) -> None:
        if self.ahead != sign:
            raise self.unexpected()
        if sign:
            self.take()

    def unexpected(self) -> Refusal:
        rest = self.text[self.position :].lstrip()
        if not rest:
            return Refusal("“{text}” ends too soon: look for a missing bracket or value.", text=self.text)
        return Refusal(
            "“{text}” is not expected at character {position} of the formula.",
            text=rest[:20],
            position=len(self.text) - len(rest) + 1,
        )

    def expression(self, binding: int, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise Refusal("The formula is nested more than {count} deep.", count=MAX_NESTING)
        start = self.position
        left = self.operand(depth)
        while _BINDING.get(sign := self.ahead, 0) > binding:
            self.take()
            right = self.expression(_BINDING[sign] - (sign == "^"), depth + 1)
            left = Node("operator", sign, self.text[start : self.position], (left, right))
        return left

    def operand(self, depth: int) -> Node:
        start, sign = self.position, self.ahead
        if sign in (")", ",") or (sign in _BINDING and sign not in ("+", "-")):
            raise self.unexpected()
        token = self.take()
        if sign == "(":
            inner = self.expression(0, depth + 1)
            self.expect(")")
            return inner
        if sign in ("+", "-", "not"):
            inner = self.expression(3 if sign == "not" else 7, depth + 1)
            name = "negative" if sign == "-" else sign
            return inner if sign == "+" else Node("call", name, self.text[start : self.position], (inner,))
        if token["number"]:
            if (
                token["unit"]
                and (rest := re.match(r"/(\w+)", self.text[self.position :]))
                and is_known(rest[1])
            ):
                raise Refusal(
                    "In “{text}”, put the whole unit in square brackets, or spaces round the /.",
                    text=sign + rest[0],
                )
            given = unit(token["compound"] or token["unit"] or "")
            node = Node("number", given.symbol, sign)
            node.value = WORKING.multiply(split_number(token["number"])[0], given.scale)
            return node
        if token["text"]:
            return Node("text", sign[1:-1], sign)
        if self.ahead != "(":
            return Node("name", sign, sign)
        args: list[Node] = []
        while self.ahead == ("," if args else "("):
            self.take()
            args.append(self.expression(0, depth + 1))
        self.expect(")")
        return Node("call", sign, self.text[start : self.position], tuple(args))
