"""A procedure as its file describes it. Each field is a key of the file, unless `derived` lists it.

`since` gives the format that brought a key in, where that is not the first.
"""

import re
from decimal import Decimal
from typing import Any, ClassVar, Literal

import msgspec

from medcal_tui.i18n import Refusal, _
from medcal_tui.metrology.bounds import split_bound
from medcal_tui.metrology.limits import Limit, parse_limit
from medcal_tui.metrology.numbers import narrow, parse_number
from medcal_tui.metrology.standards import Figures
from medcal_tui.metrology.units import as_written, compatible, is_temperature, with_unit
from medcal_tui.procedures.plausibility import Plausible, plausible
from medcal_tui.procedures.points import Points, require_within
from medcal_tui.procedures.text import NO_TEXT, Text

FORMAT = 2
MAX_ROWS = 1000
# A result's place in a sentence of the certificate.
PLACEHOLDER = re.compile(r"\{([^{}.]*)(\.U)?\}")
MAX_POINTS = 100
MAX_TEXT = 500
_CHECKS = dict.fromkeys(("yes", "y", "true", "ok", "1", "+", "√", "✓", "是", "正常", "合格"), "yes")
_CHECKS |= dict.fromkeys(("no", "n", "false", "0", "-", "×", "✗", "否", "不正常", "不合格"), "no")


class Part(msgspec.Struct, kw_only=True):
    """Something with a name of its own: `[parameters.control]` has the id `control`."""

    derived: ClassVar[tuple[str, ...]] = ("id",)
    id: str = ""
    label: Text


class Series(Part, kw_only=True):
    """A column of readings. Its `id` heads the column in a readings file."""

    derived = ("id", "table", "serves")
    since: ClassVar[dict[str, int]] = dict.fromkeys(("beyond_range", "source", "sets"), 2)
    short: Text = NO_TEXT  # for a narrow grid; the loader falls back on the label
    unit: str = ""
    kind: Literal["number", "check", "text"] = "number"
    standard: str = ""  # the role that it is read from; empty for the device's own display
    channel: str = ""  # the standard's channel, for corrections
    study: str = ""  # the series whose scatter stands in for this one's
    repeatability: Literal["bessel", "range", "pooled"] = "bessel"
    known_s: str = ""  # formula: an s known from earlier work
    known_dof: Decimal | None = None
    resolution: str = ""  # formula: the display step, where the digits do not show it
    outliers: bool = True
    when: str = ""
    beyond_range: bool = False  # a reading may be a bound, such as >100
    source: str = ""  # the role that supplies what the device shows
    sets: dict[str, str] = {}  # that source's settings: "point", a part of the point, or a value
    table: str = ""
    serves: tuple[str, ...] = ()  # not empty for a study

    def parse(self, text: str, *, decimal_mark: str | None = None) -> str:
        """What is stored for a cell: decimal text in the series' unit, "yes" or "no", or text."""
        if self.kind == "number":
            sign, text = split_bound(text) if self.beyond_range else ("", text)
            return sign + parse_number(text, self.unit, decimal_mark=decimal_mark)
        if len(text) > MAX_TEXT:
            raise Refusal("“{text}…” is longer than {count} characters.", text=text[:20], count=MAX_TEXT)
        if self.kind == "text":
            if not text.strip():
                raise Refusal("The text is empty.")
            return " ".join(text.split())
        if answer := _CHECKS.get(narrow(text).casefold()):
            return answer
        raise Refusal("“{text}” is neither yes (1) nor no (0).", text=text)

    def display(self, stored: str) -> str:
        """A stored cell in the current language."""
        if self.kind == "check":
            return _("yes") if stored == "yes" else _("no")
        return (self.kind == "number" and as_written(stored, self.unit)) or stored

    def stated(self, stored: str) -> str:
        """The same, with its unit."""
        return with_unit(stored, self.unit) if self.kind == "number" else self.display(stored)


