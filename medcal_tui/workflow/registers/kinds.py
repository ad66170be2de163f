"""The registers, and the details that an entry of each can hold."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal

from medcal_tui.i18n import Message, Refusal, describe
from medcal_tui.metrology.numbers import narrow
from medcal_tui.procedures.layout import suggestion
from medcal_tui.workflow.jobs.details import Detail
from medcal_tui.workflow.numbering.pattern import Pattern
from storage.job_index import fold

LONGEST_INTERVAL = 240
_SEPARATORS = re.compile(r"[\s_-]")
_NUMERALS = str.maketrans("一二两三四五六七八九", "1223456789")
_INTERVALS = {
    **dict.fromkeys(("年", "year", "annual", "annually", "yearly"), "12"),
    **dict.fromkeys(("半年", "half a year", "half-yearly"), "6"),
    **dict.fromkeys(("季度", "一季度", "quarterly"), "3"),
}
TRANSLATED = "translated"  # the section of the details that a new entry is not asked for
_UNLISTED = ("maker", "asset", "place", "procedure", "interval", "retired")


class Register:
    """`identity` is the detail that an entry goes by. `kind` is its word on the command line."""

    def __init__(
        self, kind: str, table: str, identity: str, required: tuple[str, ...], details: Iterable[Detail]
    ) -> None:
        self.kind, self.table, self.identity, self.required = kind, table, identity, required
        self.details = {detail.name: detail for detail in details}
        self.columns = [
            name for name, d in self.details.items() if name not in _UNLISTED and d.section != TRANSLATED
        ]

    def header(self) -> list[str]:
        """The headings of `columns`, the details that a list shows."""
        return [describe(self.details[name].label) for name in self.columns]

    def parse(self, given: Mapping[str, str]) -> dict[str, str]:
        """Validate details as the user wrote them."""
        return parse_given(self.details, self.required, given)

    def distinct(self, one: Mapping[str, str], other: Mapping[str, str]) -> bool:
        """Whether details show two things with one serial number to be two things."""
        same = {
            name: _SEPARATORS.sub("", fold(one[name])) == _SEPARATORS.sub("", fold(other[name]))
            for name in ("name", "model", "procedure", "customer")
            if one.get(name) and other.get(name)
        }
        if self is STANDARDS:
            return not (same.get("name", True) and same.get("model", True))
        # One customer's two devices of one kind hardly share a serial number; a model is often misspelt.
        if same.get("procedure") and same.get("customer"):
            return False
        # One device may be calibrated by several procedures, so they tell only where no model does.
        return not same.get("model", same.get("procedure", True))


def parse_given(
    details: Mapping[str, Detail], required: Iterable[str], given: Mapping[str, str]
) -> dict[str, str]:
    parsed = {}
    for name, text in given.items():
        if name not in details:
            raise Refusal("There is no detail “{name}”. {hint}", name=name, hint=suggestion(name, details))
        try:
            if name in required and not text.strip():
                raise Refusal("This is needed.")
            parsed[name] = details[name].parse(text)
        except Refusal as cause:
            raise Refusal(
                "{label} ({name}): {problem}", label=details[name].label, name=name, problem=cause
            ) from None
    return parsed


def _months(text: str) -> str:
    plain = re.sub(r"^每|^every |/次$|一次$|1次$", "", narrow(text).lower())
    plain = _INTERVALS.get(plain, plain).translate(_NUMERALS)
    plain = re.sub(r"(\d?)十(\d?)", lambda tens: (tens[1] or "1") + (tens[2] or "0"), plain)
    match = re.fullmatch(
        r"([0-9]{1,3}(?:\.[0-9]+)?) *(?:months?|mos?|m|个?月|(years?|yrs?|y|年(半)?))?", plain
    )
    months = Decimal(match[1]) * (12 if match[2] else 1) + (6 if match[3] else 0) if match else Decimal(0)
    if not 1 <= months <= LONGEST_INTERVAL or months % 1:
        raise Refusal(
            "“{text}” is not a whole number of months from 1 to {most}.", text=text, most=LONGEST_INTERVAL
        )
    return str(int(months))


def _prefix(text: str) -> str:
    prefix = narrow(text).upper().rstrip("-")
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9-]{0,11}", prefix):
        raise Refusal("“{text}” is not 1 to 12 Latin letters, digits or hyphens.", text=text)
    return prefix


def _switch(name: str, label: Message, hint: Message) -> Detail:
    choices = {"": Message("no"), "yes": Message("yes")}

    def check(text: str) -> str:
        if text.lower() not in ("yes", "no"):
            raise Refusal("“{text}” is not one of: {choices}.", text=text, choices="yes, no")
        return "yes" if text.lower() == "yes" else ""

    return Detail(name, "", label, hint, choices=choices, check=check)


def _retired(label: Message) -> Detail:
    return _switch("retired", label, Message("It stays in the records, and is no longer offered or due."))


def _in_each_language(name: str, chinese: Message, english: Message) -> list[Detail]:
    hint = Message("If given, documents in that language print this instead.")
    return [Detail(f"{name}_zh", TRANSLATED, chinese, hint), Detail(f"{name}_en", TRANSLATED, english, hint)]


def _country(text: str) -> str:
    if not re.fullmatch("[A-Z]{2}", code := narrow(text).upper()):
        raise Refusal("“{text}” is not a country's two letters, such as CN.", text=text)
    return code


_NAMES = _in_each_language("name", Message("Name in Chinese"), Message("Name in English"))
_SERIAL = Detail("serial", "", Message("Serial number"))
_MODEL = Detail("model", "", Message("Model"))
_MAKER = Detail("maker", "", Message("Maker"))
_CONTACT = Detail("contact", "", Message("Contact"))
_AUTHORISATION = Message("Who authorised or accredited the laboratory, and under what number.")

LABORATORY = Register(
    "lab",
    "laboratory",
    "",
    (),
    [
        Detail("name_zh", "", Message("Name in Chinese")),
        Detail("name_en", "", Message("Name in English")),
        Detail("address_zh", "", Message("Address in Chinese")),
        Detail("address_en", "", Message("Address in English")),
        _CONTACT,
        Detail("authorisation_zh", "", Message("Authorisation in Chinese"), _AUTHORISATION),
        Detail("authorisation_en", "", Message("Authorisation in English"), _AUTHORISATION),
        Detail(
            "prefix",
            "",
            Message("Certificate prefix"),
            Message("Each random number starts with it."),
            check=_prefix,
        ),
        Detail(
            "language",
            "",
            Message("Language of documents"),
            Message("A job can choose another."),
            choices={"": Message("as on screen"), "zh": "中文", "en": "English", "both": "中文 + English"},
        ),
        Detail(
            "numbering",
            "",
            Message("Pattern of numbers"),
            Message("Such as {example}. If empty, numbers are random.", example="YL{year}-{serial:04}"),
            check=lambda text: str(Pattern(text)),
        ),
        _switch(
            "block_unauthorised",
            Message("Refuse unauthorised names"),
            Message("An unknown, retired or unauthorised name then blocks issue."),
        ),
        _switch(
            "block_two_roles",
            Message("Refuse two roles"),
            Message("Calibrator, checker and approver must then be three people."),
        ),
        Detail(
            "country",
            "",
            Message("Country"),
            Message("Its two letters, for digital certificates. If empty, CN."),
            check=_country,
        ),
    ],
)
STAFF = Register(
    "staff",
    "staff",
    "name",
    ("name",),
    [
        Detail("name", "", Message("Full name")),
        Detail("position", "", Message("Position held"), Message("Printed beside the name on certificates.")),
        *_NAMES,
        *_in_each_language("position", Message("Position in Chinese"), Message("Position in English")),
        _retired(Message("Has left")),
    ],
)
CUSTOMERS = Register(
    "customer",
    "customers",
    "name",
    ("name",),
    [
        Detail("name", "", Message("Customer")),
        Detail("address", "", Message("Address")),
        _CONTACT,
        *_NAMES,
        *_in_each_language("address", Message("Address in Chinese"), Message("Address in English")),
        _retired(Message("Retired")),
    ],
)
DEVICES = Register(
    "device",
    "devices",
    "serial",
    ("serial",),
    [
        _SERIAL,
        Detail("name", "", Message("Device name")),
        _MODEL,
        _MAKER,
        Detail("asset", "", Message("Asset number")),
        Detail("customer", "", Message("Customer")),
        Detail("place", "", Message("Place")),
        Detail("procedure", "", Message("Procedure")),
        Detail(
            "interval",
            "",
            Message("Interval (months)"),
            Message("Until recalibration. If empty, what the procedure suggests, if anything."),
            check=_months,
        ),
        _retired(Message("Retired")),
    ],
)
STANDARDS = Register(
    "standard",
    "standards",
    "serial",
    ("name", "serial"),
    [
        Detail("name", "", Message("Name of standard")),
        _SERIAL,
        _MODEL,
        _MAKER,
        *_NAMES,
        _retired(Message("Retired")),
    ],
)
REGISTERS = {register.table: register for register in (LABORATORY, STAFF, CUSTOMERS, DEVICES, STANDARDS)}
