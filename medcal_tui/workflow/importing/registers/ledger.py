"""A row of a register's file, as details."""

import re
from collections.abc import Mapping

from devices.errors import DeviceError
from devices.sheets import dates
from devices.sheets.grid import Row, Sheet
from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.standards import parse_figures
from medcal_tui.workflow.importing import sheets
from medcal_tui.workflow.importing.registers import cells
from medcal_tui.workflow.importing.registers.accuracy import NORMAL_K, read_accuracy
from medcal_tui.workflow.importing.registers.columns import Meaning
from medcal_tui.workflow.importing.sheets import place, refusal_at
from medcal_tui.workflow.registers.standards import CERTIFICATE

_DATES = ("date", "valid_until")
_YEARS = re.compile(r"年|y(?:ea)?r|\dy|annual", re.IGNORECASE)
_MOST_YEARS = 5


class UnclearDates(Refusal):
    """Day and month could be either way round."""


def is_unclear_date(problem: object) -> bool:
    """Whether a refusal comes of a date whose day and month could be either way round."""
    inner = isinstance(problem, Refusal) and problem.values.get("problem")
    return isinstance(problem, UnclearDates) or (bool(inner) and is_unclear_date(inner))


class Ledger:
    """Reads a row in the light of the others: they show how dates are ordered, and what intervals count."""

    def __init__(
        self,
        sheet: Sheet,
        header: Row,
        columns: Mapping[int, Meaning],
        rows: list[Row],
        order: str,
        notes: list[Message],
    ) -> None:
        self.sheet, self.header, self.columns, self.rows, self.notes = sheet, header, columns, rows, notes
        texts = {one.detail.name: {row.cell(index) for row in rows} for index, one in columns.items()}
        shown = {name: dates.shown_order(texts.get(name, ())) for name in _DATES}
        either = dates.shown_order(text for name in _DATES for text in texts.get(name, ()))
        self._orders = {name: order or shown[name] or either for name in _DATES}
        self._in_months = any(
            re.search("(?i)month|月", header.cell(i))
            for i, one in columns.items()
            if one.detail.name == "interval"
        )
        self._told = False
        self._in_years = next((text for text in sorted(texts.get("interval", ())) if _YEARS.search(text)), "")

    def given(self, row: Row) -> dict[str, str]:
        given: dict[str, str] = {}
        unusable: list[Refusal] = []
        for index, meaning in self.columns.items():
            where = place(self.sheet, row, index, self.header.cell(index))
            try:
                sheets.require_computed(row.cell(index))
                details = self._details(meaning, row.cell(index), where)
            except (Refusal, DeviceError) as problem:
                if meaning.detail.section != "figures":
                    raise refusal_at(where, problem) from None
                unusable.append(refusal_at(where, problem))
                continue
            for name, text in details.items():
                if text and given.get(name) not in (None, "", text):
                    clash = Message(
                        "“{text}” contradicts “{other}” in this row.", text=text, other=given[name]
                    )
                    raise refusal_at(where, clash)
                given[name] = text or given.get(name, "")
        return self._with_usable_figures(row, given, unusable)

    def _with_usable_figures(
        self, row: Row, given: dict[str, str], unusable: list[Refusal]
    ) -> dict[str, str]:
        """A certificate goes in whole or not at all, so that the mended file can be imported again."""
        where = place(self.sheet, row)
        if (level := given.pop("p", "")) and not given.get("k"):
            given["k"] = NORMAL_K[level]
            note = Message("U{level} has no k, and is taken as normal: k = {k}.", level=level, k=given["k"])
            self.notes.append(Message("{place}: {problem}", place=where, problem=note))
        certified = {name: text for name, text in given.items() if name in CERTIFICATE and text}
        try:
            if certified and not unusable:
                parse_figures(
                    {n: text for n, text in certified.items() if CERTIFICATE[n].section == "figures"}
                )
        except Refusal as problem:
            unusable.append(refusal_at(where, problem))
        if not unusable:
            return given
        self.notes.append(
            Message(
                "{problem} “{serial}” is imported without this certificate.",
                problem=unusable[0],
                serial=given["serial"],
            )
        )
        return {name: text for name, text in given.items() if name not in CERTIFICATE}

    def _details(self, meaning: Meaning, cell: str, where: Message) -> dict[str, str]:
        name, more = meaning.detail.name, dict[str, str]()
        if name == "accuracy_class" and re.search("[±%]", cell):
            meaning, name = meaning._replace(detail=CERTIFICATE["mpe"]), "mpe"
        if name in ("mpe", "U") and not cells.is_placeholder(cell):
            name, cell, more = read_accuracy(meaning, cell)
        text = cells.detail_text(name, cell, meaning.unit)
        if name in _DATES and text:
            text = self._date(text, self._orders[name])
        small = name == "interval" and text.isdecimal() and int(text[:9]) <= _MOST_YEARS
        if small and not self._in_months:
            self._check_months(text, where)
        CERTIFICATE.get(name, meaning.detail).parse(text)
        return {name: text, **more}

    def _check_months(self, text: str, where: Message) -> None:
        if self._in_years:
            raise Refusal(
                "“{text}” may be months or years, as the column also has “{other}”. Give it its unit.",
                text=text,
                other=self._in_years,
            )
        note = Message("“{text}” is taken as months. For years, put the unit in the heading.", text=text)
        if not self._told:
            self._told = True
            self.notes.append(Message("{place}: {problem}", place=where, problem=note))

    @staticmethod
    def _date(text: str, order: str) -> str:
        try:
            return dates.parse_date(text, order).isoformat()
        except DeviceError as error:
            if "first" not in error.values:
                raise
            raise UnclearDates(
                "“{text}” could be {first} or {second}. Write it year first, or give --dates dmy or mdy.",
                **error.values,
            ) from None