class Table(Part, kw_only=True):
    """One step of the work: series that are read together, row by row."""

    derived = ("id", "study", "points_of")
    since: ClassVar[dict[str, int]] = {"more_rows": 2}
    instruction: Text = NO_TEXT
    rows: int | None = None  # None: as many as there are, and at least `min_rows`
    min_rows: int = 1
    more_rows: bool = False  # `rows` are laid out, and a file may bring more
    interval: int | None = None  # seconds between rows
    optional: bool = False
    simultaneous: bool = False  # the means are correlated, as the rows show
    when: str = ""
    points: Points | None = None
    series: dict[str, Series]
    study: bool = False
    points_of: str = ""  # the id of the table whose points these are: its own, unless it is a study


class Parameter(Part, kw_only=True):
    """A figure or a choice that a job may set."""

    derived = ("id", "standard", "no_offset", "any_limit")
    since: ClassVar[dict[str, int]] = dict.fromkeys(("optional", "required", "when", "recalled"), 2)
    unit: str = ""
    default: str = ""
    optional: bool = False  # has no default, and is not asked for when a job starts
    required: bool = False  # has no default, and the results wait for it
    recalled: bool = True  # False: a returning device does not bring its last value
    when: str = ""  # it matters, and is printed, only then
    range: Limit | None = None
    choices: dict[str, Text] = {}  # value: label. Empty for a number
    difference: bool = False  # a step or a tolerance: never negative, and 0.2 K is 0.2 °C
    customer: bool = False  # supplied by the customer
    equipment: bool = False  # a figure of the laboratory's own equipment, so its default is only assumed
    standard: str = ""  # the role whose figure this assumes until a standard is chosen
    no_offset: bool = False  # the formulas use it as a difference, declared so or not
    any_limit: str = ""  # the unit of its role, if it may be any limit, such as ±(2 % + 0.1)

    def parse(self, text: str) -> str:
        """Validate what the user wrote; return decimal text in `unit`, or a key of `choices`."""
        if self.any_limit and is_compound(text, self.unit):
            Figures(self.any_limit, mpe=text).check(self.any_limit)
            return parse_limit(text).describe(self.any_limit)
        if not self.choices:
            size = text.strip().removeprefix("±") if self.difference else text
            value = parse_number(size, self.unit, difference=self.difference or self.no_offset)
            require_within(Decimal(value), self.range, self.unit, text)
            if self.difference and value.startswith("-"):
                raise Refusal("“{text}” cannot be negative.", text=text)
            return value
        wanted = narrow(text).casefold()
        for key, label in self.choices.items():
            if wanted in (key.casefold(), narrow(label.en).casefold(), narrow(label.zh).casefold()):
                return key
        raise Refusal("“{text}” is not one of: {choices}.", text=text, choices=", ".join(self.choices))


class Condition(Part, kw_only=True):
    """An ambient condition, recorded at the start and the end."""

    unit: str = ""
    range: Limit | None = None  # outside it is a warning, not a refusal

    def parse(self, text: str) -> str:
        """For a value that is being entered."""
        value = self.read(text)
        if allowed := self.impossible(Decimal(value)):
            raise Refusal(
                "{value} cannot be right: medcal's own plausibility bound is {range}.",
                value=with_unit(value, self.unit),
                range=allowed.describe(),
            )
        return value

    @property
    def plausible(self) -> Plausible | None:
        """None too where the procedure's own range shows that this is no room's air."""
        found = plausible(self.id, f"{self.label.en} {self.label.zh}", self.unit)
        ends = self.range.bounds(self.unit)[:2] if self.range else ()
        fits = found and all(found.possible.bounds(self.unit).holds(end) for end in ends if end is not None)
        return found if fits else None

    def impossible(self, value: Decimal) -> Limit | None:
        """The bound that the value breaks, if any."""
        found = self.plausible
        return found.possible if found and not found.possible.bounds(self.unit).holds(value) else None

    def read(self, text: str) -> str:
        """For a stored value, which is never refused for its size."""
        if self.unit == "%RH" and narrow(text).endswith("%") and not narrow(text).endswith("RH%"):
            text = narrow(text) + "RH"
        return parse_number(text, self.unit)

    @property
    def range_text(self) -> str:
        return self.range.describe(self.unit) if self.range else ""


