"""The details that a user can set in a job: their labels and valid values."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import msgspec

from medcal_tui.i18n import N_, Message, Refusal, describe
from medcal_tui.metrology.decisions import RULES, parse_rule
from medcal_tui.metrology.numbers import narrow
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.kinds import Termed, wording
from medcal_tui.procedures.layout import suggestion
from medcal_tui.procedures.model import Measurand, Procedure
from medcal_tui.workflow.dates import parse_date
from medcal_tui.workflow.jobs.detail_names import CONDITIONS, LIMIT, PARAMETER
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.text import tidy

SECTIONS = {
    "device": N_("Device"),
    "customer": N_("Customer"),
    "work": N_("Calibration"),
    "start": N_("Conditions at the start"),
    "end": N_("Conditions at the end"),
    "parameters": N_("Parameters"),
    "certificate": N_("Certificate"),
    "limits": N_("The laboratory's own limits"),
}


class Detail(msgspec.Struct, frozen=True):
    """Empty is always allowed, except for the serial number, and means `default`."""

    name: str
    section: str
    label: object
    hint: object = ""
    default: str = ""
    choices: Mapping[str, object] = {}
    check: Callable[[str], str] | None = None

    def parse(self, text: str) -> str:
        text = tidy(text)
        if not text:
            if self.name == "serial":
                raise Refusal("The serial number cannot be empty.")
            return ""
        if self.check:
            return self.check(text)
        if self.choices and text.lower() not in self.choices:
            choices = ", ".join(filter(None, self.choices))
            raise Refusal("“{text}” is not one of: {choices}.", text=text, choices=choices)
        return text.lower() if self.choices else text

    def display(self, value: str) -> str:
        return describe(self.choices.get(value, value))


def details(procedure: Procedure) -> dict[str, Detail]:
    """Every detail that a user can set in a job of this procedure, in the order of a form."""
    every = [*_general(procedure), *_conditions(procedure), *_parameters(procedure), *_reporting(procedure)]
    order = list(SECTIONS)
    return {detail.name: detail for detail in sorted(every, key=lambda d: order.index(d.section))}


def asked_at(job: Job, moment: str) -> list[Detail]:
    """What is recorded as a device is started, or after its last reading. The choices come first."""
    known = details(job.procedure)
    agreed = [Job.interval_agreed.name] * (moment == "end" and not job.interval_agreed)
    state = "condition_before" if moment == "start" else "condition_after"
    names = [state, *agreed, *map(CONDITIONS[moment].name, job.procedure.conditions)]
    return [known[name] for name in names if name in known]


def describing(procedure: Procedure) -> list[Detail]:
    """The parameters that say what kind of device it is, or that have no default to fall back on."""
    own = (p for p in procedure.parameters.values() if not (p.standard or p.optional))
    known = details(procedure)
    return [known[PARAMETER.name(p.id)] for p in own if p.choices or not p.default]


def unrecorded(job: Job) -> tuple[str, ...]:
    """The moments, "start" and "end", of which a condition is missing."""
    states = {"start": job.field("condition_before"), "end": job.field("condition_after")}
    needed = job.procedure.conditions.keys()
    return tuple(m for m, state in states.items() if not state or needed - job.conditions(m).keys())


def parse_details(procedure: Procedure, given: Mapping[str, str]) -> dict[str, str]:
    """Validate details as the user wrote them. A parameter may go by its bare name, as in `evaluate`."""
    known, parsed = details(procedure), {}
    for name, text in given.items():
        detail = known.get(PARAMETER.name(name)) or known.get(name)
        if detail is None and procedure.rule and (name == "rule" or LIMIT.member(name) in procedure.results):
            raise Refusal(
                "{procedure} fixes “{name}” itself, and no job can change it.",
                procedure=procedure.id,
                name=name,
            )
        if detail is None:
            raise Refusal(
                "“{name}” is neither a parameter of {procedure} nor a detail of a job. {hint}",
                name=name,
                procedure=procedure.id,
                hint=suggestion(name, (PARAMETER.member(key) or key for key in known)),
            )
        try:
            parsed[detail.name] = detail.parse(text)
        except Refusal as cause:
            raise Refusal("{name}: {cause}", name=name, cause=cause) from None
    return parsed


def _date(text: str) -> str:
    return parse_date(text).isoformat()


def _general(procedure: Procedure) -> list[Detail]:
    condition = {
        "": Message("not recorded"),
        "normal": Message("Normal"),
        "abnormal": Message("Abnormal"),
    }
    return [
        Detail("serial", "device", Message("Serial number")),
        Detail("device", "device", Message("Device name"), default=str(procedure.title)),
        Detail("model", "device", Message("Model")),
        Detail("maker", "device", Message("Maker")),
        Detail("asset", "device", Message("Asset number"), Message("The customer's own number for it.")),
        Detail("customer", "customer", Message("Customer")),
        Detail("customer_address", "customer", Message("Address")),
        Detail("customer_contact", "customer", Message("Contact")),
        Detail(
            "place",
            "work",
            Message("Place"),
            Termed(procedure.kind, N_("Where the work is done: building, ward and bed.")),
        ),
        Detail(
            "date",
            "work",
            Message(wording(procedure.kind, "Calibration date")),
            Message("As 2026-12-20. If empty, the first reading sets it."),
            check=_date,
        ),
        Detail(
            "last_date",
            "work",
            Termed(procedure.kind, N_("Last day of calibration")),
            Message("Only if the work took more than one day."),
            check=_date,
        ),
        Detail(
            "received",
            "work",
            Message("Date received"),
            Message("Only if the results depend on it."),
            check=_date,
        ),
        Detail(
            "calibrator",
            "work",
            Termed(procedure.kind, N_("Calibrator")),
            Message("If empty, whoever took the readings."),
        ),
        Detail(
            "adjusted",
            "work",
            Message("Adjusted or repaired"),
            Message("Yes adds an as-left run beside the as-found one."),
            choices={"": Message("no"), "yes": Message("yes")},
        ),
        Detail("condition_before", "start", Message("Device condition"), choices=condition),
        Detail("condition_after", "end", Message("Device condition"), choices=condition),
    ]


def _with_unit(label: object, unit: str) -> object:
    return Message("{label} ({unit})", label=label, unit=unit) if unit else label


def _conditions(procedure: Procedure) -> list[Detail]:
    ambient = [
        Detail(
            CONDITIONS[moment].name(condition.id),
            moment,
            _with_unit(condition.label, condition.unit),
            Message("Required: {range}", range=condition.range_text) if condition.range else "",
            check=condition.parse,
        )
        for moment in ("start", "end")
        for condition in procedure.conditions.values()
    ]
    return [*ambient, Detail("other_conditions", "end", Message("Other conditions"))]


def _parameters(procedure: Procedure) -> list[Detail]:
    assumed = Message("Assumed until a standard is chosen.")
    unknown = Message("Only if no chosen standard gives it.")
    own = Message("Assumed until you type your own equipment's figure.")
    return [
        Detail(
            PARAMETER.name(parameter.id),
            "parameters",
            _with_unit(parameter.label, parameter.unit),
            unknown
            if parameter.standard and parameter.optional
            else assumed
            if parameter.standard
            else own
            if parameter.equipment
            else "",
            parameter.default,
            parameter.choices,
            parameter.parse,
        )
        for parameter in procedure.parameters.values()
    ]


def _rule(text: str) -> str:
    rule = parse_rule(text)
    return rule.text if rule else ""


def _months(text: str) -> str:
    found = re.fullmatch(r"([0-9]{1,3}) ?(?:months?|个?月)?", narrow(text))
    if not (found and 1 <= int(found[1]) <= 240):
        raise Refusal("“{text}” is not a whole number of months from 1 to 240.", text=text)
    return str(int(found[1]))


def _limit(result: Measurand, text: str) -> str:
    return result.parse_limit(text).text


def _reporting(procedure: Procedure) -> list[Detail]:
    languages = {
        "": Message("the laboratory's default"),
        "zh": "中文",
        "en": "English",
        "both": "中文 + English",
    }
    rules = {"": Message("no verdict")} | {name: Message(label) for name, label in RULES.items()}
    directions = {"nearest": Message("to the nearest"), "up": Message("up")}
    rounding = procedure.rounding
    reporting = [
        Detail("language", "certificate", Message("Language"), choices=languages),
        Detail(
            "rule",
            "certificate",
            Message("Decision rule"),
            Message("Agree it with the customer."),
            choices=rules,
            check=_rule,
        ),
        Detail(
            "digits", "certificate", Message("Digits of U"), "", str(rounding.digits), {"1": "1", "2": "2"}
        ),
        Detail("rounding", "certificate", Message("Rounding of U"), "", rounding.direction, directions),
        Detail(
            "monte_carlo",
            "certificate",
            Message("Monte Carlo intervals"),
            Message("Yes adds each result's interval to the certificate."),
            choices={"": Message("no"), "yes": Message("yes")},
        ),
        Detail(
            "deviations",
            "certificate",
            Message("Deviations"),
            Message("Anything added to, changed in or left out of the method."),
        ),
        Detail("remarks", "certificate", Message("Remarks")),
    ]
    if procedure.rule:
        reporting = [detail for detail in reporting if detail.name != "rule"]
    if procedure.kind == "verification":
        hint = Message("From your copy of the regulation. It sets the last valid day.")
        label, default = Message("Verification interval (months)"), str(procedure.interval_months or "")
        # Its limits are the regulation's, and no job changes them.
        return [Detail("interval_months", "certificate", label, hint, default, check=_months), *reporting]
    if procedure.interval_months:
        reporting.append(
            Detail(
                "interval_agreed",
                "certificate",
                Message("Recommend an interval"),
                Message("Only if the customer agreed."),
                choices={"": Message("not asked"), "yes": Message("yes"), "no": Message("no")},
            )
        )
    return reporting + [
        Detail(
            LIMIT.name(result.id),
            "limits",
            _with_unit(result.label, result.unit),
            Message("For example {examples}", examples=f"±0.5;  < 80;  {with_unit('-1 ~ 2', result.unit)}"),
            result.limit.text if result.limit else "",
            check=partial(_limit, result),
        )
        for result in procedure.results.values()
        if not result.reading or procedure.series[result.reading].kind == "number"
    ]
