"""Units as files write them: in words, in a logger's spelling, or somewhere inside a heading."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from medcal_tui.i18n import Refusal
from medcal_tui.metrology import units
from medcal_tui.metrology.numbers import narrow
from medcal_tui.procedures.model import Series
from medcal_tui.workflow.importing.sheets import MAX_HEADING, heading_key

_PREFIXES = {
    "": "",
    "n": "纳|nano",
    "µ": "微|micro",
    "m": "毫|milli",
    "c": "厘|centi",
    "k": "千|kilo",
    "M": "兆|mega",
}
_BASES = {
    "W": "瓦|瓦特|watt",
    "J": "焦|焦耳|joule",
    "V": "伏|伏特|volt",
    "A": "安|安培|amp|ampere",
    "Ω": "欧|欧姆|ohm",
    "Hz": "赫|赫兹|hertz",
    "Pa": "帕|帕斯卡|pascal",
    "m": "米|meter|metre",
    "g": "克|gram",
    "s": "秒|second",
    "L": "升|liter|litre",
}
_WHOLE = {
    "°C": "摄氏度|摄氏|celsius|centigrade",
    "°F": "华氏度|华氏|fahrenheit",
    "K": "开尔文|kelvin",
    "dB": "分贝|decibel",
    "mmHg": "毫米汞柱",
    "cmH2O": "厘米水柱",
    "min": "分钟|minute",
    "h": "小时|hour",
    "kg": "公斤",
    "µm": "micron",
    "%": "percent",
}
_WORDS = {
    before + word + plural: prefix + base
    for prefix, befores in _PREFIXES.items()
    for base, words in _BASES.items()
    for before in befores.split("|")
    for word in words.split("|")
    for plural in ("", "s")
    if before + word != "meter"  # far more often the instrument
} | {
    word + plural: unit for unit, words in _WHOLE.items() for word in words.split("|") for plural in ("", "s")
}
_CHINESE = re.compile(
    "|".join(sorted((w for w in _WORDS if w[1:] and w[-1] > "z"), key=len, reverse=True)) + "|[瓦伏焦]$"
)
# Loggers' own symbols, which nothing here converts.
_FOREIGN = re.compile(
    r"[mµuk]?[va](?:dc|ac|rms|pp)|db[a-z]{1,3}|psi[ag]?|lux|lx|rpm|bpm|torr|atm|inh(?:g|2o)|inch(?:es)?|mils?"
    r"|lbs?|oz|counts?|cps|[mk]?cal|mk|%rh|ft|[sm]?lpm|sccm",
    re.IGNORECASE,
)
_DEGREES = re.compile(r"(?:(?<![a-z])deg(?:rees?)?[. _]?|[°º˚] ?)([CF])(?![a-z])", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[【<{]([^()\[\]【】<>{}]*)[)\]】>}]")
_PIECE = re.compile(r"[^\s_,;:=、]+")
_JOINT = re.compile(
    r"(?<=[\u4e00-\u9fff])(?=[^\u4e00-\u9fff/])|(?<=[^\u4e00-\u9fff/])(?=[\u4e00-\u9fff])|(?<=[^/])(?=[°℃℉])"
    r"|(?<=\d)(?=[^\d.O/-])|(?<=[a-z]{3})(?=[mkµun][A-Z]|[A-Z]$|[dD]eg[CF])|(?<=\w)[-.](?=[^\W\d]+$)"
    r"|(?<=[A-Za-z])(?=[mkµ][WJV]$)"
)
_CHANNEL = re.compile(r"(?:\bch|chan|channel|input|sensor|probe|point|tc|type|通道|探头|点)[\W_]*$", re.I)
_SCALE = re.compile(
    r"(?<![A-Za-z\d])[x×*] ?1(?:0|e)|\b10[\^⁻⁰¹²³⁴⁵⁶⁷⁸⁹]|[(\[/] ?0?\.0*1 ?[^\d\s]"
    r"|[WJL][ ·.*][cm]?[ms](?:\^?-|⁻)|\barb\w*\.? ?units?",
    re.I,
)
_NO_UNIT = re.compile(
    r"left|right|top|bottom|front|back|rear|mid(?:dle)?|cent(?:er|re)|skin|air|ref|avg|ave|mean|max|min|raw"
    r"|value|inst|[LRM]|[A-Za-z#.-]*\d+#?|.*(?:[左右上下前后中内外点值号]|平均|最[大小])[\u4e00-\u9fff]?",
    re.IGNORECASE,
)


class Mention(NamedTuple):
    """`kind` is "unit", "letter" (a unit or a name), "amount" (after a number), "scale" or "unknown"."""

    text: str
    kind: str


def unbracketed(text: str) -> str:
    found = re.fullmatch(r"[(\[【](.*)[)\]】]|/(.*)", text)
    return (found[1] or found[2] or "").strip() if found else text


def _symbol(text: str) -> str:
    text = _DEGREES.sub(lambda found: "°" + found[1].upper(), text)
    text = "/".join(_WORDS.get(part.strip().lower(), part) for part in re.split("[/每]", text))
    return re.sub(r"(?<=m)([23])$", r"^\1", text)


def _converts(text: str, unit: str) -> bool:
    with suppress(Refusal):
        return bool(text and unit) and not text[0].isdigit() and units.compatible(text, unit)
    return False


def differs(text: str, unit: str) -> bool:
    """Whether a number in `text` needs converting. /min and 次/min are one unit."""
    return _converts(text, unit) and units.unit(text)[1:3] != units.unit(unit)[1:3]


def unit_for(series: Series, text: str) -> str | None:
    """`text` as a unit that the series' readings can be in, or None."""
    if text and heading_key(text).replace("μ", "u") == heading_key(series.unit).replace("μ", "u"):
        return series.unit
    bare = unbracketed(text)
    for spelling in (text, bare, _symbol(bare), text.replace(" ", ""), f"°{bare}", bare.lower()):
        if _converts(spelling, series.unit):
            return spelling if differs(spelling, series.unit) else series.unit
    return None


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    """Whether it is a unit of anything."""
    text = _symbol(unbracketed(narrow(text)))
    if not text or text[0].isdigit():
        return False
    with suppress(Refusal):
        names = re.split(r"[*/]", re.sub(r"\^-?\d", "", units.unit(text).symbol))
        return all(
            units.is_known(name)
            or units.is_temperature(name)
            or name in ("dB", "F")
            or _FOREIGN.fullmatch(name)
            for name in names
        )
    return False


