"""The cells of a file's table, with a cursor."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.ui.kit.text import Cell, clickable, fit, join, scroll_bar, scrolled, width_of
from medcal_tui.ui.kit.view import Key
from medcal_tui.workflow.importing.readings.draft import ImportDraft
from medcal_tui.workflow.importing.sheets import column_letter, shortened

_WIDEST = 26
_SAMPLE = 50


class SheetView:
    def __init__(self, draft: ImportDraft) -> None:
        self._draft, self._block = draft, draft.block
        self._count = max(self._block.width(), 1)
        self.column = min((*self._block.unclear, *self._block.targets), default=0)
        self._row = self._top = self._left = 0
        self._page = 10

    def row_number(self) -> int:
        return self._block.rows[self._row].number if self._block.rows else 1

    def cursor_text(self) -> str:
        if not self._block.rows:
            return ""
        row = self._block.rows[self._row]
        return f"{self._block.place(row, self.column)}  {shortened(row.cell(self.column), 200)}"

    def press(self, key: Key) -> bool:
        count = len(self._block.rows)
        down = {
            "up": -1,
            "down": 1,
            "pageup": -self._page,
            "pagedown": self._page,
            "home": -count,
            "end": count,
        }
        across = {"left": -1, "right": 1, "tab": 1, "shift+tab": -1}
        self._row = max(0, min(self._row + down.get(key.name, 0), count - 1))
        self.column = max(0, min(self.column + across.get(key.name, 0), self._count - 1))
        return key.name in down or key.name in across

    def draw(self, width: int, height: int) -> list[Text]:
        block = self._block
        heads = [row for row in (block.header, *block.subheads) if row.cells]
        self._page = room = max(height - 2 - len(heads), 1)
        self._top = scrolled(self._top, self._row, len(block.rows), room)
        rows = block.rows[self._top : self._top + room]
        digits = len(str(max(block.sheet.rows[-1].number, len(block.rows) + 1)))
        margin = digits + len(str(self._draft.at_row + len(self._draft.taken))) + 8
        widths = self._visible(
            width - margin - 1, [row.cells for row in (*heads, *block.rows[:_SAMPLE], *rows)]
        )

        def line(start: str, cells: Sequence[Cell]) -> Text:
            fitted = (fit(cell, size) for cell, size in zip(cells, widths.values(), strict=True))
            return join(fit(start, margin - 3, style="dim"), (" │ ", "rule"), join(*fitted, gap="  "))

        letters = line("‹".rjust(margin - 3) if self._left else "", [self._letter(i) for i in widths])
        lines = [
            join(fit(letters, width - 1), "›" if max(widths) < self._count - 1 else ""),
            line("", [self._target(index) for index in widths]),
            *(
                line(f"  {row.number:>{digits}}", [Text(row.cell(i), "strong") for i in widths])
                for row in heads
            ),
        ]
        body = []
        for at, row in enumerate(rows, self._top):
            to = self._draft.taken.get(row.number)
            start = f"{'▸' if at == self._row else ' '} {row.number:>{digits}}{f' → {to}' if to else ''}"
            styles = {i: "" if to and i in block.targets else "dim" for i in widths}
            styles |= {self.column: "selected"} if at == self._row else {}
            cells = [
                clickable(
                    fit(Text(shortened(row.cell(i), _WIDEST), styles[i]), size), partial(self._go, at, i)
                )
                for i, size in widths.items()
            ]
            body.append(line(start, cells))
        return lines + scroll_bar(body, self._top, len(block.rows), lambda at: self._go(at, self.column))

    def _go(self, row: int, column: int) -> None:
        self._row, self.column = row, column

    def _letter(self, index: int) -> Text:
        letter = column_letter(index)
        return Text(f"[{letter}]", "accent") if index == self.column else Text(letter, "dim")

    def _target(self, index: int) -> Text:
        if target := self._block.targets.get(index):
            return Text(target.column.name, "good")
        return Text("??", "bad") if index in self._block.unclear else Text(_("ignored"), "dim")

    def _visible(self, room: int, rows: Sequence[Sequence[str]]) -> dict[int, int]:
        """The columns that fit, the cursor's among them, with their widths."""
        self._left = min(self._left, self.column)
        while True:
            widths: dict[int, int] = {}
            for index in range(self._left, self._count):
                cells = [row[index][:_WIDEST] for row in rows if index < len(row)]
                size = min(max(4, width_of(self._target(index)), *map(width_of, cells)), _WIDEST)
                if widths and sum(widths.values()) + 2 * len(widths) + size > room:
                    break
                widths[index] = size
            if self.column in widths:
                return widths
            self._left += 1
