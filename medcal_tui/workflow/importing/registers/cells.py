"""One cell of a register's file, as the text of a detail."""

import re
from contextlib import suppress
from decimal import Decimal
from unicodedata import normalize

from exports.spreadsheet import unescape
from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import narrow, parse_number, shortest
from medcal_tui.workflow.importing import sheets

FIGURES = ("range", "mpe", "U", "drift", "corrections")
_ERROR = re.compile(r"#(?:N/A|NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|#+)")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d|\dE\+\d\d")
_ANSWERS = {"是": "yes", "否": "no", "y": "yes", "n": "no", "true": "yes", "false": "no"}
_PLACEHOLDER = re.compile(
    r"[(]?(?:暂?无|没有|不详|未知|待[查定补填]|空|缺|n/a|n\.a\.|none|nil|null|unknown|tb[dc]|missing|[?*\\_]+)[)]?",
    re.IGNORECASE,
)
_NO_SERIAL = re.compile(
    r"[^\da-z]*|na|no (?:serial|s/?n|number|label).*|not \D+|illegible|x{3,}", re.IGNORECASE
)


def is_placeholder(cell: str) -> bool:
    return sheets.is_blank_mark(cell) or bool(_PLACEHOLDER.fullmatch(narrow(cell)))


def is_no_serial(cell: str) -> bool:
    return is_placeholder(cell) or bool(_NO_SERIAL.fullmatch(narrow(cell)))


def is_several(cell: str) -> bool:
    """`B001、B002` or `B001~B005`. A slash, a hyphen or a space may be part of one number, as in 2024/001."""
    text = narrow(cell)
    if re.search(r"\w\s*(?:[、;,~至和及&\n]| and )\s*\w", text) and not _ROUNDED.fullmatch(text):
        return True
    parts = re.split(r" *[/ ] *", text)
    if len(parts) == 1:
        parts = text.split("-")
    shapes = {re.sub(r"\d", "0", part) for part in parts}
    return len(parts) > 1 and len(shapes) == 1 and bool(re.fullmatch(r"[A-Za-z].*00|0{6,}", shapes.pop()))


def detail_text(name: str, cell: str, unit: str) -> str:
    """`unit` is what the column's heading gives its bare numbers."""
    sheets.require_computed(cell)
    if _ERROR.fullmatch(cell):
        raise Refusal("“{text}” is a spreadsheet's error, not a value.", text=cell)
    if name in ("serial", "number", "asset") and _ROUNDED.fullmatch(cell):
        raise Refusal(
            "“{text}” has been rounded by a spreadsheet. Format the column as text, and type it again.",
            text=cell,
        )
    if is_placeholder(cell):
        return ""
    text = " ".join(normalize("NFC", unescape(cell)).split())
    if name == "retired":
        return _ANSWERS.get(text.lower(), text)
    if name == "interval":
        with suppress(Refusal):  # a program's export may write 12 as 12.0
            text = shortest(Decimal(parse_number(text)))
    if unit and (name in FIGURES or name == "interval") and not re.fullmatch(r"k *=.*", unit):
        return "; ".join(_with_unit(part.strip(), unit) for part in narrow(text).split(";") if part.strip())
    return text


def _with_unit(text: str, unit: str) -> str:
    """`1` under `MPE (%)` is 1 %, whatever the standard's own unit."""
    if not re.search(r"[^\W\deE]|[%°℃]", text.rpartition("=")[2]):
        # Each correction by level is in the heading's unit.
        text = re.sub(r"(:[^,:]+), ", lambda pair: f"{pair[1]} {unit}, ", text)
        return f"{text} {unit}"
    if re.search(r"[\d)]$", text):
        raise Refusal("In “{text}”, give each number its own unit.", text=text)
    return text