def wrong_unit(series: Series, text: str) -> Refusal:
    return Refusal(
        "“{text}” is not a unit for {series}, which is in {unit}.",
        text=text,
        series=series.id,
        unit=series.unit or "1",
    )


def without_unit(heading: str) -> str:
    """`CH-1` for `CH-1[C]`."""
    return re.sub(r" *(?:[(\[【/].*|[°℃℉].?)$", "", narrow(heading[:MAX_HEADING]))


def mentions(heading: str) -> list[Mention]:
    """Whatever may be a unit in text such as `CH1 (°F)`, `功率mW` or `Temp, °F (S/N 123)`."""
    text = re.sub(r"(?i)(dB) ?\(([a-z])\)", r"\1\2", narrow(heading[-2 * MAX_HEADING :]))
    text = _DEGREES.sub(lambda found: "°" + found[1].upper(), text)
    text = re.sub(r"(?i)\b(nano|micro|milli|kilo|mega)[ -]", r"\1", text)
    if _SCALE.search(text):
        return [Mention(text, "scale")]
    if is_unit(text):
        bare = unbracketed(text)
        return [Mention(bare, "letter" if re.fullmatch("[A-Z]", text) else "unit")]
    found, apart = [], _BRACKETS.findall(text)
    text = _BRACKETS.sub(" ", text)
    if (slash := re.fullmatch(r"([^/]*)/ ?(\S+) *", text)) and not is_unit(slash[0].split()[-1]):
        text = slash[1]
        apart.append(slash[2])
    for inside in map(str.strip, apart):
        if is_unit(inside) and inside != "min":
            found.append(Mention(inside, "unit"))
        elif words := list(_among_words(inside)):
            found += words
        elif re.fullmatch(r"[^\s:]{1,12}", inside) and (not _NO_UNIT.fullmatch(inside)):
            found.append(Mention(inside, "unknown"))
    return found + list(_among_words(text))


def _among_words(text: str) -> Iterator[Mention]:
    before = ""
    for piece in _PIECE.findall(text):
        for place, word in enumerate([piece] if is_unit(piece) else _JOINT.split(piece)):
            if not word.isascii() and not is_unit(word) and (chinese := _CHINESE.search(word)):
                word = chinese[0]
            number = re.search(r"[\d.]+ ?$", before)
            channel = re.search(r"[A-Za-z]$", stem := before[: number.start()] if number else before)
            if is_unit(word) and word not in ("min", "deg", "second", "count"):
                if number and not (channel or _CHANNEL.search(stem)):
                    yield Mention(word, "amount")
                elif len(word) > 1 or word in "℃℉%Ω瓦伏焦":
                    yield Mention(word, "unit")
                elif before and word in "WVJCFK" and not _CHANNEL.search(before):
                    yield Mention(word, "letter")
            # A number that is glued to letters, as in CH1, is part of a name.
            before += word if place else f" {word}"