class Role(Part, kw_only=True):
    """The part that a measurement standard plays. See `roles.check_standard`."""

    since: ClassVar[dict[str, int]] = dict.fromkeys(("resolution", "asked", "multifunction"), 2)
    unit: str
    range: Limit | None = None  # what the standard must cover
    required_mpe: Limit | None = None
    mpe: str = ""  # the parameter assumed as its MPE,
    U: str = ""  # or as its U, at `k`
    k: Decimal = Decimal(2)
    optional: bool = False  # other equipment: listed if chosen, and in no budget
    asked: bool = True  # False: an optional one is chosen only among the job's details
    resolution: Decimal | None = None  # the coarsest step that its readings may have
    multifunction: bool = (
        False  # a standard that is registered in another unit may serve, without its figures
    )

    def uses(self, figures: Figures) -> bool:
        """False for the figures of another function of a multifunction standard."""
        return not self.multifunction or not figures.unit or compatible(figures.unit, self.unit)

    @property
    def range_text(self) -> str:
        return self.range.describe(self.unit) if self.range else ""


class Component(Part, kw_only=True):
    """An input quantity evaluated by type B. One of the four formulas gives its size."""

    derived = ("id", "per", "parameters")
    unit: str = ""
    value: str = ""  # formula; zero if left out
    distribution: Literal["normal", "rectangular", "triangular", "arcsine", "t"] | None = None
    u: str = ""
    U: str = ""
    half_width: str = ""
    step: str = ""
    k: Decimal | None = None
    dof: Decimal | None = None
    type: Literal["A", "B"] = "B"
    per: str = ""
    parameters: frozenset[str] = frozenset()  # those that its formulas use

    @property
    def formulas(self) -> dict[str, str]:
        """Those that it has, by key."""
        return {
            key: text for key in ("value", "u", "U", "half_width", "step") if (text := getattr(self, key))
        }


class Correlation(msgspec.Struct, kw_only=True):
    between: tuple[str, ...]
    r: Decimal


class LimitWhen(msgspec.Struct, kw_only=True):
    when: str = ""
    limit: Limit


class Measurand(Part, kw_only=True):
    """A result as the procedure defines it."""

    derived = ("id", "per", "series", "optional_tables", "kind")
    since: ClassVar[dict[str, int]] = dict.fromkeys(("limits", "within", "at_least", "at_most"), 2)
    short: Text = NO_TEXT
    unit: str = ""
    value: str = ""  # formula
    reading: str = ""  # or a series, reported as read
    uncertainty: bool = True
    decimals: int | None = None  # for a result without U
    plus_minus: bool = False  # printed with ± before it
    limit: Limit | None = None
    limits: tuple[LimitWhen, ...] = ()  # or the first of these that applies
    within: str = ""  # or formulas: ± this,
    at_least: str = ""  # or either end
    at_most: str = ""
    informative: bool = False
    reference: str = ""  # formula: what a limit's percentages and bands refer to; the set point by default
    reference_unit: str | None = None
    when: str = ""
    per: str = ""  # the table at each of whose points there is one
    series: frozenset[str] = frozenset()  # those that it reads, with their studies
    optional_tables: tuple[str, ...] = ()
    kind: str = ""  # "temperature" or "difference", where its formula shows which

    @property
    def limit_formulas(self) -> dict[str, str]:
        return {key: text for key in ("within", "at_least", "at_most") if (text := getattr(self, key))}

    def parse_limit(self, text: str) -> Limit:
        """Validate a laboratory's own limit for this result."""
        limit = parse_limit(text)
        limit.check(self.unit, self.reference_unit, self.kind != "temperature" or limit.bands[0][1].symmetric)
        scales = {symbol for _band, span in limit.bands if not span.symmetric for symbol in span.units()}
        if not self.kind and any(is_temperature(symbol) and symbol != self.unit for symbol in scales):
            # It could be a temperature or a difference of two.
            raise Refusal("“{text}” is not a value in {unit}.", text=text, unit=self.unit)
        return limit


