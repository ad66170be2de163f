"""A procedure's formulas in mathematical notation: as a tree to typeset, and as one line of text."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from medcal_tui.metrology import units
from medcal_tui.metrology.formula import COMPARISONS, Node, parse_formula
from medcal_tui.procedures.model import Procedure

# How tightly each kind of term holds together.
_OR, _AND, _RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(7)
_LEVELS = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(COMPARISONS, _RELATION),
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
}
_SIGNS = {"-": "−", "*": "·", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "and": "∧", "or": "∨"}
_LETTERS = {
    units.unit(symbol).dimension: letter
    for letter, symbols in {
        "t": "°C K °F s",
        "L": "dB",
        "P": "W",
        "E": "J",
        "f": "Hz",
        "l": "m",
        "p": "Pa",
        "m": "g",
        "V": "V L",
        "I": "A",
        "R": "Ω",
        "q": "L/h",
        "v": "m/s",
        "H": "%RH",
    }.items()
    for symbol in symbols.split()
}
# The functions that stand for an error of value zero, and the index of each one's δ.
ERRORS = {"standard": "std", "repeatability": "rep", "scatter": "sc", "resolution": "res"}


class Term(NamedTuple):
    tree: Any  # upright text, or a list of its kind and its parts: see docs/laboratory/templates.md
    text: str
    level: int = _ATOM


def upright(text: str) -> Term:
    return Term(text, text)


def sign(character: str) -> Term:
    return Term(["sign", character], f" {character} ")


def row(*terms: Term, level: int = _ATOM) -> Term:
    return Term(["row", *(term.tree for term in terms)], "".join(term.text for term in terms), level)


def letter(character: str, index: str = "") -> Term:
    base = ["letter", character]
    if not index:
        return Term(base, character)
    return Term(["index", base, index.replace("_", " ")], f"{character}_{index}")


def listed(terms: Iterable[Term]) -> Term:
    return row(*[part for term in terms for part in (Term(["comma"], ", "), term)][1:])


def _fenced(term: Term, left: str = "(", right: str = ")") -> Term:
    # Brackets that grow allow no line to break inside them, so only a fraction gets those.
    kind = "fenced" if "'fraction'" in repr(term.tree) or left == "|" else "row"
    return Term([kind, ["sign", left], term.tree, ["sign", right]], f"{left}{term.text}{right}")


def _held(term: Term, level: int) -> Term:
    return term if term.level >= level else _fenced(term)


class Notation:
    """Gives each name a symbol, and remembers those that were used."""

    def __init__(self, procedure: Procedure) -> None:
        self.procedure = procedure
        self.names: dict[tuple[str, str], Term] = {}  # by "name" or "result", and id
        self.functions: dict[str, Term] = {}  # each as it looks when applied to x

    def of(self, formula: str) -> Term:
        return self._term(parse_formula(formula))

    def result(self, name: str) -> Term:
        return letter("y", name)

    def symbol(self, name: str) -> Term:
        if ("name", name) not in self.names:
            wanted = self._natural(name)
            taken = wanted.text in (term.text for term in self.names.values())
            self.names["name", name] = letter("z", name) if taken else wanted
        return self.names["name", name]

    def _natural(self, name: str) -> Term:
        procedure = self.procedure
        if name == "pi":
            return upright("π")
        if name in procedure.components:
            return letter("δ", name)
        # The author's own symbol, such as t1, tm or l_s. The letters that a budget uses stay free.
        if own := re.fullmatch(r"([A-Za-z])(?:_(\w+)|(\d+|[A-Za-z]))|([^\WUukcsnxy])", name):
            return letter(own[1] or own[4], own[2] or own[3] or "")
        kinds = (procedure.series, procedure.parameters, procedure.conditions)
        if part := next((kind[name] for kind in kinds if name in kind), None):
            return letter(_LETTERS.get(units.unit(part.unit).dimension, "x"), name)
        return letter("w", name) if name in procedure.quantities else upright(name)

    def _term(self, node: Node) -> Term:
        if node.kind == "name":
            return self.symbol(node.name)
        if node.kind == "call":
            return self._call(node)
        if node.kind == "operator" and len(node.args) == 2:
            return self._operation(node.name, *map(self._term, node.args))
        if node.kind == "number":
            text = re.sub(r"\s*\[(.*)\]", r" \1", node.text)
            return Term(text, text, _PRODUCT if node.name else _ATOM)
        # Text, and whatever else a formula may hold, stands as it was written.
        return upright(node.text) if node.kind == "text" else _fenced(upright(node.text))

    def _operation(self, name: str, left: Term, right: Term) -> Term:
        if name == "/":
            text = f"{_held(left, _PRODUCT).text} / {_held(right, _POWER).text}"
            return Term(["fraction", left.tree, right.tree], text, _PRODUCT)
        if name == "^":
            base = _held(left, _ATOM)
            return Term(["power", base.tree, right.tree], f"{base.text}^{_held(right, _ATOM).text}", _POWER)
        if (level := _LEVELS.get(name)) is None:
            return _fenced(row(_held(left, _ATOM), upright(f" {name} "), _held(right, _ATOM)))
        first = _held(left, level + (level == _RELATION))
        return row(first, sign(_SIGNS.get(name, name)), _held(right, level + 1), level=level)

    def _call(self, node: Node) -> Term:
        name, single = node.name, len(node.args) == 1
        plain = single and node.args[0].kind == "name"
        if name == "result" and plain:
            return self.names.setdefault(("result", node.args[0].name), self.result(node.args[0].name))
        parts = [self._term(argument) for argument in node.args]
        if name == "negative":
            return row(Term(["sign", "−"], "−"), _held(parts[0], _PRODUCT), level=_SUM)
        if name == "abs" and single:
            return _fenced(parts[0], "|", "|")
        if name == "sqrt" and single:
            return Term(["root", parts[0].tree], f"√({parts[0].text})")
        if name == "mean" and plain:
            return self._noted(name, _barred(parts[0]), _barred(letter("x")))
        head = letter("δ", ERRORS[name]) if name in ERRORS else upright(name)
        self.functions.setdefault(f"{name}()", row(head, _fenced(letter("x"))))
        return row(head, _fenced(listed(parts)))

    def _noted(self, name: str, term: Term, example: Term) -> Term:
        self.functions.setdefault(name, example)
        return term


def _barred(term: Term) -> Term:
    text = f"{term.text[0]}\u0304{term.text[1:]}"
    if term.tree[0] == "index":
        return Term(["index", ["bar", term.tree[1]], term.tree[2]], text)
    return Term(["bar", term.tree], text)
