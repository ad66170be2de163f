"""What a workbook of any format holds, and its values as text."""

from datetime import datetime, time
from typing import Any, NamedTuple

from devices.sheets.grid import Numeric, Span, check_size, tidy
from devices.sheets.number_formats import number_text

# An empty cell among the others takes memory too, though less.
_BLANKS_PER_CELL = 5
_REMEMBERED = 50_000
_MIDNIGHT = time()


class Page(NamedTuple):
    name: str
    hidden: bool
    rows: list[list[Any]]  # from A1: values, or text that is already final
    merged: list[Span]


def check_area(rows: int, columns: int) -> None:
    check_size(rows, columns, rows * columns // _BLANKS_PER_CELL)


class Texts(dict[object, str]):
    """The text of each value under one number format. A log repeats its values, so numbers are remembered."""

    def __init__(self, number_format: str = "") -> None:
        self._format = number_format

    def __missing__(self, value: object) -> str:
        if isinstance(value, (int, float)):
            text = number_text(value, self._format)
            if len(self) < _REMEMBERED:
                self[value] = text
            return text
        if isinstance(value, datetime):
            return value.isoformat(" ", "seconds") if value.time() != _MIDNIGHT else value.date().isoformat()
        return str(value)

    def of(self, value: object) -> str:
        return self.of_row([value])[0]

    def of_row(self, values: list[Any]) -> list[str]:
        return [
            self[value]
            if (kind := type(value)) is float
            else value
            if kind is Numeric
            else tidy(value)
            if kind is str
            else value
            if isinstance(value, str)
            else str(value).upper()
            if kind is bool
            else self[value]
            for value in values
        ]
