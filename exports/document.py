"""A finished document: every word and figure is already text, so laying it out needs no other knowledge."""

import unicodedata
from typing import Any, Literal

import msgspec
from msgspec import UNSET, UnsetType

# One text, or its Chinese and its English.
Words = str | tuple[str, str]


class Paragraph(msgspec.Struct, tag="paragraph"):
    text: Words


class Fields(msgspec.Struct, tag="fields"):
    """Labels, each with its value."""

    rows: list[tuple[Words, Words]]


class Table(msgspec.Struct, tag="table"):
    header: list[Words]
    rows: list[list[Words]]
    # `<`, `^` or `>` for each column.
    align: str
    caption: Words = ""
    # Parallel to `rows`: a tree to typeset in place of a cell's text, or None.
    formulas: list[list[Any]] | UnsetType = UNSET


Block = Paragraph | Fields | Table


class Section(msgspec.Struct):
    """`id` is the same in every language, so that a template can place a section."""

    id: str
    title: Words
    blocks: list[Block]


INK = "ink"  # in place of an image: a marked place


class Look(msgspec.Struct, kw_only=True):
    """What is not text. An image is given by its file's name, and is empty if there is none."""

    logo: str = ""
    mark: str = ""
    seal: str = ""
    seal_label: Words = ""
    # For each row of the section `people`, one for each person who signs there.
    signatures: list[list[str]] = []
    qr: list[str] = []
    fingerprint: str = ""
    fingerprint_label: Words = ""

    def images(self) -> set[str]:
        return {self.logo, self.mark, self.seal, *(name for row in self.signatures for name in row)} - {
            "",
            INK,
        }


class Document(msgspec.Struct, kw_only=True):
    """What is unset stays out of the JSON, so an old template gets just what it always did."""

    format: Literal[1] = 1
    kind: Literal["certificate", "record", "notice", "summary", "form"]
    language: str
    title: Words
    laboratory: Words
    number_label: Words
    number: Words
    # ISO date, for the PDF's metadata.
    date: str
    # Short stamps such as DRAFT for every page, and the sentences that explain them.
    marks: list[Words]
    notices: list[Words]
    sections: list[Section]
    # Holds `{page}` and `{pages}`.
    page_label: Words
    end_mark: Words
    look: Look | UnsetType = UNSET


def lines(words: Words) -> tuple[str, ...]:
    """The text in each of its languages."""
    return (words,) if isinstance(words, str) else tuple(words)


def bilingual(chinese: Document, english: Document) -> Document:
    """Join two versions of one document. Figures and names, being the same in both, stand once."""
    joined = _join(msgspec.to_builtins(chinese), msgspec.to_builtins(english))
    return msgspec.convert(joined | {"language": "both"}, Document)


def _join(first: Any, second: Any) -> Any:
    if isinstance(first, dict):
        return {key: _join(value, second[key]) for key, value in first.items()}
    if isinstance(first, list | tuple):
        return [_join(*pair) for pair in zip(first, second, strict=True)]
    return first if _bare(first) == _bare(second) else [first, second]


def _bare(value: object) -> str:
    """Chinese brackets and spacing alone do not make a second version."""
    return unicodedata.normalize("NFKC", str(value)).replace(" ", "")