class Check(msgspec.Struct, kw_only=True):
    """Something that must hold, or else a warning."""

    derived: ClassVar[tuple[str, ...]] = ("id", "per")
    id: str = ""
    require: str
    message: Text
    code: str = ""
    series: str = ""
    when: str = ""
    per: str = ""


class Steadiness(msgspec.Struct, kw_only=True):
    """`series` must stay within ±`within` (in its unit) of where it began, for `seconds`."""

    series: str
    within: Decimal
    seconds: int


class Rounding(msgspec.Struct, kw_only=True):
    digits: Literal[1, 2] = 2
    direction: Literal["nearest", "up"] = "nearest"


class Coverage(msgspec.Struct, kw_only=True):
    k: Decimal | None = None  # 2 unless either is given
    probability: Decimal | None = None


class Cell(msgspec.Struct, kw_only=True):
    label: Text
    result: str
    show: Literal["point", "value", "U"] = "value"


class Section(msgspec.Struct, kw_only=True):
    """Part of the certificate's results: a row per result, a row per point, or a sentence."""

    title: Text = NO_TEXT
    results: tuple[str, ...] = ()
    columns: tuple[Cell, ...] = ()
    text: Text = NO_TEXT


class Procedure(msgspec.Struct, kw_only=True):
    """Treat it as read-only: the loader shares one among all who ask for the same text."""

    derived: ClassVar[tuple[str, ...]] = ("source", "series", "formulas", "quantity_points", "shifts")
    since: ClassVar[dict[str, int]] = dict.fromkeys(
        ("kind", "rule", "not_applicable", "unconfirmed", "sources", "inferred", "missing"), 2
    )
    format: int
    id: str
    kind: Literal["calibration", "verification", "test"] = "calibration"
    rule: str = ""  # the decision rule of a verification or a test, which no job can change
    not_applicable: Literal["list", "omit"] | None = None  # a calibration lists such results by default
    unconfirmed: bool = False  # a person must compare it with the specification before any issue
    sources: Text = NO_TEXT  # where its figures come from
    inferred: tuple[Text, ...] = ()
    missing: tuple[Text, ...] = ()
    version: str = "1"
    title: Text  # the kind of device
    code: Text = NO_TEXT  # the specification's number, if it has one
    specification: Text = NO_TEXT  # and its title
    instruction: Text = NO_TEXT
    illustration: bool = False  # an example that follows no specification
    interval_months: int | None = None  # the suggested time to recalibration
    rounding: Rounding = msgspec.field(default_factory=Rounding)
    coverage: Coverage = msgspec.field(default_factory=Coverage)
    standards: dict[str, Role] = {}
    conditions: dict[str, Condition] = {}
    parameters: dict[str, Parameter] = {}
    tables: dict[str, Table] = {}
    steadiness: Steadiness | None = None
    components: dict[str, Component] = {}
    correlations: tuple[Correlation, ...] = ()
    quantities: dict[str, str] = {}
    results: dict[str, Measurand]
    checks: dict[str, Check] = {}
    certificate: tuple[Section, ...] = ()
    source: str = ""  # the file's text, which a job keeps
    series: dict[str, Series] = {}  # of all tables
    formulas: dict[str, Any] = {}  # text: its parsed form
    quantity_points: dict[str, str] = {}  # the table at whose points each quantity differs
    shifts: dict[tuple[str, str], Decimal] = {}  # by formula and unit: what puts a temperature on that scale


def is_compound(limit: str, unit: str) -> bool:
    """Whether it is more than one number in `unit`: a sum, bands, or a percentage of the level."""
    text = narrow(limit).replace("dB(A)", "dB")
    return bool(re.search(r"(?<=[^eE±])\+|[(:~]", text)) or ("%" in text and "%" not in unit)
